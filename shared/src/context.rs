//! A search's window on the rest of the run: the cutoff, the budget, and where findings go.
//!
//! The solving thread and its rayon helpers read a context, while the worker's link writes to it.
//! The checks that a search makes in its inner loop are each one relaxed atomic load.
//!
//! Whatever a search proves holds only up to the cutoff that it pruned on. So the gap never takes
//! the cutoff below the lease's own bound, and is not used at all until the search has had a chance
//! to prove one.

use std::{
    collections::VecDeque,
    sync::{
        Arc, Mutex, OnceLock,
        atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed},
    },
    time::Instant,
};

use crate::{
    Activity, Goal, Model, Profile, Solution, lock,
    message::{CROWD, EncodedModel, Knowledge, MAX_INBOX_BYTES, Restart},
    work_clock,
};

/// A flag that asks long computations to end. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    /// Raises the flag.
    pub fn set(&self) {
        self.0.store(true, Relaxed);
    }

    /// Whether it is raised.
    #[inline]
    pub fn is_set(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// What a search passes on while it is still running.
#[derive(Clone, Debug)]
pub enum Finding {
    /// A checked solution that beats the incumbent.
    Solution(Arc<Solution>),
    /// Something for the other workers of the same strategy.
    Knowledge(Knowledge),
    /// A better warm start for the node on lease.
    #[doc(hidden)]
    WarmStart(Vec<u8>),
}

#[derive(Debug)]
struct AtomicReal(AtomicU64);

impl AtomicReal {
    fn new(value: f64) -> Self {
        Self(AtomicU64::new(value.to_bits()))
    }

    #[inline]
    fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Relaxed))
    }

    fn update(&self, change: impl Fn(f64) -> f64) {
        // The closure never declines, so the result is always `Ok`.
        let _ = self.0.fetch_update(Relaxed, Relaxed, |bits| {
            Some(change(f64::from_bits(bits)).to_bits())
        });
    }
}

type Sink = Box<dyn Fn(&Context, Finding) + Send + Sync>;

/// The state that one strategy's search shares with its worker.
pub struct Context {
    model: Arc<dyn Model>,
    /// The part's goal with next to no gap, and the same with the user's.
    goal: Goal,
    full_goal: Goal,
    sink: Sink,
    cutoff: AtomicReal,
    /// The cutoff that the whole gap would give.
    lowest_cutoff: AtomicReal,
    incumbent: Mutex<Option<Arc<Solution>>>,
    inbox: Mutex<(VecDeque<Knowledge>, usize)>,
    profile: Mutex<Profile>,
    families: OnceLock<Vec<&'static str>>,
    memory: AtomicU64,
    workers: AtomicU32,
    // The rest describes the current lease.
    bound: AtomicReal,
    nodes: AtomicU64,
    work: AtomicU64,
    budget: AtomicU64,
    node_budget: AtomicU64,
    yielding: AtomicBool,
    /// A sub-solve shares this with the search that started it.
    interrupted: Arc<AtomicBool>,
    restart: Mutex<Option<Restart>>,
    proof: Mutex<Vec<u8>>,
}

/// The search's side.
impl Context {
    /// Solutions worth this much or more are of no interest. It only falls, and may at any moment.
    #[inline]
    pub fn cutoff(&self) -> f64 {
        self.cutoff.get()
    }

    /// A node whose valid bound exceeds this holds nothing below the cutoff.
    #[inline]
    pub fn threshold(&self) -> f64 {
        self.goal.threshold(self.cutoff())
    }

    /// Whether a node with this valid bound can be dropped.
    #[inline]
    pub fn prunes(&self, bound: f64) -> bool {
        bound > self.threshold() || bound == f64::INFINITY
    }

    /// The part's goal, which rounds bounds. Its gap is only what a search may use of its own
    /// accord: the rest of the user's gap reaches the search through [`cutoff`](Self::cutoff).
    pub fn goal(&self) -> &Goal {
        &self.goal
    }

