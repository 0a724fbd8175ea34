//! Adds the rows that constraint handlers keep outside the LP. They are part of the model, so
//! neither the budget of separation nor its schedule applies to them.

use billhook_shared::Context;

use super::{LpChange, Separation};
use crate::{SearchState, debug_solution::DebugSolution, error::SearchError, state::lp_point};

/// A fractional point gets this many rounds at the root, and at another node. A whole one gets as
/// many as it takes.
const ROOT_ROUNDS: u32 = 500;
const NODE_ROUNDS: u32 = 5;

impl Separation {
    /// Adds the lazy rows that the LP's optimal point violates, at a node of this `depth` that has
    /// had so many `rounds` of them.
    pub fn add_lazy_rows(
        &mut self,
        depth: u32,
        rounds: &mut u32,
        state: &mut SearchState,
        optimum: Option<&DebugSolution>,
        context: &Context,
    ) -> Result<LpChange, SearchError> {
        if !(state.constraint_handlers.iter()).any(|slot| slot.plugin.has_lazy_rows()) {
            return Ok(LpChange::Unchanged);
        }
        let is_whole = state.fractional_columns().next().is_none();
        if !is_whole && *rounds >= if depth == 0 { ROOT_ROUNDS } else { NODE_ROUNDS } {
            return Ok(LpChange::Unchanged);
        }
        let point = lp_point(&state.relaxation, &state.domain, depth, *rounds);
        let mut found = Vec::new();
        for slot in &mut state.constraint_handlers {
            found.extend(context.time("lazy rows", || {
                slot.plugin.lazy_rows(&point, is_whole, context)
            }));
        }
        found.retain(|cut| !state.relaxation.contains(cut.id()));
        let chosen = self.selection.choose(&found, point.values);
        if chosen.is_empty() {
            return Ok(LpChange::Unchanged);
        }
        // Rows that left and came back could keep a whole point's rounds from ending.
        if *rounds == 0 || !is_whole {
            self.age_cuts(&mut state.relaxation);
        }
        *rounds += 1;
        context.tally("cuts: lazy constraints and user cuts", chosen.len() as u64);
        for cut in chosen.into_iter().map(|index| &found[index]) {
            self.pool.share(cut);
            self.add_cut(cut.clone(), 0.0, &mut state.relaxation, optimum, context)?;
        }
        Ok(LpChange::Changed)
    }
}
