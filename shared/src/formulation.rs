//! What branch-and-cut needs to know about a problem.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Context, Cut, Domain, Row};

/// The variables of a formulation, whose objective is `constant + costs . x`, minimised.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Columns {
    /// The objective's coefficients.
    pub costs: Vec<f64>,
    /// The objective's constant term.
    pub constant: f64,
    /// Lower bounds. The volume algorithm needs them finite.
    pub lower: Vec<f64>,
    /// Upper bounds. The volume algorithm needs them finite.
    pub upper: Vec<f64>,
    /// Which columns must be whole.
    pub integer: Vec<bool>,
}

impl Columns {
    /// Zero-one columns with these costs.
    pub fn binary(costs: Vec<f64>) -> Self {
        let count = costs.len();
        Self {
            costs,
            constant: 0.0,
            lower: vec![0.0; count],
            upper: vec![1.0; count],
            integer: vec![true; count],
        }
    }
}

/// The optimal simplex basis behind a point. Its rows are the formulation's, the oracle's, and then
/// the cuts.
pub trait Tableau {
    /// The cuts in the relaxation.
    fn cuts(&self) -> &[Arc<Cut>];

    /// The basic columns, each with its place in the basis.
    fn basic_columns(&self) -> Vec<(usize, usize)>;

    /// The weights by which the rows add up to the tableau's row at this `place`, zeros left out.
    fn row_weights(&self, place: usize) -> Vec<(usize, f64)>;
}

/// A relaxation's solution at a node, as separators and heuristics see it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Point<'a> {
    /// The primal point. From the volume algorithm it is an estimate, and may violate rows a
    /// little.
    pub values: &'a [f64],
    /// The costs less the multipliers' pull: `c - pi A`.
    pub reduced_costs: &'a [f64],
    /// The bounds of the columns at the node.
    pub domain: &'a Domain,
    /// The Lagrangian value of the multipliers behind `reduced_costs`: a valid bound, not rounded.
    pub bound: f64,
    /// The least violation of a cut worth adding here.
    pub min_violation: f64,
    /// The node's depth; the root has 0.
    pub depth: u32,
    /// How many separation rounds this node has had.
    pub round: u32,
}

impl<'a> Point<'a> {
    /// An exact point in the first round at the root, with no bound yet.
    pub fn new(values: &'a [f64], reduced_costs: &'a [f64], domain: &'a Domain) -> Self {
        let min_violation = crate::tolerance::EXACT_VIOLATION;
        Self {
            values,
            reduced_costs,
            domain,
            bound: f64::NEG_INFINITY,
            min_violation,
            depth: 0,
            round: 0,
        }
    }
}

/// The easy set of a Lagrangian relaxation, over which a linear cost is quickly minimised.
pub trait Oracle {
    /// Writes into `point` a minimiser of `costs . x` over the set within `domain`, or returns
    /// false if that is empty. It must be exact up to rounding, since bounds rest on it.
    fn minimise(&mut self, costs: &[f64], domain: &Domain, point: &mut [f64]) -> bool;

    /// Called right after [`minimise`](Self::minimise), with its arguments and result. Writes for
    /// each column a lower bound on how much the minimum rises for each unit that the column moves
    /// away from `point`. `penalties` arrives zeroed, which is always valid.
    fn penalties(
        &mut self,
        _costs: &[f64],
        _domain: &Domain,
        _point: &[f64],
        _penalties: &mut [f64],
    ) {
    }

    /// Rows that hold on the whole set. Simplex gets them in the oracle's place, and separation
    /// must supply the rest of the set's description.
    fn rows(&self) -> Vec<Row> {
        Vec::new()
    }
}

