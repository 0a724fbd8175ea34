//! Named settings for tuning. Each is declared once, beside its use, with its default, range and
//! meaning.
//!
//! Values travel in [`Options`] under their dotted names, which no flag has. So they reach readers,
//! workers and checkpoints the way that flags do.

use std::marker::PhantomData;

use crate::Options;

/// The values that a parameter may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// `true` or `false`.
    Switch,
    /// A whole number within the range.
    Count,
    /// Any number within the range.
    Real,
}

/// What there is to know about a parameter, whatever its type. A switch's values are 0 and 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Declaration {
    /// Its dotted name.
    pub name: &'static str,
    /// Its meaning, in a sentence or two.
    pub help: &'static str,
    /// The values that it may take.
    pub kind: Kind,
    /// Its value unless it is set.
    pub default: f64,
    /// The least value.
    pub least: f64,
    /// The largest value.
    pub most: f64,
}

impl Declaration {
    /// The value that `text` stands for, or what was expected.
    pub fn parse(&self, text: &str) -> Result<f64, String> {
        if self.kind == Kind::Switch {
            return match text.trim().to_lowercase().as_str() {
                "true" | "on" | "yes" | "1" => Ok(1.0),
                "false" | "off" | "no" | "0" => Ok(0.0),
                _ => Err("expected true or false".to_owned()),
            };
        }
        let is_whole = self.kind == Kind::Count;
        let fits = |value: &f64| {
            (self.least..=self.most).contains(value) && (!is_whole || value.fract() == 0.0)
        };
        let expected = if is_whole {
            "a whole number"
        } else {
            "a number"
        };
        let value = text.trim().parse().ok().filter(fits);
        value.ok_or_else(|| format!("expected {expected} from {} to {}", self.least, self.most))
    }
}

/// The type of a parameter's value.
pub trait Value: Copy {
    /// The value for a number within the parameter's range.
    fn from_number(number: f64) -> Self;
}

impl Value for bool {
    fn from_number(number: f64) -> Self {
        number != 0.0
    }
}

impl Value for u32 {
    fn from_number(number: f64) -> Self {
        number as Self
    }
}

impl Value for f64 {
    fn from_number(number: f64) -> Self {
        number
    }
}

/// A parameter whose values are of type `T`.
#[derive(Clone, Copy, Debug)]
pub struct Parameter<T> {
    /// The form in which it is listed.
    pub declaration: Declaration,
    value: PhantomData<T>,
}

impl Parameter<bool> {
    /// A parameter that is on or off.
    pub const fn switch(name: &'static str, default: bool, help: &'static str) -> Self {
        Self::new(name, Kind::Switch, default as u8 as f64, [0.0, 1.0], help)
    }
}

impl Parameter<u32> {
    /// A whole number from `range[0]` to `range[1]`.
    pub const fn count(
        name: &'static str,
        default: u32,
        range: [u32; 2],
        help: &'static str,
    ) -> Self {
        Self::new(
            name,
            Kind::Count,
            default as f64,
            [range[0] as f64, range[1] as f64],
            help,
        )
    }
}

impl Parameter<f64> {
    /// A number from `range[0]` to `range[1]`.
    pub const fn real(
        name: &'static str,
        default: f64,
        range: [f64; 2],
        help: &'static str,
    ) -> Self {
        Self::new(name, Kind::Real, default, range, help)
    }
}

impl<T: Value> Parameter<T> {
    const fn new(
        name: &'static str,
        kind: Kind,
        default: f64,
        [least, most]: [f64; 2],
        help: &'static str,
    ) -> Self {
        assert!(
            least <= default && default <= most,
            "a default lies outside its range"
        );
        Self {
            declaration: Declaration {
                name,
                help,
                kind,
                default,
                least,
                most,
            },
            value: PhantomData,
        }
    }

    /// Its value in `options`, or its default.
    pub fn get(&self, options: &Options) -> T {
        self.get_or(options, T::from_number(self.declaration.default))
    }

    /// Its value in `options`, or `default` where a problem has one of its own. Values are checked
    /// where the user gives them, so one that does not parse here is from another release's
    /// checkpoint, and is passed over.
    pub fn get_or(&self, options: &Options, default: T) -> T {
        let set = options
            .text(self.declaration.name)
            .and_then(|text| self.declaration.parse(text).ok());
        set.map_or(default, T::from_number)
    }
}

/// Whether `name` is a parameter's, and not a flag's.
pub fn is_parameter(name: &str) -> bool {
    name.contains('.')
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROUNDS: Parameter<u32> = Parameter::count("test.rounds", 5, [1, 9], "Rounds.");

    #[test]
    fn a_set_value_beats_either_default() {
        let (unset, set) = (
            Options::default(),
            Options::default().with("test.rounds", 7),
        );
        assert_eq!(
            [
                ROUNDS.get(&unset),
                ROUNDS.get_or(&unset, 2),
                ROUNDS.get_or(&set, 2)
            ],
            [5, 2, 7]
        );
    }

    #[test]
    fn a_value_must_be_of_its_kind_and_within_its_range() {
        for text in ["0", "10", "2.5", "nan", "many"] {
            assert_eq!(
                ROUNDS.declaration.parse(text),
                Err("expected a whole number from 1 to 9".to_owned())
            );
        }
        let switch = Parameter::switch("test.enabled", true, "Whether.").declaration;
        assert_eq!(
            [switch.parse("False"), switch.parse("on")],
            [Ok(0.0), Ok(1.0)]
        );
    }
}
