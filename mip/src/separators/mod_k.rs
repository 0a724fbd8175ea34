//! Mod-k cuts for small odd primes, after Caprara, Fischetti and Letchford, "On the separation of
//! maximally violated mod-k cuts".

use billhook_search::plugin::{Plugin, Separator, Setup};
use billhook_shared::{Context, parameter::Parameter, tolerance::FEASIBILITY};

use super::{congruences::System, is_large_set_problem, on_rounds, round::Round};
use crate::shared_data::Shared;

pub(crate) const PLUGIN: Plugin<dyn Separator, Shared> = Plugin {
    enabled: Parameter::switch(
        "separating.mod_k.enabled",
        true,
        "Cuts from a third, a fifth or a seventh of a sum of tight rows with whole coefficients.",
    ),
    parameters: &[],
    create,
};

const PRIMES: [u8; 3] = [3, 5, 7];

/// The work for each nonzero and prime.
const EFFORT: usize = 4;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Separator>> {
    if is_large_set_problem(setup.problem) {
        return None;
    }
    on_rounds(setup, &["mod-k"], separate)
}

fn separate(round: &mut Round, _context: &Context) {
    for prime in PRIMES {
        let system = System::new(round, prime, FEASIBILITY);
        system.eliminate(round, round.work + round.allowance(EFFORT));
        // A larger prime gives larger coefficients, so it is only a second choice.
        if !round.found.is_empty() || system.congruences.is_empty() {
            return;
        }
    }
}
