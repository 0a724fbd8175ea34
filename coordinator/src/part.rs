//! One part of the instance: its incumbent, and a tree for each strategy.
//!
//! The invariant of the whole coordinator: in each tree that is not abandoned, every solution below
//! the cutoff lies under a node that is queued or leased.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use billhook_shared::{
    Goal, Model, Solution, Strategy, Subproblem,
    message::{Knowledge, LeaseId, PartSpec},
    ordered,
};

use crate::{
    pool::{POOL_BYTES, Pool},
    queue::{Entry, Queue},
    snapshot::{SavedPart, SavedTree},
};

pub(crate) struct Tree {
    pub strategy: Strategy,
    pub queue: Queue,
    /// The nodes that workers hold.
    leased: BTreeMap<LeaseId, Entry>,
    /// Their leases, the one with the least bound first.
    leased_bounds: BTreeSet<(i64, LeaseId)>,
    pub pool: Pool,
    pub work: u64,
    /// The bound at which the strategy gave up, if it has.
    pub abandoned: Option<f64>,
    pub bench: Bench,
}

/// How often a strategy has been made to pause, and until when it last was.
#[derive(Default)]
pub(crate) struct Bench {
    pub times: i32,
    pub until: f64,
}

impl Bench {
    pub fn holds(&self, now: f64) -> bool {
        self.times > 0 && now < self.until
    }
}

impl Tree {
    fn new(strategy: Strategy, saved: SavedTree) -> Self {
        let (mut queue, mut pool) = (Queue::default(), Pool::default());
        saved.nodes.into_iter().for_each(|(bound, node)| queue.push(Entry { node, bound, failures: 0 }));
        pool.add(None, Knowledge { cuts: saved.cuts, pseudocosts: saved.pseudocosts, notes: Vec::new() }, POOL_BYTES);
        let (leased, leased_bounds) = Default::default();
        Self {
            strategy,
            queue,
            leased,
            leased_bounds,
            pool,
            work: saved.work,
            abandoned: saved.abandoned,
            bench: Bench::default(),
        }
    }

    fn save(&self) -> SavedTree {
        let entries: Vec<&Entry> = self.queue.entries().chain(self.leased.values()).collect();
        let Knowledge { cuts, pseudocosts, .. } = self.pool.since(0, None);
        let mut nodes = Vec::with_capacity(entries.len());
        for batch in entries.chunks(256) {
            // Plain reads wait for memory together, where atomic increments would wait one by one.
            std::hint::black_box(batch.iter().map(|entry| Arc::strong_count(&entry.node)).sum::<usize>());
            nodes.extend(batch.iter().map(|entry| (entry.bound, Arc::clone(&entry.node))));
        }
        SavedTree { nodes, abandoned: self.abandoned, work: self.work, cuts, pseudocosts }
    }

    /// No solution below the cutoff is worth less.
    pub fn bound(&self) -> f64 {
        let leased = self.leased_bounds.first().map_or(f64::INFINITY, |(_, lease)| self.leased[lease].bound);
        self.abandoned.unwrap_or_else(|| self.queue.bound().min(leased))
    }

    pub fn open(&self) -> usize {
        self.queue.len() + self.leased.len()
    }

    pub fn leases(&self) -> impl ExactSizeIterator<Item = LeaseId> + '_ {
        self.leased.keys().copied()
    }

    /// Records that `entry` is out on `lease`.
    pub fn lend(&mut self, lease: LeaseId, entry: Entry) {
        self.leased_bounds.insert((ordered(entry.bound), lease));
        self.leased.insert(lease, entry);
    }

    /// Ends `lease`. The caller must put the node, or what replaces it, back in the tree.
    pub fn reclaim(&mut self, lease: LeaseId) -> Option<Entry> {
        let entry = self.leased.remove(&lease)?;
        self.leased_bounds.remove(&(ordered(entry.bound), lease));
        Some(entry)
    }

    /// Drops the nodes and the pool, and remembers only the bound.
    pub fn abandon(&mut self) {
        self.abandoned = Some(self.bound());
        (self.queue, self.pool, self.leased, self.leased_bounds) = Default::default();
    }
}

pub(crate) struct Part {
    pub model: Arc<dyn Model>,
    pub goal: Goal,
    ceiling: f64,
    pub cutoff: f64,
    pub incumbent: Option<Arc<Solution>>,
    pub trees: Vec<Tree>,
    /// Whether the part needs no more work.
    pub closed: bool,
}

impl Part {
    pub fn new(model: Arc<dyn Model>, spec: &PartSpec, saved: SavedPart) -> Self {
        let SavedPart { ceiling, cutoff, incumbent, trees } = saved;
        let mut trees: Vec<Tree> =
            spec.strategies.iter().zip(trees).map(|(&strategy, tree)| Tree::new(strategy, tree)).collect();
        trees.iter_mut().for_each(|tree| tree.queue.prune(cutoff));
        Self { model, goal: spec.goal, ceiling, cutoff, incumbent, trees, closed: false }
    }

    pub fn save(&self) -> SavedPart {
        let trees = self.trees.iter().map(Tree::save).collect();
        SavedPart { ceiling: self.ceiling, cutoff: self.cutoff, incumbent: self.incumbent.clone(), trees }
    }

    /// The tree with the best bound; the first of them if several have it.
    pub fn leader(&self) -> &Tree {
        let capped = |tree: &Tree| if tree.open() == 0 { tree.bound() } else { tree.bound().min(self.cutoff) };
        self.trees
            .iter()
            .reduce(|best, tree| if capped(tree) > capped(best) { tree } else { best })
            .expect("a part has a tree")
    }

    /// Whether nothing below the cutoff is left.
    pub fn is_exhausted(&self) -> bool {
        self.leader().bound() >= self.cutoff
    }

    /// No solution that can beat the known one is worth less.
    pub fn bound(&self) -> f64 {
        let bound = self.leader().bound().min(self.cutoff);
        if bound >= self.ceiling { f64::INFINITY } else { bound }
    }

    pub fn objective(&self) -> f64 {
        self.incumbent.as_ref().map_or(f64::INFINITY, |solution| solution.objective)
    }

    /// Checks a solution, and returns it if it is the new incumbent.
    pub fn consider(&mut self, values: Vec<f64>) -> Result<Option<Arc<Solution>>, String> {
        let objective = self.model.evaluate(&values)?;
        if !objective.is_finite() {
            return Err(format!("its objective is {objective}"));
        }
        if objective >= self.objective() {
            return Ok(None);
        }
        self.incumbent = Some(Arc::new(Solution { objective, values }));
        self.cutoff = self.cutoff.min(self.goal.cutoff(objective));
        self.trees.iter_mut().for_each(|tree| tree.queue.prune(self.cutoff));
        Ok(self.incumbent.clone())
    }

    /// The queue's entry for a reported node under a lease with this `floor`, unless it is pruned.
    pub fn entry(&self, node: Subproblem, floor: f64) -> Option<Entry> {
        let bound = self.goal.round_up(node.bound).max(floor);
        (bound < self.cutoff).then(|| Entry { node: Arc::new(node), bound, failures: 0 })
    }
}
