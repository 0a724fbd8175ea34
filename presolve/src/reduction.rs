//! The reductions that presolvers propose, and what each does to the problem and to the postsolve
//! stack.

use billhook_shared::tolerance::INTEGRALITY;

use crate::{
    numerics::{ROUND_OFF, clean_sum},
    pass::Halt,
    postsolve::{Postsolve, SavedColumn, SavedRow, Step},
    problem::{Column, Kind, Problem, Side, Sign},
};

#[derive(Clone, Debug)]
pub(crate) enum Reduction {
    /// `sign * column <= reach`, if that is tighter. A column whose bounds meet is removed.
    Tighten {
        column: usize,
        sign: Sign,
        reach: f64,
    },
    /// The reach of some columns towards `side`, which implies it. The side gets their multipliers
    /// back in postsolve.
    TightenBy {
        side: Side,
        reaches: Vec<ImpliedReach>,
    },
    /// Drops a bound that the rows imply.
    DropBound {
        column: usize,
        sign: Sign,
    },
    Fix {
        column: usize,
        value: f64,
    },
    /// Fixes `dominated` at its bound against `sign`, since `dominant` can take over: it moves by
    /// `ratio` for each unit that the other moves.
    FixDominated {
        dominated: usize,
        sign: Sign,
        dominant: usize,
        ratio: f64,
    },
    MakeImpliedInteger {
        column: usize,
    },
    /// An infinite limit drops the side, and with its last side the row.
    SetLimit {
        side: Side,
        limit: f64,
    },
    /// Gives `side` the limit of the row `source`, which is `ratio` times its own row.
    TakeLimit {
        side: Side,
        limit: f64,
        source: usize,
        ratio: f64,
    },
    SetCoefficient {
        row: usize,
        column: usize,
        value: f64,
    },
    AddRow {
        terms: Vec<(usize, f64)>,
        lower: f64,
        upper: f64,
    },
    RemoveRow {
        row: usize,
    },
    /// Adds `factor` times `equation` to the row `target`.
    AddEquation {
        target: usize,
        equation: usize,
        factor: f64,
    },
    /// Substitutes `column` out of the objective and all other rows by `row`, which must be an
    /// equation if there is anything to substitute. The row then stands for the column's bounds.
    Eliminate {
        column: usize,
        row: usize,
    },
    /// Removes a column without a cost, and all its rows. It must be able to satisfy them whatever
    /// the other columns are.
    RemoveWithRows {
        column: usize,
    },
    /// Replaces two parallel columns by one that stands for `first + ratio * second`.
    Merge {
        first: usize,
        second: usize,
        ratio: f64,
    },
    /// Replaces an integer column by `offset + step * new`, where `step` is positive.
    Rescale {
        column: usize,
        offset: f64,
        step: f64,
    },
    /// Replaces integer `columns` by `origin` plus whole multiples of the `basis` vectors.
    ChangeBasis {
        columns: Vec<usize>,
        origin: Vec<f64>,
        basis: Vec<Vec<f64>>,
    },
}

/// `sign * column <= reach`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ImpliedReach {
    pub column: usize,
    pub sign: Sign,
    pub reach: f64,
}

/// The problem, and the way back from it to the model.
pub(crate) struct Reducer {
    pub problem: Problem,
    pub postsolve: Postsolve,
}

impl Reducer {
    pub fn apply(&mut self, reduction: Reduction) -> Result<(), Halt> {
        match reduction {
            Reduction::Tighten {
                column,
                sign,
                reach,
            } => self.tighten(column, sign, reach)?,
            Reduction::TightenBy { side, reaches } => self.tighten_by(side, &reaches)?,
            Reduction::DropBound { column, sign } => {
                self.problem.set_reach(column, sign, f64::INFINITY);
            }
            Reduction::Fix { column, value } => self.fix(column, value),
            Reduction::FixDominated {
                dominated,
                sign,
                dominant,
                ratio,
            } => {
                let value = self.problem.column(dominated).bound(sign.opposite());
                self.postsolve.push(Step::Dominated {
                    dominated: dominated as u32,
                    value,
                    dominant: dominant as u32,
                    ratio,
                });
                self.fix(dominated, value);
            }
            Reduction::MakeImpliedInteger { column } => self.make_implied_integer(column)?,
            Reduction::SetLimit { side, limit } => self.set_limit(side, limit),
            Reduction::TakeLimit {
                side,
                limit,
                source,
                ratio,
            } => {
                self.postsolve.push_for_duals(|| Step::SideFromRow {
                    row: side.row as u32,
                    sign: side.sign.times(1.0),
                    source: source as u32,
                    ratio,
                });
                self.set_limit(side, limit);
                self.problem.inherit_error(side.row, source, ratio.recip());
            }
            Reduction::SetCoefficient { row, column, value } => {
                self.problem.update_coefficient(row, column, |_| value);
            }
            Reduction::AddRow {
                terms,
                lower,
                upper,
            } => self.problem.add_row(terms.into_iter(), lower, upper),
            Reduction::RemoveRow { row } => self.problem.remove_row(row),
            Reduction::AddEquation {
                target,
                equation,
                factor,
            } => self.add_equation(target, equation, factor),
            Reduction::Eliminate { column, row } => self.eliminate(column, row),
            Reduction::RemoveWithRows { column } => self.remove_with_rows(column),
            Reduction::Merge {
                first,
                second,
                ratio,
            } => self.merge(first, second, ratio),
            Reduction::Rescale {
                column,
                offset,
                step,
            } => self.rescale(column, offset, step)?,
            Reduction::ChangeBasis {
                columns,
                origin,
                basis,
            } => self.change_basis(&columns, origin, basis),
        }
        Ok(())
    }

