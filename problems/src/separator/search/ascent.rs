//! Raises the lower bound in rounds, each of which searches the whole tree below a ceiling.

use billhook_shared::{Context, Subproblem, codec};

use super::{
    Tree,
    node::{Candidates, Node},
};
use crate::graph::Words;

/// Each round of the ascent aims this share of the way from the bound to the cutoff.
const ASCENT_STEP: f64 = 0.04;

impl<W: Words> Tree<W> {
    /// One lease of the ascent. Its subproblem holds the present round's ceiling and open nodes.
    pub(super) fn ascend(
        &mut self,
        start: Subproblem,
        context: &Context,
    ) -> Result<Vec<Subproblem>, String> {
        let (mut ceiling, open): (f64, Vec<Candidates>) = if start.decisions.is_empty() {
            (0.0, Vec::new())
        } else {
            codec::decode(&start.decisions)?
        };
        for words in &open {
            self.push(Some(words), 0.0, 0)?;
        }
        let mut bound = start.bound.max(0.0);
        while !context.prunes(bound) {
            if self.open == 0 {
                let gap = context.cutoff().min(self.model.total_cost()) - bound;
                let aim = bound + (ASCENT_STEP * gap).max(ASCENT_STEP * ASCENT_STEP * bound);
                ceiling = context.goal().threshold(aim.next_up()).max(bound);
                self.push(None, 0.0, 0)?;
            }
            self.run(ceiling, context);
            if self.open == 0 {
                // Any separator up to the ceiling has been found, and is no longer below the
                // cutoff.
                bound = context.goal().round_up(ceiling.next_up());
                context.raise_bound(bound);
            }
            if context.should_yield() && !context.prunes(bound) {
                let open: Vec<Candidates> =
                    self.open_nodes().iter().map(Node::candidates).collect();
                return Ok(vec![Subproblem {
                    decisions: codec::encode(&(ceiling, open)),
                    ..Subproblem::root(bound)
                }]);
            }
        }
        Ok(Vec::new())
    }
}
