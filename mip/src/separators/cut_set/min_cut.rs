//! Sets that a node with demand cannot leave by arcs that are open enough, as in Koch and Martin,
//! "Solving Steiner tree problems in graphs to optimality". They are the minimum cuts between the
//! supplies and that node, with each arc's openness as its capacity.

use billhook_shared::tolerance::FEASIBILITY;

use super::support::Support;

/// A cut is wanted if its capacity is below this.
const WANTED: f64 = 0.99;

/// After each cut its arcs are opened, and the search goes on for up to this many.
const NESTED_CUTS: usize = 3;

/// The flow by which a node is reached, going backwards from the sink.
#[derive(Clone, Copy)]
enum Step {
    Sink,
    Along(usize),
    Against(usize),
}

pub(super) struct MinCuts<'a> {
    support: &'a Support,
    /// For each flow, what has been sent along it, and how much more can be.
    sent: Vec<f64>,
    room: Vec<f64>,
    /// The flows whose entries differ from their first.
    used: Vec<usize>,
    steps: Vec<Option<Step>>,
    reached: Vec<usize>,
}

impl<'a> MinCuts<'a> {
    pub fn new(support: &'a Support) -> Self {
        Self {
            support,
            sent: vec![0.0; support.flows.len()],
            room: support.flows.iter().map(|flow| flow.openness).collect(),
            used: Vec::new(),
            steps: vec![None; support.demands.len()],
            reached: Vec::new(),
        }
    }

    /// Nested sets around `sink`, smallest first.
    pub fn around(&mut self, sink: usize, work: &mut usize) -> Vec<Vec<usize>> {
        let (mut sets, mut total) = (Vec::new(), 0.0);
        while total < WANTED && sets.len() < NESTED_CUTS {
            if let Some(path) = self.augmenting_path(sink, work) {
                total += self.augment(&path);
                continue;
            }
            let support = self.support;
            let entering = self
                .reached
                .iter()
                .flat_map(|&node| &support.entering[node]);
            let is_outside = |&&at: &&usize| {
                support.flows[at]
                    .tail
                    .is_none_or(|tail| self.steps[tail].is_none())
            };
            let crossing: Vec<usize> = entering.filter(is_outside).copied().collect();
            if crossing.is_empty() {
                break;
            }
            sets.push(self.reached.clone());
            for at in crossing {
                self.room[at] = 1.0;
                self.used.push(at);
            }
        }
        for at in self.used.drain(..) {
            self.sent[at] = 0.0;
            self.room[at] = self.support.flows[at].openness;
        }
        sets
    }

    /// A shortest path with room from a supply to `sink`. Without one, `reached` is a minimum cut.
    fn augmenting_path(&mut self, sink: usize, work: &mut usize) -> Option<Vec<Step>> {
        let support = self.support;
        for node in self.reached.drain(..) {
            self.steps[node] = None;
        }
        self.steps[sink] = Some(Step::Sink);
        self.reached.push(sink);
        let mut next = 0;
        while let Some(&node) = self.reached.get(next) {
            next += 1;
            *work += 1 + (support.entering[node].len() + support.leaving[node].len()) / 2;
            let along = support.entering[node]
                .iter()
                .filter(|&&at| self.room[at] > FEASIBILITY);
            let against = support.leaving[node]
                .iter()
                .filter(|&&at| self.sent[at] > FEASIBILITY);
            let along = along.map(|&at| (support.flows[at].tail, Step::Along(at)));
            let against = against.map(|&at| (support.flows[at].head, Step::Against(at)));
            for (other, step) in along.chain(against) {
                match other.filter(|&other| support.demands[other] >= 0.0) {
                    Some(other) if self.steps[other].is_some() => {}
                    Some(other) => {
                        self.steps[other] = Some(step);
                        self.reached.push(other);
                    }
                    None => return Some(self.path_from(step)),
                }
            }
        }
        None
    }

    fn path_from(&self, first: Step) -> Vec<Step> {
        let next = |step: &Step| match *step {
            Step::Sink => None,
            Step::Along(at) => self.steps[self.support.flows[at].head?],
            Step::Against(at) => self.steps[self.support.flows[at].tail?],
        };
        std::iter::successors(Some(first), next).collect()
    }

    fn augment(&mut self, path: &[Step]) -> f64 {
        let room = |step: &Step| match *step {
            Step::Sink => 1.0,
            Step::Along(at) => self.room[at],
            Step::Against(at) => self.sent[at],
        };
        let amount = path.iter().map(room).fold(1.0, f64::min);
        for step in path {
            let (at, change) = match *step {
                Step::Sink => continue,
                Step::Along(at) => (at, amount),
                Step::Against(at) => (at, -amount),
            };
            self.sent[at] += change;
            self.room[at] -= change;
            self.used.push(at);
        }
        amount
    }
}
