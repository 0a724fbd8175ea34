//! The top of the tree, as far as it spans fragments. It holds only the open nodes and their ancestors.

use std::collections::BTreeMap;

use crate::fragment::{Branching, Claim, Fragment, NodeId, ROOT, Tip};

/// A node's bound, with whatever stands for its proof. `None` is no bound at all.
pub(super) type Bounded<P> = Option<(P, f64)>;

/// Where a closed node's result goes: to this split, on its upper side or its lower.
type Parent = Option<(usize, bool)>;

struct Split<P> {
    parent: Parent,
    branching: Branching,
    /// The result of the side that has closed first.
    first: Option<Bounded<P>>,
}

/// What the skeleton needs done with proofs.
pub(super) trait Joiner {
    type Proof: Copy;

    /// The proof of a claim in the present fragment.
    fn proof_of(&mut self, claim: Claim, is_open: bool) -> Self::Proof;

    /// The proof of `bound` from those of the two `cases`.
    fn join(&mut self, cases: [(Self::Proof, Branching); 2], bound: f64) -> Self::Proof;
}

pub(super) struct Skeleton<P> {
    open: BTreeMap<NodeId, (Parent, Bounded<P>)>,
    splits: Vec<Split<P>>,
    vacant: Vec<usize>,
    root: Bounded<P>,
}

impl<P: Copy> Skeleton<P> {
    pub fn new() -> Self {
        Self {
            open: BTreeMap::from([(ROOT, (None, None))]),
            splits: Vec::new(),
            vacant: Vec::new(),
            root: None,
        }
    }

    /// Puts the tree of `fragment` in the place of its open node.
    pub fn graft(
        &mut self,
        fragment: &Fragment,
        joiner: &mut impl Joiner<Proof = P>,
    ) -> Result<(), String> {
        let (mut parent, inherited) = self
            .open
            .remove(&fragment.node)
            .ok_or("it is about no open node")?;
        let mut place = |skeleton: &mut Self, node: NodeId, parent: Parent, tip: Tip| {
            let own = tip
                .claim
                .filter(|claim| inherited.is_none_or(|known| claim.bound > known.1));
            let bounded = own
                .map(|claim| (joiner.proof_of(claim, tip.is_open), claim.bound))
                .or(inherited);
            if tip.is_open {
                skeleton.open.insert(node, (parent, bounded));
            } else {
                skeleton.close(parent, bounded, joiner);
            }
        };
        let mut node = fragment.node;
        for &(branching, tip) in &fragment.path {
            let split = self.add_split(Split {
                parent,
                branching,
                first: None,
            });
            place(
                self,
                branching.opposite().child_of(node),
                Some((split, !branching.is_up)),
                tip,
            );
            (node, parent) = (branching.child_of(node), Some((split, branching.is_up)));
        }
        place(self, node, parent, fragment.end);
        Ok(())
    }

    fn add_split(&mut self, split: Split<P>) -> usize {
        match self.vacant.pop() {
            Some(place) => {
                self.splits[place] = split;
                place
            }
            None => {
                self.splits.push(split);
                self.splits.len() - 1
            }
        }
    }

    fn close(
        &mut self,
        mut parent: Parent,
        mut bounded: Bounded<P>,
        joiner: &mut impl Joiner<Proof = P>,
    ) {
        while let Some((place, is_up)) = parent {
            let split = &mut self.splits[place];
            let Some(first) = split.first else {
                split.first = Some(bounded);
                return;
            };
            let own = Branching {
                is_up,
                ..split.branching
            };
            bounded = bounded.zip(first).map(|(one, other)| {
                let bound = one.1.min(other.1);
                (
                    joiner.join([(one.0, own), (other.0, own.opposite())], bound),
                    bound,
                )
            });
            parent = split.parent;
            self.vacant.push(place);
        }
        self.root = bounded;
    }

    /// Closes the open nodes at the bounds that they have, and returns the root's.
    pub fn finish(mut self, joiner: &mut impl Joiner<Proof = P>) -> Bounded<P> {
        while let Some((_, (parent, bounded))) = self.open.pop_first() {
            self.close(parent, bounded, joiner);
        }
        self.root
    }
}
