//! A restart: presolves the model again within the bounds that now hold in the whole tree, and
//! carries over what the search has learnt.

use std::sync::Arc;

use billhook_presolve::{ColumnImages, OriginalColumn, Setup, Verdict};
use billhook_search::restart::{Outcome, Restarter};
use billhook_shared::{
    Columns, Context, Cut, Domain, Knowledge, Options, Pseudocost, Settings, tolerance::ROUNDING,
};
use rustc_hash::FxHashMap;

use crate::{
    linear::{Inheritance, Linear},
    numerics,
};

/// The model has been presolved before, so less is to be found.
const EFFORT: f64 = 0.5;

/// The work of an entry that presolve looks at.
const WORK_PER_ENTRY: u64 = 4;

/// A cut's coefficient below this share of its largest gives way to the column's bound.
const LEAST_SHARE: f64 = 1e-7;

struct Presolving {
    model: Arc<Linear>,
    options: Options,
}

/// What restarts `model`, unless it is not to be presolved, or its numbers are too wild to be so
/// twice.
pub(crate) fn restarter(model: &Arc<Linear>, settings: &Settings) -> Option<Box<dyn Restarter>> {
    let may_restart =
        model.inheritance.is_some() && numerics::is_tame(&model.columns, model.rows().iter());
    may_restart.then(|| {
        Box::new(Presolving {
            model: Arc::clone(model),
            options: settings.options.clone(),
        }) as _
    })
}

impl Restarter for Presolving {
    fn earlier_restarts(&self) -> usize {
        let inheritance = self.model.inheritance.as_ref();
        inheritance.map_or(0, |inheritance| inheritance.restarts.len())
    }

    fn restart(&self, global: &Domain, learnt: Knowledge, context: &Context) -> Outcome {
        let model = &*self.model;
        let Some(earlier) = &model.inheritance else {
            return Outcome::Declined;
        };
        let columns = Columns {
            lower: global.lower().to_vec(),
            upper: global.upper().to_vec(),
            ..model.columns.clone()
        };
        let setup = Setup {
            options: &self.options,
            tolerance: model.acceptance.tolerance,
            effort: EFFORT,
            implied_integers: &earlier.implied_integers,
            stop: &context.interruption(),
        };
        let (verdict, activities) =
            billhook_presolve::presolve(&columns, model.rows().iter(), &setup);
        context.charge(WORK_PER_ENTRY * activities.iter().map(|one| one.work).sum::<u64>());
        let (reduced, postsolve) = match verdict {
            Verdict::Reduced(presolved) => *presolved,
            // Without a solution to show, that verdict is left for the tree to prove.
            Verdict::Infeasible if context.cutoff().is_finite() => return Outcome::Solved,
            _ => return Outcome::Declined,
        };
        if reduced.columns.costs.is_empty() {
            return match context.submit(postsolve.restore(&[])) {
                Ok(_) => Outcome::Solved,
                Err(_) => Outcome::Declined,
            };
        }
        let images = postsolve.column_images();
        let carry_cut = |cut: &Arc<Cut>| carry_cut(cut, &images, global, &reduced.columns);
        let carry_pseudocost = |known: &Pseudocost| {
            let column = images.counterpart(OriginalColumn(known.column))?.0;
            Some(Pseudocost { column, ..*known })
        };
        let knowledge = Knowledge {
            cuts: learnt.cuts.iter().filter_map(carry_cut).collect(),
            pseudocosts: (learnt.pseudocosts.iter().filter_map(carry_pseudocost)).collect(),
            notes: Vec::new(),
        };
        let inheritance = Inheritance {
            implied_integers: reduced.implied_integers,
            implications: reduced.implications,
            restarts: earlier
                .restarts
                .iter()
                .cloned()
                .chain([postsolve])
                .collect(),
        };
        let (columns, rows) = (&reduced.columns, &reduced.rows);
        let encoded = Linear::encode(columns, rows, &model.acceptance, Some(&inheritance));
        context.request_restart(encoded, knowledge);
        Outcome::Requested
    }
}

/// `cut` in the `new` columns. It holds there, since each new solution stands for an old one within
/// the `old` bounds. A term that cannot be carried over moves into the side at its largest value.
fn carry_cut(cut: &Cut, images: &ColumnImages, old: &Domain, new: &Columns) -> Option<Arc<Cut>> {
    let (mut side, mut magnitude) = (cut.rhs(), 0.0);
    let mut take_from_side = |term: f64| {
        side -= term;
        magnitude += if term.fract() == 0.0 { 0.0 } else { term.abs() };
    };
    let mut sums: FxHashMap<u32, f64> = FxHashMap::default();
    for (&column, &value) in cut.columns().iter().zip(cut.coefficients()) {
        let Some((constant, terms)) = images.image(OriginalColumn(column)) else {
            let j = column as usize;
            take_from_side((value * old.lower()[j]).max(value * old.upper()[j]));
            continue;
        };
        take_from_side(value * constant);
        for &(column, factor) in terms {
            *sums.entry(column.0).or_default() += value * factor;
        }
    }
    let largest = sums
        .values()
        .fold(0.0, |largest, sum| sum.abs().max(largest));
    let mut terms = Vec::new();
    for (column, value) in sums.into_iter().filter(|term| term.1 != 0.0) {
        let j = column as usize;
        if value.abs() < LEAST_SHARE * largest {
            take_from_side((value * new.lower[j]).max(value * new.upper[j]));
        } else {
            terms.push((column, value));
        }
    }
    let side = side - ROUNDING * magnitude;
    (side.is_finite() && terms.len() > 1)
        .then(|| Arc::new(Cut::at_least(cut.family(), terms, side)))
}
