//! A node selector says in which order a lease's nodes are explored.

use billhook_shared::Context;

use super::{Child, Direction};

/// Which open node to take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NextNode {
    /// The one with the least bound.
    BestBound,
    /// The one with the least estimate.
    BestEstimate,
    /// The latest one left behind since a best one was taken.
    Latest,
}

/// The search takes an open node, and plunges from there: it goes on with a child for as long as
/// the selector likes, which reuses the LP as it stands. A selection is a success if it stays in
/// the present plunge's subtree.
pub trait NodeSelector {
    /// Where the next plunge begins. [`NextNode::Latest`] needs `has_latest`.
    fn select(&mut self, has_latest: bool) -> NextNode;

    /// Which of the down and the up child goes first.
    fn first_child(&self, children: &[Child; 2], context: &Context) -> Direction;

    /// Whether to go on with `child`, when the least bound of any open node is `best_bound`.
    fn continues_plunge(&self, child: &Child, best_bound: f64, context: &Context) -> bool;
}
