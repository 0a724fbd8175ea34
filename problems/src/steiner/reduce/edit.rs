//! Changes a graph while remembering what its edges stand for, and applies the degree tests.
//!
//! The other tests read a fixed [`Graph`], and hand their findings to an [`Editor`], which makes
//! the next one. A tree of the new graph, with the fixed edges, joins the terminals of the old one
//! at no higher cost.

use crate::steiner::graph::{Cost, Graph, MAX_TOTAL, NONE};

/// What the edges stand for. A trace is an edge of the first graph, or a pair of earlier traces.
#[derive(Clone, Debug)]
pub struct History {
    edges: usize,
    pairs: Vec<[u32; 2]>,
}

impl History {
    pub fn new(first: &Graph) -> Self {
        Self {
            edges: first.edges(),
            pairs: Vec::new(),
        }
    }

    fn join(&mut self, a: u32, b: u32) -> u32 {
        self.pairs.push([a, b]);
        (self.edges + self.pairs.len() - 1) as u32
    }

    /// The edges of the first graph behind `traces`, each once.
    pub fn unfold(&self, traces: impl IntoIterator<Item = u32>) -> Vec<u32> {
        let mut seen = rustc_hash::FxHashSet::default();
        let (mut stack, mut edges) = (Vec::from_iter(traces), Vec::new());
        while let Some(trace) = stack.pop() {
            if trace != NONE && seen.insert(trace) {
                match (trace as usize).checked_sub(self.edges) {
                    Some(pair) => stack.extend(self.pairs[pair]),
                    None => edges.push(trace),
                }
            }
        }
        edges
    }

    /// The present length, for [`undo`](Self::undo).
    pub fn mark(&self) -> usize {
        self.pairs.len()
    }

    /// Forgets the traces made after `mark`.
    pub fn undo(&mut self, mark: usize) {
        self.pairs.truncate(mark);
    }
}

/// A graph on the way from the first one.
#[derive(Clone, Debug)]
pub struct Stage {
    pub graph: Graph,
    /// The trace of each edge.
    pub traces: Vec<u32>,
    /// For each vertex, one of the first graph's that it holds.
    pub names: Vec<u32>,
    /// The edges of a good tree, which may have lost some on the way.
    pub guide: Vec<bool>,
    /// The trace of all contracted edges, and their cost.
    pub fixed: u32,
    pub offset: Cost,
}

impl Stage {
    pub fn first(graph: Graph) -> Self {
        let (traces, names) = (
            (0..graph.edges() as u32).collect(),
            (0..graph.vertices() as u32).collect(),
        );
        Self {
            traces,
            names,
            guide: vec![false; graph.edges()],
            fixed: NONE,
            offset: 0,
            graph,
        }
    }

    /// The edges of the first graph behind `edges` and the fixed ones.
    pub fn unfold(&self, history: &History, edges: &[u32]) -> Vec<u32> {
        history.unfold(
            edges
                .iter()
                .map(|&edge| self.traces[edge as usize])
                .chain([self.fixed]),
        )
    }
}

#[derive(Clone, Copy)]
struct Edge {
    ends: [u32; 2],
    /// The next entry in the list of each end. Entry `2 * e + side` is an end of edge `e`.
    next: [u32; 2],
    cost: Cost,
    trace: u32,
    in_guide: bool,
    is_alive: bool,
}

#[derive(Clone, Copy)]
struct Vertex {
    first: u32,
    degree: u32,
    is_terminal: bool,
    /// Whether it awaits the tests that read all its edges.
    is_dirty: bool,
}

/// A graph that is being changed. Its edges and vertices keep their numbers until it is finished.
pub struct Editor<'a> {
    stage: &'a Stage,
    history: &'a mut History,
    edges: Vec<Edge>,
    vertices: Vec<Vertex>,
    terminals: usize,
    fixed: u32,
    offset: Cost,
    /// Vertices whose degree has fallen to two or less.
    thin: Vec<u32>,
    dirty: Vec<u32>,
    listed: Vec<u32>,
}

impl<'a> Editor<'a> {
    /// Starts from the edges of `stage` that `keep` accepts.
    pub fn new(stage: &'a Stage, history: &'a mut History, keep: impl Fn(usize) -> bool) -> Self {
        let graph = &stage.graph;
        let vertex = |&is_terminal: &bool| Vertex {
            first: NONE,
            degree: 0,
            is_terminal,
            is_dirty: is_terminal,
        };
        let mut editor = Self {
            stage,
            history,
            edges: Vec::with_capacity(graph.edges() + graph.vertices()),
            vertices: graph.is_terminal.iter().map(vertex).collect(),
            terminals: graph.terminals.len(),
            fixed: stage.fixed,
            offset: stage.offset,
            thin: (0..graph.vertices() as u32).collect(),
            dirty: graph.terminals.clone(),
            listed: Vec::new(),
        };
        for (edge, &ends) in graph.ends.iter().enumerate() {
            let (cost, trace, in_guide) =
                (graph.costs[edge], stage.traces[edge], stage.guide[edge]);
            editor.add(Edge {
                ends,
                next: [NONE; 2],
                cost,
                trace,
                in_guide,
                is_alive: keep(edge),
            });
        }
        editor
    }

