//! General mixed-integer linear programs, from MPS and LP files.
//!
//! A part is the scaled and presolved model, and a solution is the value of each of its columns.

mod check;
mod conflicts;
mod formulation;
mod generate;
mod heuristics;
mod in_memory;
mod instance;
mod linear;
mod model;
mod numerics;
mod polish;
mod presolve;
mod probing;
mod propagate;
mod racer;
mod recipe;
mod separate;
mod standard_form;

use std::sync::Arc;

use billhook_shared::{Generator, InputError, Instance, Method, Model, Options, Problem, Source};

use self::{instance::MipInstance, linear::Linear};
use billhook_formats::LinearModel;

/// A mixed-integer linear program.
#[derive(Clone, Copy, Debug)]
pub struct Mip;

impl Problem for Mip {
    fn name(&self) -> &'static str {
        "mip"
    }

    fn methods(&self) -> &'static [Method] {
        &[
            Method::Simplex,
            Method::Volume,
            Method::Hybrid,
            Method::Bundle,
            Method::Pdhg,
            Method::Highs,
        ]
    }

    fn generators(&self) -> &'static [Generator] {
        generate::GENERATORS
    }

    fn recognises(&self, source: &Source) -> bool {
        LinearModel::recognises(source)
    }

    fn read(&self, source: &Source, _options: &Options) -> Result<Box<dyn Instance>, InputError> {
        Ok(Box::new(MipInstance::new(LinearModel::read(source)?)))
    }

    fn decode(&self, model: &[u8]) -> Result<Arc<dyn Model>, String> {
        Ok(Arc::new(Linear::decode(model)?))
    }
}
