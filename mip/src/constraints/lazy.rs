//! The handler of a program's lazy constraints and cuts.
//!
//! The callbacks speak of the model's own columns. So a point goes back through postsolve and
//! scaling, and a row comes forward through both.

use std::sync::Arc;

use billhook_lp::scaling::Scaling;
use billhook_presolve::{ColumnImages, OriginalColumn, Postsolve};
use billhook_search::plugin::{Check, ConstraintHandler};
use billhook_shared::{
    Context, Cut, Point, Row,
    tolerance::{ROUNDING, ZERO},
};
use serde::{Deserialize, Serialize};

use crate::{
    callbacks::{Callbacks, Strictness},
    linear::Linear,
};

/// No separator's family, so that no separator is credited with these cuts.
const FAMILY: u8 = u8::MAX;

/// The work of looking at an entry, and that counted for a call whose real cost is unknown.
const ENTRY_WORK: u64 = 2;
const CALL_WORK: u64 = 20_000;

/// How a part leads to the callbacks, in the form in which it travels.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Route {
    pub callbacks: u64,
    /// Which of the model's own columns are integer.
    pub integer: Vec<bool>,
    pub scaling: Scaling,
    /// It has kept every solution, and each column has an image.
    pub postsolve: Option<Postsolve>,
}

/// The callbacks, as seen from a part's columns.
pub(crate) struct LazyConstraints {
    callbacks: Arc<Callbacks>,
    images: Option<ColumnImages>,
    route: Route,
}

impl LazyConstraints {
    pub fn new(route: Route) -> Result<Self, String> {
        Ok(Self {
            callbacks: Callbacks::find(route.callbacks)?,
            images: route.postsolve.as_ref().map(Postsolve::column_images),
            route,
        })
    }

    /// Whether `values`, which satisfy the part, satisfy the lazy constraints too.
    pub fn accept(&self, values: &[f64], strictness: Strictness) -> bool {
        let mut point = self.in_own_columns(values);
        for (value, &is_integer) in point.iter_mut().zip(&self.route.integer) {
            *value = if is_integer { value.round() } else { *value };
        }
        self.callbacks.accept(&point, strictness)
    }

    fn in_own_columns(&self, values: &[f64]) -> Vec<f64> {
        let mut point = match &self.route.postsolve {
            Some(postsolve) => postsolve.restore(&values[..postsolve.presolved_width()]),
            None => values.to_vec(),
        };
        self.route.scaling.unscale_point(&mut point);
        point.truncate(self.route.integer.len());
        point
    }

    /// One cut in the part's columns for each side of `row`.
    fn cuts(&self, row: &Row) -> impl Iterator<Item = Arc<Cut>> + use<> {
        let (mut terms, mut shift, mut magnitude) = (Vec::new(), 0.0, 0.0);
        for (column, value) in row.terms() {
            let value = value * self.route.scaling.column_factor(column);
            let Some(images) = &self.images else {
                terms.push((column as u32, value));
                continue;
            };
            let (constant, image) = (images.image(OriginalColumn(column as u32)))
                .expect("a presolve that hides a column is not used");
            let term = value * constant;
            shift += term;
            magnitude += if term.fract() == 0.0 { 0.0 } else { term.abs() };
            terms.extend(
                image
                    .iter()
                    .map(|&(column, factor)| (column.0, value * factor)),
            );
        }
        let margin = ROUNDING * magnitude;
        let lower = (row.lower.is_finite())
            .then(|| Cut::at_least(FAMILY, terms.clone(), row.lower - shift - margin));
        let upper = (row.upper.is_finite())
            .then(|| Cut::at_most(FAMILY, terms, row.upper - shift + margin));
        lower.into_iter().chain(upper).map(Arc::new)
    }
}

pub(crate) struct LazyHandler {
    model: Arc<Linear>,
    lazy: Arc<LazyConstraints>,
    /// The cuts of so many of the lazy rows, which any thread may have been given.
    cuts: Vec<Arc<Cut>>,
    rows_seen: usize,
}

impl LazyHandler {
    pub fn new(model: Arc<Linear>, lazy: Arc<LazyConstraints>) -> Self {
        Self {
            model,
            lazy,
            cuts: Vec::new(),
            rows_seen: 0,
        }
    }
}

impl ConstraintHandler for LazyHandler {
    /// Heuristics do not come here, so the model asks too when it evaluates a solution.
    fn check(&self, point: &[f64]) -> Check {
        match self.model.check(point).is_ok()
            && self.lazy.accept(point, Strictness::WithinTolerance)
        {
            true => Check::Feasible,
            false => Check::Violated,
        }
    }

    fn has_lazy_rows(&self) -> bool {
        true
    }

    fn lazy_rows(&mut self, point: &Point, is_whole: bool, context: &Context) -> Vec<Arc<Cut>> {
        let lazy = &*self.lazy;
        lazy.callbacks.with_lazy_rows(|rows| {
            (self.cuts).extend(rows[self.rows_seen..].iter().flat_map(|row| lazy.cuts(row)));
            self.rows_seen = rows.len();
        });
        context.charge(
            ENTRY_WORK
                * self
                    .cuts
                    .iter()
                    .map(|cut| cut.columns().len() as u64)
                    .sum::<u64>(),
        );
        let least = if is_whole { ZERO } else { point.min_violation };
        let is_violated = |cut: &Arc<Cut>| {
            let violation = cut.violation(point.values);
            violation > 0.0 && violation > least * cut.norm().min(1.0)
        };
        let mut found: Vec<_> = self
            .cuts
            .iter()
            .filter(|cut| is_violated(cut))
            .cloned()
            .collect();
        if found.is_empty() && !is_whole && lazy.callbacks.has_user_cuts() {
            context.charge(CALL_WORK);
            let rows = lazy.callbacks.user_cuts(&lazy.in_own_columns(point.values));
            found.extend(
                rows.iter()
                    .flat_map(|row| lazy.cuts(row))
                    .filter(is_violated),
            );
        }
        found
    }
}
