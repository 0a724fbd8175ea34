//! Minimum spanning trees under changing costs, and their exchange costs.
//!
//! To force an edge into the minimum tree costs its own cost less the dearest on the cycle that it
//! closes. To force one out costs the cheapest edge across its cut less its own.

use billhook_shared::{Domain, Oracle, Row};

use crate::graph::{Adjacency, UnionFind};

/// The way from a vertex towards the root of a tree.
#[derive(Clone, Copy)]
struct ParentLink {
    parent: u32,
    edge: u32,
    /// The depth of the vertex itself.
    depth: u32,
}

/// Kruskal's algorithm on one graph.
#[derive(Clone, Default)]
pub struct Kruskal {
    pub vertices: usize,
    pub ends: Vec<[u32; 2]>,
    /// The candidate edges, cheapest first.
    pub order: Vec<u32>,
    /// The edges chosen, cheapest first.
    pub tree: Vec<u32>,
    components: UnionFind,
}

impl Kruskal {
    pub fn new(vertices: usize, ends: Vec<[u32; 2]>) -> Self {
        let order = (0..ends.len() as u32).collect();
        Self {
            vertices,
            ends,
            order,
            tree: Vec::with_capacity(vertices),
            components: UnionFind::new(vertices),
        }
    }

    /// Sorts the candidate edges by `costs`.
    pub fn sort(&mut self, costs: &[f64]) {
        self.order
            .sort_unstable_by(|&a, &b| costs[a as usize].total_cmp(&costs[b as usize]));
    }

    /// Chooses the edges in their order, and says whether they span the graph.
    pub fn choose(&mut self) -> bool {
        self.components.reset();
        self.tree.clear();
        for &edge in &self.order {
            if self.tree.len() + 1 >= self.vertices {
                break;
            }
            let [u, v] = self.ends[edge as usize];
            if self.components.union(u, v) {
                self.tree.push(edge);
            }
        }
        self.tree.len() + 1 == self.vertices
    }

    /// For each candidate edge, how much dearer the tree gets if the edge changes sides. `costs`
    /// are those of the order; an edge at minus infinity is never exchanged.
    pub fn exchange_costs(&self, costs: &[f64], exchange: &mut [f64]) {
        let links = self.parent_links();
        for &edge in &self.tree {
            exchange[edge as usize] = f64::INFINITY;
        }
        // The tree is a subsequence of the order.
        let mut tree_edges = self.tree.iter().peekable();
        for edge in &self.order {
            if tree_edges.next_if_eq(&edge).is_some() {
                continue;
            }
            // Walk round the cycle that the edge closes, always from the deeper end.
            let edge = *edge as usize;
            let [mut u, mut v] = self.ends[edge];
            let mut dearest = f64::NEG_INFINITY;
            while u != v {
                if links[u as usize].depth < links[v as usize].depth {
                    std::mem::swap(&mut u, &mut v);
                }
                let link = links[u as usize];
                let on_cycle = link.edge as usize;
                dearest = dearest.max(costs[on_cycle]);
                exchange[on_cycle] = exchange[on_cycle].min(costs[edge] - costs[on_cycle]);
                u = link.parent;
            }
            exchange[edge] = costs[edge] - dearest;
        }
    }

    /// The chosen tree, rooted at vertex 0.
    fn parent_links(&self) -> Vec<ParentLink> {
        let ends = self
            .tree
            .iter()
            .map(|&edge| self.ends[edge as usize].into());
        let adjacency = Adjacency::new(self.vertices, ends);
        let root = ParentLink {
            parent: 0,
            edge: u32::MAX,
            depth: 0,
        };
        let mut links = vec![root; self.vertices];
        let mut stack = vec![0_u32];
        while let Some(vertex) = stack.pop() {
            let own = links[vertex as usize];
            for next in adjacency.of(vertex as usize) {
                let edge = self.tree[next.edge as usize];
                if edge != own.edge {
                    links[next.vertex as usize] = ParentLink {
                        parent: vertex,
                        edge,
                        depth: own.depth + 1,
                    };
                    stack.push(next.vertex);
                }
            }
        }
        links
    }
}

/// The spanning trees as the easy set of the volume algorithm. Column `e` is edge `e`.
pub struct TreeOracle {
    kruskal: Kruskal,
    /// The last costs, with the taken edges at minus infinity and the dropped ones at infinity.
    keys: Vec<f64>,
}

impl TreeOracle {
    pub fn new(vertices: usize, ends: Vec<[u32; 2]>) -> Self {
        Self {
            keys: vec![0.0; ends.len()],
            kruskal: Kruskal::new(vertices, ends),
        }
    }
}

impl Oracle for TreeOracle {
    fn minimise(&mut self, costs: &[f64], domain: &Domain, point: &mut [f64]) -> bool {
        let mut taken = 0;
        self.kruskal.order.clear();
        for edge in (0..self.keys.len()).filter(|&edge| domain.upper()[edge] > 0.0) {
            let is_taken = domain.lower()[edge] > 0.0;
            self.keys[edge] = if is_taken {
                f64::NEG_INFINITY
            } else {
                costs[edge]
            };
            self.kruskal.order.push(edge as u32);
            taken += usize::from(is_taken);
        }
        self.kruskal.sort(&self.keys);
        let spans = self.kruskal.choose();
        point.fill(0.0);
        for &edge in &self.kruskal.tree {
            point[edge as usize] = 1.0;
        }
        // The taken edges sort first, and are all chosen unless they hold a cycle.
        spans && self.kruskal.tree.starts_with(&self.kruskal.order[..taken])
    }

    fn penalties(
        &mut self,
        _costs: &[f64],
        _domain: &Domain,
        _point: &[f64],
        penalties: &mut [f64],
    ) {
        self.kruskal.exchange_costs(&self.keys, penalties);
        // Bridges and edges that close a cycle of taken ones are left to propagation.
        for penalty in penalties.iter_mut().filter(|penalty| !penalty.is_finite()) {
            *penalty = 0.0;
        }
    }

    fn rows(&self) -> Vec<Row> {
        let size = (self.kruskal.vertices - 1) as f64;
        vec![Row::new(
            (0..self.keys.len() as u32).map(|edge| (edge, 1.0)),
            size,
            size,
        )]
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::graph::random_connected_graph;

    #[test]
    fn an_exchange_cost_is_the_rise_when_the_edge_is_forced_across() {
        let mut random = billhook_shared::random(5);
        for _ in 0..200 {
            let edges = random_connected_graph(7, Some(13), &mut random).unwrap();
            let mut oracle = TreeOracle::new(
                7,
                edges.iter().map(|&(u, v)| [u as u32, v as u32]).collect(),
            );
            let costs: Vec<f64> = (0..13)
                .map(|_| f64::from(random.random_range(-3..4)))
                .collect();
            let value = |point: &[f64]| {
                point
                    .iter()
                    .zip(&costs)
                    .map(|(x, cost)| x * cost)
                    .sum::<f64>()
            };
            let mut domain = Domain::new(vec![0.0; 13], vec![1.0; 13]);
            let [mut point, mut other, mut penalties] = [[0.0; 13]; 3];
            assert!(domain.fix(0, 1.0) && oracle.minimise(&costs, &domain, &mut point));
            oracle.penalties(&costs, &domain, &point, &mut penalties);
            for edge in 1..13 {
                if domain.fix(edge, 1.0 - point[edge])
                    && oracle.minimise(&costs, &domain, &mut other)
                {
                    assert_eq!(value(&other) - value(&point), penalties[edge]);
                }
                domain.undo(1);
            }
        }
    }
}
