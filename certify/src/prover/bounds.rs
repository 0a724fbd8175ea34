//! The columns' bounds, with the reason for each.
//!
//! A deduction is made in floating point, and proved only when a step first needs it. The proof
//! states whatever follows exactly, so a rounding error can weaken a bound, and never falsify it.

use std::{cell::OnceCell, rc::Rc};

use billhook_shared::Domain;
use dashu_ratio::RBig;

use super::{Line, Weights, steps::Cited};
use crate::fragment::Branching;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Lower,
    Upper,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Lower, Self::Upper];

    /// The side that limits a term with a positive coefficient from below, or else the other.
    pub fn lower_if(is_lower: bool) -> Self {
        if is_lower { Self::Lower } else { Self::Upper }
    }

    /// The bound reads `sign * column >= sign * value`.
    pub fn sign(self) -> f64 {
        match self {
            Self::Lower => 1.0,
            Self::Upper => -1.0,
        }
    }
}

/// An inequality on a few columns that follows from a longer one, and is proved when it is needed.
/// Fixing each of n columns from one row takes n squared terms, and through nested groups n log n.
pub(crate) struct Group {
    pub premise: Premise,
    pub terms: Vec<(u32, f64)>,
    /// The trail's mark when it was made.
    pub mark: usize,
    pub proved: OnceCell<Option<Rc<Line>>>,
}

pub(crate) enum Premise {
    /// Rows whose sum gives `least_side`, with `slack` to spare.
    Sum {
        weights: Weights,
        least_side: f64,
        slack: f64,
    },
    Group(Rc<Group>),
}

/// An inequality to propagate.
#[derive(Clone)]
pub(crate) enum Source {
    Line(Rc<Line>),
    Group(Rc<Group>),
}

#[derive(Clone)]
pub(crate) enum Reason {
    Branching {
        branching: Branching,
        depth: usize,
    },
    /// The column is integer, and the model's bound is not.
    Rounding,
    /// A row, with the other columns' bounds up to this mark.
    Row(Source, usize),
    Proved(Rc<Bound>),
    /// It is the change before it again, now for the LP.
    Repeated,
}

/// A bound in the proof.
pub(crate) struct Bound {
    pub cited: Cited,
    pub value: RBig,
    /// Whether the cited constraint has the coefficient -1, and not 1.
    pub is_negated: bool,
}

pub(crate) struct Change {
    pub column: u32,
    pub side: Side,
    pub value: f64,
    pub reason: Reason,
    /// Whether the LP has it. One that the rows imply would only lengthen the proofs of leaves.
    pub is_in_lp: bool,
    /// The change of the same bound before it.
    pub earlier: Option<u32>,
    /// Inside, `None` if the proof has failed.
    pub proved: Option<Option<Rc<Bound>>>,
    lp_mark: usize,
}

/// The bounds at the present node, and the changes that led to them.
pub(crate) struct Trail {
    pub changes: Vec<Change>,
    /// By side, and then by column: the model's bounds, the present ones, and their latest changes.
    stated: [Vec<f64>; 2],
    present: [Vec<f64>; 2],
    latest: [Vec<Option<u32>>; 2],
    /// The bounds that the LP has.
    pub domain: Domain,
    /// The mark of the first branching, if there is one.
    first_branching: Option<usize>,
}

impl Trail {
    pub fn new(lower: Vec<f64>, upper: Vec<f64>) -> Self {
        Self {
            changes: Vec::new(),
            latest: [(); 2].map(|()| vec![None; lower.len()]),
            domain: Domain::new(lower.clone(), upper.clone()),
            present: [lower.clone(), upper.clone()],
            stated: [lower, upper],
            first_branching: None,
        }
    }

    pub fn mark(&self) -> usize {
        self.changes.len()
    }

    /// Whether what follows from the changes before `mark` holds in the whole tree.
    pub fn is_global(&self, mark: usize) -> bool {
        self.first_branching.is_none_or(|first| mark <= first)
    }

    #[inline]
    pub fn bound(&self, column: usize, side: Side) -> f64 {
        self.present[side as usize][column]
    }

    pub fn stated(&self, column: usize, side: Side) -> f64 {
        self.stated[side as usize][column]
    }

    /// The bound that the LP had at `mark`.
    pub fn lp_bound(&self, column: usize, side: Side, mark: usize) -> f64 {
        let mut changes = self
            .history(column, side, mark)
            .map(|index| &self.changes[index]);
        changes
            .find(|change| change.is_in_lp)
            .map_or(self.stated(column, side), |change| change.value)
    }

    pub fn is_crossed(&self, column: usize) -> bool {
        self.bound(column, Side::Lower) > self.bound(column, Side::Upper)
    }

    /// The changes of a bound before `mark`, the latest first.
    pub fn history(&self, column: usize, side: Side, mark: usize) -> impl Iterator<Item = usize> {
        let latest = self.latest[side as usize][column];
        std::iter::successors(latest, |&index| self.changes[index as usize].earlier)
            .map(|index| index as usize)
            .filter(move |&index| index < mark)
    }

    /// Gives the LP a column's present bound, which has been deduced.
    pub fn show_to_lp(&mut self, column: usize, side: Side) {
        if self.latest[side as usize][column]
            .is_some_and(|index| !self.changes[index as usize].is_in_lp)
        {
            self.tighten(
                column,
                side,
                self.bound(column, side),
                Reason::Repeated,
                true,
            );
        }
    }

    /// Sets a bound that is at least as tight as the present one.
    pub fn tighten(
        &mut self,
        column: usize,
        side: Side,
        value: f64,
        reason: Reason,
        is_in_lp: bool,
    ) {
        if matches!(reason, Reason::Branching { .. }) {
            self.first_branching.get_or_insert(self.changes.len());
        }
        let index = self.changes.len() as u32;
        self.changes.push(Change {
            column: column as u32,
            side,
            value,
            reason,
            is_in_lp,
            earlier: self.latest[side as usize][column].replace(index),
            proved: None,
            lp_mark: self.domain.mark(),
        });
        self.present[side as usize][column] = value;
        if is_in_lp {
            let (lower, upper) = match side {
                Side::Lower => (value, f64::INFINITY),
                Side::Upper => (f64::NEG_INFINITY, value),
            };
            // Bounds that cross are found by `is_crossed`, before any LP is solved.
            let _ = self.domain.tighten(column, lower, upper);
        }
    }

    pub fn undo(&mut self, mark: usize) {
        if let Some(first) = self.changes.get(mark) {
            self.domain.undo(first.lp_mark);
        }
        while self.changes.len() > mark
            && let Some(Change {
                column,
                side,
                earlier,
                ..
            }) = self.changes.pop()
        {
            let (side, column) = (side as usize, column as usize);
            self.latest[side][column] = earlier;
            self.present[side][column] = earlier.map_or(self.stated[side][column], |index| {
                self.changes[index as usize].value
            });
        }
        self.first_branching = self.first_branching.filter(|&first| first < mark);
    }
}
