//! The engine's messages to protobuf and back. Decoding trusts nothing: a missing field or a number
//! that is none makes the message malformed.

use std::sync::Arc;

use billhook_shared::{
    Activity, Cut, Explored, Profile, Solution, Subproblem, codec,
    message::{
        EncodedModel, Epoch, Knowledge, LaterEpoch, Lease, OriginalSolution, OriginalValues,
        Progress, Pseudocost, Report, Restart, ToCoordinator, ToWorker, TreeId,
    },
};
use prost::Message;

use crate::{
    logical,
    wire::{self, Empty, report::Outcome, to_coordinator, to_worker},
};

/// Why some bytes are no message.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a malformed message: {0}")]
pub struct Malformed(String);

impl Malformed {
    pub(crate) fn new(cause: impl ToString) -> Self {
        Self(cause.to_string())
    }
}

/// A message with a protobuf form.
pub trait Wire: Sized {
    /// Its encoding.
    fn to_bytes(&self) -> Vec<u8>;

    /// The message that `bytes` encode.
    fn from_bytes(bytes: &[u8]) -> Result<Self, Malformed>;
}

impl Wire for ToWorker {
    fn to_bytes(&self) -> Vec<u8> {
        use to_worker::Kind;
        let kind = match self {
            Self::Welcome(job) => Kind::Welcome(wire::Job {
                encoded: codec::encode(job),
            }),
            Self::Lease(lease) => Kind::Lease(write_lease(lease)),
            Self::Incumbent {
                part,
                solution: OriginalSolution(solution),
            } => Kind::Incumbent(wire::Solution {
                part: *part,
                values: solution.values.clone(),
                objective: solution.objective,
                progress: None,
            }),
            Self::Knowledge {
                tree,
                cutoff,
                knowledge,
            } => Kind::Knowledge(write_claim(*tree, *cutoff, knowledge)),
            &Self::Recall { lease, at_once } => Kind::Recall(wire::Recall { lease, at_once }),
            Self::NewEpoch {
                part,
                epoch,
                strategies,
            } => Kind::NewEpoch(wire::NewEpoch {
                part: *part,
                epoch: epoch.number.0,
                model: epoch.model.bytes().to_vec(),
                strategies: codec::encode(strategies),
            }),
            Self::Closed(part) => Kind::ClosedPart(*part),
            Self::Heartbeat => Kind::Heartbeat(Empty {}),
            Self::Finish => Kind::Finish(Empty {}),
            Self::Logical(instruction) => Kind::Logical(logical::write_instruction(instruction)),
        };
        wire::ToWorker { kind: Some(kind) }.encode_to_vec()
    }

    fn from_bytes(bytes: &[u8]) -> Result<Self, Malformed> {
        use to_worker::Kind;
        Ok(
            match present(
                wire::ToWorker::decode(bytes).map_err(Malformed::new)?.kind,
                "kind",
            )? {
                Kind::Welcome(job) => {
                    Self::Welcome(codec::decode(&job.encoded).map_err(Malformed)?)
                }
                Kind::Lease(lease) => Self::Lease(read_lease(lease)?),
                Kind::Incumbent(wire::Solution {
                    part,
                    values,
                    objective,
                    ..
                }) => Self::Incumbent {
                    part,
                    solution: OriginalSolution(Arc::new(Solution {
                        objective: finite(objective)?,
                        values,
                    })),
                },
                Kind::Knowledge(knowledge) => {
                    let (tree, cutoff, knowledge) = read_claim(knowledge)?;
                    Self::Knowledge {
                        tree,
                        cutoff,
                        knowledge,
                    }
                }
                Kind::Recall(wire::Recall { lease, at_once }) => Self::Recall { lease, at_once },
                Kind::NewEpoch(sent) => Self::NewEpoch {
                    part: sent.part,
                    epoch: LaterEpoch {
                        number: Epoch(sent.epoch),
                        model: EncodedModel::new(sent.model),
                    },
                    strategies: codec::decode(&sent.strategies).map_err(Malformed)?,
                },
                Kind::ClosedPart(part) => Self::Closed(part),
                Kind::Heartbeat(_) => Self::Heartbeat,
                Kind::Finish(_) => Self::Finish,
                Kind::Logical(sent) => Self::Logical(logical::read_instruction(sent)?),
            },
        )
    }
}

