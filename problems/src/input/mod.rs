//! The readers that more than one problem uses: edge lists, graph files and linear models.

mod builder;
mod cells;
mod edge_list;
mod graph;
mod graphml;
mod linear;
mod lp;
mod lp_tokens;
mod mps;
mod numbers;
mod second_file;

pub use edge_list::{COLUMNS, DECIMAL, DELIMITER, EdgeList, HEADER, Weights};
pub use graph::GraphFile;
pub use linear::{Column, LinearModel};
pub(crate) use second_file::second_file_of;
pub use second_file::{edge_pairs, second_file, vertex_list, vertex_values};

#[cfg(test)]
mod tests;
