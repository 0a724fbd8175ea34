//! Which reductions run.

use std::str::FromStr;

use crate::steiner::halt::Halt;

/// Which tests run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    None,
    /// Degrees, bottleneck distances, nearest vertices and short links.
    Simple,
    Full,
}

impl FromStr for Level {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "none" => Ok(Self::None),
            "simple" => Ok(Self::Simple),
            "full" => Ok(Self::Full),
            _ => Err("expected none, simple or full"),
        }
    }
}

/// What reduction may do.
#[derive(Clone, Copy)]
pub struct Plan<'a> {
    pub level: Level,
    pub heuristics: bool,
    /// Whether the dynamic program over sets of terminals may finish a graph.
    pub dynamic: bool,
    /// Whether flow rounds and the dynamic program on a tree decomposition follow the ascents.
    pub flows: bool,
    pub seed: u64,
    pub halt: Halt<'a>,
}
