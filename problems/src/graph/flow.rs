//! Maximum flows and minimum cuts with real capacities, by Dinic's blocking flows.
//!
//! Every search starts at the sink and ends at the nearest sources, and only the arcs that carried
//! flow are cleared. A small cut near the sink of a large network is therefore cheap. A residual
//! capacity of at most [`ZERO`] counts as none, so capacities should be scaled to about one or
//! more.

use billhook_shared::tolerance::ZERO;

use super::Adjacency;

const UNSEEN: u32 = u32::MAX;

/// A network of fixed shape, with a flow in it.
///
/// Link `i` is a pair of opposite arcs: `2 * i` from its first end to its second, and `2 * i + 1`
/// back.
#[derive(Clone, Debug, Default)]
pub struct Network {
    starts: Vec<u32>,
    /// The arcs into each vertex, with their tails.
    entering: Vec<(u32, u32)>,
    capacities: Vec<f64>,
    residuals: Vec<f64>,
    /// The links that have carried flow since it was last cleared, and a flag for each link.
    used: Vec<u32>,
    is_used: Vec<bool>,
    levels: Vec<u32>,
    cursors: Vec<u32>,
    seen: Vec<u32>,
    path: Vec<(u32, u32)>,
    work: u64,
}

impl Network {
    /// The network whose links have these ends. Every capacity is zero.
    pub fn new(vertices: usize, links: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let first_ends: Vec<u32> = links.clone().map(|link| link.0).collect();
        let adjacency = Adjacency::new(vertices, links);
        let (mut starts, mut entering) = (vec![0], Vec::with_capacity(2 * first_ends.len()));
        for vertex in 0..vertices {
            entering.extend(adjacency.of(vertex).iter().map(|next| {
                let is_back = first_ends[next.edge as usize] != next.vertex;
                (2 * next.edge + u32::from(is_back), next.vertex)
            }));
            starts.push(entering.len() as u32);
        }
        Self {
            starts,
            capacities: vec![0.0; entering.len()],
            residuals: vec![0.0; entering.len()],
            is_used: vec![false; first_ends.len()],
            entering,
            levels: vec![UNSEEN; vertices],
            cursors: vec![0; vertices],
            ..Self::default()
        }
    }

    /// Sets the capacity of `arc`, which may be infinite. The flow stays, so it must still fit.
    #[inline]
    pub fn set_capacity(&mut self, arc: usize, capacity: f64) {
        let flow = self.flow(arc);
        self.capacities[arc] = capacity;
        self.residuals[arc] = capacity - flow;
    }

    /// The capacity of `arc`.
    #[inline]
    pub fn capacity(&self, arc: usize) -> f64 {
        self.capacities[arc]
    }

    /// The flow along `arc`, less the flow along its opposite. It is not kept, and reads as zero,
    /// on a link that is infinite both ways.
    #[inline]
    pub fn flow(&self, arc: usize) -> f64 {
        if self.capacities[arc].is_finite() {
            self.capacities[arc] - self.residuals[arc]
        } else if self.capacities[arc ^ 1].is_finite() {
            self.residuals[arc ^ 1] - self.capacities[arc ^ 1]
        } else {
            0.0
        }
    }

    /// Takes all flow out of the network.
    pub fn clear_flow(&mut self) {
        for link in self.used.drain(..) {
            let arcs = 2 * link as usize..2 * link as usize + 2;
            self.is_used[link as usize] = false;
            self.residuals[arcs.clone()].copy_from_slice(&self.capacities[arcs]);
        }
    }

    /// Adds up to `limit` to the flow from the sources to `sink`, and returns how much it added. If
    /// that is less than `limit` by more than [`ZERO`], the flow is a maximum one. `sink` is no
    /// source, and either `limit` or the maximum flow is finite.
    pub fn augment(&mut self, is_source: impl Fn(u32) -> bool, sink: u32, limit: f64) -> f64 {
        let mut added = 0.0;
        while limit - added > ZERO && self.search(&[sink], 0, &is_source) {
            added += self.block(&is_source, sink, limit - added);
        }
        added
    }

    /// The vertices that can still send flow to `sink`. After a maximum flow, they are the smallest
    /// sink side of a minimum cut.
    pub fn sink_side(&mut self, sink: u32) -> &[u32] {
        self.search(&[sink], 0, &|_| false);
        &self.seen
    }

    /// The vertices that `sources` can still send flow to. After a maximum flow, they are the
    /// smallest source side of a minimum cut.
    pub fn source_side(&mut self, sources: &[u32]) -> &[u32] {
        self.search(sources, 1, &|_| false);
        &self.seen
    }

    /// Whether `vertex` is in the side that was last asked for.
    #[inline]
    pub fn is_in_side(&self, vertex: u32) -> bool {
        self.levels[vertex as usize] != UNSEEN
    }

    /// The number of arcs looked at since the last call.
    pub fn take_work(&mut self) -> u64 {
        std::mem::take(&mut self.work)
    }

