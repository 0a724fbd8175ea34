//! The graph that every part of the solver works on, and its trees.
//!
//! Costs are whole numbers (see [`scale`](super::scale)), so ties are exact. Edge `e` is also two
//! arcs: `2 * e` from its lower end to its higher, and `2 * e + 1` back.

use serde::{Deserialize, Serialize};

use crate::graph::{Adjacency, Length, Neighbour, UnionFind};

/// A cost, in the instance's unit.
pub type Cost = i64;

/// The costs of an instance add up to at most this, so that dozens of such sums still fit a
/// [`Cost`].
pub const MAX_TOTAL: Cost = 1 << 56;

/// More than any tree costs.
pub const FAR: Cost = Cost::UNREACHED;

/// Stands for no vertex, edge or arc.
pub const NONE: u32 = u32::MAX;

/// The arc from `tail` to its neighbour `head`.
#[inline]
pub fn arc_out(tail: u32, head: Neighbour) -> usize {
    2 * head.edge as usize + usize::from(tail > head.vertex)
}

/// The arc into `head` from its neighbour `tail`.
#[inline]
pub fn arc_in(head: u32, tail: Neighbour) -> usize {
    arc_out(head, tail) ^ 1
}

/// A graph without loops, and its terminals.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(try_from = "Plain", into = "Plain")]
pub struct Graph {
    /// The ends of each edge, the lower first.
    pub ends: Vec<[u32; 2]>,
    pub costs: Vec<Cost>,
    pub terminals: Vec<u32>,
    pub is_terminal: Vec<bool>,
    adjacency: Adjacency,
}

/// The form in which a graph travels.
#[derive(Serialize, Deserialize)]
struct Plain(Vec<[u32; 2]>, Vec<Cost>, Vec<bool>);

impl TryFrom<Plain> for Graph {
    type Error = &'static str;

    fn try_from(Plain(ends, costs, is_terminal): Plain) -> Result<Self, Self::Error> {
        let is_sound = ends.len() == costs.len()
            && ends
                .iter()
                .all(|&[u, v]| u != v && (u.max(v) as usize) < is_terminal.len())
            && costs.iter().all(|cost| (0..FAR).contains(cost));
        if is_sound {
            Ok(Self::new(ends, costs, is_terminal))
        } else {
            Err("the graph has an edge that cannot be")
        }
    }
}

impl From<Graph> for Plain {
    fn from(graph: Graph) -> Self {
        Self(graph.ends, graph.costs, graph.is_terminal)
    }
}

impl Graph {
    pub fn new(mut ends: Vec<[u32; 2]>, costs: Vec<Cost>, is_terminal: Vec<bool>) -> Self {
        ends.iter_mut()
            .for_each(|pair| *pair = [pair[0].min(pair[1]), pair[0].max(pair[1])]);
        let adjacency = Adjacency::new(is_terminal.len(), ends.iter().map(|&[u, v]| (u, v)));
        let terminals = (0..is_terminal.len() as u32)
            .filter(|&vertex| is_terminal[vertex as usize])
            .collect();
        Self {
            ends,
            costs,
            terminals,
            is_terminal,
            adjacency,
        }
    }

    #[inline]
    pub fn vertices(&self) -> usize {
        self.is_terminal.len()
    }

