//! Cuts at the root, each with its proof.
//!
//! A separator only chooses weights for the rows. Their sum is [rounded](rounding) in floating point,
//! and the candidates that are selected are then [proved](split) on both sides of their split.
//! [Cliques](clique) have a proof of their own.

mod aggregation;
mod clique;
mod round;
mod rounding;
mod split;
mod zero_half;

use std::sync::Arc;

use billhook_shared::{Context, Cut, Tableau, tolerance::fractionality};
pub(crate) use round::Round;
use rounding::Divisors;

use crate::{prover::Prover, switches::Switches};

pub(crate) const FAMILIES: [&str; 5] = ["Gomory", "MIR", "covers", "zero-half", "cliques"];

/// In the order of [`FAMILIES`].
#[derive(Clone, Copy)]
enum Family {
    Gomory,
    Mir,
    Cover,
    ZeroHalf,
    Clique,
}

const CUTS_PER_ROUND: usize = 150;

/// No two cuts of a round have a greater cosine than this.
const MOST_PARALLEL: f64 = 0.9;

/// The most tableau rows in a round, and how far from whole their columns must be.
const TABLEAU_ROWS: usize = 100;
const LEAST_FRACTIONALITY: f64 = 0.01;

/// A weight below this share of the largest is an error of the factors.
const NOISE: f64 = 1e-11;

/// A cut `terms >= side` in floating point.
struct Candidate {
    family: Family,
    terms: Vec<(u32, f64)>,
    norm: f64,
    /// The distance by which it cuts off the point.
    depth: f64,
    origin: Origin,
}

enum Origin {
    Split(split::Split),
    Clique(clique::Clique),
}

/// Gomory's mixed-integer cuts: the roundings of the tableau's rows.
fn gomory(round: &Round, found: &mut Vec<Candidate>) {
    let mut basics = round.lp.basic_columns();
    let fraction = |column: usize| fractionality(round.point[column]);
    basics
        .retain(|&(_, column)| round.is_integer[column] && fraction(column) > LEAST_FRACTIONALITY);
    basics.sort_by(|a, b| fraction(b.1).total_cmp(&fraction(a.1)));
    let limit = round.allowance();
    for (place, _) in basics.into_iter().take(TABLEAU_ROWS) {
        let mut weights = round.lp.row_weights(place);
        let largest = weights
            .iter()
            .fold(0.0, |most, pair| pair.1.abs().max(most));
        weights.retain(|pair| pair.1.abs() > NOISE * largest);
        found.extend(round.round_sum(&weights, Divisors::Search, Family::Gomory));
        if round.is_spent(limit) {
            break;
        }
    }
}

/// The proved cuts that are worth adding to the LP of `round`.
pub(crate) fn separate(
    round: &Round,
    prover: &mut Prover,
    switches: Switches,
    context: &Context,
) -> Vec<Arc<Cut>> {
    type Separator = fn(&Round, &mut Vec<Candidate>);
    let separators: [(bool, Separator); 5] = [
        (switches.clique, clique::separate),
        (switches.cover, aggregation::covers),
        (switches.zero_half, zero_half::separate),
        (switches.mir, aggregation::chains),
        (switches.gomory, gomory),
    ];
    let mut found = Vec::new();
    for (is_on, separator) in separators {
        if is_on && !context.is_interrupted() {
            separator(round, &mut found);
        }
    }
    // Each entry of a cut costs time in every LP, and digits in every leaf's proof.
    let score = |cut: &Candidate| cut.depth / (1.0 + cut.terms.len() as f64 / 100.0).sqrt();
    found.sort_by(|a, b| score(b).total_cmp(&score(a)));

    let (mut chosen, mut cuts) = (Vec::<Candidate>::new(), Vec::new());
    let mut dense = vec![0.0; round.point.len()];
    let mut entries_left = round.most_entries();
    for candidate in found {
        if cuts.len() == CUTS_PER_ROUND || context.is_interrupted() {
            break;
        } else if candidate.terms.len() > entries_left {
            continue;
        }
        candidate
            .terms
            .iter()
            .for_each(|term| dense[term.0 as usize] = term.1);
        let is_parallel = chosen.iter().any(|other| {
            let product: f64 = other
                .terms
                .iter()
                .map(|term| term.1 * dense[term.0 as usize])
                .sum();
            product > MOST_PARALLEL * other.norm * candidate.norm
        });
        candidate
            .terms
            .iter()
            .for_each(|term| dense[term.0 as usize] = 0.0);
        if is_parallel {
            continue;
        }
        let proved = match &candidate.origin {
            Origin::Split(split) => split.prove(&candidate, round, prover),
            Origin::Clique(clique) => clique.prove(prover),
        };
        match proved {
            Some(cut) => {
                entries_left -= candidate.terms.len();
                cuts.push(Arc::new(cut));
                chosen.push(candidate);
            }
            None => context.tally("cuts without a proof", 1),
        }
    }
    prover.work += round.work.get();
    cuts
}
