//! Bounds that the rows imply, from which a big M can be read off.

use billhook_lp::highs::Smaller;
use billhook_shared::{
    Row,
    summation::dot,
    tolerance::{EXACT_OBJECTIVE, INTEGRALITY},
};

/// The passes over all rows. Later ones seldom make a bound finite.
const PASSES: usize = 12;

/// A pass is followed by another if it has cut some range by this share.
const PROGRESS: f64 = 0.05;

/// A sum that is not exact may be off by this share of its terms, with much to spare.
const MARGIN: f64 = 1e-11;

/// Bounds that every solution of a model satisfies.
pub(super) struct ImpliedBounds {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

/// A value that `sum of a * b` does not exceed. It is the sum itself if all numbers are whole.
fn safe_sum(terms: impl Iterator<Item = (f64, f64)> + Clone) -> f64 {
    if terms.clone().any(|term| !term.1.is_finite()) {
        return f64::INFINITY;
    }
    let sum = dot(terms.clone());
    let is_exact = sum.magnitude() < EXACT_OBJECTIVE
        && terms
            .clone()
            .all(|(a, b)| b == 0.0 || (a.fract() == 0.0 && b.fract() == 0.0));
    sum.value()
        + if is_exact {
            0.0
        } else {
            MARGIN * sum.magnitude()
        }
}

impl ImpliedBounds {
    pub fn new((columns, rows): &Smaller) -> Self {
        let mut bounds = Self {
            lower: columns.lower.clone(),
            upper: columns.upper.clone(),
        };
        for _ in 0..PASSES {
            let mut has_progressed = false;
            for row in rows {
                for (sign, limit) in sides(row) {
                    has_progressed |= bounds.tighten(row, sign, limit, &columns.integer);
                }
            }
            if !has_progressed {
                break;
            }
        }
        bounds
    }

    /// The bound at which the term `value * column` is largest.
    fn extreme(&self, column: usize, value: f64) -> f64 {
        if value > 0.0 {
            self.upper[column]
        } else {
            self.lower[column]
        }
    }

    /// The most by which `sign * row` can exceed `limit`. It may be infinite.
    pub fn excess(&self, row: &Row, sign: f64, limit: f64) -> f64 {
        let terms = row
            .terms()
            .map(|(j, a)| (sign * a, self.extreme(j, sign * a)));
        safe_sum(terms.chain([(-1.0, limit)]))
    }

    /// Follows `sign * row <= limit`, and says whether that has brought much.
    fn tighten(&mut self, row: &Row, sign: f64, limit: f64, integer: &[bool]) -> bool {
        let least = row
            .terms()
            .map(|(j, a)| (-sign * a, self.extreme(j, -sign * a)));
        let open = least.clone().filter(|term| term.1.is_infinite()).count();
        if open > 1 {
            return false;
        }
        let room = safe_sum(
            least
                .filter(|term| term.1.is_finite())
                .chain([(1.0, limit)]),
        );
        let mut has_progressed = false;
        for (j, a) in row.terms() {
            // All is measured along the direction in which the term rises.
            let way = (sign * a).signum();
            let (near, far) = (way * self.extreme(j, -way), way * self.extreme(j, way));
            if open == 1 && near.is_finite() {
                continue;
            }
            let step = room / a.abs();
            let mut reach =
                safe_sum([(1.0, step), (1.0, if open == 1 { 0.0 } else { near })].into_iter());
            if integer[j] {
                reach = (reach + INTEGRALITY).floor();
            }
            // Crossed bounds would prove the model infeasible, which is for the search to do.
            reach = reach.max(near);
            if reach < far {
                has_progressed |= far.is_infinite() || far - reach > PROGRESS * (far - near);
                *(if way > 0.0 {
                    &mut self.upper[j]
                } else {
                    &mut self.lower[j]
                }) = way * reach + 0.0;
            }
        }
        has_progressed
    }
}

/// The finite sides of `row`, each as the sign and the limit of `sign * row <= limit`.
pub(super) fn sides(row: &Row) -> impl Iterator<Item = (f64, f64)> + use<> {
    [(1.0, row.upper), (-1.0, -row.lower)]
        .into_iter()
        .filter(|side| side.1.is_finite())
}
