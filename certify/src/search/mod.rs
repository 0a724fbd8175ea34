//! Branch-and-cut on the file's own model, which proves whatever it prunes.
//!
//! A lease is searched depth-first, because a proof joins two children as soon as both are closed,
//! and each node that goes back open needs a proof of its bound as well. Between leases the
//! coordinator picks the best bound, as always.

mod branching;
mod dual_proofs;
mod node;
mod propagation;
mod reduced_costs;
mod root;

use std::{
    collections::{BTreeMap, VecDeque},
    rc::Rc,
    sync::Arc,
};

use billhook_lp::{Relaxation, WarmStart};
use billhook_proof::ExactModel;
use billhook_search::Pseudocosts;
use billhook_shared::{
    Columns, Context, Cut, CutId, Explored, Method, Search, Settings, Subproblem, codec,
    matrix::{Matrix, Rows},
};
use dual_proofs::DualProof;
use node::Verdict;
use propagation::RowQueue;

use crate::{
    cuts,
    fragment::{Branching, Fragment, ROOT, Tip},
    prover::{Line, Proof, Prover, Weights},
    switches::Switches,
};

/// The bound of an LP, with the duals by which it can be proved later.
struct DualBound {
    duals: Weights,
    bound: f64,
}

/// That the objective is at most `value`, for every solution that still matters.
struct Cutoff {
    line: Rc<Line>,
    value: f64,
}

/// A node that has been split, on the way to the present one.
struct Frame {
    /// The child that the path goes through.
    branching: Branching,
    /// The trail's mark before that.
    mark: usize,
    /// The LP's value of the column.
    value: f64,
    lp: Option<DualBound>,
    warm_start: WarmStart,
    /// Whether it was split for want of a proof, or of an LP.
    is_blind: bool,
    sibling: Sibling,
}

enum Sibling {
    Waiting,
    Closed(Option<Proof>),
}

/// Where the walk stands when a lease ends.
enum Ending {
    /// The leased node is closed.
    Closed(Option<Proof>),
    /// The node at the end of the path is open, with a bound of its own if it has been begun.
    Open(Option<DualBound>),
    Unbounded,
}

pub(crate) struct CertifyingSearch {
    prover: Prover,
    switches: Switches,
    matrix: Matrix,
    /// The largest coefficient of each row.
    row_sizes: Vec<f64>,
    relaxation: Relaxation,
    queue: RowQueue,
    pseudocosts: Pseudocosts,
    cuts: BTreeMap<CutId, (Arc<Cut>, Rc<Line>)>,
    unshared_cuts: Vec<Arc<Cut>>,
    cutoff: Option<Cutoff>,
    /// The latest first.
    dual_proofs: VecDeque<DualProof>,
    /// The best incumbent that has been looked at, and one that no fragment has yet.
    seen_objective: f64,
    unsent_solution: Option<(f64, Vec<f64>)>,
    is_root_tightened: bool,
    /// Whether the cutoff or the cuts have changed since columns were last fixed at the root.
    is_root_stale: bool,
    root_start: Option<WarmStart>,
    /// The last LP that separation has finished, for a root that is interrupted in the next.
    root_lp: Option<DualBound>,
    /// The changes before this mark outlast the lease.
    root_mark: usize,
    /// A proof that closes every node.
    root_proof: Option<Proof>,
    /// The branchings above the leased node, and the frames below it.
    leased: Vec<Branching>,
    path: Vec<Frame>,
}

impl CertifyingSearch {
    pub fn new(model: Arc<ExactModel>, settings: &Settings) -> Self {
        let rounded = &model.rounded;
        let of = |field: &dyn Fn(usize) -> f64| (0..rounded.columns.len()).map(field).collect();
        let columns = Columns {
            costs: of(&|column| rounded.sense.apply(rounded.columns[column].cost)),
            constant: 0.0,
            lower: of(&|column| rounded.columns[column].lower),
            upper: of(&|column| rounded.columns[column].upper),
            integer: model.is_integer.clone(),
        };
        let matrix = Matrix::new(rounded.rows.iter().collect::<Rows>(), rounded.columns.len());
        let size = |values: &[f64]| values.iter().fold(0.0, |most, value| value.abs().max(most));
        Self {
            switches: Switches::new(&settings.options),
            row_sizes: rounded
                .rows
                .iter()
                .map(|row| size(&row.coefficients))
                .collect(),
            relaxation: Relaxation::on_shared_rows(
                Method::Simplex,
                columns,
                Arc::clone(matrix.rows()),
            ),
            queue: RowQueue::new(rounded.rows.len()),
            pseudocosts: Pseudocosts::new(rounded.columns.len()),
            matrix,
            cuts: BTreeMap::new(),
            unshared_cuts: Vec::new(),
            cutoff: None,
            dual_proofs: VecDeque::new(),
            seen_objective: f64::INFINITY,
            unsent_solution: None,
            is_root_tightened: false,
            is_root_stale: true,
            root_start: None,
            root_lp: None,
            root_mark: 0,
            root_proof: None,
            leased: Vec::new(),
            path: Vec::new(),
            prover: Prover::new(model),
        }
    }

