//! A problem whose trees are wide and whose nodes cost nothing: subset sums, in independent parts.
//!
//! A part picks items to weigh at least a target, and as little as can be. It has a racing strategy
//! and a background one, and its search prunes on notes, so that every path of the coordinator is taken.

use std::sync::Arc;

use billhook::framework::{
    Combine, Context, Engine, Explored, Gap, InputError, Instance, Method, Model, Options, Part,
    Problem, Reduction, Search, Settings, Source, Strategy, Subproblem, codec, message::Knowledge,
    random,
};
use billhook_coordinator::Snapshot;
use rand::Rng;
use serde::{Deserialize, Serialize};

pub struct Toy;

#[derive(Serialize, Deserialize)]
struct Sums {
    items: Vec<f64>,
    target: f64,
}

/// A seeded instance, and its optimum by brute force; infinity if it has no solution.
pub fn instance(seed: u64, gap: Gap) -> (Snapshot, f64) {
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
        let target = (items.iter().sum::<f64>() * random.random_range(0.3..1.02)).round();
        let least = least_sum(&items, target);
        optimum = if combine == Combine::Sum {
            optimum + least
        } else {
            least.max(optimum)
        };
        parts.push(Part::new(codec::encode(&Sums { items, target })));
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
        vec![Part::new(codec::encode(&Sums { items, target }))],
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
        let sum = self
            .items
            .iter()
            .zip(values)
            .filter(|pair| *pair.1 == 1.0)
            .map(|pair| pair.0)
            .sum();
        if sum >= self.target {
            Ok(sum)
        } else {
            Err("too light".to_owned())
        }
    }

    fn step(&self) -> f64 {
        1.0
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
}

struct Enumeration {
    sums: Arc<Sums>,
    variant: u32,
    /// Nodes that some worker has searched to the end.
    finished: Vec<Vec<u8>>,
}

impl Search for Enumeration {
    fn explore(&mut self, node: Subproblem, context: &Context) -> Result<Explored, String> {
        let Sums { items, target } = &*self.sums;
        if self.variant == 2 {
            let _ = context.submit(vec![1.0; items.len()]);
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
            let sum: f64 = items
                .iter()
                .zip(&decisions)
                .map(|(item, &taken)| item * f64::from(taken))
                .sum();
            if sum >= *target {
                context.submit(decisions.iter().map(|&taken| f64::from(taken)).collect())?;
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
