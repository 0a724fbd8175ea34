//! The real program, as real processes on loopback.

mod access;
mod bound;
mod checkpoints;
mod command_line;
mod harness;
mod library;
mod page;
mod workers;
