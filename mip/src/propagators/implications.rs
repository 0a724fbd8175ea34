//! Propagates the cliques and implications that probing has found, after Atamtürk, Nemhauser and
//! Savelsbergh, "Conflict graphs in solving integer programming problems".
//!
//! Probing found each by following several rows in one direction. The rows alone seldom give the
//! other direction, which this does.

use std::rc::Rc;

use billhook_search::plugin::{Plugin, Propagation, Propagator};
use billhook_shared::{Context, Domain, parameter::Parameter, trail::Reason};

use crate::{implications::literal, shared_data::Shared};

pub(crate) const PLUGIN: Plugin<dyn Propagator, Shared> = Plugin {
    enabled: Parameter::switch(
        "propagating.implications.enabled",
        true,
        "Fix the binary columns that probing has found to be in a clique with a fixed one.",
    ),
    parameters: &[],
    create: |setup| Some(Box::new(Cliques(Rc::clone(setup.problem)))),
};

struct Cliques(Shared);

impl Propagator for Cliques {
    fn propagate(&mut self, domain: &mut Domain, since: usize, context: &Context) -> Propagation {
        let table = self.0.implications.borrow();
        if table.cliques.len() == table.stated {
            return Propagation::Done;
        }
        let (mut next, mut entries, mut is_feasible) = (since, 0, true);
        while is_feasible && next < domain.mark() {
            let change = domain.trail()[next].new;
            next += 1;
            if change.lower != change.upper {
                continue;
            }
            // Only binary columns are in cliques.
            let cause = literal(change.column as usize, change.lower == 1.0);
            let of_cause = table.cliques_of[cause as usize].iter().rev();
            let derived = of_cause.take_while(|&&clique| clique as usize >= table.stated);
            let mut others = derived
                .flat_map(|&clique| &table.cliques[clique as usize])
                .filter(|&&other| other != cause);
            is_feasible = others.all(|&other| {
                entries += 1;
                let value = f64::from(1 - other % 2);
                domain.tighten_because(other as usize / 2, value, value, Reason::Clique(cause))
            });
        }
        context.charge(4 * (entries + next - since) as u64);
        Propagation::from_feasible(is_feasible)
    }
}
