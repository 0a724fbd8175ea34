//! What each plug-in of the search did, as a [`Profile`] records it.

use std::collections::BTreeMap;

use billhook_shared::{Activity, Profile};
use serde::Serialize;

/// One plug-in's totals over all workers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub(crate) struct PluginStatistics {
    pub calls: u64,
    pub seconds: f64,
    /// The calls that achieved something.
    pub successes: u64,
}

/// The totals of each plug-in, by its name.
pub(crate) fn plugins(profile: &Profile) -> BTreeMap<&str, PluginStatistics> {
    let mut plugins = BTreeMap::<_, PluginStatistics>::new();
    for (entry, activity) in profile.iter() {
        if let Some(name) = entry.strip_prefix(Profile::PLUGIN) {
            let totals = plugins.entry(name).or_default();
            totals.calls = activity.count;
            totals.seconds = activity.seconds;
        } else if let Some(name) = entry.strip_prefix(Profile::PLUGIN_SUCCESSES) {
            plugins.entry(name).or_default().successes = activity.count;
        }
    }
    plugins
}

/// The entries of `profile` that are not a plug-in's totals.
pub(crate) fn other_activities(profile: &Profile) -> impl Iterator<Item = (&str, Activity)> {
    profile.iter().filter(|(entry, _)| {
        !entry.starts_with(Profile::PLUGIN) && !entry.starts_with(Profile::PLUGIN_SUCCESSES)
    })
}

#[cfg(test)]
mod tests {
    use billhook_coordinator::Status;
    use billhook_shared::Method;
    use serde_json::json;

    use super::*;
    use crate::{
        outcome::Outcome,
        watch::{history::History, page, table},
    };

    fn outcome() -> Outcome {
        let mut outcome = Outcome::empty("mip", Status::Optimal, Method::Simplex);
        for (prefix, name, count, seconds) in [
            (Profile::PLUGIN, "separating.gomory", 12, 0.5),
            (Profile::PLUGIN_SUCCESSES, "separating.gomory", 7, 0.0),
            (Profile::PLUGIN, "heuristics.rins", 3, 2.0),
            ("", "simplex", 40, 1.0),
        ] {
            let entry = format!("{prefix}{name}");
            outcome.profile.add(&entry, Activity { seconds, count });
        }
        outcome
    }

    #[test]
    fn the_json_has_each_plugin_by_name() {
        assert_eq!(
            outcome().to_json()["statistics"]["plugins"],
            json!({
                "heuristics.rins": {"calls": 3, "seconds": 2.0, "successes": 0},
                "separating.gomory": {"calls": 12, "seconds": 0.5, "successes": 7},
            })
        );
        let idle = Outcome::empty("mip", Status::Optimal, Method::Simplex);
        assert_eq!(idle.to_json()["statistics"]["plugins"], json!({}));
    }

    #[test]
    fn the_log_has_one_line_for_each_plugin() {
        let text = table::profile_lines(&outcome());
        let lines = text.lines().filter(|line| line.contains("gomory"));
        let words: Vec<_> = lines.flat_map(str::split_whitespace).collect();
        assert_eq!(words, ["separating.gomory", "0.500", "12", "7"]);
        assert!(text.contains("\nsimplex "));
    }

    #[test]
    fn the_page_has_a_table_of_plugins_only_if_any_ran() {
        let mut history = History::default();
        assert!(!page::report(&history).contains("Plug-ins"));
        history.profile = outcome().profile;
        let page = page::report(&history);
        assert!(page.contains("<td>separating.gomory</td><td>12</td><td>0.50</td><td>7</td>"));
        assert_eq!(page.matches("gomory").count(), 1);
    }
}
