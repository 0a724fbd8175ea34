//! Splits the graph at its cut vertices. A block's cut can be mirrored, so each is solved apart.

use super::{Reducer, Step};

impl Reducer {
    /// Gives each block that hangs from a cut vertex a copy of that vertex; false if there is none.
    pub(super) fn split_blocks(&mut self) -> bool {
        let hanging = self.hanging_blocks();
        // A block comes after those that hang from it, so restoring in reverse aligns it before
        // them.
        for (original, mut block) in hanging.iter().cloned() {
            let copy = self.edges.len() as u32;
            self.edges.push(Default::default());
            self.is_pending.push(false);
            for &member in &block {
                if let Some(&weight) = self.edges[member as usize].get(&original) {
                    self.add(member, original, -weight);
                    self.add(member, copy, weight);
                }
            }
            block.push(copy);
            self.steps.push(Step::Align {
                block,
                copy,
                original,
            });
        }
        !hanging.is_empty()
    }

    /// All blocks but one in each component, by Hopcroft and Tarjan's depth-first search: the cut
    /// vertex that each hangs from, and its other vertices.
    fn hanging_blocks(&self) -> Vec<(u32, Vec<u32>)> {
        let (mut entered, mut clock) = (vec![0_u32; self.edges.len()], 0);
        let (mut blocks, mut unplaced) = (Vec::new(), Vec::new());
        for root in (0..self.edges.len()).filter(|&root| !self.edges[root].is_empty()) {
            if entered[root] != 0 {
                continue;
            }
            clock += 1;
            entered[root] = clock;
            // Each with the earliest entry that its subtree reaches, and its place in `unplaced`.
            let mut path = vec![(root as u32, self.edges[root].keys(), clock, 0)];
            while let Some((_, neighbours, lowest, _)) = path.last_mut() {
                match neighbours.next() {
                    Some(&next) if entered[next as usize] != 0 => {
                        *lowest = entered[next as usize].min(*lowest)
                    }
                    Some(&next) => {
                        clock += 1;
                        entered[next as usize] = clock;
                        path.push((
                            next,
                            self.edges[next as usize].keys(),
                            clock,
                            unplaced.len(),
                        ));
                        unplaced.push(next);
                    }
                    None => {
                        let (Some((_, _, lowest, place)), Some(parent)) =
                            (path.pop(), path.last_mut())
                        else {
                            break;
                        };
                        parent.2 = parent.2.min(lowest);
                        if lowest >= entered[parent.0 as usize] {
                            blocks.push((parent.0, unplaced.split_off(place)));
                        }
                    }
                }
            }
            // The last block keeps the root itself.
            blocks.pop();
        }
        blocks
    }
}
