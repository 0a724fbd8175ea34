//! Whole proofs of small random models, in leases of a few nodes, against brute force.

use std::{fmt::Write, io, sync::Arc};

use billhook_proof::{Proved, Refusal, verify};
use billhook_shared::{
    Context, Engine, Explored, Finding, Instance, Options, Problem, Random, Search, Settings,
    Source, Stop, Subproblem, lock, random,
};
use dashu_ratio::RBig;
use rand::Rng;

use crate::{
    Assembly, CertifiedInstance, CertifiedMip, Fragments, fragment::Fragment, numbers::approximate,
};

impl Fragments for Vec<Vec<u8>> {
    fn count(&self) -> usize {
        self.len()
    }

    fn read(&self, index: usize) -> io::Result<Vec<u8>> {
        Ok(self[index].clone())
    }
}

struct Run {
    instance: CertifiedInstance,
    fragments: Vec<Vec<u8>>,
    best: Option<Vec<f64>>,
    shared_cuts: usize,
}

/// Searches `text` with three workers that take turns, for at most this many `leases`.
fn search(text: &str, options: Options, leases: usize, random: &mut Random) -> Run {
    let instance = CertifiedInstance::read(&Source::from_bytes("model.lp", text).unwrap()).unwrap();
    let mut settings = Settings::default();
    settings.options = options;
    let model = CertifiedMip
        .decode(&instance.reduce(&settings, None, &Stop::default()).parts[0].model)
        .unwrap();
    let findings = Arc::new(std::sync::Mutex::new(Vec::new()));
    let worker = || {
        let Engine::Search(search) =
            Arc::clone(&model).engine(&model.strategies(&settings)[0], &settings)
        else {
            unreachable!()
        };
        let (goal, findings) = (
            *Context::standalone(Arc::clone(&model)).goal(),
            Arc::clone(&findings),
        );
        (
            search,
            Context::new(Arc::clone(&model), goal, move |_, finding| {
                lock(&findings).push(finding)
            }),
        )
    };
    let mut workers: [(Box<dyn Search>, Context); 3] = [worker(), worker(), worker()];
    let (mut open, mut fragments, mut shared_cuts) =
        (vec![Subproblem::root(f64::NEG_INFINITY)], Vec::new(), 0);
    while !open.is_empty() && fragments.len() < leases {
        let node = open.swap_remove(random.random_range(0..open.len()));
        let (search, context) = &mut workers[random.random_range(0..3)];
        if context.prunes(node.bound) {
            continue;
        }
        context.begin(node.bound, u64::MAX, random.random_range(1..6));
        let Ok(Explored::Open(nodes)) = search.explore(node, context) else {
            panic!("{text}")
        };
        open.extend(nodes);
        fragments.push(context.take_proof());
        context.end();
        for finding in lock(&findings).drain(..) {
            for (_, context) in &workers {
                match &finding {
                    Finding::Solution(solution) => _ = context.adopt(solution),
                    Finding::Knowledge(knowledge) => {
                        shared_cuts += knowledge.cuts.len();
                        context.deliver(knowledge.clone());
                    }
                    Finding::WarmStart(_) => {}
                }
            }
        }
    }
    let best = workers[0].1.incumbent().map(|best| best.values.clone());
    Run {
        instance,
        fragments,
        best,
        shared_cuts,
    }
}

impl Run {
    fn certificate(&self) -> (Proved, Vec<u8>) {
        let answer = self
            .best
            .as_ref()
            .map(|best| self.instance.restore(&[], &[best]).unwrap());
        let assembly =
            Assembly::new(self.instance.model(), &self.fragments, answer.as_ref()).unwrap();
        let mut text = Vec::new();
        assembly.write(&mut text).unwrap();
        (assembly.claim(), text)
    }

    fn verified(&self) -> Result<Proved, Refusal> {
        let (claim, text) = self.certificate();
        let proved = verify(self.instance.model(), &text[..])?.proved;
        assert_eq!(proved, claim);
        Ok(proved)
    }
}

/// A model of small integer columns and one continuous column without bounds, and its optimum. Each row
/// is scaled by a power of ten.
fn model(random: &mut Random) -> (String, Option<f64>) {
    let (columns, most) = if random.random() { (10, 1_i32) } else { (6, 3) };
    let mut draw = |low: i32, high: i32| {
        (0..columns)
            .map(|_| random.random_range(low..high))
            .collect::<Vec<_>>()
    };
    let (costs, floor) = (draw(-30, 10), draw(-9, 9));
    let rows: Vec<Vec<i32>> = (0..4)
        .map(|row| draw(if row == 0 { -20 } else { 0 }, 40))
        .collect();
    let sides: Vec<i32> = rows
        .iter()
        .map(|row| most * row.iter().sum::<i32>() / 2)
        .collect();
    let (has_equation, has_real) = (random.random_bool(0.4), random.random_bool(0.6));
    let terms = |values: &[i32], exponent: i32| {
        let terms = values.iter().enumerate();
        terms
            .map(|(column, value)| format!(" {value:+}e{exponent} x{column}"))
            .collect::<String>()
    };
    let mut text = format!(
        "min\n{}{} + 7\nst\n",
        terms(&costs, -1),
        if has_real { " + y" } else { "" }
    );
    for (index, (row, side)) in rows.iter().zip(&sides).enumerate() {
        let (exponent, relation) = (
            random.random_range(-3..4),
            if index == 0 && has_equation {
                "="
            } else {
                "<="
            },
        );
        writeln!(
            text,
            "{} {relation} {side}e{exponent}",
            terms(row, exponent)
        )
        .unwrap();
    }
    writeln!(
        text,
        "3 y {} >= 0\n7 y >= -2\nbounds\ny free",
        terms(&floor, 0)
    )
    .unwrap();
    (0..columns).for_each(|column| writeln!(text, "x{column} <= {most}.5").unwrap());
    text += "general\n";
    (0..columns).for_each(|column| writeln!(text, "x{column}").unwrap());
    let value = |code: i32| {
        let dot = |row: &[i32]| {
            (0..)
                .zip(row)
                .map(|(at, value)| value * (code / (most + 1).pow(at) % (most + 1)))
                .sum::<i32>()
        };
        let is_feasible = rows.iter().zip(&sides).all(|(row, &side)| dot(row) <= side)
            && (!has_equation || dot(&rows[0]) == sides[0]);
        let real = (f64::from(-dot(&floor)) / 3.0).max(-2.0 / 7.0);
        is_feasible.then(|| 7.0 + f64::from(dot(&costs)) / 10.0 + if has_real { real } else { 0.0 })
    };
    (
        text + "end\n",
        (0..(most + 1).pow(columns))
            .filter_map(value)
            .reduce(f64::min),
    )
}

