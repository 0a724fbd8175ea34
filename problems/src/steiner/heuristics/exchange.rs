//! Local search: key-path exchange and key-vertex elimination, for the whole tree in one pass.
//!
//! A key vertex is a terminal or a fork, and a key path runs between two of them. A move takes out
//! a key path, or a fork with all its paths, and joins the pieces again by shortest paths. Those
//! come from the Voronoi diagram of the tree's vertices, repaired in the cells of what was taken
//! out.

use std::cmp::Reverse;

use crate::{
    graph::{ShortestPaths, UnionFind},
    steiner::graph::{Cost, FAR, Graph, NONE, Tree},
};

/// The tree after a set of improving moves that do not disturb each other, if there is one.
pub fn exchange_paths(graph: &Graph, tree: &Tree) -> Option<Tree> {
    let skeleton = Skeleton::new(graph, tree);
    let mut diagram = Diagram::new(graph, &skeleton);
    let removals = (2..skeleton.parents.len() as u32).filter_map(|node| skeleton.removal(node));
    let mut moves: Vec<Move> = removals
        .filter_map(|removed| diagram.reconnect(removed))
        .collect();
    if moves.is_empty() {
        return None;
    }
    moves.sort_by_key(|found| Reverse(found.gain));
    let (mut gone, mut pinned) = (
        vec![false; skeleton.parents.len()],
        vec![false; skeleton.parents.len()],
    );
    let mut added = Vec::new();
    for found in moves {
        if found.removed.iter().all(|&node| !pinned[node as usize])
            && found.cycles.iter().all(|&node| !gone[node as usize])
        {
            found
                .removed
                .iter()
                .for_each(|&node| gone[node as usize] = true);
            found
                .cycles
                .iter()
                .for_each(|&node| pinned[node as usize] = true);
            added.extend(found.added);
        }
    }
    let mut chosen: Vec<bool> = skeleton
        .nodes
        .iter()
        .map(|&node| node != NONE && !gone[node as usize])
        .collect();
    added
        .into_iter()
        .for_each(|vertex| chosen[vertex as usize] = true);
    graph.span(&chosen)
}

/// The tree with each key vertex and each key path as one node. In depth-first order, key vertex
/// `i` is node `2 * i`, and the inside of the path above it is node `2 * i + 1`.
struct Skeleton {
    /// The node of each vertex of the graph.
    nodes: Vec<u32>,
    parents: Vec<u32>,
    /// The cost of each path's node.
    costs: Vec<Cost>,
    /// For each key vertex: whether it is no terminal, the paths below it, and the first node past
    /// them.
    keys: Vec<(bool, Vec<u32>, u32)>,
}

impl Skeleton {
    fn new(graph: &Graph, tree: &Tree) -> Self {
        let root = graph.terminals[0];
        let arcs = tree.arcs_from(graph, root);
        let mut children = vec![0_u32; graph.vertices()];
        arcs.iter()
            .for_each(|&arc| children[graph.tail(arc) as usize] += 1);
        let mut nodes = vec![NONE; graph.vertices()];
        nodes[root as usize] = 0;
        let (mut parents, mut costs, mut keys) =
            (vec![NONE; 2], vec![0; 2], vec![(false, Vec::new(), 2)]);
        for arc in arcs {
            let (above, head) = (nodes[graph.tail(arc) as usize], graph.head(arc) as usize);
            if above.is_multiple_of(2) {
                let path = parents.len() as u32 + 1;
                parents.extend([path, above]);
                costs.extend([0, 0]);
                keys[above as usize / 2].1.push(path);
            }
            let path = parents.len() - 1;
            costs[path] += graph.costs[arc / 2];
            let is_key = graph.is_terminal[head] || children[head] > 1;
            nodes[head] = (path - usize::from(is_key)) as u32;
            if is_key {
                keys.push((!graph.is_terminal[head], Vec::new(), path as u32 + 1));
            }
        }
        for key in (1..keys.len()).rev() {
            let above = parents[2 * key + 1] as usize / 2;
            keys[above].2 = keys[above].2.max(keys[key].2);
        }
        Self {
            nodes,
            parents,
            costs,
            keys,
        }
    }

    /// The nodes that go out with `node`: itself first, then the path above a fork, then those
    /// below.
    fn removal(&self, node: u32) -> Option<Vec<u32>> {
        let (is_fork, below, _) = &self.keys[node as usize / 2];
        if node % 2 == 1 {
            Some(vec![node])
        } else {
            is_fork.then(|| [&[node, node + 1], &below[..]].concat())
        }
    }

    fn cost(&self, removed: &[u32]) -> Cost {
        removed.iter().map(|&node| self.costs[node as usize]).sum()
    }

