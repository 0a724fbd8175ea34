//! What a run does when a reduction or a node lets it down. The faults are staged, round real
//! MILPs.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use billhook::{
    Solver, Status,
    framework::{
        Answer, Engine, InputError, Instance, Method, Model, Options, Problem, Reduction, Settings,
        Source, Stop, Strategy,
    },
    problems::mip::Mip,
};

/// Its optimum is 15, with `a`. Without `a` it is 16.
const MODEL: &str = "Min\n 4 a + 5 b + 7 c + 2 x\nst\n need: 3 a + 4 b + 5 c + x >= 10\n a + b + c >= 2\n \
                     x - b >= 1\nBinary\n a b c\nEnd";

fn read(text: &str) -> Box<dyn Instance> {
    Mip.read(
        &Source::from_bytes("model.lp", text).unwrap(),
        &Options::default(),
    )
    .unwrap()
}

/// An instance whose presolve turns it into another model.
struct Misreduced {
    own: Box<dyn Instance>,
    other: Box<dyn Instance>,
    is_reduced: AtomicBool,
}

impl Misreduced {
    fn searched(&self) -> &dyn Instance {
        if self.is_reduced.load(Relaxed) {
            &*self.other
        } else {
            &*self.own
        }
    }
}

impl Instance for Misreduced {
    fn describe(&self) -> String {
        self.own.describe()
    }

    fn identity(&self) -> Vec<u8> {
        self.own.identity()
    }

    fn reduce(&self, settings: &Settings, start: Option<&Answer>, stop: &Stop) -> Reduction {
        self.is_reduced.store(settings.reductions, Relaxed);
        let mut plain = settings.clone();
        plain.reductions = false;
        self.searched().reduce(&plain, start, stop)
    }

    fn restore(&self, recipe: &[u8], parts: &[&[f64]]) -> Result<Answer, String> {
        self.searched().restore(recipe, parts)
    }

    fn check(&self, answer: &Answer) -> Result<f64, String> {
        self.own.check(answer)
    }

    fn has_inexact_reduction(&self) -> bool {
        self.is_reduced.load(Relaxed)
    }
}

#[test]
fn a_wrong_presolve_is_caught_and_the_same_workers_solve_again() {
    for (wrong_row, is_warned) in [
        ("x >= 2", true),
        ("x >= 10\n x + 3 a + 4 b + 5 c <= 9", false),
    ] {
        let (own, other) = (read(MODEL), read(&MODEL.replace("x >= 10", wrong_row)));
        let instance = Box::new(Misreduced {
            own,
            other,
            is_reduced: false.into(),
        });
        let outcome = Solver::new(&Mip).workers(2).solve(instance).unwrap();
        assert_eq!(
            (outcome.status, outcome.objective),
            (Status::Optimal, Some(15.0)),
            "{wrong_row}"
        );
        assert_eq!(
            outcome
                .warnings
                .iter()
                .any(|warning| warning.contains("solved again")),
            is_warned
        );
    }
}

/// MILP, except that no solution with the first column at one ever checks.
struct Fussy;

struct FussyModel(Arc<dyn Model>);

impl Problem for Fussy {
    fn name(&self) -> &'static str {
        "fussy"
    }

    fn methods(&self) -> &'static [Method] {
        &[Method::Simplex]
    }

    fn read(&self, source: &Source, options: &Options) -> Result<Box<dyn Instance>, InputError> {
        Mip.read(source, options)
    }

    fn decode(&self, model: &[u8]) -> Result<Arc<dyn Model>, String> {
        Ok(Arc::new(FussyModel(Mip.decode(model)?)))
    }
}

impl Model for FussyModel {
    fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
        if values[0] == 1.0 {
            Err("it does not check".to_owned())
        } else {
            self.0.evaluate(values)
        }
    }

    fn strategies(&self, settings: &Settings) -> Vec<Strategy> {
        self.0.strategies(settings)
    }

    fn engine(self: Arc<Self>, strategy: &Strategy, settings: &Settings) -> Engine {
        Arc::clone(&self.0).engine(strategy, settings)
    }
}

#[test]
fn a_node_that_cannot_be_settled_keeps_its_bound_and_the_rest_is_searched() {
    // Without presolve, the first column stays `a`.
    let outcome = Solver::new(&Fussy)
        .set("presolving.enabled", false)
        .method(Method::Simplex)
        .workers(1)
        .solve_text(MODEL)
        .unwrap();
    assert_eq!(
        (outcome.status, outcome.objective),
        (Status::NumericalLimit, Some(16.0))
    );
    assert!((outcome.bound.unwrap() - 15.0).abs() < 1e-6, "{outcome:?}");
    assert!(outcome.warnings[0].contains("too hard to settle"));
}