impl Wire for ToCoordinator {
    fn to_bytes(&self) -> Vec<u8> {
        use to_coordinator::Kind;
        let kind = match self {
            Self::Ready => Kind::Ready(Empty {}),
            Self::Heartbeat { progress, memory } => Kind::Heartbeat(wire::Heartbeat {
                progress: progress.map(write_progress),
                memory: *memory,
            }),
            Self::Solution {
                part,
                values,
                progress,
            } => Kind::Solution(wire::Solution {
                part: *part,
                values: values.0.clone(),
                objective: 0.0,
                progress: progress.map(write_progress),
            }),
            Self::Knowledge {
                tree,
                cutoff,
                knowledge,
            } => Kind::Knowledge(write_claim(*tree, *cutoff, knowledge)),
            Self::Report(report) => Kind::Report(write_report(report)),
            Self::WarmStart {
                progress,
                warm_start,
            } => Kind::WarmStart(wire::WarmStart {
                progress: Some(write_progress(*progress)),
                warm_start: warm_start.clone(),
            }),
            Self::Leaving => Kind::Leaving(Empty {}),
            Self::Logical(update) => Kind::Logical(logical::write_update(update)),
        };
        wire::ToCoordinator { kind: Some(kind) }.encode_to_vec()
    }

    fn from_bytes(bytes: &[u8]) -> Result<Self, Malformed> {
        use to_coordinator::Kind;
        Ok(
            match present(
                wire::ToCoordinator::decode(bytes)
                    .map_err(Malformed::new)?
                    .kind,
                "kind",
            )? {
                Kind::Ready(_) => Self::Ready,
                Kind::Heartbeat(wire::Heartbeat { progress, memory }) => Self::Heartbeat {
                    progress: progress.map(read_progress).transpose()?,
                    memory,
                },
                Kind::Solution(wire::Solution {
                    part,
                    values,
                    progress,
                    ..
                }) => Self::Solution {
                    part,
                    values: OriginalValues(values),
                    progress: progress.map(read_progress).transpose()?,
                },
                Kind::Knowledge(knowledge) => {
                    let (tree, cutoff, knowledge) = read_claim(knowledge)?;
                    Self::Knowledge {
                        tree,
                        cutoff,
                        knowledge,
                    }
                }
                Kind::Report(report) => Self::Report(read_report(report)?),
                Kind::WarmStart(wire::WarmStart {
                    progress,
                    warm_start,
                }) => Self::WarmStart {
                    progress: read_progress(present(progress, "progress")?)?,
                    warm_start,
                },
                Kind::Leaving(_) => Self::Leaving,
                Kind::Logical(sent) => Self::Logical(logical::read_update(sent)?),
            },
        )
    }
}

fn present<T>(field: Option<T>, name: &str) -> Result<T, Malformed> {
    field.ok_or_else(|| Malformed(format!("its {name} is missing")))
}

fn number(value: f64) -> Result<f64, Malformed> {
    if value.is_nan() {
        Err(Malformed::new("a value is not a number"))
    } else {
        Ok(value)
    }
}

fn finite(value: f64) -> Result<f64, Malformed> {
    if value.is_finite() {
        Ok(value)
    } else {
        Err(Malformed::new("a value is not finite"))
    }
}

fn write_tree(tree: TreeId) -> Option<wire::Tree> {
    Some(wire::Tree {
        part: tree.part,
        epoch: tree.epoch.0,
        strategy: tree.strategy,
    })
}

fn read_tree(tree: Option<wire::Tree>) -> Result<TreeId, Malformed> {
    let tree = present(tree, "tree")?;
    Ok(TreeId {
        part: tree.part,
        epoch: Epoch(tree.epoch),
        strategy: tree.strategy,
    })
}

fn write_node(node: &Subproblem) -> wire::Node {
    let Subproblem {
        bound,
        estimate,
        depth,
        decisions,
        warm_start,
    } = node.clone();
    wire::Node {
        bound,
        estimate,
        depth,
        decisions,
        warm_start,
    }
}

fn read_node(
    wire::Node {
        bound,
        estimate,
        depth,
        decisions,
        warm_start,
    }: wire::Node,
) -> Result<Subproblem, Malformed> {
    Ok(Subproblem {
        bound: number(bound)?,
        estimate,
        depth,
        decisions,
        warm_start,
    })
}

fn write_lease(lease: &Lease) -> wire::Lease {
    let &Lease {
        id,
        tree,
        ref node,
        cutoff,
        work,
        nodes,
        memory,
        workers,
        rank,
    } = lease;
    wire::Lease {
        id,
        tree: write_tree(tree),
        node: Some(write_node(node)),
        cutoff,
        work,
        nodes,
        memory,
        workers,
        rank,
    }
}

