//! HiGHS's presolve, which only a version 1 checkpoint needs.
//!
//! That version did not save how to undo it. So a resumed run presolves again, and must arrive at
//! the same model. Nothing here may ever change.

use billhook_lp::highs::{Highs, Presolved, Smaller};
use billhook_shared::codec;

/// The way back from the presolved `form`, whose hash must be `hash`.
pub(crate) fn repeat((columns, rows): &Smaller, hash: u128) -> Result<Presolved, String> {
    let again = Highs::with_model(columns, rows).and_then(|highs| Presolved::new(highs).ok());
    again
        .filter(|(_, reduced)| codec::hash(reduced) == hash)
        .map(|(postsolve, _)| postsolve)
        .ok_or_else(|| "presolve no longer gives the model that it holds".to_owned())
}
