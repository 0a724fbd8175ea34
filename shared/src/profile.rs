//! Where the time went.

use std::collections::BTreeMap;

/// The totals of one activity, such as a separator.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Activity {
    /// Wall time spent in it.
    pub seconds: f64,
    /// How often it ran, or how many things it counts.
    pub count: u64,
}

/// Totals by activity.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Profile(BTreeMap<String, Activity>);

impl Profile {
    /// Followed by a family's name, the counter of its cuts that were added to a relaxation.
    pub const CUTS: &str = "cuts: ";

    /// Followed by a family's name, the counter of its cuts that were sent to the coordinator.
    pub const SHARED_CUTS: &str = "cuts shared: ";

    /// Followed by a plug-in's name, its calls and their time.
    #[doc(hidden)]
    pub const PLUGIN: &str = "plug-in: ";

    /// Followed by a plug-in's name, the counter of its calls that achieved something.
    #[doc(hidden)]
    pub const PLUGIN_SUCCESSES: &str = "plug-in successes: ";

    /// The counter of the relaxations whose bounds had to be checked with a wider tolerance.
    #[doc(hidden)]
    pub const LENIENT_BOUNDS: &str = "relaxations with a lenient test of their multipliers";

    /// The counter of the requests to HiGHS to solve or presolve anything.
    #[doc(hidden)]
    pub const HIGHS_CALLS: &str = "calls of HiGHS";

    /// Adds to the totals of `name`.
    pub fn add(&mut self, name: &str, more: Activity) {
        if let Some(total) = self.0.get_mut(name) {
            total.seconds += more.seconds;
            total.count += more.count;
        } else {
            self.0.insert(name.to_owned(), more);
        }
    }

    /// Adds all of `other`.
    pub fn merge(&mut self, other: &Self) {
        other.iter().for_each(|(name, more)| self.add(name, more));
    }

    /// The totals of `name`.
    pub fn get(&self, name: &str) -> Activity {
        self.0.get(name).copied().unwrap_or_default()
    }

    /// Every activity, by name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Activity)> {
        self.0
            .iter()
            .map(|(name, activity)| (name.as_str(), *activity))
    }
}