fn read_lease(
    wire::Lease {
        id,
        tree,
        node,
        cutoff,
        work,
        nodes,
        memory,
        workers,
        rank,
    }: wire::Lease,
) -> Result<Lease, Malformed> {
    let node = Arc::new(read_node(present(node, "node")?)?);
    Ok(Lease {
        id,
        tree: read_tree(tree)?,
        node,
        cutoff: number(cutoff)?,
        work,
        nodes,
        memory,
        workers,
        rank,
    })
}

fn write_progress(
    Progress {
        lease,
        bound,
        cutoff,
        nodes,
    }: Progress,
) -> wire::Progress {
    wire::Progress {
        lease,
        bound,
        cutoff,
        nodes,
    }
}

fn read_progress(progress: wire::Progress) -> Result<Progress, Malformed> {
    Ok(Progress {
        lease: progress.lease,
        bound: number(progress.bound)?,
        cutoff: number(progress.cutoff)?,
        nodes: progress.nodes,
    })
}

fn write_cut(cut: &Cut) -> wire::Cut {
    let unit = cut.coefficients().iter().all(|value| value.abs() == 1.0);
    let terms = cut.columns().iter().zip(cut.coefficients());
    wire::Cut {
        family: cut.family().into(),
        rhs: cut.rhs(),
        columns: terms
            .map(|(&column, &value)| 2 * u64::from(column) + u64::from(unit && value < 0.0))
            .collect(),
        coefficients: if unit {
            Vec::new()
        } else {
            cut.coefficients().to_vec()
        },
    }
}

fn read_cut(cut: wire::Cut) -> Result<Arc<Cut>, Malformed> {
    if !cut.coefficients.is_empty() && cut.coefficients.len() != cut.columns.len() {
        return Err(Malformed::new(
            "a cut has not one coefficient for each column",
        ));
    }
    let term = |(at, &code): (usize, &u64)| {
        let value = cut
            .coefficients
            .get(at)
            .copied()
            .unwrap_or(if code % 2 == 1 { -1.0 } else { 1.0 });
        Ok((
            u32::try_from(code / 2).map_err(Malformed::new)?,
            finite(value)?,
        ))
    };
    let terms = cut
        .columns
        .iter()
        .enumerate()
        .map(term)
        .collect::<Result<Vec<_>, Malformed>>()?;
    Ok(Arc::new(Cut::at_least(
        u8::try_from(cut.family).map_err(Malformed::new)?,
        terms,
        finite(cut.rhs)?,
    )))
}

fn write_claim(tree: TreeId, cutoff: f64, knowledge: &Knowledge) -> wire::Knowledge {
    wire::Knowledge {
        tree: write_tree(tree),
        cutoff,
        ..write_knowledge(knowledge)
    }
}

fn read_claim(sent: wire::Knowledge) -> Result<(TreeId, f64, Knowledge), Malformed> {
    Ok((
        read_tree(sent.tree)?,
        number(sent.cutoff)?,
        read_knowledge(sent)?,
    ))
}

fn write_knowledge(knowledge: &Knowledge) -> wire::Knowledge {
    let pseudocost = |&Pseudocost {
                          column,
                          gains: [gain_down, gain_up],
                          counts: [count_down, count_up],
                      }| {
        wire::Pseudocost {
            column,
            gain_down,
            gain_up,
            count_down,
            count_up,
        }
    };
    wire::Knowledge {
        tree: None,
        cutoff: 0.0,
        cuts: knowledge.cuts.iter().map(|cut| write_cut(cut)).collect(),
        pseudocosts: knowledge.pseudocosts.iter().map(pseudocost).collect(),
        notes: knowledge.notes.clone(),
    }
}

fn read_knowledge(sent: wire::Knowledge) -> Result<Knowledge, Malformed> {
    let pseudocost = |sent: wire::Pseudocost| {
        let gains = [finite(sent.gain_down)?, finite(sent.gain_up)?];
        Ok(Pseudocost {
            column: sent.column,
            gains,
            counts: [sent.count_down, sent.count_up],
        })
    };
    let knowledge = Knowledge {
        cuts: sent
            .cuts
            .into_iter()
            .map(read_cut)
            .collect::<Result<_, _>>()?,
        pseudocosts: sent
            .pseudocosts
            .into_iter()
            .map(pseudocost)
            .collect::<Result<_, Malformed>>()?,
        notes: sent.notes,
    };
    Ok(knowledge)
}

fn write_restart(restart: &Restart) -> wire::Restart {
    wire::Restart {
        model: restart.model.bytes().to_vec(),
        knowledge: Some(write_knowledge(&restart.knowledge)),
    }
}

