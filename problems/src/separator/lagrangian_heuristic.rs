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
    neighbours_in: Vec<[u32; 2]>,
}

impl<'a> Shores<'a> {
    fn new(model: &'a Separation) -> Self {
        Self {
            model,
            places: vec![SEPARATOR; model.vertices()],
            sizes: [0; 2],
            neighbours_in: vec![[0; 2]; model.vertices()],
        }
    }

    /// Fills the shores in the order of the `profits` of the columns. `None` if every two vertices
    /// are adjacent.
    fn greedy(model: &'a Separation, profits: &[f64]) -> Option<Self> {
        let graph = &model.graph;
        let count = model.vertices();
        let profit = |vertex: usize, shore: usize| profits[2 * vertex + shore];
        // Two vertices that are not adjacent go first, so that neither shore ends up empty.
        let usable = (0..count).filter(|&vertex| graph.degree(vertex) + 1 < count);
        let first = usable.max_by(|&u, &v| profit(u, 0).total_cmp(&profit(v, 0)))?;
        let mut shores = Self::new(model);
        shores.add(first, 0);
        let apart =
            (0..count).filter(|&vertex| vertex != first && shores.neighbours_in[vertex][0] == 0);
        let second = apart.max_by_key(|&vertex| graph.degree(vertex))?;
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
                return Some(shores);
            };
            shores.add(vertex, shore);
        }
    }

    /// Moves `vertex` from the separator to `shore`, if it fits there.
    fn add(&mut self, vertex: usize, shore: usize) -> bool {
        let has_room = self.sizes[shore] < self.model.max_shore;
        let fits = has_room
            && self.places[vertex] == SEPARATOR
            && self.neighbours_in[vertex][1 - shore] == 0;
        if fits {
            self.places[vertex] = shore as Place;
            self.sizes[shore] += 1;
            for other in self.model.graph.neighbours(vertex) {
                self.neighbours_in[other][shore] += 1;
            }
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
            let is_inner = |&vertex: &usize| {
                self.neighbours_in[vertex][shore] as usize == graph.degree(vertex)
            };
            let mut kept: Vec<usize> = members.clone().filter(is_inner).collect();
            // No shore may be empty.
            if kept.is_empty() {
                kept.extend(members.take(1));
            }
            for vertex in kept {
                next.add(vertex, shore);
            }
        }
        for vertex in 0..self.places.len() {
            // A vertex that is free to choose joins the shore that its neighbours are nearer to.
            let closeness = |shore: usize| {
                graph
                    .neighbours(vertex)
                    .map(|other| next.neighbours_in[other][shore])
                    .sum::<u32>()
            };
            let first = usize::from(closeness(0) <= closeness(1));
            if !next.add(vertex, first) {
                next.add(vertex, 1 - first);
            }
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
        context.charge(100 * model.vertices() as u64 + 4 * model.graph.edge_count() as u64);
        let Some(shores) = Shores::greedy(model, profits) else {
            return;
        };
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
