//! A search at rest. A new run starts from one, and a checkpoint holds one.
//!
//! A new field in these types, or in anything in them, needs its place in `checkpoint/v2`, and its
//! value for the files that lack it.

use std::sync::Arc;

use billhook_shared::{
    Answer, Combine, Cut, Gap, Goal, Method, Model, Problem, Reduction, Settings, Solution,
    Strategy, Subproblem,
    message::{EncodedModel, Job, PartSpec, Pseudocost},
};

use crate::{
    checkpoint,
    queue::Entry,
    store::{Spilled, Spool},
};

/// All that a coordinator needs to begin or to go on.
#[derive(Clone, Debug)]
pub struct Snapshot {
    pub(crate) frame: Arc<Frame>,
    pub(crate) job: Arc<Job>,
    pub(crate) parts: Vec<SavedPart>,
    pub(crate) known: Option<Known>,
    pub(crate) nodes: u64,
    pub(crate) unbounded: bool,
    /// How many fragments of a proof the trees rest on, and where a running search keeps them.
    pub(crate) fragments: u64,
    pub(crate) spool: Option<Arc<dyn Spool>>,
}

/// How the parts make up the user's instance.
#[derive(Debug)]
pub(crate) struct Frame {
    pub identity: u128,
    /// The checkpoint format of the release that began the search.
    pub first_format: u32,
    pub gap: Gap,
    pub combine: Combine,
    pub offset: f64,
    pub recipe: Vec<u8>,
    pub method: Method,
}

/// A solution of the whole instance, from reduction or from the user.
#[derive(Clone, Debug)]
pub struct Known {
    /// Its checked objective, in the minimising sense.
    pub(crate) objective: f64,
    /// The answer, as JSON text.
    pub(crate) answer: Arc<str>,
}

