//! The plug-ins that MILP runs with. A new one is its own file, and one line here.

use billhook_search::{
    plugin::PluginList,
    plugins::{best_bound, best_estimate, diving, most_fractional, reliability},
};

use crate::{constraints, heuristics, propagators, separators, shared_data::Shared, symmetry};

pub(crate) const PLUGINS: PluginList<Shared> = PluginList {
    constraint_handlers: &[constraints::linear::PLUGIN],
    propagators: &[
        propagators::objective::PLUGIN,
        propagators::linear::PLUGIN,
        propagators::implications::PLUGIN,
        propagators::probing::PLUGIN,
        propagators::conflicts::PLUGIN,
        propagators::dual_proofs::PLUGIN,
        propagators::cuts::PLUGIN,
        symmetry::PLUGIN,
    ],
    separators: &[
        separators::implied_bounds::PLUGIN,
        separators::clique::PLUGIN,
        separators::zero_half::PLUGIN,
        separators::mixing::PLUGIN,
        separators::sequencing::PLUGIN,
        separators::mod_k::PLUGIN,
        separators::cut_set::PLUGIN,
        separators::flow_path::PLUGIN,
        separators::mir::PLUGIN,
        separators::flow_cover::PLUGIN,
        separators::cover::PLUGIN,
        separators::gomory::PLUGIN,
    ],
    heuristics: &[
        heuristics::covering::PLUGIN,
        heuristics::row_weighting::PLUGIN,
        heuristics::rounding::PLUGIN,
        heuristics::jump::PLUGIN,
        heuristics::fix_propagate_repair::PLUGIN,
        heuristics::core_problem::PLUGIN,
        heuristics::clause_learning::PLUGIN,
        heuristics::local_search::PLUGIN,
        heuristics::one_opt::PLUGIN,
        diving::plugin(),
        heuristics::rens::PLUGIN,
        heuristics::pump::PLUGIN,
        heuristics::rins::PLUGIN,
        heuristics::alns::PLUGIN,
    ],
    branching_rules: &[reliability::plugin(), most_fractional::plugin()],
    node_selectors: &[best_estimate::plugin(), best_bound::plugin()],
};

/// Where the search of a sub-MIP differs: it is after solutions, and a proof is worth little to it.
pub(crate) const IN_SUB_MIPS: &[(&str, &str)] = &[
    ("heuristics.rens.enabled", "false"),
    ("heuristics.rins.enabled", "false"),
    ("heuristics.alns.enabled", "false"),
    ("heuristics.local_search.enabled", "false"),
    ("heuristics.pump.enabled", "false"),
    ("heuristics.clause_learning.enabled", "false"),
    ("heuristics.feasibility_jump.enabled", "false"),
    ("heuristics.fix_propagate_repair.enabled", "false"),
    ("heuristics.diving.root_dives", "1"),
    ("propagating.probing.enabled", "false"),
    ("propagating.symmetry.enabled", "false"),
    ("relaxation.race.enabled", "false"),
    ("separating.root.rounds", "0"),
    ("branching.reliability.observations", "1"),
    ("branching.reliability.candidates", "8"),
];
