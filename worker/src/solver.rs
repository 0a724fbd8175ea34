//! The solving thread's side of a mailbox: runs each lease on the search of its tree.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
    time::Instant,
};

use billhook_search::BranchAndCut;
use billhook_shared::{
    Context, Engine, Explored, Profile, Search,
    message::{Lease, Report, TreeId},
};
use rustc_hash::FxHashMap;

use crate::{
    Mailbox, Threads,
    mailbox::{TreeSetup, progress},
};

/// A profile is most of a short lease's report. So in a crowd, one is sent only after so much
/// work, and each worker's last moments go uncounted.
const PROFILED_WORK: u64 = 100_000_000;

/// Explores the leases of one mailbox. Its searches last from one lease to the next.
pub struct Solver {
    mailbox: Arc<Mailbox>,
    searches: FxHashMap<TreeId, Box<dyn Search>>,
    /// The times and counts that have not been reported, and the work that they are of.
    profile: Profile,
    profiled_work: u64,
}

impl Solver {
    /// A solver for `mailbox`, on this thread.
    pub fn new(mailbox: Arc<Mailbox>) -> Self {
        Self {
            mailbox,
            searches: FxHashMap::default(),
            profile: Profile::default(),
            profiled_work: 0,
        }
    }

    /// Explores the next lease on the mailbox, and reports on it; false if there is none.
    pub fn step(&mut self) -> bool {
        self.mailbox
            .begin(false)
            .map(|(lease, setup)| self.work(lease, &setup))
            .is_some()
    }

    /// Explores leases until the mailbox closes.
    pub(crate) fn serve(&mut self, threads: &mut Threads) {
        while let Some((lease, setup)) = self.mailbox.begin(true) {
            // A root with no rival strategy leaves the other workers idle.
            threads.widen(lease.node.depth == 0 && setup.is_alone);
            self.work(lease, &setup);
        }
    }

    fn work(&mut self, lease: Lease, setup: &TreeSetup) {
        let context = &setup.context;
        let (start, id, tree) = (Instant::now(), lease.id, lease.tree);
        self.searches
            .retain(|&tree, _| self.mailbox.tree(tree).is_some());
        let explored = catch_unwind(AssertUnwindSafe(|| self.explore(lease, setup)))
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
        context.tally(Profile::HIGHS_CALLS, billhook_search::take_highs_calls());
        let is_spent = !matches!(explored, Ok(Explored::Open(_)));
        let (work, seconds, profile) = (
            context.work(),
            start.elapsed().as_secs_f64(),
            self.profile_to_report(context),
        );
        self.mailbox.finish(
            tree.part,
            Report {
                progress: progress(id, context),
                explored,
                restart: context.take_restart(),
                proof: context.take_proof(),
                work,
                seconds,
                profile,
            },
        );
        if is_spent {
            self.searches.remove(&tree);
        }
    }

    fn profile_to_report(&mut self, context: &Context) -> Profile {
        self.profile.merge(&context.take_profile());
        self.profiled_work += context.work();
        let is_due = !context.is_in_crowd()
            || self.profiled_work >= PROFILED_WORK
            // This one becomes a warning.
            || self.profile.get(Profile::LENIENT_BOUNDS).count > 0;
        if !is_due {
            return Profile::default();
        }
        self.profiled_work = 0;
        std::mem::take(&mut self.profile)
    }

    fn explore(&mut self, lease: Lease, setup: &TreeSetup) -> Result<Explored, String> {
        let TreeSetup {
            strategy, context, ..
        } = setup;
        if context.prunes(lease.node.bound) {
            return Ok(Explored::Open(Vec::new()));
        }
        let (job, tree) = (self.mailbox.job(), lease.tree);
        let search = self.searches.entry(tree).or_insert_with(|| {
            let model = setup.model.present();
            let mut settings = setup.model.settings(&job.settings);
            settings.rank = lease.rank;
            context.time("setting up", || {
                match Arc::clone(model).engine(strategy, &settings) {
                    Engine::BranchAndCut(formulation) => Box::new(BranchAndCut::new(
                        formulation,
                        &**model,
                        strategy.method,
                        &settings,
                    )),
                    Engine::Search(search) => search,
                }
            })
        });
        search.explore(Arc::unwrap_or_clone(lease.node), context)
    }
}
