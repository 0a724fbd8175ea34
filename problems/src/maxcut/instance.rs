//! An instance of either problem, and its way to a graph and back.

use billhook_shared::{
    Answer, Gap, InputError, Instance, Method, Options, Part, Picture, Reduction, Sense, Settings,
    Stop, codec, tolerance::ROUNDING,
};
use serde_json::json;

use super::{
    check,
    flags::{ORACLE, ROOT},
    graph::Graph,
    kind::Kind,
    lattice::Lattice,
    model,
    objective::{Form, Objective},
    penalties::{self, Lowered},
    read::Entries,
    reduce::{self, Recipe, Reduced},
    rooted, trial,
};
use crate::sum::exact_sum;

pub(super) struct Quadratic {
    kind: Kind,
    entries: Entries,
    lowered: Lowered,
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
            let label = text
                .parse::<i64>()
                .map_or_else(|_| json!(text), |number| json!(number));
            entries
                .labels
                .vertex(&label)
                .map_err(|cause| InputError::usage(format!("--root: {cause}")))
        };
        let root = options.text(ROOT.name).map(vertex).transpose()?;
        let lowered = penalties::lower(&entries.objective(kind));
        Ok(Self {
            kind,
            entries,
            lowered,
            is_rooted,
            root,
        })
    }

    /// What to minimise. The relaxation that `billhook bound` asks for is that of the file's own
    /// weights.
    fn objective(&self, settings: &Settings) -> Objective {
        let lowered = self
            .lowered
            .objective
            .as_ref()
            .filter(|_| !settings.relaxation_only);
        lowered
            .cloned()
            .unwrap_or_else(|| self.entries.objective(self.kind))
    }

    /// The best of `sides` and the points that lowering the penalties found. The search undervalues
    /// a point that pays a lowered penalty, but one of those is then better than it promised.
    fn or_fallback(&self, sides: Vec<bool>) -> Vec<bool> {
        if self.lowered.fallbacks.is_empty() {
            return sides;
        }
        let objective = self.entries.objective(self.kind);
        let better = |best: Vec<bool>, other: &Vec<bool>| {
            if objective.prefers(other, &best) {
                other.clone()
            } else {
                best
            }
        };
        self.lowered.fallbacks.iter().fold(sides, better)
    }

    /// The reduced graph, and the root of each part if the oracle is rooted.
    fn parts(
        &self,
        objective: &Objective,
        settings: &Settings,
        stop: &Stop,
    ) -> (Reduced, Vec<Option<u32>>) {
        // The relaxation's point has a value for every edge of the file.
        let graph = objective.graph(if settings.relaxation_only {
            Graph::merged_with_zeros
        } else {
            Graph::merged
        });
        let mut reduced = if settings.reductions {
            reduce::reduce(&graph, stop)
        } else {
            reduce::whole(graph)
        };
        let chosen = self
            .root
            .and_then(|root| self.entries.mentioned().binary_search(&root).ok());
        let mut roots = vec![None; reduced.parts.len()];
        for (index, part) in reduced
            .parts
            .iter_mut()
            .enumerate()
            .filter(|_| self.is_rooted)
        {
            let root = chosen
                .and_then(|root| reduced.recipe.place(index, root as u32))
                .unwrap_or_else(|| rooted::heaviest(part));
            (*part, roots[index]) = (rooted::with_star(part, root), Some(root));
        }
        (reduced, roots)
    }
}

impl Entries {
    /// The vertices that some entry mentions, ascending. A header may announce far more.
    fn mentioned(&self) -> Vec<u32> {
        let mut is_mentioned = vec![false; self.labels.count()];
        self.pairs.iter().for_each(|&(u, v, _)| {
            (is_mentioned[u as usize], is_mentioned[v as usize]) = (true, true)
        });
        (0..)
            .zip(is_mentioned)
            .filter(|pair| pair.1)
            .map(|pair| pair.0)
            .collect()
    }

    /// The objective on the mentioned vertices, and for a QUBO or spins one more.
    fn objective(&self, kind: Kind) -> Objective {
        let mentioned = self.mentioned();
        let is_dense = mentioned.len() == self.labels.count();
        let place = |vertex: u32| {
            if is_dense {
                vertex
            } else {
                mentioned.partition_point(|&other| other < vertex) as u32
            }
        };
        let extra = mentioned.len() as u32;
        let (mut terms, mut constants) = (Vec::new(), Vec::new());
        for (u, v, value) in self
            .pairs
            .iter()
            .map(|&(u, v, value)| (place(u), place(v), value))
        {
            match kind {
                Kind::Cut if u == v => {}
                Kind::Cut => terms.push((u, v, -value)),
                Kind::Qubo { factor } => {
                    terms.push((u, v, if u == v { value } else { factor * value }))
                }
                // The product of two spins is 1, less 2 if they are cut. The extra vertex has the
                // spin -1.
                Kind::Ising { factor } => {
                    let (other, coupling) = if u == v {
                        (extra, -value)
                    } else {
                        (v, factor * value)
                    };
                    terms.push((u, other, -2.0 * coupling));
                    constants.push(coupling);
                }
            }
        }
        let form = if matches!(kind, Kind::Qubo { .. }) {
            Form::Product
        } else {
            Form::Cut
        };
        Objective {
            form,
            vertices: mentioned.len() + usize::from(!matches!(kind, Kind::Cut)),
            terms,
            constants,
        }
    }
}

