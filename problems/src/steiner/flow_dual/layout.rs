//! Where the solver keeps which commodities.
//!
//! Most commodities stay near their sinks. So [`LANES`] of them with sinks near each other form a
//! *bundle*, which has values only in a region of the graph. Outside it their potentials are zero,
//! so they may draw flow from there for free. That weakens the bound, but cannot make it invalid,
//! and the regions follow such flow at each restart.

use std::ops::Range;

use super::kernel::{Iterate, LANES, Lanes, Link};
use crate::steiner::graph::{Graph, arc_in};

/// A smaller flow, or a smaller x, does not count as one when a region is drawn.
const LEAST_FLOW: f32 = 1e-3;
const LEAST_LEVEL: f32 = 1e-2;

/// A region grows by this many arcs at most towards where its flow may come from.
const UPSTREAM_ARCS: usize = 8;

/// For each vertex or each edge, the bundles that have a vector there, ascending.
#[derive(Default)]
pub struct Rows {
    starts: Vec<u32>,
    pub bundles: Vec<u32>,
}

impl Rows {
    #[inline]
    pub fn of(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    /// Where `bundle` has its vector in `row`.
    #[inline]
    pub fn find(&self, row: usize, bundle: u32) -> Option<usize> {
        let range = self.of(row);
        let found = self.bundles[range.clone()].binary_search(&bundle);
        found.ok().map(|at| range.start + at)
    }

    /// The `values` of the `old` rows in these, with zero where a bundle is new.
    fn carry(&self, old: &Self, values: &[Lanes]) -> Vec<Lanes> {
        let mut carried = vec![[0.0; LANES]; self.bundles.len()];
        for row in 0..self.starts.len() - 1 {
            let mut former = old.of(row).peekable();
            for at in self.of(row) {
                while former
                    .next_if(|&was| old.bundles[was] < self.bundles[at])
                    .is_some()
                {}
                if let Some(was) = former.next_if(|&was| old.bundles[was] == self.bundles[at]) {
                    carried[at] = values[was];
                }
            }
        }
        carried
    }
}

/// The vectors of all bundles.
pub struct Layout {
    pub vertices: Rows,
    /// An edge has the bundles of both its ends.
    pub edges: Rows,
    /// For each vector of an edge, those of its lower and its higher end. An end outside the region
    /// has the spare vector after the last.
    pub ends: Vec<[u32; 2]>,
}

impl Layout {
    /// The layout for these `regions`, one for each bundle, unless it needs over `max_bytes`.
    pub fn new(graph: &Graph, regions: &[Vec<u32>], max_bytes: usize) -> Option<Self> {
        // Each vector of a vertex comes with one for about half of its edges.
        let bytes = |&vertex: &u32| (3 + graph.around(vertex).len()) * size_of::<Lanes>();
        if regions.iter().flatten().map(bytes).sum::<usize>() > max_bytes {
            return None;
        }
        let mut starts = vec![0; graph.vertices() + 1];
        regions
            .iter()
            .flatten()
            .for_each(|&vertex| starts[vertex as usize] += 1);
        (0..graph.vertices()).for_each(|vertex| starts[vertex + 1] += starts[vertex]);
        let spare = starts[graph.vertices()];
        let mut bundles = vec![0; spare as usize];
        for (bundle, region) in regions.iter().enumerate().rev() {
            for &vertex in region {
                starts[vertex as usize] -= 1;
                bundles[starts[vertex as usize] as usize] = bundle as u32;
            }
        }
        let vertices = Rows { starts, bundles };
        let (mut edges, mut ends) = (Rows::default(), Vec::new());
        edges.starts.push(0);
        for edge in &graph.ends {
            let mut rows = edge.map(|end| vertices.of(end as usize));
            let first = |row: &Range<usize>| vertices.bundles[row.clone()].first().copied();
            while let Some(bundle) = rows.iter().filter_map(first).min() {
                edges.bundles.push(bundle);
                ends.push(rows.each_mut().map(|row| {
                    let own = (first(row) == Some(bundle)).then(|| row.next()).flatten();
                    own.map_or(spare, |at| at as u32)
                }));
            }
            edges.starts.push(ends.len() as u32);
        }
        Some(Self {
            vertices,
            edges,
            ends,
        })
    }

    /// The point that is zero everywhere.
    pub fn origin(&self) -> Iterate {
        Iterate {
            flows: vec![[0.0; LANES]; self.ends.len()],
            potentials: vec![[0.0; LANES]; self.vertices.bundles.len() + 1],
        }
    }

    /// A `point` of the `old` layout in this one.
    pub fn carry(&self, old: &Self, point: &Iterate) -> Iterate {
        let mut potentials = self.vertices.carry(&old.vertices, &point.potentials);
        potentials.push([0.0; LANES]);
        Iterate {
            flows: self.edges.carry(&old.edges, &point.flows),
            potentials,
        }
    }

    /// Adds to each bundle's `seeds` the vertices at which `point` has its potential or its flow,
    /// and those upstream of where it draws flow from outside.
    pub fn follow(&self, graph: &Graph, point: &Iterate, links: &[Link], seeds: &mut [Vec<u32>]) {
        for vertex in 0..graph.vertices() {
            for at in self.vertices.of(vertex) {
                if point.potentials[at] != [0.0; LANES] {
                    seeds[self.vertices.bundles[at] as usize].push(vertex as u32);
                }
            }
        }
        let spare = self.vertices.bundles.len() as u32;
        let mut inlets = vec![Vec::new(); seeds.len()];
        for (edge, ends) in graph.ends.iter().enumerate() {
            for at in self.edges.of(edge) {
                if point.flows[at].iter().any(|flow| flow.abs() > LEAST_FLOW) {
                    let bundle = self.edges.bundles[at] as usize;
                    seeds[bundle].extend(ends);
                    let outside = (0..2).filter(|&side| self.ends[at][side] == spare);
                    inlets[bundle].extend(outside.map(|side| ends[side]));
                }
            }
        }
        let mut marks = vec![usize::MAX; graph.vertices()];
        for (bundle, (mut front, seeds)) in inlets.into_iter().zip(seeds).enumerate() {
            seeds
                .retain(|&vertex| std::mem::replace(&mut marks[vertex as usize], bundle) != bundle);
            for _ in 0..UPSTREAM_ARCS {
                for vertex in std::mem::take(&mut front) {
                    for &tail in graph.around(vertex) {
                        let arc = arc_in(vertex, tail);
                        if links[arc / 2].levels[arc % 2] > LEAST_LEVEL
                            && std::mem::replace(&mut marks[tail.vertex as usize], bundle) != bundle
                        {
                            front.push(tail.vertex);
                        }
                    }
                }
                seeds.extend(&front);
            }
        }
    }
}

/// Turns each list of seeds into a region: the seeds and their neighbours, each once.
pub fn surround(graph: &Graph, seeds: &mut [Vec<u32>]) {
    let mut marks = vec![usize::MAX; graph.vertices()];
    for (bundle, region) in seeds.iter_mut().enumerate() {
        let mut is_new =
            |vertex: &u32| std::mem::replace(&mut marks[*vertex as usize], bundle) != bundle;
        region.retain(&mut is_new);
        for at in 0..region.len() {
            let around = graph.around(region[at]).iter();
            region.extend(around.map(|next| next.vertex).filter(&mut is_new));
        }
    }
}
