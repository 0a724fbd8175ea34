//! The variants of relax-and-cut that `--relax-and-cut` chooses from.

use std::str::FromStr;

/// When new inequalities get multipliers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Schedule {
    /// At once, in a single pass.
    NonDelayed,
    /// At the start of the next of several passes.
    Postponed,
    /// The phase is left out.
    Off,
}

impl FromStr for Schedule {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "non-delayed" => Ok(Self::NonDelayed),
            "postponed" => Ok(Self::Postponed),
            "off" => Ok(Self::Off),
            _ => Err("expected non-delayed, postponed or off"),
        }
    }
}
