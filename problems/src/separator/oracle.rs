//! The easy set of the Lagrangian relaxation: each shore takes from 1 to b vertices, whatever the
//! edges.

use billhook_shared::{Domain, Oracle, Row};

/// The column that says whether `vertex` is in `shore`: the paper's u(vertex, shore + 1).
#[inline]
pub(super) fn column(vertex: usize, shore: usize) -> u32 {
    (2 * vertex + shore) as u32
}

/// The terms that count the vertices in `shore`.
pub(super) fn shore_size(vertices: usize, shore: usize) -> impl Iterator<Item = (u32, f64)> {
    (0..vertices).map(move |vertex| (column(vertex, shore), 1.0))
}

/// Minimises over each shore by itself, by taking its cheapest columns.
pub(super) struct Cardinality {
    vertices: usize,
    max_shore: usize,
    /// The free columns that the present shore takes.
    free: Vec<usize>,
    /// For each shore, the dual value of its size row at the last minimum.
    duals: [f64; 2],
}

impl Cardinality {
    pub fn new(vertices: usize, max_shore: usize) -> Self {
        Self {
            vertices,
            max_shore,
            free: Vec::new(),
            duals: [0.0; 2],
        }
    }
}

impl Oracle for Cardinality {
    fn minimise(&mut self, costs: &[f64], domain: &Domain, point: &mut [f64]) -> bool {
        point.copy_from_slice(domain.lower());
        for shore in 0..2 {
            let columns = (shore..2 * self.vertices).step_by(2);
            let fixed = columns
                .clone()
                .filter(|&column| point[column] == 1.0)
                .count();
            let Some(room) = self.max_shore.checked_sub(fixed) else {
                return false;
            };
            let free = columns.filter(|&column| !domain.is_fixed(column));
            let by_cost = |a: &usize, b: &usize| costs[*a].total_cmp(&costs[*b]);
            self.free.clear();
            self.free
                .extend(free.clone().filter(|&column| costs[column] < 0.0));
            self.duals[shore] = 0.0;
            if self.free.len() > room {
                // The dual value is the cost of the best column that finds no room.
                let (_, &mut first_out, _) = self.free.select_nth_unstable_by(room, by_cost);
                self.duals[shore] = costs[first_out];
                self.free.truncate(room);
            } else if fixed == 0 && self.free.is_empty() {
                // No column pays, but the shore may not be empty.
                let Some(cheapest) = free.min_by(by_cost) else {
                    return false;
                };
                self.duals[shore] = costs[cheapest];
                self.free.push(cheapest);
            }
            for &column in &self.free {
                point[column] = 1.0;
            }
        }
        true
    }

    fn penalties(
        &mut self,
        costs: &[f64],
        _domain: &Domain,
        _point: &[f64],
        penalties: &mut [f64],
    ) {
        for column in 0..costs.len() {
            penalties[column] = (costs[column] - self.duals[column % 2]).abs();
        }
    }

    fn rows(&self) -> Vec<Row> {
        (0..2)
            .map(|shore| Row::new(shore_size(self.vertices, shore), 1.0, self.max_shore as f64))
            .collect()
    }
}
