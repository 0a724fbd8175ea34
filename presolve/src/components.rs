//! Splits a presolved model into parts that share no row.
//!
//! One tree over two independent components is as large as the product of their own trees.

use crate::{PresolvedColumn, Reduced};

/// A part of a presolved model.
#[derive(Clone, Debug)]
pub struct Component {
    /// Its own model, whose objective has no constant.
    pub model: Reduced,
    /// The column of the whole that each of its own is.
    pub columns: Vec<PresolvedColumn>,
}

fn find(parents: &mut [u32], mut column: u32) -> u32 {
    while parents[column as usize] != column {
        parents[column as usize] = parents[parents[column as usize] as usize];
        column = parents[column as usize];
    }
    column
}

impl Reduced {
    /// For each column, the part that it goes to, and the number of parts.
    fn partition(&self, most_parts: usize) -> (Vec<usize>, usize) {
        let width = self.columns.costs.len();
        let mut parents: Vec<u32> = (0..width as u32).collect();
        for pair in self.rows.iter().flat_map(|row| row.columns.windows(2)) {
            let [a, b] = [pair[0], pair[1]].map(|column| find(&mut parents, column));
            parents[a.max(b) as usize] = a.min(b);
        }
        let roots: Vec<usize> = (0..width as u32)
            .map(|j| find(&mut parents, j) as usize)
            .collect();
        let mut integers = vec![0_usize; width];
        for (&root, &is_integer) in roots.iter().zip(&self.columns.integer) {
            integers[root] += usize::from(is_integer);
        }
        let mut by_size: Vec<usize> = (0..width).filter(|&root| integers[root] > 0).collect();
        by_size.sort_by_key(|&root| std::cmp::Reverse(integers[root]));
        let count = by_size.len().clamp(1, most_parts);
        // Components that are mere LPs go with the last part, since they make no tree larger. Of
        // too many others, the larger half of the parts get one each.
        let (mut part_of, alone) = (vec![count - 1; width], count / 2);
        for (rank, &root) in by_size.iter().enumerate() {
            part_of[root] = match rank.checked_sub(alone) {
                Some(beyond) => alone + beyond % (count - alone),
                None => rank,
            };
        }
        (roots.iter().map(|&root| part_of[root]).collect(), count)
    }

    /// Its independent parts, of which there are at most `most_parts`, and none without a column.
    /// The objective's constant is in none of them.
    pub fn split(mut self, most_parts: usize) -> Vec<Component> {
        let width = self.columns.costs.len();
        self.columns.constant = 0.0;
        let (part_of, count) = self.partition(most_parts);
        if width == 0 {
            return Vec::new();
        } else if count == 1 {
            return vec![Component {
                model: self,
                columns: (0..width as u32).map(PresolvedColumn).collect(),
            }];
        }
        let empty = Component {
            model: Self::default(),
            columns: Vec::new(),
        };
        let (mut parts, mut positions) = (vec![empty; count], Vec::with_capacity(width));
        for j in 0..width {
            let Component { model, columns } = &mut parts[part_of[j]];
            positions.push(columns.len() as u32);
            columns.push(PresolvedColumn(j as u32));
            model.columns.costs.push(self.columns.costs[j]);
            model.columns.lower.push(self.columns.lower[j]);
            model.columns.upper.push(self.columns.upper[j]);
            model.columns.integer.push(self.columns.integer[j]);
        }
        for mut row in self.rows {
            let part = row.columns.first().map_or(0, |&j| part_of[j as usize]);
            (row.columns.iter_mut()).for_each(|j| *j = positions[*j as usize]);
            parts[part].model.rows.push(row);
        }
        for j in self.implied_integers {
            let model = &mut parts[part_of[j as usize]].model;
            model.implied_integers.push(positions[j as usize]);
        }
        for (index, part) in parts.iter_mut().enumerate() {
            let position = |j: usize| (part_of[j] == index).then_some(positions[j] as usize);
            part.model.implications = self.implications.renumbered(position);
        }
        parts
    }
}
