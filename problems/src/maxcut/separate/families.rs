//! The families of cuts. Each number is a place in the list of names.

pub const FAMILIES: &[&str] = &["triangles", "tree cycles", "shortest cycles", "cliques"];
pub(super) const TRIANGLE: u8 = 0;
pub(super) const TREE: u8 = 1;
pub(super) const SHORTEST: u8 = 2;
pub(super) const CLIQUE: u8 = 3;
