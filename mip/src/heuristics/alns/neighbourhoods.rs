//! The neighbourhoods of an incumbent. Most rank the integer columns, and the search fixes the
//! first of them at the incumbent's values.

use std::collections::VecDeque;

use billhook_shared::{Domain, Random, Row, matrix::PerRow};
use rand::{
    Rng,
    seq::{IndexedRandom, SliceRandom},
};

use crate::{heuristics::sub_mip::Variation, linear::Linear};

/// Proximity search asks for this share of the gap, and at least this share of the objective.
const GAP_SHARE: f64 = 0.01;
const LEAST_SHARE: f64 = 1e-4;

/// Local branching lets this many binaries flip, times the share of columns that are left free.
const FLIPS: f64 = 60.0;

/// A row with more than this share of the columns says little about which belong together.
const LONG_ROW_SHARE: f64 = 0.2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Neighbourhood {
    /// Frees columns that are close together in the constraint graph, as CP-SAT does.
    ConstraintGraph,
    /// Frees those on which the LP's point differs: Danna, Rothberg and Le Pape, "Exploring
    /// relaxation induced neighborhoods to improve MIP solutions".
    Rins,
    /// Frees those on which earlier incumbents differ: Rothberg, "An evolutionary algorithm for
    /// polishing mixed integer programming solutions".
    Crossover,
    /// Frees columns at random, from the same paper.
    Mutation,
    /// Frees the columns of rows that are chosen at random.
    RandomRows,
    /// Allows a few binaries to flip: Fischetti and Lodi, "Local branching".
    LocalBranching,
    /// Looks for the nearest better solution: Fischetti and Monaci, "Proximity search for 0-1
    /// mixed-integer convex programming".
    Proximity,
}

/// What a neighbourhood is made from.
#[derive(Clone, Copy)]
pub(super) struct Sources<'a> {
    pub model: &'a Linear,
    pub global: &'a Domain,
    pub incumbent: &'a [f64],
    pub earlier: &'a [Vec<f64>],
    /// An LP's point, with its reduced costs.
    pub relaxation: Option<[&'a [f64]; 2]>,
}

impl Neighbourhood {
    pub const ALL: [Self; 7] = [
        Self::Rins,
        Self::ConstraintGraph,
        Self::Crossover,
        Self::RandomRows,
        Self::Mutation,
        Self::LocalBranching,
        Self::Proximity,
    ];

    pub fn is_available(self, sources: Sources) -> bool {
        match self {
            Self::Rins => sources.relaxation.is_some(),
            Self::Crossover => !sources.earlier.is_empty(),
            Self::LocalBranching | Self::Proximity => sources.binaries().next().is_some(),
            Self::ConstraintGraph | Self::Mutation | Self::RandomRows => true,
        }
    }

    /// For each column, how much it should stay free.
    pub fn priorities(self, sources: Sources, random: &mut Random) -> Vec<f64> {
        let (model, incumbent) = (sources.model, sources.incumbent);
        let mut noise = vec![0.0; model.width()];
        noise.fill_with(|| random.random::<f64>());
        let differs = |other: &[f64], j: usize| f64::from((other[j] - incumbent[j]).abs() > 0.1);
        match (self, sources.relaxation) {
            (Self::ConstraintGraph, _) => by_distance(sources, random),
            (Self::RandomRows, _) => by_rows(model, random),
            (Self::Crossover, _) => {
                let parents: Vec<_> = sources.earlier.choose_multiple(random, 2).collect();
                let doubt = |j| parents.iter().map(|parent| differs(parent, j)).sum::<f64>();
                (0..noise.len()).map(|j| doubt(j) + noise[j]).collect()
            }
            (Self::Rins | Self::LocalBranching | Self::Proximity, Some([point, reduced_costs])) => {
                // Of those that agree, the ones that cost least to move come next.
                let ease = |j: usize| {
                    noise[j].powi(2) / (noise[j].powi(2) + reduced_costs[j].abs() + 1e-9)
                };
                (0..noise.len())
                    .map(|j| differs(point, j) + 0.9 * ease(j) + 0.1 * noise[j])
                    .collect()
            }
            _ => noise,
        }
    }

