//! The mean gain of the bound for each unit that branching moves a column, over all workers.

use std::collections::BTreeMap;

use billhook_shared::Pseudocost;

use crate::plugin::Direction;

/// A gain of up to this much is only rounding.
const NO_GAIN: f64 = 1e-9;

/// The pseudocosts of every column.
pub struct Pseudocosts {
    columns: Vec<Pseudocost>,
    /// All observations together, which stand in for a column that has none.
    overall: Pseudocost,
    unshared: BTreeMap<u32, Pseudocost>,
    /// This worker's observations, and how many of them gained nothing.
    observations: u64,
    without_gain: u64,
}

impl Pseudocosts {
    /// No observation yet, of this many `columns`.
    pub fn new(columns: usize) -> Self {
        Self {
            columns: vec![Pseudocost::default(); columns],
            overall: Pseudocost::default(),
            unshared: BTreeMap::new(),
            observations: 0,
            without_gain: 0,
        }
    }

    /// Adds another worker's observations.
    pub fn absorb(&mut self, more: &Pseudocost) {
        if let Some(known) = self.columns.get_mut(more.column as usize) {
            known.merge(more);
            self.overall.merge(more);
        }
    }

    /// Adds an observed gain per unit.
    pub fn observe(&mut self, column: usize, direction: Direction, gain: f64) {
        if !gain.is_finite() {
            return;
        }
        self.observations += 1;
        self.without_gain += u64::from(gain <= NO_GAIN);
        let mut one = Pseudocost {
            column: column as u32,
            ..Pseudocost::default()
        };
        one.gains[direction as usize] = gain.max(0.0);
        one.counts[direction as usize] = 1;
        self.absorb(&one);
        self.unshared
            .entry(one.column)
            .and_modify(|total| total.merge(&one))
            .or_insert(one);
    }

    /// The expected gain per unit.
    pub fn rate(&self, column: usize, direction: Direction) -> f64 {
        let side = direction as usize;
        let known = [&self.columns[column], &self.overall]
            .into_iter()
            .find(|known| known.counts[side] > 0);
        known.map_or(1.0, |known| {
            known.gains[side] / f64::from(known.counts[side])
        })
    }

    /// The share of this worker's observations that gained nothing, which measures how degenerate
    /// the LP is.
    pub fn share_without_gain(&self) -> f64 {
        self.without_gain as f64 / (self.observations + 10) as f64
    }

    /// The observations in the direction that has fewer.
    pub fn reliability(&self, column: usize) -> u32 {
        let [down, up] = self.columns[column].counts;
        down.min(up)
    }

    /// Those of all columns that have an observation.
    pub(crate) fn observed(&self) -> impl Iterator<Item = Pseudocost> {
        let numbered = (0..).zip(&self.columns);
        numbered
            .filter(|(_, known)| known.counts != [0; 2])
            .map(|(column, &known)| Pseudocost { column, ..known })
    }

    /// This worker's observations since the last call.
    pub fn take_unshared(&mut self) -> Vec<Pseudocost> {
        std::mem::take(&mut self.unshared).into_values().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_without_observations_gets_the_mean_of_all() {
        let mut pseudocosts = Pseudocosts::new(3);
        pseudocosts.observe(0, Direction::Up, 2.0);
        pseudocosts.observe(1, Direction::Up, 6.0);
        assert_eq!(
            [0, 2].map(|column| pseudocosts.rate(column, Direction::Up)),
            [2.0, 4.0]
        );
        assert_eq!(
            (
                pseudocosts.rate(0, Direction::Down),
                pseudocosts.reliability(0)
            ),
            (1.0, 0)
        );
    }
}
