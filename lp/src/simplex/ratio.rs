//! The dual ratio test with bound flipping and Harris's tolerance, as in Koberstein, "The dual
//! simplex method, techniques for a fast and stable implementation".

/// A longer step is given up for a pivot that is larger by this factor.
const STABILITY: f64 = 10.0;

/// A nonbasic variable whose reduced cost moves towards zero.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Candidate {
    pub variable: u32,
    /// The size of its entry in the pivot row.
    pub size: f64,
    /// The dual step at which its reduced cost is zero.
    pub ratio: f64,
    /// How much of the infeasibility a flip to its other bound removes.
    pub relief: f64,
    /// The longest step that leaves its reduced cost within the tolerance.
    pub reach: f64,
}

fn by_ratio(a: &Candidate, b: &Candidate) -> std::cmp::Ordering {
    a.ratio.total_cmp(&b.ratio)
}

/// Drops the candidates beyond `reach`, and beyond the nearer half if their flips remove the
/// `infeasibility`. Returns the reach that is left.
pub(super) fn discard_far(
    candidates: &mut Vec<Candidate>,
    infeasibility: f64,
    mut reach: f64,
) -> f64 {
    let half = candidates.len() / 2;
    let (nearer, middle, _) = candidates.select_nth_unstable_by(half, by_ratio);
    if nearer.iter().map(|candidate| candidate.relief).sum::<f64>() >= infeasibility {
        reach = reach.min(middle.reach);
    }
    candidates.retain(|candidate| candidate.ratio <= reach);
    reach
}

/// The variable to enter, or `None` if all flips together leave more than `tolerance` of the
/// `infeasibility`. The variables to flip stay in `candidates`.
pub(super) fn choose(
    candidates: &mut Vec<Candidate>,
    infeasibility: f64,
    tolerance: f64,
) -> Option<Candidate> {
    candidates.sort_unstable_by(by_ratio);
    let mut left = infeasibility;
    let last = candidates.iter().position(|candidate| {
        left -= candidate.relief;
        left <= tolerance
    })?;
    let (mut best, mut reach) = (last, f64::INFINITY);
    for (at, candidate) in candidates.iter().enumerate().skip(last) {
        if candidate.ratio > reach {
            break;
        }
        reach = reach.min(candidate.reach);
        best = if candidate.size > candidates[best].size {
            at
        } else {
            best
        };
    }
    // An earlier one is as good if it ties, and better if it is far larger.
    for at in (0..last).rev() {
        let (candidate, size) = (&candidates[at], candidates[best].size);
        let is_tie = candidate.reach >= candidates[last].ratio;
        if if is_tie {
            candidate.size > size
        } else {
            candidate.size.min(1.0) > STABILITY * size
        } {
            best = at;
        }
    }
    let entering = candidates[best];
    candidates.truncate(best.min(last));
    candidates.retain(|candidate| candidate.reach < entering.ratio);
    Some(entering)
}
