//! The dynamic program over sets of terminals, for graphs that have few.
//!
//! A label is the cheapest tree that joins a set X of terminals to a vertex v. Labels grow along
//! edges, and merge at a vertex (Erickson, Monma and Veinott, "Send-and-split method for
//! minimum-concave-cost network flows"). Two rules drop most of them, after Hougardy, Silvanus and
//! Vygen, "Dijkstra meets Steiner": a label is of no use if X can be joined to some other terminal
//! for less, or if a lower bound on the rest of the tree takes it to the best known. That bound
//! comes from a dual ascent: the rest must enter each set of a moat that holds v or a terminal
//! outside X.

use rustc_hash::FxHashMap;

use super::{
    ascent::{Ascent, Detours},
    graph::{Cost, FAR, Graph, NONE, Tree},
    halt::Halt,
    reduce::{explore, nearest_terminals},
};
use crate::graph::ShortestPaths;

/// A set of terminals is one word.
const MAX_TERMINALS: usize = 64;

/// The work of scanning a vertex and of noting a merger, where trying a pair of labels is one.
const SCAN_WORK: u64 = 150;
const MERGER_WORK: u64 = 60;

/// How a label came about.
#[derive(Clone, Copy)]
enum Origin {
    Terminal,
    /// From a label, along an edge.
    Grown(u32, u32),
    Merged(u32, u32),
}

/// A label that is yet to be tested: its vertex, its cost and its origin.
type Seed = (u32, Cost, Origin);

/// The budget ran out.
pub struct TooLarge;

/// The cheapest tree below `upper`, if there is one, within `budget` units of work.
pub fn solve(
    graph: &Graph,
    ascent: &Ascent,
    upper: Cost,
    budget: u64,
    halt: Halt,
) -> Result<Option<Tree>, TooLarge> {
    let count = graph.terminals.len();
    let mut work = (count * graph.vertices()) as u64 * SCAN_WORK;
    if count > MAX_TERMINALS || work > budget {
        return Err(TooLarge);
    }
    let mut program = Program::new(graph, ascent, upper);
    for (index, &terminal) in graph
        .terminals
        .iter()
        .enumerate()
        .filter(|&(_, &terminal)| terminal != ascent.root)
    {
        program.seeds[1].insert(1 << index, vec![(terminal, 0, Origin::Terminal)]);
    }
    for size in 1..count {
        for (set, seeds) in std::mem::take(&mut program.seeds[size]) {
            work += program.grow(set, &seeds);
            if work > budget || halt() {
                return Err(TooLarge);
            }
        }
    }
    let whole = program.labels[ascent.root as usize]
        .last()
        .filter(|label| label.0.count_ones() as usize + 1 == count);
    let (mut stack, mut edges) = (Vec::from_iter(whole.map(|label| label.2)), Vec::new());
    while let Some(label) = stack.pop() {
        match program.origins[label as usize] {
            Origin::Terminal => {}
            Origin::Grown(from, edge) => {
                stack.push(from);
                edges.push(edge);
            }
            Origin::Merged(a, b) => stack.extend([a, b]),
        }
    }
    Ok(graph.tree_within(edges))
}

struct Program<'a> {
    graph: &'a Graph,
    upper: Cost,
    from_root: Vec<Cost>,
    /// The depth of each vertex in each terminal's moat.
    depths: Vec<Vec<Cost>>,
    /// The distances between the terminals.
    distances: Vec<Vec<Cost>>,
    /// The terminals nearest to each vertex.
    nearest: Vec<[(Cost, u32); 2]>,
    /// The mergers that wait, by the size of their set.
    seeds: Vec<FxHashMap<u64, Vec<Seed>>>,
    /// The labels at each vertex: the set, the cost and the label's number.
    labels: Vec<Vec<(u64, Cost, u32)>>,
    origins: Vec<Origin>,
    paths: ShortestPaths<Cost>,
    /// For each vertex, the origin of its label for the present set, and then that label's number.
    pending: Vec<Origin>,
}

