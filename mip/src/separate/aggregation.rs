//! Cuts from single rows, and from short chains of rows that cancel continuous columns which lie
//! between their bounds (Marchand and Wolsey).

use billhook_shared::{
    Context,
    tolerance::{FEASIBILITY, fractionality},
};

use super::{Inequality, MIR, Round};

/// The most rows in a chain.
const CHAIN: usize = 6;

/// A row takes part if its slack is at most this share of its norm.
const TIGHT: f64 = 0.05;

impl Round<'_> {
    pub(crate) fn aggregate(&mut self, context: &Context) {
        let (model, values) = (self.model, self.point.values);
        let freedoms: Vec<f64> = (0..model.width())
            .map(|j| {
                if model.columns.integer[j] {
                    0.0
                } else {
                    self.freedom(j)
                }
            })
            .collect();
        let looseness = |row: usize| {
            self.equations[row].slack
                / model.rows[row]
                    .coefficients
                    .iter()
                    .map(|value| value * value)
                    .sum::<f64>()
                    .sqrt()
        };
        let loosenesses: Vec<f64> = (0..model.rows.len()).map(looseness).collect();
        // Rounds begin at different rows, so that the limit on work leaves none out for ever.
        let (first, end) = (
            self.point.round as usize * 7919 % model.rows.len().max(1),
            self.work + 60 * model.nonzeros + 30_000,
        );
        for start in (first..model.rows.len())
            .chain(0..first)
            .filter(|&row| loosenesses[row] <= 10.0 * TIGHT)
        {
            if self.work > end || context.is_interrupted() {
                break;
            }
            let is_settled = |j: usize| {
                if model.columns.integer[j] {
                    fractionality(values[j]) <= FEASIBILITY
                } else {
                    values[j] <= self.global.lower()[j] + FEASIBILITY
                }
            };
            if model.rows[start].terms().all(|term| is_settled(term.0)) {
                continue;
            }
            let (mut sum, mut used) = (Inequality::default(), vec![start]);
            self.add_row(&mut sum, start, self.equations[start].sign);
            self.merge(&mut sum);
            while !self.cut_both_ways(&sum, used.len() == 1)
                && used.len() < CHAIN
                && loosenesses[start] <= TIGHT
            {
                let is_usable = |entry: &&(u32, f64)| {
                    loosenesses[entry.0 as usize] <= TIGHT && !used.contains(&(entry.0 as usize))
                };
                let cost = |entry: &(u32, f64)| {
                    loosenesses[entry.0 as usize]
                        + 1e-4 * model.rows[entry.0 as usize].columns.len() as f64
                };
                let cancelling = |&(column, value): &(usize, f64)| {
                    let freedom = *freedoms
                        .get(column)
                        .filter(|&&freedom| freedom > FEASIBILITY)?;
                    let &(row, other) = model.entries[column]
                        .iter()
                        .filter(is_usable)
                        .min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
                    (1e-4..1e4).contains(&(value / other).abs()).then_some((
                        freedom * value.abs(),
                        row as usize,
                        -value / other,
                    ))
                };
                let Some((_, row, weight)) = sum
                    .terms
                    .iter()
                    .filter_map(cancelling)
                    .max_by(|a, b| a.0.total_cmp(&b.0))
                else {
                    break;
                };
                self.add_row(&mut sum, row, weight);
                self.merge(&mut sum);
                used.push(row);
            }
        }
    }

    /// Tries each kind of cut on an equation, read as at most its limit and as at least that.
    fn cut_both_ways(&mut self, sum: &Inequality, is_one_row: bool) -> bool {
        let negated = Inequality {
            terms: sum
                .terms
                .iter()
                .map(|&(variable, value)| (variable, -value))
                .collect(),
            limit: -sum.limit,
            error: sum.error,
        };
        let has_slack = sum
            .terms
            .last()
            .is_some_and(|term| term.0 >= self.model.width());
        let mut found = false;
        for sum in [sum, &negated]
            .into_iter()
            .take(if is_one_row && has_slack { 1 } else { 2 })
        {
            found |= self.round(MIR, sum) | self.flow_cover(sum) | (is_one_row && self.cover(sum));
        }
        found
    }
}
