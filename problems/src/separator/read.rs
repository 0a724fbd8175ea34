//! Reads a graph, its vertex costs and its shore limit.

use billhook_shared::{InputError, Options, Source};

use super::{
    data::SeparatorInstance,
    flags::{BLOCKS, COSTS, MAX_SHORE, RELAX_AND_CUT},
    schedule::Schedule,
};
use crate::input::{GraphFile, second_file_of, vertex_values};

/// Each worker keeps the adjacency matrix as bits, which is 128 MB at this size.
const MAX_VERTICES: usize = 1 << 15;

pub(super) fn read(source: &Source, options: &Options) -> Result<SeparatorInstance, InputError> {
    let max_shore = options.get::<i64>(MAX_SHORE.name)?;
    if let Some(limit) = max_shore.filter(|&limit| limit < 1) {
        return Err(InputError::usage(format!(
            "--max-shore {limit}: it must be at least 1, since no shore is empty"
        )));
    }
    options.get::<Schedule>(RELAX_AND_CUT.name)?;
    let file = GraphFile::read(source, options)?;
    let vertices = file.labels.count();
    if vertices > MAX_VERTICES {
        return Err(source.error(format!(
            "{vertices} vertices are above the separator's limit of {MAX_VERTICES}"
        )));
    }
    if options.has(BLOCKS.name) && file.row_names.is_none() {
        return Err(
            source.error("--dec needs the row names of an MPS or LP file, and this is a graph")
        );
    }
    let mut costs = vec![1.0; vertices];
    if let Some(table) = second_file_of(source, options, &COSTS)? {
        for (vertex, cost, line) in vertex_values(&table, &file.labels, options)? {
            if cost < 0.0 {
                return Err(table.error_at(
                    line,
                    format!("the cost {cost} is negative; costs must be 0 or more"),
                ));
            }
            // Adding zero turns -0 into 0, so that both give the instance the same identity.
            costs[vertex as usize] = cost + 0.0;
        }
        if !(4.0 * costs.iter().sum::<f64>()).is_finite() {
            return Err(table.error("the costs are too large to add up"));
        }
    }
    let max_shore = max_shore.map_or(2 * vertices / 3, |limit| {
        limit.min(vertices as i64) as usize
    });
    Ok(SeparatorInstance {
        file,
        costs,
        max_shore,
    })
}
