//! A restart: a part gets a new model, and its trees give way to fresh roots.
//!
//! The incumbent, the cutoff and the proved bound do not depend on the columns, and stay. Nodes and
//! pools do, and go.

use std::sync::Arc;

use billhook_shared::{
    Strategy,
    message::{LaterEpoch, Restart, ToWorker, TreeId},
};

use super::{Command, Coordinator};
use crate::snapshot::can_finish;

/// Why a restart does not take place. The old trees are whole, so the search simply goes on in
/// them.
enum Refusal {
    Undecodable(String),
    NoStrategy,
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Undecodable(cause) => write!(formatter, "its model cannot be read: {cause}"),
            Self::NoStrategy => {
                formatter.write_str("its model has no strategy that one worker can finish")
            }
        }
    }
}

impl Coordinator {
    /// Carries out the `request` of a report on the tree `asker`, which has been believed and taken
    /// in.
    pub(super) fn restart(&mut self, asker: TreeId, request: Restart) {
        let index = asker.part as usize;
        if self.parts[index].is_exhausted() {
            return;
        }
        let epoch = LaterEpoch {
            number: asker.epoch.next(),
            model: request.model,
        };
        let strategies = match self.strategies_of(index, &epoch) {
            Ok(strategies) => strategies,
            Err(refusal) => {
                return tracing::debug!(part = asker.part, "a restart is refused: {refusal}");
            }
        };
        // The new model rests on all that the asker's tree does: the report's cutoff, and the
        // cutoffs of the cuts and of the earlier restarts that it was derived from.
        let cutoff = self.tree(asker).cutoff();
        let strategy = self.tree(asker).strategy;

        self.trees_of(asker.part)
            .for_each(|tree| self.abandon(tree));
        let cap = self.pool_cap();
        let part = &mut self.parts[index];
        part.restart(&strategies, cutoff);
        assert_eq!(part.epoch, epoch.number);
        // Cuts and pseudocosts are in the columns of one strategy's formulation.
        if let Some(heir) = part.trees.iter_mut().find(|tree| tree.runs(&strategy)) {
            heir.pool.add(None, request.knowledge, cap);
        }
        tracing::debug!(
            part = asker.part,
            epoch = epoch.number.0,
            "a part is restarted"
        );
        self.announce_epoch(asker.part, epoch, strategies);
    }

    fn strategies_of(&self, part: usize, epoch: &LaterEpoch) -> Result<Vec<Strategy>, Refusal> {
        let model = epoch
            .decode(&*self.parts[part].model)
            .map_err(Refusal::Undecodable)?;
        let strategies = model.strategies(&self.job.settings);
        if can_finish(&strategies) {
            Ok(strategies)
        } else {
            Err(Refusal::NoStrategy)
        }
    }

    /// Puts the epoch in the job, for checkpoints and for workers that join later, and tells those
    /// that are here.
    fn announce_epoch(&mut self, part: u32, epoch: LaterEpoch, strategies: Vec<Strategy>) {
        let spec = &mut Arc::make_mut(&mut self.job).parts[part as usize];
        spec.later = Some(epoch.clone());
        spec.strategies.clone_from(&strategies);
        let message = ToWorker::NewEpoch {
            part,
            epoch,
            strategies,
        };
        // A worker that is not ready yet is decoding a job of the old epoch, so it must hear too.
        for (&id, worker) in &mut self.workers {
            worker.cursors.retain(|tree, _| tree.part != part);
            worker.ranks.retain(|tree, _| tree.part != part);
            self.commands.push(Command::Send(id, message.clone()));
        }
    }
}
