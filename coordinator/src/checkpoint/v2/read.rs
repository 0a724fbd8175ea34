//! From records to a snapshot.

use std::{
    io::{self, BufRead, Read},
    sync::Arc,
};

use billhook_shared::{
    Combine, Gap, Goal, Method, Pseudocost, Settings, Solution, Strategy, Subproblem,
    message::{EncodedModel, Epoch, Job, LaterEpoch, PartSpec},
};
use prost::Message;

use super::records::{self, Kind, Record};
use crate::{
    Limits,
    checkpoint::{damaged, stored_cut},
    queue::{Entry, Ranked},
    snapshot::{Frame, Known, SavedNode, SavedPart, SavedTree, Snapshot},
    store::{Spilled, Store},
};

/// The next record of `payload`, or `None` at its end.
fn next_record(payload: &mut impl BufRead, buffer: &mut Vec<u8>) -> io::Result<Option<Record>> {
    if payload.fill_buf()?.is_empty() {
        return Ok(None);
    }
    // The length is a varint, whose last byte has no high bit.
    buffer.clear();
    while buffer.len() < 10 && buffer.last().is_none_or(|byte| byte & 0x80 != 0) {
        let mut byte = [0];
        payload.read_exact(&mut byte)?;
        buffer.extend(byte);
    }
    let length = prost::decode_length_delimiter(&buffer[..])?;
    buffer.clear();
    if payload.take(length as u64).read_to_end(buffer)? < length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(Some(Record::decode(&buffer[..])?))
}

/// The settings in the header of `payload`.
pub fn read_settings(mut payload: impl BufRead) -> Option<Settings> {
    let mut buffer = Vec::new();
    loop {
        if let Some(Kind::Header(header)) = next_record(&mut payload, &mut buffer).ok()??.kind {
            return settings(header.settings).ok();
        }
    }
}

/// The snapshot whose records are `payload`.
pub fn read(mut payload: impl BufRead, limits: &Limits) -> Result<Snapshot, String> {
    let (mut parts, mut buffer) = (Parts::default(), Vec::new());
    while let Some(record) = next_record(&mut payload, &mut buffer).map_err(damaged)? {
        parts.take_in(record).map_err(damaged)?;
        if let Some(store) = &limits.store
            && parts.node_bytes > limits.node_bytes()
        {
            parts.spill(&**store)?;
        }
    }
    let header = parts.header.take().ok_or("it has no header");
    snapshot(header.map_err(damaged)?, parts).map_err(damaged)
}

/// What has been read so far.
#[derive(Default)]
struct Parts {
    header: Option<records::Header>,
    specs: Vec<PartSpec>,
    saved: Vec<SavedPart>,
    /// The bytes of the nodes that are in memory.
    node_bytes: usize,
}

impl Parts {
    fn take_in(&mut self, record: Record) -> Result<(), String> {
        match record.kind {
            Some(Kind::Header(_)) if self.header.is_some() => {
                return Err("it has two headers".to_owned());
            }
            Some(Kind::Header(first)) => self.header = Some(*first),
            Some(Kind::Part(part)) => self.begin_part(part),
            Some(Kind::Tree(tree)) => self.begin_tree(tree)?,
            Some(Kind::Node(records::Node {
                best_bound,
                bound,
                estimate,
                depth,
                decisions,
                warm_start,
            })) => {
                let node = Subproblem {
                    bound,
                    estimate,
                    depth,
                    decisions,
                    warm_start,
                };
                let saved = SavedNode {
                    bound: best_bound,
                    node: Arc::new(node),
                };
                self.node_bytes +=
                    Entry::from(saved.clone()).cold_bytes() + saved.node.warm_start.len();
                self.latest_tree()?.nodes.push(saved);
            }
            Some(Kind::Cut(records::Cut {
                family,
                columns,
                coefficients,
                rhs,
            })) => {
                let family =
                    u8::try_from(family).map_err(|_| format!("a cut is of the family {family}"))?;
                self.latest_tree()?.cuts.push(Arc::new(stored_cut(
                    family,
                    columns,
                    coefficients,
                    rhs,
                )?));
            }
            Some(Kind::Pseudocost(records::Pseudocost {
                column,
                gain_down,
                gain_up,
                count_down,
                count_up,
            })) => {
                let pseudocost = Pseudocost {
                    column,
                    gains: [gain_down, gain_up],
                    counts: [count_down, count_up],
                };
                self.latest_tree()?.pseudocosts.push(pseudocost);
            }
            None => {}
        }
        Ok(())
    }

