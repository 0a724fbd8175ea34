//! Finds violated directed cuts.
//!
//! First as in Barahona and Ladányi, "Branch and cut based on the volume algorithm: Steiner trees
//! in graphs and max-cut": from the subtrees and the supernodes of a minimum arborescence, under
//! the weights d(a) (1 - x(a)) for d = 1, the costs, and the reduced costs. Then by maximum flows,
//! for the terminals that none of those cuts separates, with the nested cuts, back cuts and creep
//! flow of Koch and Martin, "Solving Steiner tree problems in graphs to optimality".

use billhook_shared::{Context, Cut, Point, tolerance::ZERO};
use rayon::prelude::*;

use super::{
    arborescence::{Nest, minimum_arborescence},
    graph::{NONE, Tree},
    relaxation::{CutWriter, Family, Rooted},
};
use crate::graph::Network;

/// The most cuts for one terminal in a round, each found after filling up the arcs of the one
/// before.
const NESTED_CUTS: usize = 3;

/// What every open arc can carry on top of its value, so that the cut with the fewest arcs wins a
/// tie.
const CREEP: f64 = 1e-6;

/// The work of an arc in an arborescence.
const ARC_WORK: u64 = 150;

/// The cuts from the three arborescences, and the best tree within them. Flags in `served` the
/// terminals that are the first of a set.
pub fn by_arborescences(
    rooted: &Rooted,
    point: &Point,
    served: &mut [bool],
    context: &Context,
) -> (Vec<Cut>, Option<Tree>) {
    let graph = rooted.graph();
    let open = (0..2 * graph.edges()).filter(|&arc| point.domain.upper()[arc] > 0.0);
    let multipliers: [&(dyn Fn(usize) -> f64 + Sync); 3] =
        [&|_| 1.0, &|arc| graph.costs[arc / 2] as f64, &|arc| {
            point.reduced_costs[arc].max(0.0)
        }];
    let run = |multiplier: &(dyn Fn(usize) -> f64 + Sync)| {
        let arcs: Vec<_> = open
            .clone()
            .map(|arc| (arc as u32, multiplier(arc) * (1.0 - point.values[arc])))
            .collect();
        context.charge(ARC_WORK * arcs.len() as u64);
        let found = minimum_arborescence(graph, rooted.root, &arcs);
        let tail = |&arc: &u32| {
            if arc == NONE {
                NONE
            } else {
                graph.tail(arc as usize)
            }
        };
        let subtrees = Nest::of_forest(
            &found.entering.iter().map(tail).collect::<Vec<_>>(),
            graph.vertices(),
        );
        let mut cuts = violated_sets(rooted, point, &found.supernodes, Family::Supernode);
        cuts.extend(violated_sets(rooted, point, &subtrees, Family::Subtree));
        (
            cuts,
            graph.tree_within(
                found
                    .entering
                    .iter()
                    .filter(|&&arc| arc != NONE)
                    .map(|arc| arc / 2),
            ),
        )
    };
    let (cuts, trees): (Vec<_>, Vec<_>) = multipliers.into_par_iter().map(run).unzip();
    let serve = |(cut, terminal): (Cut, u32)| {
        served[terminal as usize] = true;
        cut
    };
    (
        cuts.into_iter().flatten().map(serve).collect(),
        trees.into_iter().flatten().min_by_key(|tree| tree.cost),
    )
}

/// For each terminal, the smallest violated set of `nest` in which it comes first.
fn violated_sets(rooted: &Rooted, point: &Point, nest: &Nest, family: Family) -> Vec<(Cut, u32)> {
    let graph = rooted.graph();
    assert_eq!(
        nest.order.len(),
        graph.vertices(),
        "a nest has each vertex once"
    );
    let (mut places, mut writer) = (vec![0; graph.vertices()], CutWriter::new(rooted));
    nest.order
        .iter()
        .enumerate()
        .for_each(|(place, &vertex)| places[vertex as usize] = place);
    // The arcs with a value, by the place of their head, and the next terminal from each place on.
    let (mut starts, mut support) = (vec![0], Vec::new());
    for &vertex in &nest.order {
        let carrying = rooted
            .arcs_into(vertex)
            .filter(|&arc| point.values[arc] > ZERO);
        support.extend(carrying.map(|arc| (places[graph.tail(arc) as usize], point.values[arc])));
        starts.push(support.len());
    }
    let terminals: Vec<usize> = (0..nest.order.len())
        .filter(|&at| graph.is_terminal[nest.order[at] as usize])
        .collect();
    let (mut served, mut cuts) = (vec![false; terminals.len()], Vec::new());
    for set in nest
        .sets
        .iter()
        .filter(|set| !set.contains(&places[rooted.root as usize]))
    {
        let first = terminals.partition_point(|&at| at < set.start);
        if terminals.get(first).is_none_or(|&at| at >= set.end) || served[first] {
            continue;
        }
        let mut missing = 1.0;
        let mut entering = support[starts[set.start]..starts[set.end]]
            .iter()
            .filter(|arc| !set.contains(&arc.0));
        if entering.all(|arc| {
            missing -= arc.1;
            missing > point.min_violation
        }) {
            served[first] = true;
            cuts.push((
                writer.cut(family, &nest.order[set.clone()]),
                nest.order[terminals[first]],
            ));
        }
    }
    cuts
}

