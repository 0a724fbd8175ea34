//! Flags that belong to one problem or generator, which the command line offers on its behalf.

use std::{collections::BTreeMap, fmt::Display, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::InputError;

/// A command-line flag, `--name VALUE` or a plain `--name`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Flag {
    /// The name, without dashes in front.
    pub name: &'static str,
    /// What the help calls its value. `None` for a switch.
    pub value: Option<&'static str>,
    /// One line of help, with the default.
    pub help: &'static str,
    /// Whether the value is a file that the run writes.
    pub is_output: bool,
}

impl Flag {
    /// A flag with a value.
    pub const fn new(name: &'static str, value: &'static str, help: &'static str) -> Self {
        Self {
            name,
            value: Some(value),
            help,
            is_output: false,
        }
    }

    /// A flag without a value.
    pub const fn switch(name: &'static str, help: &'static str) -> Self {
        Self {
            name,
            value: None,
            help,
            is_output: false,
        }
    }

    /// A flag that names a file, which [`Instance::export`](crate::Instance::export) fills.
    pub const fn output(name: &'static str, help: &'static str) -> Self {
        Self {
            name,
            value: Some("FILE"),
            help,
            is_output: true,
        }
    }
}

/// The flags that were given, by name.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Options(BTreeMap<String, String>);

impl Options {
    /// These options, with the flag `name` set to `value`.
    #[must_use]
    pub fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.0.insert(name.to_owned(), value.to_string());
        self
    }

    /// Whether the flag was given.
    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// The flag's value as it was typed.
    pub fn text(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// The flag's value, parsed.
    pub fn get<T: FromStr<Err: Display>>(&self, name: &str) -> Result<Option<T>, InputError> {
        let parse = |text: &str| {
            text.parse()
                .map_err(|error| InputError::usage(format!("--{name} {text}: {error}")))
        };
        self.text(name).map(parse).transpose()
    }

    /// The names of the flags given.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }
}
