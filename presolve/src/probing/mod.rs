//! Tries the cases of a binary column or of a clause, and works out what follows from them.

mod batches;
mod network;
mod propagation;

pub(crate) use self::{batches::run, network::Network};
use self::{
    network::ray,
    propagation::{Conflict, Propagator},
};
use crate::{
    logic::{Implications, Literal, VariableBound},
    problem::Sign,
};

/// The most conflicts, and the most variable bounds, that are kept for one value of a column.
const MOST_IMPLIED: usize = 100;

/// A variable bound must move by more than this, and a tie's slope must lie between the two.
const LEAST_SLOPE: f64 = 1e-4;
const LARGEST_SLOPE: f64 = 1e6;

/// Cases of which one must hold.
pub(crate) enum Probe {
    /// The two values of a binary column.
    Column(usize),
    /// Literals of which at least one is true.
    Clause(Vec<Literal>),
}

/// A new reach of a ray.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bound {
    ray: usize,
    reach: f64,
}

/// `column` is `at_zero` or `at_one`, as `binary` is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tie {
    pub column: usize,
    pub binary: usize,
    pub at_zero: f64,
    pub at_one: f64,
}

#[derive(Default)]
pub(crate) struct Finding {
    /// Those that hold in any case.
    pub bounds: Vec<Bound>,
    pub ties: Vec<Tie>,
    pub implications: Implications,
    /// The entries looked at.
    pub work: usize,
}

/// What one value of the probed column implies for a ray.
#[derive(Clone, Copy)]
struct Change {
    ray: usize,
    /// The reaches of the ray and of its opposite.
    reach: f64,
    opposite: f64,
    /// Whether a clique of the probed column says so by itself.
    is_direct: bool,
}

#[derive(Clone)]
pub(crate) struct Prober<'a> {
    network: &'a Network,
    propagator: Propagator<'a>,
    /// For each value of the probed column, the rays that it changes.
    changes: [Vec<Change>; 2],
    /// For each value and each ray, one more than its place in `changes`, or zero.
    places: [Vec<u32>; 2],
}

/// The bound which gives a binary column this value.
fn assignment(column: usize, is_one: bool) -> Bound {
    match is_one {
        true => Bound {
            ray: ray(column, Sign::Minus),
            reach: -1.0,
        },
        false => Bound {
            ray: ray(column, Sign::Plus),
            reach: 0.0,
        },
    }
}

impl<'a> Prober<'a> {
    pub fn new(network: &'a Network) -> Self {
        Self {
            network,
            propagator: Propagator::new(network),
            changes: Default::default(),
            places: [(); 2].map(|()| vec![0; network.reaches.len()]),
        }
    }

    pub fn reach(&self, column: usize, sign: Sign) -> f64 {
        self.propagator.reaches[ray(column, sign)]
    }

    pub fn is_fixed(&self, column: usize) -> bool {
        self.reach(column, Sign::Plus) + self.reach(column, Sign::Minus) == 0.0
    }

    /// Applies `bounds` for good. Returns the columns that this fixes, or `None` if nothing is left.
    pub fn settle(&mut self, bounds: &[Bound]) -> Option<Vec<usize>> {
        for bound in bounds {
            self.propagator.tighten(bound.ray, bound.reach).ok()?;
            self.propagator.propagate().ok()?;
        }
        let changed = self.propagator.trail.iter().map(|one| one.0 as usize / 2);
        let fixed = changed.filter(|&column| self.is_fixed(column)).collect();
        self.propagator.keep();
        Some(fixed)
    }

    pub fn probe(&mut self, probe: &Probe) -> Finding {
        let mut finding = Finding::default();
        self.propagator.work = 0;
        match probe {
            Probe::Column(column) => self.probe_column(*column, &mut finding),
            Probe::Clause(literals) => self.probe_clause(literals, &mut finding),
        }
        finding.work += 10 + self.propagator.work;
        finding
    }

    fn probe_column(&mut self, column: usize, finding: &mut Finding) {
        // One is the likelier to fail.
        let mut values = [true, false].into_iter();
        match values.find(|&is_one| self.try_value(column, is_one).is_err()) {
            Some(is_one) => finding.bounds.push(assignment(column, !is_one)),
            None => self.compare(column, finding),
        }
        for (changes, places) in self.changes.iter_mut().zip(&mut self.places) {
            finding.work += 2 * changes.len();
            changes.drain(..).for_each(|change| places[change.ray] = 0);
        }
    }

