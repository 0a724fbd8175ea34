//! One step of the volume algorithm, tuned and plain, on the cuts that prove a 70×70 spin glass.

#![allow(
    missing_docs,
    reason = "criterion's macros define undocumented functions"
)]

use billhook::framework::{
    Context, Engine, Method, Options, Search, Settings, Source, Stop, Strategy, Subproblem,
};
use billhook_lp::StepBench;
use billhook_search::BranchAndCut;
use criterion::{Criterion, Throughput, criterion_group, criterion_main};

fn volume_step(criterion: &mut Criterion) {
    let problem = billhook::PROBLEMS
        .iter()
        .find(|problem| problem.name() == "maxcut")
        .unwrap();
    let torus = problem
        .generators()
        .iter()
        .find(|kind| kind.name == "torus")
        .unwrap();
    let source = Source::from_bytes(
        "torus",
        (torus.write)(&Options::default().with("size", 70), 1).unwrap(),
    )
    .unwrap();
    let settings = Settings::default();
    let reduction =
        problem
            .read(&source, &settings.options)
            .unwrap()
            .reduce(&settings, None, &Stop::default());
    let model = problem.decode(&reduction.parts[0].model).unwrap();
    let Engine::BranchAndCut(formulation) = model
        .clone()
        .engine(&Strategy::new(Method::Volume), &settings)
    else {
        panic!()
    };
    let mut search = BranchAndCut::new(formulation, &*model, Method::Volume, &settings);
    let context = Context::standalone(model);
    context.begin(f64::NEG_INFINITY, u64::MAX, 1);
    search
        .explore(Subproblem::root(f64::NEG_INFINITY), &context)
        .unwrap();

    // Both versions get the whole matrix: only the tuned one would drop the columns that the root
    // fixed.
    let relaxation = search.relaxation();
    let domain = billhook::framework::Domain::new(
        relaxation.columns().lower.clone(),
        relaxation.columns().upper.clone(),
    );
    println!(
        "{} cuts, {} columns, {} nonzeros",
        relaxation.cuts().len(),
        domain.lower().len(),
        relaxation.nonzeros()
    );
    let mut group = criterion.benchmark_group("volume step");
    group.throughput(Throughput::Elements(relaxation.nonzeros() as u64));
    StepBench::new(relaxation, &domain)
        .with_steps(|name, step| _ = group.bench_function(name, |timer| timer.iter(|| step(1e-3))));
    group.finish();
}

criterion_group!(benches, volume_step);
criterion_main!(benches);
