//! What the operating system allows this process, and how a run keeps within it.

mod arenas;
mod cgroup;
mod spill;

use billhook_coordinator::{Limits, open_files};
use billhook_worker::address_space;
pub(super) use spill::choose_store;

/// The default memory limit is this share of the control group's. Memory is only sampled, and the
/// kernel gives no warning before it kills.
const CGROUP_SHARE: f64 = 0.9;

/// Of a limited address space, this share can be resident. Stacks, code and reserves take the rest.
const RESIDENT_SHARE: f64 = 0.7;

/// Of what workers share with a coordinator, they size their tables and pools by this much.
const WORKERS_SHARE: f64 = 0.6;

/// With this many bytes a search's default tables and pools fit. A wider limit that the user did
/// not set is not passed on, or they would grow to fill it.
const AMPLE_BYTES: u64 = 2_500 << 20;

/// Each thread of the network's runtime gets this many bytes of a limited address space.
const SPACE_PER_NETWORK_THREAD: u64 = 256 << 20;

/// Sets the process up for its limits. It must run before any other thread.
pub(super) fn prepare() {
    open_files::raise_limit();
    address_space().into_iter().for_each(arenas::fit_into);
}

/// The threads that serve connections, on this many `cores`.
pub(super) fn network_threads(cores: usize) -> usize {
    let room = address_space().map_or(u64::MAX, |bytes| bytes / SPACE_PER_NETWORK_THREAD);
    room.clamp(1, cores as u64) as usize
}

fn share(bytes: u64, share: f64) -> u64 {
    (bytes as f64 * share) as u64
}

/// Sets the memory limits of a run: the one that the user `asked` for, or else the control group's.
pub(super) fn limit_memory(limits: &mut Limits, asked: Option<u64>) {
    limits.memory = asked;
    limits.process_memory = address_space().map(|bytes| share(bytes, RESIDENT_SHARE));
    if asked.is_none()
        && let Some(bytes) = cgroup::memory_limit()
    {
        let limit = share(bytes, CGROUP_SHARE);
        tracing::debug!(
            "the memory limit is {} MB, from the control group's {} MB",
            limit >> 20,
            bytes >> 20
        );
        limits.machine_memory = Some(limit);
    }
}

/// The bytes that the system leaves to a worker, if they are few. It is one of `local_workers` that
/// `solve` has started, or with `None` on its own.
pub(super) fn worker_memory(local_workers: Option<usize>) -> Option<u64> {
    let own_share = local_workers.map_or(1.0, |workers| WORKERS_SHARE / workers as f64);
    let by_cgroup = cgroup::memory_limit().map(|bytes| share(bytes, CGROUP_SHARE * own_share));
    let by_address_space = address_space().map(|bytes| share(bytes, RESIDENT_SHARE));
    by_cgroup
        .into_iter()
        .chain(by_address_space)
        .min()
        .filter(|&bytes| bytes < AMPLE_BYTES)
}
