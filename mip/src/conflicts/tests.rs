//! Conflicts against enumeration.

use std::sync::Arc;

use billhook_shared::{Columns, Domain, Random, Row, random, trail::Reason};
use rand::Rng;

use super::{Analysis, Bound, Cause, Store};
use crate::{linear::Linear, propagators::RowPropagator};

const WIDTH: usize = 9;

/// Seven binaries, a general integer, and a continuous column, in rows of any units.
fn model(random: &mut Random) -> Linear {
    let mut columns = Columns::binary(vec![0.0; WIDTH]);
    columns.upper[WIDTH - 2..].fill(3.0);
    columns.integer[WIDTH - 1] = false;
    let mut row = || {
        let unit = [1.0, 0.1, 37.0][random.random_range(0..3)];
        let terms = (0..WIDTH as u32).map(|j| (j, unit * f64::from(random.random_range(-4..5))));
        let mut terms: Vec<_> = terms.collect();
        terms.retain(|term| term.1 != 0.0 && random.random_bool(0.45));
        Row::new(
            terms,
            f64::NEG_INFINITY,
            unit * f64::from(random.random_range(0..4)),
        )
    };
    let rows: Vec<Row> = (0..11).map(|_| row()).collect();
    Linear::for_tests(columns, &rows)
}

/// With these coefficients, every vertex has the continuous column at a multiple of a twelfth.
fn solutions(model: &Linear) -> Vec<Domain> {
    let point = |number: u32| {
        let binaries = (0..WIDTH - 2).map(move |j| f64::from(number >> j & 1));
        let others = [f64::from(number >> 7 & 3), f64::from(number >> 9) / 12.0];
        binaries.chain(others).collect::<Vec<f64>>()
    };
    let points = (0..37 << 9)
        .map(point)
        .filter(|point| model.check(point).is_ok());
    points
        .map(|point| Domain::new(point.clone(), point))
        .collect()
}

#[test]
fn no_solution_has_all_bounds_of_a_learnt_conflict() {
    let (mut learnt, mut shorter, mut deduced) = (0, 0, 0);
    for seed in 0..150 {
        let random = &mut random(seed);
        let model = Arc::new(model(random));
        let (solutions, global) = (solutions(&model), model.domain());
        let (mut domain, mut rows) = (model.domain(), RowPropagator::new(Arc::clone(&model)));
        // A small store forgets often, so that old numbers come to mean other conflicts.
        let (mut store, mut analysis) = (Store::new(WIDTH, 12), Analysis::new(Arc::clone(&model)));
        for _ in 0..200 {
            let (column, mut since) = (random.random_range(0..WIDTH - 1), domain.mark());
            let decision = Bound {
                column: column as u32,
                is_upper: random.random(),
                value: f64::from(random.random_range(0..=global.upper()[column] as i32)),
            };
            let mut cause = None;
            if !decision.impose(&mut domain, Reason::Branching) {
                domain.undo(random.random_range(0..=domain.mark()));
            }
            while cause.is_none() && since < domain.mark() {
                if !rows.run(&mut domain, since) {
                    cause = rows
                        .failure()
                        .map(|(row, side)| Cause::Side(model.row(row), side));
                    break;
                }
                let mark = domain.mark();
                cause = store
                    .propagate(&mut domain, since)
                    .err()
                    .map(Cause::Conflict);
                deduced += domain.mark() - mark;
                since = mark;
            }
            let Some(cause) = cause else { continue };
            if let Some(found) = analysis.run(cause, &domain, &global, &store, None, 20) {
                let has_all =
                    |domain: &Domain| found.bounds.iter().all(|bound| bound.holds(domain));
                assert!(has_all(&domain), "{seed}");
                assert!(!solutions.iter().any(has_all), "{seed}: {:?}", found.bounds);
                let decisions = domain.trail().iter().filter(|one| one.reason.is_decision());
                shorter += usize::from(found.bounds.len() < decisions.count());
                learnt += 1;
                store.add(found.bounds);
            }
            domain.undo(0);
        }
    }
    assert!(
        learnt > 300 && shorter > 100 && deduced > 300,
        "{learnt} {shorter} {deduced}"
    );
}
