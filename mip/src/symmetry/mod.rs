//! Symmetry handling, after van Doornmalen and Hojny, "A unified framework for symmetry handling".
//! Pfetsch and Rehn, "A computational comparison of symmetry handling methods for mixed integer
//! programs", compare the methods.
//!
//! Of each solution's images under the formulation's group, the tree keeps those that are
//! lexicographically largest on the columns branched on, in the order of the branchings. Each
//! branching only narrows that choice, so one image survives to a leaf. That agrees with the rest
//! of the solver for these reasons:
//!
//! - **Restarts.** The root has no branchings, so nothing is deduced there. No global bound, cut or
//!   dual proof rests on symmetry, and the next epoch may presolve and detect afresh.
//! - **Reduced costs, propagation and cuts** keep every solution below the cutoff, and so every
//!   image. A reduction in the tree that keeps only *some* optimum would not agree with this.
//! - **Leases and checkpoints.** A node travels with the order of its branchings. One without it,
//!   as all of format 1 are, gets no symmetry handling, and nor do its descendants.
//! - **Workers** need not know the same symmetries. The order does not depend on the group, and an
//!   image that is largest under the whole group is so under any part of it.
//! - **Dives and strong branching** get none of these deductions, since their bounds are no
//!   branchings. A sub-MIP is a model of its own, and only solutions come back from it.

mod automorphisms;
mod fixing;
mod graph;
mod group;
mod orbitope;
mod partition;
mod permutation;
mod stabiliser;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use billhook_search::plugin::{Plugin, Propagation, Propagator, Setup, SymmetryBreaker};
use billhook_shared::{Context, Domain, parameter::Parameter};
use rustc_hash::FxHashSet;

use self::{
    graph::Graph, group::Group, partition::Partition, permutation::Permutation,
    stabiliser::Stabilisers,
};
use crate::{linear::Linear, shared_data::Shared};

const EFFORT: Parameter<u32> = Parameter::count(
    "propagating.symmetry.effort",
    2000,
    [0, 1_000_000],
    "The search for symmetries may do this much work for each of the model's first 200,000 nonzeros.",
);

pub(crate) const PLUGIN: Plugin<dyn Propagator, Shared> = Plugin {
    enabled: Parameter::switch(
        "propagating.symmetry.enabled",
        true,
        "Find the permutations of the columns that keep the model, and search only one of the subtrees that they map to each other.",
    ),
    parameters: &[EFFORT.declaration],
    create,
};

/// The nonzeros that count towards the effort. A smaller model counts as the least.
const LEAST_NONZEROS: usize = 20_000;
const MOST_NONZEROS: usize = 200_000;

/// The work of a unit of the graph's size in building it, and of an entry in a pass at a node.
const BUILDING_WORK: u64 = 15;
const STEP_WORK: u64 = 5;

/// The symmetries found at nodes may make this many moves for each column, before they are forgotten.
const LEARNT_MOVES_PER_COLUMN: usize = 50;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Propagator>> {
    let model = Arc::clone(&setup.problem.model);
    // A symmetry of the rows need not be one of the constraints that they leave out.
    if model.is_open() {
        return None;
    }
    let counted = model.nonzeros().clamp(LEAST_NONZEROS, MOST_NONZEROS) as u64;
    Some(Box::new(Symmetry {
        model,
        most_work: u64::from(EFFORT.get(setup.options)) * counted,
        detection: Detection::Pending,
    }))
}

/// Detection waits for the first node below the root, so a model that ends or restarts at its root
/// pays nothing.
enum Detection {
    Pending,
    Asymmetric,
    Symmetric(Box<Symmetries>),
}

struct Symmetries {
    generators: Vec<Permutation>,
    group: Group,
    stabilisers: Option<Stabilisers>,
}

struct Symmetry {
    model: Arc<Linear>,
    most_work: u64,
    detection: Detection,
}

