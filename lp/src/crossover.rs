//! From a first-order method's multipliers to a simplex basis: the hybrid step of Barahona and
//! Ladányi, "Branch and cut based on the volume algorithm", section 3.
//!
//! With explicit slacks `A x - s = b`, the program equals `min (c - πA) x + π s + π b`. In that
//! form the logical basis is dual feasible and worth the volume bound, so dual simplex starts from
//! there.
//!
//! A wide program is solved on a *core*, as in Caprara, Fischetti and Toth, "A heuristic method for
//! the set covering problem": the columns that the estimate uses, and each row's cheapest by
//! reduced cost. The others wait at a bound. *Sifting* then brings in those that price out, until
//! none does.

use billhook_shared::{Context, Domain, matrix::Rows};

use crate::{
    highs::{AT_LOWER, AT_UPPER, BASIC, Ending},
    program::{Iterate, Program},
    simplex::{Engine, Limits, Meter, Start, cost_unit},
};

/// A program is wide from this many open columns for each row.
const WIDE: usize = 4;

/// The first core has this many columns for each row. Each time that it is infeasible, it gets so
/// many times more.
const CORE_PER_ROW: usize = 3;
const CORE_GROWTH: usize = 4;

/// A column is in use if the estimate has it this far from the bound that it would wait at.
const IN_USE: f64 = 0.01;

/// A waiting column prices out beyond this share of the mean cost. Simplex sees to the rest.
const PRICED_OUT: f64 = 1e-7;

/// A core is given up after this many iterations, and so many for each variable.
const PATIENCE: u64 = 5000;
const PATIENCE_PER_VARIABLE: u64 = 20;

/// How far a crossover has come.
pub(crate) enum Progress {
    /// A basis of the plain program, which is optimal or nearly so.
    Done(Vec<u8>),
    Paused,
    Failed,
}

pub(crate) struct Crossover {
    /// The multipliers `π`, without those that price no side, and their reduced costs.
    multipliers: Vec<f64>,
    reduced_costs: Vec<f64>,
    is_in_core: Vec<bool>,
    per_row: usize,
    /// The core's columns, and the rows that have a slack, in the engine's order.
    columns: Vec<usize>,
    slacks: Vec<usize>,
    engine: Option<Engine>,
    start: Start,
}

fn reduced_costs(program: &Program, multipliers: &[f64]) -> Vec<f64> {
    let mut costs = program.columns.costs.clone();
    for (row, &multiplier) in program
        .all_rows()
        .zip(multipliers)
        .filter(|pair| *pair.1 != 0.0)
    {
        row.terms()
            .for_each(|(column, value)| costs[column] -= multiplier * value);
    }
    costs
}

impl Crossover {
    pub fn new(program: &Program, iterate: &Iterate, domain: &Domain) -> Self {
        let rows = program.all_rows().zip(&iterate.multipliers);
        let multipliers: Vec<f64> = rows
            .map(|(row, &y)| if row.side(y).is_finite() { y } else { 0.0 })
            .collect();
        let width = program.columns.costs.len();
        let mut crossover = Self {
            reduced_costs: reduced_costs(program, &multipliers),
            slacks: (0..multipliers.len())
                .filter(|&row| {
                    multipliers[row] != 0.0 && program.row(row).lower < program.row(row).upper
                })
                .collect(),
            multipliers,
            is_in_core: Vec::new(),
            per_row: CORE_PER_ROW,
            columns: Vec::new(),
            engine: None,
            start: Start::Dual,
        };
        let open = (0..width).filter(|&j| !domain.is_fixed(j)).count();
        let is_wide = open >= WIDE * program.row_count();
        crossover.is_in_core = (0..width)
            .map(|j| {
                let distance = (iterate.primal[j] - crossover.waiting_value(j, domain)).abs();
                !domain.is_fixed(j) && (!is_wide || distance > IN_USE)
            })
            .collect();
        if is_wide {
            crossover.add_cheapest(program, domain);
        }
        crossover
    }

