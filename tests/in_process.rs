//! The library's workers: threads that open no socket, share one model, and end with the call.
//!
//! The tests look at the whole process, so they have a binary of their own and take turns.

#![cfg(target_os = "linux")]

use std::{
    collections::BTreeSet,
    fs,
    path::PathBuf,
    sync::{
        Arc, Mutex, MutexGuard,
        atomic::{AtomicU32, Ordering::SeqCst},
    },
    thread::sleep,
    time::{Duration, Instant},
};

use billhook::{
    Error, Outcome, Solver, Status,
    framework::{
        Answer, Context, Engine, Explored, InputError, Instance, Method, Model, Options, Part,
        Problem, Reduction, Search, Settings, Source, Stop, Strategy, Subproblem, lock,
    },
    problems::mip::Mip,
};

/// Only a test that has failed waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

static DECODINGS: AtomicU32 = AtomicU32::new(0);

fn take_turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    lock(&TURN)
}

fn entries(folder: &str) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(folder)
        .unwrap()
        .flatten()
        .map(|entry| entry.path())
}

fn sockets() -> BTreeSet<PathBuf> {
    entries("/proc/self/fd")
        .filter_map(|path| fs::read_link(path).ok())
        .filter(|target| target.to_string_lossy().starts_with("socket:"))
        .collect()
}

fn solving_threads() -> usize {
    entries("/proc/self/task")
        .filter(|task| fs::read_to_string(task.join("comm")).is_ok_and(|name| name == "solver\n"))
        .count()
}

fn wait_until(what: &str, holds: impl Fn() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "waited in vain until {what}");
        sleep(Duration::from_millis(1));
    }
}

/// A problem whose search is this function, and whose solutions are their own objective.
#[derive(Clone, Copy)]
struct Scripted(fn(Subproblem, &Context) -> Explored);

impl Scripted {
    fn solver(&'static self) -> Solver<'static> {
        Solver::new(self).workers(3).time_limit(PATIENCE)
    }
}

/// Solves, and checks that no thread is left.
fn finish(solver: Solver) -> Result<Outcome, Error> {
    let outcome = solver.solve_text("anything");
    wait_until("the threads end", || solving_threads() == 0);
    outcome
}

impl Problem for Scripted {
    fn name(&self) -> &'static str {
        "scripted"
    }

    fn methods(&self) -> &'static [Method] {
        &[Method::Search]
    }

    fn read(&self, _: &Source, _: &Options) -> Result<Box<dyn Instance>, InputError> {
        Ok(Box::new(*self))
    }

    fn decode(&self, _: &[u8]) -> Result<Arc<dyn Model>, String> {
        DECODINGS.fetch_add(1, SeqCst);
        Ok(Arc::new(*self))
    }
}

impl Instance for Scripted {
    fn describe(&self) -> String {
        "a script".to_owned()
    }

    fn identity(&self) -> Vec<u8> {
        Vec::new()
    }

    fn reduce(&self, _: &Settings, _: Option<&Answer>, _: &Stop) -> Reduction {
        Reduction::new(vec![Part::new(Vec::new())], 0.0, Vec::new())
    }

    fn restore(&self, _: &[u8], parts: &[&[f64]]) -> Result<Answer, String> {
        Ok(parts[0][0].into())
    }

    fn check(&self, answer: &Answer) -> Result<f64, String> {
        Ok(answer.as_f64().unwrap())
    }
}

impl Model for Scripted {
    fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
        Ok(values[0])
    }

    fn strategies(&self, _: &Settings) -> Vec<Strategy> {
        vec![Strategy::new(Method::Search)]
    }

    fn engine(self: Arc<Self>, _: &Strategy, _: &Settings) -> Engine {
        Engine::Search(Box::new(*self))
    }
}

impl Search for Scripted {
    fn explore(&mut self, node: Subproblem, context: &Context) -> Result<Explored, String> {
        Ok(self.0(node, context))
    }
}

fn solved(context: &Context) -> Explored {
    context.submit(vec![7.0]).unwrap();
    Explored::Open(Vec::new())
}

