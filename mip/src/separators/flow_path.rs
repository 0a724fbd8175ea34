//! Flow path cuts, after Van Roy and Wolsey, "Solving mixed integer programming problems using
//! automatic reformulation": a chain of rows follows the flow downstream, and its partial sums give
//! a [path inequality](super::path_inequality).

use billhook_search::plugin::{Plugin, Separator, Setup};
use billhook_shared::{Context, parameter::Parameter};

use super::{
    aggregation::{Links, TIGHT, is_start},
    on_rounds,
    path_inequality::PathInequality,
    round::{Inequality, Round},
};
use crate::shared_data::Shared;

const ROWS: Parameter<u32> = Parameter::count(
    "separating.flow_path.rows",
    16,
    [1, 100],
    "The most rows in a path.",
);

pub(crate) const PLUGIN: Plugin<dyn Separator, Shared> = Plugin {
    enabled: Parameter::switch(
        "separating.flow_path.enabled",
        true,
        "Cuts along paths of fixed-charge flows, as in lot sizing.",
    ),
    parameters: &[ROWS.declaration],
    create,
};

/// The work for each nonzero.
const EFFORT: usize = 50;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Separator>> {
    if !setup.problem.model.columns.integer.contains(&false) {
        return None;
    }
    let rows = ROWS.get(setup.options) as usize;
    on_rounds(setup, &["flow paths"], move |round, context| {
        separate(round, rows, context)
    })
}

fn separate(round: &mut Round, most_rows: usize, context: &Context) {
    if round.tableau.is_none() || round.nearest.iter().all(|bounds| bounds.upper.is_none()) {
        return;
    }
    let rows = round.model.rows().len();
    let links = Links::new(round, rows, |round, column| {
        round
            .loss_on_path(column, 1.0)
            .max(round.loss_on_path(column, -1.0))
    });
    for start in round.rotation(rows) {
        let equation = round.equations[start];
        if round.is_spent(EFFORT) || context.is_interrupted() {
            break;
        } else if equation.looseness <= TIGHT && is_start(round, start) {
            follow(round, &links, start, equation.sign, most_rows);
            if equation.is_equality {
                follow(round, &links, start, -equation.sign, most_rows);
            }
        }
    }
}

/// Adds the deepest path inequality of the chain that begins with `weight` times the row `start`.
fn follow(round: &mut Round, links: &Links, start: usize, weight: f64, most_rows: usize) {
    let (mut sum, mut used) = (Inequality::default(), Vec::new());
    let mut path = PathInequality::default();
    let mut best: Option<(f64, Inequality)> = None;
    let mut next = Some((start, weight));
    while let Some((row, weight)) = next.filter(|_| used.len() < most_rows) {
        round.add_row(&mut sum, row, weight);
        round.merge(&mut sum);
        used.push(row);
        if path.push(round, &sum)
            && let Some(cut) = path.violated(round)
        {
            let activity: f64 = cut
                .terms
                .iter()
                .map(|&(j, value)| value * round.variable(j).value)
                .sum();
            let squares: f64 = cut.terms.iter().map(|term| term.1 * term.1).sum();
            let depth = (activity - cut.limit) / squares.sqrt();
            if best.as_ref().is_none_or(|best| depth > best.0) {
                best = Some((depth, cut));
            }
        }
        next = links.next_row(round, &sum, &used, |round, column, value| {
            round.loss_on_path(column, value)
        });
    }
    if let Some((_, cut)) = best {
        round.emit(cut);
    }
}
