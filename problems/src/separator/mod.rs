//! The vertex separator problem: take the cheapest set of vertices out of a graph, so that the rest
//! falls into two shores, neither empty nor above a size limit, with no edge between them.
//!
//! Branch-and-cut follows Cavalcante and de Souza, "Hybrid Lagrangian algorithms for optimal vertex
//! separators". The default is the LP-free [`search`].

mod blocks;
mod check;
mod clip;
mod data;
mod dominators;
mod flags;
mod formulation;
mod generate;
mod instance;
mod lagrangian_heuristic;
mod model;
mod oracle;
mod read;
mod relax_and_cut;
mod schedule;
mod search;
mod separate;
mod strategies;
mod tabu;

use std::sync::Arc;

use billhook_shared::{
    Flag, Generator, InputError, Instance, Method, Model, Options, Problem, Source, codec,
};

use self::flags::{BLOCKS, COSTS, MAX_SHORE, RELAX_AND_CUT};
use crate::input::{COLUMNS, DECIMAL, DELIMITER, HEADER};

/// `--problem separator`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Separator;

impl Problem for Separator {
    fn name(&self) -> &'static str {
        "separator"
    }

    fn methods(&self) -> &'static [Method] {
        &[
            Method::Search,
            Method::Hybrid,
            Method::Volume,
            Method::Bundle,
            Method::Simplex,
        ]
    }

    fn flags(&self) -> &'static [Flag] {
        &[
            MAX_SHORE,
            COSTS,
            BLOCKS,
            RELAX_AND_CUT,
            HEADER,
            DELIMITER,
            DECIMAL,
            COLUMNS,
        ]
    }

    fn generators(&self) -> &'static [Generator] {
        generate::GENERATORS
    }

    fn recognises(&self, source: &Source) -> bool {
        crate::input::GraphFile::recognises(source)
    }

    fn read(&self, source: &Source, options: &Options) -> Result<Box<dyn Instance>, InputError> {
        Ok(Box::new(read::read(source, options)?))
    }

    fn decode(&self, model: &[u8]) -> Result<Arc<dyn Model>, String> {
        let model: model::Separation = codec::decode(model)?;
        if model.costs.len() != model.graph.vertices()
            || !model
                .costs
                .iter()
                .all(|cost| (0.0..f64::MAX).contains(cost))
        {
            return Err("the costs do not fit the graph".to_owned());
        }
        Ok(Arc::new(model))
    }
}
