//! `billhook iis`.

use std::{fmt::Write, path::Path};

use billhook_coordinator::Status;
use billhook_formats::LinearModel;
use billhook_mip::{Diagnosis, Iis};
use billhook_shared::{Row, Stop};
use serde_json::{Value, json};

use super::{Invocation, arguments::Diagnosing, files, interrupt};
use crate::{error::Error, run::Halt};

/// A row with more terms is shown without them.
const MOST_TERMS: usize = 6;

pub(super) async fn iis(invocation: &Invocation, diagnosing: Diagnosing) -> Result<(), Error> {
    let Diagnosing {
        input,
        output,
        json,
        time_limit,
    } = &diagnosing;
    let outputs = files::named(&[("output", output), ("json", json)]);
    files::check_outputs(&invocation.inputs(input), &outputs)?;
    let halt = Halt {
        started: invocation.started,
        time_limit: *time_limit,
        memory_limit: None,
        interrupt: interrupt()?,
    };
    let (own, input) = (invocation.clone(), input.clone());
    let job = move |stop: &Stop| {
        let model = files::read_model(&own, &input, "has an IIS")?;
        Ok::<_, Error>(billhook_mip::find_iis(&model, &own.options, stop))
    };
    let diagnosis = halt.run(1, job).await?.unwrap_or(Ok(Diagnosis::Unknown))?;
    let (status, iis) = match &diagnosis {
        Diagnosis::Infeasible(iis) => ("infeasible", Some(iis)),
        Diagnosis::Feasible => ("feasible", None),
        Diagnosis::Unknown => (halt.status().unwrap_or(Status::NumericalLimit).name(), None),
    };
    if iis.is_some_and(|iis| !iis.is_irreducible) {
        let warning = "these constraints conflict, but not all of them are proved to be needed";
        invocation.warnings.raise(warning);
    }
    match (output, iis) {
        (Some(path), Some(iis)) => files::write(path, &iis.model.to_text(path))?,
        (Some(path), None) => {
            tracing::warn!("there is no IIS, so {} is not written", path.display())
        }
        (None, _) => {}
    }
    if let Some(path) = json {
        let mut result = summary(status, iis);
        result["seconds"] = json!(halt.seconds());
        result["warnings"] = json!(invocation.warnings.list());
        files::write(path, &format!("{result}\n"))?;
    }
    let lines = format!(
        "status     {status}\n{}",
        iis.map(listing).unwrap_or_default()
    );
    if outputs.iter().any(|output| output.1 == Path::new("-")) {
        tracing::info!("{}", lines.trim_end());
        return Ok(());
    }
    files::write(Path::new("-"), &lines)
}

fn summary(status: &str, iis: Option<&Iis>) -> Value {
    let bounds = iis.map(Iis::bounds).unwrap_or_default();
    let names = |is_listed: fn(f64, f64) -> bool| -> Vec<&str> {
        (bounds.iter().filter(|bound| is_listed(bound.1, bound.2)))
            .map(|bound| bound.0)
            .collect()
    };
    json!({
        "status": status,
        "irreducible": iis.is_some_and(|iis| iis.is_irreducible),
        "rows": iis.map(Iis::rows).unwrap_or_default(),
        "bounds": names(|_, _| true),
        "lower_bounds": names(|lower, _| lower.is_finite()),
        "upper_bounds": names(|_, upper| upper.is_finite()),
    })
}

fn between(subject: &str, lower: f64, upper: f64) -> String {
    match (lower.is_finite(), upper.is_finite()) {
        _ if lower == upper => format!("{subject} = {lower}"),
        (true, true) => format!("{lower} <= {subject} <= {upper}"),
        (true, false) => format!("{subject} >= {lower}"),
        (false, _) => format!("{subject} <= {upper}"),
    }
}

fn inequality(model: &LinearModel, row: &Row) -> String {
    let term = |(column, value): (usize, f64)| {
        let size = if value.abs() == 1.0 {
            String::new()
        } else {
            format!("{} ", value.abs())
        };
        format!(
            " {} {size}{}",
            if value < 0.0 { '-' } else { '+' },
            model.columns[column].name
        )
    };
    let terms = match row.columns.len() {
        0 => "0".to_owned(),
        1..=MOST_TERMS => row.terms().map(term).collect(),
        count => format!("({count} terms)"),
    };
    between(terms.trim_start_matches([' ', '+']), row.lower, row.upper)
}

/// A line for each member.
fn listing(iis: &Iis) -> String {
    let (model, mut text) = (&iis.model, String::new());
    for (row, name) in model.rows.iter().zip(&model.row_names) {
        let _ = writeln!(text, "row        {name}: {}", inequality(model, row));
    }
    for one in &model.indicators {
        let (binary, value) = (
            &model.columns[one.column as usize].name,
            u8::from(one.value),
        );
        let _ = writeln!(
            text,
            "indicator  {}: {binary} = {value} -> {}",
            one.name,
            inequality(model, &one.row)
        );
    }
    for set in &model.sets {
        let _ = writeln!(text, "SOS{}       {}", set.kind.number(), set.name);
    }
    for (name, lower, upper) in iis.bounds() {
        let _ = writeln!(text, "bound      {}", between(name, lower, upper));
    }
    text
}
