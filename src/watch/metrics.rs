//! Prometheus metrics of the latest moment, at `/metrics`.

use std::fmt;

use axum::{Router, http::header::CONTENT_TYPE, routing::get};
use prometheus_client::{
    collector::Collector,
    encoding::{DescriptorEncoder, text},
    metrics::MetricType,
    registry::Registry,
};
use tokio::sync::watch;

use super::Moment;

impl Collector for Moment {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        let (summary, counters) = (&self.summary, &self.summary.counters);
        let busy = summary
            .workers
            .iter()
            .filter(|worker| worker.is_busy)
            .count();
        let gauges = [
            ("objective", "The best solution's value", self.objective),
            ("bound", "The proven bound", self.bound),
            ("gap", "The relative gap between them", self.gap()),
            (
                "open_nodes",
                "Nodes queued or leased",
                Some(summary.open as f64),
            ),
            (
                "pool_cuts",
                "Cuts in the coordinator's pools",
                Some(summary.cuts as f64),
            ),
            (
                "workers",
                "Workers connected",
                Some(summary.workers.len() as f64),
            ),
            (
                "busy_workers",
                "Workers that hold a lease",
                Some(busy as f64),
            ),
            (
                "peak_memory_bytes",
                "The most memory in use, as the limit counts it",
                Some(counters.peak_memory as f64),
            ),
            (
                "elapsed_seconds",
                "Wall time since the start",
                Some(self.seconds),
            ),
        ];
        for (name, help, value) in gauges {
            if let Some(value) = value {
                encoder
                    .encode_descriptor(name, help, None, MetricType::Gauge)?
                    .encode_gauge(&value)?;
            }
        }
        let totals = [
            ("nodes", "Nodes explored", counters.nodes as f64),
            ("leases", "Leases given", counters.leases as f64),
            (
                "requeued_leases",
                "Leases queued again after a loss",
                counters.requeued as f64,
            ),
            (
                "lost_workers",
                "Workers that went without notice",
                counters.workers_lost as f64,
            ),
            (
                "spilled_nodes",
                "Open nodes written to disk",
                counters.spilled_nodes as f64,
            ),
            (
                "solutions",
                "Improvements of an incumbent",
                counters.solutions as f64,
            ),
            (
                "received_cuts",
                "Cuts that workers sent in",
                counters.cuts_received as f64,
            ),
            (
                "relayed_cuts",
                "Cuts sent on to other workers",
                counters.cuts_relayed as f64,
            ),
            (
                "busy_seconds",
                "Time that workers spent on leases",
                counters.busy_seconds,
            ),
            (
                "sent_bytes",
                "Bytes sent to workers",
                self.traffic.sent as f64,
            ),
            (
                "received_bytes",
                "Bytes received from workers",
                self.traffic.received as f64,
            ),
        ];
        for (name, help, value) in totals {
            encoder
                .encode_descriptor(name, help, None, MetricType::Counter)?
                .encode_counter::<[(&str, &str); 0], _, f64>(&value, None)?;
        }
        Ok(())
    }
}

/// The route that serves what `latest` holds.
pub(crate) fn routes(latest: watch::Receiver<Option<Moment>>) -> Router {
    let page = move || {
        let mut registry = Registry::with_prefix("billhook");
        latest
            .borrow()
            .iter()
            .for_each(|moment| registry.register_collector(Box::new(moment.clone())));
        let mut body = String::new();
        text::encode(&mut body, &registry).expect("writing to a string cannot fail");
        std::future::ready((
            [(
                CONTENT_TYPE,
                "application/openmetrics-text; version=1.0.0; charset=utf-8",
            )],
            body,
        ))
    };
    Router::new().route("/metrics", get(page))
}