    #[inline]
    pub fn edges(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn around(&self, vertex: u32) -> &[Neighbour] {
        self.adjacency.of(vertex as usize)
    }

    #[inline]
    pub fn cost(&self, edge: u32) -> Cost {
        self.costs[edge as usize]
    }

    /// The end of `edge` that is not `vertex`.
    #[inline]
    pub fn across(&self, edge: u32, vertex: u32) -> u32 {
        let [u, v] = self.ends[edge as usize];
        u ^ v ^ vertex
    }

    #[inline]
    pub fn tail(&self, arc: usize) -> u32 {
        self.ends[arc / 2][arc % 2]
    }

    #[inline]
    pub fn head(&self, arc: usize) -> u32 {
        self.tail(arc ^ 1)
    }

    /// Flags the terminals and the ends of `edges`.
    pub fn touched(&self, edges: impl IntoIterator<Item = u32>) -> Vec<bool> {
        let mut touched = self.is_terminal.clone();
        edges
            .into_iter()
            .flat_map(|edge| self.ends[edge as usize])
            .for_each(|end| touched[end as usize] = true);
        touched
    }

    /// A minimum spanning tree on the `chosen` vertices, less the branches that hold no terminal.
    /// `None` if it does not join the terminals.
    pub fn span(&self, chosen: &[bool]) -> Option<Tree> {
        let mut induced = Vec::new();
        for vertex in (0..self.vertices() as u32).filter(|&vertex| chosen[vertex as usize]) {
            let inside = self
                .around(vertex)
                .iter()
                .filter(|next| next.vertex > vertex && chosen[next.vertex as usize]);
            induced.extend(inside.map(|next| (self.cost(next.edge), next.edge)));
        }
        induced.sort_unstable();
        self.tree_within(induced.into_iter().map(|(_, edge)| edge))
    }

    /// A tree that costs no more than `edges`. What leads to no terminal goes first, since spanning
    /// those vertices too could cost more.
    pub fn respan(&self, edges: impl IntoIterator<Item = u32>) -> Option<Tree> {
        self.span(&self.touched(self.tree_within(edges)?.edges))
    }

    /// The tree left of `edges` without those that close a cycle, in order, or lead to no terminal.
    pub fn tree_within(&self, edges: impl IntoIterator<Item = u32>) -> Option<Tree> {
        let mut components = UnionFind::new(self.vertices());
        // The degree of each vertex, and the exclusive or of its edges, which names a leaf's edge.
        let mut incident = vec![(0_u32, 0_u32); self.vertices()];
        let mut edges: Vec<u32> = edges.into_iter().collect();
        edges.retain(|&edge| {
            components.union(self.ends[edge as usize][0], self.ends[edge as usize][1])
        });
        if self
            .terminals
            .windows(2)
            .any(|pair| components.find(pair[0]) != components.find(pair[1]))
        {
            return None;
        }
        for &edge in &edges {
            for end in self.ends[edge as usize] {
                incident[end as usize] = (
                    incident[end as usize].0 + 1,
                    incident[end as usize].1 ^ edge,
                );
            }
        }
        for mut leaf in edges.iter().flat_map(|&edge| self.ends[edge as usize]) {
            while incident[leaf as usize].0 == 1 && !self.is_terminal[leaf as usize] {
                let (_, edge) = std::mem::take(&mut incident[leaf as usize]);
                leaf = self.across(edge, leaf);
                incident[leaf as usize] = (
                    incident[leaf as usize].0 - 1,
                    incident[leaf as usize].1 ^ edge,
                );
            }
        }
        edges.retain(|&edge| {
            self.ends[edge as usize]
                .iter()
                .all(|&end| incident[end as usize].0 > 0)
        });
        Some(Tree {
            cost: edges.iter().map(|&edge| self.cost(edge)).sum(),
            edges,
        })
    }
}

/// A tree that joins the terminals of a graph, and whose leaves are all terminals.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    pub edges: Vec<u32>,
    pub cost: Cost,
}

impl Tree {
    /// Flags its edges among those of `graph`.
    pub fn flags(&self, graph: &Graph) -> Vec<bool> {
        let mut flags = vec![false; graph.edges()];
        self.edges
            .iter()
            .for_each(|&edge| flags[edge as usize] = true);
        flags
    }

    /// Its arcs away from the terminal `root`, depth first.
    pub fn arcs_from(&self, graph: &Graph, root: u32) -> Vec<usize> {
        let mut unseen = self.flags(graph);
        let (mut arcs, mut stack) = (Vec::with_capacity(self.edges.len()), Vec::new());
        let mut vertex = root;
        loop {
            let onward = graph
                .around(vertex)
                .iter()
                .filter(|next| std::mem::take(&mut unseen[next.edge as usize]));
            stack.extend(onward.map(|&next| arc_out(vertex, next)));
            let Some(arc) = stack.pop() else { return arcs };
            arcs.push(arc);
            vertex = graph.head(arc);
        }
    }
}
