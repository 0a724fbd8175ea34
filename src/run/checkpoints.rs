//! Saves the search now and then, on a thread of its own, and once more at the end.

use std::{
    path::{Path, PathBuf},
    thread::JoinHandle,
    time::Instant,
};

use billhook_coordinator::{Coordinator, Snapshot, checkpoint};

/// Where checkpoints go, and after how many seconds each.
#[derive(Clone)]
pub(crate) struct CheckpointPlan {
    pub path: PathBuf,
    pub every: f64,
}

pub(super) struct Checkpoints {
    path: PathBuf,
    every: f64,
    last: Instant,
    writer: Option<JoinHandle<bool>>,
}

/// A failure is reported and the run goes on: the disk may have room by the next time.
fn save(path: &Path, snapshot: &Snapshot) -> bool {
    let written = checkpoint::write(path, snapshot);
    match &written {
        Ok(()) => tracing::debug!("saved a checkpoint"),
        Err(error) => {
            tracing::error!(
                "cannot write the checkpoint {}, so any earlier one stays: {error}",
                path.display()
            )
        }
    }
    written.is_ok()
}

impl Checkpoints {
    pub fn new(CheckpointPlan { path, every }: CheckpointPlan) -> Self {
        Self {
            path,
            every,
            last: Instant::now(),
            writer: None,
        }
    }

    /// Starts to write one if it is due, and the last is done.
    pub fn tend(&mut self, coordinator: &Coordinator) {
        if self.last.elapsed().as_secs_f64() >= self.every
            && self.writer.as_ref().is_none_or(JoinHandle::is_finished)
        {
            let (path, snapshot) = (self.path.clone(), coordinator.snapshot());
            (self.last, self.writer) = (
                Instant::now(),
                std::thread::Builder::new()
                    .spawn(move || save(&path, &snapshot))
                    .ok(),
            );
        }
    }

    /// Writes the last one, and says whether that worked.
    pub fn finish(self, coordinator: &Coordinator) -> bool {
        // An earlier one that landed after this would undo it.
        self.writer.map(JoinHandle::join);
        save(&self.path, &coordinator.snapshot())
    }
}
