//! Presolve keeps the optimum that enumeration finds, with each presolver alone and with all.

use billhook_presolve::{OriginalColumn, Postsolve, Reduced, Verdict};
use billhook_shared::{Options, codec};
use rand::Rng;

use crate::{
    enumeration::{Optimum, each_integer_point, solve},
    generator,
    model::{Model, only, presolver_names},
};

pub fn models() -> u64 {
    std::env::var("BILLHOOK_MODELS").map_or(600, |count| count.parse().unwrap())
}

/// An implied integer that is too wide to enumerate becomes continuous again.
fn as_model(reduced: &Reduced) -> Model {
    let mut columns = reduced.columns.clone();
    for j in reduced.implied_integers.iter().map(|&j| j as usize) {
        columns.integer[j] = columns.upper[j] - columns.lower[j] <= 10.0;
    }
    Model {
        columns,
        rows: reduced.rows.clone(),
    }
}

/// Each component's optimum, put together.
fn solve_in_parts(reduced: &Reduced) -> Optimum {
    let (mut values, mut is_unbounded) = (vec![0.0; reduced.columns.costs.len()], false);
    for part in reduced.clone().split(3) {
        match solve(&as_model(&part.model)) {
            Optimum::Infeasible => return Optimum::Infeasible,
            Optimum::Unbounded => is_unbounded = true,
            Optimum::At(own) => {
                for (column, value) in part.columns.iter().zip(own) {
                    values[column.0 as usize] = value;
                }
            }
        }
    }
    if is_unbounded {
        Optimum::Unbounded
    } else {
        Optimum::At(values)
    }
}

fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-6 * a.abs().max(1.0)
}

/// What must hold for any solution of the presolved model.
fn check_solution(
    model: &Model,
    reduced: &Reduced,
    postsolve: &Postsolve,
    values: &[f64],
) -> Result<(), String> {
    let restored = postsolve.restore(values);
    if !model.is_solution(&restored)
        || !is_close(
            model.objective(&restored),
            as_model(reduced).objective(values),
        )
    {
        return Err(format!("{values:?} is restored to {restored:?}"));
    }
    let is_true = |one: &billhook_presolve::Literal| (values[one.column()] == 1.0) == one.is_one();
    if let Some(pair) =
        (reduced.implications.conflicts.iter()).find(|pair| pair.iter().all(is_true))
    {
        return Err(format!("{values:?} violates {pair:?}"));
    }
    for bound in &reduced.implications.variable_bounds {
        let value = values[bound.column as usize] * if bound.is_upper { 1.0 } else { -1.0 };
        if value > bound.constant + bound.slope * values[bound.indicator as usize] + 1e-6 {
            return Err(format!("{values:?} violates {bound:?}"));
        }
    }
    let images = postsolve.column_images();
    for (column, &value) in (0..).zip(&restored) {
        if let Some((constant, terms)) = images.image(OriginalColumn(column))
            && let sum = terms
                .iter()
                .map(|(j, a)| a * values[j.0 as usize])
                .sum::<f64>()
            && !is_close(value, constant + sum)
        {
            return Err(format!("the image of column {column} is wrong"));
        }
    }
    Ok(())
}

