//! An ordered partition of a graph's vertices, with colour refinement that can be undone, after
//! Junttila and Kaski, "Engineering an efficient canonical labeling tool for large and sparse
//! graphs".
//!
//! A cell is a range of positions, and is named by its first. Nothing here depends on how the
//! vertices are numbered, so an automorphism maps each cell to the one of the same name.

use std::collections::VecDeque;

use super::graph::Graph;

/// The cell `new` was cut off the back of `parent`.
#[derive(Clone, Copy)]
struct Split {
    parent: u32,
    new: u32,
}

#[derive(Clone)]
pub(super) struct Partition {
    vertices: Vec<u32>,
    positions: Vec<u32>,
    /// For each vertex.
    cells: Vec<u32>,
    /// For each cell.
    lengths: Vec<u32>,
    splits: Vec<Split>,
    /// The cells by whose neighbours the others are yet to be split.
    queue: VecDeque<u32>,
    is_queued: Vec<bool>,
    /// For each vertex, a hash of its edges into the cell in hand; zero if it has none.
    degrees: Vec<u64>,
    touched: Vec<u32>,
    /// The vertices and edges looked at.
    pub steps: u64,
}

/// The finaliser of Steele, Lea and Flood's SplitMix.
#[inline]
fn mix(value: u64) -> u64 {
    let value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}

impl Partition {
    /// The coarsest equitable partition in which each cell has one colour.
    pub fn equitable(graph: &Graph) -> Self {
        let count = graph.vertex_count();
        let colour = |vertex: &u32| graph.colours[*vertex as usize];
        let mut vertices: Vec<u32> = (0..count as u32).collect();
        vertices.sort_by_key(colour);
        let mut partition = Self {
            vertices: vertices.clone(),
            positions: vec![0; count],
            cells: vec![0; count],
            lengths: vec![0; count],
            splits: Vec::new(),
            queue: VecDeque::new(),
            is_queued: vec![false; count],
            degrees: vec![0; count],
            touched: Vec::new(),
            steps: count as u64,
        };
        let mut cell = 0;
        for members in vertices.chunk_by(|a, b| colour(a) == colour(b)) {
            for (position, &vertex) in (cell..).zip(members) {
                partition.positions[vertex as usize] = position;
                partition.cells[vertex as usize] = cell;
            }
            partition.lengths[cell as usize] = members.len() as u32;
            partition.enqueue(cell);
            cell += members.len() as u32;
        }
        partition.refine(graph);
        partition
    }

    #[inline]
    pub fn cell_of(&self, vertex: u32) -> u32 {
        self.cells[vertex as usize]
    }

    #[inline]
    pub fn members(&self, cell: u32) -> &[u32] {
        &self.vertices[cell as usize..][..self.lengths[cell as usize] as usize]
    }

    /// The vertex at this position.
    #[inline]
    pub fn at(&self, position: u32) -> u32 {
        self.vertices[position as usize]
    }

    #[inline]
    pub fn is_singleton(&self, cell: u32) -> bool {
        self.lengths[cell as usize] == 1
    }

    /// Every cell, in order.
    pub fn cells(&self) -> impl Iterator<Item = u32> {
        let exists = |cell: &u32| (*cell as usize) < self.vertices.len();
        let next = move |&cell: &u32| Some(cell + self.lengths[cell as usize]).filter(exists);
        std::iter::successors(Some(0).filter(exists), next)
    }

    /// The present state, for [`undo`](Self::undo).
    pub fn mark(&self) -> usize {
        self.splits.len()
    }

    /// The vertices whose cell has changed since `mark`.
    pub fn moved_since(&self, mark: usize) -> impl Iterator<Item = u32> {
        let splits = self.splits[mark..].iter();
        splits.flat_map(|split| self.members(split.new)).copied()
    }

    pub fn undo(&mut self, mark: usize) {
        for Split { parent, new } in self.splits.drain(mark..).rev() {
            let length = self.lengths[new as usize];
            for &vertex in &self.vertices[new as usize..][..length as usize] {
                self.cells[vertex as usize] = parent;
            }
            self.lengths[parent as usize] += length;
            self.steps += u64::from(length);
        }
    }

