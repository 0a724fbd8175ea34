//! Cuts for jobs that may not overlap, after Queyranne, "Structure of a simple scheduling
//! polyhedron", and Applegate and Cook, "A computational study of the job-shop scheduling problem".
//!
//! A *disjunction* is a binary column that puts one of two columns at least some gap after the
//! other. Its rows have a big M, and say next to nothing in the LP. Columns that are disjunctive in
//! all pairs are the starts of jobs on one machine, and a job lasts for its least gap to another.
//!
//! For any set of these jobs, each starts no earlier than the set's release, plus the durations of
//! those that go before it. Weighted by the durations these sum to Queyranne's inequality.

use billhook_search::plugin::{Plugin, Separator, Setup};
use billhook_shared::{Context, parameter::Parameter, tolerance::FEASIBILITY};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    on_rounds,
    round::{Inequality, Round},
};
use crate::{linear::Side, shared_data::Shared};

pub(crate) const PLUGIN: Plugin<dyn Separator, Shared> = Plugin {
    enabled: Parameter::switch(
        "separating.sequencing.enabled",
        true,
        "Find jobs that big-M rows keep from overlapping, and cuts on how late they must start.",
    ),
    parameters: &[],
    create,
};

/// The work for each nonzero.
const EFFORT: usize = 30;

/// The most jobs on a machine.
const MOST_JOBS: usize = 200;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Separator>> {
    let mut shop = None;
    on_rounds(setup, &["sequencing"], move |round, context| {
        let shop = shop.get_or_insert_with(|| Shop::new(round));
        shop.separate(round, context);
    })
}

/// While the indicator has the value `is_one`, one job starts at least `gap` after another.
#[derive(Clone, Copy)]
struct Precedence {
    indicator: usize,
    is_one: bool,
    gap: f64,
}

impl Precedence {
    fn truth(&self, round: &Round) -> f64 {
        let value = round.point.values[self.indicator];
        if self.is_one { value } else { 1.0 - value }
    }
}

struct Shop {
    /// By the earlier and the later column. In every solution, one of a pair's two holds.
    precedences: FxHashMap<[usize; 2], Precedence>,
    machines: Vec<Vec<usize>>,
}

/// What the rows of the form `a (earlier - later) + b indicator <= limit` say.
fn stated_precedences(round: &Round) -> FxHashMap<[usize; 2], Precedence> {
    let mut found = FxHashMap::default();
    for row in round
        .model
        .rows()
        .iter()
        .filter(|row| row.columns.len() == 3)
    {
        let (binaries, jobs): (Vec<_>, Vec<_>) = row
            .terms()
            .partition(|term| round.model.is_binary(term.0, round.global));
        let (&[(indicator, weight)], &[first, second]) = (&binaries[..], &jobs[..]) else {
            continue;
        };
        for side in Side::all(row).filter(|_| first.1 == -second.1) {
            let pair = if side.sign * first.1 > 0.0 {
                [first.0, second.0]
            } else {
                [second.0, first.0]
            };
            let weight = side.sign * weight;
            let rounding = 2.0 * f64::EPSILON * (weight.abs() + side.limit.abs());
            let gap = (weight.max(0.0) - side.limit - rounding) / first.1.abs();
            if gap > FEASIBILITY && gap.is_finite() {
                let is_one = weight > 0.0;
                found.insert(
                    pair,
                    Precedence {
                        indicator,
                        is_one,
                        gap,
                    },
                );
            }
        }
    }
    found
}

impl Shop {
    fn new(round: &mut Round) -> Self {
        let stated = stated_precedences(round);
        // Two binaries of which one must be 1 do as well as one: both cannot, as the gaps are
        // positive.
        let mut clauses = FxHashSet::default();
        for row in round.model.rows().iter().filter(|_| !stated.is_empty()) {
            if let (&[u, v], &[a, b]) = (row.columns, row.coefficients) {
                for side in Side::all(row) {
                    let [a, b] = [a, b].map(|value| side.sign * value);
                    if a.max(0.0) + b.max(0.0) > side.limit + 1e-3 * (a.abs() + b.abs()) {
                        let literals = [(u as usize, a < 0.0), (v as usize, b < 0.0)];
                        clauses.extend([literals, [literals[1], literals[0]]]);
                    }
                }
            }
        }
        let mut precedences = stated.clone();
        precedences.retain(|&[earlier, later], one| {
            stated.get(&[later, earlier]).is_some_and(|other| {
                let literals = [&*one, other].map(|each| (each.indicator, each.is_one));
                literals[0] == (other.indicator, !other.is_one) || clauses.contains(&literals)
            })
        });
        round.work += round.model.rows().len() + 10 * stated.len();
        let machines = cliques(&precedences, round);
        Self {
            precedences,
            machines,
        }
    }

