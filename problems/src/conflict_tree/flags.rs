//! The flags of this problem.

use billhook_shared::Flag;

pub(super) const CONFLICTS: Flag = Flag::new(
    "conflicts",
    "FILE",
    "conflict-tree: the conflicts, for an edge list",
);
pub(super) const PROBING: Flag = Flag::new(
    "probing",
    "PHASE",
    "conflict-tree: preprocess up to none, bridges, edges or pairs [default: auto]",
);
pub(super) const FORMULATION: Flag = Flag::new(
    "formulation",
    "KIND",
    "conflict-tree: undirected or directed [default: directed under simplex]",
);
pub(super) const CUTS: Flag = Flag::new(
    "conflict-cuts",
    "KIND",
    "conflict-tree: none, cliques, cycles or all [default: all]",
);
