//! One score for a branching candidate from several, after Achterberg and Berthold, "Hybrid
//! branching".
//!
//! The gain of the bound decides where it tells the candidates apart. On a degenerate LP it seldom
//! does, and the other scores then weigh more, as in Gamrath, Berthold and Salvagnin, "An
//! exploratory computational analysis of dual degeneracy in mixed-integer programming".

use super::candidates::Candidate;
use crate::{SearchState, history::Scores};

/// The weights beside that of the gain, on an LP without degeneracy.
const CONFLICT_WEIGHT: f64 = 1e-2;
const INFERENCE_WEIGHT: f64 = 1e-4;
const CUTOFF_WEIGHT: f64 = 1e-4;

/// Where no branching gains anything, those weights are this many times as large.
const DEGENERATE_FACTOR: f64 = 100.0;

/// A mean product of gains below this is only rounding.
const LEAST_MEAN: f64 = 1e-18;

/// The means of the scores over the candidates of a node.
pub(super) struct HybridScore {
    gain: f64,
    others: Scores,
    factor: f64,
}

/// Maps a score to the range from 0 to 1, and its mean to a half.
fn relative(score: f64, mean: f64) -> f64 {
    if score > 0.0 {
        1.0 - mean / (score + mean)
    } else {
        0.0
    }
}

impl HybridScore {
    pub fn new(candidates: &[Candidate], state: &SearchState) -> Self {
        let (mut gain, mut others, share) = (0.0, Scores::default(), 1.0 / candidates.len() as f64);
        for candidate in candidates {
            let scores = state.history.scores(candidate.column);
            gain += share * candidate.score();
            others.conflicts += share * scores.conflicts;
            others.inferences += share * scores.inferences;
            others.cutoffs += share * scores.cutoffs;
        }
        Self {
            gain,
            others,
            factor: DEGENERATE_FACTOR.powf(state.pseudocosts.share_without_gain().powi(4)),
        }
    }

    pub fn of(&self, candidate: &Candidate, state: &SearchState) -> f64 {
        let (scores, means) = (state.history.scores(candidate.column), self.others);
        let others = CONFLICT_WEIGHT * relative(scores.conflicts, means.conflicts)
            + INFERENCE_WEIGHT * relative(scores.inferences, means.inferences)
            + CUTOFF_WEIGHT * relative(scores.cutoffs, means.cutoffs);
        // Unlike the others it has no ceiling, so that among large gains the largest still wins.
        let gain = (candidate.score() / self.gain.max(LEAST_MEAN)).ln_1p();
        gain + self.factor * others
    }
}