fn check(model: &Model, expected: &Optimum, verdict: &Verdict) -> Result<(), String> {
    let (reduced, postsolve) = match (verdict, expected) {
        (Verdict::Reduced(presolved), _) => &**presolved,
        (Verdict::Infeasible, Optimum::Infeasible)
        | (Verdict::InfeasibleOrUnbounded, Optimum::Infeasible | Optimum::Unbounded) => {
            return Ok(());
        }
        _ => return Err("the verdict is wrong".to_owned()),
    };
    let stored: Postsolve = codec::decode(&codec::encode(postsolve))?;
    if stored != *postsolve || !stored.is_sound() {
        return Err("the postsolve stack does not survive storage".to_owned());
    }
    let small = as_model(reduced);
    let mut outcome = Ok(());
    if !small.columns.integer.contains(&false) {
        each_integer_point(&small, |point| {
            if outcome.is_ok() && small.is_solution(point) {
                outcome = check_solution(model, reduced, postsolve, point);
            }
        });
    }
    outcome?;
    match (solve_in_parts(reduced), expected) {
        (Optimum::At(found), Optimum::At(best))
            if is_close(model.objective(best), small.objective(&found)) =>
        {
            let is_whole = |&j: &u32| is_close(found[j as usize], found[j as usize].round());
            match reduced.implied_integers.iter().all(is_whole) {
                true => check_solution(model, reduced, postsolve, &found),
                false => Ok(()),
            }
        }
        (Optimum::Infeasible, Optimum::Infeasible) | (Optimum::Unbounded, Optimum::Unbounded) => {
            Ok(())
        }
        (found, _) => Err(format!("the presolved model has the optimum {found:?}")),
    }
}

/// Returns the number of reductions.
fn assert_keeps_the_optimum(
    model: &Model,
    expected: &Optimum,
    options: &Options,
    case: &str,
) -> u64 {
    let (verdict, activities) = model.presolve(options);
    if let Err(error) = check(model, expected, &verdict) {
        let used: Vec<_> = activities
            .iter()
            .filter(|one| one.transactions > 0)
            .map(|one| one.name)
            .collect();
        panic!("{case}: {error}\nby {used:?}\n{model:?}\nhas {expected:?}\n{verdict:?}");
    }
    activities.iter().map(|one| one.transactions).sum()
}

/// Each model comes in its own units and in others.
fn cases() -> impl Iterator<Item = (u64, Model, Optimum)> {
    (0..models()).flat_map(|seed| {
        let model = match seed % 100 {
            98 | 99 => generator::diophantine(seed),
            _ => generator::model(seed, false),
        };
        [generator::rescaled(&model, seed), model].map(|model| {
            let optimum = solve(&model);
            (seed, model, optimum)
        })
    })
}

#[test]
fn each_presolver_alone_keeps_the_optimum() {
    let mut presolvers: Vec<_> = presolver_names()
        .into_iter()
        .map(|name| (name, only(&[name]), 0))
        .collect();
    for (seed, model, optimum) in cases() {
        for (name, options, reductions) in &mut presolvers {
            *reductions +=
                assert_keeps_the_optimum(&model, &optimum, options, &format!("{name} {seed}"));
        }
    }
    for (name, _, reductions) in presolvers {
        assert!(
            reductions >= 5,
            "{name} has made only {reductions} reductions"
        );
    }
}

#[test]
fn all_presolvers_and_any_half_of_them_keep_the_optimum() {
    for (seed, model, optimum) in cases() {
        assert_keeps_the_optimum(
            &model,
            &optimum,
            &Options::default(),
            &format!("all {seed}"),
        );
        let random = &mut billhook_shared::random(seed);
        for _ in 0..4 {
            let mut names = presolver_names();
            names.retain(|_| random.random_bool(0.5));
            assert_keeps_the_optimum(&model, &optimum, &only(&names), &format!("half {seed}"));
        }
    }
}

#[test]
fn without_dual_reductions_every_solution_maps_forwards() {
    let options = Options::default().with("presolving.dual_reductions", false);
    let mut mapped = 0;
    for seed in (0..models()).filter(|seed| seed % 4 < 2) {
        let model = match seed % 100 {
            96 | 97 => generator::diophantine(seed),
            _ => generator::model(seed, false),
        };
        let (verdict, _) = model.presolve(&options);
        each_integer_point(&model, |point| {
            if model.is_solution(point) {
                let Verdict::Reduced(presolved) = &verdict else {
                    panic!("{seed}: {verdict:?}");
                };
                let (small, image) = (as_model(&presolved.0), presolved.1.map_forward(point));
                assert!(small.is_solution(&image), "{seed}: {point:?}");
                assert!(
                    is_close(model.objective(point), small.objective(&image)),
                    "{seed}"
                );
                mapped += 1;
            }
        });
    }
    assert!(mapped > models());
}
