//! A pathwidth instance as it was read, and its reduction to components.

use billhook_shared::{
    Answer, Combine, InputError, Instance, Method, Options, Part, Picture, Reduction, Settings,
    Source, Stop, codec,
};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{
    check, construct,
    contraction::Contraction,
    decomposition,
    model::{Layout, solution, width},
    reduce::Removed,
    trees,
};
use crate::{
    graph::{SimpleGraph, UnionFind},
    input::GraphFile,
};

/// Each worker keeps a component's adjacency matrix as bits, which is 128 MB at this size.
pub(super) const MAX_COMPONENT: usize = 1 << 15;

/// The most vertices in all, isolated ones included.
const MAX_VERTICES: usize = 5_000_000;

/// The first bound gets about a tenth of a second, since no worker has begun yet.
const CONTRACTION_WORK: u64 = 100_000_000;

pub(super) struct PathwidthInstance {
    file: GraphFile,
    graph: SimpleGraph,
}

/// What turns the parts' orders into one of the instance.
#[derive(Serialize, Deserialize)]
struct Postsolve {
    removed: Removed,
    /// An order of the components that need no search.
    settled: Vec<u32>,
    /// The vertices of each part.
    parts: Vec<Vec<u32>>,
}

impl PathwidthInstance {
    pub fn read(source: &Source, options: &Options) -> Result<Self, InputError> {
        let file = GraphFile::read(source, options)?;
        let vertices = file.labels.count();
        if vertices > MAX_VERTICES {
            return Err(source.error(format!(
                "{vertices} vertices are above pathwidth's limit of {MAX_VERTICES}"
            )));
        }
        let graph = SimpleGraph::new(vertices, file.edges.iter().copied());
        if let Some(size) = graph
            .components()
            .iter()
            .map(Vec::len)
            .find(|&size| size > MAX_COMPONENT)
        {
            return Err(source.error(format!(
                "a component of {size} vertices is above pathwidth's limit of {MAX_COMPONENT}"
            )));
        }
        Ok(Self { file, graph })
    }
}

/// A connected component of the reduced graph.
struct Component {
    /// The instance's number for each of its vertices.
    vertices: Vec<u32>,
    graph: SimpleGraph,
    /// A lower bound on its pathwidth.
    bound: usize,
    /// Its initial incumbent.
    order: Vec<u32>,
}

impl Component {
    fn new(vertices: Vec<u32>, graph: SimpleGraph, settings: &Settings, stop: &Stop) -> Self {
        // The integer program is left to prove its own bound.
        let wants_bound = settings.reductions && settings.method != Method::Simplex;
        let is_solved_as_tree = wants_bound && graph.edge_count() < graph.vertices();
        let order = if is_solved_as_tree {
            trees::best_order(&graph)
        } else if settings.heuristics {
            construct::best_order(&graph)
        } else {
            (0..graph.vertices() as u32).collect()
        };
        let bound = if is_solved_as_tree {
            width(&graph, &order)
        } else if wants_bound {
            minor_bound(&graph, stop)
        } else {
            usize::from(graph.vertices() > 1)
        };
        Self {
            vertices,
            graph,
            bound,
            order,
        }
    }
}

/// A lower bound for a connected graph: the pathwidth of a spanning tree, or the least degree of a
/// contraction if that is more.
fn minor_bound(graph: &SimpleGraph, stop: &Stop) -> usize {
    let mut joined = UnionFind::new(graph.vertices());
    let tree_edges = graph.edges().filter(|&(u, v)| joined.union(u, v));
    let tree = SimpleGraph::new(graph.vertices(), tree_edges);
    let is_stopped = |work| work > CONTRACTION_WORK || stop.is_set();
    let contraction = Contraction::new(graph, |_| 0, is_stopped);
    contraction
        .greatest_degree
        .max(width(&tree, &trees::best_order(&tree)))
}

impl Instance for PathwidthInstance {
    fn describe(&self) -> String {
        format!(
            "{} vertices, {} edges",
            self.graph.vertices(),
            self.graph.edge_count()
        )
    }

    fn identity(&self) -> Vec<u8> {
        codec::encode(&(&self.file.labels, &self.graph))
    }

    fn reduce(&self, settings: &Settings, _start: Option<&Answer>, stop: &Stop) -> Reduction {
        let removed = if settings.reductions {
            Removed::find(&self.graph)
        } else {
            Removed::default()
        };
        let kept = removed.kept(self.graph.vertices());
        let rest = self.graph.induced(&kept);
        let mut components = Vec::new();
        for members in rest.components() {
            let vertices = members
                .iter()
                .map(|&vertex| kept[vertex as usize])
                .collect();
            components.push(Component::new(
                vertices,
                rest.induced(&members),
                settings,
                stop,
            ));
        }
        // The instance is as wide as its widest component, so the others need be no narrower.
        let bound = components
            .iter()
            .map(|component| component.bound)
            .max()
            .unwrap_or(0);

        let mut postsolve = Postsolve {
            removed,
            settled: Vec::new(),
            parts: Vec::new(),
        };
        let mut parts = Vec::new();
        for Component {
            vertices,
            graph,
            order,
            ..
        } in components
        {
            if width(&graph, &order) <= bound {
                postsolve
                    .settled
                    .extend(order.iter().map(|&vertex| vertices[vertex as usize]));
                continue;
            }
            let mut part = Part::new(codec::encode(&Layout {
                graph,
                floor: bound,
            }));
            part.bound = bound as f64;
            part.solution = Some(solution(&order));
            parts.push(part);
            postsolve.parts.push(vertices);
        }
        let mut reduction = Reduction::new(parts, bound as f64, codec::encode(&postsolve));
        reduction.combine = Combine::Max;
        reduction
    }

    fn restore(&self, postsolve: &[u8], parts: &[&[f64]]) -> Result<Answer, String> {
        let Postsolve {
            removed,
            settled: mut order,
            parts: vertices,
        } = codec::decode(postsolve)?;
        for (vertices, part) in vertices.iter().zip(parts) {
            order.extend(
                part.iter()
                    .filter_map(|&vertex| vertices.get(vertex as usize)),
            );
        }
        Ok(json!({"order": self.file.labels.array(removed.restore(&self.graph, &order))}))
    }

    fn check(&self, answer: &Answer) -> Result<f64, String> {
        check::check(&self.file, answer)
    }

    fn has_picture(&self) -> bool {
        true
    }

    fn picture(&self, answer: &Answer) -> Option<Picture> {
        Some(decomposition::picture(
            &self.graph,
            &self.file.labels.distinct(answer, "order").ok()?,
        ))
    }

    fn export(&self, _flag: &str, answer: &Answer) -> Result<String, String> {
        Ok(decomposition::write(
            &self.graph,
            &self.file.labels,
            &self.file.labels.distinct(answer, "order")?,
        ))
    }
}
