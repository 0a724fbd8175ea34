//! Special ordered sets, after Beale and Tomlin, "Special facilities in a general mathematical
//! programming system for non-convex problems using ordered sets of variables".

use billhook_formats::{LinearModel, SosKind};
use billhook_shared::{Row, tolerance::FEASIBILITY};
use rustc_hash::FxHashMap;

use super::{Builder, Literal};

/// The rows that limit each head and each tail of an SOS2 grow with the square of its size, so a
/// larger set goes without them.
const LARGEST_SUMMED_SET: usize = 200;

impl Builder<'_> {
    pub(super) fn add_sets(&mut self, model: &LinearModel) {
        if model.sets.is_empty() {
            return;
        }
        let totals = totals(model);
        let mut in_use = FxHashMap::default();
        for set in (model.sets.iter()).filter(|set| set.columns.len() > set.kind.number()) {
            match set.kind {
                SosKind::One => self.add_sos1(&set.columns, &mut in_use),
                SosKind::Two => {
                    let mut support = set.columns.clone();
                    support.sort_unstable();
                    self.add_sos2(&set.columns, totals.get(&support[..]).copied());
                }
            }
        }
    }

    fn is_binary(&self, column: u32) -> bool {
        let (columns, j) = (&self.form.0, column as usize);
        columns.integer[j] && columns.lower[j] >= 0.0 && columns.upper[j] <= 1.0
    }

    fn is_nonzero_at_start(&self, column: u32) -> bool {
        self.start_value(column).abs() > FEASIBILITY
    }

    /// A column has one binary that says it is `in_use`, in however many sets it is. So the sets
    /// become cliques of one conflict graph.
    fn add_sos1(&mut self, members: &[u32], in_use: &mut FxHashMap<u32, u32>) {
        if let &[first, second] = members
            && self.is_binary(first) != self.is_binary(second)
        {
            let (column, other) = if self.is_binary(first) {
                (first, second)
            } else {
                (second, first)
            };
            return self.add_zeroing(
                &[Literal {
                    column,
                    value: true,
                }],
                other,
            );
        }
        let mut terms = Vec::new();
        for &member in members {
            let binary = *in_use.entry(member).or_insert_with(|| {
                if self.is_binary(member) {
                    return member;
                }
                let column = self.add_binary(self.is_nonzero_at_start(member));
                self.add_zeroing(
                    &[Literal {
                        column,
                        value: false,
                    }],
                    member,
                );
                column
            });
            terms.push((binary, 1.0));
        }
        self.add_row(terms, f64::NEG_INFINITY, 1.0);
    }

    /// Each inner member gets a binary. At 1 it zeroes the members before that one, and at 0 those
    /// after it, so a branching on it is Beale and Tomlin's. The members' sum is at most `total`.
    fn add_sos2(&mut self, members: &[u32], total: Option<f64>) {
        let count = members.len();
        let first_in_use = members.iter().position(|&j| self.is_nonzero_at_start(j));
        // The binary of member k is `pivots[k - 1]`.
        let pivots: Vec<u32> = (1..count - 1)
            .map(|k| self.add_binary(first_in_use.is_some_and(|first| first >= k)))
            .collect();
        for pair in pivots.windows(2) {
            self.add_row(vec![(pair[0], 1.0), (pair[1], -1.0)], 0.0, f64::INFINITY);
        }
        for (k, &member) in members.iter().enumerate() {
            let before = k.checked_sub(2).map(|at| Literal {
                column: pivots[at],
                value: false,
            });
            let after = pivots.get(k).map(|&column| Literal {
                column,
                value: true,
            });
            self.add_zeroing(&before.into_iter().chain(after).collect::<Vec<_>>(), member);
        }
        let is_nonnegative = members
            .iter()
            .all(|&j| self.bounds.lower[j as usize] >= 0.0);
        let is_small = |total: &f64| *total > 0.0 && *total <= self.largest_big_m;
        let Some(total) = total
            .filter(is_small)
            .filter(|_| is_nonnegative && count <= LARGEST_SUMMED_SET)
        else {
            return;
        };
        // With these rows, the relaxation of a single piecewise-linear function is its convex hull.
        for (k, &pivot) in (1..).zip(&pivots) {
            let sum = |part: &[u32], last: f64| {
                part.iter()
                    .map(|&j| (j, 1.0))
                    .chain([(pivot, last)])
                    .collect()
            };
            self.add_row(sum(&members[k + 1..], -total), f64::NEG_INFINITY, 0.0);
            self.add_row(sum(&members[..k], total), f64::NEG_INFINITY, total);
        }
    }
}

/// For each set of columns whose plain sum a row limits, that limit.
fn totals(model: &LinearModel) -> FxHashMap<&[u32], f64> {
    let total = |row: &Row| {
        let is_all = |sign: f64| row.coefficients.iter().all(|&value| value == sign);
        let limit = is_all(1.0)
            .then_some(row.upper)
            .or(is_all(-1.0).then_some(-row.lower));
        limit.filter(|limit| limit.is_finite())
    };
    (model
        .rows
        .iter()
        .filter_map(|row| Some((&row.columns[..], total(row)?))))
    .collect()
}