    fn charge(&mut self, context: &Context) {
        context.charge(std::mem::take(&mut self.prover.work));
    }

    /// Brings the root up to date. Returns the proof, if that closes it.
    fn prepare_root(&mut self, context: &Context) -> Option<Proof> {
        if !std::mem::replace(&mut self.is_root_tightened, true)
            && let Some(proof) = self.tighten_root(context)
        {
            return Some(proof);
        }
        self.update_cutoff(context);
        if !std::mem::take(&mut self.is_root_stale) {
            return None;
        }
        if let Some(proof) = self
            .propagate_cutoff()
            .or_else(|| self.fix_at_root(context))
        {
            return Some(proof);
        }
        if self.leased.is_empty() && self.cuts.is_empty() {
            self.separate(context);
            return self.fix_at_root(context);
        }
        None
    }

    /// Searches below the leased node.
    fn walk(&mut self, context: &Context) -> Ending {
        let mut mark = self.prover.trail.mark();
        for depth in 0..self.leased.len() {
            self.assume(self.leased[depth], depth);
            if let Some(proof) = self.propagate(mark) {
                return Ending::Closed(Some(proof));
            }
            mark = self.prover.trail.mark();
        }
        loop {
            context.count_nodes(1);
            self.update_cutoff(context);
            let verdict = match self.propagate(mark) {
                Some(proof) => Verdict::Closed(Some(proof)),
                None => self.solve_node(|search, bound| search.observe(bound, context), context),
            };
            match verdict {
                Verdict::Unbounded => return Ending::Unbounded,
                Verdict::Interrupted(lp) => return Ending::Open(lp),
                Verdict::Split(branching, lp) => self.path.push(Frame {
                    branching,
                    mark: self.prover.trail.mark(),
                    value: self
                        .relaxation
                        .primal()
                        .get(branching.column as usize)
                        .copied()
                        .unwrap_or(0.0),
                    is_blind: lp.is_none(),
                    lp,
                    warm_start: self.relaxation.warm_start(),
                    sibling: Sibling::Waiting,
                }),
                Verdict::Closed(proof) => {
                    if let Some(ending) = self.backtrack(proof, context) {
                        return ending;
                    }
                }
            }
            self.charge(context);
            if context.should_yield() {
                return Ending::Open(None);
            }
            mark = self.prover.trail.mark();
            let branching = self
                .path
                .last()
                .expect("the walk goes on below a split")
                .branching;
            self.assume(branching, self.leased.len() + self.path.len() - 1);
        }
    }

    /// Notes what the last branching has gained, now that its child has this `bound`.
    fn observe(&mut self, bound: f64, context: &Context) {
        if let Some(Frame {
            branching,
            value,
            lp: Some(lp),
            ..
        }) = self.path.last()
        {
            let rate = (bound.min(context.cutoff()) - lp.bound) / (branching.value() - value).abs();
            let direction = branching::direction(*branching);
            self.pseudocosts
                .observe(branching.column as usize, direction, rate);
        }
    }

    /// Goes up from a node that `proof` closes, to the next child that waits, or else to the end.
    fn backtrack(&mut self, mut proof: Option<Proof>, context: &Context) -> Option<Ending> {
        while let Some(mut frame) = self.path.pop() {
            self.prover.trail.undo(frame.mark);
            let depth = self.leased.len() + self.path.len();
            let is_general =
                |proof: &Proof| !proof.cited.depths.may_have(depth) && context.prunes(proof.bound);
            if proof.as_ref().is_some_and(is_general) {
                continue;
            }
            if proof.is_none() {
                proof = frame.lp.as_ref().and_then(|lp| self.prove(lp, context));
            }
            match frame.sibling {
                Sibling::Closed(first) => {
                    let joined =
                        |(first, second)| self.prover.join(frame.branching, depth, second, first);
                    proof = first.zip(proof).map(joined);
                }
                Sibling::Waiting => {
                    // A new incumbent may have pruned the parent meanwhile.
                    let pruning = frame.lp.as_ref().filter(|lp| context.prunes(lp.bound));
                    let own = pruning.and_then(|lp| self.prove(lp, context));
                    if own.is_some_and(|own| context.prunes(own.bound)) {
                        proof = own;
                        continue;
                    }
                    self.relaxation.restore(&frame.warm_start, |_| None);
                    (frame.branching, frame.sibling) =
                        (frame.branching.opposite(), Sibling::Closed(proof));
                    self.path.push(frame);
                    return None;
                }
            }
        }
        Some(Ending::Closed(proof))
    }

