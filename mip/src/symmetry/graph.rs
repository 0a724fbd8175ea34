//! A model as a coloured graph, whose automorphisms are the symmetries of its formulation, after
//! Salvagnin, "A dominance procedure for integer programming".
//!
//! The vertices are the columns and then the rows, and each nonzero is an edge. Two things have the
//! same colour only if their numbers agree to the last bit, so no tolerance makes a false symmetry.

use std::hash::Hash;

use billhook_shared::matrix::RowView;
use rustc_hash::FxHashMap;

use crate::linear::Linear;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Edge {
    pub to: u32,
    pub colour: u32,
}

pub(super) struct Graph {
    /// The vertices below this are columns.
    pub width: usize,
    pub colours: Vec<u32>,
    /// Vertex `v` has the edges from `starts[v]` up to `starts[v + 1]`.
    starts: Vec<usize>,
    edges: Vec<Edge>,
}

/// All that tells one vertex from another, apart from its edges.
#[derive(PartialEq, Eq, Hash)]
enum Label {
    Column {
        cost: u64,
        bounds: [u64; 2],
        is_integer: bool,
    },
    Row {
        sides: [u64; 2],
    },
}

/// Numbers each distinct key in the order of its first appearance.
fn colour_of<K: Hash + Eq>(key: K, palette: &mut FxHashMap<K, u32>) -> u32 {
    let next = palette.len() as u32;
    *palette.entry(key).or_insert(next)
}

/// Adding zero turns -0 into 0.
fn bits(value: f64) -> u64 {
    (value + 0.0).to_bits()
}

/// The sign by which a row and its negative become the same, where its sides or its coefficients
/// can tell them apart.
fn orientation(row: RowView) -> f64 {
    let is_turned = if row.upper == -row.lower {
        row.coefficients.iter().map(|a| a.signum()).sum::<f64>() < 0.0
    } else {
        row.upper < -row.lower
    };
    if is_turned { -1.0 } else { 1.0 }
}

impl Graph {
    pub fn new(model: &Linear) -> Self {
        let width = model.width();
        let signs: Vec<f64> = model.rows().iter().map(orientation).collect();
        let mut labels = FxHashMap::default();
        let mut values = FxHashMap::default();
        let mut graph = Self {
            width,
            colours: Vec::with_capacity(width + signs.len()),
            starts: vec![0],
            edges: Vec::with_capacity(2 * model.nonzeros()),
        };
        let columns = &model.columns;
        for column in 0..width {
            let label = Label::Column {
                cost: bits(columns.costs[column]),
                bounds: [columns.lower[column], columns.upper[column]].map(bits),
                is_integer: columns.integer[column],
            };
            let edges = model.column(column).iter().map(|entry| Edge {
                to: (width + entry.row.get()) as u32,
                colour: colour_of(bits(signs[entry.row.get()] * entry.value), &mut values),
            });
            graph.push(colour_of(label, &mut labels), edges);
        }
        for (row, &sign) in model.rows().iter().zip(&signs) {
            let sides = if sign > 0.0 {
                [row.lower, row.upper]
            } else {
                [-row.upper, -row.lower]
            };
            let label = Label::Row {
                sides: sides.map(bits),
            };
            let edges = row.terms().map(|(column, value)| Edge {
                to: column as u32,
                colour: colour_of(bits(sign * value), &mut values),
            });
            graph.push(colour_of(label, &mut labels), edges);
        }
        graph
    }

    fn push(&mut self, colour: u32, edges: impl Iterator<Item = Edge>) {
        self.colours.push(colour);
        self.edges.extend(edges);
        self.starts.push(self.edges.len());
    }

    pub fn vertex_count(&self) -> usize {
        self.colours.len()
    }

    /// Its vertices, and both ends of each edge.
    pub fn size(&self) -> u64 {
        (self.colours.len() + self.edges.len()) as u64
    }

    #[inline]
    pub fn edges(&self, vertex: u32) -> &[Edge] {
        &self.edges[self.starts[vertex as usize]..self.starts[vertex as usize + 1]]
    }
}
