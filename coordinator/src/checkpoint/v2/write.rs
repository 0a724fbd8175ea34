//! From a snapshot to its records.

use std::io;

use billhook_shared::{
    Combine, Cut, Gap, Pseudocost, Settings, Strategy, Subproblem, message::PartSpec,
};
use prost::Message;

use super::records::{self, Kind, Record};
use crate::snapshot::{SavedPart, SavedTree, Snapshot};

/// Passes the payload of `snapshot` to `sink`, one record at a time.
pub fn write(snapshot: &Snapshot, mut sink: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
    let mut buffer = Vec::new();
    let mut put = |kind: Kind| {
        buffer.clear();
        Record { kind: Some(kind) }.encode_length_delimited(&mut buffer)?;
        sink(&buffer)
    };
    put(Kind::Header(Box::new(header(snapshot))))?;
    for (saved, spec) in snapshot.parts.iter().zip(&snapshot.job.parts) {
        put(Kind::Part(part(saved, spec)))?;
        for (saved, strategy) in saved.trees.iter().zip(&spec.strategies) {
            put(Kind::Tree(tree(saved, strategy)))?;
            saved
                .nodes
                .iter()
                .try_for_each(|open| put(Kind::Node(node(open.bound, &open.node))))?;
            saved
                .spilled
                .try_for_each(|open| put(Kind::Node(node(open.bound, &open.node))))?;
            saved
                .cuts
                .iter()
                .try_for_each(|pooled| put(Kind::Cut(cut(pooled))))?;
            saved
                .pseudocosts
                .iter()
                .try_for_each(|observed| put(Kind::Pseudocost(pseudocost(observed))))?;
        }
    }
    Ok(())
}

fn header(snapshot: &Snapshot) -> records::Header {
    let frame = &snapshot.frame;
    let combine = match frame.combine {
        Combine::Sum => "sum",
        Combine::Max => "max",
    };
    let known = snapshot.known.as_ref();
    records::Header {
        problem: snapshot.job.problem.clone(),
        identity: frame.identity.to_le_bytes().to_vec(),
        first_format: frame.first_format,
        settings: settings(&snapshot.job.settings),
        gap: gap(frame.gap),
        combine: combine.to_owned(),
        offset: frame.offset,
        recipe: frame.recipe.clone(),
        method: frame.method.name().to_owned(),
        known: known.map(|known| records::Known {
            objective: known.objective,
            answer: known.answer.to_string(),
        }),
        nodes: snapshot.nodes,
        unbounded: snapshot.unbounded,
        fragments: snapshot.fragments,
    }
}

fn settings(settings: &Settings) -> records::Settings {
    let option = |name: &str| Some((name.to_owned(), settings.options.text(name)?.to_owned()));
    records::Settings {
        method: settings.method.name().to_owned(),
        seed: settings.seed,
        heuristics: settings.heuristics,
        reductions: settings.reductions,
        relaxation_only: settings.relaxation_only,
        options: settings.options.names().filter_map(option).collect(),
        debug_solution: settings
            .witness
            .clone()
            .map(|values| records::Values { values }),
    }
}

fn gap(Gap { relative, absolute }: Gap) -> records::Gap {
    records::Gap { relative, absolute }
}

fn part(saved: &SavedPart, spec: &PartSpec) -> records::Part {
    let incumbent = saved.incumbent.as_ref();
    records::Part {
        model: spec.model.bytes().to_vec(),
        goal: records::Goal {
            gap: gap(spec.goal.gap),
            offset: spec.goal.offset,
            step: spec.goal.step,
        },
        ceiling: saved.ceiling,
        cutoff: saved.cutoff,
        incumbent: incumbent.map(|best| records::Solution {
            objective: best.objective,
            values: best.values.clone(),
        }),
        later: spec.later.as_ref().map(|later| records::LaterEpoch {
            number: later.number.0,
            model: later.model.bytes().to_vec(),
        }),
    }
}

fn tree(saved: &SavedTree, strategy: &Strategy) -> records::Tree {
    records::Tree {
        strategy: records::Strategy {
            method: strategy.method.name().to_owned(),
            variant: strategy.variant,
            share: strategy.share,
            min_workers: strategy.min_workers,
            is_divisible: strategy.is_divisible,
        },
        cutoff: saved.cutoff,
        proved: saved.proved,
        abandoned: saved.abandoned,
        work: saved.work,
    }
}

fn node(best_bound: f64, node: &Subproblem) -> records::Node {
    let Subproblem {
        bound,
        estimate,
        depth,
        decisions,
        warm_start,
    } = node.clone();
    records::Node {
        best_bound,
        bound,
        estimate,
        depth,
        decisions,
        warm_start,
    }
}

fn cut(cut: &Cut) -> records::Cut {
    records::Cut {
        family: cut.family().into(),
        columns: cut.columns().to_vec(),
        coefficients: cut.coefficients().to_vec(),
        rhs: cut.rhs(),
    }
}

fn pseudocost(pseudocost: &Pseudocost) -> records::Pseudocost {
    let [gain_down, gain_up] = pseudocost.gains;
    let [count_down, count_up] = pseudocost.counts;
    records::Pseudocost {
        column: pseudocost.column,
        gain_down,
        gain_up,
        count_down,
        count_up,
    }
}