impl Known {
    /// An answer whose objective, in the minimising sense, has been checked.
    pub fn new(objective: f64, answer: &Answer) -> Self {
        Self {
            objective,
            answer: answer.to_string().into(),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct SavedPart {
    /// A solution worth this much or more cannot beat the known one.
    pub ceiling: f64,
    pub cutoff: f64,
    pub incumbent: Option<Arc<Solution>>,
    pub trees: Vec<SavedTree>,
}

#[derive(Clone, Debug)]
pub(crate) struct SavedTree {
    /// The open nodes in memory, queued or leased.
    pub nodes: Vec<SavedNode>,
    /// The other open nodes.
    pub spilled: Spilled,
    /// The least cutoff that anything in the tree rests on.
    pub cutoff: f64,
    /// The best bound that the tree had proved under earlier, higher cutoffs.
    pub proved: f64,
    /// The tree's bound when its strategy gave up, if it has.
    pub abandoned: Option<f64>,
    pub work: u64,
    pub cuts: Vec<Arc<Cut>>,
    pub pseudocosts: Vec<Pseudocost>,
}

impl SavedTree {
    /// A tree that is only its `root`, which holds the solutions below `cutoff`.
    pub fn planted(root: SavedNode, cutoff: f64) -> Self {
        Self {
            proved: root.bound,
            nodes: vec![root],
            spilled: Spilled::default(),
            cutoff,
            abandoned: None,
            work: 0,
            cuts: Vec::new(),
            pseudocosts: Vec::new(),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct SavedNode {
    /// The best that the coordinator knows, which may be above the node's own.
    pub bound: f64,
    pub node: Arc<Subproblem>,
}

impl SavedNode {
    /// A comparison with NaN is false, so a node with such a bound would be dropped in silence.
    pub fn has_nan(&self) -> bool {
        self.bound.is_nan() || self.node.bound.is_nan()
    }
}

impl From<SavedNode> for Entry {
    fn from(SavedNode { bound, node }: SavedNode) -> Self {
        Self {
            node,
            bound,
            failures: 0,
        }
    }
}

/// Whether a single worker can finish the first of a model's `strategies`.
pub(crate) fn can_finish(strategies: &[Strategy]) -> bool {
    strategies
        .first()
        .is_some_and(|first| first.share > 0 && first.min_workers <= 1)
}

/// The hash by which a checkpoint knows its instance.
pub(crate) fn identify(problem: &str, identity: &[u8]) -> u128 {
    xxhash_rust::xxh3::xxh3_128_with_seed(identity, xxhash_rust::xxh3::xxh3_64(problem.as_bytes()))
}

impl Snapshot {
    /// The start of a search on `reduction`, of the instance with this `identity`. The reduction's
    /// own known answer is not looked at: check it, and pass it to [`offer`](Self::offer).
    pub fn new(
        problem: &dyn Problem,
        identity: &[u8],
        settings: Settings,
        gap: Gap,
        reduction: Reduction,
    ) -> Result<Self, String> {
        let Reduction {
            mut parts,
            combine,
            offset,
            recipe,
            method,
            ..
        } = reduction;
        let encoded: Vec<EncodedModel> = parts
            .iter_mut()
            .map(|part| EncodedModel::new(std::mem::take(&mut part.model)))
            .collect();
        let models = encoded
            .iter()
            .map(|model| model.decode_with(|bytes| problem.decode(bytes)))
            .collect::<Result<Vec<_>, _>>()?;
        let mut incumbents = Vec::new();
        for (part, model) in parts.iter().zip(&models) {
            let solution = |values: Vec<f64>| {
                Ok::<_, String>(Arc::new(Solution {
                    objective: model.evaluate(&values)?,
                    values,
                }))
            };
            incumbents.push(part.solution.clone().map(solution).transpose()?);
        }
        let goal = if combine == Combine::Max {
            Goal {
                gap,
                offset: 0.0,
                step: 0.0,
            }
        } else if parts.len() == 1 {
            Goal {
                gap,
                offset,
                step: 0.0,
            }
        } else {
            // The parts share out an absolute gap, sized for the least magnitude that the optimum
            // can have.
            let bound = offset + parts.iter().map(|part| part.bound).sum::<f64>();
            let values = incumbents.iter().map(|found| {
                found
                    .as_ref()
                    .map_or(f64::INFINITY, |found| found.objective)
            });
            let least = bound.max(-(offset + values.sum::<f64>())).max(0.0);
            let absolute = gap.allowance(if least.is_finite() { least } else { 0.0 })
                / parts.len().max(1) as f64;
            Goal {
                gap: Gap {
                    relative: 0.0,
                    absolute,
                },
                offset: 0.0,
                step: 0.0,
            }
        };
        let (mut specs, mut saved) = (Vec::new(), Vec::new());
        for (index, (part, incumbent)) in parts.into_iter().zip(incumbents).enumerate() {
            let model = &models[index];
            let goal = Goal {
                step: model.step(),
                ..goal
            };
            let strategies = model.strategies(&settings);
            if !can_finish(&strategies) {
                return Err(format!(
                    "{} has no strategy that one worker can finish",
                    problem.name()
                ));
            }

            let objective = incumbent
                .as_ref()
                .map_or(f64::INFINITY, |found| found.objective);
            let root = SavedNode {
                bound: goal.round_up(part.bound),
                node: Arc::new(Subproblem::root(part.bound)),
            };
            let tree = SavedTree::planted(root, goal.narrowed().cutoff(objective).min(part.cutoff));
            let cutoff = goal.cutoff(objective).min(part.cutoff);
            saved.push(SavedPart {
                ceiling: part.cutoff,
                cutoff,
                incumbent,
                trees: vec![tree; strategies.len()],
            });
            specs.push(PartSpec {
                model: encoded[index].clone(),
                goal,
                strategies,
                later: None,
            });
        }
        let identity = identify(problem.name(), identity);
        Ok(Self {
            frame: Arc::new(Frame {
                identity,
                first_format: checkpoint::VERSION,
                gap,
                combine,
                offset,
                recipe,
                method,
            }),
            job: Arc::new(Job {
                problem: problem.name().to_owned(),
                settings,
                parts: specs,
            }),
            parts: saved,
            known: None,
            nodes: 0,
            unbounded: false,
            fragments: 0,
            spool: None,
        })
    }

    /// Keeps `known` if it is the best such solution, and lowers the cutoffs that it bears on.
    pub fn offer(&mut self, known: Known) {
        if self
            .known
            .as_ref()
            .is_some_and(|old| old.objective <= known.objective)
        {
            return;
        }
        let share = match self.frame.combine {
            Combine::Max => known.objective,
            Combine::Sum if self.parts.len() == 1 => known.objective - self.frame.offset,
            Combine::Sum => f64::INFINITY,
        };
        for (part, spec) in self.parts.iter_mut().zip(&self.job.parts) {
            part.cutoff = part.cutoff.min(spec.goal.cutoff(share));
            let narrow_cutoff = spec.goal.narrowed().cutoff(share);
            part.trees
                .iter_mut()
                .for_each(|tree| tree.cutoff = tree.cutoff.min(narrow_cutoff));
        }
        self.known = Some(known);
    }

    /// The name of the problem.
    pub fn problem(&self) -> &str {
        &self.job.problem
    }

    /// The settings that the search runs under.
    pub fn settings(&self) -> &Settings {
        &self.job.settings
    }

    /// Gives an option a new value for the rest of the search.
    pub fn set_option(&mut self, name: &str, value: &str) {
        let options = &mut Arc::make_mut(&mut self.job).settings.options;
        *options = std::mem::take(options).with(name, value);
    }

    /// The gap that the search has pruned on.
    pub fn gap(&self) -> Gap {
        self.frame.gap
    }

    /// The checkpoint format of the release that began the search. Saving it again does not change
    /// this.
    pub fn first_format(&self) -> u32 {
        self.frame.first_format
    }

    /// The model of each part's first epoch.
    pub(crate) fn models(&self, problem: &dyn Problem) -> Result<Vec<Arc<dyn Model>>, String> {
        let shaped = |(part, spec): (&SavedPart, &PartSpec)| {
            !part.trees.is_empty() && part.trees.len() == spec.strategies.len()
        };
        if self.parts.len() != self.job.parts.len()
            || !self.parts.iter().zip(&self.job.parts).all(shaped)
        {
            return Err("the saved trees do not match the saved parts".to_owned());
        }
        self.job
            .parts
            .iter()
            .map(|part| part.model.decode_with(|bytes| problem.decode(bytes)))
            .collect()
    }
}
