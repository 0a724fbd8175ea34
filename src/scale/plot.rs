//! A panel for each measure against the number of workers: a dot for each run, a line through the
//! means.

use plotters::prelude::*;

use super::Run;

type Measure = fn(&Run) -> Option<f64>;

const PANELS: [(&str, Measure); 10] = [
    ("Time (s)", |run| Some(run.seconds)),
    ("Speed-up", |run| Some(run.speed_up)),
    ("Efficiency", |run| Some(run.efficiency)),
    ("Nodes (thousands)", |run| Some(run.nodes as f64 / 1e3)),
    ("Nodes against the fewest workers", |run| {
        Some(run.nodes_ratio)
    }),
    ("Work against the fewest workers", |run| run.work_ratio),
    ("Ramp-up (s)", |run| run.ramp_up_seconds),
    ("Idle share", |run| Some(run.idle_share)),
    ("Coordinator CPU (s)", |run| {
        Some(run.coordinator_cpu_seconds)
    }),
    ("Sent (MB)", |run| Some(run.bytes_sent as f64 / 1e6)),
];

const INK: RGBColor = RGBColor(31, 95, 168);

pub(crate) fn svg(name: &str, runs: &[Run]) -> Result<String, Box<dyn std::error::Error>> {
    let mut counts: Vec<usize> = runs.iter().map(|run| run.workers).collect();
    counts.sort_unstable();
    counts.dedup();
    let (Some(&fewest), Some(&most)) = (counts.first(), counts.last()) else {
        return Err("there is no run to plot".into());
    };
    let mut text = String::new();
    let page = SVGBackend::with_string(&mut text, (1600, 640)).into_drawing_area();
    page.fill(&WHITE)?;
    let body = page.titled(
        &format!("{name}: {} runs", runs[0].mode),
        ("sans-serif", 24),
    )?;
    for (area, (title, measure)) in body.split_evenly((2, 5)).iter().zip(PANELS) {
        let points: Vec<(f64, f64)> = runs
            .iter()
            .filter_map(|run| Some((run.workers as f64, measure(run)?)))
            .collect();
        let top = points.iter().fold(1e-3, |top, point| point.1.max(top));
        let workers = (fewest as f64 / 1.2..most as f64 * 1.2)
            .log_scale()
            .with_key_points(counts.iter().map(|&count| count as f64).collect());
        let mut chart = ChartBuilder::on(area)
            .caption(title, ("sans-serif", 17))
            .margin(10)
            .x_label_area_size(36)
            .y_label_area_size(52)
            .build_cartesian_2d(workers, 0.0..1.1 * top)?;
        chart
            .configure_mesh()
            .x_desc("workers")
            .x_label_formatter(&|count| format!("{count}"))
            .y_labels(6)
            .max_light_lines(0)
            .draw()?;
        let mean = |&count: &usize| {
            let values: Vec<f64> = points
                .iter()
                .filter(|point| point.0 == count as f64)
                .map(|point| point.1)
                .collect();
            (!values.is_empty()).then(|| {
                (
                    count as f64,
                    values.iter().sum::<f64>() / values.len() as f64,
                )
            })
        };
        chart.draw_series(LineSeries::new(
            counts.iter().filter_map(mean),
            INK.stroke_width(2),
        ))?;
        chart.draw_series(
            points
                .iter()
                .map(|&point| Circle::new(point, 3, INK.filled())),
        )?;
    }
    page.present()?;
    drop((body, page));
    Ok(text)
}
