//! The simple generalised flow cover inequalities of Van Roy and Wolsey, "Valid inequalities for
//! mixed 0-1 programs".
//!
//! The row is read as flows into a node, less flows out, at most a limit. Each flow `y` is at most
//! `u x` for a binary indicator `x`. If the inflows of a cover, less some outflows at capacity, can
//! exceed the limit by `excess`, then the cover's `y + max(0, u - excess) (1 - x)` are at most the
//! limit, plus those capacities, plus for each other outflow either `y` or `excess x`.

use billhook_search::plugin::{Plugin, Separator, Setup};
use billhook_shared::{
    parameter::Parameter,
    tolerance::{FEASIBILITY, fractionality},
};

use super::{
    aggregation::aggregate,
    on_rounds,
    round::{Inequality, Round, Variable},
};
use crate::{implications::VariableBound, shared_data::Shared};

const ROWS: Parameter<u32> = Parameter::count(
    "separating.flow_cover.rows",
    2,
    [1, 100],
    "The most rows in a sum.",
);

pub(crate) const PLUGIN: Plugin<dyn Separator, Shared> = Plugin {
    enabled: Parameter::switch(
        "separating.flow_cover.enabled",
        true,
        "Flow cover cuts, from single rows and short sums of rows.",
    ),
    parameters: &[ROWS.declaration],
    create,
};

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Separator>> {
    let rows = ROWS.get(setup.options) as usize;
    on_rounds(setup, &["flow covers"], move |round, context| {
        // Without a variable bound there is no flow to switch off.
        if round
            .implications
            .bounds
            .iter()
            .any(|bounds| !bounds.is_empty())
        {
            aggregate(round, rows, context, flow_cover);
        }
    })
}

/// The flow `scale * (variable - base)`.
struct Arc {
    variable: usize,
    scale: f64,
    base: f64,
    is_inflow: bool,
    capacity: f64,
    /// Without one, the arc is always open.
    indicator: Option<usize>,
    flow: f64,
    openness: f64,
}

fn arc(round: &Round, variable: usize, coefficient: f64) -> Option<Arc> {
    let Variable {
        lower: base,
        upper,
        value,
        is_integer,
    } = round.variable(variable);
    let (mut range, mut indicator) = (
        upper - base,
        (is_integer && (base, upper) == (0.0, 1.0)).then_some(variable),
    );
    let bounds = round
        .implications
        .bounds
        .get(variable)
        .into_iter()
        .flatten();
    let closing = bounds.filter(|bound| {
        bound.sign > 0.0 && bound.constant <= base && bound.constant + bound.slope > base
    });
    let reach = |bound: &&VariableBound| {
        (bound.constant + bound.slope - base) * round.point.values[bound.indicator]
    };
    if let Some(bound) = closing
        .min_by(|a, b| reach(a).total_cmp(&reach(b)))
        .filter(|_| indicator.is_none())
    {
        (range, indicator) = (
            range.min(bound.constant + bound.slope - base),
            Some(bound.indicator),
        );
    }
    let (scale, openness) = (
        coefficient.abs(),
        indicator.map_or(1.0, |indicator| round.point.values[indicator]),
    );
    base.is_finite().then_some(Arc {
        variable,
        scale,
        base,
        is_inflow: coefficient > 0.0,
        capacity: scale * range,
        indicator,
        flow: scale * (value - base),
        openness,
    })
}

fn flow_cover(round: &mut Round, sum: &Inequality) -> bool {
    let Some(mut arcs) = sum
        .terms
        .iter()
        .map(|&(variable, value)| arc(round, variable, value))
        .collect::<Option<Vec<Arc>>>()
    else {
        return false;
    };
    round.work += 8 + 3 * arcs.len();
    if !arcs.iter().any(|arc| {
        arc.indicator
            .is_some_and(|indicator| indicator != arc.variable)
            && fractionality(arc.openness) > FEASIBILITY
    }) {
        return false;
    }
    let limit = sum.limit + sum.error
        - arcs
            .iter()
            .map(|arc| if arc.is_inflow { arc.scale } else { -arc.scale } * arc.base)
            .sum::<f64>();
    // Begin with no inflow and all used outflows in the cover, and raise the excess by the cheapest
    // changes.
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
        match (arc.is_inflow, is_covered, arc.indicator) {
            (true, false, _) => {}
            (true, true, indicator) => {
                add_flow(1.0);
                let spare = if indicator.is_some() {
                    (arc.capacity - excess).max(0.0)
                } else {
                    0.0
                };
                cut.terms
                    .extend(indicator.map(|indicator| (indicator, -spare)));
                cut.limit -= spare;
            }
            (false, true, _) => cut.limit += arc.capacity,
            (false, false, Some(indicator)) if excess * arc.openness < arc.flow => {
                cut.terms.push((indicator, -excess))
            }
            (false, false, _) => add_flow(-1.0),
        }
    }
    round.emit(cut)
}
