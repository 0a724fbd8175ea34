//! The C library's heaps. glibc gives each thread an arena of its own, which reserves 64 MB of
//! address space.

/// Under a limit, there is one arena for this many bytes of address space.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
const SPACE_PER_ARENA: u64 = 1 << 30;

/// Keeps the arenas to a small share of an `address_space` of this many bytes.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code, reason = "a wrapper of a foreign function")]
pub(super) fn fit_into(address_space: u64) {
    let arenas = libc::c_int::try_from(address_space / SPACE_PER_ARENA)
        .unwrap_or(libc::c_int::MAX)
        .max(1);
    // SAFETY: `mallopt` takes two integers, and sets the parameter under the allocator's own lock.
    unsafe { libc::mallopt(libc::M_ARENA_MAX, arenas) };
}

/// Other C libraries have no such setting.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(super) fn fit_into(_address_space: u64) {}
