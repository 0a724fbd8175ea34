//! A separator looks at the relaxation's solution, and answers with cuts.

use billhook_shared::{Context, Cut, Domain, Point, Tableau};

/// What the separators of one round are given.
pub struct SeparationRequest<'a> {
    /// The point to cut off.
    pub point: &'a Point<'a>,
    /// The basis behind it, if it comes from simplex.
    pub tableau: Option<&'a dyn Tableau>,
    /// The bounds that hold in the whole tree. A cut may rest on these, and not on the node's.
    pub global: &'a Domain,
    /// No other round of this search has this number, so separators can share work within one.
    pub serial: u64,
}

/// Finds cuts that hold in the whole tree, for every solution below the cutoff. A call is a success
/// if it finds any.
pub trait Separator {
    /// The names of its kinds of cut, which [`Cut::family`] indexes.
    fn families(&self) -> &'static [&'static str];

    /// Cuts for the root to start from, each with a multiplier, or zero if none is known.
    fn initial_cuts(&mut self, _domain: &Domain, _context: &Context) -> Vec<(Cut, f64)> {
        Vec::new()
    }

    /// Cuts that the point violates. The search chooses among them.
    fn separate(&mut self, request: &SeparationRequest, context: &Context) -> Vec<Cut>;
}
