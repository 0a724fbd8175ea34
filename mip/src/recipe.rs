//! How the part that is searched was made from the model, in the form that a checkpoint holds.

use billhook_formats::LinearModel;
use billhook_lp::{
    highs::{Presolved, Smaller},
    scaling::Scaling,
};
use billhook_shared::tolerance::FEASIBILITY;
use serde::{Deserialize, Serialize};

use super::{presolve, standard_form};

/// Variants are stored by their position, so new ones go at the end.
#[derive(Serialize, Deserialize)]
pub(crate) enum Recipe {
    /// In version 1 checkpoints: that version's standard form.
    Version1Plain,
    /// The same, presolved to the model with this hash.
    Version1Presolved(u128),
    /// The standard form in new units, and perhaps presolved.
    Scaled {
        scaling: Scaling,
        presolve: Option<PresolveRecord>,
    },
}

/// HiGHS cannot save how to undo its presolve. After a resume it presolves again, and must arrive
/// at the same model.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct PresolveRecord {
    pub setup: presolve::Setup,
    pub hash: u128,
}

impl Recipe {
    pub fn presolve(&self) -> Option<PresolveRecord> {
        match *self {
            Self::Version1Plain => None,
            Self::Version1Presolved(hash) => Some(PresolveRecord {
                setup: presolve::Setup {
                    cost_factor: 1.0,
                    tolerance: FEASIBILITY,
                },
                hash,
            }),
            Self::Scaled { presolve, .. } => presolve,
        }
    }

    /// The model as it was just before presolve.
    pub fn form(&self, model: &LinearModel) -> Result<Smaller, String> {
        let Self::Scaled { scaling, .. } = self else {
            return Ok(standard_form::of_version_1(model));
        };
        let (mut columns, mut rows) = standard_form::new(model);
        if !scaling.fits(columns.costs.len(), rows.len()) {
            return Err("the stored scaling is for a model of another size".to_owned());
        }
        scaling.apply(&mut columns, &mut rows);
        Ok((columns, rows))
    }

    /// Puts a point of [`form`](Self::form) into the model's own units.
    pub fn unscale(&self, values: &mut [f64]) {
        if let Self::Scaled { scaling, .. } = self {
            scaling.unscale_point(values);
        }
    }
}

impl PresolveRecord {
    pub fn repeat(self, form: &Smaller) -> Result<Presolved, String> {
        let again =
            presolve::by_highs(form, self.setup, false).filter(|again| again.hash == self.hash);
        again
            .map(|again| again.postsolve)
            .ok_or_else(|| "presolve no longer gives the model that it holds".to_owned())
    }
}