    fn add(&mut self, edge: Edge) {
        let index = self.edges.len() as u32;
        self.edges.push(edge);
        if edge.is_alive {
            self.attach(2 * index, edge.ends[0]);
            self.attach(2 * index + 1, edge.ends[1]);
        }
    }

    #[inline]
    fn attach(&mut self, entry: u32, vertex: u32) {
        let (edge, at) = (
            &mut self.edges[entry as usize / 2],
            &mut self.vertices[vertex as usize],
        );
        edge.ends[entry as usize % 2] = vertex;
        edge.next[entry as usize % 2] = std::mem::replace(&mut at.first, entry);
        at.degree += 1;
    }

    fn soil(&mut self, vertex: u32) {
        if !std::mem::replace(&mut self.vertices[vertex as usize].is_dirty, true) {
            self.dirty.push(vertex);
        }
    }

    /// The living entries of `vertex`, in a buffer to hand back to `listed`. Dead ones are
    /// unlinked.
    fn entries(&mut self, vertex: u32) -> Vec<u32> {
        let mut entries = std::mem::take(&mut self.listed);
        entries.clear();
        let mut entry = self.vertices[vertex as usize].first;
        while entry != NONE {
            let edge = &self.edges[entry as usize / 2];
            let next = edge.next[entry as usize % 2];
            match entries.last() {
                _ if edge.is_alive => entries.push(entry),
                Some(&last) => self.edges[last as usize / 2].next[last as usize % 2] = next,
                None => self.vertices[vertex as usize].first = next,
            }
            entry = next;
        }
        entries
    }

    fn far_end(&self, entry: u32) -> u32 {
        self.edges[entry as usize / 2].ends[(entry as usize % 2) ^ 1]
    }

    fn delete(&mut self, edge: u32) {
        if std::mem::take(&mut self.edges[edge as usize].is_alive) {
            for end in self.edges[edge as usize].ends {
                self.vertices[end as usize].degree -= 1;
                if self.vertices[end as usize].degree <= 2 {
                    self.thin.push(end);
                }
            }
        }
    }

    /// Makes `vertex` a terminal.
    pub fn require(&mut self, vertex: u32) {
        self.terminals += usize::from(!std::mem::replace(
            &mut self.vertices[vertex as usize].is_terminal,
            true,
        ));
        self.soil(vertex);
    }

    /// Puts `edge` in the tree, unless it is gone.
    pub fn fix(&mut self, edge: u32) {
        if self.edges[edge as usize].is_alive {
            self.require(self.edges[edge as usize].ends[0]);
            self.contract(edge);
        }
    }

    fn contract(&mut self, edge: u32) {
        let Edge {
            ends: [mut kept, mut merged],
            cost,
            trace,
            ..
        } = self.edges[edge as usize];
        if self.vertices[kept as usize].degree < self.vertices[merged as usize].degree {
            (kept, merged) = (merged, kept);
        }
        self.fixed = self.history.join(self.fixed, trace);
        self.offset += cost;
        let entries = self.entries(merged);
        for &entry in &entries {
            if self.far_end(entry) == kept {
                self.delete(entry / 2)
            } else {
                self.attach(entry, kept)
            }
        }
        self.listed = entries;
        let gone = &mut self.vertices[merged as usize];
        (gone.first, gone.degree) = (NONE, 0);
        if std::mem::take(&mut gone.is_terminal) {
            self.terminals -= 1;
            self.require(kept);
        }
        self.soil(kept);
    }

    /// Replaces `vertex` by an edge for each of `pairs` of its edges.
    pub fn bypass(&mut self, vertex: u32, pairs: &[[u32; 2]]) {
        for pair in pairs {
            let [a, b] = pair.map(|edge| self.edges[edge as usize]);
            let ends = [a, b].map(|edge| edge.ends[0] ^ edge.ends[1] ^ vertex);
            if a.is_alive && b.is_alive && ends[0] != ends[1] && a.cost + b.cost <= MAX_TOTAL {
                let (cost, trace) = (a.cost + b.cost, self.history.join(a.trace, b.trace));
                self.add(Edge {
                    ends,
                    cost,
                    trace,
                    in_guide: a.in_guide && b.in_guide,
                    ..a
                });
                ends.into_iter().for_each(|end| self.soil(end));
            }
        }
        let entries = self.entries(vertex);
        entries.iter().for_each(|entry| self.delete(entry / 2));
        self.listed = entries;
    }

