//! Exact separation: a violated cycle through an edge of `F` is a short path between its ends in
//! the graph's double cover, where an odd hop changes the sheet.
//!
//! Most edges have length zero or nearly, and a search that finds nothing would flood them all. So
//! they are contracted, and each search runs on the contracted graph first. Only if it succeeds
//! there does it run on the whole, and then within the clusters that its path went through.

use billhook_shared::{Context, Cut};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{
    cycle::{Cycles, Hop},
    families::SHORTEST,
    mirrored::Mirrored,
};
use crate::graph::{Adjacency, ShortestPaths, UnionFind};

/// The edges are searched in this many batches. Threads take whole batches, so that the cuts do not
/// depend on how many there are.
const BATCHES: usize = 8;
const LEAST_BATCH: usize = 200;

/// An edge is contracted if its length is at most this share of the least violation.
const FLAT: f32 = 0.5;

/// Each hop costs this share of the least violation. More would hide the cycles that wind round a
/// torus, without which its bound stays above the optimum.
const TOLL: f64 = 0.01;

/// A graph to search in, whose edges stand for edges of the point.
struct Cover<'a> {
    adjacency: &'a Adjacency,
    ends: &'a dyn Fn(u32) -> u32,
    values: &'a [f32],
    /// What each hop costs on top of its length, so that short cycles are preferred.
    toll: f64,
}

/// Dijkstra's algorithm from both ends. A vertex of the cover is twice the graph's, plus the sheet.
struct Search {
    sides: [ShortestPaths<f64>; 2],
    work: usize,
}

impl Search {
    fn new(vertices: usize) -> Self {
        Self {
            sides: [0; 2].map(|_| ShortestPaths::new(2 * vertices)),
            work: 0,
        }
    }

    /// Writes into `hops` an even path between `ends` that is shorter than `limit`; false if none
    /// is found.
    fn run(
        &mut self,
        cover: &Cover,
        ends: [u32; 2],
        limit: f64,
        is_allowed: impl Fn(u32) -> bool,
        hops: &mut Vec<Hop>,
    ) -> bool {
        hops.clear();
        if ends[0] == ends[1] {
            return true;
        }
        for (side, end) in self.sides.iter_mut().zip(ends) {
            side.reset();
            side.relax(2 * end, 0.0, u32::MAX);
        }
        let (mut best, mut meeting, mut spent) = (limit, None, [0, 0]);
        let mut next = [self.sides[0].pop(), self.sides[1].pop()];
        while let [Some(forward), Some(backward)] = next
            && forward.1 + backward.1 < best
        {
            // The cheaper side goes on, so a search from a small cluster never floods a large one.
            let costs =
                [forward.0, backward.0].map(|vertex| cover.adjacency.of(vertex as usize / 2).len());
            let side = usize::from(spent[1] + costs[1] < spent[0] + costs[0]);
            let ((vertex, distance), (_, beyond)) = if side == 0 {
                (forward, backward)
            } else {
                (backward, forward)
            };
            spent[side] += costs[side];
            for neighbour in cover.adjacency.of(vertex as usize / 2) {
                let value = f64::from(cover.values[neighbour.edge as usize]);
                for (is_odd, length) in [(0, value), (1, 1.0 - value)] {
                    let reach = distance + length + cover.toll;
                    if reach < best && is_allowed(neighbour.vertex) {
                        let head = 2 * neighbour.vertex + ((vertex & 1) ^ is_odd);
                        let through = reach + self.sides[1 - side].distance(head);
                        let is_useful = through < best || reach + beyond < best;
                        if is_useful
                            && self.sides[side].relax(head, reach, 2 * neighbour.edge + is_odd)
                            && through < best
                        {
                            (best, meeting) = (through, Some(head));
                        }
                    }
                }
            }
            next[side] = self.sides[side].pop();
        }
        self.work += spent[0] + spent[1] + 4;
        let Some(meeting) = meeting else { return false };
        for (side, paths) in self.sides.iter().enumerate() {
            let mut vertex = meeting;
            while paths.via(vertex) != u32::MAX {
                let via = paths.via(vertex);
                hops.push(Hop {
                    edge: via / 2,
                    is_odd: via % 2 == 1,
                });
                vertex ^= 2 * (cover.ends)(via / 2) + via % 2;
            }
            if side == 0 {
                hops.reverse();
            }
        }
        true
    }
}

/// The graph with its short edges contracted. Of parallel edges, the shortest and the longest stay.
struct Clusters {
    of: Vec<u32>,
    count: usize,
    ends: Vec<(u32, u32)>,
    values: Vec<f32>,
    adjacency: Adjacency,
}

