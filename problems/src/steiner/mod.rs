//! Steiner trees in graphs: the cheapest tree that joins the terminals.
//!
//! Reduction (`reduce`) solves most instances outright, the harder ones with the bound of
//! `flow_dual` and the dynamic program of `treewidth`. What it leaves goes to a tree bounded by
//! dual ascent (`search`), or to branch-and-cut on directed cuts (`formulation`).

mod arborescence;
mod ascent;
mod bottleneck;
mod check;
mod data;
mod dynamic;
mod flags;
mod flow_dual;
mod formulation;
mod generate;
mod graph;
mod halt;
mod heuristics;
mod instance;
mod model;
mod read;
mod reduce;
mod relaxation;
mod scale;
mod search;
mod separate;
mod strategies;
mod treewidth;

use std::sync::Arc;

use billhook_shared::{
    Flag, Generator, InputError, Instance, Method, Model, Options, Problem, Source, codec,
};

use self::flags::{COLD_START, REDUCE, TERMINALS};
use crate::input::{COLUMNS, DECIMAL, DELIMITER, HEADER};

/// The Steiner tree problem in graphs.
pub struct Steiner;

impl Problem for Steiner {
    fn name(&self) -> &'static str {
        "steiner"
    }

    fn methods(&self) -> &'static [Method] {
        &[
            Method::Volume,
            Method::Bundle,
            Method::Simplex,
            Method::Hybrid,
            Method::Pdhg,
            Method::Search,
        ]
    }

    fn flags(&self) -> &'static [Flag] {
        &[
            TERMINALS, REDUCE, COLD_START, HEADER, DELIMITER, DECIMAL, COLUMNS,
        ]
    }

    fn generators(&self) -> &'static [Generator] {
        &[generate::GENERATOR]
    }

    fn recognises(&self, source: &Source) -> bool {
        read::has_sections(source)
    }

    fn read(&self, source: &Source, options: &Options) -> Result<Box<dyn Instance>, InputError> {
        options.get::<reduce::Level>(REDUCE.name)?;
        Ok(Box::new(read::read(source, options)?))
    }

    fn decode(&self, model: &[u8]) -> Result<Arc<dyn Model>, String> {
        Ok(Arc::new(codec::decode::<model::SteinerModel>(model)?))
    }
}
