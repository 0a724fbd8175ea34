//! The users' side of parameters: listing them, and checking the values that are given for them.
//!
//! Each is declared beside its use, through [`billhook_shared::parameter`].

mod description;
pub(crate) mod file;
pub(crate) mod listing;
#[cfg(test)]
mod reference_page;
mod registry;
pub(crate) mod saved;

pub use description::{Parameter, ParameterValue};
pub(crate) use registry::Registry;

/// Every parameter that [`Solver::set`](crate::Solver::set) takes, in the order of their names.
///
/// ```
/// for parameter in billhook::parameters() {
///     println!("{} = {}: {}", parameter.name, parameter.default, parameter.help);
/// }
/// ```
pub fn parameters() -> Vec<Parameter> {
    Registry::of(crate::PROBLEMS).list()
}
