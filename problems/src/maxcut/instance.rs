//! An instance of either problem, and its way to a graph and back.
//!
//! For a QUBO, `x_i` says whether `i` is cut from an extra vertex. With `y_ij` saying whether `i` and
//! `j` are cut, `x_i x_j = (x_i + x_j - y_ij) / 2`, so `x' Q x` is minus the weight of a cut.

use billhook_shared::{
    Answer, Gap, InputError, Instance, Options, Part, Picture, Reduction, Sense, Settings, Stop, codec,
};
use serde::Serialize;
use serde_json::json;

use super::{
    ORACLE, ROOT, check,
    graph::{Edge, Graph},
    lattice::Lattice,
    read::Entries,
    reduce::{self, Recipe, Reduced},
    rooted,
};

#[derive(Clone, Copy, Serialize)]
pub(super) enum Kind {
    Cut,
    /// An entry off the diagonal counts `factor` times.
    Qubo {
        factor: f64,
    },
}

pub(super) struct Quadratic {
    kind: Kind,
    entries: Entries,
    is_rooted: bool,
    /// The root that the user chose.
    root: Option<u32>,
}

impl Quadratic {
    pub fn new(kind: Kind, entries: Entries, options: &Options) -> Result<Self, InputError> {
        let is_rooted = match (options.text(ORACLE.name), options.has(ROOT.name)) {
            (Some("rooted"), _) | (None, true) => true,
            (None | Some("box"), false) => false,
            (Some(other), _) => {
                return Err(InputError::usage(format!(
                    "--oracle {other}: expected box, or rooted with or without --root"
                )));
            }
        };
        let vertex = |text: &str| {
            let label = text.parse::<i64>().map_or_else(|_| json!(text), |number| json!(number));
            entries.labels.vertex(&label).map_err(|cause| InputError::usage(format!("--root: {cause}")))
        };
        Ok(Self { kind, is_rooted, root: options.text(ROOT.name).map(vertex).transpose()?, entries })
    }

    /// The reduced graph, and the root of each part if the oracle is rooted.
    fn parts(&self, settings: &Settings, stop: &Stop) -> (Reduced, Vec<Option<u32>>) {
        // The relaxation's point has a value for every edge of the file.
        let graph = self.graph(if settings.relaxation_only { Graph::merged_with_zeros } else { Graph::merged });
        let mut reduced = if settings.reductions { reduce::reduce(&graph, stop) } else { reduce::whole(graph) };
        let chosen = self.root.and_then(|root| self.mentioned().binary_search(&root).ok());
        let mut roots = vec![None; reduced.parts.len()];
        for (index, part) in reduced.parts.iter_mut().enumerate().filter(|_| self.is_rooted) {
            let root = chosen
                .and_then(|root| reduced.recipe.place(index, root as u32))
                .unwrap_or_else(|| rooted::heaviest(part));
            (*part, roots[index]) = (rooted::with_star(part, root), Some(root));
        }
        (reduced, roots)
    }

    /// The vertices that some entry mentions, ascending. A header may announce far more.
    fn mentioned(&self) -> Vec<u32> {
        let mut is_mentioned = vec![false; self.entries.labels.count()];
        self.entries
            .pairs
            .iter()
            .for_each(|&(u, v, _)| (is_mentioned[u as usize], is_mentioned[v as usize]) = (true, true));
        (0..).zip(is_mentioned).filter(|pair| pair.1).map(|pair| pair.0).collect()
    }

    /// The graph on the mentioned vertices, and for a QUBO one more.
    fn graph(&self, build: fn(usize, Vec<Edge>) -> Graph) -> Graph {
        let mentioned = self.mentioned();
        let is_dense = mentioned.len() == self.entries.labels.count();
        let place =
            |vertex: u32| if is_dense { vertex } else { mentioned.partition_point(|&other| other < vertex) as u32 };
        let pairs = self.entries.pairs.iter().map(|&(u, v, value)| (place(u), place(v), value));
        let Kind::Qubo { factor } = self.kind else { return build(mentioned.len(), pairs.collect()) };
        let (extra, mut edges) = (mentioned.len() as u32, Vec::new());
        for (i, j, value) in pairs {
            let half = factor * value / 2.0;
            if i == j {
                edges.push((i, extra, -value));
            } else {
                edges.extend([(i, j, half), (i, extra, -half), (j, extra, -half)]);
            }
        }
        build(mentioned.len() + 1, edges)
    }
}

