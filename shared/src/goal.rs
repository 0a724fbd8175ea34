//! When a bound is good enough: the user's gap, and what it means for one part.

use serde::{Deserialize, Serialize};

use crate::tolerance::{EXACT_OBJECTIVE, NARROW_GAP, REAL_GAP};

/// A gap up to this can cost the bound little, so little work is spent on not using it.
const SMALL_GAP: f64 = 1e-4;

/// The work for which a search leaves a small gap unused, and a larger one. The second outlasts a
/// lease.
const WORK_WITHOUT_SMALL_GAP: u64 = 5_000_000;
const WORK_WITHOUT_LARGE_GAP: u64 = 300_000_000;

/// The gap at which a search may stop. Meeting either figure is enough.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Gap {
    /// `|objective - bound| / max(|objective|, 1e-10)`.
    pub relative: f64,
    /// `|objective - bound|`.
    pub absolute: f64,
}

impl Gap {
    /// The default of a problem whose objective sums some of `weights`: none if they are whole and
    /// not huge, else the least that floating point can prove.
    pub fn for_weights(weights: impl IntoIterator<Item = f64>) -> Self {
        let (mut whole, mut positive, mut negative) = (true, 0.0_f64, 0.0_f64);
        for weight in weights {
            whole &= weight.fract() == 0.0;
            positive += weight.max(0.0);
            negative -= weight.min(0.0);
        }
        if whole && positive.max(negative) < EXACT_OBJECTIVE {
            Self::default()
        } else {
            Self {
                relative: REAL_GAP,
                absolute: REAL_GAP,
            }
        }
    }

    /// The relative gap between an objective and a bound, as results report it.
    pub fn between(objective: f64, bound: f64) -> f64 {
        (objective - bound).abs() / objective.abs().max(1e-10)
    }

    /// How far a bound may stay below `objective`.
    pub fn allowance(&self, objective: f64) -> f64 {
        self.absolute.max(self.relative * objective.abs())
    }
}

/// Turns a part's incumbent into its cutoff, and rounds its bounds.
///
/// The coordinator and the workers know the same goal, so a worker that finds a solution prunes
/// on it at once, and never beyond what the coordinator will accept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Goal {
    /// This part's share of the user's gap.
    pub gap: Gap,
    /// What the rest of the instance adds to the objective, for the relative gap.
    pub offset: f64,
    /// Every solution's objective is a multiple of this. Zero if nothing is known.
    pub step: f64,
}

impl Goal {
    /// The value from which solutions are of no interest, once one is worth `objective`.
    pub fn cutoff(&self, objective: f64) -> f64 {
        if objective.is_infinite() {
            return objective;
        }
        // Beyond a relative gap of 1, a better solution would give a higher cutoff.
        let gap = Gap {
            relative: self.gap.relative.min(1.0),
            ..self.gap
        };
        // A hair less than allowed, so that rounding never leaves the final gap above the limit.
        let allowance = 0.999 * gap.allowance(objective + self.offset);
        self.round_up(objective - allowance).min(objective)
    }

    /// This goal with next to no gap. What is pruned under it leaves the bound as good as it can be
    /// proved.
    #[doc(hidden)]
    #[must_use]
    pub fn narrowed(self) -> Self {
        let Gap { relative, absolute } = self.gap;
        if relative.max(absolute) <= REAL_GAP {
            return self;
        }
        Self {
            gap: Gap {
                relative: relative.min(NARROW_GAP),
                absolute: absolute.min(NARROW_GAP),
            },
            ..self
        }
    }

    pub(crate) fn has_small_gap(&self) -> bool {
        self.gap.relative.max(self.gap.absolute) <= SMALL_GAP
    }

    /// The work for which a tree is searched under the narrowed goal. A small tree then ends with
    /// the bound that it really has, and a large one loses next to nothing.
    #[doc(hidden)]
    pub fn work_without_gap(&self) -> u64 {
        if self.has_small_gap() {
            WORK_WITHOUT_SMALL_GAP
        } else {
            WORK_WITHOUT_LARGE_GAP
        }
    }

    /// The least objective that a solution can have, given a valid `bound`.
    #[inline]
    pub fn round_up(&self, bound: f64) -> f64 {
        if self.step > 0.0 {
            (bound / self.step).ceil() * self.step
        } else {
            bound
        }
    }

    /// The value that a bound must exceed to round up to `cutoff`.
    #[inline]
    pub fn threshold(&self, cutoff: f64) -> f64 {
        if self.step > 0.0 {
            self.round_up(cutoff) - self.step
        } else {
            cutoff.next_down()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bound_passes_the_threshold_just_when_it_rounds_to_the_cutoff() {
        for step in [0.0, 1.0, 2.0] {
            let goal = Goal {
                step,
                ..Goal::default()
            };
            for bound in [-8.5, -8.0, -7.999, -7.0, -6.999, -6.0, -5.0] {
                assert_eq!(bound > goal.threshold(-6.0), goal.round_up(bound) >= -6.0);
            }
        }
    }

    #[test]
    fn the_cutoff_stays_within_the_gap() {
        let gap = Gap {
            relative: 0.01,
            absolute: 0.0,
        };
        let goal = Goal {
            gap,
            offset: 900.0,
            step: 1.0,
        };
        assert_eq!(goal.cutoff(100.0), 91.0);
        assert_eq!(Goal::default().cutoff(100.0), 100.0);
    }

    #[test]
    fn a_better_solution_never_raises_the_cutoff() {
        for relative in [0.0, 0.5, 1.0, 5.0] {
            let goal = Goal {
                gap: Gap {
                    relative,
                    absolute: 1.0,
                },
                offset: 3.0,
                step: 0.0,
            };
            let cutoffs: Vec<f64> = (-20..20)
                .map(|objective| goal.cutoff(objective.into()))
                .collect();
            assert!(cutoffs.is_sorted(), "{relative}: {cutoffs:?}");
        }
    }
}