    /// Which piece holds `node` once `removed` is out. The piece with the root is 0.
    fn piece(&self, removed: &[u32], node: u32) -> u32 {
        let lowest = &removed[2 * usize::from(removed.len() > 1)..];
        let holds = |&path: &u32| (path - 1..self.keys[path as usize / 2].2).contains(&node);
        lowest.iter().position(holds).map_or(0, |at| at as u32 + 1)
    }

    /// Writes the nodes on the way from `from` to `to`, both included, into `way`.
    fn walk(&self, mut from: u32, mut to: u32, way: &mut Vec<u32>, spare: &mut Vec<u32>) {
        way.clear();
        spare.clear();
        while from != to {
            // With its last bit flipped, a node's number is above that of each ancestor.
            let (lower, list) = if from ^ 1 > to ^ 1 {
                (&mut from, &mut *way)
            } else {
                (&mut to, &mut *spare)
            };
            list.push(*lower);
            *lower = self.parents[*lower as usize];
        }
        way.push(from);
        way.extend(spare.iter().rev());
    }
}

struct Move {
    gain: Cost,
    removed: Vec<u32>,
    /// The nodes on the cycles that the new paths close, which must all still be there.
    cycles: Vec<u32>,
    /// The vertices of the new paths.
    added: Vec<u32>,
}

/// The Voronoi diagram of the skeleton's nodes. An edge between two cells is a link between their
/// nodes.
struct Diagram<'a> {
    graph: &'a Graph,
    skeleton: &'a Skeleton,
    paths: ShortestPaths<Cost>,
    bases: Vec<u32>,
    cells: Vec<Vec<u32>>,
    /// For each node, the shortest links that pass over all of its removal: the two neighbouring
    /// nodes by which one passes, and its edge.
    bypasses: Vec<Vec<([u32; 2], u32)>>,
    /// The cells of the removed nodes, shared out among the others.
    repaired: ShortestPaths<Cost>,
    repaired_bases: Vec<u32>,
    is_removed: Vec<bool>,
}

impl<'a> Diagram<'a> {
    fn new(graph: &'a Graph, skeleton: &'a Skeleton) -> Self {
        let count = skeleton.parents.len();
        let removals = (2..count as u32).filter_map(|node| skeleton.removal(node));
        let reach = removals
            .map(|removed| skeleton.cost(&removed))
            .max()
            .unwrap_or(0);
        let (mut paths, mut bases) = (ShortestPaths::new(graph.vertices()), skeleton.nodes.clone());
        for vertex in (0..graph.vertices() as u32).filter(|&vertex| bases[vertex as usize] != NONE)
        {
            paths.relax(vertex, 0, NONE);
        }
        let mut cells = vec![Vec::new(); count];
        while let Some((vertex, distance)) = paths.pop() {
            cells[bases[vertex as usize] as usize].push(vertex);
            for next in graph.around(vertex) {
                let distance = distance + graph.cost(next.edge);
                if 2 * distance < reach && paths.relax(next.vertex, distance, vertex) {
                    bases[next.vertex as usize] = bases[vertex as usize];
                }
            }
        }
        let (repaired, repaired_bases) = (ShortestPaths::new(graph.vertices()), bases.clone());
        let (bypasses, is_removed) = (vec![Vec::new(); count], vec![false; count]);
        let mut diagram = Self {
            graph,
            skeleton,
            paths,
            bases,
            cells,
            bypasses,
            repaired,
            repaired_bases,
            is_removed,
        };
        diagram.find_bypasses(reach);
        diagram
    }

    fn find_bypasses(&mut self, reach: Cost) {
        let crossing =
            |&edge: &u32| self.graph.ends[edge as usize].map(|end| self.bases[end as usize]);
        let edges =
            (0..self.graph.edges() as u32).filter(|edge| crossing(edge)[0] != crossing(edge)[1]);
        let mut links: Vec<_> = edges
            .map(|edge| (self.length(edge), edge))
            .filter(|link| link.0 < reach)
            .collect();
        links.sort_unstable();
        let (mut way, mut spare) = (Vec::new(), Vec::new());
        for (_, edge) in links {
            let [from, to] = self.graph.ends[edge as usize].map(|end| self.bases[end as usize]);
            self.skeleton.walk(from, to, &mut way, &mut spare);
            for at in 1..way.len() - 1 {
                let (node, sides) = (
                    way[at] as usize,
                    [way[at - 1].min(way[at + 1]), way[at - 1].max(way[at + 1])],
                );
                let clears = node % 2 == 1
                    || (self.skeleton.keys[node / 2].0 && at > 1 && at + 2 < way.len());
                if clears && self.bypasses[node].iter().all(|known| known.0 != sides) {
                    self.bypasses[node].push((sides, edge));
                }
            }
        }
    }

