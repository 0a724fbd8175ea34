//! How the parts that are searched were made from the model, in the form that a checkpoint holds.

use billhook_formats::LinearModel;
use billhook_lp::{highs::Smaller, scaling::Scaling};
use billhook_presolve::Postsolve;
use billhook_shared::Row;
use serde::{Deserialize, Serialize};

use super::{constraints::switches::Switch, standard_form};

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
    /// The same with the columns and rows of logical constraints. The form is stored, scaled, so
    /// that the way in which it is made may change.
    Extended {
        form: Smaller,
        switches: Vec<Switch>,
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
        let ((mut columns, mut rows), scaling, presolve) = match self {
            Self::Version1Plain | Self::Version1Presolved(_) => {
                return Ok(standard_form::of_version_1(model));
            }
            Self::Scaled { scaling, presolve } => (standard_form::new(model), scaling, presolve),
            Self::Extended { form, switches, .. }
                if !is_sound(form, model.columns.len())
                    || !switches.iter().all(|one| one.fits(&form.0)) =>
            {
                return Err("the stored reformulation does not fit the model".to_owned());
            }
            Self::Extended {
                form,
                scaling,
                presolve,
                ..
            } => (form.clone(), scaling, presolve),
        };
        if !scaling.fits(columns.costs.len(), rows.len()) {
            return Err("the stored scaling is for a model of another size".to_owned());
        } else if (presolve.as_ref()).is_some_and(|record| !record.fits(columns.costs.len())) {
            return Err("the stored postsolve stack does not fit the model".to_owned());
        }
        if matches!(self, Self::Scaled { .. }) {
            scaling.apply(&mut columns, &mut rows);
        }
        Ok((columns, rows))
    }

    /// Puts a point of [`form`](Self::form) into the model's own units.
    pub fn unscale(&self, values: &mut [f64]) {
        if let Self::Scaled { scaling, .. } | Self::Extended { scaling, .. } = self {
            scaling.unscale_point(values);
        }
    }

    /// Those of [`form`](Self::form).
    pub fn switches(&self) -> &[Switch] {
        match self {
            Self::Extended { switches, .. } => switches,
            _ => &[],
        }
    }
}

/// Whether a stored form is consistent, and has at least so many columns.
fn is_sound((columns, rows): &Smaller, least_width: usize) -> bool {
    let width = columns.costs.len();
    let fits = |row: &Row| {
        row.columns.len() == row.coefficients.len()
            && row
                .terms()
                .all(|(column, value)| column < width && value.is_finite())
    };
    width >= least_width
        && [
            columns.lower.len(),
            columns.upper.len(),
            columns.integer.len(),
        ] == [width; 3]
        && rows.iter().all(fits)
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
        // A part with switches has further columns at its end.
        let is_short = |(values, columns): (&&[f64], &Vec<u32>)| values.len() < columns.len();
        if solutions.len() != self.parts.len() || solutions.iter().zip(&self.parts).any(is_short) {
            return None;
        }
        let mut presolved = vec![0.0; self.postsolve.presolved_width()];
        for (columns, values) in self.parts.iter().zip(solutions) {
            for (&column, &value) in columns.iter().zip(*values) {
                presolved[column as usize] = value;
            }
        }
        Some(self.postsolve.restore(&presolved))
    }
}
