//! A problem whose trees are wide and whose nodes cost nothing: subset sums, in independent parts.
//!
//! A part picks items to weigh at least a target, and as little as can be. It has a racing strategy
//! and a background one, and its search prunes on notes, so that every path of the coordinator is
//! taken.
//!
//! A part may also restart. Its new model lacks the items that no better solution holds, and those
//! that every better solution holds. The others move to new columns, so that anything which crosses
//! epochs does harm.

use std::sync::Arc;

use billhook::framework::{
    Combine, Context, Engine, Explored, Gap, InputError, Instance, Method, Model, Options, Part,
    Problem, Reduction, Search, Settings, Source, Strategy, Subproblem, codec,
    message::{Knowledge, OriginalValues, RestartedValues},
    random,
};
use billhook_coordinator::Snapshot;
use rand::Rng;
use serde::{Deserialize, Serialize};

pub struct Toy;

#[derive(Clone, Serialize, Deserialize)]
pub struct Sums {
    items: Vec<f64>,
    /// What the items and `packed` must weigh together.
    target: f64,
    /// The weight of the items that restarts have put in every solution.
    packed: f64,
    /// The first epoch's column of each item.
    columns: Vec<usize>,
    /// A point of the first epoch, with the values of the columns that restarts have fixed.
    fixed: Vec<f64>,
    restarts_left: u32,
}

impl Sums {
    pub fn new(items: Vec<f64>, target: f64, restarts: u32) -> Self {
        Self {
            target,
            packed: 0.0,
            columns: (0..items.len()).collect(),
            fixed: vec![0.0; items.len()],
            restarts_left: restarts,
            items,
        }
    }

    /// The model of the solutions below `cutoff`.
    pub fn restarted(&self, cutoff: f64) -> Self {
        let mut next = Self {
            items: Vec::new(),
            columns: Vec::new(),
            restarts_left: self.restarts_left.saturating_sub(1),
            ..self.clone()
        };
        let fits = |item: f64| self.packed + item < cutoff;
        let most = self.packed + self.items.iter().filter(|&&item| fits(item)).sum::<f64>();
        for (&item, &column) in self.items.iter().zip(&self.columns).rev() {
            if !fits(item) {
                continue;
            }
            if most - item < self.target {
                next.packed += item;
                next.fixed[column] = 1.0;
            } else {
                next.items.push(item);
                next.columns.push(column);
            }
        }
        next
    }

    /// The weight of `packed` and of the first items, as far as they are `taken`.
    fn weight(&self, taken: impl IntoIterator<Item = f64>) -> f64 {
        let chosen = self
            .items
            .iter()
            .zip(taken)
            .filter(|&(_, value)| value == 1.0);
        self.packed + chosen.map(|(item, _)| item).sum::<f64>()
    }
}

/// A seeded instance, and its optimum by brute force; infinity if it has no solution.
pub fn instance(seed: u64, gap: Gap) -> (Snapshot, f64) {
    restarting(seed, gap, 0)
}

/// The same, with parts that each ask for up to this many `restarts`.
pub fn restarting(seed: u64, gap: Gap, restarts: u32) -> (Snapshot, f64) {
    let mut random = random(seed);
    let combine = if random.random() {
        Combine::Sum
    } else {
        Combine::Max
    };
    let (mut parts, mut optimum) = (Vec::new(), 7.0);
    for _ in 0..random.random_range(1..=3) {
        let items: Vec<f64> = (0..random.random_range(5..=9))
            .map(|_| f64::from(random.random_range(100..1000)))
            .collect();
        // A low target leaves items too heavy for any good solution, which restarts drop.
        let lowest = if restarts > 0 { 0.03 } else { 0.3 };
        let target = (items.iter().sum::<f64>() * random.random_range(lowest..1.02)).round();
        let least = least_sum(&items, target);
        optimum = if combine == Combine::Sum {
            optimum + least
        } else {
            least.max(optimum)
        };
        parts.push(Part::new(codec::encode(&Sums::new(
            items, target, restarts,
        ))));
    }
    let mut reduction = Reduction::new(parts, 7.0, Vec::new());
    reduction.combine = combine;
    (
        Snapshot::new(&Toy, &[], Settings::default(), gap, reduction).unwrap(),
        optimum,
    )
}

/// The instance of one part, and its optimum.
pub fn single(items: Vec<f64>, target: f64, gap: Gap) -> (Snapshot, f64) {
    let optimum = least_sum(&items, target);
    let reduction = Reduction::new(
        vec![Part::new(codec::encode(&Sums::new(items, target, 0)))],
        0.0,
        Vec::new(),
    );
    (
        Snapshot::new(&Toy, &[], Settings::default(), gap, reduction).unwrap(),
        optimum,
    )
}

fn least_sum(items: &[f64], target: f64) -> f64 {
    let sum = |set: u32| {
        (0..items.len())
            .map(|at| items[at] * f64::from(set >> at & 1))
            .sum()
    };
    (0..1 << items.len())
        .map(sum)
        .filter(|&sum: &f64| sum >= target)
        .fold(f64::INFINITY, f64::min)
}

