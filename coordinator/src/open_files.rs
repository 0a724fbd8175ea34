//! The limit on open files, which every connection counts against.
//!
//! Connections never get all of it, so that a checkpoint and the result can always be written.

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// Files that no connection may take: for the instance, a checkpoint, the outputs, and starting a
/// worker.
const RESERVE: usize = 12;

/// The soft limits to ask for, in turn. Some systems refuse what their own hard limit allows.
const WANTED: [u64; 2] = [1 << 20, 10_240];

/// The most connections of the metrics' port, and of the dashboard's.
const MOST_VIEWERS: usize = 64;

/// Raises this process's soft limit as far as it may. If the system refuses, the old limit stays.
pub fn raise_limit() {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    for wanted in WANTED.map(|wanted| wanted.min(maximum.unwrap_or(u64::MAX))) {
        let is_enough = current.is_none_or(|current| current >= wanted);
        if is_enough
            || setrlimit(
                Resource::Nofile,
                Rlimit {
                    current: Some(wanted),
                    maximum,
                },
            )
            .is_ok()
        {
            return;
        }
    }
}

/// The files that can be opened now, beyond the reserve.
fn spare() -> usize {
    let limit = getrlimit(Resource::Nofile)
        .current
        .map_or(WANTED[0], |limit| limit.min(WANTED[0]));
    // Where the open ones cannot be listed, a second reserve stands for them.
    let open = std::fs::read_dir("/dev/fd").map_or(RESERVE, Iterator::count);
    (limit as usize).saturating_sub(open + RESERVE)
}

/// The connections that the metrics' port may hold, and likewise the dashboard's.
pub fn for_viewers() -> usize {
    (spare() / 8).clamp(1, MOST_VIEWERS)
}

/// The files that are left for workers.
pub fn for_workers() -> usize {
    spare().saturating_sub(2 * for_viewers()).max(1)
}
