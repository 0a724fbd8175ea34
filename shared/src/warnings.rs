//! The doubts that a run has about its input or its numerics.

use std::{
    fmt::Display,
    sync::{Arc, Mutex},
};

use crate::lock;

/// The warnings of one run, each once and in the order raised. Clones share the list.
#[derive(Clone, Debug, Default)]
pub struct Warnings(Arc<Mutex<Vec<String>>>);

impl Warnings {
    /// Logs `warning` and keeps it for the result, unless it has been raised already.
    pub fn raise(&self, warning: impl Display) {
        let warning = warning.to_string();
        let mut list = lock(&self.0);
        if !list.contains(&warning) {
            tracing::warn!("{warning}");
            list.push(warning);
        }
    }

    /// Raises each of `warnings`.
    pub fn raise_all(&self, warnings: impl IntoIterator<Item = String>) {
        warnings.into_iter().for_each(|warning| self.raise(warning));
    }

    /// Those raised so far.
    pub fn list(&self) -> Vec<String> {
        lock(&self.0).clone()
    }
}
