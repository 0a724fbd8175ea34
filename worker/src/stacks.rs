//! How many threads reduce or search, and how large their stacks are.
//!
//! Untouched stack costs no memory, but all of it counts against a limit on the address space
//! (`ulimit -v`). Under one the stacks shrink, though never below what the deepest recursion needs.
//! From there on the threads get fewer instead.

use billhook_shared::STACK_BYTES;
use rustix::process::{Resource, getrlimit};

/// A kilobyte for each level of the deepest recursion, which has one for each of the at most 32,768
/// vertices of a separator's graph or a pathwidth's component.
const LEAST_STACK_BYTES: usize = 32 << 20;

/// The stacks of a pool take at most one part in this many of the address space.
const POOL_PARTS: usize = 4;

/// A single stack takes at most one part in this many.
const STACK_PARTS: usize = 16;

/// The bytes of address space that this process may map, if there is a limit.
pub fn address_space() -> Option<u64> {
    getrlimit(Resource::As).current
}

/// The size of a pool of threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stacks {
    /// The number of threads.
    pub threads: usize,
    /// The stack of each.
    pub bytes: usize,
}

impl Stacks {
    /// As many of the `wanted` threads as this process has room for, and at least one.
    pub fn for_threads(wanted: usize) -> Self {
        Self::within(
            address_space().map_or(usize::MAX, |bytes| bytes.try_into().unwrap_or(usize::MAX)),
            wanted,
        )
    }

    fn within(address_space: usize, wanted: usize) -> Self {
        let room = address_space / POOL_PARTS;
        let bytes = (room / wanted.max(1))
            .min(address_space / STACK_PARTS)
            .clamp(LEAST_STACK_BYTES, STACK_BYTES);
        Self {
            threads: wanted.min(room / bytes).max(1),
            bytes,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_address_space_costs_first_stack_and_then_threads() {
        assert_eq!(
            Stacks::within(usize::MAX, 64),
            Stacks {
                threads: 64,
                bytes: STACK_BYTES
            }
        );
        assert_eq!(
            Stacks::within(16 << 30, 64),
            Stacks {
                threads: 64,
                bytes: 64 << 20
            }
        );
        assert_eq!(
            Stacks::within(512 << 20, 64),
            Stacks {
                threads: 4,
                bytes: LEAST_STACK_BYTES
            }
        );
        assert_eq!(
            Stacks::within(64 << 20, 2),
            Stacks {
                threads: 1,
                bytes: LEAST_STACK_BYTES
            }
        );
    }
}
