//! Each entrant of the race against HiGHS's simplex.

use std::sync::Arc;

use billhook_shared::{Columns, Engine, Model, Row, Settings, Strategy, random};
use rand::Rng;

use super::*;
use crate::highs::{Ending, Highs};

/// A model that accepts no solution, for a context that only counts.
struct Barren;

impl Model for Barren {
    fn evaluate(&self, _: &[f64]) -> Result<f64, String> {
        Err("it has no solutions".to_owned())
    }

    fn strategies(&self, _: &Settings) -> Vec<Strategy> {
        Vec::new()
    }

    fn engine(self: Arc<Self>, _: &Strategy, _: &Settings) -> Engine {
        unreachable!("it has no strategy")
    }
}

/// A wide covering or partitioning LP with its optimum. Every third has no upper bounds.
fn wide_lp(seed: u64) -> (Relaxation, Domain, f64) {
    let random = &mut random(seed);
    let (height, width) = (60, 900);
    let mut rows: Vec<Vec<(u32, f64)>> = (0..height).map(|row| vec![(row, 1.0)]).collect();
    for column in height..width {
        for row in rows.iter_mut().filter(|_| random.random_bool(0.08)) {
            row.push((column, 1.0));
        }
    }
    let upper = if seed.is_multiple_of(2) {
        1.0
    } else {
        f64::INFINITY
    };
    let rows: Vec<Row> = rows
        .into_iter()
        .map(|terms| Row::new(terms, 1.0, upper))
        .collect();
    let mut columns = Columns::binary(
        (0..width)
            .map(|_| f64::from(random.random_range(10..100)))
            .collect(),
    );
    columns.integer.fill(false);
    if seed.is_multiple_of(3) {
        columns.upper.fill(f64::INFINITY);
    }
    let mut highs = Highs::with_model(&columns, &rows).unwrap();
    assert_eq!(highs.run(&|| false), Ending::Optimal);
    let domain = Domain::new(columns.lower.clone(), columns.upper.clone());
    let relaxation = Relaxation::new(billhook_shared::Method::Simplex, columns, rows, None);
    (relaxation, domain, highs.objective())
}

/// Checks that simplex finds `basis` optimal, or all but.
fn finish(mut relaxation: Relaxation, domain: &Domain, basis: Vec<u8>, optimum: f64) {
    let context = Context::standalone(Arc::new(Barren));
    relaxation.take_primal_basis(basis);
    assert_eq!(relaxation.solve(domain, 0, &context), Status::Optimal);
    assert!((relaxation.safe_bound().bound - optimum).abs() < 1e-7 * optimum);
    assert!(context.take_profile().get("simplex iterations").count <= 3);
}

#[test]
fn the_first_order_methods_give_valid_bounds_and_then_an_optimal_basis() {
    for seed in 0..6 {
        let (mut relaxation, domain, optimum) = wide_lp(seed);
        let (context, program) = (Context::standalone(Arc::new(Barren)), relaxation.parts().0);
        let mut estimate = Estimate::new(program, &domain, Vec::new());
        let basis = loop {
            match estimate.advance(program, &domain, 100_000, &context) {
                Progress::Done(basis) => break basis,
                Progress::Paused => assert!(estimate.safe_bound.bound <= optimum + 1e-9),
                Progress::Failed => panic!("seed {seed}"),
            }
        };
        // Only a covering LP without upper bounds has none by implication either.
        assert!(
            seed == 3 || estimate.safe_bound.bound > 0.99 * optimum,
            "seed {seed}"
        );
        finish(relaxation, &domain, basis, optimum);
    }
}

#[test]
fn sifting_reaches_the_optimum_from_a_core_chosen_blindly() {
    for seed in 0..6 {
        let (mut relaxation, domain, optimum) = wide_lp(seed);
        let context = Context::standalone(Arc::new(Barren));
        let (program, iterate) = relaxation.parts();
        let mut crossover = crate::crossover::Crossover::new(program, iterate, &domain);
        let Progress::Done(basis) = crossover.run(program, &domain, usize::MAX, &context) else {
            panic!("seed {seed}");
        };
        assert!(context.take_profile().get("rounds of sifting").count > 0);
        finish(relaxation, &domain, basis, optimum);
    }
}

#[test]
fn the_interior_point_method_pauses_between_turns() {
    let (mut relaxation, domain, optimum) = wide_lp(1);
    let context = Context::standalone(Arc::new(Barren));
    let mut interior = Interior::start(relaxation.parts().0, &domain).unwrap();
    let mut turns = 0;
    let basis = loop {
        match interior.advance(200_000, 0, &context) {
            Progress::Done(basis) => break basis,
            Progress::Paused => turns += 1,
            Progress::Failed => panic!("it fails after {turns} turns"),
        }
    };
    assert!(turns > 3, "{turns} turns");
    finish(relaxation, &domain, basis, optimum);
}

#[test]
fn a_race_ends_at_the_optimum_and_no_bound_on_the_way_passes_it() {
    for seed in 0..6 {
        let (mut relaxation, domain, optimum) = wide_lp(seed);
        let context = Context::standalone(Arc::new(Barren));
        let (mut race, mut estimates) = (Race::new(&relaxation, 50_000, true), 0);
        let status = loop {
            match race.take_turn(&mut relaxation, &domain, &context) {
                Turn::Ended(status) => break status,
                Turn::Paused {
                    bound,
                    has_estimate,
                } => {
                    assert!(bound <= optimum + 1e-9, "seed {seed}");
                    estimates += u32::from(has_estimate);
                }
            }
        };
        assert!(status == Status::Optimal && estimates > 0, "seed {seed}");
        assert!((relaxation.safe_bound().bound - optimum).abs() < 1e-7 * optimum);
    }
}

#[test]
fn implied_bounds_follow_a_chain_and_leave_an_open_column_open() {
    const OPEN: f64 = f64::INFINITY;
    let rows = vec![
        Row::new([(1, 1.0), (0, -3.0)], -OPEN, 1.0),
        Row::new([(2, 2.0), (1, 1.0)], 6.0, 6.0),
        Row::new([(3, 1.0), (2, 1.0)], 1.0, OPEN),
    ];
    let domain = Domain::new(vec![0.0, 0.0, -OPEN, 0.0], vec![1.0, OPEN, OPEN, OPEN]);
    let mut relaxation = Relaxation::new(
        billhook_shared::Method::Simplex,
        Columns::binary(vec![0.0; 4]),
        rows,
        None,
    );
    let implied = implied_bounds::implied_bounds(relaxation.parts().0, &domain);
    assert!((4.0..4.001).contains(&implied.upper()[1]));
    assert!(
        (0.999..=1.0).contains(&implied.lower()[2]) && (3.0..3.001).contains(&implied.upper()[2])
    );
    assert_eq!(implied.upper()[3], OPEN);
}
