//! Tries both values of each binary column and propagates them, after Savelsbergh, "Preprocessing
//! and probing techniques for mixed integer programming problems".
//!
//! A value that fails is ruled out, and a bound that both values imply holds. A column that both
//! values fix is tied to the binary. What only one implies is kept for the clique table and for the
//! search.
//!
//! The binaries of a batch are probed side by side, all from the same bounds.

use std::cmp::Reverse;

use billhook_shared::{Stop, parameter::Parameter};
use rayon::prelude::*;

use super::{Keeps, Presolver, Tier};
use crate::{
    pass::{Halt, Pass},
    probing::{Finding, Network, Prober, Tie},
    problem::Sign,
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.probing.enabled",
        true,
        "Try both values of binary columns, for fixings, equivalences, implications and variable bounds.",
    ),
    tier: Tier::Exhaustive,
    keeps: Keeps::AllSolutions,
    suits_lp: false,
    effort: 150,
    run,
};

/// A batch is small after one that fixed columns, since those may settle its candidates too.
const SMALLEST_BATCH: usize = 4;
const LARGEST_BATCH: usize = 128;

/// What a column that is fixed or tied earns, for itself and for each of its entries.
const REWARD: usize = 20_000;
const REWARD_PER_ENTRY: usize = 500;

/// A value that fails also pays for this many more probes, however dear they are.
const PROBES_PER_FAILURE: usize = 25;

/// A continuous bound is taken over if it leaves at most this share of the range, but this much.
const MOST_RANGE_SHARE: f64 = 0.9;
const LEAST_RANGE: f64 = 1e-3;

fn run(pass: &mut Pass) -> Result<(), Halt> {
    let is_binary = |&column: &usize| pass.column(column).is_binary();
    let mut candidates: Vec<usize> = pass.columns().filter(is_binary).collect();
    if candidates.is_empty() {
        return Ok(());
    }
    pass.spend(4 * pass.nonzeros())?;
    let network = Network::new(pass, pass.stop()).ok_or(Halt::Stopped)?;
    candidates.sort_by_cached_key(|&j| (pass.memory.probes(j), Reverse(network.influence(j))));
    let mut probers = vec![Prober::new(&network)];
    let mut ties = Vec::new();
    let outcome = probe_all(pass, &candidates, &mut probers, &mut ties);
    if matches!(outcome, Ok(()) | Err(Halt::OutOfWork)) {
        commit(pass, &probers[0], ties)?;
    }
    outcome
}

/// All `probers` hold the same bounds between two batches.
fn probe_all(
    pass: &mut Pass,
    mut candidates: &[usize],
    probers: &mut Vec<Prober>,
    ties: &mut Vec<Tie>,
) -> Result<(), Halt> {
    let (mut size, mut is_tied) = (SMALLEST_BATCH, vec![false; pass.width()]);
    while !candidates.is_empty() {
        let mut batch = Vec::new();
        while let [first, rest @ ..] = candidates
            && batch.len() < size
        {
            if !probers[0].is_fixed(*first) && !is_tied[*first] {
                batch.push(*first);
            }
            candidates = rest;
        }
        let (mut bounds, mut work, mut failures) = (Vec::new(), 0, 0);
        for (&column, finding) in batch.iter().zip(probe_batch(&batch, probers, pass.stop())) {
            work += finding.work;
            failures += usize::from(finding.has_failed);
            bounds.extend(finding.bounds);
            pass.memory.remember(column, finding.implications);
            for tie in finding.ties {
                // Two binaries of one batch find the same tie from both ends.
                if !is_tied[tie.binary] && !std::mem::replace(&mut is_tied[tie.column], true) {
                    pass.earn(REWARD + REWARD_PER_ENTRY * pass.entries(tie.column).len());
                    ties.push(tie);
                }
            }
        }
        let mut fixed = Vec::new();
        if !bounds.is_empty() {
            for prober in probers.iter_mut() {
                fixed = prober.settle(&bounds).ok_or(Halt::Infeasible)?;
            }
        }
        size = match fixed.is_empty() {
            true => (2 * size).min(LARGEST_BATCH),
            false => (size / 2).max(SMALLEST_BATCH),
        };
        for column in fixed {
            pass.earn(REWARD + REWARD_PER_ENTRY * pass.entries(column).len());
        }
        pass.earn(PROBES_PER_FAILURE * failures * work / batch.len().max(1));
        pass.spend(work)?;
    }
    Ok(())
}

fn probe_batch(batch: &[usize], probers: &mut Vec<Prober>, stop: &Stop) -> Vec<Finding> {
    let probe = |prober: &mut Prober, columns: &[usize]| -> Vec<Finding> {
        let columns = columns.iter().take_while(|_| !stop.is_set());
        columns.map(|&column| prober.probe(column)).collect()
    };
    let threads = rayon::current_num_threads().min(batch.len() / SMALLEST_BATCH);
    if threads <= 1 {
        return probe(&mut probers[0], batch);
    }
    while probers.len() < threads {
        probers.push(probers[0].clone());
    }
    let shares = batch.par_chunks(batch.len().div_ceil(threads));
    let findings: Vec<Vec<Finding>> = (probers.par_iter_mut().zip(shares))
        .map(|(prober, columns)| probe(prober, columns))
        .collect();
    // A share that was cut short would put the later findings out of step with the batch.
    let findings = findings.into_iter().flatten();
    findings.take_while(|_| !stop.is_set()).collect()
}

fn commit(pass: &mut Pass, prober: &Prober, ties: Vec<Tie>) -> Result<(), Halt> {
    // The equations come first, while their columns are all there.
    for tie in ties {
        let states_it = |row| {
            pass.terms(row).len() == 2
                && pass.is_equation(row)
                && pass.coefficient(row, tie.binary) != 0.0
        };
        if !prober.is_fixed(tie.column) && !pass.entries(tie.column).indices().any(states_it) {
            pass.commit([Reduction::AddRow {
                terms: vec![(tie.column, 1.0), (tie.binary, tie.at_zero - tie.at_one)],
                lower: tie.at_zero,
                upper: tie.at_zero,
            }])?;
        }
    }
    for column in 0..pass.width() {
        let data = *pass.column(column);
        let range: f64 = Sign::BOTH
            .iter()
            .map(|&sign| prober.reach(column, sign))
            .sum();
        let is_worthwhile = data.is_integer()
            || range == 0.0
            || (LEAST_RANGE..MOST_RANGE_SHARE * data.range()).contains(&range);
        for sign in Sign::BOTH {
            let reach = prober.reach(column, sign);
            if is_worthwhile && !data.is_removed && reach < data.reach(sign) {
                pass.commit([Reduction::Tighten {
                    column,
                    sign,
                    reach,
                }])?;
            }
        }
    }
    Ok(())
}
