//! Propagates bounds through the network, and takes them back to the last bit.

use billhook_shared::tolerance::INTEGRALITY;

use super::network::{CONTINUOUS_SHARE, HUGE, Network, OpenLiterals, Slack, Term};
use crate::{
    numerics::{LARGEST_BOUND, NEGLIGIBLE, Total, product_error},
    problem::Estimate,
};

/// One propagation looks at no more entries than this.
const MOST_WORK: usize = 2_000_000;

/// An integer column's reach must fall by this share of its range.
const INTEGER_STEP: f64 = 0.02;

/// A continuous column's reach must fall by this much, unless that fixes it.
const CONTINUOUS_STEP: f64 = 1e-3;

/// No point is left within the bounds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Conflict;

#[derive(Clone)]
pub(super) struct Propagator<'a> {
    network: &'a Network,
    pub reaches: Vec<f64>,
    slacks: Vec<Slack>,
    clauses: Vec<OpenLiterals>,
    /// Literals that are the last hope of a clause.
    units: Vec<u32>,
    /// Each ray that has changed, with the reach that it had before.
    pub trail: Vec<(u32, f64)>,
    saved_slacks: Vec<(u32, Slack)>,
    queue: Vec<u32>,
    /// The number of the trail's entries whose cliques have been followed.
    followed: usize,
    /// The length of the trail once those of its first entry have been.
    pub direct: usize,
    /// The entries looked at.
    pub work: usize,
}

impl<'a> Propagator<'a> {
    pub fn new(network: &'a Network) -> Self {
        Self {
            network,
            reaches: network.reaches.clone(),
            slacks: network.slacks.clone(),
            clauses: network.clauses.clone(),
            units: Vec::new(),
            trail: Vec::new(),
            saved_slacks: Vec::new(),
            queue: Vec::new(),
            followed: 0,
            direct: 0,
            work: 0,
        }
    }

    /// Lowers the reach of `ray`, and wakes the sides that this may give work.
    pub fn tighten(&mut self, ray: usize, reach: f64) -> Result<(), Conflict> {
        let (old, near) = (self.reaches[ray], 0.0 - self.reaches[ray ^ 1]);
        if reach < near && self.network.is_integer[ray / 2] {
            return Err(Conflict);
        }
        // For a continuous column, only a side can tell whether bounds cross by too much.
        let reach = reach.max(near) + 0.0;
        if reach >= old {
            return Ok(());
        }
        self.trail.push((ray as u32, old));
        self.reaches[ray] = reach;
        let clauses = &self.network.clauses_of[ray];
        self.work += clauses.len() / 2;
        for &clause in clauses {
            let open = &mut self.clauses[clause as usize];
            open.count -= 1;
            open.xor ^= ray as u32;
            // If that one is lost too before its turn, making it true will fail.
            if open.count == 1 {
                self.units.push(open.xor);
            }
        }
        let watches = &self.network.watches[ray];
        self.work += 1 + watches.len();
        for watch in watches {
            let slack = &mut self.slacks[watch.side as usize];
            if !slack.is_saved {
                self.saved_slacks.push((watch.side, *slack));
                slack.is_saved = true;
            }
            let (before, after) = (watch.weight * old, watch.weight * reach);
            match (before.abs() < HUGE, after.abs() < HUGE) {
                (true, true) => slack.finite -= before - after,
                (false, true) => {
                    slack.finite += after;
                    slack.unbounded -= 1;
                }
                (true, false) => {
                    slack.finite -= before;
                    slack.unbounded += 1;
                }
                (false, false) => {}
            }
            let is_awake = slack.finite < slack.trigger && slack.unbounded <= 1;
            if is_awake && !slack.is_queued {
                slack.is_queued = true;
                self.queue.push(watch.side);
            }
        }
        Ok(())
    }

    /// Makes `literal` false, unless it is so already.
    #[inline]
    fn falsify(&mut self, literal: u32) -> Result<(), Conflict> {
        // The ray of "zero" reaches that value at 0, and the ray of "one" at 1.
        let reach = f64::from(literal % 2) - 1.0;
        match self.reaches[literal as usize] > reach {
            true => self.tighten(literal as usize, reach),
            false => Ok(()),
        }
    }

    /// Makes all literals false that share a clique with this true one.
    fn follow_cliques(&mut self, literal: usize) -> Result<(), Conflict> {
        let network = self.network;
        self.work += network.rivals[literal].len() / 2;
        for &rival in &network.rivals[literal] {
            self.falsify(rival)?;
        }
        for &clique in &network.cliques_of[literal] {
            let members = &network.cliques[clique as usize];
            self.work += 1 + members.len() / 4;
            for &member in members.iter().filter(|&&one| one as usize != literal) {
                self.falsify(member)?;
            }
        }
        Ok(())
    }

