//! The parts of a search, how they are put together, and its face to the worker.

use billhook_lp::Relaxation;
use billhook_shared::{Context, Explored, Gap, Knowledge, Model, RootBound, Search, Subproblem};

use crate::{
    SearchState, Tolerances, bundles,
    cut_loop::LoopLimits,
    debug_solution::DebugSolution,
    error::SearchError,
    global_bounds::GlobalBounds,
    open_nodes::OpenNodes,
    path::Path,
    plugin::{
        BranchingRule, ConstraintHandler, Heuristic, Instances, NodeSelector, PluginList,
        Propagator, Setup, Slot,
    },
    plugins::best_bound::BestBound,
    reduced_costs,
    restart::Restarts,
    root_exchange::RootExchange,
    root_lp::RootTurns,
    separation::Separation,
    tree::Stop,
};

/// In a crowd, pseudocosts and notes are sent only once they are of so much work.
const LEAST_LEARNING: u64 = 4_000_000;

/// Branch-and-cut on one model. It lasts from one lease to the next, with its LP, cuts and
/// pseudocosts.
pub struct BranchAndCut {
    pub(crate) state: SearchState,
    pub(crate) separation: Separation,
    pub(crate) heuristics: Vec<Slot<dyn Heuristic>>,
    pub(crate) branching_rules: Vec<Slot<dyn BranchingRule>>,
    pub(crate) node_selector: Slot<dyn NodeSelector>,
    pub(crate) root_limits: LoopLimits,
    pub(crate) node_limits: LoopLimits,
    pub(crate) fixes_by_reduced_costs: bool,
    pub(crate) root_turns: RootTurns,
    pub(crate) root_exchange: RootExchange,
    /// The search's work when it last sent pseudocosts and notes at the end of a lease.
    exported_at: u64,
    pub(crate) path: Path,
    pub(crate) global_bounds: GlobalBounds,
    pub(crate) restarts: Restarts,
    pub(crate) debug_solution: Option<DebugSolution>,
}

impl BranchAndCut {
    /// A search on `relaxation`, with those of `plugins` that are switched on.
    pub fn with_plugins<P>(
        relaxation: Relaxation,
        plugins: &PluginList<P>,
        setup: &Setup<P>,
    ) -> Self {
        Self::assemble(relaxation, plugins.instantiate(setup), setup)
    }

    pub(crate) fn assemble<P>(
        relaxation: Relaxation,
        plugins: Instances,
        setup: &Setup<P>,
    ) -> Self {
        let columns = relaxation.columns().costs.len();
        let tolerances = Tolerances::new(setup.options);
        let by_default = || {
            Slot::<dyn NodeSelector>::new("node_selection.default", Box::new(BestBound::new(setup)))
        };
        Self {
            state: SearchState::new(
                relaxation,
                tolerances,
                plugins.propagators,
                plugins.constraint_handlers,
            ),
            separation: Separation::new(plugins.separators, columns, setup),
            heuristics: plugins.heuristics,
            branching_rules: plugins.branching_rules,
            node_selector: plugins
                .node_selectors
                .into_iter()
                .next()
                .unwrap_or_else(by_default),
            root_limits: LoopLimits::at_root(setup),
            node_limits: LoopLimits::in_tree(setup),
            fixes_by_reduced_costs: reduced_costs::ENABLED.get(setup.options),
            root_turns: RootTurns::new(setup),
            root_exchange: RootExchange::new(setup),
            exported_at: 0,
            path: Path::default(),
            global_bounds: GlobalBounds::new(setup),
            restarts: Restarts::new(setup),
            debug_solution: None,
        }
    }

    /// Has the search fail at the first step that loses `optimum`, which is a solution of `model`.
    #[must_use]
    pub fn following(mut self, optimum: Option<&[f64]>, model: &dyn Model) -> Self {
        self.debug_solution = optimum.and_then(|optimum| {
            Some(DebugSolution::new(
                self.state.point_of(optimum)?,
                model.evaluate(optimum).ok()?,
            ))
        });
        self
    }

    /// Has it branch on these integer `columns` only where no other is fractional.
    #[must_use]
    pub fn with_implied_integers(mut self, columns: &[u32]) -> Self {
        for &column in columns {
            self.state.is_implied_integer[column as usize] = true;
        }
        self
    }

    /// Adds a handler that is part of the model, and so has no switch.
    #[must_use]
    pub fn with_handler(mut self, name: &'static str, handler: Box<dyn ConstraintHandler>) -> Self {
        self.state
            .constraint_handlers
            .push(Slot::new(name, handler));
        self
    }

