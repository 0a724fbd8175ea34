//! Every cut of every separator, against all the solutions of small models that lie on a grid.

use std::sync::Arc;

use billhook_lp::{Relaxation, Status};
use billhook_shared::{Columns, Method, Point, Random, Row, Settings, random};
use rand::Rng;
use rustc_hash::FxHashMap;

use super::*;
use crate::{defaults::PLUGINS, linear::Linear, shared_data::SharedData};

const INFINITY: f64 = f64::INFINITY;

/// A model, and the values of each column that enumeration tries.
struct Case {
    columns: Columns,
    rows: Vec<Row>,
    grids: Vec<Vec<f64>>,
    random: Random,
}

impl Case {
    fn draw(&mut self, low: i32, high: i32) -> f64 {
        f64::from(self.random.random_range(low..=high))
    }

    fn column(&mut self, lower: f64, upper: f64, step: f64, is_integer: bool) -> u32 {
        let values = (0..).map(|index| lower + step * f64::from(index));
        self.grids
            .push(values.take_while(|&value| value <= upper).collect());
        self.columns.lower.push(lower);
        self.columns.upper.push(upper);
        self.columns.integer.push(is_integer);
        self.grids.len() as u32 - 1
    }

    fn binary(&mut self) -> u32 {
        self.column(0.0, 1.0, 1.0, true)
    }

    /// A flow that a binary column switches on. The row is its only upper bound.
    fn flow(&mut self, capacity: f64) -> u32 {
        let (flow, open) = (self.column(0.0, capacity, 1.0, false), self.binary());
        self.columns.upper[flow as usize] = INFINITY;
        self.rows
            .push(Row::new([(flow, 1.0), (open, -capacity)], -INFINITY, 0.0));
        flow
    }

    fn knapsacks(&mut self, reals: usize) {
        for _ in 0..9 - 2 * reals {
            let lower = self.draw(-1, 5).min(0.0);
            let range = self.draw(-4, 3).max(1.0);
            self.column(lower, lower + range, 1.0, true);
        }
        for _ in 0..reals {
            self.column(-1.0, 3.0, 0.5, false);
        }
        for _ in 0..3 {
            let weight = |j| (j, self.draw(1, 12) * self.draw(-1, 4).clamp(-1.0, 1.0));
            let terms: Vec<_> = (0..9 - reals as u32)
                .map(weight)
                .filter(|term| term.1 != 0.0)
                .collect();
            let limit = self.draw(8, 22);
            let range = [INFINITY, INFINITY, 9.0][self.draw(0, 2) as usize];
            self.rows.push(Row::new(terms, limit - range, limit));
        }
    }

    fn network(&mut self) {
        let mut balances = vec![Vec::new(); 5];
        for (tail, head) in [
            (0, 1),
            (0, 2),
            (1, 2),
            (1, 3),
            (2, 4),
            (3, 4),
            (4, 3),
            (2, 1),
        ] {
            let capacity = self.draw(3, 7);
            let flow = self.flow(capacity);
            balances[tail].push((flow, -1.0));
            balances[head].push((flow, 1.0));
        }
        for terms in balances.into_iter().skip(1) {
            let demand = self.draw(0, 2);
            self.rows.push(Row::new(terms, demand, demand));
        }
    }

    fn lot_sizing(&mut self) {
        let mut stock = self.column(0.0, 1.0, 1.0, false);
        for _ in 0..4 {
            let (capacity, demand) = (self.draw(4, 9), self.draw(1, 3));
            let (made, backlog) = (self.flow(capacity), self.draw(-1, 5).min(0.0));
            let left = self.column(backlog, 6.0, 1.0, false);
            self.rows.push(Row::new(
                [(stock, 1.0), (made, 1.0), (left, -1.0)],
                demand,
                demand,
            ));
            stock = left;
        }
    }

    /// Jobs that may not overlap on one machine.
    fn schedule(&mut self, is_integer: bool) {
        let starts = [(); 4].map(|()| {
            let release = self.draw(0, 2);
            self.column(release, 8.0, 1.0, is_integer)
        });
        for (u, v) in (0..4).flat_map(|u| (0..u).map(move |v| (starts[u], starts[v]))) {
            let (before, gaps) = (self.binary(), [self.draw(1, 3), self.draw(1, 3)]);
            let terms = [(u, 1.0), (v, -1.0), (before, 20.0)];
            self.rows.push(Row::new(terms, gaps[0], 20.0 - gaps[1]));
        }
    }

