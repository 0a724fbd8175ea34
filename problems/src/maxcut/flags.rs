//! The flags of max-cut and QUBO.

use billhook_shared::Flag;

pub(super) const OFF_DIAGONAL: Flag = Flag::new(
    "off-diagonal",
    "twice|once",
    "qubo: how often a listed entry off the diagonal counts [default: as the format has it, else twice]",
);
pub(super) const ORACLE: Flag = Flag::new(
    "oracle",
    "box|rooted",
    "maxcut, qubo: the easy set of the volume and bundle methods [default: box]",
);
pub(super) const ROOT: Flag = Flag::new(
    "root",
    "VERTEX",
    "maxcut, qubo: the root of --oracle rooted [default: the heaviest vertex]",
);