    /// Finds the literals that fail, and the bounds that all others imply. It gives up once those
    /// have none in common.
    fn probe_clause(&mut self, literals: &[Literal], finding: &mut Finding) {
        let mut common: Option<Vec<Bound>> = None;
        for literal in literals {
            let (propagator, bound) = (
                &mut self.propagator,
                assignment(literal.column(), literal.is_one()),
            );
            let outcome =
                (propagator.tighten(bound.ray, bound.reach)).and_then(|()| propagator.propagate());
            if outcome.is_ok() {
                let changed = |&(ray, _): &(u32, f64)| Bound {
                    ray: ray as usize,
                    reach: f64::NEG_INFINITY,
                };
                for bound in
                    common.get_or_insert_with(|| propagator.trail.iter().map(changed).collect())
                {
                    bound.reach = bound.reach.max(propagator.reaches[bound.ray]);
                }
            }
            let is_news = !propagator.trail.is_empty();
            propagator.undo();
            if outcome.is_err() && is_news {
                finding
                    .bounds
                    .push(assignment(literal.column(), !literal.is_one()));
            }
            if let Some(common) = &mut common {
                finding.work += common.len();
                common.retain(|bound| bound.reach < propagator.reaches[bound.ray]);
                if common.is_empty() {
                    return;
                }
            }
        }
        finding.bounds.extend(common.unwrap_or_default());
    }

    fn try_value(&mut self, column: usize, is_one: bool) -> Result<(), Conflict> {
        let (propagator, bound) = (&mut self.propagator, assignment(column, is_one));
        let outcome =
            (propagator.tighten(bound.ray, bound.reach)).and_then(|()| propagator.propagate());
        let (changes, places) = (
            &mut self.changes[usize::from(is_one)],
            &mut self.places[usize::from(is_one)],
        );
        for (position, &(ray, _)) in propagator.trail.iter().enumerate().skip(1) {
            let ray = ray as usize;
            if places[ray] == 0 {
                changes.push(Change {
                    ray,
                    reach: propagator.reaches[ray],
                    opposite: propagator.reaches[ray ^ 1],
                    is_direct: position < propagator.direct,
                });
                places[ray] = changes.len() as u32;
            }
        }
        propagator.undo();
        outcome
    }

    /// The reach of `ray` under one value of the probed column.
    fn reach_under(&self, is_one: bool, ray: usize) -> f64 {
        match self.places[usize::from(is_one)][ray] {
            0 => self.propagator.reaches[ray],
            place => self.changes[usize::from(is_one)][place as usize - 1].reach,
        }
    }

    fn compare(&self, binary: usize, finding: &mut Finding) {
        for change in &self.changes[0] {
            let [reach, opposite] =
                [change.ray, change.ray ^ 1].map(|ray| self.reach_under(true, ray));
            if reach < self.propagator.reaches[change.ray] {
                finding.bounds.push(Bound {
                    ray: change.ray,
                    reach: reach.max(change.reach),
                });
            }
            // A column is tied once, by the ray that points from its value at zero to that at one.
            let slope = reach - change.reach;
            if change.reach + change.opposite == 0.0
                && reach + opposite == 0.0
                && (LEAST_SLOPE..=LARGEST_SLOPE).contains(&slope)
            {
                let sign = Sign::BOTH[change.ray % 2];
                finding.ties.push(Tie {
                    column: change.ray / 2,
                    binary,
                    at_zero: sign.times(change.reach),
                    at_one: sign.times(reach),
                });
            }
        }
        for is_one in [false, true] {
            self.note_implications(binary, is_one, &mut finding.implications);
        }
    }

    fn note_implications(&self, binary: usize, is_one: bool, found: &mut Implications) {
        let most_conflicts = found.conflicts.len() + MOST_IMPLIED;
        let most_bounds = found.variable_bounds.len() + MOST_IMPLIED;
        for change in &self.changes[usize::from(is_one)] {
            let column = change.ray / 2;
            let is_binary = self.network.is_integer[column]
                && Sign::BOTH.map(|sign| self.reach(column, sign)) == [0.0, 1.0];
            if is_binary {
                // The search and the clique table read the direct ones off the rows.
                if !change.is_direct && found.conflicts.len() < most_conflicts {
                    let lost = Literal::new(column, change.ray % 2 == 1);
                    found.conflicts.push([Literal::new(binary, is_one), lost]);
                }
                continue;
            }
            let other = self.reach_under(!is_one, change.ray);
            if (LEAST_SLOPE..=LARGEST_SLOPE).contains(&(other - change.reach))
                && found.variable_bounds.len() < most_bounds
            {
                let (at_zero, at_one) = match is_one {
                    true => (other, change.reach),
                    false => (change.reach, other),
                };
                found.variable_bounds.push(VariableBound {
                    column: column as u32,
                    is_upper: change.ray % 2 == 1,
                    indicator: binary as u32,
                    constant: at_zero,
                    slope: at_one - at_zero,
                });
            }
        }
    }
}
