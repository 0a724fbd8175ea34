//! `billhook presolve`.

use std::path::Path;

use billhook_coordinator::Status;
use billhook_formats::LinearModel;
use billhook_mip::Preview;
use billhook_shared::Stop;
use serde::Serialize;

use super::{Invocation, arguments::Presolving, cores, files, interrupt};
use crate::{error::Error, run::Halt};

#[derive(Clone, Copy, Default, Serialize)]
struct Size {
    rows: usize,
    columns: usize,
    integer_columns: usize,
    nonzeros: usize,
}

impl Size {
    fn of(model: &LinearModel) -> Self {
        Self {
            rows: model.rows.len(),
            columns: model.columns.len(),
            integer_columns: model.columns.iter().filter(|one| one.is_integer).count(),
            nonzeros: model.rows.iter().map(|row| row.columns.len()).sum(),
        }
    }

    fn line(self, title: &str) -> String {
        format!(
            "{title:<11}{} rows, {} columns ({} integer), {} nonzeros\n",
            self.rows, self.columns, self.integer_columns, self.nonzeros
        )
    }
}

/// The JSON result.
#[derive(Serialize)]
struct Summary {
    status: &'static str,
    #[serde(flatten)]
    left: Size,
    seconds: f64,
    original: Size,
    warnings: Vec<String>,
}

pub(super) async fn presolve(invocation: &Invocation, presolving: Presolving) -> Result<(), Error> {
    let Presolving { output, json, .. } = &presolving;
    let outputs = files::named(&[("output", output), ("json", json)]);
    files::check_outputs(&invocation.inputs(&presolving.input), &outputs)?;
    let halt = Halt {
        started: invocation.started,
        time_limit: presolving.time_limit,
        memory_limit: None,
        interrupt: interrupt()?,
    };
    let (own_invocation, own) = (invocation.clone(), presolving.clone());
    let job = move |stop: &Stop| {
        let model = files::read_model(&own_invocation, &own.input, "can be presolved")?;
        let preview = billhook_mip::preview(&model, &own_invocation.options, stop);
        Ok::<_, Error>((Size::of(&model), preview))
    };
    let threads = presolving.threads.unwrap_or_else(cores);
    let (original, preview) = match halt.run(threads, job).await? {
        Ok(done) => done?,
        Err(_) => (Size::default(), Preview::Stopped),
    };
    let (status, left) = match &preview {
        Preview::Reduced(model) if model.columns.is_empty() => ("solved", Size::default()),
        Preview::Reduced(model) => ("presolved", Size::of(model)),
        Preview::Infeasible => ("infeasible", Size::default()),
        Preview::InfeasibleOrUnbounded => ("infeasible_or_unbounded", Size::default()),
        Preview::Stopped => (
            halt.status().unwrap_or(Status::Interrupted).name(),
            original,
        ),
    };
    let summary = Summary {
        status,
        left,
        seconds: halt.seconds(),
        original,
        warnings: invocation.warnings.list(),
    };
    match (output, &preview) {
        (Some(path), Preview::Reduced(model)) => files::write(path, &model.to_mps())?,
        (Some(path), _) => tracing::warn!("no model is left, so {} is not written", path.display()),
        (None, _) => {}
    }
    if let Some(path) = json {
        let text = serde_json::to_string(&summary).map_err(|error| Error::writing(path, error))?;
        files::write(path, &format!("{text}\n"))?;
    }
    let lines = format!(
        "Status     {status}\n{}{}Time       {:.2} s\n",
        original.line("Model"),
        left.line("Left"),
        summary.seconds
    );
    if outputs.iter().any(|output| output.1 == Path::new("-")) {
        tracing::info!("{}", lines.trim_end());
        return Ok(());
    }
    files::write(Path::new("-"), &lines)
}
