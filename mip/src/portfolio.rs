//! What differs from worker to worker, besides the seed. The first worker of a tree has the defaults.
//! The others begin by racing it at the root, after Fischetti, Lodi, Monaci, Salvagnin and
//! Tramontani, "Improving branch-and-cut performance by random sampling".

use billhook_shared::{Settings, parameter::Parameter};

pub(crate) const ENABLED: Parameter<bool> = Parameter::switch(
    "racing.portfolio.enabled",
    true,
    "Give each worker but the first some settings of its own. Any that you set stay as they are.",
);

pub(crate) const ROOT_RACERS: Parameter<u32> = Parameter::count(
    "racing.roots.workers",
    6,
    [0, 1000],
    "While one worker solves the root, up to this many others solve it too, and all share their cuts and solutions.",
);

type Profile = &'static [(&'static str, &'static str)];

/// It is after solutions, and does not wait for the dual simplex.
const PRIMAL: Profile = &[
    ("relaxation.race.head_start", "0.05"),
    ("heuristics.alns.share", "0.25"),
    ("heuristics.diving.root_dives", "6"),
];

/// It separates for longer, and so mostly serves the others' pools.
const DUAL: Profile = &[
    ("separating.root.tailing", "0.0005"),
    ("heuristics.alns.share", "0.04"),
];

/// It plunges where the bound is lowest, and follows the incumbent from there.
const GUIDED: Profile = &[
    ("node_selection.best_estimate.best_bound_period", "2"),
    ("node_selection.best_estimate.guided_period", "1"),
    ("heuristics.diving.share", "0.1"),
];

const PROFILES: [Profile; 4] = [&[], PRIMAL, DUAL, GUIDED];

/// On a large cluster, a few workers find the solutions that all of them would.
const PROVING: Profile = &[
    ("heuristics.alns.share", "0"),
    ("heuristics.rins.enabled", "false"),
    ("heuristics.rens.enabled", "false"),
    ("heuristics.diving.share", "0.01"),
];

/// From this rank on, only one worker in so many has one of the [`PROFILES`].
const FIRST_PROVER: u32 = 8;
const PROVER_PERIOD: u32 = 7;

/// `settings` as the worker of their rank is to use them.
pub(crate) fn diversified(settings: &Settings) -> Settings {
    let (mut own, rank) = (settings.clone(), settings.rank);
    if !ENABLED.get(&settings.options) {
        return own;
    }
    let profile = match rank < FIRST_PROVER || rank.is_multiple_of(PROVER_PERIOD) {
        true => PROFILES[rank as usize % PROFILES.len()],
        false => PROVING,
    };
    for (name, value) in profile.iter().filter(|one| !settings.options.has(one.0)) {
        own.options = own.options.with(name, value);
    }
    own
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::defaults::PLUGINS;

    #[test]
    fn a_profile_sets_only_parameters_that_exist() {
        let declared = [PLUGINS.parameters(), billhook_search::parameters()].concat();
        for (name, value) in [PRIMAL, DUAL, GUIDED, PROVING].concat() {
            let declaration = declared.iter().find(|one| one.name == name);
            assert!(
                declaration.is_some_and(|one| one.parse(value).is_ok()),
                "{name}"
            );
        }
    }

    #[test]
    fn what_the_user_has_set_stays() {
        let mut settings = Settings::default();
        settings.rank = 1;
        settings.options = settings.options.with("heuristics.alns.share", 0.5);
        let own = diversified(&settings).options;
        assert_eq!(own.text("heuristics.alns.share"), Some("0.5"));
        assert_eq!(own.text("heuristics.diving.root_dives"), Some("6"));
    }
}
