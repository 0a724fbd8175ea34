//! The longest link on the path between two vertices of a minimum spanning forest, in constant
//! time.
//!
//! Kruskal's algorithm lays the vertices out in a row, by joining the rows of two components at
//! each link. The bottleneck between two vertices is then the largest joint between their places.

use super::graph::{Cost, FAR, NONE};
use crate::graph::UnionFind;

pub struct Bottlenecks {
    places: Vec<u32>,
    /// Level `l` holds the largest of each run of `2^l` joints.
    levels: Vec<Vec<Cost>>,
}

impl Bottlenecks {
    /// For the vertices `0..count`, and these links with their lengths.
    pub fn new(count: usize, mut links: Vec<(Cost, u32, u32)>) -> Self {
        links.sort_unstable_by_key(|link| link.0);
        let mut components = UnionFind::new(count);
        let mut rows: Vec<[u32; 2]> = (0..count as u32).map(|vertex| [vertex; 2]).collect();
        let mut following = vec![(NONE, FAR); count];
        for (length, u, v) in links {
            let (left, right) = (
                rows[components.find(u) as usize],
                rows[components.find(v) as usize],
            );
            if components.union(u, v) {
                following[left[1] as usize] = (right[0], length);
                rows[components.find(u) as usize] = [left[0], right[1]];
            }
        }
        let (mut places, mut joints) = (vec![0; count], Vec::with_capacity(count));
        for component in (0..count as u32).filter(|&vertex| components.find(vertex) == vertex) {
            let mut vertex = rows[component as usize][0];
            while vertex != NONE {
                places[vertex as usize] = joints.len() as u32;
                joints.push(following[vertex as usize].1);
                vertex = following[vertex as usize].0;
            }
        }
        let mut levels = vec![joints];
        for level in 0..count.max(1).ilog2() as usize {
            let runs = &levels[level];
            levels.push(
                runs.iter()
                    .zip(&runs[1 << level..])
                    .map(|(&left, &right)| left.max(right))
                    .collect(),
            );
        }
        Self { places, levels }
    }

    /// The place of `vertex` in the row.
    #[inline]
    pub fn place(&self, vertex: u32) -> u32 {
        self.places[vertex as usize]
    }

    /// The bottleneck between the vertices at two places; [`FAR`] if no path joins them.
    #[inline]
    pub fn between(&self, a: u32, b: u32) -> Cost {
        let (low, high) = (a.min(b) as usize, a.max(b) as usize);
        let Some(level) = (high - low).checked_ilog2() else {
            return 0;
        };
        let runs = &self.levels[level as usize];
        runs[low].max(runs[high - (1 << level)])
    }
}
