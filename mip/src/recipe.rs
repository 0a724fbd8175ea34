//! How the parts that are searched were made from the model, in the form that a checkpoint holds.

use billhook_formats::LinearModel;
use billhook_lp::{highs::Smaller, scaling::Scaling};
use billhook_presolve::Postsolve;
use serde::{Deserialize, Serialize};

use super::standard_form;

/// Variants are stored by their position, so new ones go at the end.
#[derive(Serialize, Deserialize)]
pub(crate) enum Recipe {
    /// In version 1 checkpoints: that version's standard form.
    Version1Plain,
    /// The same, presolved by HiGHS to the model with this hash.
    Version1Presolved(u128),
    /// The standard form in new units, and perhaps presolved.
    Scaled {
        scaling: Scaling,
        presolve: Option<Box<PresolveRecord>>,
    },
}

/// The way from the parts of a presolved model back to the scaled standard form.
#[derive(Serialize, Deserialize)]
pub(crate) struct PresolveRecord {
    pub postsolve: Postsolve,
    /// For each part, the presolved column that each of its own is.
    pub parts: Vec<Vec<u32>>,
}

impl Recipe {
    /// The model as it was just before presolve.
    pub fn form(&self, model: &LinearModel) -> Result<Smaller, String> {
        let Self::Scaled { scaling, presolve } = self else {
            return Ok(standard_form::of_version_1(model));
        };
        let (mut columns, mut rows) = standard_form::new(model);
        if !scaling.fits(columns.costs.len(), rows.len()) {
            return Err("the stored scaling is for a model of another size".to_owned());
        } else if (presolve.as_ref()).is_some_and(|record| !record.fits(columns.costs.len())) {
            return Err("the stored postsolve stack does not fit the model".to_owned());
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
    fn fits(&self, width: usize) -> bool {
        let mut columns = self.parts.iter().flatten();
        self.postsolve.is_sound()
            && self.postsolve.original_width() == width
            && columns.all(|&column| (column as usize) < self.postsolve.presolved_width())
    }

    /// The standard form's solution for one solution of each part.
    pub fn restore(&self, solutions: &[&[f64]]) -> Option<Vec<f64>> {
        let lengths = solutions.iter().map(|values| values.len());
        if !lengths.eq(self.parts.iter().map(Vec::len)) {
            return None;
        }
        let mut presolved = vec![0.0; self.postsolve.presolved_width()];
        let values = solutions.iter().copied().flatten();
        for (&column, &value) in self.parts.iter().flatten().zip(values) {
            presolved[column as usize] = value;
        }
        Some(self.postsolve.restore(&presolved))
    }
}
