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

pub(super) struct Positions {
    layout: Arc<Layout>,
    count: usize,
    /// For each vertex, its edges, each with whether the vertex is the second end.
    edges_at: Vec<Vec<(usize, bool)>>,
    edge_count: usize,
}

impl Positions {
    pub fn fits(graph: &SimpleGraph) -> bool {
        graph.vertices().pow(3).saturating_mul(graph.edge_count()) / 3 <= MAX_ENTRIES
    }

    pub fn new(layout: Arc<Layout>) -> Self {
        let count = layout.graph.vertices();
        let mut edges_at = vec![Vec::new(); count];
        for (edge, (u, v)) in layout.graph.edges().enumerate() {
            edges_at[u as usize].push((edge, false));
            edges_at[v as usize].push((edge, true));
        }
        Self {
            count,
            edges_at,
            edge_count: layout.graph.edge_count(),
            layout,
        }
    }

    fn x(&self, vertex: usize, position: usize) -> u32 {
        (position * self.count + vertex) as u32
    }

    /// The column that puts this end of the edge at `own`, and the other end at `other`.
    fn y(&self, (edge, is_second): (usize, bool), own: usize, other: usize) -> u32 {
        let (p, q) = if is_second {
            (other, own)
        } else {
            (own, other)
        };
        (self.count * self.count + (edge * self.count + p) * (self.count - 1) + q
            - usize::from(q > p)) as u32
    }

    fn z(&self, position: usize, cut: usize) -> u32 {
        (self.count * (self.count + self.edge_count * (self.count - 1))
            + cut * (cut + 1) / 2
            + position) as u32
    }

    fn width_column(&self) -> u32 {
        self.z(0, self.count - 1)
    }

    /// Each position with each cut at or after it.
    fn positions_and_cuts(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.count - 1).flat_map(|cut| (0..=cut).map(move |position| (position, cut)))
    }

    /// The columns that put this end of an edge at `position`, and the other end after `cut`.
    fn crossing(
        &self,
        end: (usize, bool),
        position: usize,
        cut: usize,
    ) -> impl Iterator<Item = u32> {
        (cut + 1..self.count).map(move |later| self.y(end, position, later))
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

impl Formulation for Positions {
    fn columns(&self) -> Columns {
        let last = self.width_column() as usize;
        let mut columns = Columns::binary(vec![0.0; last + 1]);
        // Whole positions make the products whole.
        columns.integer[self.count * self.count..self.z(0, 0) as usize].fill(false);
        (columns.costs[last], columns.lower[last]) = (1.0, self.layout.floor as f64);
        columns.upper[last] = self.count.max(self.layout.floor) as f64;
        columns
    }

    fn rows(&self) -> Vec<Row> {
        let all = || 0..self.count;
        let mut rows = Vec::new();
        for one in all() {
            rows.push(Row::new(
                all().map(|position| (self.x(one, position), 1.0)),
                1.0,
                1.0,
            ));
            rows.push(Row::new(
                all().map(|vertex| (self.x(vertex, one), 1.0)),
                1.0,
                1.0,
            ));
            for (&end, own) in self.edges_at[one]
                .iter()
                .flat_map(|end| all().map(move |own| (end, own)))
            {
                let products = all()
                    .filter(|&other| other != own)
                    .map(|other| (self.y(end, own, other), 1.0));
                rows.push(Row::new(
                    products.chain([(self.x(one, own), -1.0)]),
                    0.0,
                    0.0,
                ));
            }
        }
        let most_neighbours = self.edges_at.iter().map(Vec::len).max().unwrap_or(0);
        for (position, cut) in self.positions_and_cuts() {
            let ends = self.edges_at.iter().flatten();
            let sum = || {
                ends.clone()
                    .flat_map(|&end| self.crossing(end, position, cut))
                    .map(|column| (column, 1.0))
            };
            let most = most_neighbours.min(self.count - 1 - cut) as f64;
            rows.push(Row::new(
                sum().chain([(self.z(position, cut), -1.0)]),
                0.0,
                f64::INFINITY,
            ));
            rows.push(Row::new(
                sum().chain([(self.z(position, cut), -most)]),
                f64::NEG_INFINITY,
                0.0,
            ));
        }
        for cut in 0..self.count - 1 {
            let open = (0..=cut).map(|position| (self.z(position, cut), 1.0));
            rows.push(Row::new(
                open.chain([(self.width_column(), -1.0)]),
                f64::NEG_INFINITY,
                0.0,
            ));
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
        (
            tuning.root_rounds,
            tuning.node_rounds,
            tuning.strong_candidates,
            tuning.cuts_per_round,
        ) = (3, 1, 1, 50);
        tuning
    }

    /// Once the last positions are filled, a vertex cannot come just before them if that cut would
    /// be too large.
    fn propagate(&mut self, domain: &mut Domain, _since: usize, context: &Context) -> bool {
        let graph = &self.layout.graph;
        let (mut is_placed, mut is_near) = (vec![false; self.count], vec![false; self.count]);
        for position in (0..self.count).rev() {
            let column = |vertex: usize| self.x(vertex, position) as usize;
            for vertex in 0..self.count {
                let is_open = |&other: &usize| {
                    !is_placed[other]
                        && other != vertex
                        && (is_near[other] || graph.has_edge(vertex, other))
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
            graph
                .neighbours(vertex)
                .for_each(|other| is_near[other] = true);
        }
        true
    }

    fn separate(&mut self, point: &Point, cuts: &mut Vec<Cut>, context: &Context) {
        for (position, cut) in self.positions_and_cuts() {
            let flow = |end: (usize, bool)| {
                self.crossing(end, position, cut)
                    .map(|y| point.values[y as usize])
                    .sum::<f64>()
            };
            let best = |ends: &Vec<(usize, bool)>| {
                ends.iter()
                    .map(|&end| (flow(end), end))
                    .max_by(|a, b| a.0.total_cmp(&b.0))
            };
            let chosen: Vec<_> = self
                .edges_at
                .iter()
                .filter_map(best)
                .filter(|found| found.0 > 0.0)
                .collect();
            let z = self.z(position, cut);
            if chosen.iter().map(|found| found.0).sum::<f64>()
                > point.values[z as usize] + point.min_violation
            {
                let terms = chosen
                    .iter()
                    .flat_map(|found| self.crossing(found.1, position, cut))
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
            let (p, q) = (positions[u as usize], positions[v as usize]);
            point[self.y((edge, false), p, q) as usize] = 1.0;
            (p.min(q)..p.max(q)).for_each(|cut| point[self.z(p.min(q), cut) as usize] = 1.0);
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
