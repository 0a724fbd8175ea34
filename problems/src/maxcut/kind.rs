//! Which objective a list of weighted pairs stands for.

use serde::Serialize;

#[derive(Clone, Copy, Serialize)]
pub(super) enum Kind {
    Cut,
    /// An entry off the diagonal counts `factor` times.
    Qubo {
        factor: f64,
    },
    /// The same over spins of -1 and 1, with the fields on the diagonal.
    Ising {
        factor: f64,
    },
}
