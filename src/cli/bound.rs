//! `billhook bound`.

use std::path::Path;

use billhook_coordinator::Limits;
use billhook_shared::{Gap, tolerance::RELAXATION_ACCURACY};

use super::{
    Invocation,
    arguments::{Bounding, Run},
    cores, files, interrupt,
    search::{pose, publish, request},
};
use crate::{
    error::Error,
    outcome::Outcome,
    run::{self, Halt},
};

pub(super) async fn bound(invocation: &Invocation, bounding: Bounding) -> Result<(), Error> {
    let Bounding {
        run: Run { task, json },
        point,
        threads,
    } = &bounding;
    files::check_outputs(
        &invocation.inputs(&task.input),
        &files::named(&[("json", json), ("point", point)]),
    )?;
    let halt = Halt {
        started: invocation.started,
        time_limit: task.time_limit,
        memory_limit: None,
        interrupt: interrupt()?,
    };
    let posed = match pose(invocation, task, &halt).await? {
        Ok(posed) => posed,
        Err(outcome) => return publish(&outcome, json.as_deref(), false),
    };
    let mut request = request(
        invocation,
        &posed,
        task,
        Limits::default(),
        threads.unwrap_or_else(cores),
    );
    (
        request.settings.reductions,
        request.settings.relaxation_only,
    ) = (false, true);
    request.gap = Gap {
        relative: task.gap.unwrap_or(RELAXATION_ACCURACY),
        absolute: task.abs_gap.unwrap_or(0.0),
    };
    let wants_point = point.is_some();
    let solve = move |stop: &billhook_shared::Stop| {
        run::bound(&request, wants_point, stop).map(|found| (found, stop.is_set()))
    };
    let (mut outcome, values) = match halt.run(threads.unwrap_or_else(cores), solve).await? {
        Ok(solved) => {
            let ((outcome, values), was_stopped) = solved?;
            (
                Outcome {
                    status: halt
                        .status()
                        .filter(|_| was_stopped)
                        .unwrap_or(outcome.status),
                    ..outcome
                },
                values,
            )
        }
        Err(status) => (Outcome::empty(posed.0.name(), status, task.method), None),
    };
    outcome.seconds = halt.seconds();
    let outcome = outcome.warned(&invocation.warnings, &*posed.1);
    match (point, values) {
        (Some(path), Some(values)) => files::write(path, &format!("{values}\n"))?,
        (Some(path), None) => tracing::warn!(
            "this run has no fractional point, so {} is not written",
            path.display()
        ),
        (None, _) => {}
    }
    publish(
        &outcome,
        json.as_deref(),
        point.as_deref() == Some(Path::new("-")),
    )
}
