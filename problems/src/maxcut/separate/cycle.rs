//! Turns an odd closed walk into the inequalities of chordless cycles.
//!
//! A chord splits a cycle in two, and goes into `F` in just one of them. Their violations add up to
//! the whole cycle's, and only chordless cycles give facets.

use billhook_shared::Cut;

use super::mirrored::Mirrored;

/// A piece of a split cycle is kept if it has this share of the least violation.
const PIECE: f32 = 0.5;

/// Chords are not looked for from a vertex of higher degree than this many times the walk's length.
const HUB: usize = 32;

/// One step of a walk.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hop {
    pub edge: u32,
    /// Whether the edge is in `F`.
    pub is_odd: bool,
}

/// A vertex of the path so far, with the hop to it and the totals from the start.
#[derive(Clone, Copy)]
struct Stop {
    vertex: u32,
    hop: Hop,
    length: f32,
    is_odd: bool,
}

/// Collects cuts.
pub(super) struct Cycles<'a> {
    pub point: &'a Mirrored<'a>,
    cuts: Vec<Cut>,
    /// Whether each edge is in `F` in some cut.
    covered: Vec<bool>,
    path: Vec<Stop>,
    /// Each vertex's place in `path`, if it is there.
    places: Vec<u32>,
    chords: Vec<(u32, u32)>,
}

impl<'a> Cycles<'a> {
    pub fn new(point: &'a Mirrored<'a>) -> Self {
        let (covered, places) = (
            vec![false; point.values.len()],
            vec![0; point.graph.vertices()],
        );
        Self {
            point,
            cuts: Vec::new(),
            covered,
            path: Vec::new(),
            places,
            chords: Vec::new(),
        }
    }

    pub fn covers(&self, edge: u32) -> bool {
        self.covered[edge as usize]
    }

    pub fn into_cuts(self) -> Vec<Cut> {
        self.cuts
    }

    /// Adds the inequality of a closed walk with an odd number of odd hops.
    pub fn add(&mut self, family: u8, hops: impl Iterator<Item = Hop> + Clone) {
        debug_assert!(hops.clone().filter(|hop| hop.is_odd).count() % 2 == 1);
        // Mirroring back moves the edges of the cut into `F` or out of it, an even number in all.
        let is_negative = |hop: &Hop| hop.is_odd ^ self.point.is_cut[hop.edge as usize];
        let rhs = 1.0 - hops.clone().filter(is_negative).count() as f64;
        self.cuts.push(Cut::at_least(
            family,
            hops.clone()
                .map(|hop| (hop.edge, if is_negative(&hop) { -1.0 } else { 1.0 })),
            rhs,
        ));
        hops.filter(|hop| hop.is_odd)
            .for_each(|hop| self.covered[hop.edge as usize] = true);
    }

    fn place(&self, vertex: u32) -> Option<usize> {
        let place = self.places[vertex as usize] as usize;
        self.path
            .get(place)
            .is_some_and(|stop| stop.vertex == vertex)
            .then_some(place)
    }

    fn push(&mut self, vertex: u32, hop: Hop) {
        let (length, is_odd) = self.path.last().map_or((0.0, false), |last| {
            (
                last.length + self.point.length(hop.edge, hop.is_odd),
                last.is_odd ^ hop.is_odd,
            )
        });
        self.places[vertex as usize] = self.path.len() as u32;
        self.path.push(Stop {
            vertex,
            hop,
            length,
            is_odd,
        });
    }

    /// Adds the cycle from the path's stop at `place` to its end and back by `edge`, if that is
    /// violated. Returns whether the path between the two is odd.
    fn close(&mut self, family: u8, place: usize, edge: u32) -> bool {
        let (first, last) = (self.path[place], self.path[self.path.len() - 1]);
        let is_odd = first.is_odd ^ last.is_odd;
        if last.length - first.length + self.point.length(edge, !is_odd)
            <= 1.0 - PIECE * self.point.min_violation
        {
            let path = std::mem::take(&mut self.path);
            self.add(
                family,
                path[place + 1..].iter().map(|stop| stop.hop).chain([Hop {
                    edge,
                    is_odd: !is_odd,
                }]),
            );
            self.path = path;
        }
        is_odd
    }

    /// Adds the violated pieces of the walk that leaves the first end of `closing` by `hops`, and
    /// comes back by `closing`.
    pub fn add_split(&mut self, family: u8, closing: u32, hops: &[Hop]) {
        let graph = self.point.graph;
        let mut vertex = graph.edges()[closing as usize].0;
        self.path.clear();
        self.push(
            vertex,
            Hop {
                edge: closing,
                is_odd: false,
            },
        );
        for &hop in hops {
            let (u, v, _) = graph.edges()[hop.edge as usize];
            vertex ^= u ^ v;
            if let Some(place) = self.place(vertex) {
                // The walk crosses itself. The loop is a cycle of its own, unless it only turned
                // back.
                if place + 2 < self.path.len() {
                    self.close(family, place, hop.edge);
                }
                self.path.truncate(place + 1);
                continue;
            }
            let around = Some(graph.around(vertex))
                .filter(|around| around.len() <= HUB * hops.len())
                .unwrap_or_default();
            let mut chords = std::mem::take(&mut self.chords);
            let others = around
                .iter()
                .filter(|next| next.edge != hop.edge && next.edge != closing);
            chords.extend(
                others.filter_map(|next| Some((self.place(next.vertex)? as u32, next.edge))),
            );
            self.push(vertex, hop);
            // The nearest first, so that each piece is chordless itself.
            chords.sort_unstable();
            for (place, edge) in chords.drain(..).rev() {
                let is_odd = self.close(family, place as usize, edge);
                self.path.truncate(place as usize + 1);
                self.push(vertex, Hop { edge, is_odd });
            }
            self.chords = chords;
        }
        if self.path.len() > 2 {
            self.close(family, 0, closing);
        }
    }
}
