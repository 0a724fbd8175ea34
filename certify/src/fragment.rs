//! What one lease adds to the proof.
//!
//! The steps are text already, with gaps where they cite a derived constraint, whose number only the
//! assembly knows. A step that holds in the whole tree has a *name*, which is a hash of what it
//! states. Later fragments cite it by that, whichever worker they are from.

use billhook_shared::codec;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

/// The first byte of a fragment. Spools outlast a run, so any change of the types needs a new one.
const VERSION: u8 = 1;

pub(crate) type Name = u64;

/// Tells a node from all others, by its branchings.
pub(crate) type NodeId = u128;

pub(crate) const ROOT: NodeId = 0;

/// A constraint that a step or a claim refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Citation {
    /// One of the model's, by its number.
    Stated(u32),
    /// An earlier step of the same fragment.
    Local(u32),
    Named(Name),
}

/// A derivation without its name and its last use.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Step {
    pub name: Option<Name>,
    pub text: String,
    /// The places in `text` where a number belongs, ascending.
    pub gaps: Vec<(u32, Citation)>,
}

/// That a constraint gives a node this bound on the objective. With an infinite one it is false.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Claim {
    pub citation: Citation,
    pub bound: f64,
}

/// A node at which a fragment's tree ends.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Tip {
    /// Without one, it has the claim of the leased node.
    pub claim: Option<Claim>,
    /// Whether it goes back to the coordinator, so that a later fragment may take its place.
    pub is_open: bool,
}

/// One side of a split: `column <= limit`, or else `column >= limit + 1`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Branching {
    pub column: u32,
    pub limit: f64,
    pub is_up: bool,
}

impl Branching {
    pub fn opposite(self) -> Self {
        Self {
            is_up: !self.is_up,
            ..self
        }
    }

    /// The bound that it sets.
    pub fn value(self) -> f64 {
        self.limit + f64::from(self.is_up)
    }

    /// The name of its assumption. One serves every node that branches so.
    pub fn name(self) -> Name {
        xxh3_64(&codec::encode(&self))
    }

    pub fn child_of(self, parent: NodeId) -> NodeId {
        xxh3_128(&codec::encode(&(parent, self)))
    }
}

/// The search is depth-first, so what it leaves of a node is one path with a tip beside each step.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Fragment {
    pub node: NodeId,
    /// Each branching, with the tip on its opposite side.
    pub path: Vec<(Branching, Tip)>,
    pub end: Tip,
    /// The solution on which a cutoff among the steps rests, with a number at least its exact value.
    pub solution: Option<(f64, Vec<f64>)>,
    pub steps: Vec<Step>,
}

impl Fragment {
    pub fn encode(&self) -> Vec<u8> {
        codec::encode(&(VERSION, self))
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        match bytes.split_first() {
            Some((&VERSION, rest)) => codec::decode(rest),
            _ => Err("it is in another release's format".to_owned()),
        }
    }

    pub fn tips(&self) -> impl Iterator<Item = Tip> {
        self.path.iter().map(|turn| turn.1).chain([self.end])
    }
}
