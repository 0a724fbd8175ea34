//! Tries both values of each binary column and propagates them, after Savelsbergh, "Preprocessing
//! and probing techniques for mixed integer programming problems".
//!
//! A value that fails is ruled out, and a bound that both values imply holds. A column that both
//! values fix is tied to the binary. What only one implies is kept for the clique table and for the
//! search.

use std::cmp::Reverse;

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    pass::{Halt, Pass},
    probing::{self, Network, Probe},
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.probing.enabled",
        true,
        "Try both values of binary columns, for fixings, equivalences, implications and variable bounds.",
    ),
    tier: Tier::Exhaustive,
    keeps: Keeps::AllSolutions,
    suits_lp: false,
    effort: 100,
    run,
};

fn run(pass: &mut Pass) -> Result<(), Halt> {
    let is_binary = |&column: &usize| pass.column(column).is_binary();
    let mut binaries: Vec<usize> = pass.columns().filter(is_binary).collect();
    if binaries.is_empty() {
        return Ok(());
    }
    pass.spend(4 * pass.nonzeros())?;
    let network = Network::new(pass, pass.stop()).ok_or(Halt::Stopped)?;
    binaries.sort_by_cached_key(|&j| (pass.memory.probes(j), Reverse(network.influence(j))));
    probing::run(pass, &network, binaries.into_iter().map(Probe::Column))
}
