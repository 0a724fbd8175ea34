//! The work and the memory that a search may take.

use billhook_shared::{Context, work_clock};

/// The work between two looks at the lease, the cutoff and the other workers' notes: about 0.2 ms.
pub(super) const SLICE: u64 = 200_000;

/// Without `--memory-limit`, the tables of one machine's workers may take this much together.
const DEFAULT_TABLE_BYTES: u64 = 1_500 << 20;

/// The table's share of a worker's memory limit.
pub(super) const TABLE_SHARE: f64 = 0.6;

/// The most that this worker's table may take.
pub(super) fn table_bytes(context: &Context) -> u64 {
    let cores = || {
        std::thread::available_parallelism()
            .map_or(2, usize::from)
            .max(2)
    };
    let sharers = || match context.workers() {
        1 => 1,
        // Logical workers may all be on one machine, and must not depend on its cores.
        workers if work_clock::is_in_use() => u64::from(workers),
        _ => cores() as u64,
    };
    let unlimited = || DEFAULT_TABLE_BYTES / sharers();
    context
        .memory_limit()
        .map_or_else(unlimited, |bytes| (TABLE_SHARE * bytes as f64) as u64)
}
