//! The mean gain of the bound for each unit that branching moves a column, over all workers.

use std::collections::BTreeMap;

use billhook_shared::message::Pseudocost;

pub(crate) struct Pseudocosts {
    columns: Vec<Pseudocost>,
    /// All observations together, which stand in for a column that has none.
    overall: Pseudocost,
    unshared: BTreeMap<u32, Pseudocost>,
}

impl Pseudocosts {
    pub fn new(columns: usize) -> Self {
        Self {
            columns: vec![Pseudocost::default(); columns],
            overall: Pseudocost::default(),
            unshared: BTreeMap::new(),
        }
    }

    /// Adds another worker's observations.
    pub fn absorb(&mut self, more: &Pseudocost) {
        if let Some(known) = self.columns.get_mut(more.column as usize) {
            known.merge(more);
            self.overall.merge(more);
        }
    }

    /// Adds a gain per unit on `side`: 0 for down, 1 for up.
    pub fn observe(&mut self, column: usize, side: usize, gain: f64) {
        if gain.is_finite() && side < 2 {
            let mut one = Pseudocost {
                column: column as u32,
                ..Pseudocost::default()
            };
            (one.gains[side], one.counts[side]) = (gain.max(0.0), 1);
            self.absorb(&one);
            self.unshared
                .entry(one.column)
                .and_modify(|total| total.merge(&one))
                .or_insert(one);
        }
    }

    /// The expected gain per unit.
    pub fn rate(&self, column: usize, side: usize) -> f64 {
        let known = [&self.columns[column], &self.overall]
            .into_iter()
            .find(|known| known.counts[side] > 0);
        known.map_or(1.0, |known| {
            known.gains[side] / f64::from(known.counts[side])
        })
    }

    /// The observations on the side that has fewer.
    pub fn reliability(&self, column: usize) -> u32 {
        self.columns[column].counts[0].min(self.columns[column].counts[1])
    }

    pub fn take_unshared(&mut self) -> Vec<Pseudocost> {
        std::mem::take(&mut self.unshared).into_values().collect()
    }
}
