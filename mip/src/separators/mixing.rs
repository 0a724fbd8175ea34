//! Mixing cuts on the variable bounds of one column, after Günlük and Pochet, "Mixing mixed-integer
//! inequalities", and Atamtürk, Nemhauser and Savelsbergh, "The mixed vertex packing problem".
//!
//! Let each literal `z` push the column at least `h` away from its bound. With the literals by
//! rising `h`, the column's distance from the bound is at least the sum of `(h - previous h) z`.

use billhook_search::plugin::{Plugin, Separator};
use billhook_shared::{Context, parameter::Parameter, tolerance::FEASIBILITY};

use super::{
    on_rounds,
    round::{Inequality, Round},
};
use crate::shared_data::Shared;

pub(crate) const PLUGIN: Plugin<dyn Separator, Shared> = Plugin {
    enabled: Parameter::switch(
        "separating.mixing.enabled",
        true,
        "Cuts that combine the variable bounds of one column.",
    ),
    parameters: &[],
    create: |setup| on_rounds(setup, &["mixing"], separate),
};

/// While the indicator has the value `is_one`, `sign * column` is at most `limit`.
struct Push {
    indicator: usize,
    is_one: bool,
    limit: f64,
    /// The literal's value at the point.
    truth: f64,
}

fn separate(round: &mut Round, _context: &Context) {
    let implications = round.implications;
    for (column, bounds) in implications.bounds.iter().enumerate() {
        if bounds.len() > 1 {
            round.work += bounds.len();
            mix(round, column, 1.0);
            mix(round, column, -1.0);
        }
    }
}

fn mix(round: &mut Round, column: usize, sign: f64) {
    let known = round.variable(column);
    let mut base = if sign > 0.0 {
        known.upper
    } else {
        -known.lower
    };
    let mut pushes = Vec::new();
    for bound in round.implications.bounds[column]
        .iter()
        .filter(|bound| bound.sign == sign)
    {
        let is_one = bound.slope < 0.0;
        let value = round.point.values[bound.indicator];
        base = base.min(bound.constant + bound.slope.max(0.0));
        pushes.push(Push {
            indicator: bound.indicator,
            is_one,
            limit: bound.constant + bound.slope.min(0.0),
            truth: if is_one { value } else { 1.0 - value },
        });
    }
    // Each stretch of the column's range goes to the truest literal that pushes it past there.
    pushes.sort_by(|a, b| {
        b.truth
            .total_cmp(&a.truth)
            .then(a.limit.total_cmp(&b.limit))
    });
    let mut cut = Inequality::new(vec![(column, sign)], base);
    let (mut reached, mut allowed) = (base, base);
    for push in pushes {
        let stretch = reached - push.limit;
        if stretch > FEASIBILITY {
            cut.terms
                .push((push.indicator, if push.is_one { stretch } else { -stretch }));
            cut.limit -= if push.is_one { 0.0 } else { stretch };
            cut.error += 2.0 * f64::EPSILON * (base.abs() + push.limit.abs());
            allowed -= stretch * push.truth;
            reached = push.limit;
        }
    }
    // With one literal it is an implied bound cut.
    if cut.terms.len() > 2 && sign * known.value > allowed + FEASIBILITY {
        round.emit(cut);
    }
}
