//! The bridges among a graph's living edges, by Tarjan's depth-first search.

use std::ops::Range;

use crate::graph::{Adjacency, Bitset};

const UNSEEN: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Frame {
    vertex: u32,
    /// The edge by which the search came.
    entry: u32,
    /// How many of the vertex's edges have been looked at.
    cursor: u32,
    /// Tarjan's low point: the least preorder number that the vertex's subtree has an edge to.
    low: u32,
}

/// An edge whose removal disconnects the graph.
#[derive(Clone)]
pub struct Bridge {
    pub edge: u32,
    /// The preorder numbers of the vertices that it separates from vertex 0.
    pub beyond: Range<u32>,
}

/// The result of the last search, and the memory for the next.
#[derive(Clone, Default)]
pub struct Bridges {
    /// The vertices that vertex 0 reaches, depth first.
    pub order: Vec<u32>,
    /// The index of each vertex in `order`, or `u32::MAX` if it was not reached.
    pub preorder: Vec<u32>,
    pub found: Vec<Bridge>,
    stack: Vec<Frame>,
}

impl Bridges {
    /// Searches the edges in `alive`, and says whether they connect the graph.
    pub fn search(&mut self, adjacency: &Adjacency, alive: &Bitset) -> bool {
        self.preorder.clear();
        self.preorder.resize(adjacency.vertices(), UNSEEN);
        self.found.clear();
        self.order.clear();
        self.order.push(0);
        self.preorder[0] = 0;
        let mut frame = Frame {
            vertex: 0,
            entry: UNSEEN,
            cursor: 0,
            low: 0,
        };
        'descend: loop {
            for next in &adjacency.of(frame.vertex as usize)[frame.cursor as usize..] {
                frame.cursor += 1;
                // A closed edge reads as the low point so far, which changes nothing and saves a
                // branch that is hard to predict.
                let is_open = alive.contains(next.edge as usize) & (next.edge != frame.entry);
                let number = if is_open {
                    self.preorder[next.vertex as usize]
                } else {
                    frame.low
                };
                if number == UNSEEN {
                    let low = self.order.len() as u32;
                    self.preorder[next.vertex as usize] = low;
                    self.order.push(next.vertex);
                    self.stack.push(frame);
                    frame = Frame {
                        vertex: next.vertex,
                        entry: next.edge,
                        cursor: 0,
                        low,
                    };
                    continue 'descend;
                }
                frame.low = frame.low.min(number);
            }
            let Some(parent) = self.stack.pop() else {
                return self.order.len() == adjacency.vertices();
            };
            // No edge leads from the subtree to an earlier vertex, so its entry is a bridge.
            if frame.low == self.preorder[frame.vertex as usize] {
                self.found.push(Bridge {
                    edge: frame.entry,
                    beyond: frame.low..self.order.len() as u32,
                });
            }
            frame = Frame {
                low: parent.low.min(frame.low),
                ..parent
            };
        }
    }
}
