//! Zero-half cuts, by Gaussian elimination modulo two as in Koster, Zymolka and Kutschka,
//! "Algorithms to separate {0, 1/2}-Chvátal-Gomory cuts".
//!
//! Half the sum of some whole rows rounds to a violated cut if its limit is odd, and the rows'
//! slacks and the distances from their bounds of the columns with an odd sum come to less than one.

use billhook_search::plugin::{Plugin, Separator, Setup};
use billhook_shared::{Context, bitset::Bitset, parameter::Parameter, tolerance::FEASIBILITY};

use super::{
    is_large_set_problem, on_rounds,
    round::{Inequality, Round, Variable},
    rounding::Divisors,
};
use crate::shared_data::Shared;

pub(crate) const PLUGIN: Plugin<dyn Separator, Shared> = Plugin {
    enabled: Parameter::switch(
        "separating.zero_half.enabled",
        true,
        "Cuts from half the sum of some rows with whole coefficients.",
    ),
    parameters: &[],
    create,
};

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Separator>> {
    if is_large_set_problem(setup.problem) {
        return None;
    }
    on_rounds(setup, &["zero-half"], separate)
}

/// The most rows in the elimination, and the most sums that are tried.
const ROWS: usize = 1000;
const SUMS: usize = 100;

#[derive(Clone)]
struct Parities {
    columns: Bitset,
    rows: Bitset,
    is_odd: bool,
}

fn separate(round: &mut Round, _context: &Context) {
    // Each column's nearer bound, and its distance from there.
    let nearest = |column: usize| {
        let Variable {
            lower,
            upper,
            value,
            ..
        } = round.variable(column);
        if value - lower <= upper - value {
            (lower, value - lower)
        } else {
            (upper, upper - value)
        }
    };
    let mut columns: Vec<usize> = (0..round.model.width())
        .filter(|&j| round.model.columns.integer[j] && nearest(j).1 > FEASIBILITY)
        .collect();
    columns.sort_by(|&a, &b| nearest(b).1.total_cmp(&nearest(a).1));
    let places: rustc_hash::FxHashMap<usize, usize> = columns.iter().copied().zip(0..).collect();
    let is_usable = |&row: &usize| {
        let equation = &round.equations[row];
        equation.is_integer
            && equation.slack < 0.5
            && round
                .row(row)
                .terms()
                .any(|term| places.contains_key(&term.0))
            && round
                .row(row)
                .terms()
                .all(|term| nearest(term.0).0.is_finite())
    };
    let mut rows: Vec<usize> = (0..round.equations.len()).filter(is_usable).collect();
    rows.sort_by(|&a, &b| {
        round.equations[a]
            .slack
            .total_cmp(&round.equations[b].slack)
            .then(round.row(a).columns.len().cmp(&round.row(b).columns.len()))
    });
    rows.truncate(ROWS);
    let parities = |(place, &row): (usize, &usize)| {
        let odd = || {
            round
                .row(row)
                .terms()
                .filter(|term| term.1 % 2.0 != 0.0)
                .map(|term| term.0)
        };
        let is_odd =
            (round.equations[row].limit + odd().map(|column| nearest(column).0).sum::<f64>()) % 2.0
                != 0.0;
        Parities {
            columns: Bitset::of(
                columns.len(),
                odd().filter_map(|column| places.get(&column).copied()),
            ),
            rows: Bitset::of(rows.len(), [place]),
            is_odd,
        }
    };
    let mut sums: Vec<Parities> = rows.iter().enumerate().map(parities).collect();
    let loss = |sum: &Parities| {
        sum.rows
            .iter()
            .map(|place| round.equations[rows[place]].slack)
            .chain(sum.columns.iter().map(|place| nearest(columns[place]).1))
            .sum::<f64>()
    };
    let mut is_pivot = vec![false; sums.len()];
    for column in 0..columns.len() {
        let Some(pivot) =
            (0..sums.len()).find(|&at| !is_pivot[at] && sums[at].columns.contains(column))
        else {
            continue;
        };
        is_pivot[pivot] = true;
        let source = sums[pivot].clone();
        for (_, sum) in sums
            .iter_mut()
            .enumerate()
            .filter(|(at, sum)| *at != pivot && sum.columns.contains(column))
        {
            sum.columns.toggle(&source.columns);
            sum.rows.toggle(&source.rows);
            sum.is_odd ^= source.is_odd;
        }
    }
    let mut violated: Vec<(f64, &Parities)> = sums
        .iter()
        .filter(|sum| sum.is_odd)
        .map(|sum| (loss(sum), sum))
        .filter(|pair| pair.0 < 0.95)
        .collect();
    violated.sort_by(|a, b| {
        (a.0 + 0.01 * a.1.rows.iter().count() as f64)
            .total_cmp(&(b.0 + 0.01 * b.1.rows.iter().count() as f64))
    });
    round.work += rows.len() * columns.len() / 8;
    let end = round.work + 20 * round.model.nonzeros() + 100_000;
    for (_, parities) in violated.into_iter().take(SUMS) {
        if round.work < end {
            let mut sum = Inequality::default();
            parities.rows.iter().for_each(|place| {
                round.add_row(
                    &mut sum,
                    rows[place],
                    round.equations[rows[place]].sign / 2.0,
                )
            });
            round.merge(&mut sum);
            round.emit_rounded(&sum, Divisors::Halves);
        }
    }
}
