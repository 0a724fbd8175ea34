//! Where open nodes go when memory is short, and where the fragments of a proof go.
//!
//! The state machine sees only the traits [`Store`] and [`Spool`], and so stays free of I/O.

mod file;
mod pages;
mod spool;

use std::{fmt::Debug, io, sync::Arc};

pub use file::FileStore;
pub(crate) use pages::Spilled;
pub use spool::{FileSpool, Spool};

/// Keeps bytes outside the process's memory.
pub trait Store: Debug + Send + Sync {
    /// Keeps `bytes` until the last copy of the handle is dropped.
    fn put(&self, bytes: &[u8]) -> io::Result<Arc<dyn Stored>>;
}

/// Some bytes in a [`Store`]. They never change, so a checkpoint can be written from them on another
/// thread while the search goes on.
pub trait Stored: Debug + Send + Sync {
    /// The bytes as they were put, or an error.
    fn get(&self) -> io::Result<Vec<u8>>;
}
