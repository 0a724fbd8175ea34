//! Lowers penalties that are far larger than they need to be, keeping every optimum.
//!
//! A QUBO states its constraints as penalties, and their size is often a guess such as 1e12. Sums
//! and bounds that hold such a number have no digits left for the objective proper. Each step here
//! gives an objective that is nowhere above the old one, and equals it wherever the penalties are
//! at their least. It also gives one such point, which is better under both than any point where
//! they differ.

mod clip;
mod level;
mod step;

use self::{level::Level, step::Step};
use super::objective::Objective;
use crate::weights::WeightRange;

/// Each round deals with one size of penalty.
const ROUNDS: usize = 4;

/// What became of an objective's penalties.
pub(super) struct Lowered {
    /// The new objective, if any penalty was lowered.
    pub objective: Option<Objective>,
    /// The sizes of the costs that the search will meet.
    pub range: WeightRange,
    /// The point of each step.
    pub fallbacks: Vec<Vec<bool>>,
}

pub(super) fn lower(original: &Objective) -> Lowered {
    let mut lowered = Lowered {
        objective: None,
        range: WeightRange::of(original.costs()),
        fallbacks: Vec::new(),
    };
    for _ in 0..ROUNDS {
        let current = lowered.objective.as_ref().unwrap_or(original);
        let step = clip::clip(current, &lowered.range).or_else(|| {
            let level = Level::find(current, lowered.range.largest)?;
            // If the level stays, the small costs hidden in the large ones still have to count.
            lowered.range = WeightRange::of(current.costs().flat_map(|cost| level.pieces(cost)));
            level.lower(current)
        });
        let Some(Step {
            mut objective,
            point,
        }) = step
        else {
            break;
        };
        objective.constants.extend(&current.constants);
        lowered.range = WeightRange::of(objective.costs());
        lowered.objective = Some(objective);
        lowered.fallbacks.push(point);
    }
    lowered
}