    /// The best solution of the part that this worker knows of.
    pub fn incumbent(&self) -> Option<Arc<Solution>> {
        lock(&self.incumbent).clone()
    }

    /// Offers a solution. If the model accepts it and it beats the incumbent, the cutoff falls and
    /// the coordinator hears at once. Returns its objective, or why the model rejects it.
    pub fn submit(&self, values: Vec<f64>) -> Result<f64, String> {
        let objective = self.model.evaluate(&values)?;
        let solution = Arc::new(Solution { objective, values });
        if self.adopt(&solution) {
            (self.sink)(self, Finding::Solution(solution));
        }
        Ok(objective)
    }

    /// Says that nothing still open in the current lease is worth less than `bound`, so that the
    /// run's bound moves before the lease ends.
    pub fn raise_bound(&self, bound: f64) {
        self.bound.update(|old| old.max(bound));
        self.use_gap();
    }

    /// Lowers the cutoff by as much of the gap as is due.
    #[inline]
    fn use_gap(&self) {
        let lowest = self.lowest_cutoff.get();
        if self.cutoff() <= lowest {
            return;
        }
        let bound = self.goal.round_up(self.bound());
        if bound >= lowest {
            // This prunes all that is open in the lease, and keeps its bound.
            self.lower_cutoff(bound);
        } else if self.has_had_its_chance() {
            self.lower_cutoff(lowest);
        }
    }

    /// Whether the lease is past its first node, or under a small gap past that node's first bound,
    /// and has done the work that goes without the gap.
    fn has_had_its_chance(&self) -> bool {
        let is_bounded = match self.nodes() {
            0 => false,
            1 => self.full_goal.has_small_gap() && self.bound() > f64::NEG_INFINITY,
            _ => true,
        };
        is_bounded && self.work() >= self.full_goal.work_without_gap()
    }

    /// Counts nodes that the search has begun.
    #[inline]
    pub fn count_nodes(&self, nodes: u64) {
        if self.nodes.fetch_add(nodes, Relaxed) + nodes >= self.node_budget.load(Relaxed) {
            self.request_yield();
        }
        self.use_gap();
    }

    /// Counts work against the lease's budget. A unit is meant to take about a nanosecond, and is
    /// estimated from operations, never from a clock, so that runs repeat.
    #[inline]
    pub fn charge(&self, work: u64) {
        self.charge_budget(work);
        work_clock::advance(work);
    }

    /// Counts the work of a sub-solve, which has moved the clock of work already.
    #[doc(hidden)]
    #[inline]
    pub fn charge_budget(&self, work: u64) {
        if self.work.fetch_add(work, Relaxed) + work >= self.budget.load(Relaxed) {
            self.request_yield();
        }
    }

    /// Whether to hand the open nodes back: the budget is spent, or other workers are idle.
    #[inline]
    pub fn should_yield(&self) -> bool {
        self.yielding.load(Relaxed)
    }

    /// Whether the lease ends with budget to spare, as it does when other workers are idle.
    pub fn is_recalled(&self) -> bool {
        self.should_yield() && self.work() < self.budget.load(Relaxed) && self.nodes_left() > 0
    }

    /// The nodes that the lease may still begin.
    pub fn nodes_left(&self) -> u64 {
        self.node_budget.load(Relaxed).saturating_sub(self.nodes())
    }

