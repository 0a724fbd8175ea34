//! Seeded models, and two independent ways to their optima.

use std::fmt::Write;

use billhook::framework::{Columns, Random, Row, random};
use billhook_lp::highs::{Ending, Highs, MipProgress, MipWatcher};
use rand::Rng;

#[derive(Clone, Default)]
pub struct Model {
    pub columns: Columns,
    pub rows: Vec<Row>,
}

impl Model {
    pub fn column(&mut self, cost: f64, lower: f64, upper: f64, integer: bool) -> u32 {
        self.columns.costs.push(cost);
        self.columns.lower.push(lower);
        self.columns.upper.push(upper);
        self.columns.integer.push(integer);
        self.columns.costs.len() as u32 - 1
    }

    /// Adds the columns and rows of `other` after its own.
    pub fn append(&mut self, other: Self) {
        let (first, given) = (self.columns.costs.len() as u32, &other.columns);
        for j in 0..given.costs.len() {
            self.column(
                given.costs[j],
                given.lower[j],
                given.upper[j],
                given.integer[j],
            );
        }
        for mut row in other.rows {
            row.columns.iter_mut().for_each(|column| *column += first);
            self.rows.push(row);
        }
    }

    pub fn text(&self) -> String {
        let Columns {
            costs,
            lower,
            upper,
            integer,
            ..
        } = &self.columns;
        let sum = |terms: &mut dyn Iterator<Item = (usize, f64)>| {
            terms.fold(String::new(), |text, (j, value)| {
                text + &format!(" {value:+} x{j}")
            })
        };
        let mut text = format!(
            "Minimize\n obj:{}\nSubject To\n",
            sum(&mut costs.iter().copied().enumerate())
        );
        for row in &self.rows {
            let sides = if row.lower == row.upper {
                vec![("=", row.lower)]
            } else {
                vec![(">=", row.lower), ("<=", row.upper)]
            };
            sides
                .iter()
                .filter(|side| side.1.is_finite())
                .for_each(|(sense, side)| {
                    writeln!(text, "{} {sense} {side}", sum(&mut row.terms())).unwrap()
                });
        }
        text += "Bounds\n";
        (0..costs.len())
            .for_each(|j| writeln!(text, " {} <= x{j} <= {}", lower[j], upper[j]).unwrap());
        (0..costs.len())
            .filter(|&j| integer[j])
            .fold(text + "General\n", |text, j| text + &format!(" x{j}\n"))
            + "End\n"
    }

    /// Rows of every sense and of very different scales, most of which a hidden point satisfies.
    pub fn add_rows(&mut self, count: usize, random: &mut Random) {
        let (lower, upper) = (&self.columns.lower, &self.columns.upper);
        let hidden: Vec<f64> = (0..lower.len())
            .map(|j| f64::from(random.random_range(-2..5)).clamp(lower[j], upper[j]))
            .collect();
        for _ in 0..count {
            let scale = [1.0, 1.0, 1.0, 0.125, 1000.0, 0.001][random.random_range(0..6)];
            let mut terms: Vec<_> = (0..hidden.len() as u32)
                .map(|j| (j, scale * f64::from(random.random_range(-6..=9))))
                .collect();
            terms.retain(|term| term.1 != 0.0 && random.random_bool(0.6));
            let mut row = Row::new(terms, f64::NEG_INFINITY, f64::INFINITY);
            let (activity, room) = (
                row.activity(&hidden),
                scale * f64::from(random.random_range(-1..12)) / 2.0,
            );
            match random.random_range(0..8) {
                0 => (row.lower, row.upper) = (activity, activity),
                1 => (row.lower, row.upper) = (activity - 3.0 * scale, activity + room),
                2..5 => row.lower = activity - room,
                _ => row.upper = activity + room,
            }
            self.rows.extend((!row.columns.is_empty()).then_some(row));
        }
    }

    /// The optimum of a model whose columns are all integer and bounded.
    pub fn enumerate(&self, values: &mut Vec<f64>) -> Option<f64> {
        let Some((&lower, &upper)) = self
            .columns
            .lower
            .get(values.len())
            .zip(self.columns.upper.get(values.len()))
        else {
            let holds = self
                .rows
                .iter()
                .all(|row| (row.lower - 1e-9..=row.upper + 1e-9).contains(&row.activity(values)));
            return holds.then(|| {
                self.columns
                    .costs
                    .iter()
                    .zip(&*values)
                    .map(|(cost, value)| cost * value)
                    .sum()
            });
        };
        let below = |value: i32| {
            values.push(value.into());
            (self.enumerate(values), values.pop()).0
        };
        (lower as i32..=upper as i32)
            .filter_map(below)
            .reduce(f64::min)
    }

