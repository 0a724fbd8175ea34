//! The engine's messages to protobuf and back. Decoding trusts nothing: a missing field or a number
//! that is none makes the message malformed.

mod fields;
mod knowledge;
mod lease;
mod report;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use billhook_shared::{
    Solution, codec,
    message::{
        EncodedModel, Epoch, LaterEpoch, OriginalSolution, OriginalValues, ToCoordinator, ToWorker,
    },
};
use prost::Message;

use self::{
    fields::{finite, present},
    knowledge::{read_claim, write_claim},
    lease::{read_lease, read_progress, write_lease, write_progress},
    report::{read_report, write_report},
};
use crate::{
    logical,
    wire::{self, Empty, to_coordinator, to_worker},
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
