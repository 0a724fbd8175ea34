//! Seeded models, small enough to enumerate, with the structures that presolvers look for.

use billhook_shared::{Random, Row};
use rand::{
    Rng,
    seq::{IndexedRandom, IteratorRandom},
};

use crate::model::{Model, OPEN};

struct Generator {
    random: Random,
    model: Model,
    /// A point that most rows are made to hold at.
    planted: Vec<f64>,
}

impl Generator {
    fn pick(&mut self, values: &[f64]) -> f64 {
        *values.choose(&mut self.random).unwrap()
    }

    fn whole(&mut self, least: i32, most: i32) -> f64 {
        self.random.random_range(least..=most).into()
    }

    fn add_column(&mut self, is_integer: bool, is_binary: bool) -> u32 {
        let (mut lower, mut upper) = (0.0, 1.0);
        if !is_binary {
            lower = self.pick(&[0.0, 0.0, 0.0, -1.0, 1.0]);
            upper = lower + self.pick(&[1.0, 2.0, 3.0, 3.0, 0.0]);
        }
        let value = self.whole(lower as i32, upper as i32);
        self.planted.push(value);
        if !is_integer {
            lower -= self.pick(&[0.0, 0.0, 0.0, 0.5, OPEN]);
            upper += self.pick(&[0.0, 0.0, 2.5, 20.0, OPEN, OPEN]);
        }
        let cost = self.pick(&[0.0, 0.0, 0.0, 1.0, 1.0, 2.0, -1.0, -1.0, -3.0, 0.5, 4.0]);
        self.model.column(cost, lower, upper, is_integer)
    }

    fn some_columns(&mut self, most: usize, is_wanted: impl Fn(&Model, usize) -> bool) -> Vec<u32> {
        let count = self.random.random_range(2..=most.max(2)).min(most);
        let wanted = (0..self.model.width()).filter(|&j| is_wanted(&self.model, j));
        (wanted.map(|j| j as u32)).choose_multiple(&mut self.random, count)
    }

    /// Adds a row with one side, two, or an equation, near its value at the planted point.
    fn add_row(&mut self, mut terms: Vec<(u32, f64)>, share_of_equations: f64) {
        terms.retain(|term| term.1 != 0.0);
        let mut row = Row::new(terms, -OPEN, OPEN);
        let value =
            row.activity(&self.planted) + self.pick(&[&[0.0; 40][..], &[1.0, -0.5]].concat());
        let room = [(); 2].map(|()| self.pick(&[0.0, 0.0, 0.0, 1.0, 1.0, 0.5, 2.0, 5.0]));
        match self.random.random_range(0..7) {
            _ if self.random.random_bool(share_of_equations) => {
                (row.lower, row.upper) = (value, value)
            }
            0 => (row.lower, row.upper) = (value - room[0], value + room[1]),
            1..4 => row.lower = value - room[0],
            _ => row.upper = value + room[1],
        }
        self.model.rows.push(row);
    }

    fn add_general_row(&mut self, most: usize, values: &[f64]) {
        let columns = self.some_columns(most, |_, _| true);
        let terms = columns
            .into_iter()
            .map(|j| (j, self.pick(values) * self.pick(&[1.0, 1.0, -1.0])));
        let terms = terms.collect();
        self.add_row(terms, 0.25);
    }

    /// At most one, exactly one, or at least one of some literals.
    fn add_logical_row(&mut self) {
        let is_binary = |model: &Model, j: usize| {
            model.columns.integer[j]
                && (model.columns.lower[j], model.columns.upper[j]) == (0.0, 1.0)
        };
        let most = self.random.random_range(2..5);
        let columns = self.some_columns(most, is_binary);
        let terms: Vec<_> = (columns
            .into_iter()
            .map(|j| (j, self.pick(&[1.0, 1.0, 1.0, -1.0]))))
        .collect();
        let one = 1.0 - terms.iter().filter(|term| term.1 < 0.0).count() as f64;
        let mut row = Row::new(terms, one, one);
        let value = row.activity(&self.planted);
        if value < one || (value == one && self.random.random_bool(0.7)) {
            row.lower = -OPEN;
        } else if value > one {
            row.upper = OPEN;
        }
        self.model.rows.push(row);
    }

    /// A multiple of a row, a part of one, or the sum of two.
    fn add_related_row(&mut self) {
        let rows = self.model.rows.clone();
        let [Some(first), Some(second)] = [(); 2].map(|()| rows.choose(&mut self.random)) else {
            return;
        };
        let mut dense = vec![0.0; self.model.width()];
        let factor = self.pick(&[1.0, 1.0, -1.0, 2.0, -0.5]);
        first.terms().for_each(|(j, a)| dense[j] = factor * a);
        let changed = self.random.random_range(0..dense.len());
        match self.random.random_range(0..4) {
            0 => {}
            1 => dense[changed] = self.pick(&[0.0, 1.0, -2.0]),
            _ => second.terms().for_each(|(j, a)| dense[j] += a),
        }
        let share = if first.lower == first.upper { 0.6 } else { 0.1 };
        self.add_row((0..).zip(dense).collect(), share);
    }

