//! The deterministic schedule's messages to protobuf and back.

use billhook_shared::message::{Instruction, Span, Start, Timed, Update};
use prost::Message;

use crate::{Malformed, Wire, wire};

/// Of any message, only the field that would make it a logical worker's.
#[derive(Message)]
struct Wrapping {
    #[prost(message, optional, tag = "20")]
    logical: Option<wire::Empty>,
}

fn write_all<M: Wire>(messages: &[Timed<M>]) -> Vec<wire::Timed> {
    let write = |timed: &Timed<M>| wire::Timed {
        time: timed.time,
        message: timed.message.to_bytes(),
    };
    messages.iter().map(write).collect()
}

fn read_all<M: Wire>(sent: Vec<wire::Timed>) -> Result<Vec<Timed<M>>, Malformed> {
    let read = |wire::Timed { time, message }| {
        // This is seen to first, since decoding them would recurse without a limit.
        let wrapping = Wrapping::decode(&message[..]).map_err(Malformed::new)?;
        if wrapping.logical.is_some() {
            return Err(Malformed::new("a logical worker has logical workers"));
        }
        let message = M::from_bytes(&message)?;
        Ok(Timed { time, message })
    };
    sent.into_iter().map(read).collect()
}

pub(crate) fn write_instruction(instruction: &Instruction) -> wire::Instruction {
    wire::Instruction {
        worker: instruction.worker,
        start: instruction.start.map(|start| wire::Start {
            least_polling: start.polling.least,
            most_polling: start.polling.most,
            known_updates: start.known_updates,
        }),
        deliveries: write_all(&instruction.deliveries),
        horizon: instruction.horizon,
        is_last: instruction.is_last,
    }
}

pub(crate) fn read_instruction(sent: wire::Instruction) -> Result<Instruction, Malformed> {
    Ok(Instruction {
        worker: sent.worker,
        start: sent.start.map(|start| Start {
            polling: Span {
                least: start.least_polling,
                most: start.most_polling,
            },
            known_updates: start.known_updates,
        }),
        deliveries: read_all(sent.deliveries)?,
        horizon: sent.horizon,
        is_last: sent.is_last,
    })
}

pub(crate) fn write_update(update: &Update) -> wire::Update {
    wire::Update {
        worker: update.worker,
        serial: update.serial,
        messages: write_all(&update.messages),
        clock: update.clock,
        worked: update.worked,
        consumed: update.consumed,
        is_idle: update.is_idle,
        failure: update.failure.clone(),
    }
}

pub(crate) fn read_update(sent: wire::Update) -> Result<Update, Malformed> {
    Ok(Update {
        worker: sent.worker,
        serial: sent.serial,
        messages: read_all(sent.messages)?,
        clock: sent.clock,
        worked: sent.worked,
        consumed: sent.consumed,
        is_idle: sent.is_idle,
        failure: sent.failure,
    })
}

#[cfg(test)]
mod tests {
    use billhook_shared::message::ToCoordinator;

    use super::*;

    fn wrapped(message: ToCoordinator) -> ToCoordinator {
        ToCoordinator::Logical(Update {
            worker: 3,
            serial: 4,
            messages: vec![Timed { time: 5, message }],
            clock: 6,
            worked: 2,
            consumed: 1,
            is_idle: true,
            failure: None,
        })
    }

    #[test]
    fn an_update_comes_back_as_it_was_sent_unless_it_holds_another() {
        let update = wrapped(ToCoordinator::Ready);
        let bytes = update.to_bytes();
        assert_eq!(ToCoordinator::from_bytes(&bytes), Ok(update.clone()));
        assert!(ToCoordinator::from_bytes(&wrapped(update).to_bytes()).is_err());
    }
}
