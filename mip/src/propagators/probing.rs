//! Probing, after Savelsbergh, "Preprocessing and probing techniques for mixed integer programming
//! problems": try both values of a binary column, and propagate each.
//!
//! What both imply holds in the whole tree. What one implies becomes a clique or a variable bound,
//! for the separators.

use std::{cmp::Reverse, rc::Rc, sync::Arc};

use billhook_search::plugin::{Plugin, Propagation, Propagator, Setup};
use billhook_shared::{BoundChange, Context, Domain, parameter::Parameter, trail::Reason};

use super::RowPropagator;
use crate::{
    implications::{Implications, VariableBound, literal},
    shared_data::Shared,
};

const EFFORT: Parameter<u32> = Parameter::count(
    "propagating.probing.effort",
    100,
    [0, 1_000_000],
    "Probing may look at this many entries for each of the model's first 30,000 nonzeros.",
);

pub(crate) const PLUGIN: Plugin<dyn Propagator, Shared> = Plugin {
    enabled: Parameter::switch(
        "propagating.probing.enabled",
        true,
        "Gather the cliques and variable bounds that cuts need. Where presolve has not probed the model as it stands, try both values of binary columns for them.",
    ),
    parameters: &[EFFORT.declaration],
    create,
};

/// The nonzeros that count towards the effort, and the entries that even the smallest model gets.
const COUNTED_NONZEROS: usize = 30_000;
const FREE_ENTRIES: u64 = 200_000;

/// The most implications kept for one literal.
const MOST_IMPLIED: usize = 200;

/// A variable bound must move by more than this to be worth keeping.
const LEAST_SLOPE: f64 = 1e-6;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Propagator>> {
    let nonzeros = setup.problem.model.nonzeros().min(COUNTED_NONZEROS) as u64;
    Some(Box::new(Probing {
        shared: Rc::clone(setup.problem),
        most_entries: FREE_ENTRIES + u64::from(EFFORT.get(setup.options)) * nonzeros,
    }))
}

struct Probing {
    shared: Shared,
    most_entries: u64,
}

impl Propagator for Probing {
    fn prepare(&mut self, global: &mut Domain, context: &Context) -> Propagation {
        let model = &self.shared.model;
        if model.inheritance.is_none() {
            return self.restart(global, context);
        }
        // Presolve has probed already, for all workers.
        context.charge(10 * model.nonzeros() as u64);
        (self.shared.implications).replace(Implications::of_rows(model, global));
        Propagation::Done
    }

    fn restart(&mut self, global: &mut Domain, context: &Context) -> Propagation {
        let model = &self.shared.model;
        let mut prober = Prober {
            shared: &self.shared,
            rows: RowPropagator::new(Arc::clone(model)),
            found: Implications::of_rows(model, global),
        };
        let mut binaries: Vec<usize> = (0..model.width())
            .filter(|&j| model.is_binary(j, global))
            .collect();
        binaries.sort_by_key(|&column| Reverse(model.column(column).len()));
        let mut is_feasible = true;
        for column in binaries {
            if !is_feasible
                || prober.rows.entries_seen() > self.most_entries
                || context.is_interrupted()
            {
                break;
            } else if model.is_binary(column, global) {
                is_feasible = prober.probe(column, global);
            }
        }
        prober.rows.charge(context);
        self.shared.implications.replace(prober.found);
        Propagation::from_feasible(is_feasible)
    }

    fn runs_at_nodes(&self) -> bool {
        false
    }

    fn propagate(
        &mut self,
        _domain: &mut Domain,
        _since: usize,
        _context: &Context,
    ) -> Propagation {
        Propagation::Done
    }
}

struct Prober<'a> {
    shared: &'a Shared,
    rows: RowPropagator,
    found: Implications,
}

impl Prober<'_> {
    /// The other columns' bounds that change when `column` has `value`, by column. `None` if it
    /// cannot have it.
    fn implied(
        &mut self,
        column: usize,
        value: f64,
        global: &mut Domain,
    ) -> Option<Vec<BoundChange>> {
        let mark = global.mark();
        let is_feasible = global.tighten_because(column, value, value, Reason::Branching)
            && self.rows.run(global, mark);
        let others = global.changed_since(mark).filter(|&other| other != column);
        let mut changes: Vec<BoundChange> = others.map(|other| bounds_of(other, global)).collect();
        global.undo(mark);
        changes.sort_by_key(|change| change.column);
        changes.dedup();
        is_feasible.then_some(changes)
    }

    /// False if neither value is possible.
    fn probe(&mut self, column: usize, global: &mut Domain) -> bool {
        let mark = global.mark();
        let fixing = |value: f64| {
            vec![BoundChange {
                column: column as u32,
                lower: value,
                upper: value,
            }]
        };
        let common = match [0.0, 1.0].map(|value| self.implied(column, value, global)) {
            [None, None] => return false,
            [Some(_), None] => fixing(0.0),
            [None, Some(_)] => fixing(1.0),
            [Some(at_zero), Some(at_one)] => self.record(column, [&at_zero, &at_one], global),
        };
        common
            .into_iter()
            .all(|change| global.apply(change, Reason::Lookahead))
            && self.rows.run(global, mark)
    }

    /// Keeps what each value of `indicator` implies, and returns the bounds that both do.
    fn record(
        &mut self,
        indicator: usize,
        implied: [&[BoundChange]; 2],
        global: &Domain,
    ) -> Vec<BoundChange> {
        let mut common = Vec::new();
        for (is_one, changes) in [false, true].into_iter().zip(implied) {
            for change in changes.iter().take(MOST_IMPLIED) {
                let other = change.column as usize;
                let [zero, one] = implied.map(|changes| {
                    let place =
                        changes.binary_search_by_key(&change.column, |change| change.column);
                    place.map_or(bounds_of(other, global), |place| changes[place])
                });
                common.push(BoundChange {
                    column: change.column,
                    lower: zero.lower.min(one.lower),
                    upper: zero.upper.max(one.upper),
                });
                if self.shared.model.is_binary(other, global) {
                    // The value that `other` has lost conflicts with this value of the indicator.
                    self.found.add_conflict([
                        literal(indicator, is_one),
                        literal(other, change.lower == 0.0),
                    ]);
                    continue;
                }
                for (sign, at_zero, at_one) in [
                    (1.0, zero.upper, one.upper),
                    (-1.0, -zero.lower, -one.lower),
                ] {
                    let slope = at_one - at_zero;
                    // Each bound is kept once: under the value that makes it tighter.
                    if slope.is_finite() && slope.abs() > LEAST_SLOPE && (slope < 0.0) == is_one {
                        self.found.bounds[other].push(VariableBound {
                            sign,
                            indicator,
                            constant: at_zero,
                            slope,
                        });
                    }
                }
            }
        }
        common
    }
}

fn bounds_of(column: usize, domain: &Domain) -> BoundChange {
    BoundChange {
        column: column as u32,
        lower: domain.lower()[column],
        upper: domain.upper()[column],
    }
}