    /// The bound that a column's reduced cost asks for.
    fn waiting_value(&self, column: usize, domain: &Domain) -> f64 {
        match self.reduced_costs[column] >= 0.0 {
            true => domain.lower()[column],
            false => domain.upper()[column],
        }
    }

    /// Puts each row's cheapest columns into the core, and says whether any is new.
    fn add_cheapest(&mut self, program: &Program, domain: &Domain) -> bool {
        let (mut open, mut has_grown) = (Vec::new(), false);
        for row in program.all_rows() {
            open.clear();
            open.extend(
                row.terms()
                    .map(|term| term.0)
                    .filter(|&j| !domain.is_fixed(j)),
            );
            if open.len() > self.per_row {
                let size = |&j: &usize| self.reduced_costs[j].abs();
                open.select_nth_unstable_by(self.per_row, |a, b| size(a).total_cmp(&size(b)));
            }
            for &column in open.iter().take(self.per_row) {
                has_grown |= !std::mem::replace(&mut self.is_in_core[column], true);
            }
        }
        has_grown
    }

    /// The LP of the present core, at the basis of the last one.
    fn build(&mut self, program: &Program, domain: &Domain) -> Engine {
        let old_columns = std::mem::take(&mut self.columns);
        self.columns
            .extend((0..self.is_in_core.len()).filter(|&j| self.is_in_core[j]));
        let mut places = vec![usize::MAX; self.is_in_core.len()];
        for (place, &column) in self.columns.iter().enumerate() {
            places[column] = place;
        }
        let unit = cost_unit(program);
        let costs = self.columns.iter().map(|&j| self.reduced_costs[j]);
        let slack_costs = self.slacks.iter().map(|&row| self.multipliers[row]);
        let costs: Vec<f64> = costs.chain(slack_costs).map(|cost| cost / unit).collect();
        let mut bounds: Vec<[f64; 2]> = self
            .columns
            .iter()
            .map(|&j| [domain.lower()[j], domain.upper()[j]])
            .collect();
        let (mut rows, mut slacks) = (Rows::default(), self.slacks.iter().peekable());
        for (index, row) in program.all_rows().enumerate() {
            let waiting = row.terms().filter(|term| !self.is_in_core[term.0]);
            let moved: f64 = waiting
                .map(|(j, value)| value * self.waiting_value(j, domain))
                .sum();
            let terms = row.terms().filter(|term| self.is_in_core[term.0]);
            let terms = terms.map(|(column, value)| (places[column], value));
            if slacks.next_if_eq(&&index).is_some() {
                let side = row.side(self.multipliers[index]);
                rows.push(
                    terms.chain([(bounds.len(), -1.0)]),
                    side - moved,
                    side - moved,
                );
                bounds.push([row.lower - side, row.upper - side]);
            } else {
                rows.push(terms, row.lower - moved, row.upper - moved);
            }
        }
        let mut engine = Engine::new(&costs, &rows);
        for (place, [lower, upper]) in bounds.into_iter().enumerate() {
            engine.set_bounds(place, lower, upper);
        }
        if let Some(old) = self.engine.take() {
            let (of_columns, others) = old.statuses().split_at(old_columns.len());
            let mut statuses: Vec<u8> = self
                .columns
                .iter()
                .map(|&j| self.waiting_status(j))
                .collect();
            for (&column, &status) in old_columns.iter().zip(of_columns) {
                statuses[places[column]] = status;
            }
            statuses.extend(others);
            engine.load(&statuses);
        }
        engine
    }

    fn waiting_status(&self, column: usize) -> u8 {
        if self.reduced_costs[column] >= 0.0 {
            AT_LOWER
        } else {
            AT_UPPER
        }
    }