    /// Follows up the changes so far, as far as its limit on work allows. Cliques go first.
    pub fn propagate(&mut self) -> Result<(), Conflict> {
        let (most_work, mut next) = (self.work + MOST_WORK, 0);
        while self.work < most_work {
            if let Some(&(ray, _)) = self.trail.get(self.followed) {
                self.follow_cliques(ray as usize ^ 1)?;
                if self.followed == 0 {
                    self.direct = self.trail.len();
                }
                self.followed += 1;
            } else if let Some(literal) = self.units.pop() {
                self.falsify(literal ^ 1)?;
            } else if let Some(&side) = self.queue.get(next) {
                self.slacks[side as usize].is_queued = false;
                self.visit(side as usize)?;
                next += 1;
            } else {
                break;
            }
        }
        self.queue.clear();
        Ok(())
    }

    /// Returns to the state of the last [`keep`](Self::keep).
    pub fn undo(&mut self) {
        for (ray, reach) in self.trail.drain(..).rev() {
            self.reaches[ray as usize] = reach;
            for &clause in &self.network.clauses_of[ray as usize] {
                self.clauses[clause as usize].count += 1;
                self.clauses[clause as usize].xor ^= ray;
            }
        }
        self.units.clear();
        for (side, slack) in self.saved_slacks.drain(..) {
            self.slacks[side as usize] = slack;
        }
        self.queue.clear();
        self.followed = 0;
    }

    /// Makes the changes so far permanent.
    pub fn keep(&mut self) {
        for (side, _) in self.saved_slacks.drain(..) {
            self.slacks[side as usize].is_saved = false;
            self.slacks[side as usize].is_queued = false;
        }
        self.trail.clear();
        self.units.clear();
        self.followed = 0;
        self.queue.clear();
    }

    /// The slack of a side summed afresh, without the terms that have no least value.
    fn exact_slack(&mut self, side: usize) -> Estimate {
        let (inequality, terms) = (&self.network.sides[side], &self.network.terms[side]);
        let (mut slack, mut error) = (Total::new(inequality.limit), inequality.limit_error);
        for term in terms {
            let reach = self.reaches[term.ray as usize ^ 1];
            if reach != 0.0 && (term.weight * reach).abs() < HUGE {
                slack.add(term.weight * reach);
                error += product_error(term.weight, reach);
            }
        }
        self.work += 2 * terms.len();
        Estimate {
            value: slack.value(),
            error,
        }
    }

    fn visit(&mut self, side: usize) -> Result<(), Conflict> {
        let (network, state) = (self.network, self.slacks[side]);
        if state.unbounded > 1 {
            return Ok(());
        }
        let mut slack = Estimate {
            value: state.finite,
            error: network.sides[side].drift,
        };
        // The running slack says where to look. A deduction rests on it only if it cannot have
        // drifted, and the column is integer.
        let mut is_exact = false;
        if state.unbounded == 0 && slack.value < -network.tolerance {
            if slack.error > NEGLIGIBLE {
                (slack, is_exact) = (self.exact_slack(side), true);
            }
            if slack.value < -network.tolerance - 16.0 * slack.error {
                return Err(Conflict);
            }
        }
        for term in &network.terms[side] {
            self.work += 1;
            if term.trigger <= slack.value {
                break;
            }
            let ray = term.ray as usize;
            let (far, near) = (self.reaches[ray], 0.0 - self.reaches[ray ^ 1]);
            let is_bounded = (term.weight * near).abs() < HUGE;
            let base = if is_bounded { near } else { 0.0 };
            if is_bounded == (state.unbounded == 1)
                || !is_worthwhile(term, near, far, slack.value + term.weight * base)
            {
                continue;
            }
            if !is_exact && (slack.error > NEGLIGIBLE || !term.is_integer) {
                (slack, is_exact) = (self.exact_slack(side), true);
            }
            let reach = Estimate {
                value: base + slack.value / term.weight,
                error: slack.error / term.weight,
            };
            let reach = if term.is_integer {
                let margin = INTEGRALITY.max(network.tolerance / term.weight);
                (reach.value + reach.error + margin).floor()
            } else if reach.is_at_most(near) {
                near
            } else {
                reach.upper_bound()
            };
            if reach.abs() < LARGEST_BOUND {
                self.tighten(ray, reach)?;
            }
        }
        Ok(())
    }
}

/// Whether a term that is limited to `room` loses enough of its range from `near` to `far`.
#[inline]
fn is_worthwhile(term: &Term, near: f64, far: f64, room: f64) -> bool {
    let (gain, range) = (term.weight * far - room, term.weight * (far - near));
    if gain <= 0.0 || range == 0.0 {
        return false;
    } else if range == f64::INFINITY {
        return gain >= term.weight * far.abs().max(1.0) * (1.0 - CONTINUOUS_SHARE);
    } else if term.is_integer {
        return gain + term.weight >= INTEGER_STEP * range;
    }
    gain >= (1.0 - CONTINUOUS_SHARE) * range
        && (gain >= CONTINUOUS_STEP * term.weight || gain >= range)
}
