//! The one interface to the solvers: a program with a changing set of cuts, bounded by a method.

mod warm_start;

use std::sync::Arc;

use billhook_shared::{
    Columns, Context, Cut, CutId, Domain, Method, Oracle, Row, Tableau, matrix::Rows,
    tolerance::FEASIBILITY,
};
use rustc_hash::FxHashSet;
pub use warm_start::WarmStart;

use crate::{
    bundle::Bundle,
    crossover::{Crossover, Progress},
    first_order::{FirstOrder, Run},
    highs::BASIC,
    program::{Iterate, Program, retain_tail},
    safe_bound::{SafeBound, Transposes, Trust},
    scaling::Range,
    simplex::{Simplex, Task},
};

/// What a solve achieved. In every case the safe bound's bound is valid, and infinite if the
/// domain holds no feasible point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The primal point is an optimal vertex.
    Optimal,
    /// The primal point is approximate, and more effort may raise the bound.
    Estimate,
    /// The objective falls without end along a ray that has been checked, if any point is feasible.
    Unbounded,
    /// The solver failed, and the primal point means nothing.
    Failed,
}

impl Status {
    /// Whether the primal point means anything.
    pub fn has_point(self) -> bool {
        matches!(self, Self::Optimal | Self::Estimate)
    }
}

/// The limits of a solve in strong branching.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// For the first-order methods.
    pub steps: u32,
    /// For simplex.
    pub iterations: u32,
}

/// A method that works on the multipliers, and never factorises the matrix.
enum Lagrangian {
    Steps(Box<FirstOrder>),
    Bundle(Bundle),
}

impl Lagrangian {
    fn solve(&mut self, run: Run, iterate: &mut Iterate, safe_bound: &mut SafeBound) {
        match self {
            Self::Steps(solver) => solver.solve(run, iterate, safe_bound),
            Self::Bundle(solver) => solver.solve(run, iterate, safe_bound),
        }
    }
}

/// The relaxation of a formulation, and the solver that bounds it.
pub struct Relaxation {
    program: Program,
    present: FxHashSet<CutId>,
    iterate: Iterate,
    safe_bound: SafeBound,
    /// The same two for probes.
    probed: (Iterate, SafeBound),
    first_order: Option<Lagrangian>,
    simplex: Option<Simplex>,
    /// Whether a stalled first-order method gives way to simplex.
    hybrid: bool,
    /// Whether simplex is solving now.
    uses_simplex: bool,
    /// Whether other methods may race simplex at the root, and whether the point and the bound are
    /// now those of one that does.
    may_race: bool,
    is_racing: bool,
}

impl Relaxation {
    /// A relaxation with no cuts yet. A method that is not first-order means simplex, and so does a
    /// column without finite bounds.
    pub fn new(
        method: Method,
        columns: Columns,
        rows: Vec<Row>,
        oracle: Option<Box<dyn Oracle>>,
    ) -> Self {
        let own_rows = rows.len();
        let oracle_rows = oracle
            .as_ref()
            .map_or_else(Vec::new, |oracle| oracle.rows());
        let rows = Arc::new(rows.iter().chain(&oracle_rows).collect());
        Self::build(method, columns, rows, own_rows, oracle)
    }

    /// The same over the box, on rows that others read too.
    pub fn on_shared_rows(method: Method, columns: Columns, rows: Arc<Rows>) -> Self {
        let own_rows = rows.len();
        Self::build(method, columns, rows, own_rows, None)
    }

    /// Sets by how much a solution may violate a row. It must come before the first solve.
    #[must_use]
    pub fn with_feasibility_tolerance(mut self, tolerance: f64) -> Self {
        assert!(self.simplex.is_none(), "simplex has its tolerance already");
        self.program.feasibility_tolerance = tolerance;
        self
    }

    /// Sets whether other methods may [race](crate::Race) simplex at the root.
    #[must_use]
    pub fn with_race(mut self, may_race: bool) -> Self {
        self.may_race = may_race;
        self
    }

    /// Whether they may.
    pub fn may_race(&self) -> bool {
        self.may_race && self.first_order.is_none()
    }

    /// Whether the point and the safe bound are a first-order method's, in a race that goes on.
    pub fn is_racing(&self) -> bool {
        self.is_racing
    }

