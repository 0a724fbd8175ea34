//! Where open nodes go when memory is short.
//!
//! The state machine sees only the [`Store`] trait, and so stays free of I/O. [`FileStore`] is the
//! one that runs use.

mod file;
mod pages;

use std::{fmt::Debug, io, sync::Arc};

pub use file::FileStore;
pub(crate) use pages::Spilled;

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
