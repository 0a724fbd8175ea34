//! The rules that remove a vertex.
//!
//! Call an edge *content* if it is cut and positive, or uncut and negative. An edge can be
//! contracted as content if, from any cut in which it is not, some move makes it so and loses
//! nothing. The moves tried are those of one end, and of one end with a common neighbour. The
//! dominating-edge and triangle rules are in Rehfeldt, Koch and Shinano, "Faster exact solution of
//! sparse MaxCut and QUBO problems".

use billhook_shared::Stop;

use super::{Reducer, Step};

/// A vertex with more edges is looked at only once all others are done, and does not take part in a
/// test of another. Each look costs its degree, and its degree changes all the time.
const HUB: usize = 400;

impl Reducer {
    pub(super) fn apply_rules(&mut self, stop: &Stop) {
        let mut hubs = Vec::new();
        while !self.pending.is_empty() {
            while let Some(vertex) = self.pending.pop().filter(|_| !stop.is_set()) {
                if self.edges[vertex as usize].len() > HUB {
                    hubs.push(vertex);
                } else {
                    self.examine(vertex);
                }
            }
            if stop.is_set() {
                return;
            }
            hubs.drain(..).for_each(|hub| self.examine(hub));
        }
    }

    fn examine(&mut self, vertex: u32) {
        self.is_pending[vertex as usize] = false;
        match self.edges[vertex as usize].len() {
            0 => {}
            1..=3 => self.eliminate(vertex),
            _ => self
                .contractible(vertex)
                .into_iter()
                .for_each(|other| self.contract(vertex, other)),
        }
    }

    /// Replaces a vertex of degree up to three by edges among its neighbours. Its best contribution
    /// depends only on how they are split, and three neighbours have three splits besides none.
    fn eliminate(&mut self, vertex: u32) {
        let neighbours = self.detach(vertex);
        let total: f64 = neighbours.iter().map(|pair| pair.1).sum();
        let together = total.max(0.0);
        // What it gains when this neighbour stands alone.
        let alone = |at: usize| {
            neighbours
                .get(at)
                .map_or(0.0, |&(_, weight)| weight.max(total - weight) - together)
        };
        let gains = [0, 1, 2].map(alone);
        for (a, b, c) in [(0, 1, 2), (0, 2, 1), (1, 2, 0)]
            .into_iter()
            .filter(|pair| pair.1 < neighbours.len())
        {
            self.add(
                neighbours[a].0,
                neighbours[b].0,
                (gains[a] + gains[b] - gains[c]) / 2.0,
            );
        }
        self.weight += together;
        self.steps.push(Step::Choose { vertex, neighbours });
    }

    /// Merges the ends of an edge, so that it is content.
    fn contract(&mut self, u: u32, v: u32) {
        let (vertex, leader) = if self.edges[u as usize].len() <= self.edges[v as usize].len() {
            (u, v)
        } else {
            (v, u)
        };
        let opposite = self.edges[vertex as usize][&leader] > 0.0;
        for (other, weight) in self.detach(vertex) {
            self.weight += if opposite { weight } else { 0.0 };
            if other != leader {
                self.add(leader, other, if opposite { -weight } else { weight });
            }
        }
        self.steps.push(Step::Follow {
            vertex,
            leader,
            opposite,
        });
    }

    fn strength(&self, vertex: u32) -> f64 {
        let edges = &self.edges[vertex as usize];
        if edges.len() > HUB {
            f64::INFINITY
        } else {
            edges.values().map(|weight| weight.abs()).sum()
        }
    }

    /// A neighbour to which `u` can be contracted. Only its two heaviest edges stand a chance.
    fn contractible(&self, u: u32) -> Option<u32> {
        let (mut strength, mut heaviest) = (0.0, [(u, 0.0_f64); 2]);
        for (&other, &weight) in &self.edges[u as usize] {
            strength += weight.abs();
            if weight.abs() > heaviest[0].1.abs() {
                heaviest = [(other, weight), heaviest[0]];
            } else if weight.abs() > heaviest[1].1.abs() {
                heaviest[1] = (other, weight);
            }
        }
        if 2.0 * heaviest[0].1.abs() >= strength {
            return Some(heaviest[0].0);
        }
        let holds = |&(v, weight): &(u32, f64)| {
            self.are_alike(u, v, weight, strength) || self.closes_triangle(u, v, weight, strength)
        };
        heaviest.into_iter().find(holds).map(|edge| edge.0)
    }

    /// Whether moving `u` or moving `v` must pay. Their gains, mixed in some proportion, come to
    /// the edge's weight less what is left when the pulls of common neighbours have cancelled.
    fn are_alike(&self, u: u32, v: u32, weight: f64, strength: f64) -> bool {
        let (at_u, at_v) = (&self.edges[u as usize], &self.edges[v as usize]);
        let rests = [strength - weight.abs(), self.strength(v) - weight.abs()];
        if rests[1].is_infinite() {
            return false;
        }
        // In eighths, so that whole weights stay exact.
        let share = (8.0 * rests[1] / (rests[0] + rests[1])).round() / 8.0;
        let mut left = share * rests[0] + (1.0 - share) * rests[1];
        for (other, first) in at_u {
            if let Some(second) = at_v
                .get(other)
                .filter(|&second| first * second * weight < 0.0)
            {
                left -= 2.0 * (share * first.abs()).min((1.0 - share) * second.abs());
            }
        }
        left <= weight.abs()
    }

    /// Whether a common neighbour `x` settles the edge. If it is not content, then in a triangle
    /// that can be wholly content exactly one more edge is not, and a move at their common end
    /// mends both.
    fn closes_triangle(&self, u: u32, v: u32, weight: f64, strength: f64) -> bool {
        let (at_u, at_v) = (&self.edges[u as usize], &self.edges[v as usize]);
        let (own, mut other_strength) = (weight.abs(), None);
        at_u.iter()
            .filter(|&(_, first)| 2.0 * (own + first.abs()) >= strength)
            .any(|(&x, first)| {
                let Some(second) = at_v.get(&x).filter(|&second| first * second * weight < 0.0)
                else {
                    return false;
                };
                // Moving `u` mends `uv` and `ux`. To mend `uv` and `vx`, move `v`, or `u` with `x`.
                let mended = 2.0 * (own + second.abs());
                mended >= *other_strength.get_or_insert_with(|| self.strength(v))
                    || mended >= strength + self.strength(x) - 2.0 * first.abs()
            })
    }
}
