//! The progress table, and the closing lines.

use std::fmt::Write;

use super::Moment;
use crate::{
    outcome::Outcome,
    plugin_statistics::{other_activities, plugins},
};

/// A better solution earns a row after the first of these seconds. Otherwise rows come after a
/// tenth of the run so far, but within the second and third.
const PAUSES: (f64, f64, f64) = (0.1, 0.5, 10.0);

/// The header is repeated after this many rows.
const PAGE: usize = 25;

/// Writes a row to the log when one is due.
pub(crate) struct Table {
    json: bool,
    rows: usize,
    last: (f64, Option<f64>),
}

/// Up to ten significant digits, and all of a whole number.
pub(crate) fn figure(value: Option<f64>) -> String {
    match value {
        None => "-".to_owned(),
        Some(value) if value.fract() == 0.0 && value.abs() < 1e16 => format!("{value}"),
        Some(value) if !(1e-4..1e16).contains(&value.abs()) => format!("{value:.6e}"),
        Some(value) => format!("{value:.9e}")
            .parse::<f64>()
            .unwrap_or(value)
            .to_string(),
    }
}

/// The same in at most 14 characters.
fn narrow_figure(value: Option<f64>) -> String {
    match (figure(value), value) {
        (text, Some(value)) if text.len() > 14 => format!("{value:.6e}"),
        (text, _) => text,
    }
}

/// `count` in at most `width` characters, in thousands or millions if it has to be.
fn abridged(count: u64, width: usize) -> String {
    let units = ["", "k", "M", "G", "T", "P"].iter().zip(0..);
    let mut forms = units.map(|(unit, power)| format!("{}{unit}", count / 1000_u64.pow(power)));
    forms.find(|text| text.len() <= width).unwrap_or_default()
}

pub(crate) fn percentage(gap: Option<f64>) -> String {
    match gap {
        None => "-".to_owned(),
        Some(10.0..) => "large".to_owned(),
        // Below this range, the objective and the bound agree in all the digits that are shown.
        Some(gap @ 1e-10..1e-6) => format!("{:.0e}%", 100.0 * gap),
        Some(gap @ 1e-6..1e-4) => format!("{:.4}%", 100.0 * gap),
        Some(gap) => format!("{:.2}%", 100.0 * gap),
    }
}

impl Table {
    /// With `json`, rows are events with fields.
    pub fn new(json: bool) -> Self {
        Self {
            json,
            rows: 0,
            last: (0.0, None),
        }
    }

    pub fn show(&mut self, moment: &Moment) {
        let &Moment {
            seconds,
            objective,
            bound,
            ref summary,
            is_last,
            ..
        } = moment;
        let pause = if objective == self.last.1 {
            (seconds / 10.0).clamp(PAUSES.1, PAUSES.2)
        } else {
            PAUSES.0
        };
        if seconds - self.last.0 < pause && !is_last {
            return;
        }
        self.last = (seconds, objective);
        let (nodes, open, cuts, workers) = (
            summary.counters.nodes,
            summary.open,
            summary.cuts,
            summary.workers.len(),
        );
        if self.json {
            return tracing::info!(
                seconds,
                nodes,
                open,
                objective,
                bound,
                gap = moment.gap(),
                done = summary.share_done,
                cuts,
                workers,
                "progress"
            );
        }
        if self.rows.is_multiple_of(PAGE) {
            tracing::info!(
                "     time     nodes    open      incumbent          bound     gap   done workers"
            );
        }
        self.rows += 1;
        let time = if seconds < 9999.0 {
            format!("{seconds:.2}s")
        } else {
            format!("{seconds:.0}s")
        };
        let done = (summary.share_done).map_or("-".to_owned(), |share| {
            format!("{:.0}%", (100.0 * share).floor())
        });
        let [nodes, open] =
            [(nodes, 9), (open as u64, 7)].map(|(count, width)| abridged(count, width));
        let ([objective, bound], gap) = (
            [objective, bound].map(narrow_figure),
            percentage(moment.gap()),
        );
        tracing::info!(
            "{time:>9} {nodes:>9} {open:>7} {objective:>14} {bound:>14} {gap:>7} {done:>6} {workers:7}"
        );
    }
}

/// The result in a few lines.
pub(crate) fn closing_lines(outcome: &Outcome) -> String {
    let Outcome {
        nodes,
        seconds,
        workers,
        method,
        ..
    } = outcome;
    let (objective, bound, gap) = (
        figure(outcome.objective),
        figure(outcome.bound),
        percentage(outcome.gap()),
    );
    let status = outcome.status.name();
    let hint: String = (outcome.hint.iter())
        .map(|hint| format!("hint       {hint}\n"))
        .collect();
    format!(
        "status     {status}\nobjective  {objective}\nbound      {bound}\ngap        {gap}\nnodes      {nodes}\n\
         seconds    {seconds:.2}\nworkers    {workers}\nmethod     {method}\n{hint}"
    )
}

/// Where the time went, and what each plug-in did, summed over the workers. An activity may be part
/// of another.
pub(crate) fn profile_lines(outcome: &Outcome) -> String {
    let mut text = format!(
        "{:<40} {:>10} {:>14}",
        "where the time went", "seconds", "count"
    );
    let before = billhook_shared::Activity {
        seconds: outcome.statistics.reduction_seconds,
        count: 1,
    };
    for (name, activity) in [("reading and reduction", before)]
        .into_iter()
        .chain(other_activities(&outcome.profile))
    {
        let seconds = if activity.seconds > 0.0 {
            format!("{:.3}", activity.seconds)
        } else {
            String::new()
        };
        let _ = write!(text, "\n{name:<40} {seconds:>10} {:>14}", activity.count);
    }
    let plugins = plugins(&outcome.profile);
    if !plugins.is_empty() {
        let _ = write!(
            text,
            "\n\n{:<40} {:>10} {:>14} {:>14}",
            "plug-in", "seconds", "calls", "successes"
        );
    }
    for (name, totals) in plugins {
        let _ = write!(
            text,
            "\n{name:<40} {:>10.3} {:>14} {:>14}",
            totals.seconds, totals.calls, totals.successes
        );
    }
    text
}
