//! Searches a neighbourhood of the present point with a short tree of its own, on the same relaxation.
//!
//! RINS (Danna, Rothberg and Le Pape) fixes the columns on which the point and the incumbent agree. RENS
//! (Berthold) keeps each within the whole values on either side of the point's. Each neighbourhood is
//! larger than the last if that was searched to its end, and otherwise smaller.

use billhook_shared::{
    Context, Random,
    tolerance::{INTEGRALITY, fractionality},
};
use rand::{Rng, seq::SliceRandom};

use super::{BranchAndCut, node::Node, open::Open};

/// The share of the work that neighbourhoods get while they succeed as often as not, and that at the root.
const SHARE: f64 = 0.1;
const ROOT_SHARE: f64 = 0.3;

/// A search may take this share of all work so far, within these limits.
const BUDGET: f64 = 0.3;
const WORK: (f64, f64) = (3e6, 5e8);

pub(crate) struct Neighbourhoods {
    /// Whether one is being searched, and the lease's work at which that ends.
    pub is_inside: bool,
    end: u64,
    /// The share of the columns that are left open although RINS would fix them. Below zero, it is the
    /// share of the others that are fixed too.
    slack: f64,
    work: u64,
    calls: u32,
    successes: u32,
    random: Random,
}

impl Neighbourhoods {
    pub fn new(seed: u64) -> Self {
        let random = billhook_shared::random(seed);
        Self {
            is_inside: false,
            end: 0,
            slack: 0.0,
            work: 0,
            calls: 0,
            successes: 0,
            random,
        }
    }

    pub fn is_spent(&self, context: &Context) -> bool {
        context.work() >= self.end || context.is_interrupted()
    }
}

impl BranchAndCut {
    /// Searches near the optimal point of `node`, unless such searches have had their share of the work.
    pub(crate) fn search_neighbourhood(
        &mut self,
        node: &Node,
        context: &Context,
    ) -> Result<bool, String> {
        let (before, cutoff, own) = (context.work(), context.cutoff(), &mut self.neighbourhoods);
        let all = (self.earlier_work + before - own.work) as f64;
        let luck = f64::from(3 * own.successes + 3) / f64::from(own.calls + 3);
        if own.work as f64 >= luck * all * if node.depth == 0 { ROOT_SHARE } else { SHARE } {
            return Ok(false);
        }
        own.end =
            before + (BUDGET * all / f64::from(1 + own.calls / 4)).clamp(WORK.0, WORK.1) as u64;
        let (start, mark, base) = (self.relaxation.warm_start(), self.domain.mark(), self.base);
        self.restrict_to_neighbourhood(context);
        (self.base, self.neighbourhoods.is_inside) = (self.domain.mark(), true);
        let is_complete = context.time("heuristics: neighbourhoods", || {
            self.search_inside(node, context)
        });
        (self.base, self.neighbourhoods.is_inside) = (base, false);
        self.domain.undo(mark);
        self.restore(&start);

        let (own, is_success) = (&mut self.neighbourhoods, context.cutoff() < cutoff);
        (own.work, own.calls) = (own.work + context.work() - before, own.calls + 1);
        own.successes += u32::from(is_success);
        let step = if is_complete? { 0.1 } else { -0.1 };
        own.slack = (own.slack + if is_success { 0.0 } else { step }).clamp(-0.7, 0.7);
        context.tally("neighbourhoods with a better solution", is_success.into());
        Ok(true)
    }

    /// Tightens the domain, and leaves out what propagation refutes.
    fn restrict_to_neighbourhood(&mut self, context: &Context) {
        let (own, values) = (&mut self.neighbourhoods, self.relaxation.primal());
        let incumbent = context.incumbent().filter(|_| !own.calls.is_multiple_of(8));
        let guide = incumbent.and_then(|incumbent| self.formulation.point(&incumbent.values));
        let (integer, penalties) = (
            &self.relaxation.columns().integer,
            &self.relaxation.safe_bound().penalties,
        );
        let (mut agreed, mut others) = (Vec::new(), Vec::new());
        for j in (0..values.len()).filter(|&j| integer[j] && !self.domain.is_fixed(j)) {
            let whole = guide.as_ref().map_or(values[j].round(), |guide| guide[j]) + 0.0;
            if (values[j] - whole).abs() <= if guide.is_some() { 0.1 } else { INTEGRALITY } {
                // Those that cost least to move are the first to stay open.
                agreed.push((
                    penalties[j] * own.random.random::<f64>().powi(2),
                    (j, whole, whole),
                ));
            } else if guide.is_some() {
                others.push((j, whole, whole));
            } else if fractionality(values[j]) > INTEGRALITY {
                agreed.push((
                    f64::INFINITY,
                    (j, values[j].floor() + 0.0, values[j].ceil() + 0.0),
                ));
            }
        }
        agreed.shuffle(&mut own.random);
        agreed.sort_by(|a, b| b.0.total_cmp(&a.0));
        others.shuffle(&mut own.random);
        agreed.truncate((agreed.len() as f64 * (1.0 - own.slack.max(0.0).powi(2) * 1.6)) as usize);
        others.truncate((others.len() as f64 * -own.slack.min(0.0)) as usize);
        let changes: Vec<_> = agreed
            .into_iter()
            .map(|pair| pair.1)
            .chain(others)
            .collect();
        for batch in changes.chunks(changes.len().div_ceil(8).max(1)) {
            let mark = self.domain.mark();
            // A column that an earlier batch has moved elsewhere stays there.
            batch
                .iter()
                .for_each(|&(column, lower, upper)| _ = self.domain.tighten(column, lower, upper));
            if !self.formulation.propagate(&mut self.domain, mark, context) {
                self.domain.undo(mark);
            }
        }
    }

    /// Whether it was searched to its end.
    fn search_inside(&mut self, node: &Node, context: &Context) -> Result<bool, String> {
        let mut open = Open::default();
        open.push(Node {
            depth: node.depth + 1,
            decisions: Vec::new(),
            warm_start: None,
            origin: None,
            ..*node
        });
        while let Some(node) = self.next(&mut open) {
            self.plunge(node, &mut open, context)?;
            if self.neighbourhoods.is_spent(context) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
