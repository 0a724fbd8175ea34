//! A worker on the clock of work. It has a mailbox and a solver like any other, but takes in a
//! message only when its own clock says that it is due, and waits until it knows of all that are.
//!
//! While it searches, it looks at its deliveries after each fixed amount of work. While it has no
//! lease, it takes them one by one, and its clock jumps to each.

use std::{
    cell::RefCell,
    collections::VecDeque,
    rc::Rc,
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
};

use billhook_shared::{
    Problem, lock,
    message::{Instruction, Job, Span, Start, Timed, ToCoordinator, ToWorker, Update},
    work_clock,
};

use crate::{HEARTBEAT, Mailbox, Solver, Stacks};

pub(crate) type Post = Arc<dyn Fn(Update) + Send + Sync>;

/// The work of decoding a byte of the job and setting up a search on it, which no search charges.
const SETUP_WORK: u64 = 15;

#[derive(Default)]
struct Inbox {
    deliveries: VecDeque<Timed<ToWorker>>,
    horizon: u64,
    is_dropped: bool,
    /// There from the welcome on.
    mailbox: Option<Arc<Mailbox>>,
}

impl Inbox {
    /// Once the order of events no longer matters, the search need not wait for its next poll.
    fn interrupt_if_released(&self) {
        if let Some(mailbox) = &self.mailbox
            && self.horizon == Instruction::RELEASED
        {
            mailbox.close();
        }
    }
}

/// What the host's thread and the worker's share.
#[derive(Default)]
struct Channel {
    inbox: Mutex<Inbox>,
    changed: Condvar,
    outputs: Mutex<Vec<Timed<ToCoordinator>>>,
}

impl Channel {
    fn wait_while(&self, waits: impl FnMut(&mut Inbox) -> bool) -> MutexGuard<'_, Inbox> {
        (self.changed.wait_while(lock(&self.inbox), waits)).unwrap_or_else(PoisonError::into_inner)
    }

    fn send(&self, message: ToCoordinator) {
        let time = work_clock::now();
        lock(&self.outputs).push(Timed { time, message });
    }
}

/// The host's handle on a logical worker.
pub(crate) struct LogicalWorker {
    channel: Arc<Channel>,
    /// Its one thread also does all that a search asks of rayon, so that happens in a fixed order.
    _pool: rayon::ThreadPool,
}

impl LogicalWorker {
    pub fn spawn(
        id: u64,
        start: Start,
        problems: Vec<&'static dyn Problem>,
        post: Post,
    ) -> Result<Self, String> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(1)
            .thread_name(|_| "logical worker".to_owned())
            .stack_size(Stacks::for_threads(1).bytes)
            .build()
            .map_err(|error| format!("cannot start a logical worker's thread: {error}"))?;
        let channel = Arc::<Channel>::default();
        let side = WorkerSide {
            id,
            channel: Arc::clone(&channel),
            post,
            polling: start.polling,
            known_updates: start.known_updates,
            updates: 0,
            consumed: 0,
            working_since: 0,
            next_heartbeat: 0,
        };
        pool.spawn(move || serve(side, &problems));
        Ok(Self {
            channel,
            _pool: pool,
        })
    }

    pub fn deliver(&self, deliveries: Vec<Timed<ToWorker>>, horizon: u64) {
        let mut inbox = lock(&self.channel.inbox);
        inbox.deliveries.extend(deliveries);
        inbox.horizon = horizon;
        inbox.interrupt_if_released();
        drop(inbox);
        self.channel.changed.notify_one();
    }
}

impl Drop for LogicalWorker {
    fn drop(&mut self) {
        let mut inbox = lock(&self.channel.inbox);
        inbox.is_dropped = true;
        inbox.horizon = Instruction::RELEASED;
        inbox.interrupt_if_released();
        self.channel.changed.notify_one();
    }
}

struct WorkerSide {
    id: u64,
    channel: Arc<Channel>,
    post: Post,
    polling: Span,
    known_updates: u64,
    updates: u64,
    consumed: u64,
    /// The time from which its work has not been reported.
    working_since: u64,
    next_heartbeat: u64,
}