    fn tighten(&mut self, column: usize, sign: Sign, reach: f64) -> Result<(), Halt> {
        let data = *self.problem.column(column);
        if reach >= data.reach(sign) {
            return Ok(());
        }
        let other = 0.0 - data.reach(sign.opposite());
        if data.is_integer() && reach < other {
            return Err(Halt::Infeasible);
        }
        // A continuous column stops at its other bound. If that is too far from `reach`, the rows
        // that imply it are still there to say so.
        if data.is_removed {
            return Ok(());
        } else if reach <= other || (!data.is_integer() && reach - other <= ROUND_OFF * reach.abs())
        {
            self.fix(column, sign.times(other));
        } else {
            self.problem.set_reach(column, sign, reach);
        }
        Ok(())
    }

    fn tighten_by(&mut self, side: Side, reaches: &[ImpliedReach]) -> Result<(), Halt> {
        let problem = &self.problem;
        let is_tighter = |one: &&ImpliedReach| {
            problem.has_column(one.column) && one.reach < problem.column(one.column).reach(one.sign)
        };
        self.postsolve.push_for_duals(|| {
            let tightened = reaches.iter().filter(is_tighter);
            let coefficient = |column| problem.coefficient(side.row, column);
            Step::BoundsFromRow {
                row: side.row as u32,
                sign: side.sign.times(1.0),
                terms: problem.terms(side.row).saved(),
                tightened: tightened
                    .map(|one| (one.column as u32, coefficient(one.column)))
                    .collect(),
            }
        });
        reaches
            .iter()
            .try_for_each(|one| self.tighten(one.column, one.sign, one.reach))
    }

    fn fix(&mut self, column: usize, value: f64) {
        debug_assert!(value.is_finite());
        let problem = &self.problem;
        self.postsolve.push_for_duals(|| Step::Priced {
            column: column as u32,
            cost: problem.column(column).cost,
            entries: problem.entries(column).saved(),
        });
        self.postsolve.push(Step::Fixed {
            column: column as u32,
            value: value + 0.0,
        });
        self.problem.fix(column, value + 0.0);
    }

    fn make_implied_integer(&mut self, column: usize) -> Result<(), Halt> {
        for sign in Sign::BOTH {
            let reach = self.problem.column(column).reach(sign);
            self.problem
                .set_reach(column, sign, (reach + INTEGRALITY).floor());
        }
        self.problem.make_implied_integer(column);
        match self.problem.column(column).range() < 0.0 {
            true => Err(Halt::Infeasible),
            false => Ok(()),
        }
    }

    fn set_limit(&mut self, side: Side, limit: f64) {
        if limit == f64::INFINITY && self.problem.only_side(side.row) == Some(side) {
            self.problem.remove_row(side.row);
        } else {
            self.problem.set_limit(side, limit);
        }
    }

    fn add_equation(&mut self, target: usize, equation: usize, factor: f64) {
        debug_assert!(self.problem.is_equation(equation) && target != equation);
        for position in 0..self.problem.terms(equation).len() {
            let (column, value) = self.problem.terms(equation).at(position);
            self.problem
                .update_coefficient(target, column, |old| clean_sum(old, factor * value));
        }
        let side = self.problem.upper(equation);
        self.problem.inherit_error(target, equation, factor);
        self.problem.shift_sides(target, factor, side);
        self.postsolve.push_for_duals(|| Step::EquationAdded {
            target: Some(target as u32),
            equation: equation as u32,
            factor,
        });
    }

    fn add_to_objective(&mut self, equation: usize, factor: f64) {
        debug_assert!(self.problem.is_equation(equation));
        for position in 0..self.problem.terms(equation).len() {
            let (column, value) = self.problem.terms(equation).at(position);
            let cost = clean_sum(self.problem.column(column).cost, factor * value);
            self.problem.set_cost(column, cost);
        }
        let side = self.problem.upper(equation);
        self.problem.add_constant(-factor * side);
        self.postsolve.push_for_duals(|| Step::EquationAdded {
            target: None,
            equation: equation as u32,
            factor,
        });
    }

    fn saved_column(&self, column: usize) -> SavedColumn {
        let data = self.problem.column(column);
        SavedColumn {
            index: column as u32,
            lower: data.lower,
            upper: data.upper,
            is_integer: data.is_integer(),
        }
    }