    /// The rows from `own_rows` on stand in for the oracle.
    fn build(
        method: Method,
        columns: Columns,
        rows: Arc<Rows>,
        own_rows: usize,
        oracle: Option<Box<dyn Oracle>>,
    ) -> Self {
        let boxed = columns
            .lower
            .iter()
            .chain(&columns.upper)
            .all(|bound| bound.is_finite());
        let first_order = match method {
            Method::Volume | Method::Hybrid if boxed => {
                Some(Lagrangian::Steps(Box::new(FirstOrder::volume())))
            }
            Method::Bundle if boxed => Some(Lagrangian::Bundle(Bundle::default())),
            Method::Pdhg if boxed => Some(Lagrangian::Steps(Box::new(FirstOrder::pdhg()))),
            _ => None,
        };

        // PDHG works over the box, with the oracle's rows like any others.
        let oracle = oracle.filter(|_| first_order.is_some() && method != Method::Pdhg);
        let relaxed_rows = if oracle.is_some() {
            own_rows
        } else {
            rows.len()
        };
        let cheapest = |j: usize| {
            if columns.costs[j] < 0.0 {
                columns.upper[j]
            } else {
                columns.lower[j]
            }
        };
        let primal = (0..columns.costs.len())
            .map(|j| if boxed { cheapest(j) } else { 0.0 })
            .collect();
        Self {
            iterate: Iterate {
                primal,
                multipliers: vec![0.0; rows.len()],
            },
            program: Program {
                removed: vec![None; columns.costs.len()],
                least_cost: Range::of(columns.costs.iter().copied())
                    .map_or(0.0, |costs| costs.least),
                columns,
                rows,
                relaxed_rows,
                cuts: Vec::new(),
                oracle,
                trust: Trust::STRICT,
                feasibility_tolerance: FEASIBILITY,
                version: 0,
                transposes: Transposes::default(),
            },
            present: FxHashSet::default(),
            safe_bound: SafeBound::default(),
            probed: Default::default(),
            uses_simplex: first_order.is_none(),
            first_order,
            simplex: None,
            may_race: false,
            is_racing: false,
            hybrid: method == Method::Hybrid,
        }
    }

    /// The model's own rows, without the cuts.
    pub fn rows(&self) -> &Rows {
        &self.program.rows
    }

    /// The columns.
    pub fn columns(&self) -> &Columns {
        &self.program.columns
    }

    /// The cuts in the relaxation, oldest first.
    pub fn cuts(&self) -> &[Arc<Cut>] {
        &self.program.cuts
    }

    /// The multiplier of each row, and then of each cut.
    pub fn multipliers(&self) -> &[f64] {
        &self.iterate.multipliers
    }

    /// The multiplier of each of [`cuts`](Self::cuts).
    pub fn cut_multipliers(&self) -> &[f64] {
        &self.iterate.multipliers[self.program.rows.len()..]
    }

    /// The number of coefficients in the rows and cuts.
    pub fn nonzeros(&self) -> usize {
        self.program.nonzeros()
    }

    /// Whether this cut is in the relaxation.
    pub fn contains(&self, id: CutId) -> bool {
        self.present.contains(&id)
    }

    /// The primal point of the last solve.
    pub fn primal(&self) -> &[f64] {
        &self.iterate.primal
    }

    /// The bound of the last solve, with its reduced costs.
    pub fn safe_bound(&self) -> &SafeBound {
        &self.safe_bound
    }

    /// The inequality behind the last simplex solve's bound: every feasible point that is worth at
    /// most `threshold` satisfies it.
    pub fn dual_proof(&self, threshold: f64) -> Option<Row> {
        self.safe_bound.proof(threshold, &self.program)
    }

    /// Solves again by simplex with no regard to time: rescaled, with tight tolerances, and in
    /// several ways.
    pub fn solve_carefully(&mut self, domain: &Domain, context: &Context) -> Status {
        self.cross_over(domain, context);
        let Self {
            program,
            iterate,
            safe_bound,
            ..
        } = self;
        let simplex = self.simplex.get_or_insert_with(|| Simplex::new(program));
        simplex.solve_carefully(Task {
            program,
            domain,
            iterations: None,
            turn: None,
            context,
            iterate,
            safe_bound,
        })
    }

    /// The objective's value at `point`.
    pub fn objective(&self, point: &[f64]) -> f64 {
        let columns = &self.program.columns;
        let terms = columns
            .costs
            .iter()
            .zip(point)
            .map(|(cost, value)| cost * value);
        columns.constant + terms.sum::<f64>()
    }

    /// Whether the bundle method is solving. It pays far more for each row than the other methods,
    /// and loses nothing when rows change.
    pub fn is_bundle(&self) -> bool {
        matches!(self.first_order, Some(Lagrangian::Bundle(_))) && !self.uses_simplex
    }

