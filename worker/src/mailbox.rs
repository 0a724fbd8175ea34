//! What the link and the solving thread share: the leases in hand, and a context for each tree.

use std::{
    collections::VecDeque,
    sync::{Arc, Condvar, Mutex, OnceLock, PoisonError, Weak},
};

use billhook_shared::{
    Context, Explored, Finding, Model, Problem, Profile, Strategy, lock,
    message::{
        Job, LaterEpoch, Lease, LeaseId, OriginalSolution, OriginalValues, Progress, Report,
        ToCoordinator, ToWorker, TreeId,
    },
};

use crate::epoch::EpochModel;

type Post = Box<dyn Fn(ToCoordinator) + Send + Sync>;

/// What the search of one tree needs.
pub(crate) struct TreeSetup {
    pub model: Arc<EpochModel>,
    pub strategy: Strategy,
    /// Whether its epoch has no other strategy.
    pub is_alone: bool,
    pub context: Context,
}

/// A part that is not closed, in the latest epoch that the worker has heard of.
struct OpenPart {
    model: Arc<EpochModel>,
    trees: Vec<Arc<TreeSetup>>,
    /// The best solution that the worker knows of, kept for the epochs to come.
    incumbent: Option<OriginalSolution>,
}

impl OpenPart {
    fn share_incumbent(&self) {
        if let Some(incumbent) = &self.incumbent {
            self.model
                .import(incumbent, self.trees.iter().map(|tree| &tree.context));
        }
    }
}

/// The lease under way.
struct Running {
    lease: LeaseId,
    tree: Arc<TreeSetup>,
}

#[derive(Default)]
struct Leases {
    waiting: VecDeque<Lease>,
    running: Option<Running>,
    /// A lease that was recalled just before its start. It yields as soon as it has made progress.
    recalled: Option<LeaseId>,
    closed: bool,
}

/// The bound is read first: the cutoff only falls, so it is then at most what the bound assumed.
pub(crate) fn progress(lease: LeaseId, context: &Context) -> Progress {
    Progress {
        lease,
        bound: context.bound(),
        cutoff: context.cutoff(),
        nodes: context.nodes(),
    }
}

/// A worker's state for one connection to a coordinator.
pub struct Mailbox {
    job: Arc<Job>,
    /// The model of each part's first epoch.
    first_models: Vec<Arc<dyn Model>>,
    /// `None` once a part is closed. Whoever holds one of these locks must not ask for `leases`.
    parts: Vec<Mutex<Option<OpenPart>>>,
    leases: Mutex<Leases>,
    arrival: Condvar,
    post: Post,
    memory: OnceLock<u64>,
    /// Set once a lease has come without a memory limit.
    unlimited: OnceLock<()>,
}

impl Mailbox {
    /// Decodes `job`, which is of `problem`. Messages for the coordinator go to `post`, from any
    /// thread, beginning with `Ready`.
    pub fn open(
        problem: &dyn Problem,
        job: Arc<Job>,
        post: impl Fn(ToCoordinator) + Send + Sync + 'static,
    ) -> Result<Arc<Self>, String> {
        let mut first_models = Vec::new();
        let mut models = Vec::new();
        for spec in &job.parts {
            let first = spec.model.decode_with(|bytes| problem.decode(bytes))?;
            models.push(EpochModel::new(Arc::clone(&first), spec.later.as_ref())?);
            first_models.push(first);
        }
        let mailbox = Arc::new(Self {
            parts: job.parts.iter().map(|_| Mutex::default()).collect(),
            job,
            first_models,
            leases: Mutex::default(),
            arrival: Condvar::new(),
            post: Box::new(post),
            memory: OnceLock::new(),
            unlimited: OnceLock::new(),
        });
        for (part, model) in models.into_iter().enumerate() {
            let strategies = &mailbox.job.parts[part].strategies;
            *lock(&mailbox.parts[part]) = Some(mailbox.set_up(part as u32, model, strategies));
        }
        (mailbox.post)(ToCoordinator::Ready);
        Ok(mailbox)
    }

    /// A part in the epoch of `model`, with a fresh context for each of its `strategies`.
    fn set_up(self: &Arc<Self>, part: u32, model: EpochModel, strategies: &[Strategy]) -> OpenPart {
        let model = Arc::new(model);
        let goal = self.job.parts[part as usize].goal;
        let set_up_tree = |(index, &strategy): (u32, &Strategy)| {
            let tree = TreeId {
                part,
                epoch: model.number,
                strategy: index,
            };
            let mailbox: Weak<Self> = Arc::downgrade(self);
            let own_model = Arc::clone(&model);
            let sink = move |context: &Context, finding| {
                if let Some(mailbox) = mailbox.upgrade() {
                    mailbox.pass_on(tree, &own_model, context, finding);
                }
            };
            Arc::new(TreeSetup {
                model: Arc::clone(&model),
                strategy,
                is_alone: strategies.len() == 1,
                context: Context::new(model.clone(), goal, sink),
            })
        };
        let trees = (0..).zip(strategies).map(set_up_tree).collect();
        OpenPart {
            model,
            trees,
            incumbent: None,
        }
    }

