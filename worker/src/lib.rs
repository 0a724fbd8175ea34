//! The worker: it explores the subtrees that a coordinator leases to it.
//!
//! [`run`] is the gRPC link to the coordinator. It puts what arrives in a [`Mailbox`], where a
//! [`Solver`] on a [`SolvingThread`] takes it up. None of those three knows the network, so a
//! coordinator in the same process can fill the mailbox itself. Under the deterministic schedule, a
//! [`Host`] runs any number of logical workers instead.
//!
//! This crate is internal to Billhook, and may change in any release.

mod epoch;
mod host;
mod link;
mod logical_worker;
mod mailbox;
mod solver;
mod solving_thread;
mod stacks;
mod threads;
mod tls;

pub use host::Host;
pub use link::{Address, Config, HEARTBEAT, WorkerError, run};
pub use mailbox::Mailbox;
pub use solver::Solver;
pub use solving_thread::{SolvingThread, ThreadDied};
pub use stacks::{Stacks, address_space};
pub use threads::Threads;
pub use tls::Tls;
