//! The six kinds of plug-in, and how one is declared, listed and counted.
//!
//! A plug-in is one file. It holds a [`Plugin`] constant with its name, its parameters and a
//! function that creates it, and a type that implements one of the traits. A problem names its
//! plug-ins in a [`PluginList`]. All of them run on the one thread that owns the search.

mod branching_rule;
mod constraint_handler;
mod heuristic;
mod node_selector;
mod propagator;
mod separator;
mod slot;
mod symmetry_breaker;

use billhook_shared::{
    Options, Tuning,
    parameter::{Declaration, Parameter, Value},
};
pub use branching_rule::{Branching, BranchingRequest, BranchingRule, Child, Direction};
pub use constraint_handler::{Check, ConstraintHandler, RayReview};
pub use heuristic::{Call, Heuristic, Timing};
pub use node_selector::{NextNode, NodeSelector};
pub use propagator::{Failure, Propagation, Propagator};
pub use separator::{SeparationRequest, Separator};
pub use slot::Record;
pub(crate) use slot::Slot;
pub use symmetry_breaker::SymmetryBreaker;

/// What a plug-in is created from. `P` is whatever the problem's own plug-ins share.
pub struct Setup<'a, P> {
    /// The problem's side.
    pub problem: &'a P,
    /// The user's parameters.
    pub options: &'a Options,
    /// The problem's own defaults, if the declared ones do not suit it.
    pub tuning: Option<&'a Tuning>,
    /// The source of every random choice.
    pub seed: u64,
    /// Whether heuristics may run at all.
    pub heuristics: bool,
}

impl<P> Setup<'_, P> {
    /// The value of `parameter`: the user's, or else the one that `own` reads off the problem's
    /// tuning, or else the declared default.
    pub fn tuned<T: Value>(&self, parameter: &Parameter<T>, own: impl FnOnce(&Tuning) -> T) -> T {
        match self.tuning {
            Some(tuning) => parameter.get_or(self.options, own(tuning)),
            None => parameter.get(self.options),
        }
    }
}

/// The declaration of a plug-in of the kind `T`.
pub struct Plugin<T: ?Sized, P> {
    /// Its switch. The switch's name without `.enabled` is the plug-in's.
    pub enabled: Parameter<bool>,
    /// Its other parameters.
    pub parameters: &'static [Declaration],
    /// Creates it, unless it has nothing to do for this problem.
    pub create: fn(&Setup<P>) -> Option<Box<T>>,
}

impl<T: ?Sized, P> Plugin<T, P> {
    fn instantiate(&self, setup: &Setup<P>) -> Option<Slot<T>> {
        let name = self.enabled.declaration.name.strip_suffix(".enabled");
        let name = name.expect("the name of a plug-in's switch ends in `.enabled`");
        let plugin = self
            .enabled
            .get(setup.options)
            .then(|| (self.create)(setup))??;
        Some(Slot::new(name, plugin))
    }
}

/// A problem's plug-ins, each kind in the order in which they are called.
pub struct PluginList<P: 'static> {
    /// All must accept a solution.
    pub constraint_handlers: &'static [Plugin<dyn ConstraintHandler, P>],
    /// They run in turn, until none tightens anything more.
    pub propagators: &'static [Plugin<dyn Propagator, P>],
    /// All run in each round.
    pub separators: &'static [Plugin<dyn Separator, P>],
    /// Each runs when it is due.
    pub heuristics: &'static [Plugin<dyn Heuristic, P>],
    /// The first that has a candidate decides.
    pub branching_rules: &'static [Plugin<dyn BranchingRule, P>],
    /// The first is used.
    pub node_selectors: &'static [Plugin<dyn NodeSelector, P>],
}

impl<P> PluginList<P> {
    /// The parameters of all these plug-ins.
    pub fn parameters(&self) -> Vec<Declaration> {
        fn of<T: ?Sized, P>(plugins: &[Plugin<T, P>]) -> Vec<Declaration> {
            let own =
                |plugin: &Plugin<T, P>| [&[plugin.enabled.declaration], plugin.parameters].concat();
            plugins.iter().flat_map(own).collect()
        }
        [
            of(self.constraint_handlers),
            of(self.propagators),
            of(self.separators),
            of(self.heuristics),
            of(self.branching_rules),
            of(self.node_selectors),
        ]
        .concat()
    }

    pub(crate) fn instantiate(&self, setup: &Setup<P>) -> Instances {
        fn of<T: ?Sized, P>(plugins: &[Plugin<T, P>], setup: &Setup<P>) -> Vec<Slot<T>> {
            plugins
                .iter()
                .filter_map(|plugin| plugin.instantiate(setup))
                .collect()
        }
        Instances {
            constraint_handlers: of(self.constraint_handlers, setup),
            propagators: of(self.propagators, setup),
            separators: of(self.separators, setup),
            heuristics: of(
                if setup.heuristics {
                    self.heuristics
                } else {
                    &[]
                },
                setup,
            ),
            branching_rules: of(self.branching_rules, setup),
            node_selectors: of(self.node_selectors, setup),
        }
    }
}

/// Those plug-ins of a list that are switched on and have something to do.
pub(crate) struct Instances {
    pub constraint_handlers: Vec<Slot<dyn ConstraintHandler>>,
    pub propagators: Vec<Slot<dyn Propagator>>,
    pub separators: Vec<Slot<dyn Separator>>,
    pub heuristics: Vec<Slot<dyn Heuristic>>,
    pub branching_rules: Vec<Slot<dyn BranchingRule>>,
    pub node_selectors: Vec<Slot<dyn NodeSelector>>,
}
