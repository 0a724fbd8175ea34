//! Searches of a neighbourhood, in which most integer columns are fixed. HiGHS solves the sub-MIPs.
//!
//! RINS (Danna, Rothberg and Le Pape) fixes the columns on which the relaxation and the incumbent
//! agree. RENS (Berthold) keeps each within the whole values on either side of the relaxation's.

use billhook_lp::highs::{Highs, MipProgress, MipWatcher};
use billhook_shared::{
    Columns, Context, Domain, Random,
    tolerance::{INTEGRALITY, fractionality},
};
use rand::Rng;

use super::submit_completed;
use crate::linear::Linear;

/// The most nodes and simplex iterations in a sub-MIP.
const NODES: u32 = 50;
const ITERATIONS: u64 = 3_000;

/// At least this share of the open integer columns is fixed, by chance if need be.
const LEAST_FIXED: f64 = 0.5;

struct Sub<'a> {
    model: &'a Linear,
    context: &'a Context,
    iterations: u64,
}

impl MipWatcher for Sub<'_> {
    fn found(&mut self, values: &[f64]) {
        submit_completed(self.model, values, self.context);
    }

    fn should_stop(&mut self, progress: MipProgress) -> bool {
        self.iterations = progress.iterations;
        self.context.is_interrupted() || progress.iterations > ITERATIONS
    }
}

/// Solves the model with each integer column within `range` of it, where that gives any.
fn search(
    model: &Linear,
    domain: &Domain,
    mut range: impl FnMut(usize) -> Option<(f64, f64)>,
    context: &Context,
) {
    let mut columns = Columns {
        lower: domain.lower().to_vec(),
        upper: domain.upper().to_vec(),
        ..model.columns.clone()
    };
    for column in (0..model.width()).filter(|&j| model.columns.integer[j]) {
        if let Some((lower, upper)) = range(column) {
            [columns.lower[column], columns.upper[column]] = [lower, upper]
                .map(|bound| bound.clamp(domain.lower()[column], domain.upper()[column]));
        }
    }
    let Some(mut highs) = Highs::with_model(&columns, &model.rows) else {
        return;
    };
    highs.set_whole(c"mip_max_nodes", NODES);
    highs.set_whole(c"mip_pscost_minreliable", 0);
    highs.set_real(c"objective_bound", context.threshold());
    for switch in [
        c"mip_heuristic_run_rins",
        c"mip_heuristic_run_rens",
        c"mip_heuristic_run_root_reduced_cost",
        c"mip_heuristic_run_feasibility_jump",
        c"mip_detect_symmetry",
        c"mip_allow_restart",
    ] {
        highs.set_option(switch, c"false");
    }
    let mut sub = Sub {
        model,
        context,
        iterations: 0,
    };
    highs.run_mip(&mut sub);
    context.charge(
        100_000_000
            + 10_000 * model.nonzeros as u64
            + sub.iterations * (50_000 + model.nonzeros as u64),
    );
}

/// RINS, or RENS if there is no incumbent and now and then besides.
pub(crate) fn near_point(
    model: &Linear,
    domain: &Domain,
    point: &[f64],
    call: u32,
    random: &mut Random,
    context: &Context,
) {
    let Some(incumbent) = context.incumbent().filter(|_| !call.is_multiple_of(4)) else {
        let around = |j: usize| {
            if fractionality(point[j]) <= INTEGRALITY {
                (point[j].round(), point[j].round())
            } else {
                (point[j].floor(), point[j].ceil())
            }
        };
        return search(model, domain, |j| Some(around(j)), context);
    };
    let agrees = |j: usize| (point[j] - incumbent.values[j]).abs() < 0.1;
    let open = || (0..model.width()).filter(|&j| model.columns.integer[j] && !domain.is_fixed(j));
    let agreeing = open().filter(|&j| agrees(j)).count() as f64 / open().count().max(1) as f64;
    let chance = ((LEAST_FIXED - agreeing) / (1.0 - agreeing)).max(0.0);
    search(
        model,
        domain,
        |j| {
            (agrees(j) || random.random::<f64>() < chance)
                .then(|| (incumbent.values[j], incumbent.values[j]))
        },
        context,
    );
}

/// Frees the columns of rows that lie close together, and fixes the rest as in `incumbent`.
pub(crate) fn near_incumbent(
    model: &Linear,
    domain: &Domain,
    incumbent: &[f64],
    random: &mut Random,
    context: &Context,
) {
    let integers = model
        .columns
        .integer
        .iter()
        .filter(|&&integer| integer)
        .count();
    let (mut left, mut is_free, mut reached) = (
        (integers as f64 * random.random_range(0.2..0.6)) as usize,
        vec![false; model.width()],
        Vec::new(),
    );
    for _ in 0..4 * model.width() {
        let from = reached
            .get(random.random_range(0..=reached.len()))
            .copied()
            .unwrap_or_else(|| random.random_range(0..model.width()));
        let row = model.entries[from].get(random.random_range(0..model.entries[from].len().max(1)));
        for column in row
            .into_iter()
            .flat_map(|entry| model.rows[entry.0 as usize].terms())
            .map(|term| term.0)
            .chain([from])
        {
            if left > 0 && random.random_bool(0.7) && !std::mem::replace(&mut is_free[column], true)
            {
                left -= usize::from(model.columns.integer[column]);
                reached.push(column);
            }
        }
        if left == 0 {
            break;
        }
    }
    search(
        model,
        domain,
        |j| (!is_free[j]).then_some((incumbent[j], incumbent[j])),
        context,
    );
}
