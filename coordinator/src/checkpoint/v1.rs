//! Format 1, which the first release wrote. It is only read.
//!
//! The payload is one [`Snapshot`] in postcard, which is positional: a field is known by its place
//! and a variant by its index. So **the types here never change**, and none of them contains a live
//! type. Only the migration at the end of the file follows the live types.

use std::{collections::BTreeMap, sync::Arc};

use billhook_shared::{self as live, codec, message};
use serde::Deserialize;

use super::stored_cut;
use crate::snapshot;

#[derive(Deserialize)]
struct Snapshot {
    frame: Frame,
    job: Job,
    parts: Vec<SavedPart>,
    known: Option<Known>,
    nodes: u64,
    unbounded: bool,
}

#[derive(Deserialize)]
struct Frame {
    identity: u128,
    gap: Gap,
    combine: Combine,
    offset: f64,
    recipe: Vec<u8>,
    method: Method,
}

#[derive(Deserialize)]
struct Gap {
    relative: f64,
    absolute: f64,
}

#[derive(Deserialize)]
enum Combine {
    Sum,
    Max,
}

#[derive(Deserialize)]
enum Method {
    Auto,
    Volume,
    Simplex,
    Hybrid,
    Bundle,
    Search,
    Highs,
    Pdhg,
    Sdp,
}

#[derive(Deserialize)]
struct Job {
    problem: String,
    settings: Settings,
    parts: Vec<PartSpec>,
}

#[derive(Deserialize)]
struct Settings {
    method: Method,
    seed: u64,
    heuristics: bool,
    reductions: bool,
    relaxation_only: bool,
    options: BTreeMap<String, String>,
    witness: Option<Vec<f64>>,
}

#[derive(Deserialize)]
struct PartSpec {
    model: Vec<u8>,
    goal: Goal,
    strategies: Vec<Strategy>,
}

#[derive(Deserialize)]
struct Goal {
    gap: Gap,
    offset: f64,
    step: f64,
}

#[derive(Deserialize)]
struct Strategy {
    method: Method,
    variant: u32,
    share: u32,
    min_workers: u32,
    is_divisible: bool,
}

#[derive(Deserialize)]
struct SavedPart {
    ceiling: f64,
    cutoff: f64,
    incumbent: Option<Solution>,
    trees: Vec<SavedTree>,
}

#[derive(Deserialize)]
struct Solution {
    objective: f64,
    values: Vec<f64>,
}

#[derive(Deserialize)]
struct SavedTree {
    nodes: Vec<(f64, Subproblem)>,
    abandoned: Option<f64>,
    work: u64,
    cuts: Vec<Cut>,
    pseudocosts: Vec<Pseudocost>,
}

#[derive(Deserialize)]
struct Subproblem {
    bound: f64,
    estimate: f64,
    depth: u32,
    decisions: Vec<u8>,
    warm_start: Vec<u8>,
}

#[derive(Deserialize)]
struct Cut {
    _id: u64,
    family: u8,
    columns: Vec<u32>,
    coefficients: Vec<f64>,
    rhs: f64,
}

#[derive(Deserialize)]
struct Pseudocost {
    column: u32,
    gains: [f64; 2],
    counts: [u32; 2],
}

#[derive(Deserialize)]
struct Known {
    objective: f64,
    answer: String,
}

/// The live snapshot that `payload` stands for.
pub(super) fn read(payload: &[u8]) -> Result<snapshot::Snapshot, String> {
    let Snapshot {
        frame,
        job,
        parts,
        known,
        nodes,
        unbounded,
    } = codec::decode(payload)?;
    Ok(snapshot::Snapshot {
        frame: Arc::new(frame.migrate()),
        job: Arc::new(job.migrate()),
        parts: parts
            .into_iter()
            .map(SavedPart::migrate)
            .collect::<Result<_, _>>()?,
        known: known.map(|Known { objective, answer }| snapshot::Known {
            objective,
            answer: answer.into(),
        }),
        nodes,
        unbounded,
        fragments: 0,
        spool: None,
    })
}

impl Frame {
    fn migrate(self) -> snapshot::Frame {
        snapshot::Frame {
            identity: self.identity,
            first_format: 1,
            gap: self.gap.migrate(),
            combine: match self.combine {
                Combine::Sum => live::Combine::Sum,
                Combine::Max => live::Combine::Max,
            },
            offset: self.offset,
            recipe: self.recipe,
            method: self.method.migrate(),
        }
    }
}

