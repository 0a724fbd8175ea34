//! What can be read off the coordinator: the bound, the best answer, and statistics.

use std::sync::Arc;

use billhook_shared::{Answer, Combine, Gap, Instance, Method, Profile, Solution};
use serde::Serialize;

use super::{Coordinator, WorkerId};
use crate::{
    part::Part,
    snapshot::{Frame, Known},
};

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The solution is optimal, within the gap.
    Optimal,
    /// There is no solution.
    Infeasible,
    /// There are solutions of any value.
    Unbounded,
    /// The time limit was reached.
    TimeLimit,
    /// The node limit was reached.
    NodeLimit,
    /// The memory limit was reached.
    MemoryLimit,
    /// The user stopped it.
    Interrupted,
    /// Only the root relaxation was asked for, and it is solved.
    RelaxationSolved,
    /// Every node is settled but some whose numbers are too hard. The bound allows for those.
    NumericalLimit,
    /// The work limit was reached.
    WorkLimit,
}

impl Status {
    /// Its name in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::TimeLimit => "time_limit",
            Self::NodeLimit => "node_limit",
            Self::MemoryLimit => "memory_limit",
            Self::Interrupted => "interrupted",
            Self::RelaxationSolved => "relaxation_solved",
            Self::NumericalLimit => "numerical_limit",
            Self::WorkLimit => "work_limit",
        }
    }
}

/// Running totals. Apart from `nodes`, they are of this run alone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Counters {
    /// Nodes explored.
    pub nodes: u64,
    /// Leases given.
    pub leases: u64,
    /// Leases that went back in the queue unfinished.
    pub requeued: u64,
    /// Improvements of an incumbent.
    pub solutions: u64,
    /// Cuts that workers sent in.
    pub cuts_received: u64,
    /// Cuts sent on to other workers.
    pub cuts_relayed: u64,
    /// Workers that went without notice.
    pub workers_lost: u64,
    /// The most workers at one time.
    pub most_workers: usize,
    /// The time that workers spent on leases.
    pub busy_seconds: f64,
    /// The work units that they have reported.
    pub work: f64,
    /// The time at which every worker first had a node.
    #[serde(rename = "ramp_up_seconds")]
    pub ramp_up: Option<f64>,
    /// The most bytes in use, as the memory limit counts them.
    pub peak_memory: u64,
    /// Open nodes written to disk. One that is read back and written again counts twice.
    pub spilled_nodes: u64,
}

/// One worker, now.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct WorkerSummary {
    /// Its connection.
    pub id: WorkerId,
    /// The name that it gave.
    pub name: String,
    /// Whether it holds a lease.
    pub is_busy: bool,
}

/// The run at one moment. Objectives are in the minimising sense.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The best solution's value; infinity if there is none.
    pub objective: f64,
    /// No solution is worth less.
    pub bound: f64,
    /// The nodes that the coordinator holds or has lent.
    pub open: usize,
    /// An estimate of the share of the tree that has been searched, for the part that lags most.
    pub share_done: Option<f64>,
    /// The cuts in the pools.
    pub cuts: usize,
    /// The workers that are connected and ready.
    pub workers: Vec<WorkerSummary>,
    /// The totals.
    pub counters: Counters,
}

/// The best solution at one moment, which any thread can turn into an answer later.
#[derive(Clone, Debug)]
pub struct Best(Found);

#[derive(Clone, Debug)]
enum Found {
    InParts(Arc<Frame>, Vec<Arc<Solution>>),
    Whole(Known),
}

impl Best {
    /// The solution in the labels of `instance`.
    pub fn answer(&self, instance: &dyn Instance) -> Result<Answer, String> {
        match &self.0 {
            Found::InParts(frame, solutions) => instance.restore(
                &frame.recipe,
                &solutions
                    .iter()
                    .map(|part| &part.values[..])
                    .collect::<Vec<_>>(),
            ),
            Found::Whole(known) => known.answer.parse().map_err(|error| format!("{error}")),
        }
    }
}

