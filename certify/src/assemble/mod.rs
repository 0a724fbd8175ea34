//! Joins the fragments of a search to one certificate.
//!
//! There are three passes, each with one fragment in memory. The first follows the tree to its bound.
//! The second goes backwards, and finds the steps that this bound rests on. The third writes those.

mod skeleton;
mod writer;

use std::io::{self, Write};

use billhook_proof::{ExactModel, Proved};
use billhook_shared::{Answer, Sense};
use dashu_ratio::RBig;
use rustc_hash::{FxHashMap, FxHashSet};
use skeleton::{Joiner, Skeleton};

use crate::{
    fragment::{Branching, Citation, Claim, Fragment, Name},
    numbers::{exact, primitive_factor, round_down},
    problem,
    solution::{ExactSolution, repair},
};

/// The fragments that a coordinator has kept, in the order in which it took them.
pub trait Fragments {
    /// How many there are.
    fn count(&self) -> usize;

    /// The bytes of one.
    fn read(&self, index: usize) -> io::Result<Vec<u8>>;
}

fn damaged(index: usize, cause: impl std::fmt::Display) -> io::Error {
    io::Error::new(
        io::ErrorKind::InvalidData,
        format!("fragment {index} of the proof is unsound: {cause}"),
    )
}

fn read(fragments: &dyn Fragments, index: usize) -> io::Result<Fragment> {
    let fragment =
        Fragment::decode(&fragments.read(index)?).map_err(|cause| damaged(index, cause))?;
    let is_before = |citation: Citation, end: usize| !matches!(citation, Citation::Local(step) if step as usize >= end);
    let are_steps_sound = fragment.steps.iter().enumerate().all(|(place, step)| {
        step.gaps.is_sorted_by_key(|gap| gap.0)
            && step
                .gaps
                .iter()
                .all(|gap| gap.0 as usize <= step.text.len() && is_before(gap.1, place))
    });
    let are_claims_sound = (fragment.tips().filter_map(|tip| tip.claim)).all(|claim| {
        claim.bound > f64::NEG_INFINITY && is_before(claim.citation, fragment.steps.len())
    });
    if !are_steps_sound || !are_claims_sound {
        return Err(damaged(index, "it cites a step that it lacks"));
    }
    Ok(fragment)
}

/// The first pass. A proof is the claim that it is, or `None` once it has been joined.
#[derive(Default)]
struct Survey {
    fragment: usize,
    /// The steps that the tree's joins cite, by fragment, apart from those of closed tips.
    cited: FxHashMap<usize, Vec<Citation>>,
    assumptions: FxHashSet<Name>,
    joins: u64,
}

/// A claim of an open node, which a later fragment may make needless.
type Provisional = Option<(usize, Citation)>;

impl Survey {
    fn keep(&mut self, proof: Provisional) {
        if let Some((fragment, citation)) = proof {
            self.cited.entry(fragment).or_default().push(citation);
        }
    }
}

impl Joiner for Survey {
    type Proof = Provisional;

    fn proof_of(&mut self, claim: Claim, is_open: bool) -> Provisional {
        is_open.then_some((self.fragment, claim.citation))
    }

    fn join(&mut self, cases: [(Provisional, Branching); 2], _: f64) -> Provisional {
        for (proof, branching) in cases {
            self.keep(proof);
            self.assumptions.insert(branching.name());
        }
        self.joins += 1;
        None
    }
}

/// What a search has proved, and how to write that down.
pub struct Assembly<'a> {
    model: &'a ExactModel,
    fragments: &'a dyn Fragments,
    /// The fragment that first has each named step.
    homes: FxHashMap<Name, usize>,
    /// The named steps that are used.
    used: FxHashSet<Name>,
    /// The claims of open nodes that are used, by fragment.
    cited: FxHashMap<usize, Vec<Citation>>,
    /// The tree's bound on the minimised objective.
    bound: f64,
    solution: Option<ExactSolution>,
    /// The derivations that the tree takes.
    steps: u64,
}

