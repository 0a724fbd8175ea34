//! Cuts for general models. All rest on the global bounds, and so hold in the whole tree.
//!
//! A separator is a function of a [`Round`](round::Round), which has the point, the rows with their
//! slacks, and the one exit through which every cut passes the same numerical safeguards. Most
//! separators only choose weights for the rows. Their sum becomes a knapsack by
//! [bound substitution](substitution), and that is [rounded or lifted](strengthen) in one place.

mod aggregation;
pub(crate) mod clique;
mod congruences;
pub(crate) mod cover;
pub(crate) mod cut_set;
pub(crate) mod flow_cover;
pub(crate) mod flow_path;
pub(crate) mod gomory;
pub(crate) mod implied_bounds;
mod lifting;
pub(crate) mod mir;
pub(crate) mod mixing;
pub(crate) mod mod_k;
mod path_inequality;
mod round;
mod rounding;
mod safeguards;
pub(crate) mod sequencing;
mod strengthen;
mod strong_cg;
mod substitution;
#[cfg(test)]
mod tests;
pub(crate) mod zero_half;

use std::rc::Rc;

use billhook_search::plugin::{SeparationRequest, Separator, Setup};
use billhook_shared::{Context, Cut};
use round::Round;
pub(crate) use round::RoundCache;

use crate::shared_data::Shared;

/// From this many nonzeros on, a set problem gets no cuts by rounding or covers. They would be
/// dense, and move the bound little.
const LARGE_SET_PROBLEM: usize = 20_000;

fn is_large_set_problem(shared: &Shared) -> bool {
    shared.is_set_problem && shared.model.nonzeros() >= LARGE_SET_PROBLEM
}

/// The separator that runs `job` on each round, and calls its cuts by the one name in `family`.
fn on_rounds(
    setup: &Setup<Shared>,
    family: &'static [&'static str; 1],
    job: impl FnMut(&mut Round, &Context) + 'static,
) -> Option<Box<dyn Separator>> {
    let separator = OnRounds {
        shared: Rc::clone(setup.problem),
        family,
        job,
    };
    // `billhook bound` wants the relaxation as the model defines it.
    (!setup.problem.settings.relaxation_only).then(|| Box::new(separator) as _)
}

struct OnRounds<F> {
    shared: Shared,
    family: &'static [&'static str],
    job: F,
}

impl<F: FnMut(&mut Round, &Context)> Separator for OnRounds<F> {
    fn families(&self) -> &'static [&'static str] {
        self.family
    }

    fn separate(&mut self, request: &SeparationRequest, context: &Context) -> Vec<Cut> {
        // The first-order methods separate at the root only.
        if request.point.depth > 0 && request.tableau.is_none() {
            return Vec::new();
        }
        let implications = self.shared.implications.borrow();
        let mut cache = self.shared.round.borrow_mut();
        let mut round = Round::new(
            &self.shared.model,
            &implications,
            request,
            &mut cache,
            context,
        );
        (self.job)(&mut round, context);
        round.finish(context)
    }
}
