//! The readers that more than one problem uses: edge lists, graph files and linear models.

mod cells;
mod edge_list;
mod flags;
mod graph;
mod graph_file;
mod graphml;
mod matrix_market;
mod numbers;
mod second_file;
mod signatures;
mod weights;

#[doc(inline)]
pub use billhook_formats::{Column, LinearModel};
use billhook_formats::{brackets, spelling};
pub use edge_list::EdgeList;
pub use flags::{COLUMNS, DECIMAL, DELIMITER, HEADER};
pub use graph_file::GraphFile;
pub(crate) use matrix_market::{Matrix, mirror_each_other};
pub(crate) use numbers::warn_if_rounded;
pub(crate) use second_file::second_file_of;
pub use second_file::{edge_pairs, second_file, vertex_list, vertex_values};
pub(crate) use signatures::problem_line;
pub use weights::Weights;

#[cfg(test)]
mod tests;
