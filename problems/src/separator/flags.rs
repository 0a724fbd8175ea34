//! The flags of this problem.

use billhook_shared::Flag;

pub(super) const MAX_SHORE: Flag = Flag::new(
    "max-shore",
    "B",
    "The most vertices in a shore [default: floor(2n/3)]",
);
pub(super) const COSTS: Flag = Flag::new(
    "costs",
    "FILE",
    "Rows of a vertex and its cost; a vertex not listed costs 1",
);
pub(super) const BLOCKS: Flag = Flag::output(
    "dec",
    "For an MPS or LP file: write the blocks and the border for GCG or SCIP",
);
pub(super) const RELAX_AND_CUT: Flag = Flag::new(
    "relax-and-cut",
    "KIND",
    "Before a separator's branch-and-cut: non-delayed, postponed or off [default: by density, for \
     hybrid]",
);
