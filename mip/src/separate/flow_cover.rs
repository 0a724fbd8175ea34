//! The simple generalised flow cover inequalities of Van Roy and Wolsey, "Valid inequalities for mixed
//! 0-1 programs".
//!
//! The row is read as flows into a node, less flows out, at most a limit. Each flow `y` is at most
//! `u x` for a binary switch `x`. If the inflows of a cover, less some outflows at capacity, can exceed
//! the limit by `excess`, then the cover's `y + max(0, u - excess) (1 - x)` are at most the limit, plus
//! those capacities, plus for each other outflow either `y` or `excess x`.

use billhook_shared::tolerance::{FEASIBILITY, fractionality};

use super::{FLOW_COVER, Inequality, Round};

/// The flow `scale * (variable - base)`.
struct Arc {
    variable: usize,
    scale: f64,
    base: f64,
    is_inflow: bool,
    capacity: f64,
    /// Without one, the arc is always open.
    switch: Option<usize>,
    flow: f64,
    openness: f64,
}

impl Round<'_> {
    fn arc(&self, variable: usize, coefficient: f64) -> Option<Arc> {
        let (base, upper, value, is_whole) = self.variable(variable);
        let (mut range, mut switch) = (
            upper - base,
            (is_whole && (base, upper) == (0.0, 1.0)).then_some(variable),
        );
        let bounds = self.implications.bounds.get(variable).into_iter().flatten();
        let closing = bounds.filter(|bound| {
            bound.sign > 0.0 && bound.constant <= base && bound.constant + bound.slope > base
        });
        let reach = |bound: &&super::super::probing::VariableBound| {
            (bound.constant + bound.slope - base) * self.point.values[bound.switch]
        };
        if let Some(bound) = closing
            .min_by(|a, b| reach(a).total_cmp(&reach(b)))
            .filter(|_| switch.is_none())
        {
            (range, switch) = (
                range.min(bound.constant + bound.slope - base),
                Some(bound.switch),
            );
        }
        let (scale, openness) = (
            coefficient.abs(),
            switch.map_or(1.0, |switch| self.point.values[switch]),
        );
        base.is_finite().then_some(Arc {
            variable,
            scale,
            base,
            is_inflow: coefficient > 0.0,
            capacity: scale * range,
            switch,
            flow: scale * (value - base),
            openness,
        })
    }

    pub(crate) fn flow_cover(&mut self, sum: &Inequality) -> bool {
        let Some(mut arcs) = sum
            .terms
            .iter()
            .map(|&(variable, value)| self.arc(variable, value))
            .collect::<Option<Vec<Arc>>>()
        else {
            return false;
        };
        self.work += arcs.len();
        if !arcs.iter().any(|arc| {
            arc.switch.is_some_and(|switch| switch != arc.variable)
                && fractionality(arc.openness) > FEASIBILITY
        }) {
            return false;
        }
        let limit = sum.limit + sum.error
            - arcs
                .iter()
                .map(|arc| if arc.is_inflow { arc.scale } else { -arc.scale } * arc.base)
                .sum::<f64>();
        // Begin with no inflow and all used outflows in the cover, and raise the excess by the cheapest changes.
        let is_used = |arc: &Arc| arc.capacity.is_finite() && arc.flow > FEASIBILITY;
        let regret = |arc: &Arc| if arc.is_inflow { 1.0 - arc.openness } else { arc.openness } / arc.capacity;
        arcs.sort_by(|a, b| regret(a).total_cmp(&regret(b)));
        let mut is_covered: Vec<bool> = arcs
            .iter()
            .map(|arc| is_used(arc) && !arc.is_inflow)
            .collect();
        let mut excess = -limit
            - arcs
                .iter()
                .zip(&is_covered)
                .filter(|pair| *pair.1)
                .map(|pair| pair.0.capacity)
                .sum::<f64>();
        let least = 1e-5 * limit.abs().max(1.0);
        for (arc, is_covered) in arcs
            .iter()
            .zip(&mut is_covered)
            .filter(|pair| is_used(pair.0))
        {
            if excess <= least || regret(arc) == 0.0 {
                (*is_covered, excess) = (arc.is_inflow, excess + arc.capacity);
            }
        }
        if excess <= least {
            return false;
        }
        let mut cut = Inequality::new(Vec::new(), limit);
        for (arc, is_covered) in arcs.iter().zip(is_covered) {
            let mut add_flow = |sign: f64| {
                cut.terms.push((arc.variable, sign * arc.scale));
                cut.limit += sign * arc.scale * arc.base;
            };
            match (arc.is_inflow, is_covered, arc.switch) {
                (true, false, _) => {}
                (true, true, switch) => {
                    add_flow(1.0);
                    let spare = if switch.is_some() {
                        (arc.capacity - excess).max(0.0)
                    } else {
                        0.0
                    };
                    cut.terms.extend(switch.map(|switch| (switch, -spare)));
                    cut.limit -= spare;
                }
                (false, true, _) => cut.limit += arc.capacity,
                (false, false, Some(switch)) if excess * arc.openness < arc.flow => {
                    cut.terms.push((switch, -excess))
                }
                (false, false, _) => add_flow(-1.0),
            }
        }
        self.emit(FLOW_COVER, cut)
    }
}
