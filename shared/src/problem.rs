//! A kind of problem, an instance of it, and the parts that reduction leaves for the workers.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{
    Answer, Flag, Formulation, Gap, InputError, Method, Options, Picture, Search, Settings, Source,
    Stop,
    message::{OriginalValues, RestartedValues},
};

/// A kind of problem. Listing one with the command line is all it takes to solve it on a cluster.
pub trait Problem: Send + Sync {
    /// Its name after `--problem`.
    fn name(&self) -> &'static str;

    /// The methods that fit it, apart from `auto`.
    fn methods(&self) -> &'static [Method];

    /// Its own flags. Problems may share a flag by declaring the same name.
    fn flags(&self) -> &'static [Flag] {
        &[]
    }

    /// Its own parameters, beside those of the search that all problems share.
    #[doc(hidden)]
    fn parameters(&self) -> Vec<crate::parameter::Declaration> {
        Vec::new()
    }

    /// Its kinds of `billhook generate`.
    fn generators(&self) -> &'static [Generator] {
        &[]
    }

    /// Whether a file like this may mean this problem when the user names none. The problem is
    /// chosen if it is the only one that says so.
    fn recognises(&self, _source: &Source) -> bool {
        false
    }

    /// Reads an instance.
    fn read(&self, source: &Source, options: &Options) -> Result<Box<dyn Instance>, InputError>;

    /// Decodes [`Part::model`].
    fn decode(&self, model: &[u8]) -> Result<Arc<dyn Model>, String>;
}

/// A kind of seeded instance.
#[derive(Clone, Copy, Debug)]
pub struct Generator {
    /// Its name after `billhook generate`.
    pub name: &'static str,
    /// One line of help.
    pub about: &'static str,
    /// Its flags, apart from `--seed` and `--output`.
    pub flags: &'static [Flag],
    /// Makes the file's text from the flags and the seed.
    pub write: fn(&Options, u64) -> Result<String, InputError>,
}

/// The direction of the user's objective.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    /// Lower is better.
    Minimise,
    /// Higher is better. The solver minimises the negated objective.
    Maximise,
}

impl Sense {
    /// Turns the user's value into the solver's, or back.
    pub fn apply(self, value: f64) -> f64 {
        match self {
            Self::Minimise => value + 0.0,
            Self::Maximise => 0.0 - value,
        }
    }
}

/// An instance as the user gave it. Only the coordinator's process holds it.
pub trait Instance: Send + Sync {
    /// Its size in a few words, for the log.
    fn describe(&self) -> String;

    /// The direction of its objective.
    fn sense(&self) -> Sense {
        Sense::Minimise
    }

    /// The gap to stop at, unless the user gives one.
    fn default_gap(&self) -> Gap {
        Gap::default()
    }

    /// Its doubts about its own data or numerics, for the result's `warnings`. A run asks after
    /// reading and again at its end, and gives each once. Doubts about the file's text go to
    /// [`Source::warn_at`] instead.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Bytes that tell this instance from every other, whatever the file's layout. They include
    /// flags that change the answer. A checkpoint holds their hash, so they never change.
    fn identity(&self) -> Vec<u8>;

    /// Shrinks and splits the instance. It may use rayon, and returns what it has soon after `stop`
    /// is set. `start` is a checked solution from the user, which it is free to ignore.
    fn reduce(&self, settings: &Settings, start: Option<&Answer>, stop: &Stop) -> Reduction;

    /// Joins one solution for each part into an answer, by [`Reduction::recipe`].
    fn restore(&self, recipe: &[u8], parts: &[&[f64]]) -> Result<Answer, String>;

    /// Whether [`restore`](Self::restore) can still follow `recipe`, which an earlier run left in a
    /// checkpoint. It is called on resume, before anything is written. An error says why not, and
    /// refuses the checkpoint.
    fn check_recipe(&self, _recipe: &[u8]) -> Result<(), String> {
        Ok(())
    }

    /// Whether the search under way rests on a reduction that rounding may have misled. If
    /// that search finds the instance infeasible, the run confirms this by a second one without
    /// reductions.
    #[doc(hidden)]
    fn has_inexact_reduction(&self) -> bool {
        false
    }

