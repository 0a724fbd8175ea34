//! Takes out vertices that cannot change the pathwidth, and puts them back into an order.
//!
//! The proofs read an order backwards, as the search does: the boundary of a prefix is then its
//! neighbours outside it, and a vertex that brings in at most one new vertex, itself included, is
//! free to place. Taking vertices out never raises the width, so only putting back needs proof.
//!
//! **Twins.** Of vertices with the same neighbours, which form a clique, one stays. It may be moved
//! to just before its first neighbour, which would bring in all of them anyway. Its twins are then
//! free.
//!
//! **Pendant paths.** A path that hangs from an anchor keeps its first two vertices. If the anchor
//! is placed before both, the whole path is free after it. Otherwise the first of the two enlarges
//! the boundary and frees the other, and walking the whole path in from its tip enlarges it no
//! more.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::graph::SimpleGraph;

/// What was taken out of a graph.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Removed {
    /// Each class of twins. The first stays.
    twins: Vec<Vec<u32>>,
    /// Each path from its anchor to its tip. The anchor and two more stay.
    paths: Vec<Vec<u32>>,
}

impl Removed {
    /// Finds the twins, and then the pendant paths of the graph that they leave.
    pub fn find(graph: &SimpleGraph) -> Self {
        let mut classes = FxHashMap::<Vec<usize>, Vec<u32>>::default();
        for vertex in 0..graph.vertices() {
            classes
                .entry(graph.neighbours(vertex).collect())
                .or_default()
                .push(vertex as u32);
        }
        let is_clique = |set: &[usize]| {
            set.iter()
                .all(|&u| set.iter().all(|&v| u >= v || graph.has_edge(u, v)))
        };
        let simplicial = classes
            .into_iter()
            .filter(|(around, class)| class.len() > 1 && is_clique(around));
        let mut removed = Self {
            twins: simplicial.map(|(_, class)| class).collect(),
            paths: Vec::new(),
        };
        removed.twins.sort_unstable();

        let kept = removed.kept(graph.vertices());
        let rest = graph.induced(&kept);
        for tip in (0..rest.vertices()).filter(|&vertex| rest.degree(vertex) == 1) {
            // Walk inwards from the tip as long as there is only one way on.
            let mut path = vec![tip];
            let mut before = tip;
            let mut last = tip;
            while rest.degree(last) <= 2
                && let Some(next) = rest.neighbours(last).find(|&next| next != before)
            {
                path.push(next);
                before = last;
                last = next;
            }
            if path.len() > 3 && rest.degree(last) > 2 {
                removed
                    .paths
                    .push(path.into_iter().rev().map(|vertex| kept[vertex]).collect());
            }
        }
        removed
    }

    /// The vertices that stay, ascending.
    pub fn kept(&self, vertices: usize) -> Vec<u32> {
        let mut stays = vec![true; vertices];
        let gone = self
            .twins
            .iter()
            .flat_map(|class| &class[1..])
            .chain(self.paths.iter().flat_map(|path| &path[3..]));
        for &vertex in gone {
            stays[vertex as usize] = false;
        }
        (0..vertices as u32)
            .filter(|&vertex| stays[vertex as usize])
            .collect()
    }

    /// An order of the whole graph that is no wider than this `order` of the vertices that stay.
    pub fn restore(&self, graph: &SimpleGraph, order: &[u32]) -> Vec<u32> {
        // Both steps build the order backwards, as the proofs read it. The paths return first.
        let mut with_paths = Placing::new(graph.vertices());
        let mut paths_at = FxHashMap::<u32, Vec<&[u32]>>::default();
        for path in &self.paths {
            for &vertex in path[..3].iter() {
                paths_at.entry(vertex).or_default().push(path);
            }
        }
        for &vertex in order.iter().rev() {
            for path in paths_at.remove(&vertex).unwrap_or_default() {
                if vertex == path[0] {
                    with_paths.place(path.iter())
                } else {
                    with_paths.place(path[1..].iter().rev())
                }
            }
            with_paths.place([vertex].iter());
        }
        let mut whole = Placing::new(graph.vertices());
        let mut classes: FxHashMap<u32, &[u32]> = self
            .twins
            .iter()
            .map(|class| (class[0], &class[..]))
            .collect();
        for vertex in with_paths.order {
            for near in graph.neighbours(vertex as usize).chain([vertex as usize]) {
                whole.place(classes.remove(&(near as u32)).unwrap_or_default().iter());
            }
            whole.place([vertex].iter());
        }
        whole.order.reverse();
        whole.order
    }
}

/// An order in which only a vertex's first mention counts.
struct Placing {
    order: Vec<u32>,
    is_placed: Vec<bool>,
}

impl Placing {
    fn new(vertices: usize) -> Self {
        Self {
            order: Vec::new(),
            is_placed: vec![false; vertices],
        }
    }

    fn place<'a>(&mut self, vertices: impl Iterator<Item = &'a u32>) {
        for &vertex in vertices {
            if !self.is_placed[vertex as usize] {
                self.is_placed[vertex as usize] = true;
                self.order.push(vertex);
            }
        }
    }
}
