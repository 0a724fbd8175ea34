//! What the link and the solving thread share: the leases in hand, and a context for each tree.

use std::{
    collections::VecDeque,
    sync::{Arc, Condvar, Mutex, OnceLock, PoisonError},
};

use billhook_shared::{
    Context, Explored, Finding, Model, Problem, Profile, lock,
    message::{Job, Lease, LeaseId, Progress, Report, ToCoordinator, ToWorker, TreeId},
};
use dashmap::DashMap;

type Post = Box<dyn Fn(ToCoordinator) + Send + Sync>;

#[derive(Default)]
struct Leases {
    waiting: VecDeque<Lease>,
    running: Option<(LeaseId, Arc<Context>)>,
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
    models: Vec<Arc<dyn Model>>,
    contexts: DashMap<TreeId, Arc<Context>>,
    leases: Mutex<Leases>,
    arrival: Condvar,
    post: Post,
    memory: OnceLock<u64>,
}

impl Mailbox {
    /// Decodes `job`, which is of `problem`. Messages for the coordinator go to `post`, from any
    /// thread, beginning with `Ready`.
    pub fn open(
        problem: &dyn Problem,
        job: Arc<Job>,
        post: impl Fn(ToCoordinator) + Send + Sync + 'static,
    ) -> Result<Arc<Self>, String> {
        let models = job
            .parts
            .iter()
            .map(|part| part.model.decode_with(|bytes| problem.decode(bytes)))
            .collect::<Result<Vec<_>, _>>()?;
        let mailbox = Arc::new_cyclic(|mailbox: &std::sync::Weak<Self>| {
            let contexts = DashMap::new();
            for (part, (spec, model)) in (0..).zip(job.parts.iter().zip(&models)) {
                for strategy in 0..spec.strategies.len() as u32 {
                    let (tree, mailbox) = (TreeId { part, strategy }, mailbox.clone());
                    let sink = move |context: &Context, finding| {
                        if let Some(mailbox) = mailbox.upgrade() {
                            mailbox.pass_on(tree, context, finding);
                        }
                    };
                    contexts.insert(
                        tree,
                        Arc::new(Context::new(Arc::clone(model), spec.goal, sink)),
                    );
                }
            }
            Self {
                job,
                models,
                contexts,
                leases: Mutex::default(),
                arrival: Condvar::new(),
                post: Box::new(post),
                memory: OnceLock::new(),
            }
        });
        (mailbox.post)(ToCoordinator::Ready);
        Ok(mailbox)
    }

    /// Keeps the searches within the `bytes` that the system leaves to this worker, whatever a lease allows.
    pub(crate) fn limit_memory(&self, bytes: u64) {
        self.memory.get_or_init(|| bytes);
    }

    /// The bytes that the search of `lease` may use; 0 for no limit.
    fn memory_for(&self, lease: &Lease) -> u64 {
        let granted = Some(lease.memory).filter(|&bytes| bytes > 0);
        granted
            .into_iter()
            .chain(self.memory.get().copied())
            .min()
            .unwrap_or(0)
    }

    fn pass_on(&self, tree: TreeId, context: &Context, finding: Finding) {
        match finding {
            Finding::Solution(solution) => {
                (self.post)(ToCoordinator::Solution {
                    part: tree.part,
                    values: solution.values.clone(),
                    progress: self.progress(),
                });
                self.each_context(tree.part, |sibling| _ = sibling.adopt(&solution));
            }
            Finding::Knowledge(knowledge) => (self.post)(ToCoordinator::Knowledge {
                tree,
                cutoff: context.cutoff(),
                knowledge,
            }),
        }
    }

    fn trees(&self, part: u32) -> impl Iterator<Item = TreeId> + use<> {
        let strategies = self
            .job
            .parts
            .get(part as usize)
            .map_or(0, |spec| spec.strategies.len() as u32);
        (0..strategies).map(move |strategy| TreeId { part, strategy })
    }

    fn each_context(&self, part: u32, visit: impl Fn(&Context)) {
        self.trees(part)
            .filter_map(|tree| self.context(tree))
            .for_each(|context| visit(&context));
    }

    /// The context of a tree, unless its part is closed.
    pub(crate) fn context(&self, tree: TreeId) -> Option<Arc<Context>> {
        self.contexts.get(&tree).map(|context| Arc::clone(&context))
    }

    pub(crate) fn job(&self) -> &Job {
        &self.job
    }

    pub(crate) fn model(&self, part: u32) -> Arc<dyn Model> {
        Arc::clone(&self.models[part as usize])
    }

    /// The state of the lease under way.
    pub fn progress(&self) -> Option<Progress> {
        lock(&self.leases)
            .running
            .as_ref()
            .map(|(lease, context)| progress(*lease, context))
    }

    /// Takes in a message from the coordinator. It never waits for the search.
    pub fn receive(&self, message: ToWorker) {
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
            ToWorker::Incumbent { part, solution } => {
                self.each_context(part, |context| _ = context.adopt(&solution))
            }
            ToWorker::Knowledge {
                tree,
                cutoff,
                knowledge,
            } => {
                if let Some(context) = self.context(tree) {
                    context.lower_cutoff(cutoff);
                    context.deliver(knowledge);
                }
            }
            ToWorker::Recall { lease, at_once } => self.recall(lease, at_once),
            ToWorker::Closed(part) => self
                .trees(part)
                .for_each(|tree| _ = self.contexts.remove(&tree)),
            ToWorker::Welcome(_) | ToWorker::Heartbeat | ToWorker::Finish => {}
        }
    }

    fn recall(&self, id: LeaseId, at_once: bool) {
        let mut leases = lock(&self.leases);
        match &leases.running {
            Some((running, context)) if *running == id && at_once => context.interrupt(),
            Some((running, context)) if *running == id => context.request_yield(),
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
            .for_each(|(_, context)| context.interrupt());
        self.arrival.notify_one();
    }

    /// Starts the next lease. If there is none, it can `wait` until there is or the mailbox closes.
    pub(crate) fn begin(&self, wait: bool) -> Option<(Lease, Arc<Context>)> {
        let mut leases = lock(&self.leases);
        loop {
            match leases.waiting.pop_front() {
                Some(lease) => {
                    let Some(context) = self.context(lease.tree) else {
                        continue;
                    };
                    context.lower_cutoff(lease.cutoff);
                    context.set_surroundings(self.memory_for(&lease), lease.workers);
                    context.begin(lease.node.bound, lease.work, lease.nodes);
                    if leases.recalled == Some(lease.id) {
                        context.request_yield();
                    }
                    leases.running = Some((lease.id, Arc::clone(&context)));
                    return Some((lease, context));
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
    pub(crate) fn finish(&self, report: Report) {
        let running = lock(&self.leases).running.take();
        running.inspect(|(_, context)| context.end());
        (self.post)(ToCoordinator::Report(report));
    }
}
