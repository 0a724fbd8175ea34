//! Zero-half cuts, after Caprara and Fischetti, "{0, 1/2}-Chvátal-Gomory cuts".
//!
//! Half the sum of some whole rows rounds to a violated cut if its limit is odd, and the rows'
//! slacks and the distances from their bounds of the columns with an odd sum come to less than one.
//!
//! A row that pays for all but two of its odd columns is an edge between those, and the best sums
//! of such rows are the shortest odd cycles. [Elimination](super::congruences) then finds sums in
//! which more columns cancel.

use std::{cmp::Reverse, collections::BinaryHeap};

use billhook_search::plugin::{Plugin, Separator, Setup};
use billhook_shared::{Context, parameter::Parameter};
use rustc_hash::FxHashSet;

use super::{
    congruences::{MOST_LOSS, System},
    is_large_set_problem, on_rounds,
    round::Round,
};
use crate::shared_data::Shared;

pub(crate) const PLUGIN: Plugin<dyn Separator, Shared> = Plugin {
    enabled: Parameter::switch(
        "separating.zero_half.enabled",
        true,
        "Cuts from half the sum of some rows with whole coefficients.",
    ),
    parameters: &[],
    create,
};

/// The work for each nonzero, in the search for cycles and in the elimination.
const CYCLE_EFFORT: usize = 20;
const ELIMINATION_EFFORT: usize = 6;

/// Lengths are whole numbers, of which this many make a loss of 1.
const UNIT: f64 = 1e6;

/// Each edge is this much longer than its loss, so that cycles have few rows.
const EDGE_LENGTH: u32 = 1000;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Separator>> {
    if is_large_set_problem(setup.problem) {
        return None;
    }
    on_rounds(setup, &["zero-half"], separate)
}

fn separate(round: &mut Round, _context: &Context) {
    let system = System::new(round, 2, MOST_LOSS);
    let mut graph = ParityGraph::new(&system, round);
    let mut emitted = FxHashSet::default();
    let most_work = round.work + round.allowance(CYCLE_EFFORT);
    for start in round.rotation(graph.edges.len()) {
        if round.work > most_work {
            break;
        } else if let Some(rows) = graph.shortest_odd_cycle(start as u32, &mut round.work)
            && emitted.insert(rows.clone())
        {
            system.emit(&rows, 1, round);
        }
    }
    system.eliminate(round, round.work + round.allowance(ELIMINATION_EFFORT));
}

#[derive(Clone, Copy)]
struct Edge {
    to: u32,
    row: u32,
    is_odd: bool,
    length: u32,
}

/// How a state was reached. A state is twice a vertex, plus the parity of the path to it.
#[derive(Clone, Copy)]
struct Label {
    length: u32,
    previous: u32,
    row: u32,
}

/// A vertex for each column that is off its bounds, and a last one for rows with a single such.
struct ParityGraph {
    edges: Vec<Vec<Edge>>,
    /// For each state; `None` between searches.
    labels: Vec<Option<Label>>,
}

impl ParityGraph {
    fn new(system: &System, round: &Round) -> Self {
        let ground = system.distances.len() as u32;
        let mut edges = vec![Vec::new(); system.distances.len() + 1];
        for congruence in &system.congruences {
            let row = congruence.rows[0].0;
            let ends = congruence
                .columns
                .iter()
                .map(|entry| entry.0)
                .chain([ground]);
            // The columns are by falling distance, so the first are those most worth cancelling.
            let ends: Vec<u32> = ends.take(3).collect();
            for (second, &v) in ends.iter().enumerate() {
                for &u in &ends[..second] {
                    let others = congruence
                        .columns
                        .iter()
                        .filter(|entry| ![u, v].contains(&entry.0));
                    let loss: f64 = others.map(|entry| system.distances[entry.0 as usize]).sum();
                    let loss = loss + round.equations[row as usize].slack;
                    for (from, to) in [(u, v), (v, u)].into_iter().filter(|_| loss < MOST_LOSS) {
                        edges[from as usize].push(Edge {
                            to,
                            row,
                            is_odd: congruence.limit == 1,
                            length: (loss * UNIT) as u32 + EDGE_LENGTH,
                        });
                    }
                }
            }
        }
        Self {
            labels: vec![None; 2 * edges.len()],
            edges,
        }
    }

    /// The rows of the shortest closed walk through `start` with an odd limit, if it is violated.
    /// Dijkstra's search only has to go half way round, to a vertex that both parities reach.
    fn shortest_odd_cycle(&mut self, start: u32, work: &mut usize) -> Option<Vec<(u32, u8)>> {
        let origin = 2 * start;
        let mut reached = vec![origin];
        self.labels[origin as usize] = Some(Label {
            length: 0,
            previous: origin,
            row: 0,
        });
        let mut heap = BinaryHeap::from([Reverse((0, origin))]);
        let (mut shortest, mut middle) = ((MOST_LOSS * UNIT) as u32, None);
        while let Some(Reverse((length, state))) = heap.pop().filter(|next| 2 * next.0.0 < shortest)
        {
            if self.labels[state as usize].is_some_and(|label| label.length < length) {
                continue;
            }
            let edges = &self.edges[state as usize / 2];
            *work += 2 + edges.len() / 3;
            for edge in edges {
                let next = 2 * edge.to + ((state & 1) ^ u32::from(edge.is_odd));
                let length = length + edge.length;
                let label = &mut self.labels[next as usize];
                if length >= label.map_or(shortest, |label| label.length) {
                    continue;
                }
                reached.extend(label.is_none().then_some(next));
                *label = Some(Label {
                    length,
                    previous: state,
                    row: edge.row,
                });
                heap.push(Reverse((length, next)));
                if let Some(twin) = self.labels[next as usize ^ 1]
                    && length + twin.length < shortest
                {
                    shortest = length + twin.length;
                    middle = Some(next);
                }
            }
        }
        let mut rows = Vec::new();
        for mut state in middle.into_iter().flat_map(|middle| [middle, middle ^ 1]) {
            while let Some(label) = self.labels[state as usize].filter(|_| state != origin) {
                rows.push(label.row);
                state = label.previous;
            }
        }
        for state in reached {
            self.labels[state as usize] = None;
        }
        // A row that is walked twice cancels.
        rows.sort_unstable();
        let odd = rows
            .chunk_by(|a, b| a == b)
            .filter(|run| run.len() % 2 == 1);
        middle.map(|_| odd.map(|run| (run[0], 1)).collect())
    }
}