impl Instance for Quadratic {
    fn describe(&self) -> String {
        let (count, entries) = (self.entries.labels.count(), self.entries.pairs.len());
        match self.kind {
            Kind::Cut => format!("{count} vertices, {entries} edges"),
            Kind::Qubo { factor } | Kind::Ising { factor } => {
                let what = if matches!(self.kind, Kind::Ising { .. }) {
                    "spins"
                } else {
                    "variables"
                };
                let how = if factor == 2.0 {
                    "twice, as in the Biq Mac library"
                } else {
                    "once"
                };
                format!(
                    "{count} {what}, {entries} entries; each off the diagonal counts {how} (--off-diagonal)"
                )
            }
        }
    }

    fn sense(&self) -> Sense {
        if matches!(self.kind, Kind::Cut) {
            Sense::Maximise
        } else {
            Sense::Minimise
        }
    }

    fn default_gap(&self) -> Gap {
        let range = &self.lowered.range;
        let mut gap = range.gap(range.total);
        if let Some(objective) = &self.lowered.objective {
            // What the penalties add to every optimum must not widen the gap.
            let constant = exact_sum(objective.constants.iter().copied());
            gap.relative *= range.total / (range.total + constant.abs());
        }
        gap
    }

    fn warnings(&self) -> Vec<String> {
        let range = &self.lowered.range;
        range.warning("weights", range.total).into_iter().collect()
    }

    fn identity(&self) -> Vec<u8> {
        let mut pairs: Vec<_> = self
            .entries
            .pairs
            .iter()
            .map(|&(u, v, value)| (u.min(v), u.max(v), (value + 0.0).to_bits()))
            .collect();
        pairs.sort_unstable();
        codec::encode(&(self.kind, &self.entries.labels, pairs))
    }

    fn reduce(&self, settings: &Settings, _start: Option<&Answer>, stop: &Stop) -> Reduction {
        let objective = self.objective(settings);
        let (reduced, roots) = self.parts(&objective, settings, stop);
        let mut offset = exact_sum(objective.constants.iter().copied().chain([-reduced.weight]));
        if settings.relaxation_only && self.lowered.objective.is_some() {
            // The graph's weights are rounded sums of penalties, which must not raise the bound.
            offset -= ROUNDING * objective.costs().map(f64::abs).sum::<f64>();
        }
        let part = |(graph, root): (&Graph, Option<u32>)| {
            let is_semidefinite = settings.method == Method::Auto
                && root.is_none()
                && !settings.relaxation_only
                && trial::favours_semidefinite(graph, stop);
            let mut part = Part::new(model::encode(graph, root, is_semidefinite));
            (part.bound, part.solution) =
                (-graph.positive_weight(), Some(vec![0.0; graph.vertices()]));
            part
        };
        Reduction::new(
            reduced.parts.iter().zip(roots).map(part).collect(),
            offset,
            codec::encode(&reduced.recipe),
        )
    }

    /// Each edge with its value. For a QUBO, `null` is the extra vertex, whose edges are the
    /// variables.
    fn label_point(&self, settings: &Settings, parts: &[&[f64]]) -> Answer {
        let graphs = self
            .parts(&self.objective(settings), settings, &Stop::default())
            .0
            .parts;
        let mentioned = self.entries.mentioned();
        let label = |vertex: u32| {
            mentioned
                .get(vertex as usize)
                .map(|&vertex| self.entries.labels.label(vertex))
        };
        let edges = graphs.iter().flat_map(Graph::edges).zip(parts.concat());
        json!({"edges": edges.map(|(&(u, v, _), value)| json!([label(u), label(v), value])).collect::<Answer>()})
    }

    fn restore(&self, recipe: &[u8], parts: &[&[f64]]) -> Result<Answer, String> {
        let recipe: Recipe = codec::decode(recipe)?;
        let parts: Vec<Vec<bool>> = parts
            .iter()
            .map(|part| part.iter().map(|&side| side == 1.0).collect())
            .collect();
        let (sides, mentioned) = (
            self.or_fallback(recipe.restore(&parts)),
            self.entries.mentioned(),
        );
        // The other side from the last vertex: for a QUBO, the extra one.
        let chosen = mentioned
            .iter()
            .zip(&sides)
            .filter(|pair| Some(pair.1) != sides.last())
            .map(|pair| *pair.0);
        let chosen = self.entries.labels.array(chosen);
        Ok(if matches!(self.kind, Kind::Cut) {
            json!({"side": chosen})
        } else {
            json!({"ones": chosen})
        })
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
            Kind::Ising { factor } => check::ising(&self.entries, factor, answer),
        }
    }
}
