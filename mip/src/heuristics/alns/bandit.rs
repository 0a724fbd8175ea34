//! Chooses among neighbourhoods by their rewards so far, after Auer, Cesa-Bianchi and Fischer,
//! "Finite-time analysis of the multiarmed bandit problem".

/// The weight of an arm's uncertainty beside its mean reward.
const EXPLORATION: f64 = 0.05;

/// Each pull shrinks the weight of the earlier ones to this share, since the best arm changes as the
/// incumbent improves.
const MEMORY: f64 = 0.97;

#[derive(Clone, Copy, Default)]
struct Arm {
    pulls: f64,
    rewards: f64,
}

pub(super) struct Bandit(Vec<Arm>);

impl Bandit {
    pub fn new(arms: usize) -> Self {
        Self(vec![Arm::default(); arms])
    }

    /// The arm with the highest upper confidence bound, among those that `may_pull` allows.
    pub fn choose(&self, may_pull: impl Fn(usize) -> bool) -> Option<usize> {
        let all: f64 = self.0.iter().map(|arm| arm.pulls).sum();
        let optimism = |&index: &usize| match self.0[index] {
            Arm { pulls: 0.0, .. } => f64::INFINITY,
            Arm { pulls, rewards } => rewards / pulls + (EXPLORATION * all.ln_1p() / pulls).sqrt(),
        };
        // Among equals, the first.
        let allowed = (0..self.0.len()).rev().filter(|&index| may_pull(index));
        allowed.max_by(|a, b| optimism(a).total_cmp(&optimism(b)))
    }

    /// Notes a `reward` from 0 to 1.
    pub fn observe(&mut self, index: usize, reward: f64) {
        for arm in &mut self.0 {
            arm.pulls *= MEMORY;
            arm.rewards *= MEMORY;
        }
        self.0[index].pulls += 1.0;
        self.0[index].rewards += reward;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_favours_the_best_arm_and_still_tries_the_others() {
        let (mut bandit, mut pulls) = (Bandit::new(4), [0; 4]);
        for _ in 0..300 {
            let arm = bandit.choose(|arm| arm != 3).unwrap();
            bandit.observe(arm, [0.1, 0.6, 0.0][arm]);
            pulls[arm] += 1;
        }
        assert!(
            pulls[1] > 200 && pulls[0] > 3 && pulls[2] > 3 && pulls[3] == 0,
            "{pulls:?}"
        );
    }
}
