//! General mixed-integer linear programs, from MPS, LP and NL files.
//!
//! A part is a component of the scaled and presolved model, and a solution is the value of each of its columns.

mod callbacks;
mod check;
mod completion;
mod conflicts;
mod constraints;
mod defaults;
mod direct;
mod duals;
mod early_solution;
mod generate;
mod heuristics;
mod iis;
mod implications;
mod in_memory;
mod instance;
mod linear;
mod model;
mod numerics;
mod open_model;
mod polish;
mod portfolio;
mod presolve;
mod preview;
mod propagators;
mod racer;
mod recipe;
mod reformulation;
mod restart;
mod restarted;
mod runners_up;
mod separators;
mod shared_data;
mod standard_form;
mod start;
mod symmetry;
mod union_find;
mod version_1_presolve;

use std::sync::Arc;

use billhook_formats::LinearModel;
use billhook_search::Tolerances;
use billhook_shared::{
    Generator, InputError, Instance, Method, Model, Options, Problem, Source,
    parameter::Declaration,
};

pub use billhook_formats::{Indicator, Product, Sos, SosKind};

use self::linear::Linear;
#[doc(hidden)]
pub use self::{
    callbacks::{Callbacks, Separation, Separations, guarded},
    duals::Duals,
    iis::find as find_iis,
    instance::MipInstance,
    start::Completion,
};
pub use self::{
    iis::{Diagnosis, Iis},
    preview::{Preview, preview},
};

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

    fn parameters(&self) -> Vec<Declaration> {
        let strategies = [
            presolve::ENABLED,
            racer::ENABLED,
            portfolio::ENABLED,
            heuristics::background::ENABLED,
        ];
        let mut parameters = defaults::PLUGINS.parameters();
        parameters.extend(strategies.map(|switch| switch.declaration));
        parameters.push(presolve::MOST_PARTS.declaration);
        parameters.push(portfolio::ROOT_RACERS.declaration);
        parameters.push(reformulation::LARGEST_BIG_M.declaration);
        parameters.extend(billhook_presolve::parameters());
        parameters
    }

    fn generators(&self) -> &'static [Generator] {
        generate::GENERATORS
    }

    fn recognises(&self, source: &Source) -> bool {
        LinearModel::recognises(source)
    }

    fn read(&self, source: &Source, options: &Options) -> Result<Box<dyn Instance>, InputError> {
        Ok(Box::new(MipInstance::new(
            LinearModel::read(source)?,
            Tolerances::new(options),
        )))
    }

    fn decode(&self, model: &[u8]) -> Result<Arc<dyn Model>, String> {
        Ok(Arc::new(Linear::decode(model)?))
    }
}
