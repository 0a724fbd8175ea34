//! The result of a run, in the user's own sense and labels.

use billhook_coordinator::{Coordinator, Counters, Status, schedule::Usage};
use billhook_shared::{
    Activity, Answer, Gap, Instance, Method, Profile, Sense, Warnings, number,
    tolerance::{AGREEMENT, REAL_GAP},
};
use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::{error::Error, plugin_statistics::plugins};

/// A solution with its value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Incumbent {
    /// Its value, as checked against the instance.
    pub objective: f64,
    /// The solution, in the form of [`Outcome::solution`].
    pub solution: Answer,
}

/// What a run found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The problem's name.
    pub problem: &'static str,
    /// How the run ended.
    pub status: Status,
    /// The value of `solution`, as checked against the instance.
    pub objective: Option<f64>,
    /// No solution is better than this.
    pub bound: Option<f64>,
    /// The nodes explored, earlier runs included.
    pub nodes: u64,
    /// The wall time.
    pub seconds: f64,
    /// The number of workers.
    pub workers: usize,
    /// What proved the bound.
    pub method: Method,
    /// The best solution.
    pub solution: Option<Answer>,
    /// Every doubt about the input or the numerics.
    pub warnings: Vec<String>,
    /// If a pool was asked for, the best distinct solutions, best first.
    pub solutions: Option<Vec<Incumbent>>,
    /// For an LP that is solved, each row's name and the change of the objective for a unit more of
    /// its side.
    pub duals: Option<Vec<(String, f64)>>,
    /// The same for each column and its bound.
    pub reduced_costs: Option<Vec<(String, f64)>>,
    /// For an infeasible MILP, what is known of the cause and how to learn more.
    pub hint: Option<String>,
    pub(crate) profile: Profile,
    pub(crate) statistics: Statistics,
    /// Further fields of the JSON result.
    pub(crate) extras: Map<String, Value>,
}

/// The `statistics` field of the JSON result.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Statistics {
    #[serde(flatten)]
    pub counters: Counters,
    /// The time until the search could begin.
    pub reduction_seconds: f64,
    /// The coordinator's processor time from then on.
    pub coordinator_cpu_seconds: f64,
    pub bytes_sent: u64,
    pub bytes_received: u64,
    /// Whether the last checkpoint was written, if one was asked for.
    pub checkpoint_saved: Option<bool>,
    /// The totals on the clock of work, in a deterministic run.
    #[serde(skip)]
    pub usage: Option<Usage>,
}

impl Outcome {
    /// A run that has found nothing.
    pub(crate) fn empty(problem: &'static str, status: Status, method: Method) -> Self {
        let (profile, statistics, extras) = Default::default();
        Self {
            problem,
            status,
            objective: None,
            bound: None,
            nodes: 0,
            seconds: 0.0,
            workers: 0,
            method,
            solution: None,
            warnings: Vec::new(),
            solutions: None,
            duals: None,
            reduced_costs: None,
            hint: None,
            profile,
            statistics,
            extras,
        }
    }

