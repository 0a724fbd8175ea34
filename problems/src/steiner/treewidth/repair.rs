//! What it costs to join two vertices of a bag in some other way than by the forest below it.
//!
//! Swap a tree's forest for one that leaves a vertex out of its block, and the tree may fall in
//! two. The parts can be joined again for the bottleneck Steiner distance from that vertex to the
//! block. Polzin and Vahdati Daneshmand argue so at small separators, in "Practical
//! partitioning-based methods for the Steiner problem".
//!
//! A tie may be decided only by edges that no table has seen, since the new tree must still consist
//! of forests that the tables hold. So each edge at a forgotten vertex counts one more than its
//! cost.

use super::{
    Decomposition,
    partition::{Partition, SLOTS, Slots, slots},
};
use crate::{
    graph::ShortestPaths,
    steiner::{
        graph::{Cost, FAR, Graph, NONE},
        reduce::SteinerDistances,
    },
};

/// The arcs looked at round each vertex of a bag, and the work of one.
const REACH: usize = 100;
const ARC_WORK: u64 = 15;

/// Finds the distances within bags.
pub struct Surveyor<'a> {
    graph: &'a Graph,
    decomposition: &'a Decomposition,
    anywhere: &'a SteinerDistances,
    paths: ShortestPaths<Cost>,
}

impl<'a> Surveyor<'a> {
    pub fn new(
        graph: &'a Graph,
        decomposition: &'a Decomposition,
        anywhere: &'a SteinerDistances,
    ) -> Self {
        Self {
            graph,
            decomposition,
            anywhere,
            paths: ShortestPaths::new(graph.vertices()),
        }
    }

    /// The distances in `bag`, which lists slots with their vertices, once so many vertices are
    /// `forgotten`.
    pub fn survey(&mut self, bag: &[(usize, u32)], forgotten: u32, work: &mut u64) -> Repairs {
        let mut repairs = Repairs {
            distances: [[FAR; SLOTS]; SLOTS],
            terminals: 0,
        };
        // Each terminal that was reached, with a slot that reached it and the distance.
        let mut reached = Vec::new();
        for &(slot, vertex) in bag {
            repairs.terminals |= Slots::from(self.graph.is_terminal[vertex as usize]) << slot;
            self.explore(vertex, forgotten);
            for &(other_slot, other) in bag {
                let by_any_edges = self.anywhere.between(vertex, other, FAR) + 1;
                repairs.shorten(
                    slot,
                    other_slot,
                    self.paths.distance(other).min(by_any_edges),
                );
            }
            let vertices = self.paths.reached().iter();
            let terminals = vertices.filter(|&&at| self.graph.is_terminal[at as usize]);
            reached.extend(terminals.map(|&at| (at, slot, self.paths.distance(at))));
        }
        reached.sort_unstable();
        for meeting in reached.chunk_by(|a, b| a.0 == b.0) {
            for (at, &(_, slot, distance)) in meeting.iter().enumerate() {
                for &(_, other_slot, other_distance) in &meeting[..at] {
                    repairs.shorten(slot, other_slot, distance.max(other_distance));
                }
            }
        }
        *work += (bag.len() * (REACH + bag.len())) as u64 * ARC_WORK;
        repairs
    }

    fn explore(&mut self, source: u32, forgotten: u32) {
        self.paths.reset();
        self.paths.relax(source, 0, NONE);
        let mut left = REACH;
        while let Some((vertex, distance)) = self.paths.pop()
            && left > 0
        {
            for next in self.graph.around(vertex).iter().take(left) {
                left -= 1;
                let is_seen = |end: u32| self.decomposition.places[end as usize] < forgotten;
                let surcharge = Cost::from(is_seen(vertex) || is_seen(next.vertex));
                let length = self.graph.cost(next.edge) + surcharge;
                if !self.decomposition.dead[next.edge as usize] {
                    self.paths.relax(next.vertex, distance + length, NONE);
                }
            }
        }
    }
}

/// Upper bounds on the bottleneck Steiner distances between the slots of one bag.
pub struct Repairs {
    distances: [[Cost; SLOTS]; SLOTS],
    terminals: Slots,
}

impl Repairs {
    fn shorten(&mut self, a: usize, b: usize, distance: Cost) {
        let least = self.distances[a][b].min(distance);
        self.distances[a][b] = least;
        self.distances[b][a] = least;
    }

    /// What it costs to join `slot` to one of `others`.
    #[inline]
    pub fn link(&self, slot: usize, others: Slots) -> Cost {
        slots(others).fold(FAR, |least, other| least.min(self.distances[slot][other]))
    }

    /// For each slot, the others that it can be joined to for at most `cost`.
    pub fn within(&self, cost: Cost) -> [Slots; SLOTS] {
        self.distances.map(|row| {
            let near = (0..SLOTS).filter(|&other| row[other] <= cost);
            near.map(|other| 1 << other).sum()
        })
    }

    /// `partition` with `slot` taken out of its `block`. A terminal that is left alone goes too.
    #[inline]
    pub fn detach(&self, partition: Partition, slot: usize, block: Slots) -> Partition {
        let others = block & !(1 << slot);
        if others.is_power_of_two() && others & self.terminals != 0 {
            partition
                .without(slot)
                .without(others.trailing_zeros() as usize)
        } else {
            partition.without(slot)
        }
    }
}
