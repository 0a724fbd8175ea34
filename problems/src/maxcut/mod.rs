//! Maximum cuts, and quadratic 0-1 programs as maximum cuts with one more vertex.
//!
//! The formulation has a column for each edge and the odd-cycle inequalities of Barahona and
//! Mahjoub, "On the cut polytope". A solution of a part is the side of each vertex, 0 or 1, and is
//! worth minus the weight of its cut.

mod annealing;
mod check;
mod dense;
mod flags;
mod formulation;
mod frontier;
mod generate;
mod graph;
mod heuristics;
mod instance;
mod kind;
mod lattice;
mod model;
mod objective;
mod parity;
mod penalties;
mod projection;
mod read;
mod reduce;
mod rooted;
mod separate;
mod solution;
mod trial;

use std::sync::Arc;

use billhook_shared::{
    Flag, Generator, InputError, Instance, Method, Model, Options, Problem, Source,
};

use self::{
    flags::{OFF_DIAGONAL, ORACLE, ROOT},
    instance::Quadratic,
    kind::Kind,
};
use crate::input::{COLUMNS, DECIMAL, DELIMITER, HEADER};

const METHODS: &[Method] = &[
    Method::Volume,
    Method::Simplex,
    Method::Hybrid,
    Method::Bundle,
    Method::Pdhg,
    Method::Sdp,
    Method::Search,
];

/// The maximum cut of a graph with weights of any sign.
#[derive(Clone, Copy, Debug)]
pub struct MaxCut;

impl Problem for MaxCut {
    fn name(&self) -> &'static str {
        "maxcut"
    }

    fn methods(&self) -> &'static [Method] {
        METHODS
    }

    fn flags(&self) -> &'static [Flag] {
        &[ORACLE, ROOT, HEADER, DELIMITER, DECIMAL, COLUMNS]
    }

    fn generators(&self) -> &'static [Generator] {
        generate::GENERATORS
    }

    fn recognises(&self, source: &Source) -> bool {
        read::may_be(source, false)
    }

    fn read(&self, source: &Source, options: &Options) -> Result<Box<dyn Instance>, InputError> {
        Ok(Box::new(Quadratic::new(
            Kind::Cut,
            read::edges(source, options)?,
            options,
        )?))
    }

    fn decode(&self, model: &[u8]) -> Result<Arc<dyn Model>, String> {
        model::decode(model)
    }
}

/// The minimum of `x' Q x` over 0-1 vectors.
#[derive(Clone, Copy, Debug)]
pub struct Qubo;

impl Problem for Qubo {
    fn name(&self) -> &'static str {
        "qubo"
    }

    fn methods(&self) -> &'static [Method] {
        METHODS
    }

    fn flags(&self) -> &'static [Flag] {
        &[
            OFF_DIAGONAL,
            ORACLE,
            ROOT,
            HEADER,
            DELIMITER,
            DECIMAL,
            COLUMNS,
        ]
    }

    fn recognises(&self, source: &Source) -> bool {
        read::may_be(source, true)
    }

    fn read(&self, source: &Source, options: &Options) -> Result<Box<dyn Instance>, InputError> {
        let (kind, entries) = read::qubo::read(source, options)?;
        Ok(Box::new(Quadratic::new(kind, entries, options)?))
    }

    fn decode(&self, model: &[u8]) -> Result<Arc<dyn Model>, String> {
        model::decode(model)
    }
}
