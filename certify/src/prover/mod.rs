//! Turns what floating point has found into exact steps.
//!
//! Nearly every step is made in one way, after Neumaier and Shcherbina, "Safe bounds in linear and
//! mixed-integer linear programming". Some rows are added with multipliers that are short fractions.
//! What their sum lacks of the wanted vector is then made up by the columns' bounds.

mod bounds;
mod deductions;
mod derive;
mod steps;

use std::{rc::Rc, sync::Arc};

use billhook_proof::{ExactModel, Relation, Vector};
pub(crate) use bounds::{Bound, Group, Premise, Reason, Side, Source, Trail};
use dashu_int::IBig;
use dashu_ratio::RBig;
pub(crate) use deductions::{Conflict, Proof};
pub(crate) use derive::Demand;
pub(crate) use steps::{Cited, Combination, Depths, Rule, Scope, Statement, Steps};

use crate::{fragment::Citation, numbers::approximate};

/// A linear constraint in the proof.
pub(crate) struct Line {
    pub cited: Cited,
    pub vector: Arc<Vector>,
    pub relation: Relation,
    /// Its side, times the vector's denominator.
    side: RBig,
    /// By how much a bound can move if the multiplier of its numerators changes by one.
    reach: f64,
}

/// Constraints with their multipliers, which are positive on lower sides.
pub(crate) type Weights = Vec<(Rc<Line>, f64)>;

pub(crate) struct Prover {
    pub model: Arc<ExactModel>,
    pub trail: Trail,
    pub steps: Steps,
    /// The lower and the upper side of each row.
    pub rows: Vec<[Option<Rc<Line>>; 2]>,
    /// Each column's two bounds in the model.
    stated: Vec<[Option<Rc<Bound>>; 2]>,
    /// For each column; zero between two derivations.
    totals: Vec<IBig>,
    /// The work that has not been charged yet.
    pub work: u64,
    /// How often the basis had to be solved in rational numbers.
    pub exact_solves: u64,
}

impl Prover {
    pub fn new(model: Arc<ExactModel>) -> Self {
        let columns = &model.rounded.columns;
        let bound = |number: u32| {
            Rc::new(Bound {
                cited: Citation::Stated(number).into(),
                value: model.constraints[number as usize].side.clone(),
                is_negated: false,
            })
        };
        let mut prover = Self {
            trail: Trail::new(
                columns.iter().map(|column| column.lower).collect(),
                columns.iter().map(|column| column.upper).collect(),
            ),
            steps: Steps::default(),
            rows: Vec::new(),
            stated: (model.column_sides.iter())
                .map(|sides| sides.map(|number| number.map(bound)))
                .collect(),
            totals: vec![IBig::ZERO; columns.len()],
            work: 0,
            exact_solves: 0,
            model,
        };
        prover.measure_rows();
        prover
    }

    /// Sets up the rows for the present bounds, which decide how many digits a multiplier needs.
    pub fn measure_rows(&mut self) {
        let line = |number: u32| {
            let stated = &self.model.constraints[number as usize];
            let cited = Citation::Stated(number).into();
            self.line(
                cited,
                Arc::clone(&stated.vector),
                stated.relation,
                &stated.side,
            )
        };
        let sides = self.model.row_sides.iter();
        self.rows = sides
            .map(|sides| sides.map(|number| number.map(line)))
            .collect();
    }

    pub fn line(
        &self,
        cited: Cited,
        vector: Arc<Vector>,
        relation: Relation,
        side: &RBig,
    ) -> Rc<Line> {
        let side = side * vector.denominator();
        let term = |(column, value): &(u32, IBig)| {
            // A step cites the model's own bound wherever that will do.
            let ends = Side::BOTH.map(|side| match self.trail.stated(*column as usize, side) {
                stated if stated.is_finite() => stated.abs(),
                _ => self.trail.bound(*column as usize, side).abs(),
            });
            let size = ends
                .into_iter()
                .filter(|end| end.is_finite())
                .fold(1.0, f64::max);
            size * value.to_f64().value().abs()
        };
        Rc::new(Line {
            reach: approximate(&side).abs() + vector.terms().iter().map(term).sum::<f64>(),
            cited,
            vector,
            relation,
            side,
        })
    }
}