#[test]
fn a_solve_opens_no_socket() {
    let _turn = take_turn();
    // The process may have inherited some.
    let inherited = sockets();
    let mut looks = 0;
    let text = "Max\n 8 a + 11 b + 6 c + 4 d\nst\n 5 a + 7 b + 4 c + 3 d <= 14\n 3 a + 2 b + 5 c + d <= 9\nBinary\n a b c d\nEnd";
    let look = |_| {
        assert_eq!(sockets(), inherited);
        looks += 1;
    };
    let outcome = Solver::new(&Mip)
        .workers(2)
        .on_progress(look)
        .solve_text(text)
        .unwrap();
    assert_eq!(
        (outcome.status, outcome.objective),
        (Status::Optimal, Some(21.0))
    );
    assert!(looks > 0);
    wait_until("the threads end", || solving_threads() == 0);
}

#[test]
fn heartbeats_carry_the_bound_of_a_long_lease_and_cancelling_interrupts_it() {
    static LONG: Scripted = Scripted(|node, context| {
        context.raise_bound(3.0);
        wait_until("it is interrupted", || context.is_interrupted());
        Explored::Open(vec![node])
    });
    let _turn = take_turn();
    let (stop, inherited) = (Stop::default(), sockets());
    let solver = LONG.solver().cancel_on(&stop).on_progress(move |progress| {
        assert_eq!(sockets(), inherited);
        if progress.bound == Some(3.0) && solving_threads() == 3 {
            stop.set();
        }
    });
    let outcome = finish(solver).unwrap();
    assert_eq!(
        (outcome.status, outcome.bound),
        (Status::Interrupted, Some(3.0))
    );
}

#[test]
fn a_recall_shares_the_work_among_threads_that_share_one_model() {
    static BEGUN: AtomicU32 = AtomicU32::new(0);
    static SPLIT: Scripted = Scripted(|node, context| {
        if node.depth == 0 {
            wait_until("the root is recalled", || context.is_recalled());
            return Explored::Open(vec![Subproblem { depth: 1, ..node }; 3]);
        }
        BEGUN.fetch_add(1, SeqCst);
        wait_until("each worker has a child", || BEGUN.load(SeqCst) == 3);
        solved(context)
    });
    let _turn = take_turn();
    let before = DECODINGS.load(SeqCst);
    assert_eq!(finish(SPLIT.solver()).unwrap().status, Status::Optimal);
    assert_eq!(DECODINGS.load(SeqCst) - before, 1);
}

#[test]
fn a_search_that_panics_is_tried_again_and_in_the_end_is_an_error() {
    static TRIES: AtomicU32 = AtomicU32::new(0);
    static ONCE: Scripted = Scripted(|_, context| {
        assert!(TRIES.fetch_add(1, SeqCst) > 0, "staged");
        solved(context)
    });
    static ALWAYS: Scripted = Scripted(|_, _| panic!("staged"));
    let _turn = take_turn();
    assert_eq!(finish(ONCE.solver()).unwrap().objective, Some(7.0));
    let error = finish(ALWAYS.solver()).unwrap_err().to_string();
    assert!(error.contains("the search panicked: staged"), "{error}");
}

#[test]
fn a_thread_that_the_coordinator_hangs_up_on_joins_again() {
    static TRIES: AtomicU32 = AtomicU32::new(0);
    // The first strategy must never give up, so the coordinator drops a worker that does.
    static FICKLE: Scripted = Scripted(|_, context| match TRIES.fetch_add(1, SeqCst) {
        0 => Explored::GaveUp,
        _ => solved(context),
    });
    let _turn = take_turn();
    assert_eq!(
        finish(FICKLE.solver().workers(1)).unwrap().objective,
        Some(7.0)
    );
}

#[test]
fn a_slow_progress_callback_does_not_starve_the_workers() {
    static QUICK: Scripted = Scripted(|_, context| solved(context));
    let _turn = take_turn();
    let solver = QUICK
        .solver()
        .on_progress(|_| sleep(Duration::from_millis(30)));
    assert_eq!(finish(solver).unwrap().status, Status::Optimal);
}