    /// Goes on for about this much `work`. The program and the domain must be those of the start.
    pub fn run(
        &mut self,
        program: &Program,
        domain: &Domain,
        work: usize,
        context: &Context,
    ) -> Progress {
        let end = context.work().saturating_add(work as u64);
        let mut is_built = self.engine.is_some();
        loop {
            if !is_built {
                self.engine = Some(self.build(program, domain));
                context.charge(5 * program.nonzeros() as u64);
            }
            let engine = self.engine.as_mut().expect("it has been built");
            let most = PATIENCE + PATIENCE_PER_VARIABLE * engine.statuses().len() as u64;
            let meter = Meter::new(context);
            let limits = Limits {
                iterations: most,
                work: end.saturating_sub(context.work()) as usize,
                should_stop: &|work| meter.should_stop(work),
                ..Limits::NONE
            };
            let ending = engine.solve(self.start, limits);
            meter.deduct_from(&mut engine.work);
            let iterations = std::mem::take(&mut engine.iterations);
            context.tally("simplex iterations in crossovers", iterations);
            context.charge(std::mem::take(&mut engine.work) as u64);
            match ending {
                Ending::Stopped if iterations < most => return Progress::Paused,
                Ending::Optimal if self.sift(program, domain) => self.start = Start::Primal,
                Ending::Infeasible if self.enlarge(program, domain) => self.start = Start::Dual,
                // Simplex has to prove an infeasibility itself, and does so at once from here.
                Ending::Optimal | Ending::Infeasible => return Progress::Done(self.basis()),
                _ => return Progress::Failed,
            }
            context.tally("rounds of sifting", 1);
            is_built = false;
        }
    }

    /// Adds to an infeasible core, and says whether there was anything to add.
    fn enlarge(&mut self, program: &Program, domain: &Domain) -> bool {
        while self.per_row < self.is_in_core.len() {
            self.per_row *= CORE_GROWTH;
            if self.add_cheapest(program, domain) {
                return true;
            }
        }
        false
    }

    /// Puts the waiting columns that price out most into the core, and says whether there are any.
    fn sift(&mut self, program: &Program, domain: &Domain) -> bool {
        let engine = self.engine.as_ref().expect("it has been solved");
        let unit = cost_unit(program);
        let changes = engine.multipliers().zip(&self.multipliers);
        let multipliers: Vec<f64> = changes
            .map(|(change, start)| start + unit * change)
            .collect();
        let costs = reduced_costs(program, &multipliers);
        let gain = |j: usize| {
            if self.reduced_costs[j] >= 0.0 {
                -costs[j]
            } else {
                costs[j]
            }
        };
        let least = PRICED_OUT * program.cost_scale();
        let mut wanted: Vec<usize> = (0..costs.len())
            .filter(|&j| !self.is_in_core[j] && !domain.is_fixed(j) && gain(j) > least)
            .collect();
        wanted.sort_by(|&a, &b| gain(b).total_cmp(&gain(a)));
        wanted.truncate(self.columns.len().max(1));
        wanted
            .iter()
            .for_each(|&column| self.is_in_core[column] = true);
        !wanted.is_empty()
    }

    fn basis(&self) -> Vec<u8> {
        let statuses = self.engine.as_ref().expect("it has been solved").statuses();
        let (of_columns, others) = statuses.split_at(self.columns.len());
        let (of_slacks, of_rows) = others.split_at(self.slacks.len());
        let width = self.is_in_core.len();
        let mut basis: Vec<u8> = (0..width).map(|j| self.waiting_status(j)).collect();
        for (&column, &status) in self.columns.iter().zip(of_columns) {
            basis[column] = status;
        }
        basis.extend(of_rows);
        // A slack and its row's logical are parallel columns, so at most one of them is basic.
        for (&row, &status) in self.slacks.iter().zip(of_slacks) {
            if basis[width + row] != BASIC {
                basis[width + row] = status;
            }
        }
        basis
    }
}
