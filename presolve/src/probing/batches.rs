//! Runs probes in batches, and applies what they find.
//!
//! The probes of a batch run side by side, all from the same bounds.

use billhook_shared::Stop;
use rayon::prelude::*;

use super::{Finding, Network, Probe, Prober, Tie};
use crate::{
    pass::{Halt, Pass},
    problem::Sign,
    reduction::Reduction,
};

/// A batch is small after one that fixed columns, since those may settle its candidates too.
const SMALLEST_BATCH: usize = 4;
const LARGEST_BATCH: usize = 128;

/// What a column that is fixed or tied earns, for each of its entries.
const REWARD: usize = 5_000;

/// A continuous bound is taken over if it leaves at most this share of the range, but this much.
const MOST_RANGE_SHARE: f64 = 0.9;
const LEAST_RANGE: f64 = 1e-3;

/// Runs `probes` in their order, as far as the budget goes.
pub(crate) fn run(
    pass: &mut Pass,
    network: &Network,
    probes: impl Iterator<Item = Probe>,
) -> Result<(), Halt> {
    let mut probers = vec![Prober::new(network)];
    let mut ties = Vec::new();
    let outcome = probe_all(pass, probes, &mut probers, &mut ties);
    if matches!(outcome, Ok(()) | Err(Halt::OutOfWork)) {
        commit(pass, &probers[0], ties)?;
    }
    outcome
}

/// All `probers` hold the same bounds between two batches.
fn probe_all(
    pass: &mut Pass,
    mut probes: impl Iterator<Item = Probe>,
    probers: &mut Vec<Prober>,
    ties: &mut Vec<Tie>,
) -> Result<(), Halt> {
    let (mut size, mut is_tied) = (SMALLEST_BATCH, vec![false; pass.width()]);
    loop {
        let is_open = |probe: &Probe| match *probe {
            Probe::Column(column) => !probers[0].is_fixed(column) && !is_tied[column],
            Probe::Clause(_) => true,
        };
        let batch: Vec<Probe> = probes.by_ref().filter(is_open).take(size).collect();
        if batch.is_empty() {
            return Ok(());
        }
        let (mut bounds, mut work) = (Vec::new(), 0);
        for (probe, finding) in batch.iter().zip(probe_batch(&batch, probers, pass.stop())) {
            work += finding.work;
            bounds.extend(finding.bounds);
            if let Probe::Column(column) = *probe {
                pass.memory.remember(column, finding.implications);
            }
            for tie in finding.ties {
                // Two binaries of one batch find the same tie from both ends.
                if !is_tied[tie.binary] && !std::mem::replace(&mut is_tied[tie.column], true) {
                    pass.earn(REWARD * pass.entries(tie.column).len());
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
            pass.earn(REWARD * pass.entries(column).len());
        }
        pass.spend(work)?;
    }
}

fn probe_batch(batch: &[Probe], probers: &mut Vec<Prober>, stop: &Stop) -> Vec<Finding> {
    let probe = |prober: &mut Prober, share: &[Probe]| -> Vec<Finding> {
        let probes = share.iter().take_while(|_| !stop.is_set());
        probes.map(|probe| prober.probe(probe)).collect()
    };
    let threads = rayon::current_num_threads().min(batch.len() / SMALLEST_BATCH);
    // A thread outside any pool is one of a program's workers, which fill the cores already.
    if threads <= 1 || rayon::current_thread_index().is_none() {
        return probe(&mut probers[0], batch);
    }
    while probers.len() < threads {
        probers.push(probers[0].clone());
    }
    let shares = batch.par_chunks(batch.len().div_ceil(threads));
    let findings: Vec<Vec<Finding>> = (probers.par_iter_mut().zip(shares))
        .map(|(prober, share)| probe(prober, share))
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