impl Instance for Quadratic {
    fn describe(&self) -> String {
        let (count, entries) = (self.entries.labels.count(), self.entries.pairs.len());
        match self.kind {
            Kind::Cut => format!("{count} vertices, {entries} edges"),
            Kind::Qubo { factor } => {
                let how = if factor == 2.0 { "twice, as in the Biq Mac library" } else { "once" };
                format!("{count} variables, {entries} entries; each off the diagonal counts {how} (--off-diagonal)")
            }
        }
    }

    fn sense(&self) -> Sense {
        if matches!(self.kind, Kind::Cut) { Sense::Maximise } else { Sense::Minimise }
    }

    fn default_gap(&self) -> Gap {
        let weight = |&(u, v, value): &(u32, u32, f64)| match self.kind {
            Kind::Cut => {
                if u == v {
                    0.0
                } else {
                    value
                }
            }
            Kind::Qubo { factor } => {
                if u == v {
                    value
                } else {
                    factor * value
                }
            }
        };
        Gap::for_weights(self.entries.pairs.iter().map(weight))
    }

    fn identity(&self) -> Vec<u8> {
        let mut pairs: Vec<_> =
            self.entries.pairs.iter().map(|&(u, v, value)| (u.min(v), u.max(v), (value + 0.0).to_bits())).collect();
        pairs.sort_unstable();
        codec::encode(&(self.kind, &self.entries.labels, pairs))
    }

    fn reduce(&self, settings: &Settings, _start: Option<&Answer>, stop: &Stop) -> Reduction {
        let (reduced, roots) = self.parts(settings, stop);
        let part = |(graph, root): (&Graph, Option<u32>)| {
            let mut part = Part::new(codec::encode(&(graph.vertices(), graph.edges(), root)));
            (part.bound, part.solution) = (-graph.positive_weight(), Some(vec![0.0; graph.vertices()]));
            part
        };
        Reduction::new(
            reduced.parts.iter().zip(roots).map(part).collect(),
            -reduced.weight,
            codec::encode(&reduced.recipe),
        )
    }

    /// Each edge with its value. For a QUBO, `null` is the extra vertex, whose edges are the variables.
    fn label_point(&self, settings: &Settings, parts: &[&[f64]]) -> Answer {
        let (graphs, mentioned) = (self.parts(settings, &Stop::default()).0.parts, self.mentioned());
        let label = |vertex: u32| mentioned.get(vertex as usize).map(|&vertex| self.entries.labels.label(vertex));
        let edges = graphs.iter().flat_map(Graph::edges).zip(parts.concat());
        json!({"edges": edges.map(|(&(u, v, _), value)| json!([label(u), label(v), value])).collect::<Answer>()})
    }

    fn restore(&self, recipe: &[u8], parts: &[&[f64]]) -> Result<Answer, String> {
        let recipe: Recipe = codec::decode(recipe)?;
        let parts: Vec<Vec<bool>> = parts.iter().map(|part| part.iter().map(|&side| side == 1.0).collect()).collect();
        let (sides, mentioned) = (recipe.restore(&parts), self.mentioned());
        // The other side from the last vertex: for a QUBO, the extra one.
        let chosen = mentioned.iter().zip(&sides).filter(|pair| Some(pair.1) != sides.last()).map(|pair| *pair.0);
        let chosen = self.entries.labels.array(chosen);
        Ok(if matches!(self.kind, Kind::Cut) { json!({"side": chosen}) } else { json!({"ones": chosen}) })
    }

    fn has_picture(&self) -> bool {
        matches!(self.kind, Kind::Cut) && Lattice::find(&self.entries).is_some()
    }

    fn picture(&self, answer: &Answer) -> Option<Picture> {
        Lattice::find(&self.entries)?.picture(&self.entries, answer)
    }

    fn check(&self, answer: &Answer) -> Result<f64, String> {
        match self.kind {
            Kind::Cut => check::cut(&self.entries, answer),
            Kind::Qubo { factor } => check::qubo(&self.entries, factor, answer),
        }
    }
}
