//! Branch-and-cut on any [`Formulation`]: the search of one leased subtree.
//!
//! It takes the best open node, and plunges from there while the children stay promising. What
//! happens at a node is in `node_loop`.
//!
//! This crate is internal to Billhook, and may change in any release.

mod branching;
mod cuts;
mod debug_solution;
mod diving;
mod fixing;
mod neighbourhood;
mod node;
mod node_loop;
mod open;
mod pool;
mod pseudocosts;
mod ration;
mod root_bound;

use std::rc::Rc;

use billhook_lp::{Relaxation, SafeBound};
use billhook_shared::{
    BoundChange, Context, Domain, Explored, Formulation, Method, Model, Search, Settings,
    Subproblem, Tuning, UNSETTLED_NODE, message::Knowledge,
};

pub use self::root_bound::RootBound;
use self::{
    branching::Branch,
    debug_solution::DebugSolution,
    diving::Dives,
    neighbourhood::Neighbourhoods,
    node::{Node, Origin},
    open::Open,
    pool::Pool,
    pseudocosts::Pseudocosts,
    ration::Ration,
};

/// A plunge ends at a child whose bound is beyond this share of the way from the best open bound to
/// the cutoff. Plunging reuses the relaxation as it stands, which is cheaper than restoring one.
const PLUNGE: f64 = 0.5;

/// A search for solutions begins one plunge in this many at the best bound, so that the bound moves too.
const BEST_BOUND_PERIOD: u64 = 4;

/// It takes at most this many siblings of closed nodes in a row.
const BACKTRACKS: u32 = 50;

/// What became of a node.
enum Verdict {
    /// It holds nothing below the cutoff.
    Closed,
    /// Its children, of which the first is the more promising.
    Split([Branch; 2]),
    /// The lease was interrupted, and the node stays open.
    Interrupted,
    /// Nothing is left to branch on, and its LP defeats every solver. It stays open too.
    Unsettled,
    Unbounded,
}

/// The branch-and-cut search of one formulation, with its relaxation, cut pool and pseudocosts.
pub struct BranchAndCut {
    formulation: Box<dyn Formulation>,
    tuning: Tuning,
    heuristics: bool,
    relaxation: Relaxation,
    /// For each cut of the relaxation, the rounds since it last mattered.
    ages: Vec<u32>,
    pool: Pool,
    pseudocosts: Pseudocosts,
    ration: Ration,
    dives: Dives,
    neighbourhoods: Neighbourhoods,
    /// The work of the earlier leases, and all that went into strong branching.
    earlier_work: u64,
    probing_work: u64,
    /// The plunges begun at a best node, and the siblings taken since the last of them.
    plunges: u64,
    backtracks: u32,
    /// The bounds at the present node. Those up to the mark `base` hold in the whole tree.
    domain: Domain,
    base: usize,
    /// Bounds that hold in the whole tree, and are not in the domain yet.
    pending: Vec<BoundChange>,
    /// The root's safe bound, and the threshold at which it last fixed columns.
    root: Option<(SafeBound, f64)>,
    debug_solution: Option<DebugSolution>,
}

impl BranchAndCut {
    /// A search on `formulation`, which is of `model`, that bounds its nodes by `method`.
    pub fn new(
        formulation: Box<dyn Formulation>,
        model: &dyn Model,
        method: Method,
        settings: &Settings,
    ) -> Self {
        let columns = formulation.columns();
        Self {
            tuning: {
                let mut tuning = formulation.tuning();
                tuning.root_rounds = ROOT_ROUNDS.get_or(&settings.options, tuning.root_rounds);
                tuning
            },
            heuristics: settings.heuristics,
            ages: Vec::new(),
            pool: Pool::new(columns.costs.len()),
            pseudocosts: Pseudocosts::new(columns.costs.len()),
            domain: Domain::new(columns.lower.clone(), columns.upper.clone()),
            base: 0,
            ration: Ration::default(),
            dives: Dives::default(),
            neighbourhoods: Neighbourhoods::new(settings.seed),
            earlier_work: 0,
            probing_work: 0,
            plunges: 0,
            backtracks: 0,
            pending: Vec::new(),
            root: None,
            debug_solution: settings
                .witness
                .as_ref()
                .and_then(|solution| DebugSolution::new(&*formulation, model, solution)),
            relaxation: Relaxation::new(method, columns, formulation.rows(), formulation.oracle()),
            formulation,
        }
    }