fn is_near(end: &Option<RBig>, optimum: f64) -> bool {
    end.as_ref()
        .is_some_and(|end| (approximate(end) - optimum).abs() < 2e-5)
}

#[test]
fn each_proof_holds_and_gives_the_brute_force_optimum() {
    let (mut infeasible, mut leases, mut cuts) = (0, 0, 0);
    for seed in 0..400 {
        let mut random = random(seed);
        let (text, optimum) = model(&mut random);
        let mut options = Options::default();
        for name in ["gomory", "mir", "cover", "zero_half", "clique"] {
            options = options.with(
                &format!("separating.{name}.enabled"),
                random.random_bool(0.4),
            );
        }
        let run = search(&text, options, usize::MAX, &mut random);
        match (run.verified(), optimum) {
            (Ok(Proved::Infeasible), None) => infeasible += 1,
            (Ok(Proved::Range { lower, upper }), Some(optimum))
                if is_near(&lower, optimum) && is_near(&upper, optimum) => {}
            (other, _) => panic!("seed {seed}: {other:?}, not {optimum:?}"),
        }
        leases += run.fragments.len();
        cuts += run.shared_cuts;
    }
    assert!(
        infeasible > 2 && leases > 1500 && cuts > 300,
        "{infeasible}, {leases}, {cuts}"
    );
}

#[test]
fn a_search_that_is_cut_short_proves_the_range_that_it_has_reached() {
    let mut open = 0;
    for seed in 0..100 {
        let mut random = random(seed);
        let (text, Some(optimum)) = model(&mut random) else {
            continue;
        };
        let Ok(Proved::Range { lower, upper }) =
            search(&text, Options::default(), 2, &mut random).verified()
        else {
            panic!("seed {seed}")
        };
        open += usize::from(!is_near(&lower, optimum));
        assert!(
            approximate(&lower.unwrap()) <= optimum + 1e-9,
            "seed {seed}"
        );
        assert!(
            upper.is_none_or(|upper| approximate(&upper) >= optimum - 1e-9),
            "seed {seed}"
        );
    }
    assert!(open > 20, "{open}");
}

#[test]
fn each_family_of_cuts_closes_a_root_by_itself() {
    let triangle = "x + y <= 1\ny + z <= 1\nx + z <= 1";
    for (family, rows) in [
        ("clique", triangle),
        ("zero_half", triangle),
        ("gomory", triangle),
        ("cover", "5 x + 6 y + 6 z <= 10.5"),
        ("mir", "5 x + 6 y + 6 z <= 10.5"),
    ] {
        let mut options = Options::default();
        for name in ["gomory", "mir", "cover", "zero_half", "clique"] {
            options = options.with(&format!("separating.{name}.enabled"), name == family);
        }
        let text = format!("max\nx + y + z + w\nst\n{rows}\nbounds\nw <= 0.5\nbinary\nx y z\nend");
        let run = search(&text, options, 1, &mut random(0));
        assert!(
            Fragment::decode(&run.fragments[0]).unwrap().path.is_empty(),
            "{family}"
        );
        assert!(
            matches!(run.verified(), Ok(Proved::Range { upper, .. }) if is_near(&upper, 1.5)),
            "{family}"
        );
    }
}

#[test]
fn a_worker_that_lies_about_a_bound_is_caught() {
    let mut caught = 0;
    for seed in 0..60 {
        let mut random = random(seed);
        let (text, Some(optimum)) = model(&mut random) else {
            continue;
        };
        // It calls its open nodes closed, with a bound that its steps do not give.
        let mut run = search(&text, Options::default(), 1, &mut random);
        let mut fragment = Fragment::decode(&run.fragments[0]).unwrap();
        if !fragment.end.is_open || run.best.is_some() {
            continue;
        }
        for tip in fragment
            .path
            .iter_mut()
            .map(|turn| &mut turn.1)
            .chain([&mut fragment.end])
        {
            tip.is_open = false;
            tip.claim
                .iter_mut()
                .for_each(|claim| claim.bound = optimum + 1.0);
        }
        run.fragments[0] = fragment.encode();
        assert!(
            run.verified().unwrap_err().cause.contains("does not imply"),
            "seed {seed}"
        );
        caught += 1;
    }
    assert!(caught > 5, "{caught}");
}
