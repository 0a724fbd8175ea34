//! The real program, as real processes on loopback.

mod access;
mod bound;
mod certificates;
mod checkpoints;
mod command_line;
mod deterministic;
mod files;
mod formats;
mod gaps;
mod harness;
mod library;
mod limits;
mod manual;
mod modelling;
mod page;
mod parameters;
mod presolve;
mod salesman;
mod saved_root;
mod second_search;
mod spilling;
mod tls;
mod workers;