    /// The relaxation as the last node left it.
    pub fn relaxation(&mut self) -> &mut Relaxation {
        &mut self.relaxation
    }

    /// Takes in what other workers have shared.
    fn absorb(&mut self, context: &Context) {
        for knowledge in context.receive() {
            knowledge
                .pseudocosts
                .iter()
                .for_each(|more| self.pseudocosts.absorb(more));
            for cut in knowledge.cuts {
                match fixing::as_bound(&cut, &self.relaxation.columns().integer) {
                    Some(change) => self.pending.push(change),
                    None => self.pool.absorb(cut),
                }
            }
        }
    }

    /// Moves the domain and the relaxation to `node`; false if nothing is left of it.
    fn enter(&mut self, node: &Node, context: &Context) -> Result<bool, String> {
        self.domain.undo(self.base);
        if !self.neighbourhoods.is_inside {
            let is_feasible = self.tighten_globally(context);
            if let Some(debug_solution) = &self.debug_solution {
                debug_solution.check_global(is_feasible.then_some(&self.domain), context)?;
            }
            if !is_feasible {
                return Ok(false);
            }
        }
        if !node.decisions.iter().all(|change| {
            self.domain
                .tighten(change.column as usize, change.lower, change.upper)
        }) {
            return Ok(false);
        }
        if let Some(start) = &node.warm_start {
            context.time("warm starts", || self.restore(start));
        }
        Ok(true)
    }

    /// The present node again, with its bounds and its relaxation's state as they are now.
    fn freeze(&mut self, node: &Node, context: &Context) -> Node {
        if node.depth == 0 || !self.tuning.rations_cuts {
            self.settle_cuts();
        }
        let warm_start = Some(Rc::new(
            context.time("warm starts", || self.relaxation.warm_start()),
        ));
        Node {
            decisions: node::decisions(&self.domain, self.base),
            warm_start,
            origin: None,
            ..*node
        }
    }

    /// Explores `node` and a line of its descendants, and leaves the others in `open`.
    fn plunge(
        &mut self,
        mut node: Node,
        open: &mut Open,
        context: &Context,
    ) -> Result<Verdict, String> {
        if context.prunes(node.bound) || !self.enter(&node, context)? {
            return Ok(Verdict::Closed);
        }
        let mut since = self.base;
        loop {
            // A neighbourhood's nodes are not the tree's, and their bounds say nothing about it.
            let (others, is_inside) = (open.bound(), self.neighbourhoods.is_inside);
            context.count_nodes((!is_inside).into());
            let floor = if is_inside { f64::NEG_INFINITY } else { others };
            let [first, second] = match self.process(&mut node, since, floor, context)? {
                Verdict::Split(branches) => branches,
                Verdict::Interrupted => {
                    open.push(self.freeze(&node, context));
                    return Ok(Verdict::Interrupted);
                }
                // A neighbourhood may lose a node, since it only looks for solutions.
                Verdict::Unsettled if !is_inside => {
                    open.push(self.freeze(&node, context));
                    return Ok(Verdict::Unsettled);
                }
                verdict => return Ok(verdict),
            };
            let parent = self.freeze(&node, context);
            let child = |branch: &Branch| {
                let decisions = parent
                    .decisions
                    .iter()
                    .copied()
                    .chain([branch.change])
                    .collect();
                let origin = branch.observation.map(|(side, distance)| Origin {
                    side,
                    distance,
                    bound: parent.bound,
                });
                let warm_start = parent.warm_start.clone();
                Node {
                    bound: branch.bound,
                    estimate: branch.estimate,
                    depth: parent.depth + 1,
                    decisions,
                    warm_start,
                    origin,
                }
            };
            open.push(child(&second));
            node = child(&first);
            let best = others.min(second.bound).min(first.bound);
            let is_poor = !self.tuning.seeks_solutions
                && first.bound - best > PLUNGE * (context.cutoff() - best);
            if is_poor || self.should_pause(context) {
                open.push(node);
                return Ok(Verdict::Split([first, second]));
            }
            since = self.domain.mark();
            if !self.domain.tighten(
                first.change.column as usize,
                first.change.lower,
                first.change.upper,
            ) {
                return Ok(Verdict::Closed);
            }
            self.absorb(context);
        }
    }

