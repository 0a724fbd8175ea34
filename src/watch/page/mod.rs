//! The page that `--dashboard` serves and `--report` writes. It loads nothing from anywhere.

mod charts;

use axum::{Router, response::Html, routing::get};
use billhook_shared::Picture;

use super::{
    history::{Exit, History, SharedHistory},
    table::{figure, percentage},
};

const STYLE: &str = include_str!("style.css");
const REFRESH: &str = include_str!("refresh.js");

/// The profile's counters of cuts begin with this.
const CUTS: &str = "cuts";

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn table<const N: usize>(headings: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let cells = |row: [String; N]| row.map(|cell| format!("<td>{}</td>", escape(&cell))).concat();
    let body: String = rows.into_iter().map(|row| format!("<tr>{}</tr>", cells(row))).collect();
    if body.is_empty() {
        return "<p class=\"note\">None.</p>".to_owned();
    }
    format!("<table><tr>{}</tr>{body}</table>", headings.map(|heading| format!("<th>{heading}</th>")).concat())
}

fn headline(history: &History, status: &str) -> String {
    let mut figures = vec![("status", status.to_owned())];
    if let Some(latest) = &history.latest {
        figures.extend([
            ("incumbent", figure(latest.objective)),
            ("bound", figure(latest.bound)),
            ("gap", percentage(latest.gap())),
            ("nodes", latest.summary.counters.nodes.to_string()),
            ("seconds", format!("{:.1}", latest.seconds)),
            ("workers lost", latest.summary.counters.workers_lost.to_string()),
        ]);
    }
    figures.iter().map(|(name, value)| format!("<div><dt>{name}</dt><dd>{}</dd></div>", escape(value))).collect()
}

fn workers(history: &History) -> String {
    let rows = (1_usize..).zip(history.lanes.values()).map(|(number, lane)| {
        let state = match lane.exit {
            Some(Exit::Lost) => format!("lost at {:.1} s", lane.last_seen),
            Some(Exit::Left) => format!("left at {:.1} s", lane.last_seen),
            None => "connected".to_owned(),
        };
        let busy = (lane.last_seen > lane.joined).then(|| lane.busy_seconds / (lane.last_seen - lane.joined));
        [format!("{number}: {}", lane.name), format!("{:.1} s", lane.joined), percentage(busy), state]
    });
    table(["worker", "joined", "busy", "state"], rows)
}

fn cuts(history: &History) -> String {
    let counts = history.profile.iter().filter(|(name, activity)| name.starts_with(CUTS) && activity.seconds == 0.0);
    let added = counts.map(|(name, activity)| (name[CUTS.len()..].trim_start_matches([':', ' ']), activity.count));
    let counters = history.latest.as_ref().map(|latest| latest.summary.counters).unwrap_or_default();
    let shared =
        [("sent to the coordinator", counters.cuts_received), ("relayed to other workers", counters.cuts_relayed)];
    let rows = added.chain(shared).filter(|row| row.1 > 0);
    table(["cuts", "number"], rows.map(|(name, count)| [name.to_owned(), count.to_string()]))
}

fn times(history: &History) -> String {
    let mut timed: Vec<_> = history.profile.iter().filter(|entry| entry.1.seconds > 0.0).collect();
    timed.sort_by(|a, b| b.1.seconds.total_cmp(&a.1.seconds));
    let total = history.latest.as_ref().map_or(0.0, |latest| latest.summary.counters.busy_seconds);
    let rows = timed.into_iter().map(|(name, activity)| (name, activity.seconds));
    let rows = [("all work on leases", total)].into_iter().chain(rows).filter(|_| total > 0.0);
    table(
        ["activity", "seconds", "share"],
        rows.map(|(name, seconds)| [name.to_owned(), format!("{seconds:.2}"), percentage(Some(seconds / total))]),
    )
}

/// The whole page. Without a `status` the run is still going, and the page refreshes itself.
pub(crate) fn render(history: &History, status: Option<&str>, picture: Option<&Picture>) -> String {
    let (title, subtitle) = (escape(&history.title), escape(&history.subtitle));
    let script = if status.is_none() { format!("<script>{REFRESH}</script>") } else { String::new() };
    let picture = picture.map_or_else(String::new, |picture| {
        format!("<h2>The solution</h2><p class=\"note\">{}</p>{}", escape(picture.caption), charts::picture(picture))
    });
    format!(
        r#"<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{title} - Billhook</title><link rel="icon" href="data:,"><style>{STYLE}</style></head>
<body><main><h1>{title}</h1><p class="note">{subtitle}</p><dl>{}</dl>
<h2><span class="incumbent">Incumbent</span> and <span class="bound">bound</span></h2>{}
<h2>Open nodes</h2>{}
<h2>Workers</h2><p class="note">Blue is busy and grey is idle. A dot is a join, and a red cross a loss.</p>{}{}
<div class="pair"><section><h2>Cuts</h2>{}</section><section><h2>Where the time went</h2>{}</section></div>
{picture}</main>{script}</body></html>
"#,
        headline(history, status.unwrap_or("running")),
        charts::bounds(history),
        charts::open_nodes(history),
        charts::workers(history),
        workers(history),
        cuts(history),
        times(history),
    )
}

/// The one route of the dashboard. Pages are drawn from a copy, away from the coordinator's thread.
pub(crate) fn routes(history: SharedHistory) -> Router {
    let page = move || {
        let copy = history.lock().clone();
        async { Html(tokio::task::spawn_blocking(move || render(&copy, None, None)).await.unwrap_or_default()) }
    };
    Router::new().route("/", get(page))
}