    /// Contracts the edges that cost nothing, and has parallel edges looked for everywhere.
    pub fn tidy(&mut self) {
        for edge in 0..self.edges.len() {
            if self.edges[edge].is_alive && self.edges[edge].cost == 0 {
                self.contract(edge as u32);
            }
        }
        (0..self.vertices.len() as u32).for_each(|vertex| self.soil(vertex));
    }

    /// A leaf goes, with its edge fixed if it is a terminal. Another vertex of degree two becomes
    /// an edge.
    fn test_degree(&mut self, vertex: u32) {
        let Vertex {
            degree,
            is_terminal,
            ..
        } = self.vertices[vertex as usize];
        if degree == 0 || degree > 2 {
            return;
        }
        self.listed = self.entries(vertex);
        match (&self.listed[..], is_terminal) {
            (&[only], true) => self.fix(only / 2),
            (&[only], false) => self.delete(only / 2),
            (&[a, b], false) => self.bypass(vertex, &[[a / 2, b / 2]]),
            _ => self.soil(vertex),
        }
    }

    /// Keeps the cheapest of parallel edges, and fixes a terminal's cheapest edge if it leads to
    /// another.
    fn test_edges(&mut self, vertex: u32, edge_to: &mut [u32]) {
        let entries = self.entries(vertex);
        let mut cheapest = None;
        for &entry in &entries {
            let (mut edge, other) = (entry / 2, self.far_end(entry) as usize);
            let mut twin = edge_to[other];
            if twin != NONE {
                if self.edges[twin as usize].cost < self.edges[edge as usize].cost {
                    (edge, twin) = (twin, edge);
                }
                self.edges[edge as usize].in_guide |= self.edges[twin as usize].in_guide;
                self.delete(twin);
            }
            edge_to[other] = edge;
            let rank = (
                self.edges[edge as usize].cost,
                !self.vertices[other].is_terminal,
                other,
            );
            cheapest = Some(cheapest.map_or(rank, |known| rank.min(known)));
        }
        let forced = cheapest.filter(|rank| !rank.1).map(|rank| edge_to[rank.2]);
        entries
            .iter()
            .for_each(|&entry| edge_to[self.far_end(entry) as usize] = NONE);
        self.listed = entries;
        if let Some(edge) = forced.filter(|_| self.vertices[vertex as usize].is_terminal) {
            self.fix(edge);
        }
    }

    /// Applies the degree tests to a fixed point, and numbers what hangs together with the
    /// terminals breadth first. `None` if they have come apart.
    pub fn finish(mut self) -> Option<Stage> {
        let mut numbers = vec![NONE; self.vertices.len()];
        while !(self.thin.is_empty() && self.dirty.is_empty()) && self.terminals > 1 {
            while let Some(vertex) = self.thin.pop()
                && self.terminals > 1
            {
                self.test_degree(vertex);
            }
            for vertex in std::mem::take(&mut self.dirty) {
                self.vertices[vertex as usize].is_dirty = false;
                self.test_edges(vertex, &mut numbers);
            }
        }
        let mut order = Vec::with_capacity(self.vertices.len());
        order.extend(
            self.vertices
                .iter()
                .position(|vertex| vertex.is_terminal)
                .map(|first| first as u32),
        );
        order.iter().for_each(|&first| numbers[first as usize] = 0);
        let (mut kept, mut scanned) = (Vec::with_capacity(self.stage.graph.edges()), 0);
        while scanned < order.len() && self.terminals > 1 {
            let mut entry = self.vertices[order[scanned] as usize].first;
            while entry != NONE {
                let (edge, other) = (&self.edges[entry as usize / 2], self.far_end(entry));
                if edge.is_alive && numbers[other as usize] as usize > scanned {
                    if numbers[other as usize] == NONE {
                        numbers[other as usize] = order.len() as u32;
                        order.push(other);
                    }
                    kept.push(edge);
                }
                entry = edge.next[entry as usize % 2];
            }
            scanned += 1;
        }
        let graph = Graph::new(
            kept.iter()
                .map(|edge| edge.ends.map(|end| numbers[end as usize]))
                .collect(),
            kept.iter().map(|edge| edge.cost).collect(),
            order
                .iter()
                .map(|&vertex| self.vertices[vertex as usize].is_terminal)
                .collect(),
        );
        (graph.terminals.len() == self.terminals).then(|| Stage {
            graph,
            traces: kept.iter().map(|edge| edge.trace).collect(),
            names: order
                .iter()
                .map(|&vertex| self.stage.names[vertex as usize])
                .collect(),
            guide: kept.iter().map(|edge| edge.in_guide).collect(),
            fixed: self.fixed,
            offset: self.offset,
        })
    }
}
