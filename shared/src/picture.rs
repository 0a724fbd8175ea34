//! A solution as a drawing, for the dashboard and the report.

use std::collections::BTreeSet;

/// The positions each way in a picture of the plane.
const PIXELS: f64 = 500.0;

/// The most lines in the background. A graph with more would be a grey smear.
const FAINT_LINES: usize = 12_000;

/// A colour. Later ones are drawn on top.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Ink {
    /// Light grey, for the background.
    Faint,
    /// Blue.
    Blue,
    /// Orange.
    Orange,
    /// Red.
    Red,
}

/// Something to draw, at positions counted from the top left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Shape {
    /// A rectangle of cells: its first, and the one after its last both ways.
    Block([u32; 2], [u32; 2]),
    /// A straight line.
    Line([u32; 2], [u32; 2]),
    /// A dot.
    Dot([u32; 2]),
}

/// A drawing whose size does not grow with the instance.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Picture {
    /// What it shows, and what its colours mean.
    pub caption: &'static str,
    /// The positions across and down.
    pub size: [u32; 2],
    /// In the order of drawing.
    pub shapes: Vec<(Ink, Shape)>,
}

impl Picture {
    /// The most cells each way. More could not be seen, and would only make the page large.
    pub const CELLS: u32 = 125;

    /// Rectangles, each from a cell up to but without another, on a grid of this `size`. A grid
    /// that is too fine is made coarser.
    pub fn blocks(
        caption: &'static str,
        size: [u32; 2],
        blocks: impl IntoIterator<Item = (Ink, [u32; 2], [u32; 2])>,
    ) -> Self {
        let steps = size.map(|cells| cells.div_ceil(Self::CELLS).max(1));
        let down = |at: [u32; 2]| [0, 1].map(|axis| at[axis] / steps[axis]);
        let up = |at: [u32; 2]| [0, 1].map(|axis| at[axis].div_ceil(steps[axis]));
        let mut coarse = BTreeSet::new();
        coarse.extend(
            blocks
                .into_iter()
                .map(|(ink, from, to)| (ink, down(from), up(to))),
        );
        let mut shapes = Vec::new();
        for (ink, from, to) in coarse {
            match shapes.last_mut() {
                // A block just below one of the same width and colour extends it.
                Some((above, Shape::Block(first, last)))
                    if (*above, [first[0], last[1]], last[0]) == (ink, from, to[0]) =>
                {
                    *last = to;
                }
                _ => shapes.push((ink, Shape::Block(from, to))),
            }
        }
        Self {
            caption,
            size: up(size),
            shapes,
        }
    }

    /// A grid of this `size`, with these cells filled.
    pub fn cells(
        caption: &'static str,
        size: [u32; 2],
        cells: impl IntoIterator<Item = (Ink, [u32; 2])>,
    ) -> Self {
        Self::blocks(
            caption,
            size,
            cells
                .into_iter()
                .map(|(ink, [x, y])| (ink, [x, y], [x + 1, y + 1])),
        )
    }

    /// Lines and dots on `points` of the plane, whose second coordinate runs upward.
    pub fn plane(
        caption: &'static str,
        points: &[[f64; 2]],
        lines: impl IntoIterator<Item = (Ink, usize, usize)>,
        dots: impl IntoIterator<Item = (Ink, usize)>,
    ) -> Self {
        let extreme =
            |axis: usize, pick: fn(f64, f64) -> f64| points.iter().map(|at| at[axis]).reduce(pick);
        let [[left, right], [bottom, top]] =
            [0, 1].map(|axis| [f64::min, f64::max].map(|pick| extreme(axis, pick).unwrap_or(0.0)));
        let extent = (right - left).max(top - bottom).max(f64::MIN_POSITIVE);
        let pixel = |[x, y]: [f64; 2]| {
            [x - left, top - y].map(|offset| (offset / extent * PIXELS).round() as u32)
        };
        let mut shapes = BTreeSet::new();
        shapes.extend(
            lines
                .into_iter()
                .map(|(ink, a, b)| (ink, Shape::Line(pixel(points[a]), pixel(points[b])))),
        );
        shapes.extend(
            dots.into_iter()
                .map(|(ink, at)| (ink, Shape::Dot(pixel(points[at])))),
        );
        if shapes.iter().filter(|shape| shape.0 == Ink::Faint).count() > FAINT_LINES {
            shapes.retain(|shape| shape.0 != Ink::Faint);
        }
        Self {
            caption,
            size: pixel([right, bottom]),
            shapes: shapes.into_iter().collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fine_grid_is_made_coarse_and_neighbours_are_joined() {
        let picture = Picture::cells("", [2, 1_000], (0..1_000).map(|y| (Ink::Red, [1, y])));
        assert_eq!(
            (picture.size, picture.shapes),
            ([2, 125], vec![(Ink::Red, Shape::Block([1, 0], [2, 125]))])
        );
    }

    #[test]
    fn the_plane_keeps_its_proportions_and_has_north_on_top() {
        let picture = Picture::plane("", &[[-4.0, 1.0], [6.0, 6.0]], [(Ink::Blue, 0, 1)], []);
        assert_eq!(
            (picture.size, picture.shapes),
            (
                [500, 250],
                vec![(Ink::Blue, Shape::Line([0, 250], [500, 0]))]
            )
        );
    }
}