    /// The share of the columns to fix, where the others would fix this `share`.
    pub fn fixed_share(self, share: f64) -> f64 {
        match self {
            Self::LocalBranching | Self::Proximity => share * share,
            _ => share,
        }
    }

    /// What it changes in the model besides. `bound` and `cutoff` are those of the search.
    pub fn variation(self, sources: Sources, share: f64, [bound, cutoff]: [f64; 2]) -> Variation {
        let model = sources.model;
        let flip = |j: usize| (j as u32, 1.0 - 2.0 * sources.incumbent[j]);
        let ones = || {
            sources
                .binaries()
                .map(|j| sources.incumbent[j])
                .sum::<f64>()
        };
        match self {
            Self::LocalBranching => {
                let flips = (2.0 + FLIPS * (1.0 - share)).round();
                let row = Row::new(
                    sources.binaries().map(flip),
                    f64::NEG_INFINITY,
                    flips - ones(),
                );
                Variation {
                    rows: vec![row],
                    costs: None,
                }
            }
            Self::Proximity => {
                let gain = (GAP_SHARE * (cutoff - bound).min(cutoff.abs()))
                    .max(LEAST_SHARE * cutoff.abs());
                let terms = (0..)
                    .zip(model.columns.costs.iter().copied())
                    .filter(|term| term.1 != 0.0);
                let most = cutoff - gain.max(model.objective_step() / 2.0) - model.columns.constant;
                let mut costs = vec![0.0; model.width()];
                (sources.binaries().map(flip)).for_each(|(j, cost)| costs[j as usize] = cost);
                Variation {
                    rows: vec![Row::new(terms, f64::NEG_INFINITY, most)],
                    costs: Some(costs),
                }
            }
            _ => Variation::default(),
        }
    }
}

impl Sources<'_> {
    fn binaries(&self) -> impl Iterator<Item = usize> {
        (0..self.model.width()).filter(|&j| self.model.is_binary(j, self.global))
    }
}

/// A breadth-first search through the rows, from a column that the incumbent uses if one turns up.
fn by_distance(sources: Sources, random: &mut Random) -> Vec<f64> {
    let model = sources.model;
    let mut starts: Vec<usize> = (0..model.width()).collect();
    starts.shuffle(random);
    let is_used = |&j: &usize| model.columns.integer[j] && sources.incumbent[j] != 0.0;
    let first = starts.iter().copied().find(is_used);
    let longest = 10.0 + LONG_ROW_SHARE * model.width() as f64;
    let mut priorities = vec![0.0; model.width()];
    let mut is_seen: PerRow<bool> = model.rows().iter().map(|_| false).collect();
    let (mut queue, mut next) = (VecDeque::new(), model.width() as f64);
    for start in first.into_iter().chain(starts) {
        queue.push_back(start);
        while let Some(column) = queue.pop_front() {
            if priorities[column] > 0.0 {
                continue;
            }
            priorities[column] = next;
            next -= 1.0;
            let mut neighbours = Vec::new();
            for entry in model.column(column) {
                let row = model.row(entry.row);
                if row.columns.len() as f64 <= longest
                    && !std::mem::replace(&mut is_seen[entry.row], true)
                {
                    neighbours.extend(row.terms().map(|term| term.0));
                }
            }
            neighbours.shuffle(random);
            queue.extend(neighbours);
        }
    }
    priorities
}

/// Each column gets the priority of its luckiest row. A long row is less lucky.
fn by_rows(model: &Linear, random: &mut Random) -> Vec<f64> {
    let mut priorities = vec![0.0_f64; model.width()];
    for row in model.rows().iter() {
        let is_long = row.columns.len() as f64 > 10.0 + LONG_ROW_SHARE * model.width() as f64;
        let luck = random.random::<f64>() * if is_long { 0.5 } else { 1.0 };
        for (column, _) in row.terms() {
            priorities[column] = priorities[column].max(luck + 1e-9 * random.random::<f64>());
        }
    }
    priorities
}
