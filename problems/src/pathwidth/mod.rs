//! Pathwidth, as vertex separation: order the vertices so that no prefix has many vertices with a
//! neighbour outside it.
//!
//! Both exact methods of Fraire Huacuja et al., "Two new exact methods for the vertex separation
//! problem", are here: BBVSP is the core of [`search`], and IPVSP is the [`formulation`].

mod check;
mod construct;
mod contraction;
mod decomposition;
mod formulation;
mod generate;
mod instance;
mod model;
mod reduce;
mod search;
mod strategies;
mod symmetry;
mod trees;

use std::sync::Arc;

use billhook_shared::{
    Flag, Generator, InputError, Instance, Method, Model, Options, Problem, Source, codec,
};

use crate::input::{COLUMNS, DECIMAL, DELIMITER, GraphFile, HEADER};

const DECOMPOSITION: Flag =
    Flag::output("td", "Write the path decomposition, in PACE's .td format");

/// `--problem pathwidth`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pathwidth;

impl Problem for Pathwidth {
    fn name(&self) -> &'static str {
        "pathwidth"
    }

    fn methods(&self) -> &'static [Method] {
        &[Method::Search, Method::Simplex]
    }

    fn flags(&self) -> &'static [Flag] {
        &[DECOMPOSITION, HEADER, DELIMITER, DECIMAL, COLUMNS]
    }

    fn generators(&self) -> &'static [Generator] {
        generate::GENERATORS
    }

    fn recognises(&self, source: &Source) -> bool {
        GraphFile::recognises(source)
    }

    fn read(&self, source: &Source, options: &Options) -> Result<Box<dyn Instance>, InputError> {
        Ok(Box::new(instance::PathwidthInstance::read(
            source, options,
        )?))
    }

    fn decode(&self, model: &[u8]) -> Result<Arc<dyn Model>, String> {
        Ok(Arc::new(codec::decode::<model::Layout>(model)?))
    }
}
