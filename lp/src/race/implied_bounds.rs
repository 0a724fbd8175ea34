//! Bounds that the rows imply for the columns that have none. A first-order method's multipliers
//! are never exact, so they give a finite bound only over a box.

use billhook_shared::Domain;

use crate::program::{Program, RowView};

/// A bound may imply another this many times over.
const PASSES: usize = 8;

/// Each bound is widened by this share of the terms behind it, which is far more than their
/// rounding, and than the violation that a solution is allowed.
const MARGIN: f64 = 1e-5;

/// `domain`, with as many of its infinite bounds made finite as the rows allow.
pub(super) fn implied_bounds(program: &Program, domain: &Domain) -> Domain {
    let (mut lower, mut upper) = (domain.lower().to_vec(), domain.upper().to_vec());
    for _ in 0..PASSES {
        let (mut new_lower, mut new_upper) = (lower.clone(), upper.clone());
        let mut has_news = false;
        for row in program.all_rows() {
            for (sign, limit) in [(1.0, row.upper), (-1.0, -row.lower)] {
                imply(
                    row,
                    sign,
                    limit,
                    [&lower, &upper],
                    |column, is_upper, bound| {
                        has_news = true;
                        // A bound beyond the other one says that no point is feasible. Simplex shall
                        // prove that, so it is weakened.
                        if is_upper {
                            new_upper[column] = new_upper[column].min(bound).max(new_lower[column]);
                        } else {
                            new_lower[column] = new_lower[column].max(bound).min(new_upper[column]);
                        }
                    },
                );
            }
        }
        (lower, upper) = (new_lower, new_upper);
        if !has_news {
            break;
        }
    }
    Domain::new(lower, upper)
}

/// Gives `found` each column that `sign * row <= limit` bounds where it has no bound, with whether
/// that is from above, and the bound.
fn imply(
    row: RowView,
    sign: f64,
    limit: f64,
    [lower, upper]: [&[f64]; 2],
    mut found: impl FnMut(usize, bool, f64),
) {
    if limit.is_infinite() {
        return;
    }
    let terms = || {
        row.terms()
            .filter(|term| term.1 != 0.0)
            .map(|(j, value)| (j, sign * value))
    };
    let least = |(j, value): (usize, f64)| value * if value > 0.0 { lower[j] } else { upper[j] };
    let (mut activity, mut magnitude, mut open) = (0.0, 1.0 + limit.abs(), 0);
    for term in terms().map(least) {
        if term.is_finite() {
            activity += term;
            magnitude += term.abs();
        } else {
            open += 1;
        }
    }
    for (j, value) in terms().filter(|_| open <= 1) {
        let own = least((j, value));
        let missing = if value > 0.0 { upper[j] } else { lower[j] };
        // The other terms must all have a least value.
        if missing.is_infinite() && own.is_finite() == (open == 0) {
            let others = if open == 0 { activity - own } else { activity };
            let bound = (limit - others + MARGIN * magnitude) / value;
            if bound.is_finite() {
                found(j, value > 0.0, bound);
            }
        }
    }
}
