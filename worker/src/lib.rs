//! The worker: it explores the subtrees that a coordinator leases to it.
//!
//! [`run`] is the link to the coordinator. It puts what arrives on a [`Desk`], where a [`Solver`] on
//! a thread of its own takes it up. Neither of those two knows the network.
//!
//! This crate is internal to Billhook, and may change in any release.

mod desk;
mod link;
mod solver;
mod stacks;
mod threads;
mod tls;

pub use desk::Desk;
pub use link::{Address, Config, WorkerError, run};
pub use solver::Solver;
pub use stacks::{Stacks, address_space};
pub use threads::Threads;
pub use tls::Tls;
