//! Where the search calls its [symmetry breaker](crate::plugin::SymmetryBreaker).

use billhook_shared::Context;

use crate::{
    BranchAndCut,
    branchings::Branchings,
    plugin::{Propagation, Propagator, Slot},
    tree_node::Node,
};

/// The debug solution is followed through its symmetric images if it has no more than this.
const MOST_IMAGES: usize = 50_000;

fn symmetry_slot(slots: &mut [Slot<dyn Propagator>]) -> Option<&mut Slot<dyn Propagator>> {
    slots.iter_mut().find_map(|slot| {
        let is_breaker = slot.plugin.as_symmetry_breaker().is_some();
        is_breaker.then_some(slot)
    })
}

impl BranchAndCut {
    /// The order for the children of `node`, which is split on `column`. Once it has been dropped,
    /// it is never taken up again in that subtree: a part of it would rank the images differently.
    pub(crate) fn branchings_below(&mut self, node: &Node, column: u32) -> Branchings {
        let is_known = node.depth == 0 || !node.branchings.is_empty();
        if is_known && symmetry_slot(&mut self.state.propagators).is_some() {
            node.branchings.then(column)
        } else {
            Branchings::default()
        }
    }

    /// Has the symmetry breaker follow the changes after the mark `since`, and the propagators
    /// follow it in turn.
    pub(crate) fn break_symmetry(
        &mut self,
        node: &Node,
        mut since: usize,
        context: &Context,
    ) -> Propagation {
        let state = &mut self.state;
        while !node.branchings.is_empty()
            && since < state.domain.mark()
            && let Some(slot) = symmetry_slot(&mut state.propagators)
        {
            let (domain, branchings) = (&mut state.domain, node.branchings.columns());
            let mark = domain.mark();
            let outcome = slot.call(context, |plugin| match plugin.as_symmetry_breaker() {
                Some(breaker) => breaker.keep_leaders(&branchings, domain, since, context),
                None => Propagation::Done,
            });
            since = domain.mark();
            let has_deduced = !outcome.is_feasible() || since > mark;
            slot.note_success(has_deduced);
            if let Some(optimum) = self.debug_solution.as_mut().filter(|_| has_deduced) {
                optimum.note_symmetry_breaking(outcome.is_feasible().then_some(domain));
            }
            if !outcome.is_feasible()
                || (since > mark && !state.propagate(mark, context).is_feasible())
            {
                return Propagation::Infeasible;
            }
        }
        Propagation::Done
    }

    /// Whether `node`, whose bounds are in the domain, has to keep the debug solution. That becomes
    /// one of its images first, if the node's leaders are others.
    pub(crate) fn holds_debug_solution(&mut self, node: &Node, context: &Context) -> bool {
        let Some(optimum) = &mut self.debug_solution else {
            return false;
        };
        let slot = symmetry_slot(&mut self.state.propagators);
        let breaker = slot.and_then(|slot| slot.plugin.as_symmetry_breaker());
        if let Some(breaker) = breaker.filter(|_| !node.branchings.is_empty()) {
            optimum.turn_to_leader(&node.branchings.columns(), |point| {
                breaker.images(point, MOST_IMAGES, context)
            });
        }
        optimum.is_in(&self.state.domain)
    }
}