/// The cuts of a maximum flow from the root to each terminal that is not yet `served`.
pub fn by_flows(rooted: &Rooted, point: &Point, served: &[bool], context: &Context) -> Vec<Cut> {
    let graph = rooted.graph();
    let sinks: Vec<u32> = graph
        .terminals
        .iter()
        .copied()
        .filter(|&sink| sink != rooted.root && !served[sink as usize])
        .collect();
    let run = |sinks: &[u32], creep: f64| {
        let mut flows = Flows::new(rooted, point, creep);
        sinks
            .iter()
            .take_while(|_| !context.is_interrupted())
            .for_each(|&sink| flows.separate(sink));
        context.charge(4 * flows.network.take_work());
        flows.cuts
    };
    let share = sinks.len().div_ceil(rayon::current_num_threads()).max(1);
    let all = |creep: f64| {
        sinks
            .par_chunks(share)
            .flat_map_iter(|sinks| run(sinks, creep))
            .collect::<Vec<Cut>>()
    };
    Some(all(CREEP))
        .filter(|cuts| !cuts.is_empty())
        .unwrap_or_else(|| all(0.0))
}

struct Flows<'a> {
    rooted: &'a Rooted,
    point: &'a Point<'a>,
    network: Network,
    /// The root, and the terminals that it is known to reach with a full unit. A violated cut never
    /// holds one of those.
    sources: Vec<u32>,
    is_source: Vec<bool>,
    writer: CutWriter<'a>,
    cuts: Vec<Cut>,
}

impl<'a> Flows<'a> {
    fn new(rooted: &'a Rooted, point: &'a Point, creep: f64) -> Self {
        let graph = rooted.graph();
        let mut network = Network::new(graph.vertices(), graph.ends.iter().map(|&[u, v]| (u, v)));
        for arc in (0..2 * graph.edges()).filter(|&arc| point.domain.upper()[arc] > 0.0) {
            network.set_capacity(arc, point.values[arc].max(0.0) + creep);
        }
        let is_source = (0..graph.vertices() as u32)
            .map(|vertex| vertex == rooted.root)
            .collect();
        Self {
            rooted,
            point,
            network,
            sources: vec![rooted.root],
            is_source,
            writer: CutWriter::new(rooted),
            cuts: Vec::new(),
        }
    }

    fn separate(&mut self, sink: u32) {
        let graph = self.rooted.graph();
        let (mut missing, mut filled) = (1.0 - self.point.min_violation, Vec::new());
        for nested in 0..NESTED_CUTS {
            missing -=
                self.network
                    .augment(|vertex| self.is_source[vertex as usize], sink, missing);
            if missing <= ZERO {
                if nested == 0 {
                    self.is_source[sink as usize] = true;
                    self.sources.push(sink);
                }
                break;
            }
            if nested == 0 {
                self.network.source_side(&self.sources);
                let is_beyond = |vertex: u32| !self.network.is_in_side(vertex);
                let members = component(self.rooted, sink, is_beyond);
                self.cuts.push(self.writer.cut(Family::Back, &members));
            }
            let members = self.network.sink_side(sink).to_vec();
            self.cuts.push(self.writer.cut(Family::Flow, &members));
            for arc in members
                .iter()
                .flat_map(|&vertex| self.rooted.arcs_into(vertex))
            {
                if !self.network.is_in_side(graph.tail(arc)) && self.point.domain.upper()[arc] > 0.0
                {
                    filled.push((arc, self.network.capacity(arc)));
                    self.network.set_capacity(arc, 1.0);
                }
            }
        }
        self.network.clear_flow();
        filled
            .into_iter()
            .rev()
            .for_each(|(arc, capacity)| self.network.set_capacity(arc, capacity));
    }
}

