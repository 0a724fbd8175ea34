//! Format 2: a stream of protobuf records, each behind its length as a varint.
//!
//! The header comes first. Each part is followed by its trees, and each tree by its nodes, cuts and
//! pseudocosts. So only one record at a time has to be encoded.
//!
//! A reader skips fields and records that it does not know. The format can therefore gain any that
//! an earlier release may ignore without harm, provided that a missing one means what earlier files
//! meant. Anything else needs a new version. A tag is never used for something else.

mod read;
mod records;
mod write;

pub(super) use read::{read, read_settings};
pub(super) use write::write;