    /// Numbers the vertices by their distance from `origins`, against the residual arcs or with
    /// `flip` = 1 along them, as far as the nearest goal. Says whether there is one.
    fn search(&mut self, origins: &[u32], flip: u32, is_goal: &impl Fn(u32) -> bool) -> bool {
        for vertex in self.seen.drain(..) {
            self.levels[vertex as usize] = UNSEEN;
        }
        for &origin in origins {
            if std::mem::replace(&mut self.levels[origin as usize], 0) == UNSEEN {
                self.seen.push(origin);
            }
        }
        let (mut next, mut goal_level) = (0, UNSEEN);
        while let Some(&vertex) = self.seen.get(next) {
            next += 1;
            let (level, start, end) = (
                self.levels[vertex as usize],
                self.starts[vertex as usize],
                self.starts[vertex as usize + 1],
            );
            // The last level holds dead ends, apart from the goals.
            self.cursors[vertex as usize] = if level < goal_level { start } else { end };
            if level >= goal_level {
                continue;
            }
            self.work += u64::from(end - start);
            for &(arc, other) in &self.entering[start as usize..end as usize] {
                if self.residuals[(arc ^ flip) as usize] > ZERO
                    && self.levels[other as usize] == UNSEEN
                {
                    self.levels[other as usize] = level + 1;
                    self.seen.push(other);
                    if is_goal(other) {
                        goal_level = level + 1;
                    }
                }
            }
        }
        goal_level != UNSEEN
    }

    /// Sends up to `limit` along shortest residual paths, until each has a full arc.
    fn block(&mut self, is_source: &impl Fn(u32) -> bool, sink: u32, limit: f64) -> f64 {
        let mut sent = 0.0;
        self.path.clear();
        while limit - sent > ZERO {
            let vertex = self.path.last().map_or(sink, |step| step.1);
            if is_source(vertex) {
                sent += self.send(limit - sent);
                continue;
            }
            let (level, end) = (
                self.levels[vertex as usize],
                self.starts[vertex as usize + 1],
            );
            let onward = (self.cursors[vertex as usize]..end).find(|&at| {
                let (arc, tail) = self.entering[at as usize];
                self.levels[tail as usize] == level + 1 && self.residuals[arc as usize] > ZERO
            });
            if let Some(at) = onward {
                self.cursors[vertex as usize] = at;
                self.path.push(self.entering[at as usize]);
            } else if self.path.pop().is_some() {
                self.levels[vertex as usize] = UNSEEN;
            } else {
                break;
            }
        }
        sent
    }

    /// Sends up to `limit` along the path, and shortens the path to before its first full arc.
    fn send(&mut self, limit: f64) -> f64 {
        let amount = self.path.iter().fold(limit, |least, step| {
            least.min(self.residuals[step.0 as usize])
        });
        for &(arc, _) in &self.path {
            self.residuals[arc as usize] -= amount;
            self.residuals[arc as usize ^ 1] += amount;
            if !std::mem::replace(&mut self.is_used[arc as usize / 2], true) {
                self.used.push(arc / 2);
            }
        }
        self.work += self.path.len() as u64;
        let full = self
            .path
            .iter()
            .position(|step| self.residuals[step.0 as usize] <= ZERO);
        self.path.truncate(full.unwrap_or(0));
        amount
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    #[test]
    fn the_flow_and_both_sides_match_the_least_of_all_cuts() {
        let mut random = billhook_shared::random(2);
        for _ in 0..300 {
            let links: Vec<(u32, u32)> = (0..16)
                .map(|_| (random.random_range(0..8), random.random_range(0..8)))
                .collect();
            let mut network = Network::new(8, links.iter().copied());
            let mut flow = 0.0;
            // Capacities only rise, so each round goes on from the last one's flow.
            for round in 0..4 {
                for arc in 0..32 {
                    network.set_capacity(
                        arc,
                        network.capacity(arc) + f64::from(random.random_range(0..3)) / 8.0,
                    );
                }
                if round == 2 {
                    network.clear_flow();
                    flow = network.augment(|vertex| vertex < 2, 7, 0.125);
                    assert!(flow <= 0.125);
                }
                flow += network.augment(|vertex| vertex < 2, 7, f64::INFINITY);
                let mask = |side: &[u32]| side.iter().map(|vertex| 1 << vertex).sum::<u32>();
                let sides = [
                    !mask(network.sink_side(7)),
                    mask(network.source_side(&[0, 1])),
                ];
                let leaving = |side: u32| -> f64 {
                    let arcs = links
                        .iter()
                        .flat_map(|&(u, v)| [(u, v), (v, u)])
                        .enumerate();
                    let crossing =
                        arcs.filter(|(_, (u, v))| side >> u & 1 == 1 && side >> v & 1 == 0);
                    crossing.map(|(arc, _)| network.capacity(arc)).sum()
                };
                assert_eq!(
                    flow,
                    (3..128)
                        .step_by(4)
                        .map(leaving)
                        .fold(f64::INFINITY, f64::min)
                );
                assert_eq!(sides.map(leaving), [flow; 2]);
            }
        }
    }
}