impl<'a> Program<'a> {
    fn new(graph: &'a Graph, ascent: &Ascent, upper: Cost) -> Self {
        let count = graph.terminals.len();
        let mut depths = vec![vec![0; count]; graph.vertices()];
        for (index, moat) in ascent.moats[..count].iter().enumerate() {
            moat.depths()
                .for_each(|(vertex, depth)| depths[vertex as usize][index] = depth);
        }
        let mut paths = ShortestPaths::new(graph.vertices());
        let from = |&terminal: &u32| {
            explore(
                graph,
                &graph.costs,
                &mut paths,
                terminal,
                FAR,
                2 * graph.edges(),
            );
            graph
                .terminals
                .iter()
                .map(|&other| paths.distance(other))
                .collect()
        };
        Self {
            graph,
            upper,
            from_root: Detours::new(
                graph,
                ascent.root,
                &ascent.reduced,
                (upper - ascent.value).max(0),
            )
            .from_root,
            depths,
            distances: graph.terminals.iter().map(from).collect(),
            nearest: nearest_terminals(graph, &graph.costs),
            seeds: vec![FxHashMap::default(); count],
            labels: vec![Vec::new(); graph.vertices()],
            origins: Vec::new(),
            paths,
            pending: vec![Origin::Terminal; graph.vertices()],
        }
    }

    /// What it costs to join the terminals `inside` to those `outside` by shortest paths between
    /// terminals.
    fn attachment(&self, inside: &[usize], outside: &[usize]) -> Cost {
        let nearest = |&index: &usize| {
            (
                outside
                    .iter()
                    .fold(FAR, |least, &other| least.min(self.distances[index][other])),
                index,
            )
        };
        let (mut open, mut total): (Vec<_>, _) = (inside.iter().map(nearest).collect(), 0);
        while let Some(at) = (0..open.len()).min_by_key(|&at| open[at].0) {
            let (distance, joined) = open.swap_remove(at);
            open.iter_mut()
                .for_each(|(least, index)| *least = self.distances[joined][*index].min(*least));
            total = FAR.min(total + distance);
        }
        total
    }

    /// Makes the labels of `set` from its `seeds`, and merges them with those before. Returns the
    /// work.
    fn grow(&mut self, set: u64, seeds: &[Seed]) -> u64 {
        let graph = self.graph;
        let count = graph.terminals.len();
        let (inside, outside): (Vec<usize>, Vec<usize>) =
            (0..count).partition(|index| set >> index & 1 == 1);
        let mut owed = vec![0; count];
        let mut link = FAR;
        for &other in &outside {
            let depths = &self.depths[graph.terminals[other] as usize];
            owed.iter_mut()
                .zip(depths)
                .for_each(|(owed, &depth)| *owed = depth.max(*owed));
            link = inside
                .iter()
                .fold(link, |link, &index| link.min(self.distances[other][index]));
        }
        let is_promising = |vertex: u32, cost: Cost| {
            let rest: Cost = owed
                .iter()
                .zip(&self.depths[vertex as usize])
                .map(|(&owed, &depth)| owed.max(depth))
                .sum();
            cost + rest + self.from_root[vertex as usize] < self.upper
        };
        let way_out = |vertex: u32| {
            self.nearest[vertex as usize]
                .iter()
                .find(|near| set.checked_shr(near.1).is_some_and(|rest| rest & 1 == 0))
                .map_or(link, |near| near.0.min(link))
        };
        let mut ceiling = self.attachment(&inside, &outside).min(
            seeds
                .iter()
                .map(|seed| seed.1 + way_out(seed.0))
                .min()
                .unwrap_or(FAR),
        );
        let mut work = (count * count + count * seeds.len()) as u64;
        self.paths.reset();
        let mut offers = seeds.to_vec();
        loop {
            for (vertex, cost, origin) in offers.drain(..) {
                if cost <= ceiling
                    && cost < self.paths.distance(vertex)
                    && is_promising(vertex, cost)
                {
                    self.paths.relax(vertex, cost, NONE);
                    self.pending[vertex as usize] = origin;
                }
            }
            let Some((vertex, cost)) = self.paths.pop().filter(|next| next.1 <= ceiling) else {
                return work;
            };
            ceiling = ceiling.min(cost + way_out(vertex));
            let label = self.origins.len() as u32;
            self.origins.push(self.pending[vertex as usize]);
            let here = &mut self.labels[vertex as usize];
            work += SCAN_WORK + here.len() as u64;
            for &(other, more, partner) in here.iter().filter(|other| other.0 & set == 0) {
                let waiting = self.seeds[(set | other).count_ones() as usize]
                    .entry(set | other)
                    .or_default();
                waiting.push((vertex, cost + more, Origin::Merged(label, partner)));
                work += MERGER_WORK;
            }
            here.push((set, cost, label));
            // A tree that reaches another terminal goes on only after merging with it.
            if graph
                .terminals
                .binary_search(&vertex)
                .is_ok_and(|index| set >> index & 1 == 0)
            {
                ceiling = cost;
            } else {
                let onward = graph.around(vertex).iter();
                offers.extend(onward.map(|next| {
                    (
                        next.vertex,
                        cost + graph.cost(next.edge),
                        Origin::Grown(label, next.edge),
                    )
                }));
            }
        }
    }
}