/// The vertices that hang together with `start` among those that `is_allowed`.
fn component(rooted: &Rooted, start: u32, is_allowed: impl Fn(u32) -> bool) -> Vec<u32> {
    let (mut members, mut seen, mut scanned) =
        (vec![start], vec![false; rooted.graph().vertices()], 0);
    seen[start as usize] = true;
    while let Some(&vertex) = members.get(scanned) {
        let around = rooted.graph().around(vertex).iter().map(|next| next.vertex);
        members.extend(around.filter(|&other| {
            is_allowed(other) && !std::mem::replace(&mut seen[other as usize], true)
        }));
        scanned += 1;
    }
    members
}

/// The violated rows on single vertices and edges.
pub fn by_inspection(rooted: &Rooted, point: &Point) -> Vec<Cut> {
    let (graph, values) = (rooted.graph(), point.values);
    let mut cuts = Vec::new();
    for vertex in (0..graph.vertices() as u32).filter(|&vertex| vertex != rooted.root) {
        let (held, arcs) = (values[rooted.column(vertex)], rooted.arcs_into(vertex));
        let leaving: f64 = arcs.clone().map(|arc| values[arc ^ 1]).sum();
        if !graph.is_terminal[vertex as usize] && held - leaving > point.min_violation {
            cuts.push(rooted.balance(vertex));
        }
        let overused =
            arcs.filter(|&arc| values[arc] + values[arc ^ 1] - held > point.min_violation);
        cuts.extend(overused.map(|arc| rooted.edge_cut(arc ^ 1)));
    }
    cuts
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use billhook_shared::{Domain, random};
    use rand::{Rng, seq::SliceRandom};

    use super::*;
    use crate::steiner::{graph::Graph, model::SteinerModel};

    /// Fixings can cut a cycle off from the root. Cuts go to every node, and so must hold for the
    /// trees that the fixings have ruled out too.
    #[test]
    fn cuts_hold_for_every_tree_whatever_is_fixed() {
        let mut count = 0;
        for seed in 0..300 {
            let random = &mut random(seed);
            let mut ends: Vec<[u32; 2]> = (1..24)
                .map(|vertex| [random.random_range(0..vertex), vertex])
                .collect();
            ends.extend((0..20).map(|_| [random.random_range(0..12), random.random_range(12..24)]));
            let is_terminal = (0..24)
                .map(|vertex| vertex < 2 || random.random_bool(0.3))
                .collect();
            let graph = Graph::new(ends.clone(), vec![1; ends.len()], is_terminal);
            let rooted = Rooted {
                model: Arc::new(SteinerModel {
                    graph,
                    unit: 1.0,
                    known: None,
                }),
                root: 0,
            };
            let (graph, columns) = (rooted.graph(), rooted.columns());

            let mut domain = Domain::new(columns.lower, columns.upper);
            let mut values = vec![0.0; columns.costs.len()];
            for arc in 0..2 * graph.edges() {
                assert!(random.random_bool(0.5) || domain.fix(arc, 0.0));
                values[arc] = domain.upper()[arc] * random.random_range(0.0..0.5);
            }
            let (point, context) = (
                Point::new(&values, &columns.costs, &domain),
                Context::standalone(rooted.model.clone()),
            );
            let mut cuts = by_arborescences(&rooted, &point, &mut [false; 24], &context).0;
            cuts.extend(by_flows(&rooted, &point, &[false; 24], &context));
            count += cuts.len();

            let mut edges: Vec<u32> = (0..graph.edges() as u32).collect();
            for _ in 0..30 {
                edges.shuffle(random);
                let mut tree = vec![0.0; values.len()];
                for arc in graph
                    .tree_within(edges.clone())
                    .unwrap()
                    .arcs_from(graph, 0)
                {
                    (tree[arc], tree[rooted.column(graph.head(arc))]) = (1.0, 1.0);
                }
                assert!(
                    cuts.iter().all(|cut| cut.violation(&tree) <= 0.0),
                    "seed {seed}"
                );
            }
        }
        assert!(count > 3000, "{count}");
    }
}
