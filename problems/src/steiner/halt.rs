//! How a long computation learns that it should stop.

/// Says whether to stop now.
pub type Halt<'a> = &'a (dyn Fn() -> bool + Sync);
