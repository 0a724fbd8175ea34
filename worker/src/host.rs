//! Runs the logical workers that the deterministic schedule gives to this process.

use std::sync::Arc;

use billhook_shared::{
    Problem,
    message::{Instruction, Update},
};
use rustc_hash::FxHashMap;

use crate::logical_worker::{LogicalWorker, Post};

/// Dropping it interrupts its logical workers, and lets their threads end.
pub struct Host {
    problems: Vec<&'static dyn Problem>,
    post: Post,
    workers: FxHashMap<u64, LogicalWorker>,
}

impl Host {
    /// A host that can solve `problems`. Updates go to `post`, from any thread.
    pub fn new(
        problems: Vec<&'static dyn Problem>,
        post: impl Fn(Update) + Send + Sync + 'static,
    ) -> Self {
        Self {
            problems,
            post: Arc::new(post),
            workers: FxHashMap::default(),
        }
    }

    /// Takes in an instruction. It never waits for a search.
    pub fn receive(&mut self, instruction: Instruction) -> Result<(), String> {
        let id = instruction.worker;
        if let Some(start) = instruction.start {
            let worker =
                LogicalWorker::spawn(id, start, self.problems.clone(), Arc::clone(&self.post))?;
            self.workers.insert(id, worker);
        }
        if instruction.is_last {
            self.workers.remove(&id);
        } else if let Some(worker) = self.workers.get(&id) {
            worker.deliver(instruction.deliveries, instruction.horizon);
        }
        Ok(())
    }
}
