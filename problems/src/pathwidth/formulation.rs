//! IPVSP, the paper's integer program (its section 2).
//!
//! `x(u, p)` puts vertex u at position p. `y(e, p, q)` puts the ends of edge e at p and q, and one
//! column stands for both sides of the paper's equation (7). `z(p, c)` says that the vertex at p
//! has a neighbour after position c, and the last column is the width. In row (8), q runs over the
//! positions after c, and the factor n - 1 is lowered to the most neighbours that can lie there.
//!
//! One family of cuts strengthens (8): with one neighbour chosen for each vertex, at most one of
//! the chosen edges starts at position p, so their `y` beyond c add up to no more than `z(p, c)`.

use std::sync::Arc;

use billhook_shared::{Columns, Context, Cut, Domain, Formulation, Point, Row, Tuning};

use super::model::{Layout, solution, width};
use crate::graph::SimpleGraph;

/// The most coefficients in row (8), which has about m n³ / 3. Beyond it not even the root is
/// solved.
const MAX_ENTRIES: usize = 30_000_000;

/// One of the two ends of an edge.
#[derive(Clone, Copy)]
struct EdgeEnd {
    edge: usize,
    is_second: bool,
}

pub(super) struct PositionFormulation {
    layout: Arc<Layout>,
    /// The number of vertices, and so of positions.
    count: usize,
    /// For each vertex, its own ends of its edges.
    edges_at: Vec<Vec<EdgeEnd>>,
    edge_count: usize,
}

impl PositionFormulation {
    /// Whether the program for `graph` is small enough to try.
    pub fn fits(graph: &SimpleGraph) -> bool {
        graph.vertices().pow(3).saturating_mul(graph.edge_count()) / 3 <= MAX_ENTRIES
    }

    pub fn new(layout: Arc<Layout>) -> Self {
        let count = layout.graph.vertices();
        let mut edges_at = vec![Vec::new(); count];
        for (edge, (u, v)) in layout.graph.edges().enumerate() {
            edges_at[u as usize].push(EdgeEnd {
                edge,
                is_second: false,
            });
            edges_at[v as usize].push(EdgeEnd {
                edge,
                is_second: true,
            });
        }
        Self {
            count,
            edges_at,
            edge_count: layout.graph.edge_count(),
            layout,
        }
    }

    /// The columns are all `x`, then all `y`, then all `z`, and last the width.
    fn x(&self, vertex: usize, position: usize) -> u32 {
        (position * self.count + vertex) as u32
    }

    /// The column that puts this end of the edge at `own`, and the other end at `other`.
    fn y(&self, end: EdgeEnd, own: usize, other: usize) -> u32 {
        debug_assert_ne!(own, other);
        let (p, q) = if end.is_second {
            (other, own)
        } else {
            (own, other)
        };
        let first = self.count * self.count;
        // There is no column for q = p.
        let offset = (end.edge * self.count + p) * (self.count - 1) + q - usize::from(q > p);
        (first + offset) as u32
    }

    /// The column that says whether the vertex at `position` has a neighbour after `cut`.
    fn z(&self, position: usize, cut: usize) -> u32 {
        debug_assert!(position <= cut);
        let first = self.count * (self.count + self.edge_count * (self.count - 1));
        (first + cut * (cut + 1) / 2 + position) as u32
    }

    fn width_column(&self) -> u32 {
        self.z(0, self.count - 1)
    }