    /// Moves a part on to `epoch`, unless it is closed or has come that far. It may have to decode
    /// a model.
    pub(crate) fn enter_epoch(
        self: &Arc<Self>,
        part: u32,
        epoch: &LaterEpoch,
        strategies: &[Strategy],
    ) -> Result<(), String> {
        let first = self
            .first_models
            .get(part as usize)
            .ok_or("there is no such part")?;
        let model = EpochModel::new(Arc::clone(first), Some(epoch))?;
        let mut slot = lock(&self.parts[part as usize]);
        if let Some(open) = slot
            .as_mut()
            .filter(|open| open.model.number < epoch.number)
        {
            *open = OpenPart {
                incumbent: open.incumbent.take(),
                ..self.set_up(part, model, strategies)
            };
            open.share_incumbent();
        }
        Ok(())
    }

    /// Keeps the searches within the `bytes` that the system leaves to this worker, whatever a
    /// lease allows.
    pub(crate) fn limit_memory(&self, bytes: u64) {
        self.memory.get_or_init(|| bytes);
    }

    /// Whether the run is known to have no memory limit.
    pub(crate) fn is_unlimited(&self) -> bool {
        self.unlimited.get().is_some()
    }

    /// The bytes that the search of `lease` may use; 0 for no limit.
    fn memory_for(&self, lease: &Lease) -> u64 {
        let granted = Some(lease.memory).filter(|&bytes| bytes > 0);
        if granted.is_none() {
            self.unlimited.get_or_init(|| ());
        }
        granted
            .into_iter()
            .chain(self.memory.get().copied())
            .min()
            .unwrap_or(0)
    }

    /// Tells the coordinator what the search of `tree` has found. Its epoch may be over by now.
    fn pass_on(&self, tree: TreeId, model: &EpochModel, context: &Context, finding: Finding) {
        match finding {
            Finding::Solution(solution) => {
                let solution = model.export(solution);
                (self.post)(ToCoordinator::Solution {
                    part: tree.part,
                    values: OriginalValues(solution.0.values.clone()),
                    progress: self.progress(),
                });
                self.adopt(tree.part, solution);
            }
            Finding::Knowledge(knowledge) => (self.post)(ToCoordinator::Knowledge {
                tree,
                cutoff: context.cutoff(),
                knowledge,
            }),
            Finding::WarmStart(warm_start) => {
                if let Some(progress) = self.progress() {
                    (self.post)(ToCoordinator::WarmStart {
                        progress,
                        warm_start,
                    });
                }
            }
        }
    }

    /// Takes `solution` as the part's incumbent if it is better.
    fn adopt(&self, part: u32, solution: OriginalSolution) {
        if let Some(slot) = self.parts.get(part as usize)
            && let Some(open) = lock(slot).as_mut()
            && open
                .incumbent
                .as_ref()
                .is_none_or(|old| solution.0.objective < old.0.objective)
        {
            open.incumbent = Some(solution);
            open.share_incumbent();
        }
    }

    /// The tree `id`, unless its part is closed or is in another epoch.
    pub(crate) fn tree(&self, id: TreeId) -> Option<Arc<TreeSetup>> {
        let slot = lock(self.parts.get(id.part as usize)?);
        let open = slot.as_ref().filter(|open| open.model.number == id.epoch)?;
        open.trees.get(id.strategy as usize).cloned()
    }

    pub(crate) fn job(&self) -> &Job {
        &self.job
    }

    /// The state of the lease under way.
    pub fn progress(&self) -> Option<Progress> {
        lock(&self.leases)
            .running
            .as_ref()
            .map(|running| progress(running.lease, &running.tree.context))
    }

