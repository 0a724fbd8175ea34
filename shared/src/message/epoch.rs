//! Epochs: the successive models of one part.
//!
//! A part begins in the first epoch, with the model that reduction left. Each restart gives it a
//! new model, with columns of its own. Nodes, cuts and pseudocosts mean something in one epoch
//! only. Solutions outlive their epoch: they travel, are checked and are kept in the first epoch's
//! columns.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{EncodedModel, Knowledge};
use crate::{Model, Solution};

/// The number of restarts that a part has had.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize,
)]
pub struct Epoch(pub u32);

impl Epoch {
    /// The epoch of the model that reduction left.
    pub const FIRST: Self = Self(0);

    /// The epoch that a restart of this one begins.
    #[must_use]
    pub fn next(self) -> Self {
        Self(
            self.0
                .checked_add(1)
                .expect("a part has fewer than 2^32 restarts"),
        )
    }
}

/// A point in the columns of a part's first epoch.
#[derive(Clone, Debug, PartialEq)]
pub struct OriginalValues(pub Vec<f64>);

/// A point in the columns of a model that a restart made.
#[derive(Clone, Debug, PartialEq)]
pub struct RestartedValues(pub Vec<f64>);

/// A solution in the columns of a part's first epoch, which that epoch's model has checked.
#[derive(Clone, Debug, PartialEq)]
pub struct OriginalSolution(pub Arc<Solution>);

/// A search's request for a new epoch. It rests on the cutoff of the report that carries it.
#[derive(Clone, Debug, PartialEq)]
pub struct Restart {
    /// The model to go on with.
    pub model: EncodedModel,
    /// What the strategy that asks begins the new epoch with, in the new model's columns.
    pub knowledge: Knowledge,
}

/// An epoch after the first.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LaterEpoch {
    /// Its number.
    pub number: Epoch,
    /// Its model.
    pub model: EncodedModel,
}

impl LaterEpoch {
    /// Its model, given that of the part's `first` epoch.
    pub fn decode(&self, first: &dyn Model) -> Result<Arc<dyn Model>, String> {
        self.model.decode_with(|bytes| first.decode_restart(bytes))
    }
}
