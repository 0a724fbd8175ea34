//! Branches on the column that is furthest from a whole number. Achterberg, Koch and Martin,
//! "Branching rules revisited", found that no better than chance, so it is only the last resort.

use billhook_shared::{Context, parameter::Parameter};

use super::candidates::{Candidate, Candidates};
use crate::{
    SearchState,
    plugin::{Branching, BranchingRequest, BranchingRule, Plugin},
};

/// The plug-in.
pub const fn plugin<P>() -> Plugin<dyn BranchingRule, P> {
    Plugin {
        enabled: Parameter::switch(
            "branching.most_fractional.enabled",
            true,
            "Branch on the most fractional column. It is also what the search does with no rule.",
        ),
        parameters: &[],
        create: |_| Some(Box::new(MostFractional)),
    }
}

pub(crate) struct MostFractional;

impl BranchingRule for MostFractional {
    fn branch(
        &mut self,
        state: &mut SearchState,
        request: &mut BranchingRequest,
        _context: &Context,
    ) -> Branching {
        let candidates = Candidates::new(state, request);
        let nearer = |candidate: &Candidate| candidate.distances[0].min(candidate.distances[1]);
        match candidates
            .list
            .iter()
            .max_by(|a, b| nearer(a).total_cmp(&nearer(b)))
        {
            Some(best) => best.split(candidates.degradation(), request, &state.domain),
            None => Branching::NoCandidate,
        }
    }
}
