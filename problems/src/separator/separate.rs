//! The cuts of a round of branch-and-cut: remodelling, edge rows, the pool of relax-and-cut, and
//! dominators grown at a fractional point.

use billhook_shared::{Context, Cut, Point};
use rand::seq::SliceRandom;

use super::{
    dominators::{EDGE, REMODELLING},
    formulation::ShoreFormulation,
    oracle::{column, shore_size},
};

/// The most vertices from which a round grows dominators.
const MAX_STARTS: usize = 40;

/// The most cuts that a round takes from the pool.
const MAX_POOL_CUTS: usize = 40;

/// The distance by which `cut` cuts `point` off.
fn efficacy(cut: &Cut, point: &Point) -> f64 {
    cut.violation(point.values) / cut.norm()
}

impl ShoreFormulation {
    /// The least sizes of the shores in a solution that beats the incumbent.
    pub(super) fn remodelling(&self, context: &Context) -> impl Iterator<Item = Cut> {
        let least = self.model.least_sizes(context.threshold());
        let count = self.model.vertices();
        let raised = (0..2).filter(move |&shore| least[shore] > 1);
        raised.map(move |shore| {
            Cut::at_least(REMODELLING, shore_size(count, shore), least[shore] as f64)
        })
    }

    /// For each column, the edge row that it violates most.
    pub(super) fn separate_edges(&self, point: &Point, cuts: &mut Vec<Cut>) {
        let value = |column: u32| point.values[column as usize];
        for (vertex, shore) in
            (0..self.model.vertices()).flat_map(|vertex| [(vertex, 0), (vertex, 1)])
        {
            let own = column(vertex, shore);
            let conflicting = self
                .model
                .graph
                .neighbours(vertex)
                .map(|other| column(other, 1 - shore));
            if let Some(worst) = conflicting.max_by(|&a, &b| value(a).total_cmp(&value(b)))
                && value(own) + value(worst) > 1.0 + point.min_violation
            {
                cuts.push(Cut::at_most(EDGE, [(own, 1.0), (worst, 1.0)], 1.0));
            }
        }
    }

    /// The most efficacious of the pool's violated cuts.
    pub(super) fn violated_pool_cuts(&self, point: &Point) -> Vec<Cut> {
        let mut violated: Vec<&Cut> = self
            .pool
            .iter()
            .filter(|cut| cut.violation(point.values) > point.min_violation)
            .collect();
        violated.sort_by_cached_key(|cut| std::cmp::Reverse(efficacy(cut, point).to_bits()));
        violated.into_iter().take(MAX_POOL_CUTS).cloned().collect()
    }

    /// Grows dominators by the share of each vertex that is in the separator.
    pub(super) fn separate_fractional(
        &mut self,
        point: &Point,
        cuts: &mut Vec<Cut>,
        context: &Context,
    ) {
        let mut prices: Vec<f64> = point
            .values
            .chunks(2)
            .map(|pair| (1.0 - pair[0] - pair[1]).max(0.0))
            .collect();
        let max_undominated = self.model.least_sizes(context.threshold())[0] - 1;
        let mut starts: Vec<usize> = (0..prices.len())
            .filter(|&vertex| prices[vertex] < 0.5)
            .collect();
        starts.shuffle(&mut self.random);
        for &start in starts
            .iter()
            .take(MAX_STARTS)
            .take_while(|_| !context.is_interrupted())
        {
            let Some(set) = self.dominators.find(start, &prices, max_undominated) else {
                continue;
            };
            let found = [
                self.dominators.lifted_cut(&set, 0),
                self.dominators.lifted_cut(&set, 1),
                self.dominators.connected_cut(&set),
            ];
            let violated = found
                .into_iter()
                .filter(|cut| cut.violation(point.values) > point.min_violation);
            if let Some(cut) =
                violated.max_by(|a, b| efficacy(a, point).total_cmp(&efficacy(b, point)))
            {
                // The next sets then tend to avoid this one.
                for &vertex in set.iter() {
                    prices[vertex] += 0.2 / set.len() as f64;
                }
                cuts.push(cut);
            }
        }
        self.charge_dominators(context);
    }
}
