//! Enforces the logical constraints that have no small big M, by propagation and branching.
//!
//! The LP knows nothing of them. So a whole point may violate one, and an LP may be unbounded where
//! the model is not.

use std::sync::Arc;

use billhook_formats::LinearModel;
use billhook_lp::has_improving_ray;
use billhook_search::plugin::{Check, ConstraintHandler, Propagation, Propagator, RayReview};
use billhook_shared::{
    Columns, Context, Domain, Point, Row, Sense,
    tolerance::{INTEGRALITY, ZERO, fractionality},
};
use serde::{Deserialize, Serialize};

use crate::{
    direct::{DirectSolver, Solved},
    linear::Linear,
};

/// The work of looking at a switch.
const SWITCH_WORK: u64 = 4;

/// A binary column at one of its values.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Literal {
    pub column: u32,
    pub value: bool,
}

/// While `literal` holds, `column` is zero.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Switch {
    pub literal: Literal,
    pub column: u32,
}

impl Switch {
    pub fn fits(&self, columns: &Columns) -> bool {
        columns.integer.get(self.literal.column as usize) == Some(&true)
            && (self.column as usize) < columns.costs.len()
    }

    fn is_on(&self, values: &[f64]) -> bool {
        (values[self.literal.column as usize] > 0.5) == self.literal.value
    }

    /// Whether the column is not zero though it has to be. A slack that is only small would add to
    /// the violation that its row may have already.
    pub fn is_violated(&self, values: &[f64]) -> bool {
        self.is_on(values) && values[self.column as usize] != 0.0
    }
}

/// The columns that `switches` make zero at `values`.
pub(crate) fn zeroed<'a>(
    switches: &'a [Switch],
    values: &'a [f64],
) -> impl Iterator<Item = usize> + 'a {
    let on = switches.iter().filter(|switch| switch.is_on(values));
    on.map(|switch| switch.column as usize)
}

/// `columns` with those fixed that `switches` make zero at `values`; `None` if one cannot be zero.
pub(crate) fn imposed(switches: &[Switch], columns: &Columns, values: &[f64]) -> Option<Columns> {
    let mut columns = columns.clone();
    for j in zeroed(switches, values) {
        if columns.lower[j] > 0.0 || columns.upper[j] < 0.0 {
            return None;
        }
        (columns.lower[j], columns.upper[j]) = (0.0, 0.0);
    }
    Some(columns)
}

/// The handler and the propagator of a model's switches.
pub(crate) struct Switches(pub Arc<Linear>);

impl Propagator for Switches {
    fn prepare(&mut self, global: &mut Domain, context: &Context) -> Propagation {
        self.propagate(global, 0, context)
    }

    /// It looks at all switches, since propagation may have ended before its last turn.
    fn propagate(&mut self, domain: &mut Domain, _since: usize, context: &Context) -> Propagation {
        let tolerance = self.0.acceptance.tolerance;
        context.charge(SWITCH_WORK * self.0.switches.len() as u64);
        for &Switch { literal, column } in &self.0.switches {
            let (binary, column) = (literal.column as usize, column as usize);
            let nearest = 0.0_f64.clamp(domain.lower()[column], domain.upper()[column]);
            let is_on =
                domain.is_fixed(binary) && domain.lower()[binary] == f64::from(literal.value);
            let is_feasible = match nearest.abs() > tolerance {
                true => domain.fix(binary, f64::from(!literal.value)),
                false => !is_on || domain.fix(column, nearest),
            };
            if !is_feasible {
                return Propagation::Infeasible;
            }
        }
        Propagation::Done
    }
}

impl ConstraintHandler for Switches {
    /// The model's own check covers the switches, and the handler of the rows mends a point.
    fn check(&self, _point: &[f64]) -> Check {
        Check::Feasible
    }

    fn branching_candidates(&mut self, point: &Point) -> Vec<u32> {
        let (model, values) = (&*self.0, point.values);
        let violation = |switch: &Switch| values[switch.column as usize].abs();
        let mut violated: Vec<&Switch> = (model.switches.iter())
            .filter(|switch| violation(switch) > ZERO && switch.is_on(values))
            .filter(|switch| !point.domain.is_fixed(switch.literal.column as usize))
            .collect();
        let is_fractional =
            |j: usize| model.columns.integer[j] && fractionality(values[j]) > INTEGRALITY;
        if violated.is_empty() || (0..values.len()).any(is_fractional) {
            return Vec::new();
        }
        violated.sort_by(|a, b| violation(b).total_cmp(&violation(a)));
        violated
            .iter()
            .map(|switch| switch.literal.column)
            .collect()
    }

    fn review_ray(&mut self, domain: &Domain, context: &Context) -> RayReview {
        let model = &*self.0;
        let is_open = |switch: &&Switch| {
            let column = switch.column as usize;
            !domain.is_fixed(switch.literal.column as usize)
                && (domain.upper()[column] - domain.lower()[column]).is_infinite()
        };
        if let Some(switch) = model.switches.iter().find(is_open) {
            return RayReview::Branch(switch.literal.column);
        }
        // No switch can stop a ray any more, so the node is unbounded if it has a solution.
        let mut columns = model.columns.clone();
        (columns.lower, columns.upper) = (domain.lower().to_vec(), domain.upper().to_vec());
        let mut node = LinearModel::new(Sense::Minimise);
        for j in 0..model.width() {
            // A continuous column keeps the model's bounds, which have no noise from propagation.
            let own = if columns.integer[j] {
                &columns
            } else {
                &model.columns
            };
            node.add_continuous(&j.to_string(), 0.0, own.lower[j]..=own.upper[j]);
            node.columns[j].is_integer = columns.integer[j];
        }
        for row in model.rows().iter() {
            node.add_row(
                "",
                row.terms().map(|(j, a)| (j as u32, a)),
                row.lower..=row.upper,
            );
        }
        for &Switch { literal, column } in &model.switches {
            node.add_indicator(
                "",
                (literal.column, literal.value),
                [(column, 1.0)],
                0.0..=0.0,
            );
            let (binary, j) = (literal.column as usize, column as usize);
            if domain.is_fixed(binary) && domain.lower()[binary] == f64::from(literal.value) {
                (columns.lower[j], columns.upper[j]) = (0.0, 0.0);
            }
        }
        let rows: Vec<Row> = node.rows.clone();
        match DirectSolver::new(&context.interruption()).solve(node, u64::MAX) {
            Solved::Infeasible => RayReview::Infeasible,
            Solved::Found { .. } if has_improving_ray(&columns, &rows) => RayReview::Unbounded,
            Solved::Found { .. } | Solved::Unknown => RayReview::Unsettled,
        }
    }
}
