//! The open nodes of one lease, by bound and by estimate.

use std::collections::BTreeSet;

use super::node::Node;

/// Two figures as integers of the same order, and the node's slot.
type Key = (i64, i64, usize);

fn keys(node: &Node, slot: usize) -> [Key; 2] {
    let [bound, estimate] = [node.bound, node.estimate].map(billhook_shared::ordered);
    [(bound, estimate, slot), (estimate, bound, slot)]
}

#[derive(Default)]
pub(crate) struct Open {
    slots: Vec<Option<Node>>,
    vacant: Vec<usize>,
    orders: [BTreeSet<Key>; 2],
    /// The slots filled since the last pop by order.
    recent: Vec<usize>,
}

impl Open {
    pub fn push(&mut self, node: Node) {
        let slot = self.vacant.pop().unwrap_or(self.slots.len());
        self.orders
            .iter_mut()
            .zip(keys(&node, slot))
            .for_each(|(order, key)| _ = order.insert(key));
        self.slots
            .resize_with(self.slots.len().max(slot + 1), || None);
        self.slots[slot] = Some(node);
        self.recent.push(slot);
    }

    pub fn pop(&mut self, by_estimate: bool) -> Option<Node> {
        self.recent.clear();
        self.take(self.orders[usize::from(by_estimate)].first()?.2)
    }

    /// The latest node that came after the last [`pop`](Self::pop).
    pub fn pop_recent(&mut self) -> Option<Node> {
        let slot = self.recent.pop()?;
        self.take(slot)
    }

    fn take(&mut self, slot: usize) -> Option<Node> {
        let node = self.slots[slot].take()?;
        self.orders
            .iter_mut()
            .zip(keys(&node, slot))
            .for_each(|(order, key)| _ = order.remove(&key));
        self.vacant.push(slot);
        Some(node)
    }

    /// The least bound; infinity if there is no node.
    pub fn bound(&self) -> f64 {
        self.orders[0]
            .first()
            .and_then(|key| self.slots[key.2].as_ref())
            .map_or(f64::INFINITY, |node| node.bound)
    }

    pub fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.slots.iter().flatten()
    }
}
