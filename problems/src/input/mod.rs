//! The readers that more than one problem uses: edge lists, graph files and linear models.

mod brackets;
mod builder;
mod cells;
mod edge_list;
mod graph;
mod graphml;
mod linear;
mod lp;
mod matrix_market;
mod mps;
mod numbers;
mod second_file;
mod spelling;

pub use edge_list::{COLUMNS, DECIMAL, DELIMITER, EdgeList, HEADER, Weights};
pub use graph::GraphFile;
pub(crate) use graph::problem_line;
pub use linear::{Column, LinearModel};
pub(crate) use matrix_market::{Matrix, mirror_each_other};
pub(crate) use numbers::warn_if_rounded;
pub(crate) use second_file::second_file_of;
pub use second_file::{edge_pairs, second_file, vertex_list, vertex_values};

#[cfg(test)]
mod tests;
