//! Finds the columns whose bounds have changed since a domain was last seen, from its trail.

use billhook_shared::Domain;

/// One entry of the trail.
#[derive(Clone, Copy, Debug)]
struct Seen {
    serial: u64,
    column: u32,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Follower {
    domain: Option<u64>,
    trail: Vec<Seen>,
}

/// What has changed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Changes {
    /// At most the columns that have been listed.
    Listed,
    /// Anything, since this is another domain.
    All,
}

impl Follower {
    /// Appends to `changed` the columns of the entries that have been undone or made since the last
    /// call. A column may come more than once.
    pub fn catch_up(&mut self, domain: &Domain, changed: &mut Vec<u32>) -> Changes {
        let trail = domain.trail();
        let is_same = self.domain.replace(domain.identity()) == Some(domain.identity());
        if !is_same {
            self.trail.clear();
        }
        // An entry that is still in its place has all earlier ones still before it.
        while let Some(last) = self.trail.last()
            && trail
                .get(self.trail.len() - 1)
                .is_none_or(|entry| entry.serial != last.serial)
        {
            changed.push(last.column);
            self.trail.pop();
        }
        for entry in &trail[self.trail.len()..] {
            changed.push(entry.new.column);
            self.trail.push(Seen {
                serial: entry.serial,
                column: entry.new.column,
            });
        }
        if is_same {
            Changes::Listed
        } else {
            Changes::All
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    #[test]
    fn it_lists_every_column_that_a_comparison_finds() {
        let random = &mut billhook_shared::random(3);
        let mut domain = Domain::new(vec![0.0; 30], vec![1000.0; 30]);
        let (mut follower, mut changed) = (Follower::default(), Vec::new());
        assert_eq!(follower.catch_up(&domain, &mut changed), Changes::All);
        for _ in 0..500 {
            let before = domain.lower().to_vec();
            domain.undo(random.random_range(domain.mark().saturating_sub(3)..=domain.mark()));
            for _ in 0..random.random_range(0..5) {
                let column = random.random_range(0..30);
                assert!(domain.tighten(column, domain.lower()[column] + 1.0, 1000.0));
            }
            changed.clear();
            assert_eq!(follower.catch_up(&domain, &mut changed), Changes::Listed);
            assert!(changed.len() <= 7);
            assert!(
                (0..30).all(|j| before[j] == domain.lower()[j] || changed.contains(&(j as u32)))
            );
        }
        assert_eq!(
            follower.catch_up(&domain.clone(), &mut changed),
            Changes::All
        );
    }
}
