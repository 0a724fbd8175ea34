//! Separates the odd-cycle inequalities: for a cycle `C` and an odd subset `F` of its edges,
//! `sum over F of (1 - x) + sum over the rest of x >= 1`. The left side is the cycle's *length*.
//!
//! The point is first mirrored about a cut close to it, so that most edges lie near zero. A violated
//! cycle then has an edge of `F` well above zero, and only those edges start a search: for a triangle,
//! for the cycle through the spanning tree, and at last for a shortest path.

mod cliques;
mod cycle;
mod paths;
mod short;

use std::sync::Arc;

use billhook_shared::{Context, Cut, Point, Random, tolerance::ESTIMATE_VIOLATION};
use rand::Rng;

use self::cycle::Cycles;
use super::{graph::Graph, heuristics::by_sureness, parity::Ties};

pub(super) const FAMILIES: &[&str] = &["triangles", "tree cycles", "shortest cycles", "cliques"];
const TRIANGLE: u8 = 0;
const TREE: u8 = 1;
const SHORTEST: u8 = 2;
const CLIQUE: u8 = 3;

/// The violation that is looked for first.
const DEEP: f64 = 0.1;

/// Cuts for each edge. With fewer deep ones than the first, shallow ones are looked for too. With the
/// second from triangles and the tree, shortest paths are not needed.
const FEW: f64 = 0.01;
const PLENTY: f64 = 0.25;

/// Cliques are separated from this round on, when triangles have done most of what they can.
const CLIQUE_ROUND: u32 = 3;

/// The budget of the shortest-path searches for each edge, which about matches a round of bounding.
const SCANS: usize = 60;

/// An edge counts as having moved by up to this much, so that each is searched again now and then.
const RESTLESSNESS: f32 = 0.02;

/// The point, mirrored about the cut that a spanning forest of its surest edges gives.
struct Mirrored<'a> {
    graph: &'a Graph,
    /// Whether that cut has each edge, and how far the point is from it there.
    is_cut: Vec<bool>,
    values: Vec<f32>,
    forest: Vec<u32>,
    min_violation: f32,
}

impl<'a> Mirrored<'a> {
    fn new(graph: &'a Graph, point: &Point, random: &mut Random) -> Self {
        let mut ties = Ties::new(graph.vertices());
        let (mut is_cut, mut forest) = (vec![false; point.values.len()], Vec::new());
        for edge in by_sureness(point.values, point.min_violation / 10.0, random) {
            let ((u, v, _), rounded) = (
                graph.edges()[edge as usize],
                point.values[edge as usize] > 0.5,
            );
            let known = ties.tie(u, v, rounded);
            is_cut[edge as usize] = known.unwrap_or(rounded);
            forest.extend(known.is_none().then_some(edge));
        }
        let values = point
            .values
            .iter()
            .zip(&is_cut)
            .map(|(value, &is_cut)| (value - f64::from(is_cut)).abs().min(1.0) as f32);
        Self {
            graph,
            values: values.collect(),
            is_cut,
            forest,
            min_violation: point.min_violation as f32,
        }
    }

    /// What an edge adds to a cycle's length, inside `F` or outside.
    #[inline]
    fn length(&self, edge: u32, is_odd: bool) -> f32 {
        let value = self.values[edge as usize];
        if is_odd { 1.0 - value } else { value }
    }
}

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

    /// Looks for deep cuts first, since shallow ones are many and long, and do little for the bound.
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