    /// The objective of `answer` in the user's sense, or which constraint fails and by how much.
    /// It works on the data as read, and shares no code with the solver.
    fn check(&self, answer: &Answer) -> Result<f64, String>;

    /// The text of a `--solution` file, if the problem has a format of its own. Otherwise the
    /// answer is written as JSON.
    fn write_solution(&self, _answer: &Answer, _objective: f64) -> Option<String> {
        None
    }

    /// Reads a solution file that is not JSON.
    fn read_solution(&self, source: &Source) -> Result<Answer, InputError> {
        Err(source.error("a solution of this problem is a JSON object"))
    }

    /// The JSON of a fractional point, given as the columns of each part of the unreduced instance.
    fn label_point(&self, _settings: &Settings, parts: &[&[f64]]) -> Answer {
        serde_json::json!({"columns": parts.concat()})
    }

    /// Whether its search is a single node, as that of an LP is.
    #[doc(hidden)]
    fn is_one_node(&self) -> bool {
        false
    }

    /// Itself, for the commands that know its type.
    #[doc(hidden)]
    fn as_any(&self) -> Option<&dyn std::any::Any> {
        None
    }

    /// Whether its solutions have a picture. If so, the dashboard calls [`restore`](Self::restore)
    /// and [`picture`](Self::picture) during the search, on a thread of its own.
    fn has_picture(&self) -> bool {
        false
    }

    /// A picture of `answer`, for the dashboard and the report.
    fn picture(&self, _answer: &Answer) -> Option<Picture> {
        None
    }

    /// The text of the file that the output flag `flag` asks for.
    fn export(&self, flag: &str, _answer: &Answer) -> Result<String, String> {
        Err(format!("--{flag} does not apply to this instance"))
    }
}

/// A solution of one part.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Solution {
    /// Its value, which is minimised.
    pub objective: f64,
    /// The solution, in the model's own encoding.
    pub values: Vec<f64>,
}

/// How the parts' objectives make the whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Combine {
    /// The offset plus their sum.
    Sum,
    /// The largest of them and the offset.
    Max,
}

impl Combine {
    /// The objective of the whole, from the `offset` and the parts' `values`.
    pub fn apply(self, offset: f64, values: impl IntoIterator<Item = f64>) -> f64 {
        values.into_iter().fold(offset, |whole, value| match self {
            // One part without a solution leaves the whole without one, whatever the others'
            // bounds.
            Self::Sum if whole.max(value) < f64::INFINITY => whole + value,
            Self::Sum | Self::Max => whole.max(value),
        })
    }
}

/// An independent piece of a reduced instance.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Part {
    /// The bytes that [`Problem::decode`] turns into its model.
    pub model: Vec<u8>,
    /// A valid bound on its objective.
    pub bound: f64,
    /// A solution, if one is known already.
    pub solution: Option<Vec<f64>>,
    /// A solution of this part that is worth this much or more cannot beat [`Reduction::known`].
    pub cutoff: f64,
}

impl Part {
    /// A part about which nothing is known yet.
    pub fn new(model: Vec<u8>) -> Self {
        Self {
            model,
            bound: f64::NEG_INFINITY,
            solution: None,
            cutoff: f64::INFINITY,
        }
    }
}

/// What is left of an instance after reduction. It is plain data, so a checkpoint can hold it.
///
/// The optimum is the better of `known` and the parts' optima combined. With no parts, the recipe
/// alone restores an optimum.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reduction {
    /// The parts, which the workers solve.
    pub parts: Vec<Part>,
    /// How their objectives combine.
    pub combine: Combine,
    /// What reduction settled, in the minimising sense. Infinity says that nothing beats `known`,
    /// and so, without one, that the instance is infeasible. Minus infinity says that it is
    /// unbounded if every part has a solution.
    pub offset: f64,
    /// What [`Instance::restore`] needs.
    pub recipe: Vec<u8>,
    /// A solution that the parts need not contain.
    pub known: Option<Answer>,
    /// What proved the bound, if no part needs a search.
    pub method: Method,
}

