//! The gRPC contract, and the way between the engine's messages and its frames.
//!
//! The generated message types stay inside this crate. The coordinator and the worker see only
//! [`Frame`]s, the [`Outbox`] that makes them and the [`Assembler`] that reads them.
//!
//! This crate is internal to Billhook, and may change in any release.

mod convert;
mod frames;
mod logical;
mod outbox;

#[allow(
    missing_docs,
    clippy::allow_attributes_without_reason,
    reason = "generated from billhook.proto"
)]
mod wire {
    tonic::include_proto!("billhook");
}

pub use convert::{Malformed, Wire};
pub use frames::{Assembler, frames};
pub use outbox::{Outbox, Queued};
pub use wire::{
    Frame,
    coordinator_client::CoordinatorClient,
    coordinator_server::{Coordinator as Service, CoordinatorServer, SERVICE_NAME},
};

/// The version of the contract, and of the encodings of jobs and nodes within it. Both ends must
/// have the same.
pub const PROTOCOL: &str = "2";

/// The metadata key of the worker's [`PROTOCOL`].
pub const PROTOCOL_KEY: &str = "billhook-protocol";
/// The metadata key of the worker's name.
pub const NAME_KEY: &str = "billhook-worker-bin";
/// The metadata key of the token.
pub const TOKEN_KEY: &str = "billhook-token-bin";
