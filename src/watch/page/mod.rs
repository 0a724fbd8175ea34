//! The page that `--dashboard` serves and `--report` writes. It loads nothing from anywhere.

mod charts;
mod dashboard;

use billhook_shared::Profile;
pub(crate) use dashboard::Dashboard;

use super::{
    history::{Exit, History},
    table::{figure, percentage},
};
use crate::plugin_statistics::{self, other_activities};

const STYLE: &str = include_str!("style.css");

/// An activity with less of the time than this is not listed.
const LEAST_SHARE: f64 = 0.005;

/// The page lists at most this many columns of a MILP's solution.
const MOST_COLUMNS: usize = 1000;

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

fn table<const N: usize>(
    headings: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let cells = |row: [String; N]| {
        row.map(|cell| format!("<td>{}</td>", escape(&cell)))
            .concat()
    };
    let body: String = rows
        .into_iter()
        .map(|row| format!("<tr>{}</tr>", cells(row)))
        .collect();
    if body.is_empty() {
        return "<p class=\"note\">None.</p>".to_owned();
    }
    format!(
        "<table><tr>{}</tr>{body}</table>",
        headings
            .map(|heading| format!("<th>{heading}</th>"))
            .concat()
    )
}

fn headline(history: &History) -> String {
    let mut figures = vec![("status", history.ending.unwrap_or("running").to_owned())];
    if let Some(latest) = &history.latest {
        figures.extend([
            ("incumbent", figure(latest.objective)),
            ("bound", figure(latest.bound)),
            ("gap", percentage(latest.gap())),
            ("nodes", latest.summary.counters.nodes.to_string()),
            ("seconds", format!("{:.1}", latest.seconds)),
            (
                "workers lost",
                latest.summary.counters.workers_lost.to_string(),
            ),
        ]);
    }
    figures.push(("seed", history.seed.to_string()));
    figures
        .iter()
        .map(|(name, value)| format!("<div><dt>{name}</dt><dd>{}</dd></div>", escape(value)))
        .collect()
}

fn workers(history: &History) -> String {
    let rows = (1_usize..)
        .zip(history.lanes.values())
        .map(|(number, lane)| {
            let state = match lane.exit {
                Some(Exit::Lost) => format!("lost at {:.1} s", lane.last_seen),
                Some(Exit::Left) => format!("left at {:.1} s", lane.last_seen),
                None if history.ending.is_some() => "stayed to the end".to_owned(),
                None => "connected".to_owned(),
            };
            let busy = (lane.last_seen > lane.joined)
                .then(|| lane.busy_seconds / (lane.last_seen - lane.joined));
            [
                format!("{number}: {}", lane.name),
                format!("{:.1} s", lane.joined),
                percentage(busy),
                state,
            ]
        });
    table(["worker", "joined", "busy", "state"], rows)
}

fn cuts(history: &History) -> String {
    let profile = &history.profile;
    // The steps of separation are timed under the same prefix.
    let counts = profile
        .iter()
        .filter(|(_, activity)| activity.seconds == 0.0);
    let rows = counts.filter_map(|(name, added)| {
        let family = name.strip_prefix(Profile::CUTS)?;
        let shared = profile.get(&format!("{}{family}", Profile::SHARED_CUTS));
        Some([
            family.to_owned(),
            added.count.to_string(),
            shared.count.to_string(),
        ])
    });
    let relayed = history
        .latest
        .as_ref()
        .map_or(0, |latest| latest.summary.counters.cuts_relayed);
    let note = if relayed > 0 {
        format!("<p class=\"note\">Copies relayed to other workers: {relayed}.</p>")
    } else {
        String::new()
    };
    table(["family", "added", "shared"], rows) + &note
}

fn times(history: &History) -> String {
    let total = history
        .latest
        .as_ref()
        .map_or(0.0, |latest| latest.summary.counters.busy_seconds);
    let mut timed: Vec<_> = other_activities(&history.profile)
        .filter(|entry| entry.1.seconds > LEAST_SHARE * total)
        .collect();
    timed.sort_by(|a, b| b.1.seconds.total_cmp(&a.1.seconds));
    let rows = timed
        .into_iter()
        .map(|(name, activity)| (name, activity.seconds));
    let rows = [("all work on leases", total)]
        .into_iter()
        .chain(rows)
        .filter(|_| total > 0.0);
    table(
        ["activity", "seconds", "share"],
        rows.map(|(name, seconds)| {
            [
                name.to_owned(),
                format!("{seconds:.2}"),
                percentage(Some(seconds / total)),
            ]
        }),
    )
}