    /// Parts the `chosen` vertices, which share a cell, from the rest of it, and refines. Returns a
    /// hash of the splits, which is the same for any image of the choice under an automorphism.
    pub fn individualise(&mut self, chosen: &[u32], graph: &Graph) -> u64 {
        self.split(chosen, &mut 0);
        self.refine(graph)
    }

    fn enqueue(&mut self, cell: u32) {
        if !std::mem::replace(&mut self.is_queued[cell as usize], true) {
            self.queue.push_back(cell);
        }
    }

    fn refine(&mut self, graph: &Graph) -> u64 {
        let mut trace = 0;
        let mut touched = std::mem::take(&mut self.touched);
        while let Some(cell) = self.queue.pop_front() {
            self.is_queued[cell as usize] = false;
            for position in cell..cell + self.lengths[cell as usize] {
                let edges = graph.edges(self.vertices[position as usize]);
                self.steps += 1 + edges.len() as u64;
                for edge in edges {
                    if self.is_singleton(self.cell_of(edge.to)) {
                        continue;
                    }
                    let degree = &mut self.degrees[edge.to as usize];
                    if *degree == 0 {
                        touched.push(edge.to);
                    }
                    // Fewer than 2^32 terms from 1 to 2^32 neither overflow nor sum to zero.
                    *degree += 1 + (mix(u64::from(edge.colour) + 1) >> 32);
                }
            }
            self.steps += 4 * touched.len() as u64;
            touched.sort_unstable_by_key(|&vertex| {
                (self.cell_of(vertex), self.degrees[vertex as usize])
            });
            let mut rest = &touched[..];
            while let Some(&first) = rest.first() {
                let shares_cell = |vertex: &&u32| self.cell_of(**vertex) == self.cell_of(first);
                let (group, others) = rest.split_at(rest.iter().take_while(shares_cell).count());
                self.split(group, &mut trace);
                rest = others;
            }
            for vertex in touched.drain(..) {
                self.degrees[vertex as usize] = 0;
            }
        }
        self.touched = touched;
        trace
    }

    /// Moves `group`, which lies in one cell and is sorted by degree, to the back of that cell, and
    /// gives each degree a cell of its own. So the work does not depend on the cell's size.
    fn split(&mut self, group: &[u32], trace: &mut u64) {
        let cell = self.cell_of(group[0]);
        let end = cell + self.lengths[cell as usize];
        let first = end - group.len() as u32;
        for (position, &vertex) in (first..).zip(group) {
            let old = self.positions[vertex as usize];
            let displaced = self.vertices[position as usize];
            self.vertices.swap(old as usize, position as usize);
            self.positions[displaced as usize] = old;
            self.positions[vertex as usize] = position;
        }
        let mark = self.mark();
        let mut start = end;
        let degree = |vertex: &u32| self.degrees[*vertex as usize];
        for members in group.chunk_by(|a, b| degree(a) == degree(b)).rev() {
            let length = members.len() as u32;
            start -= length;
            *trace = mix(*trace ^ degree(&members[0])).wrapping_add(u64::from(start));
            if start > cell {
                for &vertex in members {
                    self.cells[vertex as usize] = start;
                }
                self.lengths[start as usize] = length;
                self.lengths[cell as usize] -= length;
                self.splits.push(Split {
                    parent: cell,
                    new: start,
                });
            }
        }

        // Hopcroft's rule: the edges into the largest piece follow from those into the whole cell
        // and into the other pieces.
        let mut skipped = cell;
        for index in mark..self.mark() {
            let mut piece = self.splits[index].new;
            let is_larger = self.lengths[piece as usize] > self.lengths[skipped as usize];
            if is_larger && !self.is_queued[skipped as usize] {
                std::mem::swap(&mut piece, &mut skipped);
            }
            self.enqueue(piece);
        }
    }
}
