//! Orders of elimination that keep the frontier narrow.
//!
//! The method is that of Sloan, "An algorithm for profile and wavefront reduction of sparse
//! matrices": each step takes the vertex that widens the frontier least, and lags furthest behind
//! on the graph's longest axis. As in Kumfert and Pothen, "Two improved algorithms for envelope and
//! wavefront reduction", the positions on that axis are smoothed towards the Fiedler vector.
//!
//! One vertex, the *anchor*, has its side fixed by symmetry, and so takes no part.

use billhook_shared::Random;
use rand::Rng;

use super::table::LEAST_SLOTS;
use crate::maxcut::graph::Graph;

/// A try is given up when its frontier has more vertices. Another may yet do much better.
const WIDEST_TRIED: usize = 44;

/// The most sweeps that smooth the positions.
const SMOOTHING: u32 = 40;

#[derive(Clone, Debug)]
pub(super) struct Order {
    /// All but the anchor.
    pub vertices: Vec<u32>,
    /// The most vertices in the table at one time.
    pub width: usize,
    /// The entries of all the tables together.
    pub entries: f64,
}

/// The vertex of the highest degree. For a QUBO that is usually the one that holds the linear terms.
pub(super) fn anchor(graph: &Graph) -> u32 {
    let degree = |&vertex: &u32| graph.around(vertex).len();
    (0..graph.vertices() as u32).max_by_key(degree).unwrap_or(0)
}

/// About how many nanoseconds one try takes.
pub(super) fn work_of_try(graph: &Graph) -> u64 {
    150 * graph.edges().len() as u64 + 100 * graph.vertices() as u64
}

/// The vertices of `start`'s component without the anchor, by their `distances` from it.
fn breadth_first(graph: &Graph, anchor: u32, start: u32, distances: &mut [f32]) -> Vec<u32> {
    let mut reached = vec![start];
    distances[start as usize] = 0.0;
    let mut next = 0;
    while let Some(&vertex) = reached.get(next) {
        next += 1;
        for neighbour in graph.around(vertex) {
            if neighbour.vertex != anchor && distances[neighbour.vertex as usize].is_nan() {
                distances[neighbour.vertex as usize] = distances[vertex as usize] + 1.0;
                reached.push(neighbour.vertex);
            }
        }
    }
    reached
}

/// Each vertex's position between two that are far apart, in edges. Components follow one another.
/// `None` if most vertices lie in layers that are far too wide.
fn positions(graph: &Graph, anchor: u32, random: &mut Random) -> Option<Vec<f32>> {
    let count = graph.vertices();
    let [mut from_any, mut from_first, mut from_last] = [(); 3].map(|()| vec![f32::NAN; count]);
    let mut positions = vec![0.0; count];
    let mut offset = 0.0;
    let seed = random.random_range(0..count as u32);
    for start in (seed..count as u32).chain(0..seed) {
        if start == anchor || !from_any[start as usize].is_nan() {
            continue;
        }
        let first = *breadth_first(graph, anchor, start, &mut from_any).last()?;
        let last = *breadth_first(graph, anchor, first, &mut from_first).last()?;
        let members = breadth_first(graph, anchor, last, &mut from_last);
        let length = from_first[last as usize] + 1.0;
        if members.len() as f32 > length * WIDEST_TRIED as f32 {
            return None;
        }
        for vertex in members.into_iter().map(|vertex| vertex as usize) {
            positions[vertex] = offset + (length + from_first[vertex] - from_last[vertex]) / 2.0;
        }
        offset += 2.0 * length;
    }
    let mut smoothed = positions.clone();
    for _ in 0..random.random_range(0..=SMOOTHING) {
        for vertex in 0..count {
            let neighbours = graph.around(vertex as u32).iter();
            let (mut sum, mut terms) = (positions[vertex], 1.0);
            for neighbour in neighbours.filter(|next| next.vertex != anchor) {
                sum += positions[neighbour.vertex as usize];
                terms += 1.0;
            }
            smoothed[vertex] = sum / terms;
        }
        std::mem::swap(&mut positions, &mut smoothed);
    }
    Some(positions)
}

/// An elimination under way.
struct Sweep<'a> {
    graph: &'a Graph,
    frontier: Vec<u32>,
    /// Whether each vertex is the anchor, in the frontier, or eliminated.
    is_reached: Vec<bool>,
    /// For each vertex, its neighbours that are not reached.
    unreached: Vec<u32>,
}

impl Sweep<'_> {
    /// Marks `vertex` as reached, and says whether that is news.
    fn reach(&mut self, vertex: u32) -> bool {
        let is_new = !std::mem::replace(&mut self.is_reached[vertex as usize], true);
        if is_new {
            for neighbour in self.graph.around(vertex) {
                self.unreached[neighbour.vertex as usize] -= 1;
            }
        }
        is_new
    }
}

/// One randomised try.
pub(super) fn try_once(graph: &Graph, random: &mut Random) -> Option<Order> {
    let count = graph.vertices();
    if graph.edges().len() > WIDEST_TRIED * count {
        return None;
    }
    let anchor = anchor(graph);
    let positions = positions(graph, anchor, random)?;
    // How many vertices in the frontier are worth one edge along the axis.
    let pull = random.random_range(-3.0_f32..2.0).exp2();
    let mut starts: Vec<u32> = (0..count as u32).collect();
    starts.sort_by(|&a, &b| positions[a as usize].total_cmp(&positions[b as usize]));

    let degree = |vertex: u32| graph.around(vertex).len() as u32;
    let mut sweep = Sweep {
        graph,
        frontier: Vec::new(),
        is_reached: vec![false; count],
        unreached: (0..count as u32).map(degree).collect(),
    };
    sweep.reach(anchor);
    let mut order = Order {
        vertices: Vec::with_capacity(count),
        width: LEAST_SLOTS,
        entries: 0.0,
    };
    for start in starts {
        if sweep.reach(start) {
            sweep.frontier.push(start);
        }
        while !sweep.frontier.is_empty() {
            let score = |place: usize| match sweep.frontier[place] as usize {
                // Such a vertex only narrows the frontier.
                vertex if sweep.unreached[vertex] == 0 => f32::NEG_INFINITY,
                vertex => sweep.unreached[vertex] as f32 + pull * positions[vertex],
            };
            let before = sweep.frontier.len();
            let best = (0..before).min_by(|&a, &b| score(a).total_cmp(&score(b)))?;
            let vertex = sweep.frontier.swap_remove(best);
            for neighbour in graph.around(vertex) {
                if sweep.reach(neighbour.vertex) {
                    sweep.frontier.push(neighbour.vertex);
                }
            }
            let slots = before.max(sweep.frontier.len()).max(LEAST_SLOTS);
            if slots > WIDEST_TRIED {
                return None;
            }
            order.vertices.push(vertex);
            order.width = order.width.max(slots);
            order.entries += (1_u64 << slots) as f64;
        }
    }
    Some(order)
}