fn read_restart(sent: wire::Restart) -> Result<Restart, Malformed> {
    Ok(Restart {
        model: EncodedModel::new(sent.model),
        knowledge: read_knowledge(present(sent.knowledge, "knowledge")?)?,
    })
}

fn write_report(report: &Report) -> wire::Report {
    let outcome = match &report.explored {
        Ok(Explored::Open(nodes)) => Outcome::Open(wire::Nodes {
            nodes: nodes.iter().map(write_node).collect(),
        }),
        Ok(Explored::GaveUp) => Outcome::GaveUp(Empty {}),
        Ok(Explored::Unbounded) => Outcome::Unbounded(Empty {}),
        Err(cause) => Outcome::Failure(cause.clone()),
    };
    let activity = |(name, Activity { seconds, count }): (&str, _)| wire::Activity {
        name: name.to_owned(),
        seconds,
        count,
    };
    wire::Report {
        progress: Some(write_progress(report.progress)),
        outcome: Some(outcome),
        restart: report.restart.as_ref().map(write_restart),
        proof: report.proof.clone(),
        work: report.work,
        seconds: report.seconds,
        profile: report.profile.iter().map(activity).collect(),
    }
}

fn read_report(report: wire::Report) -> Result<Report, Malformed> {
    let explored = match present(report.outcome, "outcome")? {
        Outcome::Open(open) => Ok(Explored::Open(
            open.nodes
                .into_iter()
                .map(read_node)
                .collect::<Result<_, _>>()?,
        )),
        Outcome::GaveUp(_) => Ok(Explored::GaveUp),
        Outcome::Unbounded(_) => Ok(Explored::Unbounded),
        Outcome::Failure(cause) => Err(cause),
    };
    let mut profile = Profile::default();
    for wire::Activity {
        name,
        seconds,
        count,
    } in report.profile
    {
        profile.add(
            &name,
            Activity {
                seconds: finite(seconds)?,
                count,
            },
        );
    }
    let progress = read_progress(present(report.progress, "progress")?)?;
    Ok(Report {
        progress,
        explored,
        restart: report.restart.map(read_restart).transpose()?,
        proof: report.proof,
        work: report.work,
        seconds: finite(report.seconds)?,
        profile,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn report(bound: f64) -> ToCoordinator {
        let node = Subproblem {
            bound,
            estimate: 1.5,
            depth: 2,
            decisions: vec![1, 2],
            warm_start: vec![3],
        };
        let progress = Progress {
            lease: 7,
            bound: -4.0,
            cutoff: f64::INFINITY,
            nodes: 9,
        };
        let explored = Ok(Explored::Open(vec![node]));
        ToCoordinator::Report(Report {
            progress,
            explored,
            proof: vec![4, 2],
            restart: Some(Restart {
                model: EncodedModel::new(vec![4, 5]),
                knowledge: Knowledge::note(vec![6]),
            }),
            work: 5,
            seconds: 0.25,
            profile: Profile::default(),
        })
    }

    #[test]
    fn messages_come_back_as_they_were_sent() {
        let cuts = [
            Cut::at_least(1, [(0, 1.0), (9, -1.0)], 0.0),
            Cut::at_most(0, [(3, 2.5), (4, -1.0)], 2.0),
        ];
        let pseudocosts = vec![Pseudocost {
            column: 4,
            gains: [0.5, 2.0],
            counts: [1, 3],
        }];
        let knowledge = Knowledge {
            cuts: cuts.map(Arc::new).into(),
            pseudocosts,
            notes: vec![vec![8]],
        };
        let knowledge = ToCoordinator::Knowledge {
            tree: TreeId {
                part: 2,
                epoch: Epoch(3),
                strategy: 1,
            },
            cutoff: 3.0,
            knowledge,
        };
        let warm_start = ToCoordinator::WarmStart {
            progress: Progress {
                lease: 4,
                bound: 1.5,
                cutoff: 3.0,
                nodes: 1,
            },
            warm_start: vec![7, 0, 2],
        };
        for message in [
            knowledge,
            warm_start,
            report(f64::NEG_INFINITY),
            ToCoordinator::Leaving,
        ] {
            assert_eq!(ToCoordinator::from_bytes(&message.to_bytes()), Ok(message));
        }
    }

    #[test]
    fn a_bound_that_is_no_number_and_any_truncation_are_malformed() {
        assert!(ToCoordinator::from_bytes(&report(f64::NAN).to_bytes()).is_err());
        let bytes = report(1.0).to_bytes();
        for end in 0..bytes.len() {
            assert!(ToCoordinator::from_bytes(&bytes[..end]).is_err());
        }
    }
}
