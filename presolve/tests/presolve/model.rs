//! A small model, and how the tests presolve it.

use billhook_presolve::{Activity, Setup, Verdict, parameters, presolve};
use billhook_shared::{Columns, Options, Row, Stop, matrix::RowView};

pub const OPEN: f64 = f64::INFINITY;

#[derive(Clone, Debug, Default)]
pub struct Model {
    pub columns: Columns,
    pub rows: Vec<Row>,
}

/// The middle part of each presolver's switch.
pub fn presolver_names() -> Vec<&'static str> {
    let name = |name: &'static str| name.strip_prefix("presolving.")?.strip_suffix(".enabled");
    parameters()
        .iter()
        .filter_map(|one| name(one.name))
        .collect()
}

/// Options that switch off every presolver but these.
pub fn only(names: &[&str]) -> Options {
    let switch = |options: Options, name: &str| {
        options.with(&format!("presolving.{name}.enabled"), names.contains(&name))
    };
    presolver_names()
        .into_iter()
        .fold(Options::default(), switch)
}

impl Model {
    pub fn width(&self) -> usize {
        self.columns.costs.len()
    }

    pub fn column(&mut self, cost: f64, lower: f64, upper: f64, is_integer: bool) -> u32 {
        self.columns.costs.push(cost);
        self.columns.lower.push(lower);
        self.columns.upper.push(upper);
        self.columns.integer.push(is_integer);
        self.width() as u32 - 1
    }

    pub fn presolve(&self, options: &Options) -> (Verdict, Vec<Activity>) {
        self.presolve_until(options, &Stop::default())
    }

    pub fn presolve_until(&self, options: &Options, stop: &Stop) -> (Verdict, Vec<Activity>) {
        let setup = Setup {
            options,
            tolerance: 1e-6,
            effort: 1.0,
            implied_integers: &[],
            stop,
        };
        presolve(&self.columns, self.rows.iter().map(RowView::from), &setup)
    }

    pub fn objective(&self, values: &[f64]) -> f64 {
        let terms = self.columns.costs.iter().zip(values);
        self.columns.constant + terms.map(|(cost, value)| cost * value).sum::<f64>()
    }

    pub fn is_solution(&self, values: &[f64]) -> bool {
        let is_within =
            |value: f64, lower: f64, upper: f64| value >= lower - 1e-6 && value <= upper + 1e-6;
        let Columns {
            lower,
            upper,
            integer,
            ..
        } = &self.columns;
        let fits = |j: usize| {
            is_within(values[j], lower[j], upper[j])
                && (!integer[j] || (values[j] - values[j].round()).abs() < 1e-6)
        };
        values.len() == self.width()
            && (0..self.width()).all(fits)
            && (self.rows.iter()).all(|row| is_within(row.activity(values), row.lower, row.upper))
    }
}
