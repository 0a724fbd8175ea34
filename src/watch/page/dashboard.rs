//! Serves the page, and pushes its changes to each browser as server-sent events.
//!
//! Pages are drawn from a copy of the history, away from the coordinator's thread.

use std::{
    convert::Infallible,
    time::{Duration, Instant},
};

use axum::{
    Router,
    response::{
        Html,
        sse::{Event, Sse},
    },
    routing::get,
};
use serde_json::json;
use tokio::{
    sync::{mpsc, watch},
    task::{JoinHandle, spawn_blocking},
    time::timeout,
};
use tokio_stream::wrappers::ReceiverStream;

use super::{document, search, solution};
use crate::watch::{
    history::SharedHistory,
    listener::{Viewers, admitting},
};

const SCRIPT: &str = concat!("<script>", include_str!("refresh.js"), "</script>");

/// The pause between updates is at least the first, and the second times what the last took to
/// draw, so that a viewer costs at most half a percent of one core. The third bounds it after a
/// hiccup.
const PAUSE: (Duration, u32, Duration) = (Duration::from_secs(1), 200, Duration::from_secs(30));

/// How long a finished run waits for its browsers to take the last page.
const FAREWELL: Duration = Duration::from_secs(1);

/// A dashboard that is being served.
pub(crate) struct Dashboard {
    /// Dropping it tells the server and its viewers that the run is over.
    running: watch::Sender<()>,
    server: JoinHandle<std::io::Result<()>>,
}

impl Dashboard {
    pub fn serve(listener: Viewers, history: SharedHistory) -> Self {
        let (running, mut run) = watch::channel(());
        let page = {
            let history = history.clone();
            move || {
                let copy = history.lock().clone();
                async {
                    Html(
                        spawn_blocking(move || document(&copy, SCRIPT))
                            .await
                            .unwrap_or_default(),
                    )
                }
            }
        };
        let updates = {
            let run = run.clone();
            move || {
                let (viewer, events) = mpsc::channel(1);
                tokio::spawn(follow(history.clone(), run.clone(), viewer));
                async { Sse::new(ReceiverStream::new(events)) }
            }
        };
        let routes = Router::new()
            .route("/", get(page))
            .route("/updates", get(updates));
        let server = axum::serve(listener, admitting(routes))
            .with_graceful_shutdown(async move { _ = run.changed().await });
        Self {
            running,
            server: tokio::spawn(server.into_future()),
        }
    }

    /// Sends the last page to whoever is watching.
    pub async fn close(self) {
        drop(self.running);
        let _ = timeout(FAREWELL, self.server).await;
    }
}

/// Sends updates until the viewer leaves or has seen the end. The picture goes only when it has
/// changed.
async fn follow(
    history: SharedHistory,
    mut run: watch::Receiver<()>,
    viewer: mpsc::Sender<Result<Event, Infallible>>,
) {
    let mut pictured = None;
    loop {
        let (is_last, copy) = (run.has_changed().is_err(), history.lock().clone());
        let objective = copy.latest.as_ref().and_then(|latest| latest.objective);
        let is_new = std::mem::replace(&mut pictured, objective) != objective
            || (is_last && copy.values.is_some());
        let draw = move || {
            let began = Instant::now();
            let update = json!({"search": search(&copy), "solution": is_new.then(|| solution(&copy)), "last": is_last});
            (Event::default().data(update.to_string()), began.elapsed())
        };
        let Ok((event, took)) = spawn_blocking(draw).await else {
            return;
        };
        if viewer.send(Ok(event)).await.is_err() || is_last {
            return;
        }
        let _ = timeout((took * PAUSE.1).clamp(PAUSE.0, PAUSE.2), run.changed()).await;
    }
}