impl Clusters {
    fn new(point: &Mirrored) -> Self {
        let (graph, flat) = (point.graph, point.min_violation * FLAT);
        let mut sets = UnionFind::new(graph.vertices());
        for &edge in point
            .forest
            .iter()
            .filter(|&&edge| point.values[edge as usize] <= flat)
        {
            sets.union(
                graph.edges()[edge as usize].0,
                graph.edges()[edge as usize].1,
            );
        }
        let (mut numbers, mut count) = (vec![u32::MAX; graph.vertices()], 0);
        let mut number = |vertex: u32| {
            let number = &mut numbers[sets.find(vertex) as usize];
            if *number == u32::MAX {
                (*number, count) = (count, count + 1);
            }
            *number
        };
        let of: Vec<u32> = (0..graph.vertices() as u32).map(&mut number).collect();
        let link = |(&(u, v, _), &value): (&(u32, u32, f64), &f32)| {
            (
                of[u as usize].min(of[v as usize]),
                of[u as usize].max(of[v as usize]),
                value,
            )
        };
        let mut links: Vec<_> = graph
            .edges()
            .iter()
            .zip(&point.values)
            .map(link)
            .filter(|link| link.0 != link.1)
            .collect();
        links.sort_unstable_by_key(|link| (link.0, link.1, link.2.to_bits()));
        let (mut ends, mut values) = (Vec::new(), Vec::new());
        for parallel in links.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (shortest, longest) = (parallel[0], parallel[parallel.len() - 1]);
            for link in [shortest]
                .into_iter()
                .chain((longest.2 > shortest.2 + flat).then_some(longest))
            {
                ends.push((link.0, link.1));
                values.push(link.2);
            }
        }
        Self {
            of,
            count: count as usize,
            adjacency: Adjacency::new(count as usize, ends.iter().copied()),
            ends,
            values,
        }
    }
}

/// Searches for a shortest cycle through each edge of `starts` in turn, for about so many `scans`
/// of an edge. Adds the cuts, and returns the edges that gave none.
pub(super) fn shortest_cycles(
    point: &Mirrored,
    starts: &[u32],
    scans: usize,
    cuts: &mut Vec<Cut>,
    context: &Context,
) -> Vec<u32> {
    if starts.is_empty() {
        return Vec::new();
    }
    let (clusters, batches) = (
        Clusters::new(point),
        starts.len().div_ceil(LEAST_BATCH).min(BATCHES),
    );
    // A batch is a range of edges, which are usually close together and so cover each other.
    let range = point.values.len().div_ceil(batches);
    let search = |batch: usize| {
        let own = starts
            .iter()
            .copied()
            .filter(|&edge| edge as usize / range == batch);
        search_batch(point, &clusters, own, scans / batches, context)
    };
    let (found, barren): (Vec<_>, Vec<_>) = (0..batches).into_par_iter().map(search).unzip();
    cuts.extend(found.into_iter().flatten());
    barren.concat()
}

fn search_batch(
    point: &Mirrored,
    clusters: &Clusters,
    starts: impl Iterator<Item = u32>,
    scans: usize,
    context: &Context,
) -> (Vec<Cut>, Vec<u32>) {
    let (graph, toll) = (point.graph, f64::from(point.min_violation) * TOLL);
    let coarse_ends = |link: u32| clusters.ends[link as usize].0 ^ clusters.ends[link as usize].1;
    let coarse = Cover {
        adjacency: &clusters.adjacency,
        ends: &coarse_ends,
        values: &clusters.values,
        toll: 0.0,
    };
    let fine_ends = |edge: u32| graph.edges()[edge as usize].0 ^ graph.edges()[edge as usize].1;
    let fine = Cover {
        adjacency: graph.adjacency(),
        ends: &fine_ends,
        values: &point.values,
        toll,
    };
    let (mut search, mut cycles) = (Search::new(graph.vertices()), Cycles::new(point));
    let (mut hops, mut allowed) = (Vec::new(), vec![u32::MAX; clusters.count]);
    // For two clusters, a length below which no path joins them.
    let (mut apart, mut barren) = (FxHashMap::<[u32; 2], f64>::default(), Vec::new());
    for edge in starts {
        if search.work > scans || context.is_interrupted() {
            break;
        } else if cycles.covers(edge) {
            continue;
        }
        let (u, v, _) = graph.edges()[edge as usize];
        let (mut ends, limit) = (
            [u, v].map(|end| clusters.of[end as usize]),
            f64::from(point.values[edge as usize] - point.min_violation),
        );
        ends.sort_unstable();
        let known = apart.entry(ends).or_default();
        if limit <= *known || !search.run(&coarse, ends, limit, |_| true, &mut hops) {
            *known = known.max(limit);
            barren.push(edge);
            continue;
        }
        let visited = hops
            .iter()
            .flat_map(|hop| <[u32; 2]>::from(clusters.ends[hop.edge as usize]));
        visited
            .chain(ends)
            .for_each(|cluster| allowed[cluster as usize] = edge);
        if search.run(
            &fine,
            [u, v],
            limit,
            |vertex| allowed[clusters.of[vertex as usize] as usize] == edge,
            &mut hops,
        ) {
            cycles.add_split(SHORTEST, edge, &hops);
        } else {
            barren.push(edge);
        }
    }
    context.charge(20 * search.work as u64);
    (cycles.into_cuts(), barren)
}