    /// The relative gain of the bound below which more steps of the present solver are not worth
    /// taking.
    pub fn resolution(&self) -> f64 {
        match &self.first_order {
            Some(Lagrangian::Steps(solver)) if !self.uses_simplex && solver.is_volume() => 1e-4,
            _ => 1e-12,
        }
    }

    /// Whether simplex is solving now.
    pub fn uses_simplex(&self) -> bool {
        self.uses_simplex
    }

    /// Adds a cut with a starting multiplier; false if it was there already.
    pub fn add_cut(&mut self, cut: Arc<Cut>, multiplier: f64) -> bool {
        let new = self.present.insert(cut.id());
        if new {
            self.program.cuts.push(cut);
            self.iterate.multipliers.push(multiplier);
            self.program.version += 1;
            self.edit_pending_basis(|basis| basis.push(BASIC));
        }
        new
    }

    /// Keeps the cuts whose entry in `keep` is true.
    pub fn retain_cuts(&mut self, keep: &[bool]) {
        assert_eq!(keep.len(), self.program.cuts.len());
        if keep.contains(&false) {
            for (cut, _) in self.program.cuts.iter().zip(keep).filter(|pair| !pair.1) {
                self.present.remove(&cut.id());
            }
            retain_tail(&mut self.program.cuts, keep);
            retain_tail(&mut self.iterate.multipliers, keep);
            self.edit_pending_basis(|basis| retain_tail(basis, keep));
            self.program.version += 1;
        }
    }

    /// Takes the columns that `global` fixes out of the rows, if they are at least this `share` of
    /// those left, and says whether it did. Every later domain must lie within `global`.
    pub fn remove_fixed(&mut self, global: &Domain, share: f64) -> bool {
        let program = &mut self.program;
        let left = || (0..program.removed.len()).filter(|&j| program.removed[j].is_none());
        let (fixed, count) = (
            left().filter(|&j| global.is_fixed(j)).collect::<Vec<_>>(),
            left().count(),
        );
        if fixed.is_empty()
            || (fixed.len() as f64) < share * count as f64
            || fixed.len() == count
            || program.oracle.is_some()
        {
            return false;
        }
        let basis = self.simplex.take().map(|simplex| simplex.basis(program));
        fixed
            .into_iter()
            .for_each(|j| program.removed[j] = Some(global.lower()[j]));
        // Only columns at zero leave the rows themselves, since any other value would round their
        // sides.
        let mut rows = Rows::default();
        for row in program.rows.iter() {
            let terms = row
                .terms()
                .filter(|term| program.removed[term.0] != Some(0.0));
            rows.push(terms, row.lower, row.upper);
        }
        program.rows = Arc::new(rows);
        program.version += 1;
        if basis.is_some() {
            self.simplex.insert(Simplex::new(program)).set_basis(basis);
        }
        true
    }

    fn edit_pending_basis(&mut self, edit: impl FnOnce(&mut Vec<u8>)) {
        if let Some(basis) = self.simplex.as_mut().and_then(Simplex::pending_basis) {
            edit(basis);
        }
    }

    /// Bounds the relaxation over `domain`, from where the last solve ended. It stops early once
    /// the bound prunes. A first-order method takes at most `steps` steps.
    pub fn solve(&mut self, domain: &Domain, steps: u32, context: &Context) -> Status {
        self.is_racing = false;
        let Self {
            program,
            iterate,
            safe_bound,
            ..
        } = self;
        match &mut self.first_order {
            Some(solver) if !self.uses_simplex => {
                solver.solve(
                    Run {
                        program,
                        domain,
                        steps,
                        probe: false,
                        context,
                    },
                    iterate,
                    safe_bound,
                );
                Status::Estimate
            }
            _ => {
                let simplex = self.simplex.get_or_insert_with(|| Simplex::new(program));
                simplex.solve(Task {
                    program,
                    domain,
                    iterations: None,
                    turn: None,
                    context,
                    iterate,
                    safe_bound,
                })
            }
        }
    }

    /// Solves by simplex for about so much `work`. `None` if that was not enough: the safe bound is
    /// then valid, and another call goes on.
    pub fn solve_for(&mut self, domain: &Domain, work: u64, context: &Context) -> Option<Status> {
        self.is_racing = false;
        let simplex = self
            .simplex
            .get_or_insert_with(|| Simplex::new(&self.program));
        let status = simplex.solve(Task {
            program: &mut self.program,
            domain,
            iterations: None,
            turn: Some(work as usize),
            context,
            iterate: &mut self.iterate,
            safe_bound: &mut self.safe_bound,
        });
        let is_over = context.is_interrupted() || context.prunes(self.safe_bound.bound);
        (status != Status::Estimate || is_over || !simplex.is_paused()).then_some(status)
    }

