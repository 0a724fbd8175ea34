//! Cavalcante and de Souza's Lagrangian heuristic and its local search (their Figures 4 and 5).

use billhook_shared::Context;
use rustc_hash::FxHashMap;

use super::model::{Place, SEPARATOR, Separation};

/// The paper's Γ: the local search is tried on this many solutions of each cost.
const TRIALS: u32 = 5;

/// Shores that are being filled, and stay valid.
struct Shores<'a> {
    model: &'a Separation,
    places: Vec<Place>,
    sizes: [usize; 2],
    /// For each vertex, its number of neighbours in each shore.
    touching: Vec<[u32; 2]>,
}

impl<'a> Shores<'a> {
    fn new(model: &'a Separation) -> Self {
        Self {
            model,
            places: vec![SEPARATOR; model.vertices()],
            sizes: [0; 2],
            touching: vec![[0; 2]; model.vertices()],
        }
    }

    /// Moves `vertex` from the separator to `shore`, if it fits there.
    fn add(&mut self, vertex: usize, shore: usize) -> bool {
        let has_room = self.sizes[shore] < self.model.max_shore;
        let fits =
            has_room && self.places[vertex] == SEPARATOR && self.touching[vertex][1 - shore] == 0;
        if fits {
            self.places[vertex] = shore as Place;
            self.sizes[shore] += 1;
            self.model
                .graph
                .neighbours(vertex)
                .for_each(|other| self.touching[other][shore] += 1);
        }
        fits
    }

    fn separator(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.places.len()).filter(|&vertex| self.places[vertex] == SEPARATOR)
    }

    fn cost(&self) -> f64 {
        self.separator()
            .map(|vertex| self.model.costs[vertex])
            .sum()
    }

    /// Widens the separator by its neighbours, and hands its vertices back to the shores one by
    /// one.
    fn refilled(&self) -> Self {
        let graph = &self.model.graph;
        let mut next = Self::new(self.model);
        for shore in 0..2 {
            let members =
                (0..self.places.len()).filter(|&vertex| usize::from(self.places[vertex]) == shore);
            let is_inner =
                |&vertex: &usize| self.touching[vertex][shore] as usize == graph.degree(vertex);
            let kept: Vec<usize> = members.clone().filter(is_inner).collect();
            kept.iter()
                .copied()
                .chain(members.take(usize::from(kept.is_empty())))
                .for_each(|vertex| _ = next.add(vertex, shore));
        }
        for vertex in 0..self.places.len() {
            // A vertex that is free to choose joins the shore that its neighbours are nearer to.
            let pull = |shore: usize| {
                graph
                    .neighbours(vertex)
                    .map(|other| next.touching[other][shore])
                    .sum::<u32>()
            };
            let first = usize::from(pull(0) <= pull(1));
            let _ = next.add(vertex, first) || next.add(vertex, 1 - first);
        }
        next
    }
}

#[derive(Default)]
pub(super) struct LagrangianHeuristic {
    /// How often each cost has come up, by its bits.
    trials: FxHashMap<u64, u32>,
}

impl LagrangianHeuristic {
    /// Fills the shores greedily by the `profits` of the columns, and submits the result if it is
    /// good.
    pub fn run(&mut self, model: &Separation, profits: &[f64], context: &Context) {
        let (graph, count) = (&model.graph, model.vertices());
        context.charge(100 * count as u64 + 4 * graph.edge_count() as u64);
        let profit = |vertex: usize, shore: usize| profits[2 * vertex + shore];
        let usable = (0..count).filter(|&vertex| graph.degree(vertex) + 1 < count);
        let Some(first) = usable.max_by(|&u, &v| profit(u, 0).total_cmp(&profit(v, 0))) else {
            return;
        };
        let mut shores = Shores::new(model);
        shores.add(first, 0);
        let apart = (0..count).filter(|&vertex| vertex != first && shores.touching[vertex][0] == 0);
        let Some(second) = apart.max_by_key(|&vertex| graph.degree(vertex)) else {
            return;
        };
        shores.add(second, 1);
        // Each list has its best vertex last.
        let mut lists = [0, 1].map(|shore| {
            let weight = |vertex: usize| profit(vertex, shore) * graph.degree(vertex) as f64;
            let mut list: Vec<usize> = (0..count).collect();
            list.sort_unstable_by(|&u, &v| weight(u).total_cmp(&weight(v)));
            list
        });
        loop {
            let [a, b] = [0, 1].map(|shore| {
                lists[shore]
                    .last()
                    .map_or(f64::NEG_INFINITY, |&vertex| profit(vertex, shore))
            });
            let shore = usize::from(lists[0].is_empty() || b > a);
            let Some(vertex) = lists[shore].pop() else {
                break;
            };
            shores.add(vertex, shore);
        }
        let trials = self.trials.entry(shores.cost().to_bits()).or_default();
        *trials = trials.saturating_add(1);
        let refilled = (*trials <= TRIALS).then(|| shores.refilled());
        for found in refilled
            .into_iter()
            .chain([shores])
            .filter(|found| found.cost() < context.cutoff())
        {
            let submitted = context.submit(found.places.into_iter().map(f64::from).collect());
            debug_assert!(submitted.is_ok());
        }
    }
}
