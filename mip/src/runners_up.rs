//! Finds the next best solutions for a pool, by solving again without those already found.

use billhook_formats::LinearModel;
use billhook_shared::{Answer, Options, Stop};

use crate::{
    check,
    direct::{DirectSolver, Solved},
    instance::MipInstance,
};

/// The work of all solves together: about a second.
const WORK: u64 = 1_000_000_000;

/// A root cannot be cut short by a budget, so a model with more nonzeros is not solved again.
const LARGE_MODEL: usize = 20_000;

impl MipInstance {
    /// Up to `count` solutions, best first, each of which differs from `best` and from the others in
    /// an integer column. On a small model, no other solution is better.
    pub fn runners_up(
        &self,
        best: &Answer,
        count: usize,
        options: &Options,
        stop: &Stop,
    ) -> Vec<Answer> {
        let model = self.model();
        let (Ok(mut last), mut found) = (check::values(model, best), Vec::new()) else {
            return Vec::new();
        };
        if self.nonzeros() > LARGE_MODEL || !model.columns.iter().any(|column| column.is_integer) {
            return found;
        }
        let mut solver = DirectSolver::with_options(options, self.callbacks(), stop);
        let mut rest = model.clone();
        while found.len() < count && solver.work < WORK {
            exclude(&mut rest, &last);
            let Solved::Found { values, is_optimal } =
                solver.solve(rest.clone(), WORK - solver.work)
            else {
                break;
            };
            last = values;
            last.truncate(model.columns.len());
            found.push(self.named(&last));
            if !is_optimal {
                break;
            }
        }
        found
    }
}

/// Requires one of the integer columns to differ from its value in `solution`.
fn exclude(model: &mut LinearModel, solution: &[f64]) {
    let (mut terms, mut least) = (Vec::new(), 1.0);
    for (j, value) in (0..).zip(solution.iter().map(|value| value.round())) {
        let column = &model.columns[j as usize];
        let (lower, upper) = (column.lower, column.upper);
        if !column.is_integer {
            continue;
        } else if !column.is_semi && (value <= lower || value >= upper) {
            // From a bound, the distance is linear.
            let sign = if value <= lower { 1.0 } else { -1.0 };
            terms.push((j, sign));
            least += sign * value;
            continue;
        }
        for range in [f64::NEG_INFINITY..=value - 1.0, value + 1.0..=f64::INFINITY] {
            // No file's name holds a zero byte.
            let moves = model.add_integer(&format!("\0{}", model.columns.len()), 0.0, 0.0..=1.0);
            model.add_indicator("differs", (moves, true), [(j, 1.0)], range);
            terms.push((moves, 1.0));
        }
    }
    terms.sort_unstable_by_key(|term| term.0);
    model.add_row("differs", terms, least..);
}