impl WorkerSide {
    fn update(&mut self, is_idle: bool, failure: Option<String>) {
        let clock = work_clock::now();
        let update = Update {
            worker: self.id,
            serial: self.updates,
            messages: std::mem::take(&mut lock(&self.channel.outputs)),
            clock,
            worked: clock - std::mem::replace(&mut self.working_since, clock),
            consumed: self.consumed,
            is_idle,
            failure,
        };
        self.updates += 1;
        // Dropping interrupts the search, so from then on it is not what another host would repeat.
        let is_dropped = lock(&self.channel.inbox).is_dropped;
        if !is_dropped && (update.serial >= self.known_updates || update.failure.is_some()) {
            (self.post)(update);
        }
    }

    /// Waits for the next delivery, and moves the clock on to it. `None` once it is dropped.
    fn next_delivery(&mut self) -> Option<ToWorker> {
        let mut inbox =
            (self.channel).wait_while(|inbox| inbox.deliveries.is_empty() && !inbox.is_dropped);
        let Timed { time, message } = inbox.deliveries.pop_front().filter(|_| !inbox.is_dropped)?;
        let now = time.max(work_clock::now());
        work_clock::set(now, self.polling.next_multiple(now));
        self.working_since = now;
        self.consumed += 1;
        Some(message)
    }

    /// Called from the middle of a search. Returns the time of the next poll.
    fn poll(&mut self, now: u64, mailbox: &Arc<Mailbox>) -> u64 {
        if now >= self.next_heartbeat {
            self.next_heartbeat = now.saturating_add(HEARTBEAT.as_nanos() as u64);
            self.channel.send(ToCoordinator::Heartbeat {
                progress: mailbox.progress(),
                memory: 0,
            });
        }
        self.update(false, None);
        // Workers poll for the same times, so that all of them can run at once.
        let last = self.polling.last_multiple(now);
        let mut inbox = self.channel.wait_while(|inbox| inbox.horizon < last);
        let count = inbox.deliveries.partition_point(|one| one.time <= last);
        let due: Vec<_> = inbox.deliveries.drain(..count).collect();
        drop(inbox);
        self.consumed += count as u64;
        for delivery in due {
            mailbox.receive(delivery.message);
        }
        self.polling.next_multiple(now)
    }

    fn open_mailbox(
        &self,
        job: Arc<Job>,
        problems: &[&'static dyn Problem],
    ) -> Result<Arc<Mailbox>, String> {
        let &problem = (problems.iter())
            .find(|problem| problem.name() == job.problem)
            .ok_or_else(|| format!("this program cannot solve `{}`", job.problem))?;
        let bytes: usize = job.parts.iter().map(|part| part.model.bytes().len()).sum();
        work_clock::advance(SETUP_WORK * bytes as u64);
        let channel = Arc::clone(&self.channel);
        let mailbox = Mailbox::open(problem, job, move |message| channel.send(message))?;
        let mut inbox = lock(&self.channel.inbox);
        inbox.mailbox = Some(Arc::clone(&mailbox));
        inbox.interrupt_if_released();
        Ok(mailbox)
    }
}

/// The life of a logical worker's thread.
fn serve(mut side: WorkerSide, problems: &[&'static dyn Problem]) {
    let Some(ToWorker::Welcome(job)) = side.next_delivery() else {
        return;
    };
    let mailbox = match side.open_mailbox(job, problems) {
        Ok(mailbox) => mailbox,
        Err(cause) => return side.update(true, Some(cause)),
    };
    let side = Rc::new(RefCell::new(side));
    let (polled_side, polled_mailbox) = (Rc::clone(&side), Arc::clone(&mailbox));
    work_clock::on_alarm(move |now| polled_side.borrow_mut().poll(now, &polled_mailbox));

    let mut solver = Solver::new(Arc::clone(&mailbox));
    loop {
        side.borrow_mut().update(true, None);
        let Some(message) = side.borrow_mut().next_delivery() else {
            break;
        };
        mailbox.receive(message);
        while solver.step() {}
    }
    // The mailbox posts to the channel, so the two would keep each other alive.
    lock(&side.borrow().channel.inbox).mailbox = None;
}
