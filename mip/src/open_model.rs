//! The part of a model whose rows do not say all: it has switches, or a program's callbacks.
//!
//! Whatever keeps only *some* optimum of the rows could lose every solution of such a model. So its
//! presolve keeps all solutions, and it is not split, restarted or searched for symmetries.

use billhook_lp::{highs::Smaller, scaling::Scaling};
use billhook_presolve::{OriginalColumn, Postsolve, Reduced, Verdict};
use billhook_shared::{Columns, Part, Row, Settings, Stop};
use rustc_hash::FxHashMap;

use crate::{
    completion::solution_near,
    constraints::{lazy::Route, switches::Switch},
    linear::{Acceptance, Linear},
    presolve,
    recipe::PresolveRecord,
    standard_form,
};

/// A scaled standard form with what its rows leave out.
pub(crate) struct OpenModel<'a> {
    pub form: &'a Smaller,
    pub scaling: &'a Scaling,
    pub switches: &'a [Switch],
    /// It has no postsolve yet.
    pub route: Option<Route>,
    pub tolerance: f64,
}

/// The only part, what its objective leaves out, and the way back from it if it is presolved.
pub(crate) struct OpenPart {
    pub part: Part,
    pub offset: f64,
    pub record: Option<PresolveRecord>,
}

/// A presolved model that has a column for each that a switch names.
struct Presolved {
    form: Smaller,
    switches: Vec<Switch>,
    postsolve: Postsolve,
    /// The columns that presolve had removed, in the order in which they were put back.
    restored: Vec<u32>,
}

impl OpenModel<'_> {
    pub fn into_part(
        mut self,
        guess: Option<Vec<f64>>,
        settings: &Settings,
        stop: &Stop,
    ) -> OpenPart {
        let is_wanted = settings.reductions && presolve::ENABLED.get(&settings.options);
        let Some(small) = is_wanted.then(|| self.presolve(settings, stop)).flatten() else {
            let scaling = Some(self.scaling.clone()).filter(|scaling| !scaling.is_identity());
            return self.part(self.form.clone(), self.switches, scaling, guess);
        };
        let guess = guess.map(|values| {
            let mut mapped = small.postsolve.map_forward(&values);
            mapped.extend(small.restored.iter().map(|&column| values[column as usize]));
            mapped
        });
        if let Some(route) = &mut self.route {
            route.postsolve = Some(small.postsolve.clone());
        }
        let record = PresolveRecord {
            parts: vec![(0..small.postsolve.presolved_width() as u32).collect()],
            postsolve: small.postsolve,
        };
        OpenPart {
            record: Some(record),
            ..self.part(small.form, &small.switches, None, guess)
        }
    }

    fn part(
        &self,
        mut form: Smaller,
        switches: &[Switch],
        scaling: Option<Scaling>,
        guess: Option<Vec<f64>>,
    ) -> OpenPart {
        let offset = std::mem::take(&mut form.0.constant);
        let acceptance = Acceptance {
            tolerance: self.tolerance,
            scaling,
        };
        let mut part = Part::new(Linear::encode_open(
            &form,
            &acceptance,
            switches,
            self.route.as_ref(),
        ));
        part.solution = guess.and_then(|guess| solution_near(&part.model, guess));
        OpenPart {
            part,
            offset,
            record: None,
        }
    }

    /// `None` if presolve leaves nothing to search, or hides a column that is needed.
    fn presolve(&self, settings: &Settings, stop: &Stop) -> Option<Presolved> {
        let options = billhook_presolve::keeping_all_solutions(&settings.options);
        let Verdict::Reduced(presolved) = presolve::run(self.form, &options, self.tolerance, stop)
        else {
            return None;
        };
        let (
            Reduced {
                mut columns,
                mut rows,
                implied_integers,
                ..
            },
            postsolve,
        ) = *presolved;
        let images = postsolve.column_images();
        let seen = self.route.as_ref().map_or(0, |route| route.integer.len()) as u32;
        if columns.costs.is_empty()
            || !implied_integers.is_empty()
            || (0..seen).any(|column| images.image(OriginalColumn(column)).is_none())
        {
            return None;
        }
        let (mut places, mut restored) = (FxHashMap::default(), Vec::new());
        let mut place = |column: u32| {
            if let Some(counterpart) = images.counterpart(OriginalColumn(column))
                && columns.integer[counterpart.0 as usize] == self.form.0.integer[column as usize]
            {
                return Some(counterpart.0);
            } else if let Some(&place) = places.get(&column) {
                return Some(place);
            }
            // The column comes back, with an equation that ties it to those that are left.
            let (constant, terms) = images.image(OriginalColumn(column))?;
            let place = copy_column(&self.form.0, column as usize, &mut columns);
            let mut terms: Vec<_> = terms
                .iter()
                .map(|&(column, factor)| (column.0, -factor))
                .collect();
            terms.sort_unstable_by_key(|term| term.0);
            rows.push(Row::new(
                terms.into_iter().chain([(place, 1.0)]),
                constant,
                constant,
            ));
            places.insert(column, place);
            restored.push(column);
            Some(place)
        };
        let mut switches = self.switches.to_vec();
        for switch in &mut switches {
            switch.literal.column = place(switch.literal.column)?;
            switch.column = place(switch.column)?;
        }
        // A binary's counterpart is binary, unless presolve has dropped bounds that the rows imply.
        for binary in switches.iter().map(|switch| switch.literal.column as usize) {
            columns.lower[binary] = columns.lower[binary].max(0.0);
            columns.upper[binary] = columns.upper[binary].min(1.0);
        }
        Some(Presolved {
            form: (columns, rows),
            switches,
            postsolve,
            restored,
        })
    }
}

/// Appends a `column` without its cost, and returns its place.
fn copy_column(from: &Columns, column: usize, to: &mut Columns) -> u32 {
    standard_form::push(
        to,
        0.0,
        from.lower[column],
        from.upper[column],
        from.integer[column],
    );
    to.costs.len() as u32 - 1
}
