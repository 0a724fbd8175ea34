//! The minimum spanning tree in which no two edges conflict.
//!
//! Probing (`reduce`) settles the instances with many conflicts. The others go to a Lagrangian tree
//! search (`search`) or to branch-and-cut (`formulation`), with a tabu search for trees (`tabu`).
//! While no tree is known, clause learning (`learn`) asks whether there is one.

mod bridges;
mod check;
mod connect;
mod data;
mod flags;
mod formulation;
mod generate;
mod graph;
mod instance;
mod learn;
mod literal;
mod model;
mod propagate;
mod read;
mod reduce;
mod search;
mod spanning;
mod stable;
mod strategies;
mod tabu;

use std::sync::Arc;

use billhook_shared::{
    Flag, Generator, InputError, Instance, Method, Model, Options, Problem, Source, codec,
};

use self::flags::{CONFLICTS, CUTS, FORMULATION, PROBING};
use crate::input::{COLUMNS, DECIMAL, DELIMITER, HEADER};

/// The minimum spanning tree problem with conflicting pairs of edges.
pub struct ConflictTree;

impl Problem for ConflictTree {
    fn name(&self) -> &'static str {
        "conflict-tree"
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
            CONFLICTS,
            PROBING,
            FORMULATION,
            CUTS,
            HEADER,
            DELIMITER,
            DECIMAL,
            COLUMNS,
        ]
    }

    fn generators(&self) -> &'static [Generator] {
        &[generate::GENERATOR]
    }

    fn recognises(&self, source: &Source) -> bool {
        read::has_counts(source)
    }

    fn read(&self, source: &Source, options: &Options) -> Result<Box<dyn Instance>, InputError> {
        options.get::<reduce::Probing>(PROBING.name)?;
        options.get::<flags::Orientation>(FORMULATION.name)?;
        options.get::<flags::ConflictCuts>(CUTS.name)?;
        Ok(Box::new(read::read(source, options)?))
    }

    fn decode(&self, model: &[u8]) -> Result<Arc<dyn Model>, String> {
        let model: model::TreeModel = codec::decode(model)?;
        if model.graph.is_sound() {
            Ok(Arc::new(model))
        } else {
            Err("the graph has an edge that cannot be".to_owned())
        }
    }
}
