//! Separates the odd-cycle inequalities: for a cycle `C` and an odd subset `F` of its edges,
//! `sum over F of (1 - x) + sum over the rest of x >= 1`. The left side is the cycle's *length*.
//!
//! The point is first mirrored about a cut close to it, so that most edges lie near zero. A
//! violated cycle then has an edge of `F` well above zero, and only those edges start a search: for
//! a triangle, for the cycle through the spanning tree, and at last for a shortest path.

mod cliques;
mod cycle;
mod families;
mod mirrored;
mod paths;
mod short;

use std::sync::Arc;

use billhook_shared::{Context, Cut, Point, Random, tolerance::ESTIMATE_VIOLATION};
use rand::Rng;

pub(super) use self::families::FAMILIES;
use self::{cycle::Cycles, mirrored::Mirrored};
use super::graph::Graph;

/// The violation that is looked for first.
const DEEP: f64 = 0.1;

/// Cuts for each edge. With fewer deep ones than the first, shallow ones are looked for too. With
/// the second from triangles and the tree, shortest paths are not needed.
const FEW: f64 = 0.01;
const PLENTY: f64 = 0.25;

/// Cliques are separated from this round on, when triangles have done most of what they can.
const CLIQUE_ROUND: u32 = 3;

/// The budget of the shortest-path searches for each edge, which about matches a round of bounding.
const SCANS: usize = 60;

/// An edge counts as having moved by up to this much, so that each is searched again now and then.
const RESTLESSNESS: f32 = 0.02;

pub(super) struct Separator {
    graph: Arc<Graph>,
    random: Random,
    has_cliques: bool,
    /// The value of each edge when a search from it last found nothing.
    barren_at: Vec<f32>,
}

impl Separator {
    pub fn new(graph: Arc<Graph>, with_cliques: bool, seed: u64) -> Self {
        Self {
            has_cliques: with_cliques && cliques::exist(&graph),
            barren_at: vec![f32::INFINITY; graph.edges().len()],
            graph,
            random: billhook_shared::random(seed),
        }
    }

    /// Looks for deep cuts first, since shallow ones are many and long, and do little for the
    /// bound.
    pub fn separate(&mut self, point: &Point, cuts: &mut Vec<Cut>, context: &Context) {
        let mut deep = *point;
        deep.min_violation = point.min_violation.max(DEEP);
        self.search(&deep, cuts, context);
        if (cuts.len() as f64) < FEW * point.values.len() as f64
            && deep.min_violation > point.min_violation
        {
            self.search(point, cuts, context);
        }
    }

    /// Looks once, for cuts of the point's own least violation.
    pub fn search(&mut self, point: &Point, cuts: &mut Vec<Cut>, context: &Context) {
        let graph = Arc::clone(&self.graph);
        let mirrored = context.time("separation: mirror", || {
            Mirrored::new(&graph, point, &mut self.random)
        });
        let mut cycles = Cycles::new(&mirrored);
        let mut starts: Vec<u32> = (0..point.values.len() as u32)
            .filter(|&edge| mirrored.values[edge as usize] > mirrored.min_violation)
            .collect();
        context.charge(60 * point.values.len() as u64);

        context.time("separation: triangles", || {
            short::triangles(&mut cycles, &starts, context)
        });
        starts.retain(|&edge| !cycles.covers(edge));
        context.time("separation: tree cycles", || {
            short::tree_cycles(&mut cycles, &starts, context)
        });
        starts.retain(|&edge| !cycles.covers(edge));
        cuts.extend(cycles.into_cuts());
        if self.has_cliques && (point.depth > 0 || point.round >= CLIQUE_ROUND) {
            let first_seed = self.random.random_range(0..point.values.len());
            context.time("separation: cliques", || {
                cliques::separate(&self.graph, point, first_seed, cuts, context)
            });
        }
        if (cuts.len() as f64) < PLENTY * point.values.len() as f64 {
            context.time("separation: shortest cycles", || {
                self.search_paths(&mirrored, point, starts, cuts, context)
            });
        }
    }

    /// The search is dear, and most of a large graph settles early. So it has a budget, and begins
    /// with the edges that have moved most since it last failed on them.
    fn search_paths(
        &mut self,
        mirrored: &Mirrored,
        point: &Point,
        starts: Vec<u32>,
        cuts: &mut Vec<Cut>,
        context: &Context,
    ) {
        let urgency = |edge: u32| {
            let moved = (point.values[edge as usize] as f32 - self.barren_at[edge as usize]).abs();
            (moved.min(1.0) + RESTLESSNESS * self.random.random::<f32>())
                * mirrored.values[edge as usize].sqrt()
        };
        let mut ranked: Vec<(f32, u32)> = starts
            .iter()
            .copied()
            .map(urgency)
            .zip(starts.iter().copied())
            .collect();
        ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let starts: Vec<u32> = ranked.iter().map(|pair| pair.1).collect();
        // At an exact point that nothing else cuts off, the search must be complete.
        let is_complete =
            cuts.is_empty() && f64::from(mirrored.min_violation) < ESTIMATE_VIOLATION / 2.0;
        let scans = if is_complete {
            usize::MAX
        } else {
            SCANS * point.values.len()
        };
        for edge in paths::shortest_cycles(mirrored, &starts, scans, cuts, context) {
            self.barren_at[edge as usize] = point.values[edge as usize] as f32;
        }
    }
}