impl<'a> Assembly<'a> {
    /// Reads the `fragments` of a search on `model`, which ended with this `answer`.
    pub fn new(
        model: &'a ExactModel,
        fragments: &'a dyn Fragments,
        answer: Option<&Answer>,
    ) -> io::Result<Self> {
        let (mut survey, mut skeleton) = (Survey::default(), Skeleton::new());
        let (mut homes, mut cutoff_point) = (FxHashMap::default(), None::<(f64, Vec<f64>)>);
        for index in 0..fragments.count() {
            let fragment = read(fragments, index)?;
            survey.fragment = index;
            skeleton
                .graft(&fragment, &mut survey)
                .map_err(|cause| damaged(index, cause))?;
            for name in fragment.steps.iter().filter_map(|step| step.name) {
                homes.entry(name).or_insert(index);
            }
            cutoff_point = cutoff_point
                .into_iter()
                .chain(fragment.solution)
                .min_by(|a, b| a.0.total_cmp(&b.0));
        }
        let root = skeleton.finish(&mut survey);
        survey.keep(root.and_then(|root| root.0));
        let mut points = Vec::from_iter(answer.map(|answer| problem::values(model, answer)));
        points.extend(cutoff_point.map(|known| known.1));
        points.dedup();
        let solutions = points.iter().filter_map(|point| repair(model, point));
        let solution = solutions.min_by(|a, b| a.objective.cmp(&b.objective));
        let mut bound = root.map_or(f64::NEG_INFINITY, |root| root.1);
        if let Some(point) = points
            .first()
            .filter(|_| bound == f64::INFINITY && solution.is_none())
        {
            // A run that has a solution within the tolerances claims a bound, and not infeasibility.
            let point: Vec<RBig> = point.iter().map(|&value| exact(value)).collect();
            bound = round_down(&model.objective.dot(&point));
        }
        let mut assembly = Self {
            solution,
            model,
            fragments,
            homes,
            used: survey.assumptions,
            cited: survey.cited,
            bound,
            steps: survey.joins,
        };
        assembly.find_used_steps()?;
        Ok(assembly)
    }

    fn find_used_steps(&mut self) -> io::Result<()> {
        for index in (0..self.fragments.count()).rev() {
            let fragment = read(self.fragments, index)?;
            let mut used = std::mem::take(&mut self.used);
            self.steps += self
                .mark(index, &fragment, &mut used)
                .iter()
                .filter(|&&is_used| is_used)
                .count() as u64;
            self.used = used;
        }
        Ok(())
    }

    /// The claims of a fragment that the tree keeps.
    fn roots(&self, index: usize, fragment: &Fragment) -> impl Iterator<Item = Citation> {
        let closed = fragment
            .tips()
            .filter(|tip| !tip.is_open)
            .filter_map(|tip| tip.claim);
        let open = self.cited.get(&index).into_iter().flatten().copied();
        closed.map(|claim| claim.citation).chain(open)
    }

    /// Which steps of a fragment are used, given the named ones that later fragments use. It adds those
    /// that this one uses.
    fn mark(&self, index: usize, fragment: &Fragment, named: &mut FxHashSet<Name>) -> Vec<bool> {
        fn note(citation: Citation, is_used: &mut [bool], named: &mut FxHashSet<Name>) {
            match citation {
                Citation::Stated(_) => {}
                Citation::Local(step) => is_used[step as usize] = true,
                Citation::Named(name) => _ = named.insert(name),
            }
        }
        let mut is_used = vec![false; fragment.steps.len()];
        self.roots(index, fragment)
            .for_each(|citation| note(citation, &mut is_used, named));
        for (place, step) in fragment.steps.iter().enumerate().rev() {
            is_used[place] |= step
                .name
                .is_some_and(|name| named.contains(&name) && self.homes[&name] == index);
            if is_used[place] {
                step.gaps
                    .iter()
                    .for_each(|gap| note(gap.1, &mut is_used, named));
            }
        }
        is_used
    }

    /// The factor that makes the objective whole at every solution, if its bound gains by that.
    fn rounding_factor(&self) -> Option<RBig> {
        let objective = &self.model.objective;
        let are_integer = objective
            .terms()
            .iter()
            .all(|term| self.model.is_integer[term.0 as usize]);
        (are_integer && !objective.is_zero() && self.bound.is_finite())
            .then(|| primitive_factor(objective))
    }

    /// The bound on the minimised objective that the certificate claims, if it is finite.
    fn claimed_bound(&self) -> Option<RBig> {
        let reached = self
            .solution
            .as_ref()
            .map(|solution| solution.objective.clone());
        if self.bound.is_infinite() {
            return reached.filter(|_| self.bound > 0.0);
        }
        let bound = match self.rounding_factor() {
            Some(factor) => RBig::from((exact(self.bound) * &factor).ceil()) / factor,
            None => exact(self.bound),
        };
        reached.into_iter().chain([bound]).min()
    }

    fn is_infeasible(&self) -> bool {
        self.bound == f64::INFINITY && self.solution.is_none()
    }

    /// What the certificate claims, in the file's own terms.
    pub fn claim(&self) -> Proved {
        if self.is_infeasible() {
            return Proved::Infeasible;
        }
        let reached = self
            .solution
            .as_ref()
            .map(|solution| solution.objective.clone());
        let [bound, reached] =
            [self.claimed_bound(), reached].map(|end| end.map(|end| self.model.in_own_terms(&end)));
        match self.model.rounded.sense {
            Sense::Minimise => Proved::Range {
                lower: bound,
                upper: reached,
            },
            Sense::Maximise => Proved::Range {
                lower: reached,
                upper: bound,
            },
        }
    }

    /// Writes the certificate.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        writer::write(self, out)
    }
}
