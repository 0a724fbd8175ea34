//! HiGHS's interior point method as an entrant of the race.
//!
//! HiGHS cannot pause, so it runs on a thread of its own, and its interrupt callback blocks between
//! turns. A turn is a number of those callbacks, which come once for each iteration of its linear
//! solver.

use std::{
    cell::Cell,
    sync::mpsc::{Receiver, RecvTimeoutError, Sender, TryRecvError, channel},
    thread::JoinHandle,
    time::Duration,
};

use billhook_shared::{Columns, Context, Domain, Stop, matrix::Rows};

use crate::{
    crossover::Progress,
    highs::{self, Ending, Highs},
    program::Program,
    simplex::cost_unit,
};

/// The work between two callbacks, for each nonzero, row and column, and for each nonzero in the
/// factors of a basis.
const MATRIX_WORK: u64 = 6;
const FACTOR_WORK: u64 = 6;

/// While it waits for a turn to end, the search looks this often whether it is interrupted.
const GLANCE: Duration = Duration::from_millis(10);

pub(super) struct Interior {
    /// Each message allows so many more callbacks.
    turns: Option<Sender<u64>>,
    reports: Receiver<Progress>,
    stop: Stop,
    thread: Option<JoinHandle<()>>,
    /// Whether the thread is in the middle of a turn.
    is_busy: bool,
    size: u64,
}

fn solve(columns: Columns, rows: Rows, should_stop: &dyn Fn() -> bool) -> Option<Vec<u8>> {
    let mut highs = Highs::with_model(&columns, rows.iter())?;
    drop((columns, rows));
    highs.set_option(c"presolve", c"off");
    highs.set_option(c"solver", c"ipx");
    (highs.run(should_stop) == Ending::Optimal).then(|| highs.basis())?
}

impl Interior {
    /// `None` if the system has no thread to spare.
    pub fn start(program: &Program, domain: &Domain) -> Option<Self> {
        let unit = cost_unit(program);
        let mut columns = Columns::binary(
            program
                .columns
                .costs
                .iter()
                .map(|cost| cost / unit)
                .collect(),
        );
        columns.lower.copy_from_slice(domain.lower());
        columns.upper.copy_from_slice(domain.upper());
        columns.integer.fill(false);
        let rows: Rows = program.all_rows().collect();
        let size = (rows.nonzeros() + rows.len() + columns.costs.len()) as u64;
        let ((turns, granted), (report, reports)) = (channel::<u64>(), channel());
        let stop = Stop::default();
        let own_stop = stop.clone();
        let job = move || {
            let Ok(first) = granted.recv() else {
                return;
            };
            let left = Cell::new(first);
            let should_stop = || {
                if left.get() == 0 {
                    let next = report
                        .send(Progress::Paused)
                        .ok()
                        .and_then(|()| granted.recv().ok());
                    left.set(next.unwrap_or(0));
                }
                own_stop.is_set() || left.replace(left.get().saturating_sub(1)) == 0
            };
            let basis = solve(columns, rows, &should_stop);
            // The race may be over, and then nobody listens.
            let _ = report.send(basis.map_or(Progress::Failed, Progress::Done));
        };
        let thread = std::thread::Builder::new()
            .name("interior point".to_owned())
            .spawn(job)
            .ok()?;
        highs::count_call();
        Some(Self {
            turns: Some(turns),
            reports,
            stop,
            thread: Some(thread),
            is_busy: false,
            size,
        })
    }

    fn grant(&mut self, callbacks: u64) {
        if !std::mem::replace(&mut self.is_busy, true)
            && let Some(turns) = &self.turns
        {
            // If the thread has gone, the next report says so.
            let _ = turns.send(callbacks);
        }
    }

    /// Lets it run for about so much `work`, and waits. The dual simplex's factors, which have so
    /// many nonzeros, stand in for those of its preconditioner.
    pub fn advance(&mut self, work: u64, factor_nonzeros: usize, context: &Context) -> Progress {
        let each = 1 + MATRIX_WORK * self.size + FACTOR_WORK * factor_nonzeros as u64;
        let callbacks = work.div_ceil(each).max(1);
        self.grant(callbacks);
        context.charge(callbacks * each);
        context.time("bounding: interior point", || {
            while !context.is_interrupted() {
                match self.reports.recv_timeout(GLANCE) {
                    Ok(progress) => {
                        self.is_busy = false;
                        return progress;
                    }
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(RecvTimeoutError::Disconnected) => return Progress::Failed,
                }
            }
            Progress::Paused
        })
    }

    /// Lets it run to its end beside the search, and says how far it has come.
    pub fn run_freely(&mut self) -> Progress {
        self.grant(u64::MAX);
        match self.reports.try_recv() {
            Ok(progress) => {
                self.is_busy = false;
                progress
            }
            Err(TryRecvError::Empty) => Progress::Paused,
            Err(TryRecvError::Disconnected) => Progress::Failed,
        }
    }
}

impl Drop for Interior {
    fn drop(&mut self) {
        self.stop.set();
        self.turns = None;
        // A busy thread may be in a long factorisation, which no time limit should wait for. It
        // ends at its next callback.
        if let Some(thread) = self.thread.take().filter(|_| !self.is_busy) {
            let _ = thread.join();
        }
    }
}