impl Gap {
    fn migrate(self) -> live::Gap {
        live::Gap {
            relative: self.relative,
            absolute: self.absolute,
        }
    }
}

impl Method {
    fn migrate(self) -> live::Method {
        match self {
            Self::Auto => live::Method::Auto,
            Self::Volume => live::Method::Volume,
            Self::Simplex => live::Method::Simplex,
            Self::Hybrid => live::Method::Hybrid,
            Self::Bundle => live::Method::Bundle,
            Self::Search => live::Method::Search,
            Self::Highs => live::Method::Highs,
            Self::Pdhg => live::Method::Pdhg,
            Self::Sdp => live::Method::Sdp,
        }
    }
}

impl Job {
    fn migrate(self) -> message::Job {
        let parts = self.parts.into_iter().map(PartSpec::migrate).collect();
        message::Job {
            problem: self.problem,
            settings: self.settings.migrate(),
            parts,
        }
    }
}

impl Settings {
    fn migrate(self) -> live::Settings {
        let mut settings = live::Settings::default();
        settings.method = self.method.migrate();
        settings.seed = self.seed;
        settings.heuristics = self.heuristics;
        settings.reductions = self.reductions;
        settings.relaxation_only = self.relaxation_only;
        settings.options = self
            .options
            .iter()
            .fold(settings.options, |all, (name, value)| all.with(name, value));
        settings.witness = self.witness;
        settings
    }
}

impl PartSpec {
    fn migrate(self) -> message::PartSpec {
        let Goal { gap, offset, step } = self.goal;
        message::PartSpec {
            model: message::EncodedModel::new(self.model),
            goal: live::Goal {
                gap: gap.migrate(),
                offset,
                step,
            },
            strategies: self.strategies.into_iter().map(Strategy::migrate).collect(),
            later: None,
        }
    }
}

impl Strategy {
    fn migrate(self) -> live::Strategy {
        let mut strategy = live::Strategy::new(self.method.migrate());
        strategy.variant = self.variant;
        strategy.share = self.share;
        strategy.min_workers = self.min_workers;
        strategy.is_divisible = self.is_divisible;
        strategy
    }
}

impl SavedPart {
    fn migrate(self) -> Result<snapshot::SavedPart, String> {
        let Self {
            ceiling,
            cutoff,
            incumbent,
            trees,
        } = self;
        Ok(snapshot::SavedPart {
            ceiling,
            cutoff,
            incumbent: incumbent.map(|Solution { objective, values }| {
                Arc::new(live::Solution { objective, values })
            }),
            trees: trees
                .into_iter()
                .map(|tree| tree.migrate(cutoff))
                .collect::<Result<_, _>>()?,
        })
    }
}

impl SavedTree {
    /// In this format every tree has pruned on its part's `cutoff`, and no earlier bound is
    /// remembered.
    fn migrate(self, cutoff: f64) -> Result<snapshot::SavedTree, String> {
        let node = |(bound, node): (f64, Subproblem)| snapshot::SavedNode {
            bound,
            node: Arc::new(node.migrate()),
        };
        let cut =
            |cut: Cut| stored_cut(cut.family, cut.columns, cut.coefficients, cut.rhs).map(Arc::new);
        let pseudocost = |Pseudocost {
                              column,
                              gains,
                              counts,
                          }| live::Pseudocost {
            column,
            gains,
            counts,
        };
        Ok(snapshot::SavedTree {
            nodes: self.nodes.into_iter().map(node).collect(),
            spilled: Default::default(),
            cutoff,
            proved: f64::NEG_INFINITY,
            abandoned: self.abandoned,
            work: self.work,
            cuts: self.cuts.into_iter().map(cut).collect::<Result<_, _>>()?,
            pseudocosts: self.pseudocosts.into_iter().map(pseudocost).collect(),
        })
    }
}

impl Subproblem {
    fn migrate(self) -> live::Subproblem {
        let Self {
            bound,
            estimate,
            depth,
            decisions,
            warm_start,
        } = self;
        live::Subproblem {
            bound,
            estimate,
            depth,
            decisions,
            warm_start,
        }
    }
}