    /// The same for a propagator.
    #[must_use]
    pub fn with_propagator(mut self, name: &'static str, propagator: Box<dyn Propagator>) -> Self {
        self.state.propagators.push(Slot::new(name, propagator));
        self
    }

    /// The relaxation as the last node left it.
    pub fn relaxation(&mut self) -> &mut Relaxation {
        &mut self.state.relaxation
    }

    /// Takes in what other workers have shared. This is the only place where that happens.
    pub(crate) fn import(&mut self, context: &Context) {
        for knowledge in context.receive() {
            for more in &knowledge.pseudocosts {
                self.state.pseudocosts.absorb(more);
            }
            for note in &knowledge.notes {
                for slot in &mut self.state.propagators {
                    slot.plugin.read_note(note);
                }
            }
            for cut in knowledge.cuts {
                if !self
                    .global_bounds
                    .import(&cut, &self.state.relaxation.columns().integer)
                {
                    self.separation.pool.absorb(cut);
                }
            }
        }
    }

    pub(crate) fn export(&mut self) -> Knowledge {
        Knowledge {
            cuts: self.separation.pool.take_unshared(),
            pseudocosts: self.state.pseudocosts.take_unshared(),
            notes: (self.state.propagators.iter_mut())
                .filter_map(|slot| slot.plugin.take_note())
                .collect(),
        }
    }

    fn export_what_is_due(&mut self, context: &Context) -> Knowledge {
        let work = self.state.work(context);
        if !context.is_in_crowd() || work >= self.exported_at + LEAST_LEARNING {
            self.exported_at = work;
            return self.export();
        }
        Knowledge {
            cuts: self.separation.pool.take_unshared(),
            ..Knowledge::default()
        }
    }

    fn report_plugins(&mut self, context: &Context) {
        fn all<T: ?Sized>(slots: &mut [Slot<T>], context: &Context) {
            slots.iter_mut().for_each(|slot| slot.report(context));
        }
        all(&mut self.state.constraint_handlers, context);
        all(&mut self.state.propagators, context);
        all(&mut self.separation.separators, context);
        all(&mut self.heuristics, context);
        all(&mut self.branching_rules, context);
        self.node_selector.report(context);
    }

    fn explore_lease(
        &mut self,
        leased: &Subproblem,
        context: &Context,
    ) -> Result<Explored, SearchError> {
        let mut open = OpenNodes::default();
        let columns = self.state.domain.lower().len();
        for node in bundles::unpack(leased, columns, &mut self.separation.pool)? {
            open.push(node);
        }
        let is_alone = open.len() == 1;
        let stop = self.search_subtree(&mut open, context)?;
        match stop {
            Stop::Unbounded => return Ok(Explored::Unbounded),
            // A hard node first goes back like any other, so that the rest of the lease is not lost
            // with it. Leased by itself, it is reported.
            Stop::Unsettled if is_alone && context.nodes() == 1 && open.bound() <= leased.bound => {
                return Err(SearchError::Unsettled);
            }
            Stop::Exhausted | Stop::Paused | Stop::Unsettled => {}
        }
        let unpruned = open.nodes().filter(|node| !context.prunes(node.bound));
        let global = &self.state.global;
        // The root and a hard node have to be leased by themselves.
        let may_bundle = stop != Stop::Unsettled && open.nodes().all(|node| node.depth > 0);
        let open: Vec<Subproblem> = if context.is_in_crowd() && may_bundle {
            bundles::pack(unpruned.collect(), global, &self.separation.pool, context)
        } else {
            unpruned.map(|node| node.encode(global)).collect()
        };
        context.tally(
            "cuts from other workers in use",
            self.separation.pool.take_foreign_uses(),
        );
        // The cuts go first, since the nodes' warm starts name them.
        let knowledge = self.export_what_is_due(context);
        let is_solved = leased.depth == 0 && open.is_empty();
        if !knowledge.is_empty() && !is_solved {
            context.share(knowledge);
        }
        Ok(Explored::Open(open))
    }
}

impl Search for BranchAndCut {
    fn explore(&mut self, leased: Subproblem, context: &Context) -> Result<Explored, String> {
        context.name_families(&self.separation.families);
        let explored = self.explore_lease(&leased, context);
        self.state.earlier_work += context.work();
        self.report_plugins(context);
        explored.map_err(|error| error.to_string())
    }

    fn column_count(&self) -> Option<usize> {
        Some(self.state.relaxation.columns().costs.len())
    }

    fn bound_root(
        &mut self,
        accuracy: Gap,
        may_cross_over: bool,
        context: &Context,
    ) -> Option<Result<RootBound, String>> {
        let root = self.solve_root_relaxation(accuracy, may_cross_over, context);
        self.report_plugins(context);
        Some(root.map_err(|error| error.to_string()))
    }
}
