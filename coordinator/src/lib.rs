//! The coordinator: it keeps the search trees, the incumbents and the cut pools, and leases
//! subtrees.
//!
//! [`Coordinator`] is a state machine without I/O. [`Server`] is the gRPC shell round it.
//!
//! This crate is internal to Billhook, and may change in any release.

pub mod checkpoint;
pub mod connections;
mod fit;
mod machine;
pub mod open_files;
mod part;
mod pool;
mod queue;
pub mod schedule;
mod server;
mod snapshot;
pub mod store;
mod tree;
mod tree_size;

pub use machine::{
    Best, Command, Coordinator, Counters, Event, Limits, Status, Summary, WorkerId, WorkerSummary,
};
pub use server::{Access, Credentials, Server, Traffic};
pub use snapshot::{Known, Snapshot};
