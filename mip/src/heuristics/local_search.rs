//! Local search with weights, after Lin, Zou and Cai, "An efficient local search solver for mixed
//! integer programming" (Local-MIP).
//!
//! A move takes one column just far enough to satisfy a violated row, or to beat the cutoff. Moves
//! are scored by the weights of the rows that they mend and break, and a row that stays violated
//! gains weight. Begun at an LP's rounded point, this is also a shifting heuristic.

use std::sync::Arc;

use billhook_search::{
    SearchState,
    plugin::{Call, Heuristic, Plugin, Setup, Timing},
};
use billhook_shared::{
    Context, Domain, Random,
    matrix::{PerRow, RowIndex, RowView},
    parameter::Parameter,
};
use rand::{Rng, seq::IndexedRandom};

use super::covering;
use crate::{completion::submit_best_completion, linear::Linear, shared_data::Shared};

const SHARE: Parameter<f64> = Parameter::real(
    "heuristics.local_search.share",
    0.08,
    [0.0, 1.0],
    "Its share of the work, while one call in three succeeds.",
);

pub(crate) const PLUGIN: Plugin<dyn Heuristic, Shared> = Plugin {
    enabled: Parameter::switch(
        "heuristics.local_search.enabled",
        true,
        "Walk from point to point by single columns, with weights on the violated rows and on the objective.",
    ),
    parameters: &[SHARE.declaration],
    create,
};

/// A walk ends after so much work without a better solution: this much, so much for each nonzero,
/// and this share of all work so far.
const FREE_WORK: u64 = 500_000;
const WORK_PER_NONZERO: u64 = 300;
const WORK_SHARE: f64 = 0.01;

/// The work of an entry that is looked at.
const ENTRY_WORK: u64 = 4;

/// A step tries so many moves for the violated rows, and so many for the objective.
const ROW_MOVES: usize = 40;
const OBJECTIVE_MOVES: usize = 25;

/// A column may not move back for this many steps, and up to so many more.
const TABU: u64 = 3;
const MORE_TABU: u64 = 10;

/// A row that a move brings nearer, or takes further away, counts with this share of its weight.
const PARTIAL: f64 = 0.5;

/// A better solution must gain this share of the objective.
const LEAST_GAIN: f64 = 1e-4;

/// A column never goes further than this, where rounding would soon spoil the activities.
const FARTHEST: f64 = 1e9;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Heuristic>> {
    let heuristic = LocalSearch {
        model: Arc::clone(&setup.problem.model),
        share: SHARE.get(setup.options),
        random: billhook_shared::random(setup.seed),
    };
    // A covering model has a local search of its own.
    let applies =
        !covering::applies(setup.problem) && heuristic.model.columns.integer.contains(&true);
    applies.then(|| Box::new(heuristic) as _)
}

struct LocalSearch {
    model: Arc<Linear>,
    share: f64,
    random: Random,
}

impl LocalSearch {
    fn walk(&mut self, start: &[f64], state: &SearchState, context: &Context) {
        let model = &*self.model;
        let patience = FREE_WORK
            + WORK_PER_NONZERO * model.nonzeros() as u64
            + (WORK_SHARE * state.work(context) as f64) as u64;
        let mut walk = Walk::new(model, &state.global, start, context.cutoff());
        let (mut end, mut best) = (patience, None);
        while walk.work < end && !context.is_interrupted() {
            if walk.violated.is_empty() && walk.objective <= walk.target {
                walk.aim_below(walk.objective);
                walk.work += model.width() as u64;
                best = Some(walk.values.clone());
                end = (walk.work + patience).min(10 * patience);
            }
            walk.step(&mut self.random);
        }
        context.charge(walk.work);
        if let Some(values) = best {
            // A heuristic may fail.
            let _ = context.submit(values.clone());
            submit_best_completion(model, &values, context);
        }
    }
}

impl Heuristic for LocalSearch {
    fn timing(&self) -> Timing {
        Timing::AfterEachLp
    }

    fn is_due(&self, state: &SearchState, call: Call, context: &Context) -> bool {
        call.record.is_within_share(self.share, state.work(context))
    }

