//! Gives freed memory back to the system. Reading and presolve leave much of it, in small blocks
//! that glibc would keep for the whole search.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code, reason = "a wrapper of a foreign function")]
pub(super) fn release_free_pages() {
    // SAFETY: `malloc_trim` takes an integer, and works under the allocator's own locks.
    unsafe { libc::malloc_trim(0) };
}

/// Other C libraries have no such call.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(super) fn release_free_pages() {}
