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
    /// The earliest place that the vertex's subtree has an edge to.
    low: u32,
}

/// The result of the last search, and the memory for the next.
#[derive(Clone, Default)]
pub struct Bridges {
    /// The vertices that vertex 0 reaches, depth first.
    pub order: Vec<u32>,
    /// The place of each vertex in `order`, or more than any if it has none.
    pub places: Vec<u32>,
    /// Each bridge, with the places of the vertices beyond it.
    pub found: Vec<(u32, Range<u32>)>,
    stack: Vec<Frame>,
}

impl Bridges {
    /// Searches the edges in `alive`, and says whether they connect the graph.
    pub fn search(&mut self, adjacency: &Adjacency, alive: &Bitset) -> bool {
        self.places.clear();
        self.places.resize(adjacency.vertices(), UNSEEN);
        self.found.clear();
        self.order.clear();
        self.order.push(0);
        self.places[0] = 0;
        let mut frame = Frame {
            vertex: 0,
            entry: UNSEEN,
            cursor: 0,
            low: 0,
        };
        'descend: loop {
            for next in &adjacency.of(frame.vertex as usize)[frame.cursor as usize..] {
                frame.cursor += 1;
                let is_open = alive.contains(next.edge as usize) & (next.edge != frame.entry);
                let place = if is_open {
                    self.places[next.vertex as usize]
                } else {
                    frame.low
                };
                if place == UNSEEN {
                    let low = self.order.len() as u32;
                    self.places[next.vertex as usize] = low;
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
                frame.low = frame.low.min(place);
            }
            let Some(parent) = self.stack.pop() else {
                return self.order.len() == adjacency.vertices();
            };
            if frame.low == self.places[frame.vertex as usize] {
                self.found
                    .push((frame.entry, frame.low..self.order.len() as u32));
            }
            frame = Frame {
                low: parent.low.min(frame.low),
                ..parent
            };
        }
    }
}