    fn separate(&self, round: &mut Round, context: &Context) {
        for machine in round
            .rotation(self.machines.len())
            .map(|at| &self.machines[at])
        {
            let mut jobs: Vec<Job> = machine
                .iter()
                .map(|&column| self.job(column, machine, round))
                .collect();
            jobs.retain(|job| job.release.is_finite());
            jobs.sort_by(|a, b| b.release.total_cmp(&a.release));
            for at in round.rotation(jobs.len()) {
                if round.work > round.allowance(EFFORT) || context.is_interrupted() {
                    return;
                }
                self.emit_for_job(&jobs[at], &jobs, round);
            }
            jobs.sort_by(|a, b| a.start.total_cmp(&b.start));
            let mut releases: Vec<f64> = jobs.iter().map(|job| job.release).collect();
            releases.sort_by(f64::total_cmp);
            releases.dedup();
            for release in releases {
                emit_for_set(release, &jobs, round);
            }
        }
    }

    fn job(&self, column: usize, machine: &[usize], round: &mut Round) -> Job {
        round.work += machine.len();
        let others = machine.iter().filter(|&&other| other != column);
        let gaps = others.map(|&other| self.precedences[&[column, other]].gap);
        Job {
            column,
            release: round.variable(column).lower,
            start: round.variable(column).value,
            duration: gaps.fold(f64::INFINITY, f64::min),
        }
    }

    /// Adds the cut on the start of `job`, for the best set of those `jobs` that are released from
    /// some time on. They are by falling release.
    fn emit_for_job(&self, job: &Job, jobs: &[Job], round: &mut Round) {
        round.work += 2 * jobs.len();
        let others = || jobs.iter().filter(|other| other.column != job.column);
        let precedence = |other: &Job| self.precedences[&[other.column, job.column]];
        let (mut waiting, mut latest, mut best) = (0.0, job.start + FEASIBILITY, None);
        for (place, other) in others().enumerate() {
            waiting += other.duration * precedence(other).truth(round);
            let release = other.release.min(job.release);
            if release + waiting > latest {
                latest = release + waiting;
                best = Some((place + 1, release));
            }
        }
        let Some((count, release)) = best else {
            return;
        };
        let mut cut = Inequality::new(vec![(job.column, -1.0)], -release);
        for other in others().take(count) {
            let Precedence {
                indicator, is_one, ..
            } = precedence(other);
            cut.terms.push((
                indicator,
                if is_one {
                    other.duration
                } else {
                    -other.duration
                },
            ));
            cut.limit -= if is_one { 0.0 } else { other.duration };
            cut.error += f64::EPSILON * cut.limit.abs();
        }
        round.emit(cut);
    }
}

struct Job {
    column: usize,
    release: f64,
    /// Its value at the point.
    start: f64,
    duration: f64,
}

/// Adds Queyranne's inequality for the jobs from this `release` on. The most violated set is one of
/// those that start first, and `jobs` are in that order.
fn emit_for_set(release: f64, jobs: &[Job], round: &mut Round) {
    round.work += jobs.len();
    let members = || jobs.iter().filter(|job| job.release >= release);
    let (mut time, mut least, mut actual) = (release, 0.0, 0.0);
    let (mut largest, mut best) = (FEASIBILITY, None);
    for (place, job) in members().enumerate() {
        // Without idle time, the weighted sum of the starts is the same in every order.
        least += job.duration * time;
        actual += job.duration * job.start;
        time += job.duration;
        if least - actual > largest {
            largest = least - actual;
            best = Some((place + 1, least));
        }
    }
    if let Some((count, least)) = best {
        let terms = members().take(count).map(|job| (job.column, -job.duration));
        let mut cut = Inequality::new(terms.collect(), -least);
        cut.error = f64::EPSILON * count as f64 * (time - release) * (time.abs() + release.abs());
        round.emit(cut);
    }
}

/// Greedy cliques of three columns or more, which between them cover the disjunctions as far as the
/// work allows.
fn cliques(precedences: &FxHashMap<[usize; 2], Precedence>, round: &mut Round) -> Vec<Vec<usize>> {
    let mut pairs: Vec<[usize; 2]> = precedences.keys().copied().collect();
    pairs.sort_unstable();
    let most_work = round.work + round.allowance(EFFORT);
    let (mut machines, mut covered) = (Vec::new(), FxHashSet::default());
    for neighbours in pairs.chunk_by(|a, b| a[0] == b[0]) {
        for pair in neighbours {
            if covered.contains(pair) || round.work > most_work {
                continue;
            }
            let mut machine = pair.to_vec();
            for &[_, other] in neighbours {
                let is_disjunctive = |&member: &usize| precedences.contains_key(&[member, other]);
                if machine.len() < MOST_JOBS && machine.iter().all(is_disjunctive) {
                    machine.push(other);
                }
            }
            round.work += neighbours.len() + machine.len() * machine.len();
            covered.extend(
                machine
                    .iter()
                    .flat_map(|&u| machine.iter().map(move |&v| [u, v])),
            );
            machines.extend((machine.len() > 2).then_some(machine));
        }
    }
    machines
}
