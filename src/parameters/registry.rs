//! The parameters that a program knows, and the check of a name and a value against them.

use std::collections::BTreeMap;

use billhook_shared::{Problem, parameter::Declaration};

use super::{Parameter, ParameterValue};

/// The most names that are offered in place of an unknown one.
const MOST_SUGGESTIONS: usize = 3;

/// A name is offered if at most this share of its letters would have to change.
const MOST_EDITS: f64 = 0.4;

/// Declarations by name.
#[derive(Clone)]
pub(crate) struct Registry(BTreeMap<&'static str, Declaration>);

/// Why a parameter cannot be set.
#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("there is no parameter `{name}`; {}", advice(suggestions))]
    UnknownName {
        name: String,
        suggestions: Vec<&'static str>,
    },
    #[error("{} takes {}, not `{text}`", parameter.name, parameter.range())]
    BadValue { parameter: Parameter, text: String },
}

fn advice(suggestions: &[&str]) -> String {
    if suggestions.is_empty() {
        "`billhook parameters` lists them".to_owned()
    } else {
        format!("did you mean {}?", suggestions.join(" or "))
    }
}

impl Registry {
    /// The parameters of `problems` and of the search.
    pub fn of(problems: &[&dyn Problem]) -> Self {
        let own = problems.iter().flat_map(|problem| problem.parameters());
        Self::new(own.chain(billhook_search::parameters()))
    }

    /// Of several declarations of one name, the first counts.
    fn new(declarations: impl IntoIterator<Item = Declaration>) -> Self {
        let mut by_name = BTreeMap::new();
        for declaration in declarations {
            by_name.entry(declaration.name).or_insert(declaration);
        }
        Self(by_name)
    }

    /// Every parameter, in the order of their names.
    pub fn list(&self) -> Vec<Parameter> {
        self.0.values().map(Parameter::of).collect()
    }

    /// The parameter called `name`.
    pub fn find(&self, name: &str) -> Result<Parameter, Refusal> {
        self.declaration(name).map(Parameter::of)
    }

    /// The value that `text` stands for as one of the parameter `name`.
    pub fn value(&self, name: &str, text: &str) -> Result<ParameterValue, Refusal> {
        let declaration = self.declaration(name)?;
        let number = declaration.parse(text).map_err(|_| Refusal::BadValue {
            parameter: Parameter::of(declaration),
            text: text.to_owned(),
        })?;
        Ok(ParameterValue::of(declaration.kind, number))
    }

    fn declaration(&self, name: &str) -> Result<&Declaration, Refusal> {
        self.0.get(name).ok_or_else(|| Refusal::UnknownName {
            name: name.to_owned(),
            suggestions: self.suggestions(name),
        })
    }

    fn suggestions(&self, name: &str) -> Vec<&'static str> {
        // SCIP parts its names by slashes, and flags have dashes.
        let name = name.to_lowercase().replace('/', ".").replace('-', "_");
        let known = || self.0.keys().copied();

        // A name that lacks whole parts, such as `gomory.enabled`, is many edits from the right
        // one.
        let has_every_part = |known: &&str| {
            name.split('.')
                .all(|part| known.split('.').any(|own| own == part))
        };
        let mut found: Vec<_> = known().filter(has_every_part).collect();
        if found.is_empty() {
            let edits = |known: &str| strsim::osa_distance(&name, known);
            let fewest = known().map(edits).min();
            found.extend(known().filter(|known| {
                Some(edits(known)) == fewest
                    && edits(known) as f64 <= MOST_EDITS * known.len() as f64
            }));
        }
        found.truncate(MOST_SUGGESTIONS);
        found
    }
}

#[cfg(test)]
impl Registry {
    /// A parameter of each kind.
    pub fn sample() -> Self {
        use billhook_shared::parameter::Parameter;
        Self::new([
            Parameter::switch("separating.gomory.enabled", true, "Whether it runs.").declaration,
            Parameter::count("separating.rounds", 5, [0, 100], "Rounds of cuts.").declaration,
            Parameter::real("numerics.tolerance", 1e-6, [1e-9, 0.1], "The slack.").declaration,
            Parameter::count("separating.rounds", 7, [0, 100], "Declared again.").declaration,
        ])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_that_is_declared_twice_is_listed_once() {
        let list = Registry::sample().list();
        assert_eq!(list.len(), 3);
        assert_eq!(list[2].default, ParameterValue::Integer(5));
    }

    #[test]
    fn an_unknown_name_gets_the_nearest_one() {
        let registry = Registry::sample();
        for slip in [
            "seperating.gomory.enable",
            "separating/gomory/enabled",
            "separating.gomory",
            "Gomory.enabled",
        ] {
            assert_eq!(registry.suggestions(slip), ["separating.gomory.enabled"]);
        }
        for stranger in ["colour", ""] {
            let refusal = registry.find(stranger).unwrap_err().to_string();
            assert!(refusal.ends_with("`billhook parameters` lists them"));
        }
    }

    #[test]
    fn a_bad_value_gets_the_range() {
        let refusal = Registry::sample().value("numerics.tolerance", "1");
        assert_eq!(
            refusal.unwrap_err().to_string(),
            "numerics.tolerance takes a number from 1e-9 to 0.1, not `1`"
        );
    }

    #[test]
    fn each_default_and_each_end_of_a_range_reads_back() {
        for registry in [Registry::sample(), Registry::of(crate::PROBLEMS)] {
            for parameter in registry.list() {
                assert!(billhook_shared::parameter::is_parameter(parameter.name));
                for value in [parameter.default, parameter.least, parameter.most] {
                    let read = registry.value(parameter.name, &value.to_string());
                    assert_eq!(read, Ok(value));
                }
            }
        }
    }
}