    /// HiGHS's optimum and its value, without presolve and to a tight tolerance.
    pub fn by_highs(&self) -> Option<(f64, Vec<f64>)> {
        struct Silent;
        impl MipWatcher for Silent {
            fn found(&mut self, _: &[f64]) {}
            fn should_stop(&mut self, _: MipProgress) -> bool {
                false
            }
        }
        let mut highs = Highs::with_model(&self.columns, &self.rows).unwrap();
        for switch in [
            c"mip_heuristic_run_rins",
            c"mip_heuristic_run_rens",
            c"mip_heuristic_run_feasibility_jump",
            c"mip_heuristic_run_root_reduced_cost",
        ] {
            highs.set_option(switch, c"false");
        }
        highs.set_option(c"presolve", c"off");
        highs.set_real(c"mip_rel_gap", 0.0);
        highs.set_real(c"mip_feasibility_tolerance", 1e-9);
        let ending = highs.run_mip(&mut Silent).0;
        assert!(
            matches!(ending, Ending::Optimal | Ending::Infeasible),
            "{ending:?}"
        );
        let round = |(value, &integer): (f64, &bool)| if integer { value.round() } else { value };
        (ending == Ending::Optimal).then(|| {
            (
                highs.objective(),
                highs
                    .solution()
                    .0
                    .into_iter()
                    .zip(&self.columns.integer)
                    .map(round)
                    .collect(),
            )
        })
    }
}

/// Columns of every kind, under rows of every sense.
pub fn mixed(seed: u64) -> Model {
    let (mut random, mut model) = (random(seed), Model::default());
    for _ in 0..random.random_range(6..13) {
        let kinds = [
            (0.0, 1.0, true),
            (-3.0, 12.0, true),
            (0.0, f64::INFINITY, true),
            (0.0, 7.5, false),
            (f64::NEG_INFINITY, f64::INFINITY, false),
        ];
        let (lower, upper, integer) = kinds[random.random_range(0..5)];
        let column = model.column(
            f64::from(random.random_range(-200..=200)) / 10.0,
            lower,
            upper,
            integer,
        );
        // Rows, and not bounds, keep the open columns finite.
        model.rows.extend(upper.is_infinite().then(|| {
            Row::new(
                [(column, 1.0), (0, f64::from(column > 0))]
                    .into_iter()
                    .filter(|term| term.1 != 0.0),
                -20.0,
                20.0,
            )
        }));
    }
    model.add_rows(random.random_range(3..9), &mut random);
    model
}

/// Knapsacks, a fixed-charge network or a stable set, which between them call for every kind of
/// cut.
pub fn structured(seed: u64) -> Model {
    let (mut random, mut model) = (random(seed), Model::default());
    let mut draw = |low: i32, high: i32| f64::from(random.random_range(low..=high));
    if seed % 3 == 1 {
        let mut balances = vec![Vec::new(); 6];
        for (from, to) in (0..14).map(|arc| (arc % 6, (arc % 6 + 1 + arc / 6) % 6)) {
            let (flow, open) = (
                model.column(draw(1, 5), 0.0, f64::INFINITY, false),
                model.column(draw(10, 60), 0.0, 1.0, true),
            );
            model.rows.push(Row::new(
                [(flow, 1.0), (open, -draw(8, 25))],
                f64::NEG_INFINITY,
                0.0,
            ));
            balances[from].push((flow, -1.0));
            balances[to].push((flow, 1.0));
        }
        model.rows.extend(
            balances
                .into_iter()
                .skip(1)
                .map(|terms| Row::new(terms, draw(1, 7), f64::INFINITY)),
        );
        return model;
    }
    (0..14).for_each(|_| _ = model.column(-draw(10, 40), 0.0, 1.0, true));
    if seed.is_multiple_of(3) {
        for _ in 0..3 {
            let terms: Vec<_> = (0..14)
                .map(|j| (j, draw(3, 40) * draw(-1, 6).clamp(-1.0, 1.0)))
                .filter(|term| term.1 != 0.0)
                .collect();
            model
                .rows
                .push(Row::new(terms, f64::NEG_INFINITY, draw(50, 90)));
        }
    } else {
        let pairs = (0..14)
            .flat_map(|u| (0..u).map(move |v| (u, v)))
            .filter(|_| draw(0, 9) < 3.0);
        model
            .rows
            .extend(pairs.map(|(u, v)| Row::new([(v, 1.0), (u, 1.0)], f64::NEG_INFINITY, 1.0)));
    }
    model
}
