//! Duals, by the conditions for optimality, and infeasible subsystems, by dropping each member.

use billhook::{
    Solver, Status,
    framework::{Sense, random},
    problems::{
        input::LinearModel,
        mip::{Diagnosis, Mip},
    },
};
use rand::Rng;

const OPEN: f64 = f64::INFINITY;

/// A sparse LP with whole numbers, and so with degenerate vertices. Each row is moved by up to
/// `shift` from a point that satisfies them all.
fn lp(seed: u64, size: u32, shift: i32) -> LinearModel {
    let random = &mut random(seed);
    let mut model = LinearModel::new([Sense::Minimise, Sense::Maximise][seed as usize % 2]);
    let unit = if seed.is_multiple_of(5) { 1e4 } else { 1.0 };
    for j in 0..size {
        let range =
            [0.0..=5.0, -2.0..=2.0, 0.0..=OPEN, 1.0..=1.0][random.random_range(0..4)].clone();
        let cost = random.random_range(if *range.end() == OPEN { 0 } else { -4 }..5);
        model.add_continuous(&format!("x{j}"), model.sense.apply(f64::from(cost)), range);
    }
    for index in 0..size {
        let terms: Vec<_> = (0..3)
            .map(|_| {
                (
                    random.random_range(0..size),
                    unit * f64::from(random.random_range(-3..4)),
                )
            })
            .collect();
        let side = terms.iter().map(|term| term.1).sum::<f64>()
            + unit * f64::from(random.random_range(-shift..=shift));
        let range = [
            side..=side,
            side..=OPEN,
            -OPEN..=side + unit,
            side - unit..=side + unit,
        ];
        model.add_row(
            &format!("r{index}"),
            terms,
            range[random.random_range(0..4)].clone(),
        );
    }
    model.validated().unwrap()
}

#[test]
fn duals_and_reduced_costs_satisfy_complementary_slackness() {
    let mut priced = 0;
    for seed in 0..120 {
        let model = lp(seed, [6, 30, 150][seed as usize % 3], 0);
        let outcome = Solver::new(&Mip)
            .workers(1)
            .solve(Mip::instance(model.clone()).unwrap())
            .unwrap();
        let values = &outcome.solution.as_ref().unwrap()["values"];
        let point: Vec<f64> = model
            .columns
            .iter()
            .map(|one| values[&one.name].as_f64().unwrap_or(0.0))
            .collect();
        // A multiplier that raises a minimum belongs to a lower limit, which must then be met.
        let check = |multiplier: f64, value: f64, lower: f64, upper: f64| {
            let limit = if model.sense.apply(multiplier) > 0.0 {
                lower
            } else {
                upper
            };
            assert!(
                multiplier.abs() < 1e-9 || (multiplier * (value - limit)).abs() < 1e-6,
                "seed {seed}"
            );
        };
        let mut left: Vec<f64> = model.columns.iter().map(|column| column.cost).collect();
        for (row, (_, dual)) in model.rows.iter().zip(outcome.duals.unwrap()) {
            check(dual, row.activity(&point), row.lower, row.upper);
            row.terms().for_each(|(j, value)| left[j] -= dual * value);
            priced += usize::from(dual != 0.0);
        }
        for (j, (name, cost)) in outcome.reduced_costs.unwrap().into_iter().enumerate() {
            check(
                cost,
                point[j],
                model.columns[j].lower,
                model.columns[j].upper,
            );
            assert!(
                name == model.columns[j].name && (cost - left[j]).abs() < 1e-7,
                "seed {seed}"
            );
        }
    }
    assert!(priced > 1000);
}

fn status(model: &LinearModel) -> Status {
    Solver::new(&Mip)
        .workers(1)
        .solve(Mip::instance(model.clone()).unwrap())
        .unwrap()
        .status
}

/// `part` without each of its constraints in turn.
fn weakenings(part: &LinearModel) -> Vec<LinearModel> {
    let mut all = Vec::new();
    let mut weaken = |change: &dyn Fn(&mut LinearModel)| {
        let mut weaker = part.clone();
        change(&mut weaker);
        all.extend((weaker != *part).then_some(weaker));
    };
    for at in 0..part.rows.len() {
        weaken(&|model| (model.rows[at].lower, model.rows[at].upper) = (-OPEN, OPEN));
    }
    (0..part.indicators.len()).for_each(|at| weaken(&|model| _ = model.indicators.remove(at)));
    (0..part.sets.len()).for_each(|at| weaken(&|model| _ = model.sets.remove(at)));
    for j in (0..part.columns.len())
        .filter(|&j| part.indicators.iter().all(|one| one.column as usize != j))
    {
        weaken(&|model| model.columns[j].lower = -OPEN);
        weaken(&|model| model.columns[j].upper = OPEN);
    }
    all
}

#[test]
fn an_iis_has_no_solution_but_has_one_without_any_of_its_members() {
    let with_integers = |seed| {
        let mut model = lp(seed, 7, 1);
        model
            .columns
            .iter_mut()
            .for_each(|column| column.is_integer = true);
        model
    };
    let lps = (0..60).map(|seed| lp(seed, 20, 1));
    let models = lps
        .chain((0..60).map(with_integers))
        .chain((0..60).map(crate::logical::model));
    let (mut found, mut irreducible) = (0, 0);
    for model in models {
        let iis = match Solver::new(&Mip).iis(model.clone()).unwrap() {
            Diagnosis::Infeasible(iis) => iis,
            Diagnosis::Feasible if status(&model) != Status::Infeasible => continue,
            other => panic!("{other:?} for\n{}", model.to_lp()),
        };
        assert_eq!(
            [status(&model), status(&iis.model)],
            [Status::Infeasible; 2],
            "{}",
            model.to_lp()
        );
        found += 1;
        irreducible += u32::from(iis.is_irreducible);
        for weaker in weakenings(&iis.model)
            .into_iter()
            .filter(|_| iis.is_irreducible)
        {
            assert_eq!(status(&weaker), Status::Optimal, "{}", iis.model.to_lp());
        }
    }
    assert!(
        found > 50 && irreducible * 10 >= found * 9,
        "{irreducible} of {found}"
    );
}