    /// Unwinds the path, and returns its open nodes. Each gets a proof of its parent's bound.
    fn hand_back(
        &mut self,
        own: Option<DualBound>,
        leased: &Subproblem,
        fragment: &mut Fragment,
        context: &Context,
    ) -> Vec<Subproblem> {
        let mut branchings = self.leased.clone();
        branchings.extend(self.path.iter().map(|frame| frame.branching));
        let prove = |search: &mut Self, lp: Option<&DualBound>| {
            let proof = search.prove(lp.filter(|lp| lp.bound > leased.bound)?, context);
            proof.filter(|proof| proof.bound > leased.bound)
        };
        let open = |branchings: &[Branching], proof: Option<Proof>, warm_start: &WarmStart| {
            let tip = Tip {
                claim: proof.map(Into::into),
                is_open: true,
            };
            let node = Subproblem {
                depth: branchings.len() as u32,
                decisions: if branchings.is_empty() {
                    Vec::new()
                } else {
                    codec::encode(branchings)
                },
                warm_start: codec::encode(warm_start),
                ..Subproblem::root(proof.map_or(leased.bound, |proof| proof.bound))
            };
            (tip, node)
        };
        let mut nodes = Vec::new();
        if self.path.is_empty() {
            let known = own.into_iter().chain(self.root_lp.take());
            let own = known.max_by(|a, b| a.bound.total_cmp(&b.bound));
            let (tip, node) = open(
                &branchings,
                prove(self, own.as_ref()),
                &self.relaxation.warm_start(),
            );
            fragment.end = tip;
            nodes.push(node);
        }
        while let Some(frame) = self.path.pop() {
            self.prover.trail.undo(frame.mark);
            let is_needed = nodes.is_empty() || matches!(frame.sibling, Sibling::Waiting);
            let proof = prove(self, frame.lp.as_ref().filter(|_| is_needed));
            if nodes.is_empty() {
                let (tip, node) = open(&branchings, proof, &frame.warm_start);
                fragment.end = tip;
                nodes.push(node);
            }
            let tip = match frame.sibling {
                Sibling::Closed(proof) => Tip {
                    claim: proof.map(Into::into),
                    is_open: false,
                },
                Sibling::Waiting => {
                    *branchings.last_mut().expect("each frame has one") =
                        frame.branching.opposite();
                    let (tip, node) = open(&branchings, proof, &frame.warm_start);
                    nodes.push(node);
                    tip
                }
            };
            branchings.pop();
            // The assembly joins the two, and so needs both assumptions.
            self.prover.steps.assume_branching(frame.branching);
            self.prover
                .steps
                .assume_branching(frame.branching.opposite());
            fragment.path.push((frame.branching, tip));
        }
        fragment.path.reverse();
        nodes
    }

    fn decode(&self, leased: &Subproblem) -> Result<Vec<Branching>, String> {
        if leased.decisions.is_empty() {
            return Ok(Vec::new());
        }
        let branchings: Vec<Branching> = codec::decode(&leased.decisions)?;
        let is_integer = &self.prover.model.is_integer;
        let is_sound = |one: &Branching| {
            is_integer.get(one.column as usize) == Some(&true) && one.limit.fract() == 0.0
        };
        match branchings.iter().all(is_sound) {
            true => Ok(branchings),
            false => Err("the node has a branching that this model cannot have".to_owned()),
        }
    }
}

impl Search for CertifyingSearch {
    fn explore(&mut self, leased: Subproblem, context: &Context) -> Result<Explored, String> {
        context.name_families(&cuts::FAMILIES);
        self.leased = self.decode(&leased)?;
        // Only now has the report with the cuts' proofs been sent.
        self.export(context);
        self.import(context);
        if self.root_proof.is_none() {
            self.root_proof = self.prepare_root(context);
        }
        self.root_mark = self.prover.trail.mark();
        let ending = match self.root_proof {
            Some(proof) => {
                context.count_nodes(1);
                Ending::Closed(Some(proof))
            }
            None => {
                if let Ok(start) = codec::decode::<WarmStart>(&leased.warm_start) {
                    self.relaxation.restore(&start, |id| {
                        self.cuts.get(&id).map(|known| Arc::clone(&known.0))
                    });
                    self.add_all_cuts();
                }
                self.walk(context)
            }
        };
        let mut fragment = Fragment {
            node: self
                .leased
                .iter()
                .fold(ROOT, |parent, one| one.child_of(parent)),
            path: Vec::new(),
            end: Tip {
                claim: None,
                is_open: false,
            },
            solution: self.unsent_solution.take(),
            steps: Vec::new(),
        };
        let explored = match ending {
            Ending::Unbounded => Explored::Unbounded,
            Ending::Open(own) => {
                Explored::Open(self.hand_back(own, &leased, &mut fragment, context))
            }
            Ending::Closed(proof) => {
                fragment.end.claim = proof.map(Into::into);
                Explored::Open(Vec::new())
            }
        };
        self.path.clear();
        self.prover.trail.undo(self.root_mark);
        self.charge(context);
        context.tally(
            "bases solved in rational numbers",
            std::mem::take(&mut self.prover.exact_solves),
        );
        fragment.steps = self.prover.steps.take();
        context.attach_proof(fragment.encode());
        Ok(explored)
    }

    fn column_count(&self) -> Option<usize> {
        Some(self.prover.model.names.len())
    }
}
