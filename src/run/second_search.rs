//! When a result that rests on reductions is not believed, and the instance is searched again
//! without them.

use billhook_coordinator::Status;
use billhook_shared::{Instance, Warnings};

use super::{Request, Searched, Start};

/// Why a search is repeated.
#[derive(Clone, Copy)]
pub(super) enum Doubt {
    /// Its solution, once restored, fails the check against the file or beats the bound.
    FailedCheck,
    /// Presolve may have dropped every solution.
    Infeasible,
    /// Presolve may have made the numbers hard.
    Unsettled,
}

impl Searched {
    pub(super) fn doubt(&self, instance: &dyn Instance) -> Option<Doubt> {
        match &self.outcome {
            _ if self.has_failed_reduction => Some(Doubt::FailedCheck),
            Err(_) => None,
            Ok(_) if !instance.has_inexact_reduction() => None,
            Ok(outcome) if outcome.status == Status::Infeasible => Some(Doubt::Infeasible),
            Ok(outcome) => (outcome.status == Status::NumericalLimit).then_some(Doubt::Unsettled),
        }
    }

    /// Turns `request` into that of the second search, which keeps any solution that this one has.
    pub(super) fn prepare_second_search(&self, request: &mut Request) {
        request.settings.reductions = false;
        match &self.outcome {
            Ok(outcome) => {
                tracing::info!(
                    "The reduced instance ends as {}; solving again without reductions",
                    outcome.status.name()
                );
                request.start = outcome
                    .solution
                    .clone()
                    .zip(outcome.objective)
                    .map(|(answer, objective)| Start { answer, objective })
                    .or(request.start.take());
            }
            Err(error) => {
                tracing::debug!("{error}");
                let warning = "the reduced instance gave a solution that fails the final check, so the instance was \
                               solved again without reductions";
                request.warnings.raise(warning.to_owned());
            }
        }
    }
}

impl Doubt {
    /// Tells the user what the first search claimed, if the `second` ended before it could say.
    pub(super) fn review(self, second: &Searched, warnings: &Warnings) {
        let is_open = second.outcome.as_ref().is_ok_and(|outcome| {
            outcome.solution.is_none()
                && !matches!(outcome.status, Status::Infeasible | Status::Unbounded)
        });
        if matches!(self, Self::Infeasible) && is_open {
            let warning = "the presolved model is infeasible, but the run ended before that was confirmed on the model itself";
            warnings.raise(warning.to_owned());
        }
    }
}