    /// Moves every node that is in memory to `store`.
    fn spill(&mut self, store: &dyn Store) -> Result<(), String> {
        for tree in self.saved.iter_mut().flat_map(|part| &mut part.trees) {
            if tree.nodes.iter().any(SavedNode::has_nan) {
                return Err(damaged("one of its bounds is not a number"));
            }
            let arrivals = tree.spilled.last_arrival() + 1..;
            let mut nodes = (std::mem::take(&mut tree.nodes).into_iter().zip(arrivals))
                .map(|(saved, arrival)| Ranked::new(saved.into(), arrival))
                .collect();
            let written = tree.spilled.write(&mut nodes, store);
            written.map_err(|error| format!("its open nodes cannot be written to {error}"))?;
        }
        self.node_bytes = 0;
        Ok(())
    }

    fn begin_part(&mut self, part: records::Part) {
        let records::Part {
            model,
            goal,
            ceiling,
            cutoff,
            incumbent,
            later,
        } = part;
        let goal = Goal {
            gap: gap(goal.gap),
            offset: goal.offset,
            step: goal.step,
        };
        let incumbent = incumbent.map(|best| {
            Arc::new(Solution {
                objective: best.objective,
                values: best.values,
            })
        });
        self.specs.push(PartSpec {
            model: EncodedModel::new(model),
            goal,
            strategies: Vec::new(),
            later: later.map(|later| LaterEpoch {
                number: Epoch(later.number),
                model: EncodedModel::new(later.model),
            }),
        });
        self.saved.push(SavedPart {
            ceiling,
            cutoff,
            incumbent,
            trees: Vec::new(),
        });
    }

    fn begin_tree(&mut self, tree: records::Tree) -> Result<(), String> {
        let (spec, part) = self
            .specs
            .last_mut()
            .zip(self.saved.last_mut())
            .ok_or("a tree belongs to no part")?;
        spec.strategies.push(strategy(&tree.strategy)?);
        part.trees.push(SavedTree {
            nodes: Vec::new(),
            spilled: Spilled::default(),
            cutoff: tree.cutoff,
            proved: tree.proved,
            abandoned: tree.abandoned,
            work: tree.work,
            cuts: Vec::new(),
            pseudocosts: Vec::new(),
        });
        Ok(())
    }

    fn latest_tree(&mut self) -> Result<&mut SavedTree, &'static str> {
        self.saved
            .last_mut()
            .and_then(|part| part.trees.last_mut())
            .ok_or("a record belongs to no tree")
    }
}

fn snapshot(header: records::Header, parts: Parts) -> Result<Snapshot, String> {
    let identity = header
        .identity
        .try_into()
        .map_err(|_| "the instance's hash is not of 16 bytes")?;
    let frame = Frame {
        identity: u128::from_le_bytes(identity),
        first_format: header.first_format,
        gap: gap(header.gap),
        combine: match header.combine.as_str() {
            "sum" => Combine::Sum,
            "max" => Combine::Max,
            other => return Err(format!("its parts combine by `{other}`")),
        },
        offset: header.offset,
        recipe: header.recipe,
        method: method(&header.method)?,
    };
    Ok(Snapshot {
        frame: Arc::new(frame),
        job: Arc::new(Job {
            problem: header.problem,
            settings: settings(header.settings)?,
            parts: parts.specs,
        }),
        parts: parts.saved,
        known: header.known.map(|known| Known {
            objective: known.objective,
            answer: known.answer.into(),
        }),
        nodes: header.nodes,
        unbounded: header.unbounded,
        fragments: header.fragments,
        spool: None,
    })
}

fn gap(records::Gap { relative, absolute }: records::Gap) -> Gap {
    Gap { relative, absolute }
}

fn method(name: &str) -> Result<Method, String> {
    name.parse()
        .map_err(|known| format!("it names the method `{name}`, and {known}"))
}

fn settings(stored: records::Settings) -> Result<Settings, String> {
    let mut settings = Settings::default();
    settings.method = method(&stored.method)?;
    settings.seed = stored.seed;
    settings.heuristics = stored.heuristics;
    settings.reductions = stored.reductions;
    settings.relaxation_only = stored.relaxation_only;
    settings.options = stored
        .options
        .iter()
        .fold(settings.options, |all, (name, value)| all.with(name, value));
    settings.witness = stored.debug_solution.map(|solution| solution.values);
    Ok(settings)
}

fn strategy(stored: &records::Strategy) -> Result<Strategy, String> {
    let mut strategy = Strategy::new(method(&stored.method)?);
    strategy.variant = stored.variant;
    strategy.share = stored.share;
    strategy.min_workers = stored.min_workers;
    strategy.is_divisible = stored.is_divisible;
    Ok(strategy)
}
