//! The readers that more than one problem uses: edge lists, graph files and linear models.

mod cells;
mod edge_list;
mod graph;
mod graphml;
mod matrix_market;
mod numbers;
mod second_file;

#[doc(inline)]
pub use billhook_formats::{Column, LinearModel};
use billhook_formats::{brackets, spelling};
pub use edge_list::{COLUMNS, DECIMAL, DELIMITER, EdgeList, HEADER, Weights};
pub use graph::GraphFile;
pub(crate) use graph::problem_line;
pub(crate) use matrix_market::{Matrix, mirror_each_other};
pub(crate) use numbers::warn_if_rounded;
pub(crate) use second_file::second_file_of;
pub use second_file::{edge_pairs, second_file, vertex_list, vertex_values};

#[cfg(test)]
mod tests;