    #[inline]
    fn is_orphan(&self, vertex: u32) -> bool {
        self.is_removed.get(self.bases[vertex as usize] as usize) == Some(&true)
    }

    /// The distance from `vertex` to the nearest node that is left, and that node.
    #[inline]
    fn nearest(&self, vertex: u32) -> (Cost, u32) {
        if self.is_orphan(vertex) {
            (
                self.repaired.distance(vertex),
                self.repaired_bases[vertex as usize],
            )
        } else {
            (self.paths.distance(vertex), self.bases[vertex as usize])
        }
    }

    fn length(&self, edge: u32) -> Cost {
        self.graph.cost(edge)
            + self.graph.ends[edge as usize]
                .iter()
                .map(|&end| self.nearest(end).0)
                .sum::<Cost>()
    }

    /// Shares out the cells of the `removed` nodes, as far as a link shorter than `budget` can
    /// reach.
    fn repair(&mut self, removed: &[u32], budget: Cost) {
        self.repaired.reset();
        for &vertex in removed.iter().flat_map(|&node| &self.cells[node as usize]) {
            for next in self.graph.around(vertex) {
                let distance = if self.is_orphan(next.vertex) {
                    FAR
                } else {
                    self.paths.distance(next.vertex)
                };
                let distance = distance + self.graph.cost(next.edge);
                if 2 * distance < budget && self.repaired.relax(vertex, distance, next.vertex) {
                    self.repaired_bases[vertex as usize] = self.bases[next.vertex as usize];
                }
            }
        }
        while let Some((vertex, distance)) = self.repaired.pop() {
            for next in self.graph.around(vertex) {
                let distance = distance + self.graph.cost(next.edge);
                if 2 * distance < budget
                    && self.is_orphan(next.vertex)
                    && self.repaired.relax(next.vertex, distance, vertex)
                {
                    self.repaired_bases[next.vertex as usize] =
                        self.repaired_bases[vertex as usize];
                }
            }
        }
    }

    /// The move that takes out `removed`, if it makes the tree cheaper.
    fn reconnect(&mut self, removed: Vec<u32>) -> Option<Move> {
        let budget = self.skeleton.cost(&removed);
        removed
            .iter()
            .for_each(|&node| self.is_removed[node as usize] = true);
        self.repair(&removed, budget);
        let found = self.join_pieces(&removed, budget);
        removed
            .iter()
            .for_each(|&node| self.is_removed[node as usize] = false);
        found
    }

    fn join_pieces(&self, removed: &[u32], budget: Cost) -> Option<Move> {
        let nodes = |edge: u32| self.graph.ends[edge as usize].map(|end| self.nearest(end).1);
        let fresh = self
            .repaired
            .reached()
            .iter()
            .flat_map(|&vertex| self.graph.around(vertex))
            .map(|next| next.edge);
        let edges = fresh.chain(
            self.bypasses[removed[0] as usize]
                .iter()
                .map(|bypass| bypass.1),
        );
        let short = edges
            .map(|edge| (self.length(edge), edge))
            .filter(|link| link.0 < budget);
        let placed = short.map(|(length, edge)| {
            (
                length,
                edge,
                nodes(edge).map(|node| self.skeleton.piece(removed, node)),
            )
        });
        let mut links: Vec<_> = placed.filter(|link| link.2[0] != link.2[1]).collect();
        let count = removed.len().max(3) - 1;
        if links.len() + 1 < count {
            return None;
        }
        links.sort_unstable();
        let mut pieces = UnionFind::new(count);
        links.retain(|link| pieces.union(link.2[0], link.2[1]));
        let gain = budget - links.iter().map(|link| link.0).sum::<Cost>();
        if links.len() + 1 < count || gain <= 0 {
            return None;
        }
        let mut found = Move {
            gain,
            removed: removed.to_vec(),
            cycles: Vec::new(),
            added: Vec::new(),
        };
        let (mut way, mut spare) = (Vec::new(), Vec::new());
        for (_, edge, _) in links {
            self.skeleton
                .walk(nodes(edge)[0], nodes(edge)[1], &mut way, &mut spare);
            found.cycles.extend(&way);
            for mut vertex in self.graph.ends[edge as usize] {
                while vertex != NONE {
                    found.added.push(vertex);
                    vertex = if self.is_orphan(vertex) {
                        self.repaired.via(vertex)
                    } else {
                        self.paths.via(vertex)
                    };
                }
            }
        }
        Some(found)
    }
}
