//! Single rows, and short chains of rows that cancel continuous columns which lie between their
//! bounds, after Marchand and Wolsey, "Aggregation and mixed integer rounding to solve MIPs".

use billhook_shared::{Context, tolerance::FEASIBILITY};

use super::round::{Inequality, Round};

/// A row takes part in a chain if its slack is at most this share of its norm.
pub(super) const TIGHT: f64 = 0.01;

/// It is tried by itself up to this share.
const LOOSE: f64 = 0.5;

/// A row's weight in a chain stays within this factor of one.
const WIDEST_WEIGHT: f64 = 1e4;

/// The work for each nonzero.
const EFFORT: usize = 90;

/// Chains of no more rows than this start from the model's rows alone.
const SHORT_CHAIN: usize = 2;

/// A row that can cancel a column.
#[derive(Clone, Copy)]
struct Link {
    row: usize,
    value: f64,
}

/// For each column that lies between its bounds and is continuous, the tight rows that have it.
pub(super) struct Links(Vec<Vec<Link>>);

impl Links {
    /// Those among the first `rows`, for a column that lies some `distance` from its bounds.
    pub fn new(round: &mut Round, rows: usize, distance: impl Fn(&Round, usize) -> f64) -> Self {
        let mut links = vec![Vec::new(); round.model.width()];
        let is_loose = |column: usize| {
            let known = round.variable(column);
            !known.is_integer && distance(round, column) > FEASIBILITY
        };
        let is_loose: Vec<bool> = (0..links.len()).map(is_loose).collect();
        let is_link = |&row: &usize| {
            round.equations[row].looseness <= TIGHT && !is_variable_bound(round, row)
        };
        for row in (0..rows).filter(is_link) {
            for (column, value) in round.row(row).terms().filter(|term| is_loose[term.0]) {
                links[column].push(Link { row, value });
            }
        }
        round.work += round.model.nonzeros() / 4;
        Self(links)
    }

    /// The row and the weight that cancel the term of `sum` with the largest `loss`.
    pub fn next_row(
        &self,
        round: &mut Round,
        sum: &Inequality,
        used: &[usize],
        loss: impl Fn(&Round, usize, f64) -> f64,
    ) -> Option<(usize, f64)> {
        let (mut best, mut largest) = (None, FEASIBILITY);
        for &(column, value) in &sum.terms {
            let Some(links) = self.0.get(column).filter(|links| links.len() > 1) else {
                continue;
            };
            let loss = loss(round, column, value);
            if loss <= largest {
                continue;
            }
            round.work += links.len() / 2;
            let is_usable = |link: &&Link| {
                (1.0 / WIDEST_WEIGHT..WIDEST_WEIGHT).contains(&(value / link.value).abs())
                    && !used.contains(&link.row)
            };
            // Tight and short rows come first. Chance decides among the like, so that later rounds
            // take other paths.
            let cost = |link: &Link| {
                let equation = &round.equations[link.row];
                let draw = (link.row + used[0]) * 7919 + round.point.round as usize * 104_729;
                let length = round.row(link.row).columns.len() as f64;
                let chance = 1.0 + (draw % 101) as f64 / 50.0;
                equation.looseness
                    + 1e-5 * length * chance * if equation.is_equality { 0.2 } else { 1.0 }
            };
            let costs = links
                .iter()
                .filter(is_usable)
                .map(|link| (cost(link), link));
            if let Some((_, link)) = costs.min_by(|a, b| a.0.total_cmp(&b.0)) {
                best = Some((link.row, -value / link.value));
                largest = loss;
            }
        }
        best
    }
}

/// Whether the row ties a column to a binary one, and substitution already measures it from there.
fn is_variable_bound(round: &Round, row: usize) -> bool {
    let is_binary = |&column: &u32| round.model.is_binary(column as usize, round.global);
    let is_measured = |&column: &u32| round.nearest[column as usize].distance <= FEASIBILITY;
    let columns = round.row(row).columns;
    columns.len() == 2
        && columns.iter().any(is_binary)
        && columns
            .iter()
            .all(|column| is_measured(column) || is_binary(column))
}

/// Whether the row is worth starting from: it has a column to round or to cancel.
pub(super) fn is_start(round: &Round, row: usize) -> bool {
    let is_open = |&column: &u32| {
        let known = round.variable(column as usize);
        known.is_fractional() || (!known.is_integer && known.value > known.lower + FEASIBILITY)
    };
    let columns = round.row(row).columns;
    let equation = &round.equations[row];
    equation.looseness <= LOOSE
        && !equation.is_unit
        && !is_variable_bound(round, row)
        && columns.iter().any(is_open)
}

/// Gives `separate` sums of up to `most_rows` rows. Each chain grows until it says that it has
/// found a cut.
pub(super) fn aggregate(
    round: &mut Round,
    most_rows: usize,
    context: &Context,
    mut separate: impl FnMut(&mut Round, &Inequality) -> bool,
) {
    // An estimate is too rough to tell which rows are tight.
    if round.tableau.is_none() {
        return;
    }
    let all = round.equations.len();
    let own = round.model.rows().len();
    let links = (most_rows > 1)
        .then(|| Links::new(round, all, |round, column| round.nearest[column].distance));
    let loss =
        |round: &Round, column: usize, value: f64| round.nearest[column].distance * value.abs();
    let mut starts: Vec<usize> = round.rotation(own).collect();
    if most_rows > SHORT_CHAIN {
        // The LP's cuts give cuts of a higher rank. The work seldom reaches to the end of the list,
        // so in every other round they go first.
        starts.extend(round.rotation(all - own).map(|cut| own + cut));
        if round.point.round % 2 == 1 {
            starts.rotate_left(own);
        }
    }
    for start in starts {
        if round.is_spent(EFFORT) || context.is_interrupted() {
            break;
        } else if !is_start(round, start) {
            continue;
        }
        let equation = round.equations[start];
        let (mut sum, mut used) = (Inequality::default(), Vec::new());
        let mut next = Some((start, equation.sign));
        while let Some((row, weight)) = next {
            round.add_row(&mut sum, row, weight);
            round.merge(&mut sum);
            used.push(row);
            let mut is_cut = separate(round, &sum);
            // A single inequality read the other way round gives the same roundings.
            if used.len() > 1 || equation.is_equality {
                is_cut |= separate(round, &sum.negated());
            }
            let goes_on = !is_cut && used.len() < most_rows && equation.looseness <= TIGHT;
            next = links
                .as_ref()
                .filter(|_| goes_on)
                .and_then(|links| links.next_row(round, &sum, &used, loss));
        }
    }
}
