//! Zero-half cuts by elimination modulo 2, after Koster, Zymolka and Kutschka, "Algorithms to separate
//! {0,1/2}-Chvátal-Gomory cuts".

use billhook_shared::tolerance::FEASIBILITY;

use super::{Candidate, Divisors, Family, Round};

/// The tightest rows take part, up to this many.
const MOST_ROWS: usize = 600;

/// Half of a sum gives a cut if its slacks and odd columns come to less than one. This leaves a margin.
const MOST_COST: f64 = 0.95;

/// A sum of rows, modulo 2.
#[derive(Clone)]
struct Parity {
    /// Its odd columns that are off their bounds, and its rows, both ascending.
    columns: Vec<usize>,
    rows: Vec<usize>,
    is_odd: bool,
}

fn symmetric_difference(one: &[usize], other: &[usize]) -> Vec<usize> {
    let mut both = [one, other].concat();
    both.sort();
    let once = both.chunk_by(|a, b| a == b).filter(|run| run.len() == 1);
    once.map(|run| run[0]).collect()
}

pub(super) fn separate(round: &Round, found: &mut Vec<Candidate>) {
    let distance = |column: usize| {
        round
            .distances(column)
            .into_iter()
            .fold(f64::INFINITY, f64::min)
    };
    let slack = |rows: &[usize]| {
        rows.iter()
            .map(|&row| round.equations[row].slack)
            .sum::<f64>()
    };
    let mut sums = Vec::new();
    for (row, equation) in round.equations.iter().enumerate() {
        if !equation.is_integer || equation.slack >= MOST_COST {
            continue;
        }
        let mut sum = Parity {
            columns: Vec::new(),
            rows: vec![row],
            is_odd: equation.limit % 2.0 != 0.0,
        };
        for (column, _) in equation.row.terms().filter(|term| term.1 % 2.0 != 0.0) {
            let [below, above] = round.distances(column);
            let bound = if below <= above {
                round.lower[column]
            } else {
                round.upper[column]
            };
            sum.is_odd ^= bound % 2.0 != 0.0;
            sum.columns
                .extend((distance(column) > FEASIBILITY).then_some(column));
        }
        round.count(equation.row.columns.len());
        if !sum.columns.is_empty() || sum.is_odd {
            sums.push(sum);
        }
    }
    sums.sort_by(|a, b| {
        slack(&a.rows)
            .total_cmp(&slack(&b.rows))
            .then(a.columns.len().cmp(&b.columns.len()))
    });
    sums.truncate(MOST_ROWS);

    // Each row in turn takes its costliest column out of the later ones.
    let limit = round.allowance();
    for place in 0..sums.len() {
        let pivot = sums[place].clone();
        let cost = slack(&pivot.rows)
            + pivot
                .columns
                .iter()
                .map(|&column| distance(column))
                .sum::<f64>();
        if pivot.is_odd && cost < MOST_COST {
            let halves: Vec<_> = pivot
                .rows
                .iter()
                .map(|&row| (row, -0.5 * round.equations[row].sign))
                .collect();
            found.extend(round.round_sum(&halves, Divisors::One, Family::ZeroHalf));
        }
        let costliest = pivot
            .columns
            .iter()
            .max_by(|&&a, &&b| distance(a).total_cmp(&distance(b)));
        let Some(column) = costliest.filter(|&&column| slack(&pivot.rows) < distance(column))
        else {
            continue;
        };
        for later in sums[place + 1..]
            .iter_mut()
            .filter(|later| later.columns.binary_search(column).is_ok())
        {
            later.columns = symmetric_difference(&later.columns, &pivot.columns);
            later.rows = symmetric_difference(&later.rows, &pivot.rows);
            later.is_odd ^= pivot.is_odd;
            round.count(later.columns.len() + later.rows.len());
        }
        if round.is_spent(limit) {
            break;
        }
    }
}
