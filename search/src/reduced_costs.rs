//! Reduced-cost fixing, after Dantzig, Fulkerson and Johnson, "Solution of a large-scale
//! traveling-salesman problem".
//!
//! A point with a column `t` away from the safe bound's anchor is worth at least
//! `bound + t * penalty`. So the column can go no further than where that passes the threshold.

use billhook_lp::SafeBound;
use billhook_shared::{
    Domain,
    parameter::{Declaration, Parameter},
    tolerance::INTEGRALITY,
    trail::Reason,
};

use crate::plugin::Propagation;

pub(crate) const ENABLED: Parameter<bool> = Parameter::switch(
    "propagating.reduced_costs.enabled",
    true,
    "Tighten integer columns by their reduced costs: at each node, and by the root's whenever the cutoff falls.",
);

pub(crate) const PARAMETERS: &[Declaration] = &[ENABLED.declaration];

/// Tightens the integer columns of `domain`.
pub(crate) fn fix(
    safe_bound: &SafeBound,
    integer: &[bool],
    threshold: f64,
    domain: &mut Domain,
) -> Propagation {
    let room = threshold - safe_bound.bound;
    if !room.is_finite() {
        return Propagation::Done;
    }
    let columns = safe_bound
        .anchor
        .iter()
        .zip(&safe_bound.penalties)
        .zip(integer);
    for (j, ((&anchor, &penalty), &is_integer)) in columns.enumerate() {
        let farthest = (domain.upper()[j] - anchor).abs() + (domain.lower()[j] - anchor).abs();
        // Without short circuits, since this runs over all columns at every node and is seldom
        // true.
        if is_integer & (penalty > 0.0) & (farthest * penalty > room) {
            let reach = room / penalty + INTEGRALITY;
            let (lower, upper) = ((anchor - reach).ceil() + 0.0, (anchor + reach).floor());
            if !domain.tighten_because(j, lower, upper, Reason::ReducedCost) {
                return Propagation::Infeasible;
            }
        }
    }
    Propagation::Done
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_goes_as_far_as_the_threshold_pays_for() {
        let mut safe_bound = SafeBound::default();
        safe_bound.bound = 10.0;
        safe_bound.anchor = vec![0.0, 9.0, 0.0];
        safe_bound.penalties = vec![2.0, 3.0, 50.0];
        let mut domain = Domain::new(vec![0.0; 3], vec![9.0; 3]);
        assert!(fix(&safe_bound, &[true, true, false], 16.0, &mut domain).is_feasible());
        assert_eq!(domain.lower(), [0.0, 7.0, 0.0]);
        assert_eq!(domain.upper(), [3.0, 9.0, 9.0]);
    }
}
