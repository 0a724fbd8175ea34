//! The LP's whole rows modulo a prime, and their Gaussian elimination, after Caprara, Fischetti and
//! Letchford, "On the separation of maximally violated mod-k cuts", and Koster, Zymolka and
//! Kutschka, "Algorithms to separate {0, 1/2}-Chvátal-Gomory cuts".
//!
//! With each column measured from its nearer bound, those at a bound do not matter. A sum of tight
//! rows in which the others vanish, but the limit does not, is violated once it is divided by the
//! prime and rounded.

use billhook_shared::tolerance::FEASIBILITY;
use rustc_hash::FxHashSet;

use super::round::{Inequality, Round};

/// Residues that are not zero, by ascending index.
type Residues = Vec<(u32, u8)>;

/// A sum that has more rows or columns than this is given up. Its cut would be dense.
const MOST_ENTRIES: usize = 100;

/// A sum must lose less than this, where 1 leaves no violation.
pub(super) const MOST_LOSS: f64 = 0.96;

/// Beyond this, a number's residue may be lost to rounding.
const LARGEST: f64 = 1e12;

/// A sum of rows, modulo the prime.
#[derive(Clone)]
pub(super) struct Congruence {
    /// By the places of the columns in `distances`.
    pub columns: Residues,
    pub rows: Residues,
    pub limit: u8,
}

pub(super) struct System {
    prime: u8,
    /// How far the columns that are off their bounds are from them, furthest first.
    pub distances: Vec<f64>,
    /// One for each usable row, tight and short ones first.
    pub congruences: Vec<Congruence>,
}

/// `first + factor * second`.
fn combine(first: &Residues, second: &Residues, factor: u8, prime: u8) -> Residues {
    let mut sum = Vec::with_capacity(first.len() + second.len());
    let mut rest = first.iter().copied().peekable();
    for &(index, residue) in second {
        sum.extend(std::iter::from_fn(|| rest.next_if(|entry| entry.0 < index)));
        let own = rest
            .next_if(|entry| entry.0 == index)
            .map_or(0, |entry| entry.1);
        let residue = (own + factor * residue) % prime;
        sum.extend((residue != 0).then_some((index, residue)));
    }
    sum.extend(rest);
    sum
}

impl System {
    /// It has the rows whose slack is at most `most_slack`.
    pub fn new(round: &mut Round, prime: u8, most_slack: f64) -> Self {
        let nearer = |column: usize| {
            let known = round.variable(column);
            let is_lower = known.value - known.lower <= known.upper - known.value;
            if is_lower { known.lower } else { known.upper }
        };
        let distance = |column: usize| (round.variable(column).value - nearer(column)).abs();
        let is_inner = |&j: &usize| round.variable(j).is_integer && distance(j) > FEASIBILITY;
        let mut inner: Vec<usize> = (0..round.model.width()).filter(is_inner).collect();
        inner.sort_by(|&a, &b| distance(b).total_cmp(&distance(a)));
        let mut places = vec![None; round.model.width()];
        for (place, &column) in (0_u32..).zip(&inner) {
            places[column] = Some(place);
        }

        let residue = |value: f64| (value as i64).rem_euclid(i64::from(prime)) as u8;
        let (mut congruences, mut work) = (Vec::new(), 0);
        for (index, equation) in round.equations.iter().enumerate() {
            if !equation.is_integer || equation.slack > most_slack {
                continue;
            }
            let (mut limit, mut columns) = (equation.limit, Vec::new());
            for (column, value) in round.row(index).terms() {
                limit -= equation.sign * value * nearer(column);
                if let Some(place) = places[column] {
                    columns.push((place, residue(equation.sign * value)));
                }
                work += 1;
            }
            let has_inner = !columns.is_empty();
            columns.retain(|entry| entry.1 != 0);
            if has_inner && limit.abs() < LARGEST && columns.len() <= MOST_ENTRIES {
                columns.sort_unstable();
                congruences.push(Congruence {
                    columns,
                    rows: vec![(index as u32, 1)],
                    limit: residue(limit),
                });
            }
        }
        congruences.sort_by_cached_key(|one| {
            let row = one.rows[0].0 as usize;
            (
                (round.equations[row].slack / FEASIBILITY) as u64,
                round.row(row).columns.len(),
            )
        });
        let distances = inner.iter().map(|&column| distance(column)).collect();
        round.work += work;
        Self {
            prime,
            distances,
            congruences,
        }
    }

    /// The factor by which `residue` becomes `target`.
    fn factor(&self, residue: u8, target: u8) -> u8 {
        let factor = (0..self.prime).find(|factor| factor * residue % self.prime == target);
        factor.expect("a residue that is not zero has an inverse modulo a prime")
    }

    /// Whether the slacks and the columns left in `sum` lose too little to cancel its violation.
    fn is_violated(&self, sum: &Congruence, round: &Round) -> bool {
        let slacks = sum
            .rows
            .iter()
            .map(|entry| round.equations[entry.0 as usize].slack);
        let distances = sum
            .columns
            .iter()
            .map(|entry| self.distances[entry.0 as usize]);
        let mut loss = 0.0;
        sum.limit != 0
            && distances.chain(slacks).all(|part| {
                loss += part * f64::from(self.prime - 1);
                loss < MOST_LOSS
            })
    }

    /// Adds the cut of the sum with these `rows` and this residue of its `limit`.
    pub fn emit(&self, rows: &[(u32, u8)], limit: u8, round: &mut Round) {
        // Rounding gains most when the limit falls just short of a multiple.
        let factor = self.factor(limit, self.prime - 1);
        let mut sum = Inequality::default();
        for &(row, multiple) in rows {
            let weight = f64::from(multiple * factor % self.prime) / f64::from(self.prime);
            round.add_row(
                &mut sum,
                row as usize,
                weight * round.equations[row as usize].sign,
            );
        }
        round.merge(&mut sum);
        round.emit_rounded(&sum);
    }

    /// Reduces each row by those before it, and adds the cuts that turn up until the round's work
    /// reaches `most_work`.
    pub fn eliminate(&self, round: &mut Round, most_work: usize) {
        let prime = self.prime;
        let mut pivots: Vec<Option<Congruence>> = vec![None; self.distances.len()];
        let mut emitted = FxHashSet::default();
        for congruence in &self.congruences {
            let mut sum = congruence.clone();
            while round.work < most_work && sum.columns.len().max(sum.rows.len()) <= MOST_ENTRIES {
                if self.is_violated(&sum, round) {
                    if emitted.insert(sum.rows.clone()) {
                        self.emit(&sum.rows, sum.limit, round);
                    }
                    break;
                }
                let Some(&(column, residue)) = sum.columns.first() else {
                    break;
                };
                let Some(pivot) = &pivots[column as usize] else {
                    pivots[column as usize] = Some(sum);
                    break;
                };
                let factor = self.factor(pivot.columns[0].1, prime - residue);
                sum = Congruence {
                    columns: combine(&sum.columns, &pivot.columns, factor, prime),
                    rows: combine(&sum.rows, &pivot.rows, factor, prime),
                    limit: (sum.limit + factor * pivot.limit) % prime,
                };
                round.work += 4 + (sum.columns.len() + sum.rows.len()) / 2;
            }
        }
    }
}