impl Problem for Toy {
    fn name(&self) -> &'static str {
        "toy"
    }

    fn methods(&self) -> &'static [Method] {
        &[Method::Search]
    }

    fn read(&self, source: &Source, _: &Options) -> Result<Box<dyn Instance>, InputError> {
        Err(source.error("toys have no files"))
    }

    fn decode(&self, model: &[u8]) -> Result<Arc<dyn Model>, String> {
        Ok(Arc::new(codec::decode::<Sums>(model)?))
    }
}

impl Model for Sums {
    fn evaluate(&self, values: &[f64]) -> Result<f64, String> {
        if values.len() != self.items.len() {
            return Err("not one value for each item".to_owned());
        }
        let sum = self.weight(values.iter().copied());
        if sum >= self.target {
            Ok(sum)
        } else {
            Err("too light".to_owned())
        }
    }

    fn step(&self) -> f64 {
        1.0
    }

    fn root_racers(&self, _: &Settings) -> u32 {
        2
    }

    fn strategies(&self, _: &Settings) -> Vec<Strategy> {
        let mut racer = Strategy::new(Method::Search);
        (racer.variant, racer.min_workers) = (1, 3);
        vec![
            Strategy::new(Method::Search),
            racer,
            Strategy::filler(Method::Search, 2),
        ]
    }

    fn engine(self: Arc<Self>, strategy: &Strategy, _: &Settings) -> Engine {
        Engine::Search(Box::new(Enumeration {
            sums: self,
            variant: strategy.variant,
            finished: Vec::new(),
        }))
    }

    fn decode_restart(&self, model: &[u8]) -> Result<Arc<dyn Model>, String> {
        Toy.decode(model)
    }

    fn to_first_epoch(&self, values: RestartedValues) -> Result<OriginalValues, String> {
        let mut original = self.fixed.clone();
        for (&column, value) in self.columns.iter().zip(values.0) {
            original[column] = value;
        }
        Ok(OriginalValues(original))
    }

    fn to_own_epoch(&self, values: OriginalValues) -> Option<RestartedValues> {
        let own = RestartedValues(
            self.columns
                .iter()
                .map(|&column| values.0[column])
                .collect(),
        );
        (self.to_first_epoch(own.clone()) == Ok(values)).then_some(own)
    }
}

struct Enumeration {
    sums: Arc<Sums>,
    variant: u32,
    /// Nodes that some worker has searched to the end.
    finished: Vec<Vec<u8>>,
}

impl Enumeration {
    /// Asks for a restart when the cutoff fixes an item, and also at some nodes where it does not.
    fn consider_restart(&self, decisions: &[u8], context: &Context) {
        if self.sums.restarts_left == 0 {
            return;
        }
        let next = self.sums.restarted(context.cutoff());
        let has_shrunk = context.cutoff().is_finite() && next.items.len() < self.sums.items.len();
        if has_shrunk || decisions.ends_with(&[1, 0, 1]) {
            // With the items that are now packed, the new first item may be too heavy as well.
            let is_barren = next
                .items
                .first()
                .is_some_and(|item| next.packed + item >= context.cutoff());
            let knowledge = if is_barren {
                Knowledge::note(vec![1])
            } else {
                Knowledge::default()
            };
            context.request_restart(codec::encode(&next), knowledge);
        }
    }
}

impl Search for Enumeration {
    fn explore(&mut self, node: Subproblem, context: &Context) -> Result<Explored, String> {
        let Sums { items, target, .. } = &*self.sums;
        if let Some(incumbent) = context.incumbent() {
            assert_eq!(
                self.sums.evaluate(&incumbent.values),
                Ok(incumbent.objective),
                "the incumbent is not in this epoch's columns"
            );
        }
        if self.variant == 2 {
            let _ = context.submit(vec![1.0; items.len()]);
            self.consider_restart(&[], context);
            return Ok(Explored::GaveUp);
        }
        self.finished.extend(
            context
                .receive()
                .into_iter()
                .flat_map(|knowledge| knowledge.notes),
        );
        let (leased, mut open) = (node.decisions.clone(), vec![node]);
        while let Some(Subproblem { decisions, .. }) = open.pop() {
            context.count_nodes(1);
            context.charge(1);
            let mut values: Vec<f64> = decisions.iter().map(|&taken| f64::from(taken)).collect();
            values.resize(items.len(), 0.0);
            let sum = self.sums.weight(values.iter().copied());
            if sum >= *target {
                context.submit(values)?;
            } else if sum + items[decisions.len()..].iter().sum::<f64>() >= *target
                && !self.finished.contains(&decisions)
            {
                for taken in [self.variant as u8, 1 - self.variant as u8] {
                    let bound = target.max(sum + items[decisions.len()] * f64::from(taken));
                    let (depth, decisions) = (
                        decisions.len() as u32 + 1,
                        [&decisions[..], &[taken]].concat(),
                    );
                    open.extend((!context.prunes(bound)).then(|| Subproblem {
                        depth,
                        decisions,
                        ..Subproblem::root(bound)
                    }));
                }
            }
            context.raise_bound(
                open.iter()
                    .map(|node| node.bound)
                    .fold(f64::INFINITY, f64::min),
            );
            self.consider_restart(&decisions, context);
            if context.should_yield() {
                break;
            }
        }
        if open.is_empty() {
            context.share(Knowledge::note(leased));
        }
        Ok(Explored::Open(open))
    }
}
