//! Solves a tiny MILP on the calling thread, since starting threads would take longer than that.

use std::sync::mpsc;

use billhook_coordinator::{Command, Coordinator, Event, Status};
use billhook_mip::MipInstance;
use billhook_shared::{Instance, Profile, message::ToWorker};
use billhook_worker::{Mailbox, Solver, Threads};

use super::{Halt, Request};
use crate::outcome::Outcome;

/// The most columns, rows and nonzeros in all.
const TINY: usize = 400;

/// It explores at most so many leases of so much work, about 20 ms in all.
const LEASES: usize = 4;
const LEASE_WORK: u64 = 5_000_000;

pub(crate) fn is_tiny(instance: &dyn Instance) -> bool {
    MipInstance::of(instance).is_some_and(|milp| {
        let model = milp.model();
        model.is_linear() && model.columns.len() + model.rows.len() + milp.nonzeros() <= TINY
    })
}

/// The outcome, if it comes quickly and without a doubt. Otherwise a full run has to follow.
pub(crate) fn solve_inline(request: &Request, halt: &Halt) -> Option<Outcome> {
    let (problem, instance) = (request.problem, &*request.instance);
    // Presolve may start the pool, which a later fork has to know.
    Threads::is_forked();
    let snapshot = request.prepare(None, &halt.interrupt).ok()?;
    let reduced = halt.seconds();
    let mut limits = super::local_limits(1);
    (limits.gap, limits.lease_work) = (request.gap, LEASE_WORK);
    let mut coordinator = Coordinator::new(problem, snapshot, limits).ok()?;
    let (post, events) = mpsc::channel();
    post.send(Event::Joined(0, "this thread".to_owned())).ok()?;
    let (mut worker, mut leases) = (None, 0..LEASES);
    while coordinator.ending().is_none() {
        let Ok(event) = events.try_recv() else {
            let (_, solver): &mut (_, Solver) = worker.as_mut()?;
            (leases.next().is_some() && halt.status().is_none() && solver.step()).then_some(())?;
            continue;
        };
        for command in coordinator.handle(reduced, event) {
            match command {
                Command::Send(_, ToWorker::Welcome(job)) => {
                    let post = post.clone();
                    let post = move |message| _ = post.send(Event::Message(0, message));
                    let mailbox = Mailbox::open(problem, job, post).ok()?;
                    worker = Some((mailbox.clone(), Solver::new(mailbox)));
                }
                Command::Send(_, message) => worker.as_ref()?.0.receive(message),
                Command::Disconnect(_) => return None,
            }
        }
    }
    let status = coordinator.ending()?.clone().ok()?;
    let mut outcome = Outcome::of(problem.name(), instance, &coordinator, status).ok()?;
    let is_certain = match outcome.status {
        Status::Optimal | Status::Unbounded => true,
        Status::Infeasible => !instance.has_inexact_reduction(),
        _ => false,
    };
    outcome.add_highs_calls(billhook_lp::highs::take_calls());
    outcome.statistics.reduction_seconds = reduced;
    (is_certain && outcome.profile.get(Profile::LENIENT_BOUNDS).count == 0)
        .then(|| outcome.warned(&request.warnings, instance))
}