    /// A column that is in one row, or that is nearly a multiple of another.
    fn add_related_column(&mut self, is_integer: bool) {
        let source = self.random.random_range(0..self.model.width());
        let is_binary = is_integer && self.random.random_bool(0.5);
        let column = self.add_column(is_integer, is_binary);
        let factor = self.pick(&[1.0, 1.0, -1.0, 2.0, -0.5]);
        let is_singleton = self.random.random_bool(0.4);
        let special = self.random.random_range(0..2 * self.model.rows.len());
        let special = if is_singleton { special / 4 } else { special };
        if self.random.random_bool(0.5) {
            self.model.columns.costs[column as usize] = factor * self.model.columns.costs[source];
        }
        for (index, row) in self.model.rows.iter_mut().enumerate() {
            let copied = row.terms().find(|term| term.0 == source && !is_singleton);
            let value = factor * (copied.map_or(0.0, |term| term.1) + f64::from(index == special));
            if value != 0.0 {
                row.columns.push(column);
                row.coefficients.push(value);
                row.lower += value * self.planted[column as usize];
                row.upper += value * self.planted[column as usize];
            }
        }
    }
}

/// A model with at most three continuous columns, or with `is_lp` no others.
pub fn model(seed: u64, is_lp: bool) -> Model {
    let mut generator = Generator {
        random: billhook_shared::random(seed),
        model: Model::default(),
        planted: Vec::new(),
    };
    let (binaries, general, continuous) = match seed % 4 {
        _ if is_lp => (0, 0, 4 + seed % 5),
        0 => (8, 0, 0),
        1 => (2, 3, 0),
        2 => (4, 1, 1),
        _ => (2, 1, 2),
    };
    for (count, is_integer, is_binary) in [
        (binaries, true, true),
        (general, true, false),
        (continuous, false, false),
    ] {
        (0..count).for_each(|_| _ = generator.add_column(is_integer, is_binary));
    }
    for _ in 0..generator.random.random_range(2..5 + binaries) {
        match generator.random.random_range(0..6 + binaries) {
            0 => generator.add_general_row(1 + (seed % 3) as usize, &[1.0, 2.0, 3.0]),
            1 => generator.add_general_row(3, &[1.0, 1.0, 10.0]),
            2 => generator.add_general_row(4, &[1.0, 3.0, 6.0, 6.0, 9.0]),
            3 => generator.add_general_row(4, &[1.0]),
            4 | 5 => generator.add_related_row(),
            _ => generator.add_logical_row(),
        }
    }
    if !generator.model.rows.is_empty() {
        generator.add_related_column(!is_lp);
        generator.add_related_column(!is_lp && seed % 4 < 2);
    }
    generator.model
}

/// The same model with its rows and its continuous columns in other units.
pub fn rescaled(model: &Model, seed: u64) -> Model {
    let (mut model, random) = (model.clone(), &mut billhook_shared::random(!seed));
    let mut factor = || {
        *[1.0, 0.1, 0.037, 3.0, 70.0, 1.0 / 3.0]
            .choose(random)
            .unwrap()
    };
    let columns = &mut model.columns;
    let units: Vec<f64> = (columns
        .integer
        .iter()
        .map(|&whole| if whole { 1.0 } else { factor() }))
    .collect();
    for (j, unit) in units.iter().enumerate() {
        columns.costs[j] *= unit;
        columns.lower[j] /= unit;
        columns.upper[j] /= unit;
    }
    for row in &mut model.rows {
        let factor = factor();
        for (value, &column) in row.coefficients.iter_mut().zip(&row.columns) {
            *value *= factor * units[column as usize];
        }
        row.lower *= factor;
        row.upper *= factor;
    }
    model
}

/// One or two equations with large coefficients, in three wide integer columns.
pub fn diophantine(seed: u64) -> Model {
    let (random, mut model) = (&mut billhook_shared::random(seed), Model::default());
    for upper in [101.0, 101.0, 3.0] {
        model.column(random.random_range(-5..6).into(), 0.0, upper, true);
    }
    let planted = [101, 101, 3].map(|most| f64::from(random.random_range(0..=most)));
    for _ in 0..1 + seed % 2 {
        let terms = [0, 1, 2].map(|j| (j, f64::from(random.random_range(30..90))));
        let mut row = Row::new(terms, 0.0, 0.0);
        row.lower = row.activity(&planted) + f64::from(random.random_bool(0.2));
        row.upper = row.lower;
        model.rows.push(row);
    }
    model
}
