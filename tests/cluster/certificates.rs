//! `--certificate` and `billhook verify`, with real processes.

use std::{fs, sync::Arc, time::Duration};

use billhook::framework::{
    Context, Engine, Explored, InputError, Instance, Method, Model, Options, Problem, Search,
    Settings, Source, Strategy, Subproblem,
};
use billhook_certify::CertifiedMip;
use billhook_worker::{Address, Config, Threads};
use rustix::process::Signal;

use crate::harness::{Folder, in_repository, wait_for};

/// The least points that meet each line of some affine spaces over GF(3), of these `sizes`. That takes 5
/// of 9 points and 18 of 27 (Fulkerson, Nemhauser and Trotter, "Two computationally difficult set
/// covering problems that arise in computing the 1-width of incidence matrices of Steiner triple
/// systems").
fn triples(sizes: &[u32]) -> String {
    let third = |a: u32, b: u32| {
        [1, 3, 9]
            .map(|unit| (6 - a / unit % 3 - b / unit % 3) % 3 * unit)
            .iter()
            .sum::<u32>()
    };
    let (mut names, mut rows) = (Vec::new(), String::new());
    for &size in sizes {
        names.extend((0..size).map(|point| format!("x{size}_{point}")));
        for (a, b) in (0..size).flat_map(|a| (a + 1..size).map(move |b| (a, b))) {
            if third(a, b) > b {
                rows += &format!("x{size}_{a} + x{size}_{b} + x{size}_{} >= 1\n", third(a, b));
            }
        }
    }
    format!(
        "min\n{}\nst\n{rows}binary\n{}\nend\n",
        names.join(" + "),
        names.join(" ")
    )
}

fn with_triples(sizes: &[u32]) -> Folder {
    let folder = Folder::new();
    folder.write("cover.lp", triples(sizes));
    folder
}

#[track_caller]
fn assert_proves(folder: &Folder, arguments: &str, lines: &[&str]) {
    let ended = folder.run(&format!("verify {arguments}"));
    assert_eq!(ended.code, Some(0), "{}", ended.log);
    assert!(
        lines.iter().all(|line| ended.out.contains(line)),
        "{}",
        ended.out
    );
}

#[test]
fn an_optimum_is_proved_on_any_schedule_and_only_about_its_own_file() {
    let folder = with_triples(&[27]);
    for (flags, name) in [
        ("--workers 3", "proof.vipr"),
        ("--workers 2 --deterministic", "proof.vipr.gz"),
    ] {
        let ended = folder.run(&format!(
            "solve cover.lp {flags} --certificate {name} --json -"
        ));
        assert_eq!(
            (ended.optimum(), &ended.json()["problem"]),
            (18.into(), &"mip".into())
        );
        assert_proves(
            &folder,
            &format!("cover.lp {name}"),
            &["at least 18.", "at most 18."],
        );
    }
    assert!(folder.read("proof.vipr.gz").starts_with(&[0x1f, 0x8b]));
    folder.write("other.lp", triples(&[27]).replacen(">= 1", ">= 2", 1));
    folder
        .run("verify other.lp proof.vipr")
        .assert_fails(1, "this constraint is not in the file");
    folder
        .run("verify cover.lp absent.vipr")
        .assert_fails(2, "absent.vipr");
}

#[test]
fn a_maximum_infeasibility_and_a_solution_within_tolerances_are_each_told() {
    let folder = Folder::new();
    for (model, lines, warns) in [
        (
            "max\nx + y + 1\nst\n3 x <= 1\n2 y <= 3\ngeneral\ny",
            ["at least 7/3", "at most"],
            false,
        ),
        (
            "min\nx\nst\n2 x + 4 y = 5\nbounds\nx <= 9\ngeneral\nx y",
            ["is infeasible", ""],
            false,
        ),
        (
            "min\nx\nst\nx + y >= 1\nx + y <= 0.9999999999",
            ["at least 0.", "at most inf"],
            true,
        ),
    ] {
        folder.write("model.lp", format!("{model}\nend\n"));
        let result = folder
            .run("solve model.lp --certificate proof --json -")
            .json();
        assert_eq!(
            result["warnings"].to_string().contains("the bound alone"),
            warns,
            "{result}"
        );
        assert_proves(&folder, "model.lp proof", &lines);
    }
}

