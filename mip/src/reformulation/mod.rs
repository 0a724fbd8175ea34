//! Writes a model's indicators, sets and products as further columns and rows of its standard form.
//!
//! Each logical constraint comes down to "while this binary has this value, that column is zero".
//! That is a row with a big M where the rows imply a small one, and otherwise a [`Switch`], which
//! the search enforces itself. Belotti and others, "On handling indicator constraints in mixed
//! integer programming", compare the two.

mod bounds;
mod sets;

use billhook_formats::{Indicator, LinearModel, Product};
use billhook_lp::highs::Smaller;
use billhook_shared::{Options, Row, parameter::Parameter};

use self::bounds::{ImpliedBounds, sides};
use crate::{
    constraints::switches::{Literal, Switch},
    standard_form,
};

pub(crate) const LARGEST_BIG_M: Parameter<f64> = Parameter::real(
    "constraints.logical.largest_big_m",
    1e5,
    [0.0, 1e9],
    "An indicator or an SOS becomes rows if its big M is at most this many times its row's largest coefficient. Otherwise it is enforced by branching and propagation.",
);

/// Extends `form`, the standard form of `model`, and the solution `start` of it. Returns what no
/// row says.
pub(crate) fn extend(
    model: &LinearModel,
    form: &mut Smaller,
    start: Option<&mut Vec<f64>>,
    options: &Options,
) -> Vec<Switch> {
    if model.is_linear() {
        return Vec::new();
    }
    let mut builder = Builder {
        bounds: ImpliedBounds::new(form),
        form,
        start,
        largest_big_m: LARGEST_BIG_M.get(options),
        switches: Vec::new(),
    };
    for indicator in &model.indicators {
        builder.add_indicator(indicator);
    }
    builder.add_sets(model);
    for product in &model.products {
        builder.add_product(product, model.sense.apply(product.cost));
    }
    builder.switches
}

struct Builder<'a> {
    form: &'a mut Smaller,
    start: Option<&'a mut Vec<f64>>,
    /// Of the columns that the form had at first.
    bounds: ImpliedBounds,
    largest_big_m: f64,
    switches: Vec<Switch>,
}

impl Builder<'_> {
    fn start_value(&self, column: u32) -> f64 {
        (self.start.as_ref()).map_or(0.0, |start| start[column as usize])
    }

    fn add_column(&mut self, cost: f64, upper: f64, is_integer: bool, at_start: f64) -> u32 {
        standard_form::push(&mut self.form.0, cost, 0.0, upper, is_integer);
        self.start.iter_mut().for_each(|start| start.push(at_start));
        self.form.0.costs.len() as u32 - 1
    }

    fn add_binary(&mut self, at_start: bool) -> u32 {
        self.add_column(0.0, 1.0, true, f64::from(at_start))
    }

    /// No column may occur twice in `terms`.
    fn add_row(&mut self, mut terms: Vec<(u32, f64)>, lower: f64, upper: f64) {
        terms.retain(|term| term.1 != 0.0);
        terms.sort_unstable_by_key(|term| term.0);
        self.form.1.push(Row::new(terms, lower, upper));
    }

    /// Adds `terms <= limit + big_m`, less `big_m` for each of the `literals` that holds.
    fn add_big_m_row(
        &mut self,
        mut terms: Vec<(u32, f64)>,
        limit: f64,
        big_m: f64,
        literals: &[Literal],
    ) {
        let mut slackening = 1.0;
        for literal in literals {
            terms.push((literal.column, if literal.value { big_m } else { -big_m }));
            slackening -= f64::from(!literal.value);
        }
        self.add_row(terms, f64::NEG_INFINITY, limit + slackening * big_m);
    }

    /// Makes `column` zero while one of the `literals` holds. At most one of them ever does.
    fn add_zeroing(&mut self, literals: &[Literal], column: u32) {
        let j = column as usize;
        let reaches = [(1.0, self.bounds.upper[j]), (-1.0, -self.bounds.lower[j])];
        for (sign, reach) in reaches {
            if reach > 0.0 && reach <= self.largest_big_m {
                self.add_big_m_row(vec![(column, sign)], 0.0, reach, literals);
            }
        }
        if reaches.iter().any(|reach| reach.1 > self.largest_big_m) {
            (self.switches).extend(literals.iter().map(|&literal| Switch { literal, column }));
        }
    }

    fn add_indicator(&mut self, indicator: &Indicator) {
        let literal = Literal {
            column: indicator.column,
            value: indicator.value,
        };
        // Where the row counts, its own binary has a known value.
        let (own, others): (Vec<_>, Vec<_>) = (indicator.row.terms().map(|(j, a)| (j as u32, a)))
            .partition(|term| term.0 == literal.column);
        let known = own
            .first()
            .map_or(0.0, |term| term.1 * f64::from(literal.value));
        let row = Row::new(
            others,
            indicator.row.lower - known,
            indicator.row.upper - known,
        );
        let largest = row
            .coefficients
            .iter()
            .fold(0.0, |most, a| a.abs().max(most));
        for (sign, limit) in sides(&row) {
            let mut terms: Vec<_> = row.terms().map(|(j, a)| (j as u32, sign * a)).collect();
            let big_m = self.bounds.excess(&row, sign, limit);
            if big_m <= 0.0 {
                continue;
            } else if big_m <= self.largest_big_m * largest || terms.is_empty() {
                self.add_big_m_row(terms, limit, big_m, &[literal]);
                continue;
            }
            let activity: f64 = terms.iter().map(|&(j, a)| a * self.start_value(j)).sum();
            let column = self.add_column(0.0, f64::INFINITY, false, (activity - limit).max(0.0));
            terms.push((column, -1.0));
            self.add_row(terms, f64::NEG_INFINITY, limit);
            self.switches.push(Switch { literal, column });
        }
    }

    /// After Glover and Woolsey, "Converting the 0-1 polynomial programming problem to a 0-1 linear
    /// program". The new column is held only on the side towards which its `cost` pushes it.
    fn add_product(&mut self, product: &Product, cost: f64) {
        let [first, second] = product.columns;
        let column = self.add_column(
            cost,
            1.0,
            false,
            self.start_value(first) * self.start_value(second),
        );
        if cost > 0.0 {
            self.add_row(
                vec![(first, 1.0), (second, 1.0), (column, -1.0)],
                f64::NEG_INFINITY,
                1.0,
            );
        } else {
            for factor in product.columns {
                self.add_row(vec![(factor, -1.0), (column, 1.0)], f64::NEG_INFINITY, 0.0);
            }
        }
    }
}