    /// Takes in a message from the coordinator. It never waits for the search.
    pub fn receive(self: &Arc<Self>, message: ToWorker) {
        match message {
            ToWorker::Lease(lease) => {
                let mut leases = lock(&self.leases);
                if leases.closed {
                    self.hand_back(&lease);
                } else {
                    leases.waiting.push_back(lease);
                    self.arrival.notify_one();
                }
            }
            ToWorker::Incumbent { part, solution } => self.adopt(part, solution),
            ToWorker::Knowledge {
                tree,
                cutoff,
                knowledge,
            } => {
                if let Some(tree) = self.tree(tree) {
                    tree.context.lower_cutoff(cutoff);
                    tree.context.deliver(knowledge);
                }
            }
            ToWorker::Recall { lease, at_once } => self.recall(lease, at_once),
            ToWorker::NewEpoch {
                part,
                epoch,
                strategies,
            } => {
                if let Err(cause) = self.enter_epoch(part, &epoch, &strategies) {
                    // It will never speak of that epoch's leases, so the coordinator takes them
                    // back.
                    tracing::error!("cannot decode a restarted model: {cause}");
                }
            }
            ToWorker::Closed(part) => {
                if let Some(slot) = self.parts.get(part as usize) {
                    *lock(slot) = None;
                }
            }
            ToWorker::Welcome(_)
            | ToWorker::Heartbeat
            | ToWorker::Finish
            | ToWorker::Logical(_) => {}
        }
    }

    fn recall(&self, id: LeaseId, at_once: bool) {
        let mut leases = lock(&self.leases);
        match &leases.running {
            Some(Running { lease, tree }) if *lease == id && at_once => tree.context.interrupt(),
            Some(Running { lease, tree }) if *lease == id => tree.context.request_yield(),
            // Handed back untouched, a lone node would go round the idle workers for ever.
            None if !at_once && leases.waiting.front().is_some_and(|next| next.id == id) => {
                leases.recalled = Some(id)
            }
            _ => {
                let place = leases.waiting.iter().position(|lease| lease.id == id);
                place
                    .and_then(|place| leases.waiting.remove(place))
                    .into_iter()
                    .for_each(|lease| self.hand_back(&lease));
            }
        }
    }

    /// Returns a lease untouched.
    fn hand_back(&self, lease: &Lease) {
        let progress = Progress {
            lease: lease.id,
            bound: lease.node.bound,
            cutoff: f64::INFINITY,
            nodes: 0,
        };
        let explored = Ok(Explored::Open(vec![(*lease.node).clone()]));
        (self.post)(ToCoordinator::Report(Report {
            progress,
            explored,
            restart: None,
            proof: Vec::new(),
            work: 0,
            seconds: 0.0,
            profile: Profile::default(),
        }));
    }

    /// Hands back every lease, as soon as the search allows, and takes no more.
    pub fn close(&self) {
        let mut leases = lock(&self.leases);
        leases.closed = true;
        leases
            .waiting
            .drain(..)
            .for_each(|lease| self.hand_back(&lease));
        leases
            .running
            .iter()
            .for_each(|running| running.tree.context.interrupt());
        self.arrival.notify_one();
    }

    /// Starts the next lease. If there is none, it can `wait` until there is or the mailbox closes.
    pub(crate) fn begin(&self, wait: bool) -> Option<(Lease, Arc<TreeSetup>)> {
        let mut leases = lock(&self.leases);
        loop {
            match leases.waiting.pop_front() {
                Some(lease) => {
                    // The coordinator has revoked the leases of closed parts and of past epochs.
                    let Some(tree) = self.tree(lease.tree) else {
                        continue;
                    };
                    let context = &tree.context;
                    context.lower_cutoff(lease.cutoff);
                    context.set_surroundings(self.memory_for(&lease), lease.workers);
                    context.begin(lease.node.bound, lease.work, lease.nodes);
                    if leases.recalled == Some(lease.id) {
                        context.request_yield();
                    }
                    leases.running = Some(Running {
                        lease: lease.id,
                        tree: Arc::clone(&tree),
                    });
                    return Some((lease, tree));
                }
                None if wait && !leases.closed => {
                    leases = self
                        .arrival
                        .wait(leases)
                        .unwrap_or_else(PoisonError::into_inner)
                }
                None => return None,
            }
        }
    }

    /// Ends the lease under way.
    pub(crate) fn finish(&self, part: u32, report: Report) {
        let mut leases = lock(&self.leases);
        leases
            .running
            .take()
            .inspect(|running| running.tree.context.end());
        // A restart is about to revoke the part's other leases. What was found under them until the
        // recall arrived would depend on timing.
        let is_doomed = |lease: &Lease| report.restart.is_some() && lease.tree.part == part;
        let (doomed, kept) = std::mem::take(&mut leases.waiting)
            .into_iter()
            .partition(is_doomed);
        leases.waiting = kept;
        drop(leases);
        (self.post)(ToCoordinator::Report(report));
        doomed.iter().for_each(|lease| self.hand_back(lease));
    }
}
