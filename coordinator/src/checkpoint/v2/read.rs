//! From records to a snapshot.

use std::sync::Arc;

use billhook_shared::{
    Combine, Gap, Goal, Method, Pseudocost, Settings, Solution, Strategy, Subproblem,
    message::{EncodedModel, Epoch, Job, LaterEpoch, PartSpec},
};
use prost::Message;

use super::records::{self, Kind, Record};
use crate::{
    checkpoint::stored_cut,
    snapshot::{Frame, Known, SavedNode, SavedPart, SavedTree, Snapshot},
};

/// The snapshot whose records are `payload`.
pub fn read(mut payload: &[u8]) -> Result<Snapshot, String> {
    let mut header = None;
    let mut parts = Parts::default();
    while !payload.is_empty() {
        match Record::decode_length_delimited(&mut payload)
            .map_err(|error| error.to_string())?
            .kind
        {
            Some(Kind::Header(_)) if header.is_some() => {
                return Err("it has two headers".to_owned());
            }
            Some(Kind::Header(first)) => header = Some(*first),
            Some(Kind::Part(part)) => parts.begin_part(part),
            Some(Kind::Tree(tree)) => parts.begin_tree(tree)?,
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
                parts.latest_tree()?.nodes.push(SavedNode {
                    bound: best_bound,
                    node: Arc::new(node),
                });
            }
            Some(Kind::Cut(records::Cut {
                family,
                columns,
                coefficients,
                rhs,
            })) => {
                let family =
                    u8::try_from(family).map_err(|_| format!("a cut is of the family {family}"))?;
                parts.latest_tree()?.cuts.push(Arc::new(stored_cut(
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
                parts.latest_tree()?.pseudocosts.push(pseudocost);
            }
            None => {}
        }
    }
    snapshot(header.ok_or("it has no header")?, parts)
}

/// The parts that have been read so far.
#[derive(Default)]
struct Parts {
    specs: Vec<PartSpec>,
    saved: Vec<SavedPart>,
}

impl Parts {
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
