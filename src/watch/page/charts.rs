//! The page's charts, as SVG. No text from a file or a worker goes into them.

use std::ops::Range;

use billhook_shared::{Ink, Picture, Shape};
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

/// Values from this first share of the run do not set the scale, since they would flatten the rest.
const OPENING: f64 = 0.05;

type Drawn<T = ()> = Result<T, Box<dyn std::error::Error>>;
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

fn svg(size: (u32, u32), draw: impl FnOnce(&Area) -> Drawn) -> String {
    let mut text = String::new();
    let drawn = {
        let area = SVGBackend::with_string(&mut text, size).into_drawing_area();
        draw(&area).and_then(|()| Ok(area.present()?))
    };
    drawn.map_or_else(
        |_| "<p>This chart could not be drawn.</p>".to_owned(),
        |()| text,
    )
}

/// Axes with the run's time across.
fn axes<'a, 'b>(
    area: &'a Area<'b>,
    history: &History,
    up: Range<f64>,
    is_count: bool,
) -> Drawn<Chart<'a, 'b>> {
    let end = history
        .latest
        .as_ref()
        .map_or(0.0, |latest| latest.seconds)
        .max(0.001);
    let mut builder = ChartBuilder::on(area);
    let mut chart = builder
        .margin(12)
        .x_label_area_size(24)
        .y_label_area_size(90)
        .build_cartesian_2d(0.0..end, up)?;
    let label = |value: &f64| {
        if is_count && value.fract() != 0.0 {
            String::new()
        } else {
            figure(Some(value.abs().copysign(if is_count {
                1.0
            } else {
                *value
            })))
        }
    };
    let seconds = |value: &f64| format!("{} s", (value * 1e4).round() / 1e4);
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0)
        .bold_line_style(GREY)
        .label_style(("sans-serif", 15))
        .y_labels(6);
    mesh.x_label_formatter(&seconds)
        .y_label_formatter(&label)
        .draw()?;
    Ok(chart)
}

/// A value that holds from each sample to the next.
fn steps(history: &History, value: impl Fn(&Sample) -> Option<f64>) -> Vec<(f64, f64)> {
    let mut points: Vec<(f64, f64)> = Vec::new();
    for (seconds, value) in history
        .samples
        .iter()
        .filter_map(|sample| Some((sample.seconds, value(sample)?)))
    {
        points.extend(points.last().map(|last| (seconds, last.1)));
        points.push((seconds, value));
    }
    points
}

pub(super) fn bounds(history: &History) -> String {
    let lines = [
        (steps(history, |sample| sample.objective), ORANGE),
        (steps(history, |sample| sample.bound), BLUE),
    ];
    let extent = |from: f64| {
        let values = lines
            .iter()
            .flat_map(|line| &line.0)
            .filter(|point| point.0 >= from)
            .map(|point| point.1);
        values.clone().reduce(f64::min).zip(values.reduce(f64::max))
    };
    let settled = OPENING * history.latest.as_ref().map_or(0.0, |latest| latest.seconds);
    let (low, high) = extent(settled)
        .filter(|(low, high)| low < high)
        .or(extent(0.0))
        .unwrap_or((0.0, 1.0));
    let padding = (0.2 * (high - low)).max(1e-6 * high.abs()).max(1e-9);
    let (low, high) = (low - padding, high + padding);
    svg((WIDTH, 280), |area| {
        let mut chart = axes(area, history, low..high, false)?;
        for (points, colour) in &lines {
            // A line enters the chart at its last point outside.
            let entry = points
                .iter()
                .rposition(|point| !(low..=high).contains(&point.1))
                .unwrap_or(0);
            let shown = points[entry..]
                .iter()
                .map(|&(seconds, value)| (seconds, value.clamp(low, high)));
            chart.draw_series(LineSeries::new(shown, colour.stroke_width(2)))?;
        }
        Ok(())
    })
}

pub(super) fn open_nodes(history: &History) -> String {
    let most = history
        .samples
        .iter()
        .map(|sample| sample.open)
        .max()
        .unwrap_or(0);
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
    const MARGIN: u32 = 6;
    // Whole pixels to a cell keep a grid even. Only a grid may be stretched, to four times as long
    // as wide.
    let size = picture.size.map(|size| size.max(1));
    let even = (SIDE / size[0].max(size[1])).max(1);
    let scale = size.map(|size| {
        if even > 1 {
            even.max(SIDE / 4 / size)
        } else {
            even
        }
    });
    let at = |at: [u32; 2]| {
        (
            (MARGIN + scale[0] * at[0]) as i32,
            (MARGIN + scale[1] * at[1]) as i32,
        )
    };
    svg(
        (
            scale[0] * size[0] + 2 * MARGIN,
            scale[1] * size[1] + 2 * MARGIN,
        ),
        |area| {
            for &(ink, shape) in &picture.shapes {
                let (colour, width) = match ink {
                    Ink::Blue => (BLUE, 2),
                    Ink::Orange => (ORANGE, 2),
                    Ink::Red => (RED, 2),
                    _ => (GREY, 1),
                };
                match shape {
                    Shape::Block(from, to) => {
                        area.draw(&Rectangle::new([at(from), at(to)], colour.filled()))?
                    }
                    Shape::Line(from, to) => area.draw(&PathElement::new(
                        [at(from), at(to)],
                        colour.stroke_width(width),
                    ))?,
                    Shape::Dot(centre) => {
                        area.draw(&Circle::new(at(centre), 3, colour.filled()))?
                    }
                    _ => {}
                }
            }
            Ok(())
        },
    )
}
