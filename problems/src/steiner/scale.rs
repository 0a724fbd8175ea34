//! Turns the user's costs into whole multiples of one unit.
//!
//! Whole costs and short decimals convert exactly. Others are rounded down to a power of two about
//! 2^-56 of their total, so that bounds stay valid and a tree's cost is off by far less than the
//! gap.

use billhook_shared::tolerance::common_step;

use super::graph::{Cost, MAX_TOTAL};
use crate::graph::UnionFind;

/// Costs with more decimals than this are taken for real numbers.
const MAX_DECIMALS: i32 = 9;

/// The unit, and each edge's cost in it. An edge that is dearer than a whole tree may get `None`.
pub fn whole_costs(
    vertices: usize,
    edges: &[(u32, u32, f64)],
    terminals: &[u32],
) -> (f64, Vec<Option<Cost>>) {
    exactly(edges.iter().map(|edge| edge.2)).unwrap_or_else(|| {
        // A prohibitive cost, such as 1e30, must not take the digits of the others.
        let ceiling = forest_cost(vertices, edges, terminals);
        let useful = edges
            .iter()
            .map(|edge| Some(edge.2).filter(|&cost| cost <= ceiling));
        exactly(useful.clone().map(|cost| cost.unwrap_or(0.0))).map_or_else(
            || {
                let total: f64 = useful.clone().flatten().sum();
                let unit = (total / MAX_TOTAL as f64)
                    .max(f64::MIN_POSITIVE)
                    .log2()
                    .ceil()
                    .exp2();
                (
                    unit,
                    useful
                        .clone()
                        .map(|cost| cost.map(|cost| (cost / unit) as Cost))
                        .collect(),
                )
            },
            |(unit, costs)| {
                (
                    unit,
                    useful
                        .clone()
                        .zip(costs)
                        .map(|(useful, cost)| useful.and(cost))
                        .collect(),
                )
            },
        )
    })
}

fn exactly(costs: impl Iterator<Item = f64> + Clone) -> Option<(f64, Vec<Option<Cost>>)> {
    let mut factors = (0..=MAX_DECIMALS).map(|decimals| 10_f64.powi(decimals));
    let factor = factors.find(|factor| {
        costs
            .clone()
            .all(|cost| (cost * factor).round() / factor == cost)
    })?;
    let scaled = costs.map(|cost| (cost * factor).round());
    let step = if scaled.clone().all(|cost| cost == 0.0) {
        1.0
    } else {
        common_step(scaled.clone())
    };
    (step > 0.0).then(|| {
        (
            step / factor,
            scaled.map(|cost| Some((cost / step) as Cost)).collect(),
        )
    })
}

/// The cost of Kruskal's forest at the moment that it joins the terminals.
fn forest_cost(vertices: usize, edges: &[(u32, u32, f64)], terminals: &[u32]) -> f64 {
    let mut sorted = edges.to_vec();
    sorted.sort_unstable_by(|a, b| a.2.total_cmp(&b.2));
    let (mut components, mut joined, mut total) = (UnionFind::new(vertices), 1, 0.0);
    for (u, v, cost) in sorted {
        while joined < terminals.len()
            && components.find(terminals[joined]) == components.find(terminals[0])
        {
            joined += 1;
        }
        if joined < terminals.len() && components.union(u, v) {
            total += cost;
        }
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;

    fn triangle(costs: [f64; 3]) -> (f64, Vec<Option<Cost>>) {
        whole_costs(
            3,
            &[(0, 1, costs[0]), (1, 2, costs[1]), (0, 2, costs[2])],
            &[0, 2],
        )
    }

    #[test]
    fn decimals_convert_exactly_even_beside_a_prohibitive_cost() {
        assert_eq!(
            triangle([0.25, 1.5, 0.0]),
            (0.25, vec![Some(1), Some(6), Some(0)])
        );
        assert_eq!(
            triangle([4.0, 6.0, 1e30]),
            (2.0, vec![Some(2), Some(3), None])
        );
    }

    #[test]
    fn real_costs_are_rounded_down_by_next_to_nothing() {
        let costs = [1e-7 / 3.0, 2_f64.sqrt() * 1e-5, 1e-5 / 7.0];
        let (unit, whole) = triangle(costs);
        let error = costs[0] - whole[0].unwrap() as f64 * unit;
        assert!((0.0..1e-20).contains(&error));
    }
}
