//! The choices that every process of a run shares.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::Options;

/// How nodes are bounded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Method {
    /// Whatever suits the instance.
    #[default]
    Auto,
    /// Branch-and-cut on the volume algorithm.
    Volume,
    /// Branch-and-cut on the dual simplex.
    Simplex,
    /// The volume algorithm, and a crossover to simplex when it stalls.
    Hybrid,
    /// Branch-and-cut on the proximal bundle method.
    Bundle,
    /// A combinatorial search without LPs.
    Search,
    /// HiGHS's own MIP solver.
    Highs,
    /// Branch-and-cut on the primal-dual hybrid gradient method.
    Pdhg,
    /// Branch-and-cut on a semidefinite relaxation.
    Sdp,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::Volume,
        Self::Simplex,
        Self::Hybrid,
        Self::Bundle,
        Self::Search,
        Self::Highs,
        Self::Pdhg,
        Self::Sdp,
    ];

    /// Its name on the command line and in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Volume => "volume",
            Self::Simplex => "simplex",
            Self::Hybrid => "hybrid",
            Self::Bundle => "bundle",
            Self::Search => "search",
            Self::Highs => "highs",
            Self::Pdhg => "pdhg",
            Self::Sdp => "sdp",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::ALL
            .iter()
            .copied()
            .find(|method| method.name() == name)
            .ok_or_else(|| {
                let names: Vec<_> = Self::ALL.iter().map(|method| method.name()).collect();
                format!("the methods are {}", names.join(", "))
            })
    }
}

/// How to solve. The coordinator sends these to each worker.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {
    /// The method that the user asked for.
    pub method: Method,
    /// The source of every random choice.
    pub seed: u64,
    /// Whether primal heuristics run. Tests turn them off, since a good one hides a bad cut.
    pub heuristics: bool,
    /// Whether the instance is reduced before the search.
    pub reductions: bool,
    /// Whether only the root relaxation is wanted, as the problem defines it and without stronger
    /// cuts.
    pub relaxation_only: bool,
    /// The values of the problem's own flags.
    pub options: Options,
    /// For tests: an optimal solution of the only part. Branch-and-cut then fails at the first cut,
    /// fixing or pruning that loses it.
    #[doc(alias = "debug_solution")]
    pub witness: Option<Vec<f64>>,
    /// Numbers the workers of a tree from 0, so that each can have a random stream and settings of
    /// its own. `seed` is the same for all. It is never stored.
    #[doc(hidden)]
    #[serde(skip)]
    pub rank: u32,
}

impl Settings {
    /// The seed of those random choices in which the workers of a tree may differ.
    #[doc(hidden)]
    pub fn own_seed(&self) -> u64 {
        self.seed ^ u64::from(self.rank).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            seed: 0,
            heuristics: true,
            reductions: true,
            relaxation_only: false,
            options: Options::default(),
            witness: None,
            rank: 0,
        }
    }
}
