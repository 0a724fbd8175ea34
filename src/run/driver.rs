//! The loop between the coordinator's state machine and its workers, on the wall clock or under the
//! deterministic schedule.

use std::time::{Duration, Instant};

use billhook_coordinator::{
    Command, Coordinator, Event,
    schedule::{Plan, Schedule, Usage},
};
use billhook_shared::{Instance, resident_memory};

use super::{Checkpoints, Halt, WorkerPool};
use crate::{
    error::Error,
    watch::{Moment, Observer},
};

/// How often the coordinator relays cuts and looks at its limits.
const TICK: Duration = Duration::from_millis(20);

/// What hands events to the state machine.
pub(super) struct Driver {
    /// Present in a deterministic run, whose pool is one of hosts.
    schedule: Option<Schedule>,
}

impl Driver {
    pub fn new(plan: Option<Plan>, coordinator: &mut Coordinator) -> Self {
        Self {
            schedule: plan.map(|plan| Schedule::new(plan, coordinator)),
        }
    }

    /// The totals on the clock of work, if the run has one.
    pub fn usage(&self) -> Option<Usage> {
        self.schedule.as_ref().map(Schedule::usage)
    }

    /// What frees the pool for another search.
    pub fn disconnect_all(&self, coordinator: &Coordinator) -> Vec<Command> {
        match &self.schedule {
            Some(schedule) => schedule.disconnect_all(),
            None => coordinator.disconnect_all(),
        }
    }

    pub fn handle(
        &mut self,
        coordinator: &mut Coordinator,
        seconds: f64,
        event: Event,
    ) -> Result<Vec<Command>, Error> {
        match &mut self.schedule {
            Some(schedule) => (schedule.handle(coordinator, seconds, event)).map_err(Error::Failed),
            None => Ok(coordinator.handle(seconds, event)),
        }
    }

    /// Feeds the coordinator events until it has an ending.
    pub async fn drive(
        &mut self,
        coordinator: &mut Coordinator,
        pool: &mut WorkerPool,
        checkpoints: &mut Option<Checkpoints>,
        halt: &Halt,
        instance: &dyn Instance,
        watch: &mut dyn Observer,
    ) -> Result<(), Error> {
        if coordinator.ending().is_some() {
            return Ok(());
        }
        pool.start().await?;
        let mut take = |coordinator: &mut Coordinator,
                        pool: &mut WorkerPool,
                        watch: &mut dyn Observer,
                        event: Event| {
            let seconds = halt.seconds();
            let commands = self.handle(coordinator, seconds, event)?;
            watch.commands(seconds, &commands);
            pool.execute(commands);
            Ok::<_, Error>(())
        };
        let mut next_tick = Instant::now();
        while coordinator.ending().is_none() {
            if Instant::now() >= next_tick {
                let stop = halt.status().map(Event::Stop);
                let is_stopping = stop.is_some();
                for event in [Event::Tick, Event::Memory(resident_memory())]
                    .into_iter()
                    .chain(stop)
                {
                    take(coordinator, pool, watch, event)?;
                }
                let moment = Moment::new(
                    halt.seconds(),
                    instance.sense(),
                    coordinator,
                    pool.traffic(),
                );
                if !is_stopping {
                    pool.supervise(moment.summary.counters.busy_seconds)?;
                    checkpoints
                        .iter_mut()
                        .for_each(|checkpoints| checkpoints.tend(coordinator));
                }
                watch.moment(&moment);
                // Counted from here, so that a slow observer still leaves time for the workers'
                // messages.
                next_tick = Instant::now() + TICK;
            } else if let Ok(event) = tokio::time::timeout_at(next_tick.into(), pool.event()).await
            {
                watch.event(&event);
                let before = watch.follows_incumbents().then(|| coordinator.objective());
                take(coordinator, pool, watch, event)?;
                if before.is_some_and(|before| coordinator.objective() < before)
                    && coordinator.ending().is_none()
                {
                    watch.moment(&Moment::new(
                        halt.seconds(),
                        instance.sense(),
                        coordinator,
                        pool.traffic(),
                    ));
                }
            }
        }
        Ok(())
    }
}
