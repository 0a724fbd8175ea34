//! What the schedule knows of each logical worker: how far its clock has come, and what it has been
//! sent. With those deliveries, any host can bring it to where it was.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use billhook_shared::message::{Instruction, Span, Start, Timed, ToWorker, Update};

use crate::WorkerId;

/// A logical worker gives way to a fresh one after this much time on the clock of work, which is ten
/// minutes, or once it has had its share of these bytes. That bounds a replay.
const LIFETIME: u64 = 600_000_000_000;
const LOG_BYTES: usize = 2 << 30;
const LEAST_LOG_BYTES: usize = 64 << 20;

struct LogicalWorker {
    joined_at: u64,
    /// All its deliveries, or without replays those that have not been sent.
    log: Vec<Timed<ToWorker>>,
    /// The bytes of all its deliveries but the job.
    bytes: usize,
    /// How many of the log its host has been sent.
    sent: usize,
    /// The horizon that its host has been sent.
    horizon: u64,
    /// The times of the deliveries that it has not taken in.
    pending: VecDeque<u64>,
    /// The rest is from its last update.
    updates: u64,
    consumed: u64,
    clock: u64,
    is_idle: bool,
}

impl LogicalWorker {
    /// The earliest time at which it may send anything more, unless it is given more.
    fn earliest_time(&self) -> u64 {
        match (self.is_idle, self.pending.front()) {
            (false, _) => self.clock,
            (true, Some(&due)) => self.clock.max(due),
            (true, None) => u64::MAX,
        }
    }

    /// The horizon of which its host should be told next, if it is busy: the one that it waits for,
    /// or else the first that spares it a wait.
    fn need(&self, polling: Span) -> Option<u64> {
        let awaited = polling.last_multiple(self.clock);
        if self.horizon == Instruction::RELEASED || self.is_idle {
            None
        } else if self.horizon < awaited {
            Some(awaited)
        } else {
            Some(polling.next_multiple(self.horizon))
        }
    }
}

pub(super) struct LogicalWorkers {
    workers: BTreeMap<WorkerId, LogicalWorker>,
    next_id: WorkerId,
    polling: Span,
    keeps_logs: bool,
    most_bytes: usize,
    by_earliest_time: BTreeSet<(u64, WorkerId)>,
    by_need: BTreeSet<(u64, WorkerId)>,
    /// Those with deliveries that their hosts have not been sent.
    unsent: BTreeSet<WorkerId>,
    /// Those that have come and gone since the hosts last looked.
    pub added: Vec<WorkerId>,
    pub removed: Vec<WorkerId>,
}

impl LogicalWorkers {
    /// None yet, of a run with `count` at a time.
    pub fn new(count: usize, polling: Span, keeps_logs: bool) -> Self {
        Self {
            workers: BTreeMap::new(),
            next_id: 0,
            polling,
            keeps_logs,
            most_bytes: (LOG_BYTES / count.max(1)).max(LEAST_LOG_BYTES),
            by_earliest_time: BTreeSet::new(),
            by_need: BTreeSet::new(),
            unsent: BTreeSet::new(),
            added: Vec::new(),
            removed: Vec::new(),
        }
    }

    /// Changes a worker, if it is still here, and keeps the two orders up to date.
    fn change<T>(&mut self, id: WorkerId, edit: impl FnOnce(&mut LogicalWorker) -> T) -> Option<T> {
        let worker = self.workers.get_mut(&id)?;
        self.by_earliest_time.remove(&(worker.earliest_time(), id));
        if let Some(need) = worker.need(self.polling) {
            self.by_need.remove(&(need, id));
        }
        let result = edit(worker);
        self.by_earliest_time.insert((worker.earliest_time(), id));
        if let Some(need) = worker.need(self.polling) {
            self.by_need.insert((need, id));
        }
        Some(result)
    }

    pub fn add(&mut self, now: u64) -> WorkerId {
        let id = self.next_id;
        self.next_id += 1;
        let worker = LogicalWorker {
            joined_at: now,
            log: Vec::new(),
            bytes: 0,
            sent: 0,
            horizon: 0,
            pending: VecDeque::new(),
            updates: 0,
            consumed: 0,
            clock: 0,
            is_idle: true,
        };
        self.workers.insert(id, worker);
        self.added.push(id);
        id
    }

    pub fn remove(&mut self, id: WorkerId) {
        self.workers.remove(&id);
        self.by_earliest_time.retain(|entry| entry.1 != id);
        self.by_need.retain(|entry| entry.1 != id);
        self.removed.push(id);
    }

    pub fn deliver(&mut self, id: WorkerId, time: u64, message: ToWorker) {
        self.unsent.insert(id);
        self.change(id, |worker| {
            if !matches!(message, ToWorker::Welcome(_)) {
                worker.bytes += message.bytes();
            }
            worker.pending.push_back(time);
            worker.log.push(Timed { time, message });
        });
    }

    /// Takes note of `update` if it is its worker's next. It does not matter which host it is from,
    /// since all would send the same.
    pub fn accept(&mut self, update: &Update) -> bool {
        let accept = |worker: &mut LogicalWorker| {
            let newly_consumed = update.consumed.checked_sub(worker.consumed)?;
            if update.serial != worker.updates || newly_consumed > worker.pending.len() as u64 {
                return None;
            }
            worker.pending.drain(..newly_consumed as usize);
            worker.updates += 1;
            worker.consumed = update.consumed;
            worker.clock = update.clock;
            worker.is_idle = update.is_idle;
            Some(())
        };
        self.change(update.worker, accept).flatten().is_some()
    }

    /// None of them sends anything more with an earlier time, unless it is given more.
    pub fn earliest_time(&self) -> u64 {
        (self.by_earliest_time.first()).map_or(u64::MAX, |entry| entry.0)
    }

    /// Those that are due to give way.
    pub fn old(&self, now: u64) -> Vec<WorkerId> {
        let is_old = |worker: &LogicalWorker| {
            now - worker.joined_at >= LIFETIME || worker.bytes >= self.most_bytes
        };
        let old = self.workers.iter().filter(|(_, worker)| is_old(worker));
        old.map(|(&id, _)| id).collect()
    }

    /// The most work that a replay of this one would take, if it is still here.
    pub fn age(&self, id: WorkerId) -> Option<u64> {
        let worker = self.workers.get(&id)?;
        Some(worker.clock.saturating_sub(worker.joined_at))
    }

    /// Takes those whose hosts have something to learn, now that the `horizon` is this.
    pub fn take_uninformed(&mut self, horizon: u64) -> BTreeSet<WorkerId> {
        let mut uninformed = std::mem::take(&mut self.unsent);
        let waiting = self.by_need.range(..=(horizon, WorkerId::MAX));
        uninformed.extend(waiting.map(|entry| entry.1));
        uninformed
    }

    /// What the host of a worker has not been told. One that `is_new` to it is told everything.
    pub fn instruction(&mut self, id: WorkerId, horizon: u64, is_new: bool) -> Option<Instruction> {
        let (polling, keeps_logs) = (self.polling, self.keeps_logs);
        self.change(id, |worker| {
            let deliveries = match keeps_logs {
                true => worker.log[if is_new { 0 } else { worker.sent }..].to_vec(),
                false => std::mem::take(&mut worker.log),
            };
            worker.sent = worker.log.len();
            worker.horizon = horizon;
            Instruction {
                worker: id,
                start: is_new.then_some(Start {
                    polling,
                    known_updates: worker.updates,
                }),
                deliveries,
                horizon,
                is_last: false,
            }
        })
    }
}