    fn run(&mut self, state: &mut SearchState, call: Call, context: &Context) {
        match context.incumbent().filter(|_| call.record.calls % 2 == 1) {
            Some(incumbent) => self.walk(&incumbent.values, state, context),
            None => self.walk(state.relaxation.primal(), state, context),
        }
    }
}

#[derive(Clone, Copy)]
struct Move {
    column: usize,
    change: f64,
    score: f64,
}

/// A row during a walk, with all that scoring needs in one place.
#[derive(Clone, Copy)]
struct RowState {
    lower: f64,
    upper: f64,
    activity: f64,
    weight: f64,
    /// Its place among the violated rows, if it is one.
    place: Option<u32>,
}

impl RowState {
    #[inline]
    fn violation(&self, activity: f64) -> f64 {
        (self.lower - activity).max(activity - self.upper).max(0.0)
    }
}

struct Walk<'a> {
    model: &'a Linear,
    domain: &'a Domain,
    values: Vec<f64>,
    rows: PerRow<RowState>,
    violated: Vec<RowIndex>,
    /// The columns with a cost.
    priced: Vec<usize>,
    objective: f64,
    /// The objective that a solution must reach, and the weight of doing so.
    target: f64,
    objective_weight: f64,
    /// For each column, the steps before which it may not fall, and may not rise.
    tabu: Vec<[u64; 2]>,
    steps: u64,
    work: u64,
}

impl<'a> Walk<'a> {
    fn new(model: &'a Linear, domain: &'a Domain, start: &[f64], cutoff: f64) -> Self {
        let mut values = start.to_vec();
        model.round_integers(&mut values);
        for (j, value) in values.iter_mut().enumerate() {
            *value = value.clamp(domain.lower()[j], domain.upper()[j]);
        }
        let slack = model.acceptance.tolerance / 10.0;
        let state = |row: RowView| RowState {
            lower: row.lower - slack,
            upper: row.upper + slack,
            activity: row.activity(&values),
            weight: 1.0,
            place: None,
        };
        let is_priced = |&j: &usize| model.columns.costs[j] != 0.0 && !domain.is_fixed(j);
        let mut walk = Self {
            rows: model.rows().iter().map(state).collect(),
            violated: Vec::new(),
            priced: (0..model.width()).filter(is_priced).collect(),
            objective: model.objective(&values),
            target: f64::INFINITY,
            objective_weight: 1.0,
            tabu: vec![[0; 2]; model.width()],
            steps: 0,
            work: ENTRY_WORK * (model.nonzeros() + 2 * model.width()) as u64,
            model,
            domain,
            values,
        };
        model.rows().indices().for_each(|row| walk.update(row));
        if cutoff.is_finite() {
            walk.aim_below(cutoff);
        }
        walk
    }

    fn aim_below(&mut self, objective: f64) {
        self.target = objective - LEAST_GAIN * objective.abs().max(0.01);
    }

    /// Lists `row` as violated, or takes it off that list.
    #[inline]
    fn update(&mut self, row: RowIndex) {
        let state = &mut self.rows[row];
        match (state.violation(state.activity) > 0.0, state.place) {
            (true, None) => {
                state.place = Some(self.violated.len() as u32);
                self.violated.push(row);
            }
            (false, Some(place)) => {
                state.place = None;
                self.violated.swap_remove(place as usize);
                if let Some(&moved) = self.violated.get(place as usize) {
                    self.rows[moved].place = Some(place);
                }
            }
            _ => {}
        }
    }

