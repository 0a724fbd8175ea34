//! The warnings of one reading of an MPS file. They wait until it is known whether the free or the
//! fixed reading holds.

use std::collections::BTreeMap;

use billhook_shared::Source;

/// The kinds of warning. Each is capped apart, so that many of one kind do not hide another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Warning {
    Sense,
    PassedOver,
    Repeat,
    Replaced,
    Bounds,
    Undeclared,
}

#[derive(Default)]
pub(super) struct Warnings {
    /// The line and the cause of each.
    by_kind: BTreeMap<Warning, Vec<(usize, String)>>,
}

impl Warnings {
    pub fn add(&mut self, kind: Warning, line: usize, cause: impl Into<String>) {
        self.extend(kind, [(line, cause.into())]);
    }

    /// Adds several, each as its line and its cause.
    pub fn extend(&mut self, kind: Warning, warnings: impl IntoIterator<Item = (usize, String)>) {
        self.by_kind.entry(kind).or_default().extend(warnings);
    }

    /// Passes them on to the user, kind by kind.
    pub fn report(self, source: &Source) {
        for alike in self.by_kind.into_values() {
            source.warn_each(alike);
        }
    }
}
