//! The model of an epoch after the first, with the way back to the first one's columns.

use std::sync::Arc;

use billhook_presolve::Postsolve;
use billhook_shared::{
    Engine, Model, Settings, Strategy,
    message::{OriginalValues, RestartedValues},
};

use crate::linear::Linear;

pub(crate) struct Restarted {
    /// Which of the first epoch's columns are integer, and the step of its objective.
    first_integer: Vec<bool>,
    step: f64,
    own: Arc<Linear>,
}

impl Restarted {
    /// The model in `bytes`, if its restarts lead back to `first`.
    pub fn decode(first: &Linear, bytes: &[u8]) -> Result<Self, String> {
        let restarted = Self {
            first_integer: first.columns.integer.clone(),
            step: first.objective_step(),
            own: Arc::new(Linear::decode(bytes)?),
        };
        let follow = |width: usize, restart: &Postsolve| {
            (restart.is_sound() && restart.original_width() == width)
                .then(|| restart.presolved_width())
        };
        match restarted.restarts().iter().try_fold(first.width(), follow) {
            Some(width) if width == restarted.own.width() => Ok(restarted),
            _ => Err("its restarts do not lead back to the first model".to_owned()),
        }
    }

    fn restarts(&self) -> &[Postsolve] {
        let inheritance = self.own.inheritance.as_ref();
        inheritance.map_or(&[], |inheritance| &inheritance.restarts)
    }

    fn restore(&self, values: &[f64]) -> Vec<f64> {
        let undo = |values: Vec<f64>, restart: &Postsolve| restart.restore(&values);
        let mut restored = self.restarts().iter().rev().fold(values.to_vec(), undo);
        for (value, &is_integer) in restored.iter_mut().zip(&self.first_integer) {
            *value = if is_integer {
                value.round() + 0.0
            } else {
                *value
            };
        }
        restored
    }
}

impl Model for Restarted {
    fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
        self.own.evaluate(values)
    }

    fn step(&self) -> f64 {
        self.step
    }

    fn strategies(&self, settings: &Settings) -> Vec<Strategy> {
        self.own.strategies(settings)
    }

    fn engine(self: Arc<Self>, strategy: &Strategy, settings: &Settings) -> Engine {
        Arc::clone(&self.own).engine(strategy, settings)
    }

    fn to_first_epoch(&self, values: RestartedValues) -> Result<OriginalValues, String> {
        if values.0.len() != self.own.width() {
            return Err("it does not give each column a value".to_owned());
        }
        Ok(OriginalValues(self.restore(&values.0)))
    }

    fn to_own_epoch(&self, values: OriginalValues) -> Option<RestartedValues> {
        let redo = |values: Vec<f64>, restart: &Postsolve| restart.map_forward(&values);
        let original = Some(values.0).filter(|values| values.len() == self.first_integer.len())?;
        let mut values = self.restarts().iter().fold(original, redo);
        self.own.round_integers(&mut values);
        self.own
            .check(&values)
            .ok()
            .map(|()| RestartedValues(values))
    }
}
