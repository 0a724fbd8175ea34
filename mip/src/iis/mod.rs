//! An irreducible infeasible subsystem: constraints that have no solution together, but have one
//! once any of them is dropped.
//!
//! The LP relaxation is filtered first. Where integrality or logical constraints matter, a deletion
//! filter on whole solves follows, after Guieu and Chinneck, "Analyzing infeasible mixed-integer and
//! integer linear programs". It drops blocks, and halves a block that cannot go.

mod depth;
mod linear_filter;
mod member;

use billhook_formats::LinearModel;
use billhook_shared::{Options, Stop};

use self::{
    linear_filter::Relaxed,
    member::{Limit, Member, subsystem},
};
use crate::direct::{DirectSolver, Solved};

/// A test may take this many times the work of the first solve, and at least the least work. Without
/// its bounds, an integer column can keep a search busy for ever.
const TEST_SHARE: u64 = 10;
const LEAST_TEST_WORK: u64 = 500_000_000;

/// A conflict that is less deep than this gives way to a deeper one, if there is any.
const SHALLOW: f64 = 1e-4;

/// Constraints that have no solution together.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Iis {
    /// They alone, under their own names and without an objective. Integer columns stay integer.
    pub model: LinearModel,
    /// Whether each of them is proved to be needed.
    pub is_irreducible: bool,
}

impl Iis {
    /// The names of its rows, indicators and sets.
    pub fn rows(&self) -> Vec<&str> {
        let rows = self.model.row_names.iter();
        let indicators = self
            .model
            .indicators
            .iter()
            .map(|indicator| &indicator.name);
        let sets = self.model.sets.iter().map(|set| &set.name);
        rows.chain(indicators)
            .chain(sets)
            .map(String::as_str)
            .collect()
    }

    /// The columns that have a bound in it. The name comes with the lower and the upper bound, of
    /// which one may be infinite.
    pub fn bounds(&self) -> Vec<(&str, f64, f64)> {
        let bounded = (self.model.columns.iter())
            .filter(|one| one.lower.is_finite() || one.upper.is_finite());
        bounded
            .map(|column| (&*column.name, column.lower, column.upper))
            .collect()
    }
}

/// What the search for an IIS has come to.
#[derive(Clone, Debug)]
pub enum Diagnosis {
    /// The model has no solution, and this is why.
    Infeasible(Iis),
    /// The model has a solution.
    Feasible,
    /// The search was stopped, or the numbers were too hard, before either was known.
    Unknown,
}

/// An infeasible subsystem.
struct Progress {
    members: Vec<Member>,
    is_irreducible: bool,
}

/// Looks for an IIS of `model`. Once `stop` is set, it gives the smallest subsystem that it has.
pub fn find(model: &LinearModel, options: &Options, stop: &Stop) -> Diagnosis {
    let all = member::all(model);
    let is_relaxed = |member: &Member| match *member {
        Member::Row(..) => true,
        Member::Bound(column, _) => !model.columns[column].is_semi,
        Member::Set(_) | Member::Indicator(_) => false,
    };
    let relaxed = match crossing(model) {
        Some(members) => Relaxed::Infeasible(Progress {
            members,
            is_irreducible: true,
        }),
        None => filter_relaxation(
            model,
            all.iter().copied().filter(is_relaxed).collect(),
            stop,
        ),
    };
    let is_lp = |members: &[Member]| {
        members.iter().all(is_relaxed)
            && !subsystem(model, members)
                .columns
                .iter()
                .any(|one| one.is_integer)
    };
    let mut solver = DirectSolver::with_options(options, None, stop);
    let progress = match relaxed {
        Relaxed::Infeasible(progress) if is_lp(&progress.members) => progress,
        Relaxed::Infeasible(progress) => filter(model, progress.members, &mut solver, stop),
        Relaxed::Feasible if is_lp(&all) => return Diagnosis::Feasible,
        Relaxed::Feasible | Relaxed::Unknown => {
            match solver.solve(subsystem(model, &all), u64::MAX) {
                Solved::Infeasible => filter(model, all, &mut solver, stop),
                Solved::Found { .. } => return Diagnosis::Feasible,
                Solved::Unknown => return Diagnosis::Unknown,
            }
        }
    };
    Diagnosis::Infeasible(Iis {
        model: subsystem(model, &progress.members),
        is_irreducible: progress.is_irreducible,
    })
}

/// An IIS among `members`, which are rows and bounds.
fn filter_relaxation(model: &LinearModel, members: Vec<Member>, stop: &Stop) -> Relaxed {
    let first = match linear_filter::filter(model, members.clone(), stop) {
        Relaxed::Infeasible(first) => first,
        other => return other,
    };
    let own = depth::measure(model, &first.members, stop).map_or(0.0, |measured| measured.0);
    let deepest = (own < SHALLOW)
        .then(|| depth::measure(model, &members, stop))
        .flatten();
    let deeper = deepest.filter(|deepest| deepest.0 > 2.0 * own);
    match deeper.map(|(_, support)| linear_filter::filter(model, support, stop)) {
        Some(Relaxed::Infeasible(second)) if second.is_irreducible => Relaxed::Infeasible(second),
        _ => Relaxed::Infeasible(first),
    }
}

/// The two limits of the first column or row on which they cross.
fn crossing(model: &LinearModel) -> Option<Vec<Member>> {
    let limits = [Limit::Lower, Limit::Upper];
    let column = model
        .columns
        .iter()
        .position(|one| one.lower > one.upper && !one.is_semi);
    let row = model
        .rows
        .iter()
        .position(|row| row.lower > row.upper && !row.columns.is_empty());
    let of_column = column.map(|index| limits.map(|limit| Member::Bound(index, limit)));
    of_column
        .or(row.map(|index| limits.map(|limit| Member::Row(index, limit))))
        .map(Vec::from)
}

/// The deletion filter on `members`, which have no solution.
fn filter(
    model: &LinearModel,
    members: Vec<Member>,
    solver: &mut DirectSolver,
    stop: &Stop,
) -> Progress {
    let work = LEAST_TEST_WORK.max(solver.work.saturating_mul(TEST_SHARE));
    let (mut is_kept, mut doubtful) = (vec![true; members.len()], Vec::new());
    let kept = |is_kept: &[bool]| -> Vec<Member> {
        (members.iter().zip(is_kept).filter(|pair| *pair.1))
            .map(|pair| *pair.0)
            .collect()
    };
    let halves = |block: std::ops::Range<usize>| {
        let middle = block.start + block.len() / 2;
        [middle..block.end, block.start..middle]
            .into_iter()
            .filter(|half| !half.is_empty())
    };
    let mut blocks: Vec<_> = halves(0..members.len()).collect();
    let mut has_retried = false;
    while let Some(block) = blocks.pop_if(|_| !stop.is_set()) {
        is_kept[block.clone()].fill(false);
        // A block that is hard to judge is better split than waited for.
        let budget = if block.len() > 1 { work / 4 } else { work };
        let solved = solver.solve(subsystem(model, &kept(&is_kept)), budget);
        if !matches!(solved, Solved::Infeasible) {
            is_kept[block.clone()].fill(true);
            match block.len() {
                1 => doubtful.extend(matches!(solved, Solved::Unknown).then_some(block)),
                _ => blocks.extend(halves(block)),
            }
        }
        // With the rest gone, a test that was too hard may have become easy.
        if blocks.is_empty() && !std::mem::replace(&mut has_retried, true) {
            blocks = std::mem::take(&mut doubtful);
        }
    }
    Progress {
        members: kept(&is_kept),
        is_irreducible: blocks.is_empty() && doubtful.is_empty(),
    }
}