    /// Notes that `column` is to be solved for from the rows that it has now.
    fn save_rows_of(&mut self, column: usize) {
        let problem = &self.problem;
        let save = |(row, pivot): (usize, f64)| {
            let mut others = problem.terms(row).saved();
            others.retain(|term| term.0 as usize != column);
            SavedRow {
                index: row as u32,
                pivot,
                others,
                lower: problem.lower(row),
                upper: problem.upper(row),
            }
        };
        let rows: Vec<SavedRow> = problem.entries(column).iter().map(save).collect();
        self.problem.work += rows.iter().map(|row| row.others.len() as u64).sum::<u64>();
        self.postsolve.push(Step::Solved {
            column: self.saved_column(column),
            rows,
        });
    }

    fn eliminate(&mut self, column: usize, row: usize) {
        let pivot = self.problem.coefficient(row, column);
        for (target, value) in self.problem.entries(column).to_vec() {
            if target != row {
                self.add_equation(target, row, -value / pivot);
            }
        }
        let data = *self.problem.column(column);
        if data.cost != 0.0 {
            self.add_to_objective(row, -data.cost / pivot);
        }
        debug_assert_eq!(self.problem.entries(column).len(), 1);
        self.save_rows_of(column);
        self.problem.remove_column(column);
        for side in self.problem.sides(row) {
            // The column helps this side most at the bound against its coefficient.
            let reach = data.reach(Sign::of(-side.sign.times(pivot)));
            if reach == f64::INFINITY {
                self.set_limit(side, reach);
            } else {
                self.problem.shift_limit(side, pivot.abs(), reach);
            }
        }
    }

    fn remove_with_rows(&mut self, column: usize) {
        debug_assert_eq!(self.problem.column(column).cost, 0.0);
        self.save_rows_of(column);
        for (row, _) in self.problem.entries(column).to_vec() {
            self.problem.remove_row(row);
        }
        self.problem.remove_column(column);
    }

    /// Replaces a column by a `new` one, whose entries are `factor` times its own.
    fn replace_column(&mut self, column: usize, new: Column, factor: f64) -> usize {
        let entries = self.problem.entries(column).to_vec();
        self.problem.remove_column(column);
        let new = self.problem.add_column(new);
        for (row, value) in entries {
            self.problem
                .update_coefficient(row, new, |_| factor * value);
        }
        new
    }

    fn merge(&mut self, first: usize, second: usize, ratio: f64) {
        let [one, other] = [first, second].map(|column| *self.problem.column(column));
        let reach =
            |sign: Sign| one.reach(sign) + ratio.abs() * other.reach(Sign::of(sign.times(ratio)));
        let kind = match (one.kind, other.kind) {
            (Kind::ImpliedInteger, Kind::Integer) => Kind::Integer,
            (kind, _) => kind,
        };
        let merged = Column::new(one.cost, 0.0 - reach(Sign::Minus), reach(Sign::Plus), kind);
        let [saved_first, saved_second] = [first, second].map(|column| self.saved_column(column));
        self.problem.remove_column(second);
        let merged = self.replace_column(first, merged, 1.0);
        self.postsolve.push(Step::Merged {
            merged: merged as u32,
            first: saved_first,
            second: saved_second,
            ratio,
        });
    }

    fn rescale(&mut self, column: usize, offset: f64, step: f64) -> Result<(), Halt> {
        let old = *self.problem.column(column);
        let lower = ((old.lower - offset) / step).ceil() + 0.0;
        let upper = ((old.upper - offset) / step).floor() + 0.0;
        if lower > upper {
            return Err(Halt::Infeasible);
        }
        self.problem.move_into_sides(column, offset);
        let new = Column::new(step * old.cost, lower, upper, old.kind);
        let new = self.replace_column(column, new, step);
        self.postsolve.push(Step::Rescaled {
            old: column as u32,
            new: new as u32,
            offset,
            step,
        });
        Ok(())
    }

    fn change_basis(&mut self, columns: &[usize], origin: Vec<f64>, basis: Vec<Vec<f64>>) {
        let free = Column::new(0.0, f64::NEG_INFINITY, f64::INFINITY, Kind::Integer);
        let new: Vec<usize> = (basis.iter().map(|_| self.problem.add_column(free))).collect();
        let first_row = self.problem.height();
        for (place, &column) in columns.iter().enumerate() {
            let steps = new.iter().zip(&basis);
            let terms = steps.map(|(&new, vector)| (new, -vector[place]));
            self.problem
                .add_row(terms.chain([(column, 1.0)]), origin[place], origin[place]);
        }
        self.postsolve.push(Step::Lattice {
            old: columns.iter().map(|&column| column as u32).collect(),
            new: new.iter().map(|&column| column as u32).collect(),
            origin,
            basis,
        });
        for (row, &column) in (first_row..).zip(columns) {
            self.eliminate(column, row);
        }
    }
}
