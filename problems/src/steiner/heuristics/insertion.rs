//! Local search: adds vertices that make the spanning tree cheaper.

use std::cmp::Reverse;

use crate::{
    graph::UnionFind,
    steiner::{
        bottleneck::Bottlenecks,
        graph::{Cost, Graph, NONE, Tree},
    },
};

/// The tree after adding vertices that each pay for themselves, if there are any.
pub fn insert_vertices(graph: &Graph, tree: &Tree) -> Option<Tree> {
    let mut chosen = graph.touched(tree.edges.iter().copied());
    let inside = |vertex: u32| {
        graph
            .around(vertex)
            .iter()
            .filter(|next| chosen[next.vertex as usize])
    };
    // A vertex with two neighbours in the tree is a path, which the exchange of paths finds.
    let outside = (0..graph.vertices() as u32).filter(|&vertex| !chosen[vertex as usize]);
    let candidates: Vec<u32> = outside
        .filter(|&vertex| inside(vertex).count() > 2)
        .collect();
    if candidates.is_empty() {
        return None;
    }
    let (bottlenecks, numbers) = bottlenecks_of(graph, tree);
    let (mut gains, mut star) = (Vec::new(), Vec::new());
    for vertex in candidates {
        star.clear();
        star.extend(inside(vertex).map(|next| {
            (
                bottlenecks.place(numbers[next.vertex as usize]),
                graph.cost(next.edge),
            )
        }));
        star.sort_unstable();
        gains.extend(Some((gain(&bottlenecks, &star), vertex)).filter(|found| found.0 > 0));
    }
    gains.sort_unstable_by_key(|&found| Reverse(found));
    let mut alone = chosen.clone();
    alone[gains.first()?.1 as usize] = true;
    // Vertices with no neighbour in common seldom replace the same edge.
    let mut claimed = vec![false; graph.vertices()];
    for &(_, vertex) in &gains {
        if graph
            .around(vertex)
            .iter()
            .all(|next| !claimed[next.vertex as usize])
        {
            graph
                .around(vertex)
                .iter()
                .for_each(|next| claimed[next.vertex as usize] = chosen[next.vertex as usize]);
            chosen[vertex as usize] = true;
        }
    }
    graph
        .span(&chosen)
        .filter(|together| together.cost < tree.cost)
        .or_else(|| graph.span(&alone))
}

/// The bottlenecks of `tree`, and the number that each of its vertices has there.
fn bottlenecks_of(graph: &Graph, tree: &Tree) -> (Bottlenecks, Vec<u32>) {
    let (mut numbers, mut count) = (vec![NONE; graph.vertices()], 0);
    let mut number = |vertex: u32| {
        if numbers[vertex as usize] == NONE {
            numbers[vertex as usize] = count;
            count += 1;
        }
        numbers[vertex as usize]
    };
    let link = |&edge: &u32| {
        let [u, v] = graph.ends[edge as usize].map(&mut number);
        (graph.cost(edge), u, v)
    };
    let links = tree.edges.iter().map(link).collect();
    (Bottlenecks::new(tree.edges.len() + 1, links), numbers)
}

/// What the tree saves by a new vertex, given the places and the costs of its neighbours in order.
fn gain(bottlenecks: &Bottlenecks, star: &[(u32, Cost)]) -> Cost {
    let centre = star.len() as u32;
    let joint = |at: usize| {
        (
            bottlenecks.between(star[at - 1].0, star[at].0),
            at as u32 - 1,
            at as u32,
        )
    };
    let mut links: Vec<_> = (1..star.len()).map(joint).collect();
    let before: Cost = links.iter().map(|link| link.0).sum();
    links.extend((0..centre).map(|at| (star[at as usize].1, at, centre)));
    links.sort_unstable();
    let mut components = UnionFind::new(star.len() + 1);
    before
        - links
            .iter()
            .filter(|link| components.union(link.1, link.2))
            .map(|link| link.0)
            .sum::<Cost>()
}
