//! The open nodes of one lease, by bound, by estimate and by age.

use std::collections::BTreeSet;

use billhook_shared::ordered;

use crate::{plugin::NextNode, tree_node::Node};

/// A node's place in one order. The figures are integers that order as the reals do.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    first: i64,
    tie_break: i64,
    slot: usize,
}

impl Key {
    fn new(first: f64, tie_break: f64, slot: usize) -> Self {
        Self {
            first: ordered(first),
            tie_break: ordered(tie_break),
            slot,
        }
    }
}

#[derive(Default)]
pub(crate) struct OpenNodes {
    slots: Vec<Option<Node>>,
    vacant: Vec<usize>,
    by_bound: BTreeSet<Key>,
    by_estimate: BTreeSet<Key>,
    /// The slots filled since a best node was last taken.
    latest: Vec<usize>,
}

impl OpenNodes {
    pub fn push(&mut self, node: Node) {
        let slot = self.vacant.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() - 1
        });
        self.by_bound
            .insert(Key::new(node.bound, node.estimate, slot));
        self.by_estimate
            .insert(Key::new(node.estimate, node.bound, slot));
        self.slots[slot] = Some(node);
        self.latest.push(slot);
    }

    pub fn pop(&mut self, which: NextNode) -> Option<Node> {
        let slot = match which {
            NextNode::BestBound => self.by_bound.first()?.slot,
            NextNode::BestEstimate => self.by_estimate.first()?.slot,
            NextNode::Latest => self.latest.pop()?,
        };
        if which != NextNode::Latest {
            self.latest.clear();
        }
        let node = self.slots[slot]
            .take()
            .expect("every order holds open nodes alone");
        self.by_bound
            .remove(&Key::new(node.bound, node.estimate, slot));
        self.by_estimate
            .remove(&Key::new(node.estimate, node.bound, slot));
        self.vacant.push(slot);
        Some(node)
    }

    pub fn len(&self) -> usize {
        self.by_bound.len()
    }

    pub fn is_empty(&self) -> bool {
        self.by_bound.is_empty()
    }

    pub fn has_latest(&self) -> bool {
        !self.latest.is_empty()
    }

    /// The least bound; infinity if there is no node.
    pub fn bound(&self) -> f64 {
        let best = self
            .by_bound
            .first()
            .and_then(|key| self.slots[key.slot].as_ref());
        best.map_or(f64::INFINITY, |node| node.bound)
    }

    pub fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.slots.iter().flatten()
    }
}

#[cfg(test)]
mod tests {
    use billhook_shared::Subproblem;

    use super::*;

    #[test]
    fn each_order_gives_its_own_node() {
        let mut open = OpenNodes::default();
        for (bound, estimate) in [(1.0, 9.0), (2.0, 3.0), (4.0, 8.0), (5.0, 7.0)] {
            open.push(
                Node::decode(
                    &Subproblem {
                        estimate,
                        ..Subproblem::root(bound)
                    },
                    0,
                )
                .unwrap(),
            );
        }
        let order = [
            NextNode::Latest,
            NextNode::BestEstimate,
            NextNode::Latest,
            NextNode::BestBound,
        ];
        let taken = order.map(|which| open.pop(which).map(|node| node.bound));
        assert_eq!(taken, [Some(5.0), Some(2.0), None, Some(1.0)]);
        assert_eq!((open.len(), open.bound()), (1, 4.0));
    }
}
