//! Local search by moving single vertices: descent, and simulated annealing.

use billhook_shared::Random;
use rand::{Rng, RngCore};

use super::graph::Graph;

/// The first and last temperatures, as shares of the typical field on a vertex. Spin glasses freeze
/// at about a half of it.
const TEMPERATURES: (f64, f64) = (0.8, 0.08);

/// A move must gain this share of its vertex's weights, so that rounding cannot make descent cycle.
const LEAST_GAIN: f64 = 1e-12;

/// Moves vertices while that gains anything.
pub(super) fn descend(graph: &Graph, sides: &mut [bool]) {
    let mut pending: Vec<usize> = (0..graph.vertices()).collect();
    let mut is_pending = vec![true; graph.vertices()];
    let mut next = 0;
    while let Some(&vertex) = pending.get(next) {
        (next, is_pending[vertex]) = (next + 1, false);
        let gain = graph.gain(vertex, sides);
        if gain > 0.0
            && gain
                > LEAST_GAIN
                    * graph
                        .weights_at(vertex)
                        .map(|pair| pair.1.abs())
                        .sum::<f64>()
        {
            sides[vertex] ^= true;
            pending.extend(
                graph
                    .weights_at(vertex)
                    .map(|pair| pair.0)
                    .filter(|&other| !std::mem::replace(&mut is_pending[other], true)),
            );
        }
    }
}

/// Anneals one graph again and again.
pub(super) struct Annealer<'a> {
    graph: &'a Graph,
    /// Each vertex's neighbours with twice the edge's weight, in units of the typical field.
    starts: Vec<usize>,
    pulls: Vec<(u32, f32)>,
    /// Samples of the exponential distribution: a move is taken if its loss is below the
    /// temperature times one.
    tolerances: [f32; 256],
}

impl<'a> Annealer<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let mut fields: Vec<f64> = (0..graph.vertices())
            .map(|vertex| {
                graph
                    .weights_at(vertex)
                    .map(|pair| pair.1 * pair.1)
                    .sum::<f64>()
                    .sqrt()
            })
            .collect();
        fields.retain(|&field| field > 0.0);
        let middle = fields.len() / 2;
        let unit = if fields.is_empty() {
            1.0
        } else {
            *fields.select_nth_unstable_by(middle, f64::total_cmp).1
        };
        let (mut starts, mut pulls) = (vec![0], Vec::with_capacity(2 * graph.edges().len()));
        for vertex in 0..graph.vertices() {
            pulls.extend(
                graph
                    .weights_at(vertex)
                    .map(|(other, weight)| (other as u32, (2.0 * weight / unit) as f32)),
            );
            starts.push(pulls.len());
        }
        Self {
            graph,
            starts,
            pulls,
            tolerances: std::array::from_fn(|at| -((at as f32 + 0.5) / 256.0).ln()),
        }
    }

    /// About how many nanoseconds a sweep takes.
    pub fn sweep_work(&self) -> u64 {
        (5 * self.graph.vertices() + self.pulls.len() / 3) as u64
    }

    /// A cut from a random start and this many sweeps.
    pub fn run(&self, sweeps: u32, random: &mut Random) -> Vec<bool> {
        let count = self.graph.vertices();
        let pulls = |vertex: usize| &self.pulls[self.starts[vertex]..self.starts[vertex + 1]];
        let mut spins: Vec<f32> = (0..count)
            .map(|_| if random.random() { 1.0 } else { -1.0 })
            .collect();
        // Moving a vertex gains its spin times its field.
        let mut fields: Vec<f32> = (0..count)
            .map(|vertex| {
                pulls(vertex)
                    .iter()
                    .map(|&(other, pull)| pull * spins[other as usize] / 2.0)
                    .sum()
            })
            .collect();
        let mut draws = vec![0; count];
        for sweep in 0..sweeps {
            let temperature = (TEMPERATURES.0
                + (TEMPERATURES.1 - TEMPERATURES.0) * f64::from(sweep + 1) / f64::from(sweeps))
                as f32
                / 2.0;
            random.fill_bytes(&mut draws);
            for (vertex, &draw) in draws.iter().enumerate() {
                let spin = spins[vertex];
                if spin * fields[vertex] > -temperature * self.tolerances[usize::from(draw)] {
                    spins[vertex] = -spin;
                    pulls(vertex)
                        .iter()
                        .for_each(|&(other, pull)| fields[other as usize] -= pull * spin);
                }
            }
        }
        let mut sides: Vec<bool> = spins.iter().map(|&spin| spin > 0.0).collect();
        descend(self.graph, &mut sides);
        sides
    }
}
