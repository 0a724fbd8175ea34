//! The page's charts, as SVG. No text from a file or a worker goes into them.

use std::ops::Range;

use billhook_shared::Picture;
use plotters::{
    coord::{Shift, types::RangedCoordf64},
    prelude::*,
};

use crate::watch::{
    history::{Exit, History, Sample},
    table::figure,
};

const WIDTH: u32 = 920;
const BLUE: RGBColor = RGBColor(0, 114, 178);
const ORANGE: RGBColor = RGBColor(230, 159, 0);
const RED: RGBColor = RGBColor(200, 40, 30);
const GREY: RGBColor = RGBColor(221, 225, 230);

type Drawn<T = ()> = Result<T, Box<dyn std::error::Error>>;
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

fn svg(size: (u32, u32), draw: impl FnOnce(&Area) -> Drawn) -> String {
    let mut text = String::new();
    let drawn = {
        let area = SVGBackend::with_string(&mut text, size).into_drawing_area();
        draw(&area).and_then(|()| Ok(area.present()?))
    };
    drawn.map_or_else(|_| "<p>This chart could not be drawn.</p>".to_owned(), |()| text)
}

/// Axes with the run's time across.
fn axes<'a, 'b>(area: &'a Area<'b>, history: &History, up: Range<f64>, is_count: bool) -> Drawn<Chart<'a, 'b>> {
    let end = history.latest.as_ref().map_or(0.0, |latest| latest.seconds).max(0.001);
    let mut builder = ChartBuilder::on(area);
    let mut chart = builder.margin(12).x_label_area_size(24).y_label_area_size(90).build_cartesian_2d(0.0..end, up)?;
    let label = |value: &f64| {
        if is_count && value.fract() != 0.0 {
            String::new()
        } else {
            figure(Some(value.abs().copysign(if is_count { 1.0 } else { *value })))
        }
    };
    let seconds = |value: &f64| format!("{} s", (value * 1e4).round() / 1e4);
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0).bold_line_style(GREY).label_style(("sans-serif", 15)).y_labels(6);
    mesh.x_label_formatter(&seconds).y_label_formatter(&label).draw()?;
    Ok(chart)
}

/// A value that holds from each sample to the next.
fn steps(history: &History, value: impl Fn(&Sample) -> Option<f64>) -> Vec<(f64, f64)> {
    let mut points: Vec<(f64, f64)> = Vec::new();
    for (seconds, value) in history.samples.iter().filter_map(|sample| Some((sample.seconds, value(sample)?))) {
        points.extend(points.last().map(|last| (seconds, last.1)));
        points.push((seconds, value));
    }
    points
}

pub(super) fn bounds(history: &History) -> String {
    let lines = [(steps(history, |sample| sample.objective), ORANGE), (steps(history, |sample| sample.bound), BLUE)];
    let values = || lines.iter().flat_map(|line| &line.0).map(|point| point.1);
    let (low, high) = (values().reduce(f64::min).unwrap_or(0.0), values().reduce(f64::max).unwrap_or(1.0));
    let padding = (0.05 * (high - low)).max(1e-6 * high.abs()).max(1e-9);
    svg((WIDTH, 280), |area| {
        let mut chart = axes(area, history, low - padding..high + padding, false)?;
        for (points, colour) in &lines {
            chart.draw_series(LineSeries::new(points.iter().copied(), colour.stroke_width(2)))?;
        }
        Ok(())
    })
}

pub(super) fn open_nodes(history: &History) -> String {
    let most = history.samples.iter().map(|sample| sample.open).max().unwrap_or(0);
    svg((WIDTH, 170), |area| {
        let points = steps(history, |sample| Some(sample.open as f64));
        axes(area, history, 0.0..1.0 + most as f64, true)?
            .draw_series(LineSeries::new(points, BLUE.stroke_width(2)))?;
        Ok(())
    })
}

/// One lane for each worker, numbered from the top.
pub(super) fn workers(history: &History) -> String {
    let count = history.lanes.len().max(1);
    svg((WIDTH, 60 + (26 * count as u32).min(600)), |area| {
        let mut chart = axes(area, history, -0.5 - count as f64..-0.5, true)?;
        for (number, lane) in (1..).zip(history.lanes.values()) {
            let level = -f64::from(number);
            let bar = |(from, to): (f64, f64), colour: RGBColor| {
                Rectangle::new([(from, level - 0.3), (to, level + 0.3)], colour.filled())
            };
            chart.draw_series([bar((lane.joined, lane.last_seen), GREY)])?;
            chart.draw_series(lane.busy.iter().map(|&span| bar(span, BLUE)))?;
            chart.draw_series([Circle::new((lane.joined, level), 4, BLACK.filled())])?;
            if lane.exit == Some(Exit::Lost) {
                chart.draw_series([Cross::new((lane.last_seen, level), 8, RED.stroke_width(3))])?;
            }
        }
        Ok(())
    })
}

pub(super) fn picture(picture: &Picture) -> String {
    const SIDE: u32 = 560;
    svg((SIDE, SIDE), |area| {
        let [across, down] = picture.size.map(|size| f64::from(SIDE) / f64::from(size.max(1)));
        for block in &picture.blocks {
            let corner = |[x, y]: [u32; 2]| ((across * f64::from(x)) as i32, (down * f64::from(y)) as i32);
            let (from, to) = (corner(block.from), corner(block.to));
            let colour = [BLUE, ORANGE, RED][usize::from(block.class) % 3];
            area.draw(&Rectangle::new([from, (to.0.max(from.0 + 1), to.1.max(from.1 + 1))], colour.filled()))?;
        }
        Ok(())
    })
}