impl Coordinator {
    fn combine(&self, value: impl Fn(&Part) -> f64) -> f64 {
        self.frame
            .combine
            .apply(self.frame.offset, self.parts.iter().map(value))
    }

    fn known_objective(&self) -> f64 {
        self.known
            .as_ref()
            .map_or(f64::INFINITY, |known| known.objective)
    }

    /// The best solution's value, in the minimising sense; infinity if there is none.
    pub fn objective(&self) -> f64 {
        self.combine(Part::objective).min(self.known_objective())
    }

    /// No solution is worth less, in the minimising sense.
    pub fn bound(&self) -> f64 {
        self.combine(Part::bound).min(self.objective())
    }

    /// The gap at which the run stops.
    pub fn gap(&self) -> Gap {
        let [asked, saved] = [self.limits.gap, self.frame.gap];
        Gap {
            relative: asked.relative.max(saved.relative),
            absolute: asked.absolute.max(saved.absolute),
        }
    }

    /// The objective less the bound. A large offset would round away what still lies open in the
    /// parts.
    pub(super) fn open_gap(&self) -> f64 {
        let (objective, bound) = (self.objective(), self.bound());
        let is_sum = self.frame.combine == Combine::Sum && objective < self.known_objective();
        if is_sum && objective == bound {
            return self
                .parts
                .iter()
                .map(|part| part.objective() - part.bound())
                .sum();
        }
        objective - bound
    }

    pub(super) fn nodes(&self) -> u64 {
        self.leases
            .values()
            .fold(self.counters.nodes, |nodes, record| {
                nodes.saturating_add(record.nodes)
            })
    }

    /// The best solution, if there is one. Nothing is copied, so this is quick.
    pub fn best(&self) -> Option<Best> {
        if self.combine(Part::objective) < self.known_objective() {
            let solutions = self
                .parts
                .iter()
                .filter_map(|part| part.incumbent.clone())
                .collect();
            return Some(Best(Found::InParts(Arc::clone(&self.frame), solutions)));
        }
        self.known.clone().map(|known| Best(Found::Whole(known)))
    }

    /// The best solution, in the labels of `instance`.
    pub fn answer(&self, instance: &dyn Instance) -> Result<Option<Answer>, String> {
        self.best().map(|best| best.answer(instance)).transpose()
    }

    /// What proved the bound: the leading method of the part that took the most work.
    pub fn method(&self) -> Method {
        let hardest = self.parts.iter().max_by_key(|part| {
            part.trees
                .iter()
                .fold(0_u64, |work, tree| work.saturating_add(tree.work))
        });
        hardest.map_or(self.frame.method, |part| part.leader().strategy.method)
    }

    /// Whether a worker holds a lease.
    pub(crate) fn is_busy(&self, id: WorkerId) -> bool {
        (self.workers.get(&id)).is_some_and(|worker| !worker.leases.is_empty())
    }

    /// Where the workers' time went.
    pub fn profile(&self) -> &Profile {
        &self.profile
    }

    fn share_done(&self) -> Option<f64> {
        let mut least = 1.0_f64;
        for &part in &self.open_parts {
            let part = &self.parts[part as usize];
            let tree = part.leader();
            least = least.min(tree.size.share_done(tree.bound(), part.cutoff)?);
        }
        Some(least)
    }

    /// The run as it stands.
    pub fn summary(&self) -> Summary {
        let ready = self.workers.iter().filter(|(_, worker)| worker.ready);
        let workers = ready.map(|(&id, worker)| WorkerSummary {
            id,
            name: worker.name.clone(),
            is_busy: !worker.leases.is_empty(),
        });
        Summary {
            objective: self.objective(),
            bound: self.bound(),
            open: self
                .open_trees()
                .filter(|(_, tree)| tree.strategy.share > 0)
                .map(|(_, tree)| tree.open())
                .sum(),
            share_done: self.share_done(),
            cuts: self.open_trees().map(|(_, tree)| tree.pool.cuts()).sum(),
            workers: workers.collect(),
            counters: Counters {
                nodes: self.nodes(),
                ..self.counters
            },
        }
    }
}