/// The section on plug-ins, or nothing for a search that has none.
fn plugins(history: &History) -> String {
    let plugins = plugin_statistics::plugins(&history.profile);
    if plugins.is_empty() {
        return String::new();
    }
    let rows = plugins.into_iter().map(|(name, totals)| {
        [
            name.to_owned(),
            totals.calls.to_string(),
            format!("{:.2}", totals.seconds),
            totals.successes.to_string(),
        ]
    });
    let headings = ["plug-in", "calls", "seconds", "successes"];
    format!("<h2>Plug-ins</h2>{}", table(headings, rows))
}

/// The charts that have something to show. A run that presolve settles has none.
fn all_charts(history: &History) -> String {
    let (samples, mut text) = (&history.samples, String::new());
    if samples
        .iter()
        .filter(|sample| sample.objective.or(sample.bound).is_some())
        .count()
        > 1
    {
        text += r#"<h2><span class="incumbent">Incumbent</span> and <span class="bound">bound</span></h2>"#;
        text += &charts::bounds(history);
    }
    if samples.iter().filter(|sample| sample.open > 0).count() > 1 {
        text += "<h2>Open nodes</h2>";
        text += &charts::open_nodes(history);
    }
    if history
        .lanes
        .values()
        .any(|lane| lane.last_seen > lane.joined)
    {
        text += r#"<h2>Workers</h2><p class="note">Blue is busy and grey is idle. A dot is a join, and a red cross a loss.</p>"#;
        text += &charts::workers(history);
    }
    if !history.lanes.is_empty() {
        text += &workers(history);
    }
    text
}

/// Everything but the solution.
fn search(history: &History) -> String {
    let [title, subtitle, command] =
        [&history.title, &history.subtitle, &history.command].map(|text| escape(text));
    format!(
        r#"<h1>{title}</h1><p class="note">{subtitle}</p><p class="note"><code>{command}</code></p><dl>{}</dl>
{}
<div class="pair"><section><h2>Cuts</h2>{}</section><section><h2>Where the time went</h2>{}</section></div>{}"#,
        headline(history),
        all_charts(history),
        cuts(history),
        times(history),
        plugins(history),
    )
}

fn columns(values: &[(String, f64)]) -> String {
    let note = match values.len() {
        0..=MOST_COLUMNS => "Every other column is zero.".to_owned(),
        count => format!(
            "The first {MOST_COLUMNS} of the {count} columns that are not zero. --solution writes all."
        ),
    };
    let rows = (values.iter().take(MOST_COLUMNS))
        .map(|(name, value)| [name.clone(), figure(Some(*value))]);
    format!(
        "<h2>The solution</h2>{}<p class=\"note\">{note}</p>",
        table(["column", "value"], rows)
    )
}

/// The columns or the picture of the best solution, or nothing if there is none.
fn solution(history: &History) -> String {
    if let Some(values) = &history.values {
        return columns(values);
    }
    let picture = history
        .instance
        .as_deref()
        .filter(|instance| instance.has_picture())
        .and_then(|instance| {
            instance.picture(
                &history
                    .latest
                    .as_ref()?
                    .best
                    .as_ref()?
                    .answer(instance)
                    .ok()?,
            )
        });
    picture.map_or_else(String::new, |picture| {
        format!(
            "<h2>The solution</h2><p class=\"note\">{}</p>{}",
            escape(picture.caption),
            charts::picture(&picture)
        )
    })
}

fn document(history: &History, script: &str) -> String {
    format!(
        r#"<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{} - Billhook</title><link rel="icon" href="data:,"><style>{STYLE}</style></head>
<body><main><div id="search">{}</div>
<div id="solution">{}</div></main>{script}</body></html>
"#,
        escape(&history.title),
        search(history),
        solution(history),
    )
}

/// The page as one file, without a script.
pub(crate) fn report(history: &History) -> String {
    document(history, "")
}