    /// What `coordinator` has found, with the solution checked against `instance` as it was read.
    pub(crate) fn of(
        problem: &'static str,
        instance: &dyn Instance,
        coordinator: &Coordinator,
        status: Status,
    ) -> Result<Self, Error> {
        let bug =
            |what: String| Error::Failed(format!("internal error, so no result is given: {what}"));
        let (sense, summary) = (instance.sense(), coordinator.summary());
        let mut outcome = Self::empty(problem, status, coordinator.method());
        (outcome.nodes, outcome.workers) = (summary.counters.nodes, summary.counters.most_workers);
        outcome.profile = coordinator.profile().clone();
        outcome.statistics.counters = summary.counters;
        if status == Status::Unbounded {
            return Ok(outcome);
        }
        let mut bound = summary.bound;
        outcome.solution = coordinator
            .answer(instance)
            .map_err(|cause| bug(format!("the solution cannot be restored: {cause}")))?;
        if let Some(answer) = &outcome.solution {
            let checked = sense.apply(
                instance
                    .check(answer)
                    .map_err(|cause| bug(format!("the solution does not check: {cause}")))?,
            );
            // Undoing the reductions may improve a solution, but never past the bound.
            let slack = AGREEMENT * checked.abs().max(1.0)
                + instance.default_gap().allowance(checked) / 10.0;
            if checked < bound - slack {
                // The solution stands, and shows that the bound was wrong.
                (outcome.status, outcome.objective) =
                    (Status::NumericalLimit, Some(sense.apply(checked)));
                return Ok(outcome);
            } else if checked > summary.objective + slack {
                let (objective, bound) = (summary.objective, summary.bound);
                return Err(bug(format!(
                    "the solution is worth {checked}, and the search has {objective} with the bound {bound}"
                )));
            }
            // The two evaluations differ by rounding, which must not open a gap that was closed.
            // Only then does the bound follow the objective, and no further than the gap needs.
            if status == Status::Optimal {
                let needed = checked - coordinator.gap().allowance(checked);
                let rounding = (checked - summary.objective).min(REAL_GAP * checked.abs().max(1.0));
                bound = bound.max(needed.min(bound + rounding));
            }
            bound = bound.min(checked);
            outcome.objective = Some(sense.apply(checked));
        }
        outcome.bound = in_users_sense(sense, bound);
        Ok(outcome)
    }

    /// This outcome with the run's `warnings`, among them any that `instance` has come to have
    /// since it was read.
    pub(crate) fn warned(self, warnings: &Warnings, instance: &dyn Instance) -> Self {
        warnings.raise_all(instance.warnings());
        Self {
            warnings: warnings.list(),
            ..self
        }
    }

    /// How many times HiGHS was asked to solve or presolve anything.
    pub(crate) fn highs_calls(&self) -> u64 {
        self.profile.get(Profile::HIGHS_CALLS).count
    }

    /// Counts calls of HiGHS that no worker has reported.
    pub(crate) fn add_highs_calls(&mut self, count: u64) {
        if count > 0 {
            self.profile.add(
                Profile::HIGHS_CALLS,
                Activity {
                    seconds: 0.0,
                    count,
                },
            );
        }
    }

    /// `|objective - bound| / max(|objective|, 1e-10)`, if there are both.
    pub fn gap(&self) -> Option<f64> {
        Some(Gap::between(self.objective?, self.bound?))
    }

    /// The JSON result.
    pub fn to_json(&self) -> Value {
        let mut result = json!({
            "problem": self.problem,
            "status": self.status.name(),
            "objective": self.objective.map(number),
            "bound": self.bound.map(number),
            "gap": self.gap().map(number),
            "nodes": self.nodes,
            "seconds": (self.seconds * 1e4).round() / 1e4,
            "workers": self.workers,
            "method": self.method.name(),
            "warnings": self.warnings,
            "statistics": self.statistics,
        });
        result["statistics"]["highs_calls"] = json!(self.highs_calls());
        result["statistics"]["elapsed_work"] =
            json!(self.statistics.usage.map(|usage| usage.elapsed));
        result["statistics"]["plugins"] = json!(plugins(&self.profile));
        self.extras
            .iter()
            .for_each(|(name, value)| result[name] = value.clone());
        if let Some(hint) = &self.hint {
            result["hint"] = json!(hint);
        }
        result["solution"] = json!(self.solution);
        for (field, values) in [
            ("duals", &self.duals),
            ("reduced_costs", &self.reduced_costs),
        ] {
            if let Some(values) = values {
                result[field] = (values
                    .iter()
                    .map(|(name, value)| (name.clone(), number(*value))))
                .collect();
            }
        }
        if let Some(solutions) = &self.solutions {
            let entry = |one: &Incumbent| json!({"objective": number(one.objective), "solution": one.solution});
            result["solutions"] = solutions.iter().map(entry).collect();
        }
        result
    }
}

/// A value of the solver's, which minimises, as the user would have it; `None` if it is infinite.
pub(crate) fn in_users_sense(sense: Sense, value: f64) -> Option<f64> {
    value.is_finite().then(|| sense.apply(value))
}