    /// Two commodities on a triangle, whose links get capacity in modules of two sizes.
    fn shared_links(&mut self) {
        let mut loads = vec![Vec::new(); 3];
        for source in 0..2 {
            let mut balances = vec![Vec::new(); 3];
            for (link, load) in loads.iter_mut().enumerate() {
                let ends = [link, (link + 1) % 3];
                for [tail, head] in [ends, [ends[1], ends[0]]]
                    .into_iter()
                    .filter(|arc| arc[1] != source)
                {
                    let flow = self.column(0.0, 3.0, 1.0, false);
                    balances[tail].push((flow, -1.0));
                    balances[head].push((flow, 1.0));
                    load.push((flow, 1.0));
                }
            }
            balances.remove(source);
            for terms in balances {
                let demand = self.draw(1, 2);
                self.rows.push(Row::new(terms, demand, demand));
            }
        }
        for mut load in loads {
            load.extend([
                (self.column(0.0, 2.0, 1.0, true), -2.0),
                (self.binary(), -5.0),
            ]);
            self.rows.push(Row::new(load, -INFINITY, 0.0));
        }
    }

    /// Packing and covering rows of two to four binaries.
    fn sets(&mut self) {
        (0..11).for_each(|_| _ = self.binary());
        for _ in 0..14 {
            let size = self.random.random_range(2..=4);
            let members = rand::seq::index::sample(&mut self.random, 11, size);
            let terms = members.iter().map(|j| (j as u32, 1.0));
            let is_packing = self.random.random_bool(0.7);
            let limit = self.draw(1, size as i32 / 2);
            self.rows.push(if is_packing {
                Row::new(terms, -INFINITY, limit)
            } else {
                Row::new(terms, 1.0, INFINITY)
            });
        }
    }

    fn new(seed: u64) -> Self {
        let mut case = Self {
            columns: Columns::default(),
            rows: Vec::new(),
            grids: Vec::new(),
            random: random(seed),
        };
        match seed % 8 {
            0 => case.knapsacks(0),
            1 => case.knapsacks(2),
            2 => case.network(),
            3 => case.lot_sizing(),
            4 => case.schedule(seed % 16 == 4),
            5 => case.shared_links(),
            _ => case.sets(),
        }
        let width = case.grids.len();
        let least_cost = if seed % 8 < 2 || seed % 8 > 5 { -20 } else { 1 };
        case.columns.costs = (0..width)
            .map(|_| case.draw(least_cost, least_cost + 24))
            .collect();
        case
    }

    /// Adds to `found` the solutions that begin with `values`.
    fn enumerate(&self, values: &mut Vec<f64>, found: &mut Vec<Vec<f64>>) {
        let can_hold = |row: &Row| {
            let (mut least, mut most) = (0.0, 0.0);
            for (j, weight) in row.terms() {
                let grid = values.get(j..=j).unwrap_or(&self.grids[j]);
                let ends = [weight * grid[0], weight * grid[grid.len() - 1]];
                least += ends[0].min(ends[1]);
                most += ends[0].max(ends[1]);
            }
            least <= row.upper && most >= row.lower
        };
        if !self.rows.iter().all(can_hold) {
            return;
        }
        let Some(grid) = self.grids.get(values.len()) else {
            return found.push(values.clone());
        };
        for &value in grid {
            values.push(value);
            self.enumerate(values, found);
            values.pop();
        }
    }

    /// Gives the rows and the continuous columns other units, in the `solutions` too.
    fn rescale(&mut self, solutions: &mut [Vec<f64>]) {
        let mut factor = || [0.003, 0.7, 1.0, 41.3, 1000.0][self.random.random_range(0..5)];
        let integer = self.columns.integer.iter();
        let units: Vec<f64> = integer
            .map(|&is_integer| if is_integer { 1.0 } else { factor() })
            .collect();
        for row in &mut self.rows {
            let scale = factor();
            let terms = row
                .terms()
                .map(|(j, value)| (j as u32, scale * value / units[j]));
            *row = Row::new(terms, scale * row.lower, scale * row.upper);
        }
        for (j, unit) in units.into_iter().enumerate() {
            self.columns.costs[j] /= unit;
            self.columns.lower[j] *= unit;
            self.columns.upper[j] *= unit;
            solutions
                .iter_mut()
                .for_each(|solution| solution[j] *= unit);
        }
    }
}

