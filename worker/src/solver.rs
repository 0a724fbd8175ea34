//! The solving thread's side of a desk: runs each lease on the search of its tree.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
    time::Instant,
};

use billhook_shared::{
    Context, Engine, Explored, Search,
    message::{Lease, Report, TreeId},
};
use rustc_hash::FxHashMap;

use crate::{Desk, Threads, desk::progress};
use billhook_search::BranchAndCut;

/// Explores the leases of one desk. Its searches last from one lease to the next.
pub struct Solver {
    desk: Arc<Desk>,
    searches: FxHashMap<TreeId, Box<dyn Search>>,
}

impl Solver {
    /// A solver for `desk`, on this thread.
    pub fn new(desk: Arc<Desk>) -> Self {
        Self {
            desk,
            searches: FxHashMap::default(),
        }
    }

    /// Explores the next lease on the desk, and reports on it; false if there is none.
    pub fn step(&mut self) -> bool {
        self.desk
            .begin(false)
            .map(|(lease, context)| self.work(lease, &context))
            .is_some()
    }

    /// Explores leases until the desk closes.
    pub(crate) fn serve(&mut self, threads: &mut Threads) {
        while let Some((lease, context)) = self.desk.begin(true) {
            // A root with no rival strategy leaves the other workers idle.
            let strategies = self.desk.job().parts[lease.tree.part as usize]
                .strategies
                .len();
            threads.widen(lease.node.depth == 0 && strategies == 1);
            self.work(lease, &context);
        }
    }

    fn work(&mut self, lease: Lease, context: &Context) {
        let (start, id, tree) = (Instant::now(), lease.id, lease.tree);
        self.searches
            .retain(|&tree, _| self.desk.context(tree).is_some());
        let explored = catch_unwind(AssertUnwindSafe(|| self.explore(lease, context)))
            .unwrap_or_else(|panic| {
                let message = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref::<&str>().copied());
                Err(format!(
                    "the search panicked: {}",
                    message.unwrap_or("no message")
                ))
            });
        let is_spent = !matches!(explored, Ok(Explored::Open(_)));
        let (work, seconds, profile) = (
            context.work(),
            start.elapsed().as_secs_f64(),
            context.take_profile(),
        );
        self.desk.finish(Report {
            progress: progress(id, context),
            explored,
            work,
            seconds,
            profile,
        });
        if is_spent {
            self.searches.remove(&tree);
        }
    }

    fn explore(&mut self, lease: Lease, context: &Context) -> Result<Explored, String> {
        if context.prunes(lease.node.bound) {
            return Ok(Explored::Open(Vec::new()));
        }
        let (job, tree) = (self.desk.job(), lease.tree);
        let search = self.searches.entry(tree).or_insert_with(|| {
            let (model, strategy) = (
                self.desk.model(tree.part),
                &job.parts[tree.part as usize].strategies[tree.strategy as usize],
            );
            context.time("setting up", || {
                match Arc::clone(&model).engine(strategy, &job.settings) {
                    Engine::BranchAndCut(formulation) => {
                        context.name_families(formulation.families());
                        Box::new(BranchAndCut::new(
                            formulation,
                            &*model,
                            strategy.method,
                            &job.settings,
                        ))
                    }
                    Engine::Search(search) => search,
                }
            })
        });
        search.explore(Arc::unwrap_or_clone(lease.node), context)
    }
}
