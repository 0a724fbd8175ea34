//! A bipartite matching between two sets of vertices, in which a vertex may be paired with itself
//! or a neighbour.

use super::{Bitset, Words};

/// Two sets of vertices below 65,536, and a matching between them that survives their shrinking.
#[derive(Clone, Debug)]
pub struct Matching<W> {
    /// The two sets.
    pub candidates: [Bitset<W>; 2],
    /// The candidates that the matching leaves out.
    pub unmatched: [Bitset<W>; 2],
    /// Entry `2 * vertex + side` is a matched candidate's partner.
    mates: Vec<u16>,
}

impl<W: Words> Matching<W> {
    /// These sets, with each vertex that is in both matched with itself.
    pub fn new(vertices: usize, candidates: [Bitset<W>; 2]) -> Self {
        let empty = [Bitset::new(vertices), Bitset::new(vertices)];
        let mut matching = Self {
            candidates: empty.clone(),
            unmatched: empty,
            mates: vec![0; 2 * vertices],
        };
        matching.reset(candidates);
        matching
    }

    /// Starts again as [`new`](Self::new) does.
    #[inline(always)]
    pub fn reset(&mut self, candidates: [Bitset<W>; 2]) {
        for vertex in candidates[0].and(&candidates[1]).iter() {
            self.mates[2 * vertex..2 * vertex + 2].fill(vertex as u16);
        }
        self.unmatched = [
            candidates[0].without(&candidates[1]),
            candidates[1].without(&candidates[0]),
        ];
        self.candidates = candidates;
    }

    /// Becomes a copy of `other`, without allocating.
    #[inline(always)]
    pub fn copy(&mut self, other: &Self) {
        self.candidates.clone_from(&other.candidates);
        self.unmatched.clone_from(&other.unmatched);
        self.mates.copy_from_slice(&other.mates);
    }

    /// The partner of a matched candidate.
    #[inline(always)]
    pub fn mate(&self, side: usize, vertex: usize) -> usize {
        usize::from(self.mates[2 * vertex + side])
    }

    /// Rules out the candidate `vertex` for `side`.
    #[inline(always)]
    pub fn exclude(&mut self, side: usize, vertex: usize) {
        self.candidates[side].remove(vertex);
        if self.unmatched[side].contains(vertex) {
            self.unmatched[side].remove(vertex);
        } else {
            let mate = self.mate(side, vertex);
            self.unmatched[1 - side].insert(mate);
        }
    }

    /// Makes the matching a maximum one, and returns by how much the candidates less the matched
    /// pairs exceed `target`. It stops early with `None` once they fall short. `closed` has each
    /// vertex with its neighbours.
    #[inline(always)]
    pub fn match_up(
        &mut self,
        closed: &[Bitset<W>],
        target: usize,
        paths: &mut AugmentingPaths,
        work: &mut u64,
    ) -> Option<usize> {
        let counts = [self.unmatched[0].len(), self.unmatched[1].len()];
        let mut slack = (self.candidates[0].len() + counts[1]).checked_sub(target)?;
        // Search breadth first from each unmatched vertex of the side that has fewer.
        let side = usize::from(counts[1] < counts[0]);
        // What a failed search has seen leads to no unmatched vertex, now or later.
        let mut alive = self.candidates[1 - side].clone();
        for start in self.unmatched[side].clone().iter() {
            let mut unseen = alive.clone();
            paths.queue.clear();
            paths.queue.push(start as u16);
            let mut end = closed[start]
                .first_common(&self.unmatched[1 - side])
                .map(|free| (start, free));
            let mut next = 0;
            while end.is_none() && next < paths.queue.len() {
                let vertex = usize::from(paths.queue[next]);
                next += 1;
                let reached = closed[vertex].and(&unseen);
                unseen.subtract(&reached);
                for other in reached.iter() {
                    let onward = self.mate(1 - side, other);
                    paths.parents[onward] = vertex as u16;
                    paths.queue.push(onward as u16);
                    if closed[onward].intersects(&self.unmatched[1 - side]) {
                        end = closed[onward]
                            .first_common(&self.unmatched[1 - side])
                            .map(|free| (onward, free));
                        break;
                    }
                }
            }
            *work += 2 * paths.queue.len() as u64;
            let Some((last, free)) = end else {
                alive = unseen;
                continue;
            };
            self.augment(side, start, last, free, paths);
            // One more pair is matched.
            slack = slack.checked_sub(1)?;
        }
        Some(slack)
    }

    /// Flips the augmenting path that leads from `start` to `last`, both on `side`, and on to the
    /// unmatched vertex `free` of the other side.
    #[inline(always)]
    fn augment(
        &mut self,
        side: usize,
        start: usize,
        last: usize,
        free: usize,
        paths: &AugmentingPaths,
    ) {
        self.unmatched[side].remove(start);
        self.unmatched[1 - side].remove(free);
        let mut vertex = last;
        let mut partner = free;
        loop {
            let former_partner = self.mate(side, vertex);
            self.mates[2 * vertex + side] = partner as u16;
            self.mates[2 * partner + 1 - side] = vertex as u16;
            if vertex == start {
                return;
            }
            vertex = usize::from(paths.parents[vertex]);
            partner = former_partner;
        }
    }
}

/// Room for the search for augmenting paths.
pub struct AugmentingPaths {
    queue: Vec<u16>,
    parents: Vec<u16>,
}

impl AugmentingPaths {
    /// Room for a graph with this many vertices.
    pub fn new(vertices: usize) -> Self {
        Self {
            queue: Vec::with_capacity(vertices),
            parents: vec![0; vertices],
        }
    }
}