    /// Whether to return at once, even from the middle of a node. It implies `should_yield`.
    #[inline]
    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Relaxed)
    }

    /// The bytes that this worker may use, if the run has a memory limit.
    pub fn memory_limit(&self) -> Option<u64> {
        Some(self.memory.load(Relaxed)).filter(|&bytes| bytes > 0)
    }

    /// The workers of the run as the lease began, this one included. With one, nobody would read
    /// its notes.
    pub fn workers(&self) -> u32 {
        self.workers.load(Relaxed)
    }

    /// Whether the workers are so many that the coordinator's time is scarce.
    #[doc(hidden)]
    pub fn is_in_crowd(&self) -> bool {
        self.workers() as usize >= CROWD
    }

    /// Sends knowledge to the other workers of this strategy. It must hold in the whole tree for
    /// every solution below the present cutoff. It may get lost.
    pub fn share(&self, knowledge: Knowledge) {
        for (family, name) in (0..=u8::MAX).zip(self.families.get().into_iter().flatten()) {
            let count = knowledge
                .cuts
                .iter()
                .filter(|cut| cut.family() == family)
                .count();
            self.tally(&format!("{}{name}", Profile::SHARED_CUTS), count as u64);
        }
        (self.sink)(self, Finding::Knowledge(knowledge));
    }

    /// Gives the node on lease this warm start, for a checkpoint to keep and for another worker to
    /// go on from if this one is lost.
    #[doc(hidden)]
    pub fn save_warm_start(&self, warm_start: Vec<u8>) {
        (self.sink)(self, Finding::WarmStart(warm_start));
    }

    /// Takes what other workers have shared since the last call. It holds for every solution below
    /// the cutoff as it stands after this call.
    pub fn receive(&self) -> Vec<Knowledge> {
        std::mem::take(&mut *lock(&self.inbox)).0.into()
    }

    /// Asks to restart the part on a new `model`, as [`Model::decode_restart`] reads it, and ends
    /// the lease.
    ///
    /// The model stands for the whole part, whichever node is on lease. If the part has a solution
    /// below the present cutoff, the model must have an optimal one, and its objective is in the
    /// first epoch's terms, constant included. `knowledge` is in its columns, and goes to this
    /// strategy's new tree.
    ///
    /// The search still returns its open nodes, since the request may be lost or refused.
    #[doc(hidden)]
    pub fn request_restart(&self, model: Vec<u8>, knowledge: Knowledge) {
        let model = EncodedModel::new(model);
        *lock(&self.restart) = Some(Restart { model, knowledge });
        self.request_yield();
    }

    /// Sends this `fragment` of a proof with the lease's report. It is kept if the report counts.
    #[doc(hidden)]
    pub fn attach_proof(&self, fragment: Vec<u8>) {
        *lock(&self.proof) = fragment;
    }

    /// Runs `job`, and adds its time to the activity `name` that `-v` reports.
    pub fn time<T>(&self, name: &str, job: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = job();
        lock(&self.profile).add(
            name,
            Activity {
                seconds: start.elapsed().as_secs_f64(),
                count: 1,
            },
        );
        result
    }

    /// Adds to the counter `name` that `-v` reports.
    pub fn tally(&self, name: &str, count: u64) {
        if count > 0 {
            lock(&self.profile).add(
                name,
                Activity {
                    seconds: 0.0,
                    count,
                },
            );
        }
    }
}

/// The worker's side.
#[doc(hidden)]
impl Context {
    /// A context with no incumbent and no budget, whose findings go to `sink`.
    pub fn new(
        model: Arc<dyn Model>,
        goal: Goal,
        sink: impl Fn(&Self, Finding) + Send + Sync + 'static,
    ) -> Self {
        Self {
            model,
            goal: goal.narrowed(),
            full_goal: goal,
            sink: Box::new(sink),
            cutoff: AtomicReal::new(f64::INFINITY),
            lowest_cutoff: AtomicReal::new(f64::INFINITY),
            incumbent: Mutex::default(),
            inbox: Mutex::default(),
            profile: Mutex::default(),
            families: OnceLock::new(),
            memory: AtomicU64::new(0),
            workers: AtomicU32::new(1),
            bound: AtomicReal::new(f64::NEG_INFINITY),
            nodes: AtomicU64::new(0),
            work: AtomicU64::new(0),
            budget: AtomicU64::new(u64::MAX),
            node_budget: AtomicU64::new(u64::MAX),
            yielding: AtomicBool::new(false),
            interrupted: Arc::default(),
            restart: Mutex::default(),
            proof: Mutex::default(),
        }
    }

