//! The form of the point that the cycle separators work on.

use billhook_shared::{Point, Random};

use crate::maxcut::{graph::Graph, heuristics::by_sureness, parity::Ties};

/// The point, mirrored about the cut that a spanning forest of its surest edges gives.
pub(super) struct Mirrored<'a> {
    pub graph: &'a Graph,
    /// Whether that cut has each edge, and how far the point is from it there.
    pub is_cut: Vec<bool>,
    pub values: Vec<f32>,
    pub forest: Vec<u32>,
    pub min_violation: f32,
}

impl<'a> Mirrored<'a> {
    pub fn new(graph: &'a Graph, point: &Point, random: &mut Random) -> Self {
        let mut ties = Ties::new(graph.vertices());
        let (mut is_cut, mut forest) = (vec![false; point.values.len()], Vec::new());
        for edge in by_sureness(point.values, point.min_violation / 10.0, random) {
            let ((u, v, _), rounded) = (
                graph.edges()[edge as usize],
                point.values[edge as usize] > 0.5,
            );
            let known = ties.tie(u, v, rounded);
            is_cut[edge as usize] = known.unwrap_or(rounded);
            forest.extend(known.is_none().then_some(edge));
        }
        let values = point
            .values
            .iter()
            .zip(&is_cut)
            .map(|(value, &is_cut)| (value - f64::from(is_cut)).abs().min(1.0) as f32);
        Self {
            graph,
            values: values.collect(),
            is_cut,
            forest,
            min_violation: point.min_violation as f32,
        }
    }

    /// What an edge adds to a cycle's length, inside `F` or outside.
    #[inline]
    pub fn length(&self, edge: u32, is_odd: bool) -> f32 {
        let value = self.values[edge as usize];
        if is_odd { 1.0 - value } else { value }
    }
}
