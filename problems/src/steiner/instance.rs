//! The way from an instance to its reduced pieces and back.

use billhook_shared::{
    Answer, Gap, Ink, InputError, Instance, Method, Part, Picture, Reduction, Settings, Source,
    Stop, codec,
};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{
    check,
    data::SteinerInstance,
    flags::REDUCE,
    graph::Graph,
    model::SteinerModel,
    reduce::{self, Level, Piece, Plan, PostsolveMap},
    scale::whole_costs,
};
use crate::weights::WeightRange;

/// The edges in every solution, and those behind each part's. They index
/// [`SteinerInstance::solver_graph`].
#[derive(Serialize, Deserialize)]
struct Recipe {
    fixed: Vec<u32>,
    postsolve_maps: Vec<PostsolveMap>,
}

impl SteinerInstance {
    /// The graph in whole costs, their unit, and the instance's edge behind each of its own.
    /// Vertices that nothing mentions are left out, since a header may announce millions.
    fn solver_graph(&self) -> (Graph, f64, Vec<usize>) {
        let mut used: Vec<u32> = self
            .edges
            .iter()
            .flat_map(|edge| [edge.0, edge.1])
            .chain(self.terminals.clone())
            .collect();
        let is_sparse = self.labels.count() > used.len();
        if is_sparse {
            used.sort_unstable();
            used.dedup();
        }
        let number = |vertex: u32| {
            if is_sparse {
                used.partition_point(|&other| other < vertex) as u32
            } else {
                vertex
            }
        };
        let edges: Vec<_> = self
            .edges
            .iter()
            .map(|&(u, v, cost)| (number(u), number(v), cost))
            .collect();
        let terminals: Vec<u32> = self
            .terminals
            .iter()
            .map(|&terminal| number(terminal))
            .collect();
        let mut is_terminal = vec![false; self.labels.count().min(used.len())];
        terminals
            .iter()
            .for_each(|&terminal| is_terminal[terminal as usize] = true);
        let (unit, costs) = whole_costs(is_terminal.len(), &edges, &terminals);
        let kept: Vec<usize> = (0..edges.len())
            .filter(|&edge| costs[edge].is_some())
            .collect();
        let ends = kept
            .iter()
            .map(|&edge| [edges[edge].0, edges[edge].1])
            .collect();
        (
            Graph::new(ends, costs.into_iter().flatten().collect(), is_terminal),
            unit,
            kept,
        )
    }

    /// Flags those of the edges `kept` that `answer` holds.
    fn flags(&self, answer: &Answer, kept: &[usize]) -> Option<Vec<bool>> {
        let mut flags = vec![false; self.edges.len()];
        for (u, v) in self.labels.pairs(answer, "edges").ok()? {
            flags[self.edge(u, v)?] = true;
        }
        Some(kept.iter().map(|&edge| flags[edge]).collect())
    }
}

fn into_part(piece: Piece, unit: f64) -> (Part, PostsolveMap) {
    let model = SteinerModel {
        graph: piece.graph,
        unit,
        known: piece.upper,
    };
    let mut part = Part::new(codec::encode(&model));
    part.bound = model.value(piece.lower);
    let held = piece
        .guide
        .filter(|guide| Some(guide.cost) == piece.upper)
        .map(|guide| guide.edges);
    part.solution = piece
        .upper
        .map(|_| SteinerModel::encode(&held.unwrap_or_default()));
    (part, piece.postsolve_map)
}

impl Instance for SteinerInstance {
    fn describe(&self) -> String {
        format!(
            "{} vertices, {} edges, {} terminals",
            self.labels.count(),
            self.edges.len(),
            self.terminals.len()
        )
    }

    fn default_gap(&self) -> Gap {
        WeightRange::of(self.edges.iter().map(|edge| edge.2)).gap(0.0)
    }

    fn identity(&self) -> Vec<u8> {
        codec::encode(self)
    }