    /// A context for running a search by itself, with no gap and no coordinator.
    pub fn standalone(model: Arc<dyn Model>) -> Self {
        let goal = Goal {
            step: model.step(),
            ..Goal::default()
        };
        Self::new(model, goal, |_, _| {})
    }

    /// A context for a heuristic's search of `model`, whose objective leaves out `offset`. It has
    /// this one's cutoff and is interrupted with it, but has its own budget, and tells nobody what
    /// it finds.
    pub fn for_sub_solve(&self, model: Arc<dyn Model>, offset: f64, work: u64) -> Self {
        let goal = Goal {
            gap: self.full_goal.gap,
            offset: self.full_goal.offset + offset,
            step: model.step(),
        };
        let context = Self {
            interrupted: Arc::clone(&self.interrupted),
            budget: AtomicU64::new(work),
            ..Self::new(model, goal, |_, _| {})
        };
        context.lower_cutoff(self.cutoff() - offset);
        context
    }

    /// The same context, which is interrupted when `stop` is set.
    #[must_use]
    pub fn interrupted_by(self, stop: &Stop) -> Self {
        Self {
            interrupted: Arc::clone(&stop.0),
            ..self
        }
    }

    /// A flag that is set while the search is interrupted.
    pub fn interruption(&self) -> Stop {
        Stop(Arc::clone(&self.interrupted))
    }

    /// Adds to the totals of the activity `name`, for a caller that has kept its own count.
    pub fn record(&self, name: &str, activity: Activity) {
        lock(&self.profile).add(name, activity);
    }

    /// Says that a node with this `bound` is closed although it does not prune, since its own
    /// solution is worth the same within a tolerance. As far as the gap allows, the run's bound
    /// then stays below it.
    pub fn concede(&self, bound: f64) {
        self.lower_cutoff(bound.max(self.lowest_cutoff.get()));
    }

