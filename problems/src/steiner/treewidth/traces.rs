//! The edges behind the entries of the tables, shared between them.

use crate::steiner::graph::NONE;

/// A trace is [`NONE`] for no edge, an edge's number, or the union of two earlier traces.
pub struct Traces {
    edges: u32,
    unions: Vec<[u32; 2]>,
    /// The unions that the last collection kept.
    kept: usize,
}

/// Fewer unions than this are not worth collecting.
const LEAST_GARBAGE: usize = if cfg!(test) { 16 } else { 1 << 20 };

impl Traces {
    pub fn new(edges: usize) -> Self {
        Self {
            edges: edges as u32,
            unions: Vec::new(),
            kept: 0,
        }
    }

    pub fn union(&mut self, parts: [u32; 2]) -> u32 {
        match parts {
            [NONE, only] | [only, NONE] => only,
            _ => {
                self.unions.push(parts);
                self.edges + self.unions.len() as u32 - 1
            }
        }
    }

    fn place(&self, trace: u32) -> Option<usize> {
        (trace != NONE && trace >= self.edges).then(|| (trace - self.edges) as usize)
    }

    pub fn unfold(&self, trace: u32) -> Vec<u32> {
        let (mut stack, mut edges) = (vec![trace], Vec::new());
        while let Some(trace) = stack.pop() {
            match self.place(trace) {
                Some(place) => stack.extend(self.unions[place]),
                None => edges.extend((trace != NONE).then_some(trace)),
            }
        }
        edges
    }

    /// Takes in the unions of `other`, and renumbers its `living` traces.
    pub fn import(&mut self, other: &Self, living: Vec<&mut u32>) {
        let offset = self.unions.len() as u32;
        let renumber = |trace: u32| other.place(trace).map_or(trace, |_| trace + offset);
        self.unions
            .extend(other.unions.iter().map(|parts| parts.map(renumber)));
        for trace in living {
            *trace = renumber(*trace);
        }
    }

    /// Whether it has grown enough for [`collect`](Self::collect) to pay.
    pub fn is_crowded(&self) -> bool {
        self.unions.len() > 2 * self.kept + LEAST_GARBAGE
    }

    /// Drops the unions that no `living` trace needs, and renumbers the others.
    pub fn collect(&mut self, living: Vec<&mut u32>) {
        let mut is_needed = vec![false; self.unions.len()];
        for place in living.iter().filter_map(|trace| self.place(**trace)) {
            is_needed[place] = true;
        }
        for place in (0..self.unions.len()).rev() {
            if is_needed[place] {
                for part in self.unions[place]
                    .into_iter()
                    .filter_map(|part| self.place(part))
                {
                    is_needed[part] = true;
                }
            }
        }
        let mut numbers = vec![NONE; self.unions.len()];
        self.kept = 0;
        for place in (0..self.unions.len()).filter(|&place| is_needed[place]) {
            let renumber = |part: u32| self.place(part).map_or(part, |part| numbers[part]);
            self.unions[self.kept] = self.unions[place].map(renumber);
            numbers[place] = self.edges + self.kept as u32;
            self.kept += 1;
        }
        self.unions.truncate(self.kept);
        self.unions.shrink_to_fit();
        for trace in living {
            *trace = self.place(*trace).map_or(*trace, |place| numbers[place]);
        }
    }
}
