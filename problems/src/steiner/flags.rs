//! The flags of this problem.

use billhook_shared::Flag;

pub(super) const TERMINALS: Flag = Flag::new(
    "terminals",
    "FILE",
    "steiner: the terminals, for an edge list",
);
pub(super) const REDUCE: Flag = Flag::new(
    "reduce",
    "LEVEL",
    "steiner: which reductions run: none, simple or full [default: full]",
);
pub(super) const COLD_START: Flag = Flag::switch(
    "cold-start",
    "steiner: start branch-and-cut without the cuts of a dual ascent",
);
