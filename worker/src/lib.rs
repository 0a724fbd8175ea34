//! The worker: it explores the subtrees that a coordinator leases to it.
//!
//! [`run`] is the link to the coordinator. It puts what arrives on a [`Mailbox`], where a [`Solver`] on
//! a thread of its own takes it up. Neither of those two knows the network.
//!
//! This crate is internal to Billhook, and may change in any release.

mod link;
mod mailbox;
mod solver;
mod stacks;
mod threads;
mod tls;

pub use link::{Address, Config, WorkerError, run};
pub use mailbox::Mailbox;
pub use solver::Solver;
pub use stacks::{Stacks, address_space};
pub use threads::Threads;
pub use tls::Tls;