    /// Names the families of cuts, so that the shared ones are counted by family.
    pub fn name_families(&self, families: &[&'static str]) {
        self.families.get_or_init(|| families.to_vec());
    }

    /// Starts a lease on a node with this `bound`, with budgets of work and of nodes.
    pub fn begin(&self, bound: f64, work: u64, nodes: u64) {
        self.bound.update(|_| bound);
        self.nodes.store(0, Relaxed);
        self.work.store(0, Relaxed);
        self.budget.store(work, Relaxed);
        self.node_budget.store(nodes, Relaxed);
        self.yielding.store(false, Relaxed);
        self.interrupted.store(false, Relaxed);
        self.use_gap();
    }

    /// Ends a lease that has been reported on, so that its bound no longer bears on the cutoff.
    pub fn end(&self) {
        self.bound.update(|_| f64::NEG_INFINITY);
    }

    /// Takes a checked solution as the incumbent if it is better, and says whether it was.
    pub fn adopt(&self, solution: &Arc<Solution>) -> bool {
        let mut incumbent = lock(&self.incumbent);
        let better = incumbent
            .as_ref()
            .is_none_or(|old| solution.objective < old.objective);
        if better {
            *incumbent = Some(Arc::clone(solution));
            self.adopt_objective(solution.objective);
        }
        better
    }

    /// Prunes on a checked solution with this `objective`, which may have no counterpart in this
    /// epoch's model.
    pub fn adopt_objective(&self, objective: f64) {
        self.lower_cutoff(self.goal.cutoff(objective));
        self.lowest_cutoff
            .update(|old| old.min(self.full_goal.cutoff(objective)));
        self.use_gap();
    }

    /// Takes the restart that the search has asked for in the current lease.
    pub fn take_restart(&self) -> Option<Restart> {
        lock(&self.restart).take()
    }

    /// Takes the fragment of a proof that the search has attached in the current lease.
    pub fn take_proof(&self) -> Vec<u8> {
        std::mem::take(&mut lock(&self.proof))
    }

    /// Lowers the cutoff, if `cutoff` is lower.
    pub fn lower_cutoff(&self, cutoff: f64) {
        self.cutoff.update(|old| old.min(cutoff));
    }

    /// Queues another worker's knowledge for the search, dropping the oldest beyond a limit.
    pub fn deliver(&self, knowledge: Knowledge) {
        let (queue, bytes) = &mut *lock(&self.inbox);
        *bytes += knowledge.bytes();
        queue.push_back(knowledge);
        while *bytes > MAX_INBOX_BYTES && queue.len() > 1 {
            *bytes -= queue.pop_front().map_or(0, |old| old.bytes());
        }
    }

    /// Sets this worker's memory limit (0 for none), and the number of workers.
    pub fn set_surroundings(&self, memory: u64, workers: u32) {
        self.memory.store(memory, Relaxed);
        self.workers.store(workers.max(1), Relaxed);
    }

    /// Asks the search to hand back its open nodes.
    #[inline]
    pub fn request_yield(&self) {
        self.yielding.store(true, Relaxed);
    }

    /// Asks the search to return at once.
    pub fn interrupt(&self) {
        self.interrupted.store(true, Relaxed);
        self.request_yield();
    }

    /// The bound of the current lease.
    pub fn bound(&self) -> f64 {
        self.bound.get()
    }

    /// The nodes begun in the current lease.
    pub fn nodes(&self) -> u64 {
        self.nodes.load(Relaxed)
    }

    /// The work charged in the current lease.
    pub fn work(&self) -> u64 {
        self.work.load(Relaxed)
    }

    /// Takes the times and counts gathered since the last call.
    pub fn take_profile(&self) -> Profile {
        std::mem::take(&mut lock(&self.profile))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Engine, Gap, Settings, Strategy};

    /// A solution is its own objective.
    struct Plain;

    impl Model for Plain {
        fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
            Ok(values[0])
        }

        fn strategies(&self, _: &Settings) -> Vec<Strategy> {
            Vec::new()
        }

        fn engine(self: Arc<Self>, _: &Strategy, _: &Settings) -> Engine {
            unreachable!("it has no strategy")
        }
    }

    /// A context in its first node, whose incumbent is worth 100 and whose gap reaches down to
    /// about 80.
    fn context() -> Context {
        let goal = Goal {
            gap: Gap {
                relative: 0.2,
                absolute: 0.0,
            },
            ..Goal::default()
        };
        let context = Context::new(Arc::new(Plain), goal, |_, _| {});
        context.begin(f64::NEG_INFINITY, u64::MAX, u64::MAX);
        context.count_nodes(1);
        context.submit(vec![100.0]).unwrap();
        context
    }

    #[test]
    fn a_bound_that_meets_the_gap_becomes_the_cutoff() {
        let context = context();
        context.raise_bound(70.0);
        assert!(!context.prunes(99.0));
        context.raise_bound(90.0);
        assert!(context.cutoff() == 90.0 && context.prunes(90.0));
    }

    #[test]
    fn the_whole_gap_is_used_only_after_the_first_node_and_never_below_the_bound() {
        let context = context();
        context.charge(u64::MAX / 2);
        context.raise_bound(70.0);
        assert!(!context.prunes(99.0));
        context.count_nodes(1);
        assert!(context.prunes(81.0) && !context.prunes(80.0));
        context.submit(vec![75.0]).unwrap();
        assert_eq!(context.cutoff(), 70.0);
    }

    #[test]
    fn a_concession_stays_within_the_gap() {
        let context = context();
        context.concede(95.0);
        assert_eq!(context.cutoff(), 95.0);
        context.concede(10.0);
        assert!(context.prunes(81.0) && !context.prunes(80.0));
    }
}
