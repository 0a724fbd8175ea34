//! Threads, budgets and the stop flag.

use billhook_presolve::Verdict;
use billhook_shared::{Options, Row, Stop, codec};
use rand::{Rng, seq::index::sample};

use crate::model::{Model, OPEN};

/// Set partitioning and packing around a planted solution, on which probing and dominance have much
/// to do.
fn partitioning(seed: u64) -> Model {
    let (random, mut model) = (&mut billhook_shared::random(seed), Model::default());
    let (planted, others) = (300, 900);
    for _ in 0..planted + others {
        model.column(random.random_range(-9..9).into(), 0.0, 1.0, true);
    }
    for row in 0..1200 {
        let columns = sample(random, others, 4).into_iter().map(|j| planted + j);
        let terms = columns.chain([row % planted]).map(|j| (j as u32, 1.0));
        let lower = if row % 7 != 0 { 1.0 } else { -OPEN };
        model.rows.push(Row::new(terms, lower, 1.0));
    }
    // A column that implies both of two others, which exclude each other, fails when it is probed.
    for first in (planted..planted + others).step_by(30).map(|j| j as u32) {
        for second in [first + 1, first + 2] {
            model
                .rows
                .push(Row::new([(first, 1.0), (second, -1.0)], -OPEN, 0.0));
        }
        model
            .rows
            .push(Row::new([(first + 1, 1.0), (first + 2, 1.0)], -OPEN, 1.0));
    }
    model
}

#[test]
fn the_result_is_the_same_on_any_number_of_threads() {
    let model = partitioning(1);
    let results = [1, 2, 5].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        let (verdict, activities) = pool.install(|| model.presolve(&Options::default()));
        let Verdict::Reduced(presolved) = verdict else {
            panic!("{verdict:?}");
        };
        assert!(
            activities
                .iter()
                .any(|one| one.name == "probing" && one.transactions > 0)
        );
        let (reduced, postsolve) = *presolved;
        let work: Vec<u64> = activities.iter().map(|one| one.work).collect();
        codec::hash(&(
            reduced.columns,
            reduced.rows,
            reduced.implications,
            postsolve,
            work,
        ))
    });
    assert_eq!(results, [results[0]; 3]);
}

#[test]
fn less_effort_means_less_work() {
    let work = |effort: f64| {
        let options = Options::default().with("presolving.effort", effort);
        partitioning(2)
            .presolve(&options)
            .1
            .iter()
            .map(|one| one.work)
            .sum::<u64>()
    };
    assert!(work(0.0) < work(0.01) && work(0.01) < work(1.0));
}

#[test]
fn it_stops_when_told_to() {
    let stop = Stop::default();
    stop.set();
    let (verdict, _) = partitioning(3).presolve_until(&Options::default(), &stop);
    assert!(matches!(verdict, Verdict::Stopped));
}
