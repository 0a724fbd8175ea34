//! Cuts a message into frames, and puts it together again.

use crate::{Frame, Malformed, Wire};

/// Well below gRPC's limit of 4 MB, and under a second on a slow link.
const FRAME_BYTES: usize = 1 << 20;

/// The most bytes in one message.
const MESSAGE_BYTES: usize = u32::MAX as usize;

/// The frames of `message`, in order.
pub fn frames(message: &impl Wire) -> Vec<Frame> {
    let data = message.to_bytes();
    if data.len() <= FRAME_BYTES {
        return vec![Frame { data, more: false }];
    }
    let last = (data.len() - 1) / FRAME_BYTES;
    data.chunks(FRAME_BYTES)
        .enumerate()
        .map(|(at, piece)| Frame {
            data: piece.to_vec(),
            more: at < last,
        })
        .collect()
}

/// Collects the frames of one stream.
#[derive(Debug, Default)]
pub struct Assembler(Vec<u8>);

impl Assembler {
    /// Takes the next frame, and returns the message if that completes one.
    pub fn push<M: Wire>(&mut self, frame: Frame) -> Result<Option<M>, Malformed> {
        if self.0.is_empty() {
            self.0 = frame.data;
        } else if self.0.len() + frame.data.len() > MESSAGE_BYTES {
            return Err(Malformed::new("it is longer than 4 GB"));
        } else {
            self.0.extend_from_slice(&frame.data);
        }
        if frame.more {
            Ok(None)
        } else {
            M::from_bytes(&std::mem::take(&mut self.0)).map(Some)
        }
    }
}

#[cfg(test)]
mod tests {
    use billhook_shared::message::ToCoordinator;

    use super::*;

    #[test]
    fn a_message_beyond_the_grpc_limit_arrives_whole() {
        let values =
            billhook_shared::message::OriginalValues((0..700_000).map(f64::from).collect());
        let message = ToCoordinator::Solution {
            part: 3,
            values,
            progress: None,
        };
        let mut assembler = Assembler::default();
        let arrived: Vec<_> = frames(&message)
            .into_iter()
            .map(|frame| assembler.push(frame).unwrap())
            .collect();
        assert_eq!(arrived, [None, None, None, None, None, Some(message)]);
    }
}
