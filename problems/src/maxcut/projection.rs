//! Turns a nearly feasible point into one of the semimetric polytope, which proves how accurate a
//! bound is. It projects onto one violated inequality after another, as in section 4.2 of
//! Frangioni, Lodi and Rinaldi, and removes what violation is left by moving towards the polytope's
//! centre.

use billhook_shared::{Context, Cut, Domain, Point, tolerance::ROUNDING};
use rayon::prelude::*;

use super::{graph::Graph, separate::Separator};
use crate::graph::ShortestPaths;

/// The most times that violated inequalities are looked for, and the sweeps over them after each.
const PASSES: usize = 12;
const SWEEPS: usize = 30;

/// Separation works in f32, and sees no less than this.
const VISIBLE: f64 = 3e-7;

/// Makes `values` satisfy every cycle inequality; false if it was interrupted.
pub(super) fn project(
    graph: &Graph,
    separator: &mut Separator,
    values: &mut [f64],
    context: &Context,
) -> bool {
    let (domain, mut cuts) = (
        Domain::new(vec![0.0; values.len()], vec![1.0; values.len()]),
        Vec::<Cut>::new(),
    );
    // Simplex may leave a value just outside, which would be an edge of negative length.
    values
        .iter_mut()
        .for_each(|value| *value = value.clamp(0.0, 1.0));
    for _ in 0..PASSES {
        let (mut point, mut found) = (Point::new(values, values, &domain), Vec::new());
        point.min_violation = VISIBLE;
        separator.search(&point, &mut found, context);
        if found.is_empty() {
            break;
        }
        cuts.append(&mut found);
        for _ in (0..SWEEPS).take_while(|_| !context.is_interrupted()) {
            for cut in &cuts {
                let shift = cut.violation(values).max(0.0) / cut.columns().len() as f64;
                for (&edge, sign) in cut
                    .columns()
                    .iter()
                    .zip(cut.coefficients())
                    .filter(|_| shift > 0.0)
                {
                    values[edge as usize] = (values[edge as usize] + sign * shift).clamp(0.0, 1.0);
                }
            }
        }
    }
    // At the centre every cycle has length 3/2 or more.
    let share = 2.0 * (1.0 - shortest_odd_cycle(graph, values, context) + ROUNDING);
    values
        .iter_mut()
        .for_each(|value| *value += share.min(1.0) * (0.5 - *value));
    !context.is_interrupted()
}

/// The least left side of any cycle inequality, or 1 if none is violated. It takes no short cuts:
/// from each vertex, it searches the double cover of the higher vertices for a path to its twin.
fn shortest_odd_cycle(graph: &Graph, values: &[f64], context: &Context) -> f64 {
    let search = |paths: &mut ShortestPaths<f64>, start: u32| {
        let mut shortest = 1.0_f64;
        paths.reset();
        paths.relax(2 * start, 0.0, 0);
        // The cover is symmetric, so the second half of the path mirrors a first half.
        while let Some((node, distance)) = paths
            .pop()
            .filter(|next| 2.0 * next.1 < shortest && !context.is_interrupted())
        {
            for next in graph
                .around(node / 2)
                .iter()
                .filter(|next| next.vertex >= start)
            {
                let value = values[next.edge as usize];
                for (head, length) in [
                    (2 * next.vertex + node % 2, value),
                    (2 * next.vertex + 1 - node % 2, 1.0 - value),
                ] {
                    shortest = shortest.min(distance + length + paths.distance(head ^ 1));
                    if 2.0 * (distance + length) < shortest {
                        paths.relax(head, distance + length, 0);
                    }
                }
            }
        }
        shortest
    };
    let starts = (0..graph.vertices() as u32).into_par_iter();
    starts
        .map_init(|| ShortestPaths::new(2 * graph.vertices()), search)
        .reduce(|| 1.0, f64::min)
}