    /// The move of `column` by at least `wanted`, as far as its bounds allow, unless it is tabu.
    fn propose(&mut self, column: usize, wanted: f64) -> Option<Move> {
        let value = self.values[column];
        let whole = || (wanted.abs() - 1e-9).ceil().max(1.0).copysign(wanted);
        let wanted = if self.model.columns.integer[column] {
            whole()
        } else {
            wanted
        };
        let change = (value + wanted)
            .clamp(self.domain.lower()[column], self.domain.upper()[column])
            - value;
        self.work += 5 * ENTRY_WORK;
        if change == 0.0
            || self.tabu[column][usize::from(change > 0.0)] > self.steps
            || (value + change).abs() > FARTHEST
        {
            return None;
        }
        let (entries, mut score) = (self.model.column(column), 0.0);
        self.work += ENTRY_WORK * entries.len() as u64;
        for entry in entries {
            let row = &self.rows[entry.row];
            let (before, after) = (
                row.violation(row.activity),
                row.violation(row.activity + entry.value * change),
            );
            if before != after {
                let share = if before == 0.0 || after == 0.0 {
                    1.0
                } else {
                    PARTIAL
                };
                score += (share * row.weight).copysign(before - after);
            }
        }
        let cost = self.model.columns.costs[column] * change;
        if cost != 0.0 && self.target.is_finite() {
            score -= self.objective_weight.copysign(cost);
            if self.objective > self.target && self.objective + cost <= self.target {
                score += self.objective_weight;
            }
        }
        Some(Move {
            column,
            change,
            score,
        })
    }

    fn move_for_row(&mut self, index: RowIndex, random: &mut Random) -> Option<Move> {
        let (row, activity) = (self.model.row(index), self.rows[index].activity);
        let term = random.random_range(0..row.columns.len().max(1));
        let missing = activity.clamp(row.lower, row.upper.max(row.lower)) - activity;
        self.propose(
            *row.columns.get(term)? as usize,
            missing / row.coefficients[term],
        )
    }

    fn move_for_objective(&mut self, random: &mut Random) -> Option<Move> {
        let column = *self.priced.choose(random)?;
        let missing = (self.target - self.objective) * (1.0 + 1e-6);
        self.propose(column, missing / self.model.columns.costs[column])
    }

    fn step(&mut self, random: &mut Random) {
        self.steps += 1;
        self.work += 10 * ENTRY_WORK;
        let better = |best: Option<Move>, other: Option<Move>| match (best, other) {
            (Some(best), Some(other)) if other.score <= best.score => Some(best),
            _ => other.or(best),
        };
        let (mut for_rows, mut for_objective) = (None, None);
        for _ in 0..ROW_MOVES.min(15 * self.violated.len()) {
            let row = *self.violated.choose(random).expect("a row is violated");
            for_rows = better(for_rows, self.move_for_row(row, random));
        }
        if self.objective > self.target {
            for _ in 0..OBJECTIVE_MOVES.min(2 * self.priced.len()) {
                for_objective = better(for_objective, self.move_for_objective(random));
            }
        }
        let mut chosen = better(for_rows, for_objective).filter(|best| best.score > 0.0);
        if chosen.is_none() {
            // At a local optimum, whatever is still unmet counts for more.
            self.work += self.violated.len() as u64;
            for &row in &self.violated {
                self.rows[row].weight += 1.0;
            }
            self.objective_weight += f64::from(self.violated.is_empty());
            chosen = for_rows.or(for_objective);
        }
        let Some(Move { column, change, .. }) = chosen else {
            return;
        };
        self.values[column] += change;
        self.objective += self.model.columns.costs[column] * change;
        self.tabu[column][usize::from(change < 0.0)] =
            self.steps + TABU + random.random_range(0..MORE_TABU);
        for entry in self.model.column(column) {
            self.rows[entry.row].activity += entry.value * change;
            self.update(entry.row);
        }
    }
}

#[cfg(test)]
mod tests {
    use billhook_shared::{Columns, Row};

    use super::*;

    #[test]
    fn it_finds_the_largest_independent_set_of_a_cycle_from_an_infeasible_point() {
        let edge = |j: u32| Row::new([(j, 1.0), ((j + 1) % 11, 1.0)], f64::NEG_INFINITY, 1.0);
        let model = Linear::for_tests(
            Columns::binary(vec![-1.0; 11]),
            &Vec::from_iter((0..11).map(edge)),
        );
        let (domain, random) = (model.domain(), &mut billhook_shared::random(1));
        let mut walk = Walk::new(&model, &domain, &[1.0; 11], -4.0);
        while !(walk.violated.is_empty() && walk.objective <= walk.target) {
            assert!(walk.steps < 10_000);
            walk.step(random);
        }
        assert_eq!(model.check(&walk.values), Ok(()));
        assert_eq!(model.objective(&walk.values), -5.0);
    }
}