    /// Has simplex go on from a basis that is optimal or nearly so.
    pub(crate) fn take_primal_basis(&mut self, basis: Vec<u8>) {
        let simplex = self
            .simplex
            .get_or_insert_with(|| Simplex::new(&self.program));
        simplex.set_primal_basis(basis);
    }

    /// Takes the result of a first-order method in a race as that of the last solve.
    pub(crate) fn show(&mut self, iterate: &Iterate, safe_bound: &SafeBound) {
        self.iterate.clone_from(iterate);
        self.safe_bound.clone_from(safe_bound);
        self.is_racing = true;
    }

    /// About how many nonzeros the factors of simplex have.
    pub(crate) fn factor_nonzeros(&self) -> usize {
        self.simplex.as_ref().map_or(0, Simplex::factor_nonzeros)
    }

    /// A valid bound over `domain` for little effort, leaving the relaxation as it was.
    pub fn strong_branch(&mut self, domain: &Domain, effort: Effort, context: &Context) -> f64 {
        let (program, (iterate, safe_bound)) =
            (&mut self.program, (&mut self.probed.0, &mut self.probed.1));
        match &mut self.first_order {
            Some(solver) if !self.uses_simplex => {
                (*iterate, *safe_bound) = (self.iterate.clone(), SafeBound::default());
                solver.solve(
                    Run {
                        program,
                        domain,
                        steps: effort.steps,
                        probe: true,
                        context,
                    },
                    iterate,
                    safe_bound,
                );
            }
            _ => {
                let simplex = self.simplex.get_or_insert_with(|| Simplex::new(program));
                let iterations = Some(effort.iterations);
                simplex.solve(Task {
                    program,
                    domain,
                    iterations,
                    turn: None,
                    context,
                    iterate,
                    safe_bound,
                });
            }
        }
        safe_bound.bound
    }

    /// Gives simplex the bounds of `domain` now, so that the probes which follow need not each do so.
    pub fn follow(&mut self, domain: &Domain) {
        if let Some(simplex) = self.simplex.as_mut().filter(|_| self.uses_simplex) {
            simplex.follow(domain);
        }
    }

    /// Saves the state of simplex over `domain`, for a dive to come back to. Strong branching takes
    /// its place.
    pub fn save(&mut self, domain: &Domain) {
        if let Some(simplex) = &mut self.simplex {
            simplex.save(&self.program, Some(domain));
        }
    }

    /// Takes simplex back to the saved state, unless the cuts have changed since. The point and the
    /// bound follow at the next solve.
    pub fn roll_back(&mut self) {
        if let Some(simplex) = &mut self.simplex {
            simplex.roll_back();
        }
    }

    /// Under the hybrid method, crosses over to simplex. False if there is no stronger solver to
    /// try.
    pub fn cross_over_if_hybrid(&mut self, domain: &Domain, context: &Context) -> bool {
        self.hybrid && self.cross_over(domain, context)
    }

    /// Crosses over to simplex under any method. False if simplex is solving already.
    pub fn cross_over(&mut self, domain: &Domain, context: &Context) -> bool {
        if self.uses_simplex {
            return false;
        }
        let mut crossover = Crossover::new(&self.program, &self.iterate, domain);
        let simplex = self
            .simplex
            .get_or_insert_with(|| Simplex::new(&self.program));
        match crossover.run(&self.program, domain, usize::MAX, context) {
            Progress::Done(basis) => simplex.set_primal_basis(basis),
            Progress::Paused | Progress::Failed => simplex.set_basis(None),
        }
        self.uses_simplex = true;
        true
    }

    /// Goes back to the first-order method, if there is one.
    pub fn relax(&mut self) {
        self.uses_simplex = self.first_order.is_none();
    }

    pub(crate) fn parts(&mut self) -> (&mut Program, &Iterate) {
        (&mut self.program, &self.iterate)
    }
}

/// Only right after a solve that ended [`Status::Optimal`].
impl Tableau for Relaxation {
    fn cuts(&self) -> &[Arc<Cut>] {
        &self.program.cuts
    }

    fn basic_columns(&self) -> Vec<(usize, usize)> {
        self.simplex
            .iter()
            .flat_map(Simplex::basic_columns)
            .collect()
    }

    fn row_weights(&self, place: usize) -> Vec<(usize, f64)> {
        self.simplex
            .as_ref()
            .map_or_else(Vec::new, |simplex| simplex.row_weights(place))
    }
}