impl Reduction {
    /// Parts whose objectives add to `offset`.
    pub fn new(parts: Vec<Part>, offset: f64, recipe: Vec<u8>) -> Self {
        Self {
            parts,
            combine: Combine::Sum,
            offset,
            recipe,
            known: None,
            method: Method::Search,
        }
    }

    /// Reduction proved `optimum` optimal, or with `None` that there is no solution.
    pub fn settled(optimum: Option<Answer>) -> Self {
        Self {
            known: optimum,
            ..Self::new(Vec::new(), f64::INFINITY, Vec::new())
        }
    }
}

/// One way to solve a part. Each strategy has its own tree over the whole part: they share
/// incumbents, the best of their bounds counts, and the first to finish closes the part.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Strategy {
    /// What bounds its nodes. Never `Auto`.
    pub method: Method,
    /// Tells apart the strategies of one method, for the model's own use.
    pub variant: u32,
    /// Its weight when the workers, or one worker's time, are shared out. With 0 it gets only
    /// workers that would be idle.
    pub share: u32,
    /// It waits until this many workers are connected.
    pub min_workers: u32,
    /// Whether it hands open nodes back. If not, it keeps one worker until the part is closed.
    pub is_divisible: bool,
}

impl Strategy {
    /// A strategy with a share of 1.
    pub fn new(method: Method) -> Self {
        Self {
            method,
            variant: 0,
            share: 1,
            min_workers: 1,
            is_divisible: true,
        }
    }

    /// A strategy for idle workers, such as a heuristic that runs beside the root.
    #[doc(alias = "background")]
    pub fn filler(method: Method, variant: u32) -> Self {
        Self {
            method,
            variant,
            share: 0,
            min_workers: 2,
            is_divisible: true,
        }
    }

    /// A strategy that runs on one worker from start to end, once there are `min_workers`.
    pub fn indivisible(method: Method, variant: u32, min_workers: u32) -> Self {
        Self {
            method,
            variant,
            share: 1,
            min_workers,
            is_divisible: false,
        }
    }
}

/// What runs a strategy.
pub enum Engine {
    /// The worker's branch-and-cut, bounding by the strategy's method.
    BranchAndCut(Box<dyn Formulation>),
    /// A search of the problem's own.
    Search(Box<dyn Search>),
}

/// A decoded part. The coordinator and every worker hold the same one.
pub trait Model: Send + Sync {
    /// The objective of a solution, or why it is none. `values` may come from a faulty worker, so
    /// nothing about it can be assumed.
    fn evaluate(&self, values: &[f64]) -> Result<f64, String>;

    /// Every solution's objective is a multiple of this, provably. Zero if nothing is known.
    fn step(&self) -> f64 {
        0.0
    }

    /// The strategies to run. The first must be able to finish, with a share above 0.
    fn strategies(&self, settings: &Settings) -> Vec<Strategy>;

    /// Builds the engine of one of the strategies, on the thread that will run it.
    fn engine(self: Arc<Self>, strategy: &Strategy, settings: &Settings) -> Engine;

    /// How many idle workers may solve copies of the first strategy's root, beside the one that has
    /// it on lease. Their searches must differ by [`Settings::rank`], and accept each other's nodes.
    #[doc(hidden)]
    fn root_racers(&self, _settings: &Settings) -> u32 {
        0
    }

    /// Decodes the bytes that a search gave to
    /// [`Context::request_restart`](crate::Context::request_restart). It is called on the model of
    /// the part's first epoch. An error refuses the restart.
    #[doc(hidden)]
    fn decode_restart(&self, _model: &[u8]) -> Result<Arc<dyn Model>, String> {
        Err("this model cannot be restarted".to_owned())
    }

    /// Of a model that a restart made: one of its solutions in the first epoch's columns, undoing
    /// every restart in between. The objective stays the same, and the same values always give the
    /// same result.
    #[doc(hidden)]
    fn to_first_epoch(&self, values: RestartedValues) -> Result<OriginalValues, String> {
        Ok(OriginalValues(values.0))
    }

    /// Of a model that a restart made: a solution of the first epoch in this model's columns,
    /// unless the restarts have removed it.
    #[doc(hidden)]
    fn to_own_epoch(&self, values: OriginalValues) -> Option<RestartedValues> {
        Some(RestartedValues(values.0))
    }
}
