//! The open nodes of the Lagrangian search, and their form as subproblems.

use std::rc::Rc;

use billhook_shared::{Subproblem, codec};

use super::dual::WarmStart;
use crate::conflict_tree::literal::{Literal, edge_of};

/// What two siblings share.
pub(super) struct Parent {
    /// Everything that is decided there.
    pub literals: Vec<Literal>,
    pub warm_start: WarmStart,
    pub bound: f64,
    /// The depth of its children.
    pub depth: u32,
}

/// An open node.
pub(super) struct Node {
    pub parent: Rc<Parent>,
    /// Its own decision. The first node of a lease has all of its decisions in `parent`.
    pub branching: Option<Literal>,
}

impl Node {
    /// Decodes a node of a graph with this many `edges`. A warm start that does not fit is ignored.
    pub fn from_subproblem(subproblem: &Subproblem, edges: usize) -> Result<Self, String> {
        let literals: Vec<Literal> = if subproblem.decisions.is_empty() {
            Vec::new()
        } else {
            codec::decode(&subproblem.decisions)?
        };
        if literals.iter().any(|&literal| edge_of(literal) >= edges) {
            return Err("a decision names no edge".to_owned());
        }
        let warm_start = codec::decode::<WarmStart>(&subproblem.warm_start)
            .ok()
            .filter(|warm_start| warm_start.fits(edges))
            .unwrap_or_default();
        let parent = Parent {
            literals,
            warm_start,
            bound: subproblem.bound,
            depth: subproblem.depth,
        };
        Ok(Self {
            parent: Rc::new(parent),
            branching: None,
        })
    }

    pub fn to_subproblem(&self) -> Subproblem {
        Subproblem {
            depth: self.parent.depth,
            decisions: codec::encode(&Vec::from_iter(self.literals())),
            warm_start: codec::encode(&self.parent.warm_start),
            ..Subproblem::root(self.parent.bound)
        }
    }

    pub fn literals(&self) -> impl Iterator<Item = Literal> {
        self.parent.literals.iter().copied().chain(self.branching)
    }
}
