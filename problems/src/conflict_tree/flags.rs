//! The flags of this problem, and the values that choose a formulation.

use std::str::FromStr;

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

/// The value of `--formulation`.
#[derive(Clone, Copy)]
pub enum Orientation {
    Undirected,
    Directed,
}

impl FromStr for Orientation {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "undirected" => Ok(Self::Undirected),
            "directed" => Ok(Self::Directed),
            _ => Err("expected directed or undirected"),
        }
    }
}

/// The value of `--conflict-cuts`. The conflicts themselves are always there.
#[derive(Clone, Copy)]
pub struct ConflictCuts {
    pub cliques: bool,
    pub odd_cycles: bool,
}

impl FromStr for ConflictCuts {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        if !matches!(name, "none" | "cliques" | "cycles" | "all") {
            return Err("expected none, cliques, cycles or all");
        }
        Ok(Self {
            cliques: matches!(name, "cliques" | "all"),
            odd_cycles: matches!(name, "cycles" | "all"),
        })
    }
}
