//! Why a search could not explore a node.

use billhook_shared::UNSETTLED_NODE;

#[derive(Debug, thiserror::Error)]
pub(crate) enum SearchError {
    #[error("a leased node cannot be read: {0}")]
    CorruptNode(String),
    /// Only under test, where the search is given an optimum to follow.
    #[error("{step} lost the known optimum {objective}")]
    LostDebugSolution { step: String, objective: f64 },
    #[error("{UNSETTLED_NODE}")]
    Unsettled,
    #[error("simplex failed on the root relaxation")]
    RootLpFailed,
}
