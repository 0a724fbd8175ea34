//! The network inside a model, found as in Bixby and Fourer, "Finding embedded network rows in
//! linear programs", and Achterberg and Raack, "The MCF-separator: detecting and exploiting
//! multi-commodity flow structures in MIPs".
//!
//! A *node* is a row in which all flow columns have coefficients of one size. It is scaled so that
//! each column enters at most one node and leaves at most one. Nothing has to be exact here, since
//! the network only says which rows to add up.

use std::{cmp::Reverse, collections::BinaryHeap};

use billhook_shared::{Domain, matrix::RowView};

use crate::{linear::Linear, union_find::UnionFind};

pub(super) struct Node {
    pub row: usize,
    /// The row times this reads `inflow - outflow`.
    pub weight: f64,
    /// Nodes that arcs connect have the same.
    pub commodity: usize,
}

/// An end that is `None` lies outside the network.
#[derive(Clone, Copy)]
pub(super) struct Arc {
    pub column: usize,
    pub tail: Option<usize>,
    pub head: Option<usize>,
}

#[derive(Default)]
pub(super) struct Network {
    pub nodes: Vec<Node>,
    pub arcs: Vec<Arc>,
    /// For each column.
    pub arc_of: Vec<Option<usize>>,
}

/// A node with a single arc in one direction, and no demand, has at most this many in all.
const LONGEST_FAN: usize = 12;

/// The size of the flows' coefficients, if the row can be a node.
fn flow_scale(row: RowView, is_flow: &[bool]) -> Option<f64> {
    let mut flows = row.terms().filter(|term| is_flow[term.0]);
    let scale = flows.next()?.1.abs();
    // An inequality with other columns is a capacity.
    let is_node = row.lower == row.upper || row.terms().all(|term| is_flow[term.0]);
    // So is a long sum of flows that equals a single one.
    let positive = row
        .coefficients
        .iter()
        .filter(|&&value| value > 0.0)
        .count();
    let is_total = row.columns.len() > LONGEST_FAN
        && positive.min(row.columns.len() - positive) == 1
        && (row.lower == 0.0 || row.upper == 0.0);
    (is_node && !is_total && scale > 0.0 && flows.all(|term| term.1.abs() == scale))
        .then_some(scale)
}

impl Network {
    pub fn new(model: &Linear, global: &Domain) -> Self {
        let is_flow = |j: usize| {
            let is_binary = model.columns.integer[j] && model.columns.upper[j] <= 1.0;
            !is_binary && global.lower()[j] >= 0.0
        };
        let is_flow: Vec<bool> = (0..model.width()).map(is_flow).collect();
        let rows = model.rows();
        let mut scales: Vec<_> = rows.iter().map(|row| flow_scale(row, &is_flow)).collect();
        let mut network = Self {
            arc_of: vec![None; model.width()],
            ..Self::default()
        };
        // Equations and short rows come first, since a capacity may look like a node.
        let rank = |row: usize| {
            Reverse((
                rows.get(row).lower < rows.get(row).upper,
                rows.get(row).columns.len(),
                row,
            ))
        };
        let mut seeds: Vec<usize> = (0..rows.len())
            .filter(|&row| scales[row].is_some())
            .collect();
        seeds.sort_by_key(|&row| Reverse(rank(row)));
        for seed in seeds {
            // Going by neighbours, each row finds its sign already decided.
            let mut neighbours = BinaryHeap::from([rank(seed)]);
            while let Some(Reverse((_, _, row))) = neighbours.pop() {
                let first_new = network.arcs.len();
                if let Some(scale) = scales[row].take() {
                    network.add_node(row, rows.get(row), scale, &is_flow);
                }
                for arc in &network.arcs[first_new..] {
                    let others = model.column(arc.column).iter().map(|entry| entry.row.get());
                    neighbours.extend(others.filter(|&row| scales[row].is_some()).map(rank));
                }
            }
        }
        network.name_commodities();
        network
    }

    /// Adds the row with the sign that fits the nodes so far, if either does.
    fn add_node(&mut self, index: usize, row: RowView, scale: f64, is_flow: &[bool]) {
        let flows = || row.terms().filter(|term| is_flow[term.0]);
        let fits = |sign: &f64| {
            flows().all(|(column, value)| {
                let arc = self.arc_of[column].map(|arc| self.arcs[arc]);
                arc.is_none_or(|arc| {
                    if sign * value > 0.0 {
                        arc.head
                    } else {
                        arc.tail
                    }
                    .is_none()
                })
            })
        };
        let Some(sign) = [1.0, -1.0].into_iter().find(fits) else {
            return;
        };
        let node = self.nodes.len();
        for (column, value) in flows() {
            let arc = *self.arc_of[column].get_or_insert(self.arcs.len());
            if arc == self.arcs.len() {
                self.arcs.push(Arc {
                    column,
                    tail: None,
                    head: None,
                });
            }
            let ends = &mut self.arcs[arc];
            *(if sign * value > 0.0 {
                &mut ends.head
            } else {
                &mut ends.tail
            }) = Some(node);
        }
        self.nodes.push(Node {
            row: index,
            weight: sign / scale,
            commodity: 0,
        });
    }

    fn name_commodities(&mut self) {
        let mut sets = UnionFind::new(self.nodes.len());
        for arc in &self.arcs {
            if let (Some(tail), Some(head)) = (arc.tail, arc.head) {
                sets.join(tail as u32, head as u32);
            }
        }
        for (index, node) in (0..).zip(&mut self.nodes) {
            node.commodity = sets.find(index) as usize;
        }
    }
}