/// The cuts of some rounds at the root, each with its family, and the bound after them.
fn cuts_of(case: &Case, uses: impl Fn(&str) -> bool) -> (Vec<(&'static str, Cut)>, f64) {
    let model = Arc::new(Linear::for_tests(case.columns.clone(), &case.rows));
    let (context, settings) = (
        Context::standalone(Arc::clone(&model) as _),
        Settings::default(),
    );
    let setup = Setup {
        problem: &SharedData::new(Arc::clone(&model), &settings, |_, _| {
            unreachable!("no heuristic runs")
        }),
        options: &settings.options,
        tuning: None,
        seed: 0,
        heuristics: false,
    };
    let mut global = model.domain();
    for mut propagator in PLUGINS
        .propagators
        .iter()
        .filter_map(|plugin| (plugin.create)(&setup))
    {
        assert!(propagator.prepare(&mut global, &context).is_feasible());
    }
    let separators = PLUGINS
        .separators
        .iter()
        .filter_map(|plugin| (plugin.create)(&setup));
    let mut separators: Vec<_> = separators.filter(|one| uses(one.families()[0])).collect();
    let mut lp = Relaxation::on_shared_rows(
        Method::Simplex,
        case.columns.clone(),
        Arc::clone(model.rows()),
    );
    let mut cuts = Vec::new();
    for serial in 0..8 {
        if lp.solve(&global, 0, &context) != Status::Optimal {
            break;
        }
        let mut point = Point::new(lp.primal(), &lp.safe_bound().reduced_costs, &global);
        point.round = serial as u32;
        let request = SeparationRequest {
            point: &point,
            tableau: Some(&lp),
            global: &global,
            serial,
        };
        let known = cuts.len();
        for separator in &mut separators {
            let family = separator.families()[0];
            cuts.extend(
                separator
                    .separate(&request, &context)
                    .into_iter()
                    .map(|cut| (family, cut)),
            );
        }
        for (_, cut) in &cuts[known..] {
            lp.add_cut(Arc::new(cut.clone()), 0.0);
        }
    }
    (cuts, lp.safe_bound().bound)
}

fn solutions(case: &Case) -> Vec<Vec<f64>> {
    let mut found = Vec::new();
    case.enumerate(&mut Vec::new(), &mut found);
    found
}

#[test]
fn no_cut_removes_a_solution_in_any_units() {
    let models = std::env::var("BILLHOOK_MODELS").map_or(700, |count| count.parse().unwrap());
    let mut counts = FxHashMap::<&str, usize>::default();
    for seed in 0..models {
        let mut case = Case::new(seed);
        let mut solutions = solutions(&case);
        if solutions.is_empty() {
            continue;
        } else if seed % 3 == 0 {
            case.rescale(&mut solutions);
        }
        // Without the strongest families, the others get more points to cut off.
        let uses = |family: &str| seed % 5 < 3 || !["Gomory", "MIR"].contains(&family);
        for (family, cut) in cuts_of(&case, uses).0 {
            *counts.entry(family).or_default() += 1;
            let lost = solutions
                .iter()
                .find(|solution| cut.violation(solution) > 1e-9);
            assert!(
                lost.is_none(),
                "seed {seed}, {family}: {cut:?} removes {lost:?}"
            );
        }
    }
    assert_eq!(counts.len(), PLUGINS.separators.len(), "{counts:?}");
}

/// Barany, Van Roy and Wolsey, "Uncapacitated lot-sizing: the convex hull of solutions".
#[test]
fn flow_paths_alone_solve_uncapacitated_lot_sizing() {
    for seed in 0..20 {
        let mut case = Case::new(seed);
        (case.columns, case.rows, case.grids) = Default::default();
        let mut stock = None;
        for _ in 0..4 {
            let (made, demand) = (case.flow(12.0), case.draw(1, 3));
            let left = case.column(0.0, 12.0, 1.0, false);
            case.columns.upper[left as usize] = INFINITY;
            let terms = [(made, 1.0), (left, -1.0)]
                .into_iter()
                .chain(stock.replace((left, 1.0)));
            case.rows.push(Row::new(terms, demand, demand));
            let costs = [case.draw(1, 4), case.draw(5, 30), case.draw(1, 3)];
            case.columns.costs.extend(costs);
        }
        let cost = |solution: &Vec<f64>| {
            solution
                .iter()
                .zip(&case.columns.costs)
                .map(|(x, c)| x * c)
                .sum()
        };
        let optimum = solutions(&case).iter().map(cost).fold(INFINITY, f64::min);
        let bound = cuts_of(&case, |family| family == "flow paths").1;
        assert!(
            (bound - optimum).abs() < 1e-4,
            "seed {seed}: {bound} and {optimum}"
        );
    }
}