    /// Each position with each cut at or after it.
    fn positions_and_cuts(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.count - 1).flat_map(|cut| (0..=cut).map(move |position| (position, cut)))
    }

    /// The columns that put this end of an edge at `position`, and the other end after `cut`.
    fn crossing(&self, end: EdgeEnd, position: usize, cut: usize) -> impl Iterator<Item = u32> {
        (cut + 1..self.count).map(move |later| self.y(end, position, later))
    }

    /// Adds the rows that make `x` a permutation, and `y` the products of `x`.
    fn add_assignment_rows(&self, rows: &mut Vec<Row>) {
        let all = || 0..self.count;
        for index in all() {
            // The vertex `index` has one position, and the position `index` has one vertex.
            let positions = all().map(|position| (self.x(index, position), 1.0));
            rows.push(Row::new(positions, 1.0, 1.0));
            let vertices = all().map(|vertex| (self.x(vertex, index), 1.0));
            rows.push(Row::new(vertices, 1.0, 1.0));
            // Where the vertex is, each of its edges has the other end somewhere else.
            for &end in &self.edges_at[index] {
                for own in all() {
                    let others = all().filter(|&other| other != own);
                    let products = others.map(|other| (self.y(end, own, other), 1.0));
                    let terms = products.chain([(self.x(index, own), -1.0)]);
                    rows.push(Row::new(terms, 0.0, 0.0));
                }
            }
        }
    }

    /// Adds both sides of row (8): `z(p, c)` is 1 just if some edge leads from p to beyond c.
    fn add_crossing_rows(&self, rows: &mut Vec<Row>) {
        let most_neighbours = self.edges_at.iter().map(Vec::len).max().unwrap_or(0);
        for (position, cut) in self.positions_and_cuts() {
            let crossing_less_z = |factor: f64| {
                let ends = self.edges_at.iter().flatten();
                ends.flat_map(move |&end| self.crossing(end, position, cut))
                    .map(|column| (column, 1.0))
                    .chain([(self.z(position, cut), -factor)])
            };
            let most = most_neighbours.min(self.count - 1 - cut) as f64;
            rows.push(Row::new(crossing_less_z(1.0), 0.0, f64::INFINITY));
            rows.push(Row::new(crossing_less_z(most), f64::NEG_INFINITY, 0.0));
        }
    }

    /// The vertices by their mean position.
    fn rounded(&self, values: &[f64]) -> Vec<u32> {
        let mean = |vertex: u32| {
            (0..self.count)
                .map(|p| p as f64 * values[self.x(vertex as usize, p) as usize])
                .sum::<f64>()
        };
        let mut order: Vec<u32> = (0..self.count as u32).collect();
        order.sort_by(|&u, &v| mean(u).total_cmp(&mean(v)));
        order
    }
}

impl Formulation for PositionFormulation {
    fn columns(&self) -> Columns {
        let last = self.width_column() as usize;
        let mut columns = Columns::binary(vec![0.0; last + 1]);
        // Integer positions make the products integer.
        columns.integer[self.count * self.count..self.z(0, 0) as usize].fill(false);
        columns.costs[last] = 1.0;
        columns.lower[last] = self.layout.floor as f64;
        columns.upper[last] = self.count.max(self.layout.floor) as f64;
        columns
    }

    fn rows(&self) -> Vec<Row> {
        let mut rows = Vec::new();
        self.add_assignment_rows(&mut rows);
        self.add_crossing_rows(&mut rows);
        // No cut is larger than the width.
        for cut in 0..self.count - 1 {
            let open = (0..=cut).map(|position| (self.z(position, cut), 1.0));
            let terms = open.chain([(self.width_column(), -1.0)]);
            rows.push(Row::new(terms, f64::NEG_INFINITY, 0.0));
        }
        rows
    }