/// It reads the model's own bounds, since the root's fixings need not be symmetric.
fn detect(model: &Linear, most_work: u64, context: &Context) -> Detection {
    let graph = Graph::new(model);
    let equitable = Partition::equitable(&graph);
    let first_work = BUILDING_WORK * graph.size() + STEP_WORK * equitable.steps;
    context.charge(first_work);
    let has_twin = |column: usize| !equitable.is_singleton(equitable.cell_of(column as u32));
    if !(0..model.width()).any(|column| model.columns.integer[column] && has_twin(column)) {
        return Detection::Asymmetric;
    }
    let mut partition = equitable.clone();
    partition.steps = 0;
    let found = automorphisms::find(&graph, partition, most_work, context);
    context.charge(found.work);
    if context.is_interrupted() {
        return Detection::Pending;
    }
    let Some(group) = Group::new(&found.generators, &model.columns.integer) else {
        return Detection::Asymmetric;
    };
    tracing::debug!(
        generators = found.generators.len(),
        orbitopes = group.orbitopes.len(),
        is_complete = found.is_complete,
        work = found.work,
        "the model has symmetry"
    );
    let has_more = found.is_complete && !group.is_product_of_orbitopes();
    Detection::Symmetric(Box::new(Symmetries {
        stabilisers: has_more.then(|| Stabilisers::new(graph, equitable, found.work)),
        generators: found.generators,
        group,
    }))
}

impl Detection {
    fn symmetries(
        &mut self,
        model: &Linear,
        most_work: u64,
        context: &Context,
    ) -> Option<&mut Symmetries> {
        if matches!(self, Self::Pending) {
            *self = context.time("symmetry detection", || detect(model, most_work, context));
        }
        match self {
            Self::Symmetric(symmetries) => Some(symmetries),
            Self::Pending | Self::Asymmetric => None,
        }
    }
}

impl Propagator for Symmetry {
    fn runs_at_nodes(&self) -> bool {
        false
    }

    fn propagate(&mut self, _: &mut Domain, _: usize, _: &Context) -> Propagation {
        Propagation::Done
    }

    fn as_symmetry_breaker(&mut self) -> Option<&mut dyn SymmetryBreaker> {
        match self.detection {
            Detection::Asymmetric => None,
            Detection::Pending | Detection::Symmetric(_) => Some(self),
        }
    }
}

impl SymmetryBreaker for Symmetry {
    fn keep_leaders(
        &mut self,
        branchings: &[u32],
        domain: &mut Domain,
        since: usize,
        context: &Context,
    ) -> Propagation {
        let model = &*self.model;
        let Some(known) = self.detection.symmetries(model, self.most_work, context) else {
            return Propagation::Done;
        };
        if let Some(stabilisers) = &mut known.stabilisers {
            if known.group.learnt_moves > LEARNT_MOVES_PER_COLUMN * model.width() {
                known.group.forget_learnt();
                stabilisers.forget();
            }
            let found = stabilisers.search(branchings, model, domain, context);
            known.group.learn(&found, &model.columns.integer);
        }
        let mut steps = 0;
        let is_feasible =
            fixing::keep_leaders(&known.group, model, branchings, domain, since, &mut steps);
        context.charge(STEP_WORK * steps);
        Propagation::from_feasible(is_feasible)
    }

    fn images(&mut self, point: &[f64], most: usize, context: &Context) -> Option<Vec<Vec<f64>>> {
        let known = self
            .detection
            .symmetries(&self.model, self.most_work, context);
        let generators = known.map_or(&[][..], |known| &known.generators);
        // Images that differ in continuous columns alone are the same to every deduction.
        let key = |point: &[f64]| -> Vec<i64> {
            let columns = point.iter().zip(&self.model.columns.integer);
            let integers = columns.filter(|pair| *pair.1);
            integers.map(|pair| pair.0.round() as i64).collect()
        };
        let mut seen = FxHashSet::from_iter([key(point)]);
        let mut images = vec![point.to_vec()];
        let mut next = 0;
        while next < images.len() {
            for generator in generators {
                let image = generator.apply(&images[next]);
                if seen.insert(key(&image)) {
                    images.push(image);
                }
            }
            if images.len() > most {
                return None;
            }
            next += 1;
        }
        Some(images)
    }
}
