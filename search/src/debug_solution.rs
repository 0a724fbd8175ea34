//! Follows a known optimum through the tree, and fails at the first step that loses it.

use billhook_shared::{
    Context, Cut, Domain, Formulation, Model,
    tolerance::{AGREEMENT, FEASIBILITY},
};

use super::{Verdict, node::Node};

pub(crate) struct DebugSolution {
    point: Vec<f64>,
    objective: f64,
}

impl DebugSolution {
    pub fn new(formulation: &dyn Formulation, model: &dyn Model, solution: &[f64]) -> Option<Self> {
        Some(Self {
            objective: model.evaluate(solution).ok()?,
            point: formulation.point(solution)?,
        })
    }

    /// The most that its value can be. With continuous columns, a solution may owe a little to the tolerance.
    fn ceiling(&self, context: &Context) -> f64 {
        let share = if context.goal().step > 0.0 {
            0.0
        } else {
            AGREEMENT
        };
        self.objective + FEASIBILITY + share * self.objective.abs()
    }

    /// Once a solution as good is known, the debug solution may be lost.
    fn matters(&self, context: &Context) -> bool {
        self.ceiling(context) < context.cutoff()
    }

    /// Checks the bounds that are to hold in the whole tree, which is `None` if they leave nothing.
    pub fn check_global(&self, domain: Option<&Domain>, context: &Context) -> Result<(), String> {
        if self.matters(context) && !domain.is_some_and(|domain| self.is_in(domain)) {
            return Err(format!(
                "a fixing in the whole tree lost the known optimum {}",
                self.objective
            ));
        }
        Ok(())
    }

    pub fn is_in(&self, domain: &Domain) -> bool {
        domain.contains(&self.point, FEASIBILITY)
    }

    pub fn check_cut(&self, cut: &Cut, families: &[&str], context: &Context) -> Result<(), String> {
        let violation = cut.violation(&self.point);
        if violation > FEASIBILITY * cut.norm().max(1.0) && self.matters(context) {
            let family = families
                .get(usize::from(cut.family()))
                .unwrap_or(&"unnamed");
            return Err(format!(
                "the known optimum violates a cut of the family `{family}` by {violation}: {cut:?}"
            ));
        }
        Ok(())
    }

    /// Checks the verdict on a node that held the debug solution when it began.
    pub fn check_node(
        &self,
        verdict: &Verdict,
        node: &Node,
        domain: &Domain,
        context: &Context,
    ) -> Result<(), String> {
        let own = |change: &billhook_shared::BoundChange| {
            (change.lower..=change.upper).contains(&self.point[change.column as usize].round())
        };
        let bound = match verdict {
            Verdict::Split(branches) => branches
                .iter()
                .find(|branch| own(&branch.change))
                .map_or(f64::INFINITY, |branch| branch.bound),
            _ => node.bound,
        };
        let fault = if !self.is_in(domain) {
            "fixing or propagation"
        } else if bound > self.ceiling(context) {
            "a bound"
        } else if matches!(verdict, Verdict::Closed) {
            "pruning"
        } else {
            return Ok(());
        };
        let message = format!(
            "{fault} lost the known optimum {} at depth {}, with the bound {bound}",
            self.objective, node.depth
        );
        if self.matters(context) {
            Err(message)
        } else {
            Ok(())
        }
    }
}
