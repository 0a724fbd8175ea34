//! HiGHS's presolve, which is borrowed and therefore distrusted.
//!
//! It sees only scaled models whose numbers suit its absolute tolerances. Its verdicts of
//! infeasible and unbounded are ignored, so that the search has to prove them.

use billhook_lp::highs::{Highs, Presolved, Smaller};
use billhook_shared::{
    Columns, codec,
    parameter::Parameter,
    tolerance::{FEASIBILITY, INTEGRALITY},
};
use serde::{Deserialize, Serialize};

use super::numerics;

pub(crate) const ENABLED: Parameter<bool> = Parameter::switch(
    "presolving.highs.enabled",
    true,
    "Presolve a MILP by HiGHS.",
);

/// A model with more nonzeros than this is too wide if it has more than so many columns for each
/// row. There presolve costs more than the search that it shortens.
const WIDE_NONZEROS: usize = 50_000;
const WIDE_COLUMNS_PER_ROW: usize = 50;

/// How HiGHS is asked. A resumed run must ask in the same way.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Setup {
    /// The costs are multiplied by this, since HiGHS takes those below 1e-7 for zero.
    pub cost_factor: f64,
    pub tolerance: f64,
}

/// A presolved model, and the way back.
pub(crate) struct Presolve {
    pub postsolve: Presolved,
    pub reduced: Smaller,
    /// The hash of the model as HiGHS gave it, by which a resumed run knows that it has the same
    /// one.
    pub hash: u128,
}

pub(crate) fn is_worthwhile((columns, rows): &Smaller) -> bool {
    let nonzeros: usize = rows.iter().map(|row| row.columns.len()).sum();
    let is_wide =
        nonzeros > WIDE_NONZEROS && columns.costs.len() > WIDE_COLUMNS_PER_ROW * rows.len();
    !columns.costs.is_empty()
        && !is_wide
        && numerics::suits_highs(columns, rows.iter().map(Into::into))
}

/// Multiplies the objective by a power of two.
pub(crate) fn scale_objective(columns: &mut Columns, factor: f64) {
    columns.costs.iter_mut().for_each(|cost| *cost *= factor);
    columns.constant *= factor;
}

/// Presolves the model. Only if `is_traced` can a solution be carried over to the reduced one.
pub(crate) fn by_highs(
    (columns, rows): &Smaller,
    Setup {
        cost_factor,
        tolerance,
    }: Setup,
    is_traced: bool,
) -> Option<Presolve> {
    let mut columns = columns.clone();
    scale_objective(&mut columns, cost_factor);
    let mut highs = Highs::with_model(&columns, rows)?;
    if tolerance != FEASIBILITY {
        highs.set_real(c"mip_feasibility_tolerance", tolerance);
        highs.set_real(c"primal_feasibility_tolerance", tolerance / 10.0);
    }
    if is_traced {
        highs.number_columns();
    }
    let (postsolve, mut reduced) = Presolved::new(highs).ok()?;
    let hash = codec::hash(&reduced);
    let columns = &mut reduced.0;
    scale_objective(columns, cost_factor.recip());
    // Cuts rely on whole bounds, which a column that presolve found to be integer need not have.
    for j in (0..columns.costs.len()).filter(|&j| columns.integer[j]) {
        columns.lower[j] = (columns.lower[j] - INTEGRALITY).ceil() + 0.0;
        columns.upper[j] = (columns.upper[j] + INTEGRALITY).floor();
    }
    Some(Presolve {
        postsolve,
        reduced,
        hash,
    })
}
