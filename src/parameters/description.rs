//! A parameter as its users see it.

use std::fmt;

use billhook_shared::parameter::{Declaration, Kind};

/// A named setting for tuning, which [`Solver::set`](crate::Solver::set) changes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// Its dotted name.
    pub name: &'static str,
    /// Its meaning.
    pub help: &'static str,
    /// Its value for a MILP unless it is set. Another problem may have a default of its own.
    pub default: ParameterValue,
    /// The least value that it takes.
    pub least: ParameterValue,
    /// The largest value that it takes.
    pub most: ParameterValue,
}

/// A value of a [`Parameter`]. It is displayed in a form that reads back as the same value.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ParameterValue {
    /// On or off.
    Boolean(bool),
    /// A whole number.
    Integer(i64),
    /// Any number.
    Real(f64),
}

impl Parameter {
    pub(super) fn of(declaration: &Declaration) -> Self {
        let value = |number| ParameterValue::of(declaration.kind, number);
        Self {
            name: declaration.name,
            help: declaration.help,
            default: value(declaration.default),
            least: value(declaration.least),
            most: value(declaration.most),
        }
    }

    /// The values that it takes, in words.
    pub(super) fn range(&self) -> String {
        let Self { least, most, .. } = self;
        match self.default {
            ParameterValue::Boolean(_) => "true or false".to_owned(),
            ParameterValue::Integer(_) => format!("a whole number from {least} to {most}"),
            ParameterValue::Real(_) => format!("a number from {least} to {most}"),
        }
    }
}

impl ParameterValue {
    pub(super) fn of(kind: Kind, number: f64) -> Self {
        match kind {
            Kind::Switch => Self::Boolean(number != 0.0),
            Kind::Count => Self::Integer(number as i64),
            Kind::Real => Self::Real(number),
        }
    }
}

impl fmt::Display for ParameterValue {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&match *self {
            Self::Boolean(value) => value.to_string(),
            Self::Integer(value) => value.to_string(),
            // Rust would write out every zero of a tolerance.
            Self::Real(value) if value != 0.0 && !(1e-3..1e6).contains(&value.abs()) => {
                format!("{value:e}")
            }
            Self::Real(value) => value.to_string(),
        })
    }
}