    fn reduce(&self, settings: &Settings, start: Option<&Answer>, stop: &Stop) -> Reduction {
        let (graph, unit, kept) = self.solver_graph();
        let asked = settings
            .options
            .get(REDUCE.name)
            .ok()
            .flatten()
            .unwrap_or(Level::Full);
        let plan = Plan {
            level: if settings.reductions {
                asked
            } else {
                Level::None
            },
            heuristics: settings.heuristics,
            dynamic: matches!(settings.method, Method::Auto | Method::Search),
            flows: settings.method == Method::Auto,
            seed: settings.seed,
            halt: &|| stop.is_set(),
        };
        let start = start.and_then(|answer| self.flags(answer, &kept));
        let Some(outcome) = reduce::reduce(graph, start, plan) else {
            return Reduction::settled(None);
        };
        let (parts, postsolve_maps) = outcome
            .pieces
            .into_iter()
            .map(|piece| into_part(piece, unit))
            .unzip();
        Reduction::new(
            parts,
            outcome.offset as f64 * unit,
            codec::encode(&Recipe {
                fixed: outcome.fixed,
                postsolve_maps,
            }),
        )
    }

    fn restore(&self, recipe: &[u8], parts: &[&[f64]]) -> Result<Answer, String> {
        let Recipe {
            fixed: mut edges,
            postsolve_maps,
        } = codec::decode(recipe)?;
        for (postsolve_map, values) in postsolve_maps.iter().zip(parts) {
            edges.extend(if values.is_empty() {
                &postsolve_map.best
            } else {
                &postsolve_map.fixed
            });
            for &edge in *values {
                edges.extend(
                    postsolve_map
                        .edges
                        .get(edge as usize)
                        .ok_or("a solution names an edge that its part lacks")?,
                );
            }
        }
        let (graph, _, kept) = self.solver_graph();
        if edges.iter().any(|&edge| edge as usize >= graph.edges()) {
            return Err("the reductions belong to another instance".to_owned());
        }
        let mut tree = graph
            .respan(edges)
            .ok_or("the parts' trees do not join the terminals")?;
        tree.edges.sort_unstable();
        let ends = tree
            .edges
            .iter()
            .map(|&edge| self.edges[kept[edge as usize]]);
        Ok(json!({ "edges": ends.map(|(u, v, _)| self.labels.array([u, v])).collect::<Answer>() }))
    }

    fn check(&self, answer: &Answer) -> Result<f64, String> {
        check::check(self, answer)
    }

    fn has_picture(&self) -> bool {
        !self.coordinates.is_empty()
    }

    fn picture(&self, answer: &Answer) -> Option<Picture> {
        let tree = self
            .labels
            .pairs(answer, "edges")
            .ok()
            .filter(|_| self.has_picture())?;
        let others = self
            .edges
            .iter()
            .map(|&(u, v, _)| (Ink::Faint, u as usize, v as usize));
        let lines = others.chain(
            tree.into_iter()
                .map(|(u, v)| (Ink::Blue, u as usize, v as usize)),
        );
        let dots = self
            .terminals
            .iter()
            .map(|&terminal| (Ink::Red, terminal as usize));
        let caption = "The tree in blue and its terminals in red, on the file's coordinates.";
        Some(Picture::plane(caption, &self.coordinates, lines, dots))
    }

    /// PACE's format, which has only numbered vertices.
    fn write_solution(&self, answer: &Answer, objective: f64) -> Option<String> {
        let line = |edge: &Answer| Some(format!("{} {}\n", edge[0].as_u64()?, edge[1].as_u64()?));
        let lines: String = answer["edges"]
            .as_array()?
            .iter()
            .map(line)
            .collect::<Option<_>>()?;
        Some(format!("VALUE {objective}\n{lines}"))
    }

    fn read_solution(&self, source: &Source) -> Result<Answer, InputError> {
        let mut edges = Vec::new();
        for (index, mut line) in source.records("#").enumerate() {
            if index == 0 && line.rest().to_lowercase().starts_with("value") {
                line.word("VALUE")?;
                line.real("the tree's cost")?;
            } else {
                edges.push([line.whole("a vertex")?, line.whole("a vertex")?]);
            }
            line.end()?;
        }
        Ok(json!({ "edges": edges }))
    }
}