/// How hard the node loop works at each step. A formulation changes what does not suit it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tuning {
    /// The most separation rounds at the root.
    pub root_rounds: u32,
    /// The most separation rounds at any other node.
    pub node_rounds: u32,
    /// The most cuts added in a round; the most effective come first.
    pub cuts_per_round: usize,
    /// A cut is passed over if its cosine with a more effective one of the round exceeds this.
    pub max_parallelism: f64,
    /// A cut leaves the relaxation after this many rounds with a zero multiplier.
    pub cut_age: u32,
    /// The root branches once its last `root_window` rounds closed less than this share of the gap.
    pub root_tailing: f64,
    /// The number of rounds over which the root's progress is judged.
    pub root_window: usize,
    /// As `root_tailing`, at the other nodes.
    pub node_tailing: f64,
    /// As `root_window`, at the other nodes.
    pub node_window: usize,
    /// The most volume steps between two separation rounds at the root.
    pub root_steps: u32,
    /// The same at the other nodes.
    pub node_steps: u32,
    /// The most candidates that strong branching tries at a node.
    pub strong_candidates: usize,
    /// The volume steps that strong branching gives a child.
    pub strong_steps: u32,
    /// The simplex iterations that strong branching gives a child.
    pub strong_iterations: u32,
    /// A pseudocost is trusted after this many observations in each direction.
    pub reliability: u32,
    /// Once strong branching has had this share of the work, one observation is enough.
    pub strong_share: f64,
    /// Separation is skipped in a round in which the pool alone gives this many cuts.
    pub enough_from_pool: usize,
    /// Whether cuts only strengthen the relaxation, and have to earn their cost. Most nodes then
    /// keep their parent's rows, and cuts that gain little are taken out again.
    pub rations_cuts: bool,
    /// Whether the tree has to find the solutions too. A plunge then goes upwards first and to the
    /// bottom, tries some siblings, and begins at the best estimate more often than at the best
    /// bound.
    pub seeks_solutions: bool,
    /// The share of the work that goes to diving under simplex.
    pub dive_share: f64,
    /// Once this share of the columns has been fixed in the whole tree, they leave the relaxation.
    /// At the root, the formulation is then restarted and separation begins anew.
    pub restart_share: f64,
    /// Whether the formulation is to [`learn`](Formulation::learn) from pruned nodes.
    pub learns: bool,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            root_rounds: 10_000,
            node_rounds: 20,
            cuts_per_round: 2_000,
            max_parallelism: 1.0,
            cut_age: 2,
            root_tailing: 0.01,
            root_window: 8,
            node_tailing: 0.1,
            node_window: 2,
            root_steps: 300,
            node_steps: 150,
            strong_candidates: 6,
            strong_steps: 40,
            strong_iterations: 50,
            reliability: 2,
            strong_share: 1.0,
            enough_from_pool: 200,
            rations_cuts: false,
            seeks_solutions: false,
            dive_share: 0.0,
            restart_share: f64::INFINITY,
            learns: false,
        }
    }
}

/// An integer program, with what is known about its structure. One thread of a worker owns it.
///
/// The objective at a solution's point must equal what the part's
/// [`Model::evaluate`](crate::Model::evaluate) gives for that solution.
pub trait Formulation {
    /// The variables.
    fn columns(&self) -> Columns;

    /// The rows that are always present, apart from the oracle's.
    fn rows(&self) -> Vec<Row> {
        Vec::new()
    }

    /// The easy set of the Lagrangian methods. `None` is the box of the columns' bounds.
    fn oracle(&self) -> Option<Box<dyn Oracle>> {
        None
    }

    /// The names of the cut families, which [`Cut::family`] indexes.
    fn families(&self) -> &'static [&'static str] {
        &[]
    }

    /// The effort of each step of the node loop.
    fn tuning(&self) -> Tuning {
        Tuning::default()
    }

    /// Runs once at the root, before the first bound. Returns cuts to start from, each with a
    /// multiplier (zero if none is known). It may also submit solutions.
    fn first_cuts(&mut self, _domain: &Domain, _context: &Context) -> Vec<(Cut, f64)> {
        Vec::new()
    }

    /// Tightens `domain` to a fixed point, keeping every solution below the cutoff; false if none
    /// is left. The changes after the mark `since` are new, and the state at that mark was a fixed
    /// point, unless `since` is 0. Calls come for unrelated nodes in any order.
    fn propagate(&mut self, _domain: &mut Domain, _since: usize, _context: &Context) -> bool {
        true
    }

    /// Called when the bounds that hold in the whole tree have tightened to these.
    fn restrict(&mut self, _global: &Domain) {}

    /// Called when many columns have been fixed at the root, so that what was derived from the
    /// bounds is worth deriving again.
    fn restart(&mut self, _context: &Context) {}

    /// Takes a row that every solution below the cutoff satisfies, and no point of `domain` does.
    fn learn(&mut self, _proof: &Row, _domain: &Domain) {}

    /// Adds violated cuts from the `tableau` of an optimal `point`. Under simplex it is called in
    /// place of [`separate`](Self::separate).
    fn separate_with(
        &mut self,
        _tableau: &dyn Tableau,
        point: &Point,
        cuts: &mut Vec<Cut>,
        context: &Context,
    ) {
        self.separate(point, cuts, context);
    }

    /// Adds violated cuts that hold in the whole tree. It should find one for a whole-numbered
    /// point that is no solution; if it does not, the node is branched on.
    fn separate(&mut self, _point: &Point, _cuts: &mut Vec<Cut>, _context: &Context) {}

    /// Looks for solutions near `point`, and submits them to `context`. Called after every bound.
    fn heuristics(&mut self, _point: &Point, _context: &Context) {}

    /// The model's solution for a point whose integer columns are whole, if the point is feasible.
    /// The solution may be better than the point, but not worse.
    fn solution(&self, point: &[f64]) -> Option<Vec<f64>>;

    /// Moves `point` to a nearby one that satisfies the whole relaxation, cuts not yet separated
    /// included; false if it cannot. That proves how accurate a bound is.
    fn project(&mut self, _point: &mut [f64], _context: &Context) -> bool {
        false
    }

    /// The point of a model's solution. Tests use it to follow a known optimum through the tree.
    fn point(&self, _solution: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// Integer columns to branch on, best first. If none is given, or all are fixed, the node loop
    /// takes the most fractional.
    fn candidates(&mut self, _point: &Point) -> Vec<u32> {
        Vec::new()
    }
}
