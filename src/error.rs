//! Why a command gave no result.

use std::{fmt::Display, path::Path};

use billhook_shared::InputError;

/// Why a run gave no result.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or a flag is at fault. The command line exits with status 2.
    #[error(transparent)]
    Input(#[from] InputError),
    /// Anything else. The command line exits with status 1.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    pub(crate) fn usage(message: impl Display) -> Self {
        Self::Input(InputError::usage(message))
    }

    pub(crate) fn failed(message: impl Display) -> Self {
        Self::Failed(message.to_string())
    }

    pub(crate) fn writing(path: &Path, cause: impl Display) -> Self {
        Self::Failed(format!("cannot write {}: {cause}", path.display()))
    }
}