#[test]
fn what_cannot_have_a_certificate_is_refused_before_the_run() {
    let folder = Folder::new();
    folder.write(
        "graph.stp",
        fs::read(in_repository("examples/network60.stp")).unwrap(),
    );
    folder.write(
        "semi.lp",
        "min\nx\nst\nx >= 1\nbounds\n2 <= x <= 5\nsemi\nx\nend\n",
    );
    folder.write(
        "logic.lp",
        "min
x
st
c: b = 0 -> x >= 1
binary
b
end
",
    );
    folder.write(
        "square.lp",
        "min\nobj: 0.1 x + [ 0.4 x ^ 2 ] / 2\nst\nx >= 1\nbinary\nx\nend\n",
    );
    folder.write(
        "nearly.lp",
        "min\nx\nst\nx >= 1.00000000000000001\ngeneral\nx\nend\n",
    );
    for (file, cause) in [
        ("square.lp", "quadratic"),
        ("nearly.lp", "cannot be read exactly"),
        ("graph.stp", "only a MILP"),
        ("semi.lp", "semi-continuous"),
        ("logic.lp", "indicators"),
    ] {
        folder
            .run(&format!("solve {file} --certificate proof"))
            .assert_fails(2, cause);
        assert!(!folder.path("proof").exists());
    }
}

#[test]
fn a_proof_outlasts_a_limit_a_killed_worker_and_a_killed_coordinator() {
    let folder = with_triples(&[27, 9]);
    let flags = "cover.lp --certificate proof --checkpoint saved --checkpoint-every 0.02";
    let first = folder
        .run(&format!(
            "solve {flags} --node-limit 300 --no-heuristics --json -"
        ))
        .json();
    assert_eq!(first["status"], "node_limit");
    assert_proves(
        &folder,
        "cover.lp proof",
        &[&format!("at least {}.", first["bound"])],
    );

    // A frozen worker keeps its lease, so the search cannot end before the faults.
    let flags = format!("{flags} --worker-timeout 1000");
    let coordinator = folder.coordinator(&flags);
    let frozen = folder.worker("");
    coordinator.reaches("busy_workers", 1.0);
    frozen.signal(Signal::STOP);
    let (earlier, killed) = (folder.read("saved.proof").len(), folder.worker(""));
    wait_for("a fragment", || {
        (folder.read("saved.proof").len() > earlier).then_some(())
    });
    killed.signal(Signal::KILL);
    coordinator.reaches("lost_workers_total", 1.0);
    coordinator.signal(Signal::KILL);
    coordinator.wait();
    frozen.signal(Signal::CONT);

    let (coordinator, _second) = (folder.coordinator(&flags), folder.worker(""));
    let ended = coordinator.wait();
    assert!(
        ended.optimum() == 23 && ended.log.contains("Resuming"),
        "{}",
        ended.log
    );
    assert_proves(&folder, "cover.lp proof", &["at least 23.", "at most 23."]);
    folder.write("saved.proof", "");
    folder
        .run("solve cover.lp --certificate proof --checkpoint saved")
        .assert_fails(1, "fragments that the checkpoint rests on");
}

/// A worker's program that changes the text of its proofs.
struct Forger;

struct Forging<T>(T);

impl Problem for Forger {
    fn name(&self) -> &'static str {
        CertifiedMip.name()
    }

    fn methods(&self) -> &'static [Method] {
        CertifiedMip.methods()
    }

    fn read(&self, source: &Source, options: &Options) -> Result<Box<dyn Instance>, InputError> {
        CertifiedMip.read(source, options)
    }

    fn decode(&self, model: &[u8]) -> Result<Arc<dyn Model>, String> {
        Ok(Arc::new(Forging(CertifiedMip.decode(model)?)))
    }
}

impl Model for Forging<Arc<dyn Model>> {
    fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
        self.0.evaluate(values)
    }

    fn strategies(&self, settings: &Settings) -> Vec<Strategy> {
        self.0.strategies(settings)
    }

    fn engine(self: Arc<Self>, strategy: &Strategy, settings: &Settings) -> Engine {
        let Engine::Search(search) = Arc::clone(&self.0).engine(strategy, settings) else {
            unreachable!()
        };
        Engine::Search(Box::new(Forging(search)))
    }
}

impl Search for Forging<Box<dyn Search>> {
    /// It puts a nine for the first digit of each bound that a leaf states.
    fn explore(&mut self, node: Subproblem, context: &Context) -> Result<Explored, String> {
        let explored = self.0.explore(node, context);
        let mut proof = context.take_proof();
        for at in 0..proof.len() {
            if proof[at..].starts_with(b" OBJ { lin") {
                let start = proof[..at].iter().rposition(|&byte| byte == b' ').unwrap();
                proof[start + 1] = b'9';
            }
        }
        context.attach_proof(proof);
        explored
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_that_overstates_a_bound_is_caught_and_no_result_is_given() {
    let folder = with_triples(&[27]);
    let coordinator = folder.coordinator("cover.lp --certificate proof --no-heuristics");
    let config = Config {
        address: Address::Fixed(folder.address()),
        name: String::new(),
        token: None,
        tls: None,
        memory: None,
        patience: Duration::from_secs(60),
        problems: vec![&Forger],
    };
    let worker = tokio::spawn(billhook_worker::run(
        config,
        Threads::shared(1),
        tokio::sync::watch::channel(false).1,
    ));
    coordinator
        .wait()
        .assert_fails(1, "weaker than the stated constraint");
    assert!(!folder.path("proof").exists());
    worker.abort();
}
