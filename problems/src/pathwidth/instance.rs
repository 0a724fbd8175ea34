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

#[derive(Serialize, Deserialize)]
struct Recipe {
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

/// A first lower bound and a first order for a connected graph.
fn opening(graph: &SimpleGraph, settings: &Settings, stop: &Stop) -> (usize, Vec<u32>) {
    // The integer program is left to prove its own bound.
    let is_bounded = settings.reductions && settings.method != Method::Simplex;
    if is_bounded && graph.edge_count() < graph.vertices() {
        let order = trees::best_order(graph);
        return (width(graph, &order), order);
    }
    let order = if settings.heuristics {
        construct::best_order(graph)
    } else {
        (0..graph.vertices() as u32).collect()
    };
    if !is_bounded {
        return (usize::from(graph.vertices() > 1), order);
    }
    let mut joined = UnionFind::new(graph.vertices());
    let spanning = SimpleGraph::new(
        graph.vertices(),
        graph.edges().filter(|&(u, v)| joined.union(u, v)),
    );
    let contraction = Contraction::new(
        graph,
        |_| 0,
        |work| work > CONTRACTION_WORK || stop.is_set(),
    );
    (
        contraction
            .greatest_degree
            .max(width(&spanning, &trees::best_order(&spanning))),
        order,
    )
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
        let components: Vec<(Vec<u32>, SimpleGraph)> = (rest.components().into_iter())
            .map(|component| {
                (
                    component
                        .iter()
                        .map(|&vertex| kept[vertex as usize])
                        .collect(),
                    rest.induced(&component),
                )
            })
            .collect();
        let openings: Vec<_> = components
            .iter()
            .map(|component| opening(&component.1, settings, stop))
            .collect();
        let bound = openings.iter().map(|opening| opening.0).max().unwrap_or(0);

        let mut recipe = Recipe {
            removed,
            settled: Vec::new(),
            parts: Vec::new(),
        };
        let mut parts = Vec::new();
        for ((vertices, graph), (_, order)) in components.into_iter().zip(openings) {
            if width(&graph, &order) <= bound {
                recipe
                    .settled
                    .extend(order.iter().map(|&vertex| vertices[vertex as usize]));
                continue;
            }
            let mut part = Part::new(codec::encode(&Layout {
                graph,
                floor: bound,
            }));
            (part.bound, part.solution) = (bound as f64, Some(solution(&order)));
            parts.push(part);
            recipe.parts.push(vertices);
        }
        let mut reduction = Reduction::new(parts, bound as f64, codec::encode(&recipe));
        reduction.combine = Combine::Max;
        reduction
    }

    fn restore(&self, recipe: &[u8], parts: &[&[f64]]) -> Result<Answer, String> {
        let Recipe {
            removed,
            settled: mut order,
            parts: vertices,
        } = codec::decode(recipe)?;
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
