//! The presolvers. A new one is its own file, and one line in [`ALL`].
//!
//! Most follow Achterberg, Bixby, Gu, Rothberg and Weninger, "Presolve reductions in mixed integer
//! programming". The others name their source.

mod bound_tightening;
mod clause_probing;
mod clique_merging;
mod coefficient_strengthening;
mod column_singletons;
mod continuous_bounds;
mod dependent_equations;
mod dominated_columns;
mod dominated_rows;
mod doubleton_equations;
mod dual_bounds;
mod dual_fixing;
mod dual_substitution;
mod euclidean;
mod fixed_columns;
mod gcd;
mod implied_free;
mod implied_integers;
mod lattice;
mod minor_terms;
mod parallel_columns;
mod parallel_rows;
mod probing;
mod redundant_rows;
mod row_singletons;
mod sparsify;
mod stuffing;

use billhook_shared::parameter::Parameter;

use crate::pass::{Halt, Pass};

/// How often a presolver runs, after Gleixner, Gottwald and Hoen, "PaPILO: a parallel presolving
/// library for integer and linear optimization with multiprecision support".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tier {
    /// After every change. It looks only at what has changed.
    Fast,
    /// When the fast ones are done. It looks at each nonzero a few times.
    Medium,
    /// When the medium ones find little.
    Exhaustive,
}

/// Which solutions a presolver keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keeps {
    AllSolutions,
    /// It makes dual reductions.
    AnOptimum,
}

pub(crate) struct Presolver {
    pub enabled: Parameter<bool>,
    pub tier: Tier,
    pub keeps: Keeps,
    /// Whether it runs on an LP, for which postsolve must restore the duals.
    pub suits_lp: bool,
    /// The entries that it may look at for each of the model's nonzeros, until it has had success.
    pub effort: u64,
    pub run: fn(&mut Pass) -> Result<(), Halt>,
}

impl Presolver {
    /// The middle part of its parameter's name.
    pub fn name(&self) -> &'static str {
        let name = self.enabled.declaration.name;
        name.split('.').nth(1).unwrap_or(name)
    }
}

/// In the order in which they run within their tiers.
pub(crate) const ALL: &[Presolver] = &[
    fixed_columns::PRESOLVER,
    redundant_rows::PRESOLVER,
    row_singletons::PRESOLVER,
    bound_tightening::PRESOLVER,
    dual_fixing::PRESOLVER,
    coefficient_strengthening::PRESOLVER,
    doubleton_equations::PRESOLVER,
    column_singletons::PRESOLVER,
    parallel_rows::PRESOLVER,
    gcd::PRESOLVER,
    minor_terms::PRESOLVER,
    implied_free::PRESOLVER,
    parallel_columns::PRESOLVER,
    stuffing::PRESOLVER,
    dual_bounds::PRESOLVER,
    dual_substitution::PRESOLVER,
    euclidean::PRESOLVER,
    dominated_columns::PRESOLVER,
    implied_integers::PRESOLVER,
    continuous_bounds::PRESOLVER,
    probing::PRESOLVER,
    clause_probing::PRESOLVER,
    clique_merging::PRESOLVER,
    dominated_rows::PRESOLVER,
    sparsify::PRESOLVER,
    dependent_equations::PRESOLVER,
    lattice::PRESOLVER,
];

/// Without dual reductions, these map the solutions of a model one to one onto those of the result.
pub(crate) const ONE_TO_ONE: &[Presolver] = &[
    fixed_columns::PRESOLVER,
    redundant_rows::PRESOLVER,
    row_singletons::PRESOLVER,
    bound_tightening::PRESOLVER,
    coefficient_strengthening::PRESOLVER,
    doubleton_equations::PRESOLVER,
    parallel_rows::PRESOLVER,
    probing::PRESOLVER,
    clause_probing::PRESOLVER,
    clique_merging::PRESOLVER,
    dominated_rows::PRESOLVER,
    sparsify::PRESOLVER,
    dependent_equations::PRESOLVER,
];
