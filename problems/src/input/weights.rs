//! What a reader does with weights.

/// Whether a problem has a use for edge weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Weights {
    /// The third column holds them. Without one, each edge weighs 1.
    Read,
    /// Further columns are passed over, and each edge weighs 1.
    Ignored,
}