    /// All the work of this search so far.
    fn work(&self, context: &Context) -> u64 {
        self.earlier_work + context.work()
    }

    fn should_pause(&self, context: &Context) -> bool {
        if self.neighbourhoods.is_inside {
            self.neighbourhoods.is_spent(context)
        } else {
            context.should_yield()
        }
    }

    /// Where the next plunge begins: at the latest sibling a few times over, and then at a best node.
    fn next(&mut self, open: &mut Open) -> Option<Node> {
        if self.tuning.seeks_solutions
            && self.backtracks < BACKTRACKS
            && let Some(node) = open.pop_recent()
        {
            self.backtracks += 1;
            return Some(node);
        }
        (self.plunges, self.backtracks) = (self.plunges + 1, 0);
        open.pop(self.tuning.seeks_solutions && !self.plunges.is_multiple_of(BEST_BOUND_PERIOD))
    }
}

impl Search for BranchAndCut {
    fn explore(&mut self, leased: Subproblem, context: &Context) -> Result<Explored, String> {
        let is_root = leased.depth == 0;
        let mut open = Open::default();
        open.push(Node::decode(&leased, self.domain.lower().len())?);
        while let Some(node) = self.next(&mut open) {
            context.raise_bound(node.bound.min(open.bound()));
            self.absorb(context);
            self.pool.trim(context.memory_limit());
            match self.plunge(node, &mut open, context)? {
                Verdict::Unbounded => return Ok(Explored::Unbounded),
                // Such a node first goes back like any other, so that the rest of the lease is not lost with it.
                Verdict::Unsettled if context.nodes() > 1 || open.bound() > leased.bound => break,
                Verdict::Unsettled => return Err(UNSETTLED_NODE.to_owned()),
                Verdict::Closed | Verdict::Split(_) | Verdict::Interrupted => {}
            }
            if context.should_yield() {
                break;
            }
        }
        self.earlier_work += context.work();
        let open: Vec<Subproblem> = open
            .nodes()
            .filter(|node| !context.prunes(node.bound))
            .map(Node::encode)
            .collect();
        context.tally(
            "cuts from other workers in use",
            self.pool.take_foreign_uses(),
        );
        // The cuts go first, since the nodes' warm starts name them.
        let knowledge = Knowledge {
            cuts: self.pool.take_unshared(),
            pseudocosts: self.pseudocosts.take_unshared(),
            notes: Vec::new(),
        };
        if !(knowledge.is_empty() || (is_root && open.is_empty())) {
            context.share(knowledge);
        }
        Ok(Explored::Open(open))
    }
}

/// The parameters of the search itself, which serve every problem that runs on it.
pub fn parameters() -> Vec<billhook_shared::parameter::Declaration> {
    vec![ROOT_ROUNDS.declaration]
}

const ROOT_ROUNDS: billhook_shared::parameter::Parameter<u32> =
    billhook_shared::parameter::Parameter::count(
        "separating.root.rounds",
        60,
        [0, 1_000_000],
        "The most rounds of cuts at the root.",
    );
