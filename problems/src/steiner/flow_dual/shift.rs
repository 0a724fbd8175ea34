//! Multipliers that are fixed in advance: on each terminal alone, and on all vertices but the root.
//!
//! A group Steiner problem has one huge constant on the edges of each terminal. These multipliers
//! take it away, or it would take the digits of all other costs.

use crate::steiner::{
    ascent::Ascent,
    graph::{Cost, Graph, arc_in, arc_out},
};

/// The root's arcs keep the cost of the rest of a tree, divided by this.
const ROOT_COST_DIVISOR: Cost = 4;

pub struct Shift {
    /// The cost of each arc after them.
    pub costs: Vec<Cost>,
    /// The multiplier for each vertex. The root's is that of the set of all others.
    pub paid: Vec<Cost>,
}

impl Shift {
    pub fn new(graph: &Graph, root: u32) -> Self {
        let mut costs: Vec<Cost> = graph.costs.iter().flat_map(|&cost| [cost; 2]).collect();
        let mut paid = vec![0; graph.vertices()];
        // The relaxation enters a terminal just once, so this loses nothing.
        for &terminal in graph.terminals.iter().filter(|&&terminal| terminal != root) {
            let entering = graph
                .around(terminal)
                .iter()
                .map(|&tail| arc_in(terminal, tail));
            let least = entering.clone().map(|arc| costs[arc]).min().unwrap_or(0);
            entering.for_each(|arc| costs[arc] -= least);
            paid[terminal as usize] = least;
        }
        // It may leave the root more than once, so those arcs must stay dear enough to deter it.
        let leaving = graph.around(root).iter().map(|&head| arc_out(root, head));
        let least = leaving.clone().map(|arc| costs[arc]).min().unwrap_or(0);
        let rest = Ascent::on_arcs(graph, root, &costs).value - least;
        paid[root as usize] = (least - rest / ROOT_COST_DIVISOR).clamp(0, least);
        leaving.for_each(|arc| costs[arc] -= paid[root as usize]);
        Self { costs, paid }
    }
}
