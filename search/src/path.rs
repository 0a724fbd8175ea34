//! Moves the domain from one node to another, undoing only the levels that they do not share.

use std::rc::Rc;

use billhook_shared::Domain;

use crate::tree_node::{Ancestor, Change, Node};

/// The ancestors whose changes are in the domain. The one at index `i` has level `i + 1`.
#[derive(Default)]
pub(crate) struct Path(Vec<Rc<Ancestor>>);

fn apply(changes: &[Change], domain: &mut Domain) -> bool {
    changes
        .iter()
        .all(|change| domain.apply(change.bounds, change.reason))
}

impl Path {
    pub fn move_to_root(&mut self, domain: &mut Domain) {
        self.0.clear();
        domain.backtrack(0);
    }

    fn holds(&self, ancestor: &Rc<Ancestor>) -> bool {
        self.0
            .get(ancestor.level - 1)
            .is_some_and(|held| Rc::ptr_eq(held, ancestor))
    }

    /// Gives the domain the bounds of `node`, and returns the mark from which they are new. `None`
    /// if bounds that have since come to hold in the whole tree leave nothing of it.
    pub fn move_to(&mut self, node: &Node, domain: &mut Domain) -> Option<usize> {
        let missing: Vec<&Rc<Ancestor>> = node
            .ancestors()
            .take_while(|ancestor| !self.holds(ancestor))
            .collect();
        let shared = node.parent.as_ref().map_or(0, |parent| parent.level) - missing.len();
        self.0.truncate(shared);
        domain.backtrack(shared);
        let since = domain.mark();
        for ancestor in missing.into_iter().rev() {
            domain.open_level();
            if !apply(&ancestor.changes, domain) {
                return None;
            }
            self.0.push(Rc::clone(ancestor));
        }
        if node.depth > 0 {
            domain.open_level();
        }
        apply(&node.changes, domain).then_some(since)
    }

    /// Turns the present level, which is that of `node`, into the parent of its children. The root
    /// has no level of its own, and its children no parent.
    pub fn record(&mut self, node: &Node, domain: &Domain) -> Option<Rc<Ancestor>> {
        if node.depth == 0 {
            return None;
        }
        assert_eq!(
            domain.level(),
            self.0.len() + 1,
            "the node's level is the last"
        );
        let ancestor = Rc::new(Ancestor {
            parent: node.parent.clone(),
            level: domain.level(),
            changes: Change::of_present_level(domain),
        });
        self.0.push(Rc::clone(&ancestor));
        Some(ancestor)
    }
}

#[cfg(test)]
mod tests {
    use billhook_shared::{BoundChange, Subproblem, random, trail::Reason};
    use rand::Rng;

    use super::*;

    const WIDTH: usize = 12;

    /// The twin of a move: the domain of a node that has travelled as bytes, built from nothing.
    fn from_scratch(node: &Node) -> Domain {
        let mut domain = Domain::new(vec![0.0; WIDTH], vec![9.0; WIDTH]);
        let decoded = Node::decode(&node.encode(&domain), WIDTH).unwrap();
        assert!(apply(&decoded.changes, &mut domain));
        domain
    }

    #[test]
    fn any_order_of_moves_gives_each_node_its_own_bounds() {
        let random = &mut random(4);
        let (mut path, mut domain) = (
            Path::default(),
            Domain::new(vec![0.0; WIDTH], vec![9.0; WIDTH]),
        );
        let mut open = vec![Node::decode(&Subproblem::root(0.0), WIDTH).unwrap()];
        let mut kept_changes = 0;
        for _ in 0..300 {
            let node = open.swap_remove(random.random_range(0..open.len()));
            kept_changes += path.move_to(&node, &mut domain).unwrap();
            let twin = from_scratch(&node);
            assert_eq!(
                (domain.lower(), domain.upper()),
                (twin.lower(), twin.upper())
            );

            let [deduced, column] = [(); 2].map(|()| random.random_range(0..WIDTH));
            if node.depth > 0 {
                let lower = (domain.lower()[deduced] + 1.0).min(domain.upper()[deduced]);
                assert!(domain.tighten(deduced, lower, 9.0));
            }
            let parent = path.record(&node, &domain);
            let middle = ((domain.lower()[column] + domain.upper()[column]) / 2.0).floor();
            for (lower, upper) in [(0.0, middle), (middle, 9.0)] {
                let bounds = BoundChange {
                    column: column as u32,
                    lower,
                    upper,
                };
                open.push(Node {
                    depth: node.depth + 1,
                    parent: parent.clone(),
                    branchings: node.branchings.clone(),
                    changes: vec![Change {
                        bounds,
                        reason: Reason::Branching,
                    }],
                    warm_start: None,
                    ..node
                });
            }
        }
        assert!(kept_changes > 100, "moves share levels");
    }
}