    fn families(&self) -> &'static [&'static str] {
        &["chosen neighbours"]
    }

    fn tuning(&self) -> Tuning {
        let mut tuning = Tuning::default();
        // The LP is large and its bound weak, so rounds and strong branching cost more than they
        // gain.
        tuning.root_rounds = 3;
        tuning.node_rounds = 1;
        tuning.strong_candidates = 1;
        tuning.cuts_per_round = 50;
        tuning
    }

    /// Once the last positions are filled, a vertex cannot come just before them if that cut would
    /// be too large.
    fn propagate(&mut self, domain: &mut Domain, _since: usize, context: &Context) -> bool {
        let graph = &self.layout.graph;
        let mut is_placed = vec![false; self.count];
        let mut has_placed_neighbour = vec![false; self.count];
        for position in (0..self.count).rev() {
            let column = |vertex: usize| self.x(vertex, position) as usize;
            for vertex in 0..self.count {
                let is_open = |&other: &usize| {
                    !is_placed[other]
                        && other != vertex
                        && (has_placed_neighbour[other] || graph.has_edge(vertex, other))
                };
                let is_out = is_placed[vertex]
                    || context.prunes((0..self.count).filter(is_open).count() as f64);
                if is_out && !domain.fix(column(vertex), 0.0) {
                    return false;
                }
            }
            let possible: Vec<usize> = (0..self.count)
                .filter(|&vertex| domain.upper()[column(vertex)] > 0.0)
                .collect();
            let fixed = possible
                .iter()
                .find(|&&vertex| possible.len() == 1 || domain.lower()[column(vertex)] > 0.0);
            let Some(&vertex) = fixed else {
                return !possible.is_empty();
            };
            if !possible
                .iter()
                .all(|&other| domain.fix(column(other), f64::from(other == vertex)))
            {
                return false;
            }
            is_placed[vertex] = true;
            for other in graph.neighbours(vertex) {
                has_placed_neighbour[other] = true;
            }
        }
        true
    }

    fn separate(&mut self, point: &Point, cuts: &mut Vec<Cut>, context: &Context) {
        for (position, cut) in self.positions_and_cuts() {
            let flow = |end: EdgeEnd| {
                self.crossing(end, position, cut)
                    .map(|y| point.values[y as usize])
                    .sum::<f64>()
            };
            // For each vertex, the edge that crosses the most.
            let mut chosen = Vec::new();
            let mut activity = 0.0;
            for ends in &self.edges_at {
                let flows = ends.iter().map(|&end| (flow(end), end));
                if let Some((flow, end)) = flows.max_by(|(a, _), (b, _)| a.total_cmp(b))
                    && flow > 0.0
                {
                    chosen.push(end);
                    activity += flow;
                }
            }
            let z = self.z(position, cut);
            if activity > point.values[z as usize] + point.min_violation {
                let terms = chosen
                    .iter()
                    .flat_map(|&end| self.crossing(end, position, cut))
                    .map(|y| (y, 1.0));
                cuts.push(Cut::at_most(0, terms.chain([(z, -1.0)]), 0.0));
            }
        }
        context.charge((self.edge_count * self.count.pow(3)) as u64);
    }

    fn heuristics(&mut self, point: &Point, context: &Context) {
        let submitted = context.submit(solution(&self.rounded(point.values)));
        debug_assert!(submitted.is_ok());
    }

    fn solution(&self, point: &[f64]) -> Option<Vec<f64>> {
        let order = self.rounded(point);
        (width(&self.layout.graph, &order) as f64 <= point[self.width_column() as usize].round())
            .then(|| solution(&order))
    }

    fn point(&self, solution: &[f64]) -> Option<Vec<f64>> {
        let mut point = vec![0.0; self.width_column() as usize + 1];
        let mut positions = vec![0; self.count];
        for (position, &vertex) in solution.iter().enumerate() {
            positions[vertex as usize] = position;
            point[self.x(vertex as usize, position) as usize] = 1.0;
        }
        for (edge, (u, v)) in self.layout.graph.edges().enumerate() {
            let p = positions[u as usize];
            let q = positions[v as usize];
            point[self.y(
                EdgeEnd {
                    edge,
                    is_second: false,
                },
                p,
                q,
            ) as usize] = 1.0;
            for cut in p.min(q)..p.max(q) {
                point[self.z(p.min(q), cut) as usize] = 1.0;
            }
        }
        point[self.width_column() as usize] =
            billhook_shared::Model::evaluate(&*self.layout, solution).ok()?;
        Some(point)
    }

    /// Fills the positions from the last one back, where a cut is known as soon as its side is.
    fn candidates(&mut self, point: &Point) -> Vec<u32> {
        let best = |position: usize| {
            let open = (0..self.count)
                .map(|vertex| self.x(vertex, position))
                .filter(|&x| !point.domain.is_fixed(x as usize));
            open.max_by(|&a, &b| point.values[a as usize].total_cmp(&point.values[b as usize]))
        };
        (0..self.count).rev().find_map(best).into_iter().collect()
    }
}
