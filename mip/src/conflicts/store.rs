//! Keeps conflicts, and propagates them by two watched bounds each, after Moskewicz, Madigan, Zhao,
//! Zhang and Malik, "Chaff: engineering an efficient SAT solver".
//!
//! A conflict has nothing to say while two of its bounds do not hold. So it is looked at only when
//! one of those comes to hold, and backtracking costs nothing.

use billhook_shared::{Domain, trail::Reason};

use super::Bound;

/// A conflict of up to this many bounds is forgotten last.
const SHORT: usize = 3;

struct Conflict {
    /// The first two are watched. All are on integer columns.
    bounds: Vec<Bound>,
    /// The store's clock when it was added or last did something.
    used: u64,
}

pub(crate) struct Store {
    conflicts: Vec<Conflict>,
    /// For each bound of each column, the conflicts that watch it.
    watchers: Vec<Vec<u32>>,
    /// The conflicts with fewer than two bounds, which cannot be watched.
    units: Vec<u32>,
    /// Those that have been added since the last propagation.
    fresh: Vec<u32>,
    /// It forgets half of them when they have more bounds than this together.
    capacity: usize,
    size: usize,
    clock: u64,
    /// The bounds looked at, for the caller to take.
    pub work: u64,
}

/// What looking at a conflict has come to.
enum Look {
    Stays,
    /// It now watches another bound.
    Moves,
    Fails,
}

impl Store {
    pub fn new(width: usize, capacity: usize) -> Self {
        Self {
            conflicts: Vec::new(),
            watchers: vec![Vec::new(); 2 * width],
            units: Vec::new(),
            fresh: Vec::new(),
            capacity,
            size: 0,
            clock: 0,
            work: 0,
        }
    }

    /// The bounds of a conflict. Forgetting renumbers them, so an old number may mean another.
    pub fn get(&self, number: u32) -> Option<&[Bound]> {
        (self.conflicts.get(number as usize)).map(|conflict| &conflict.bounds[..])
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Bound]> {
        self.conflicts.iter().map(|conflict| &conflict.bounds[..])
    }

    /// Adds a conflict. Its first two bounds should be the first that backtracking will undo.
    pub fn add(&mut self, bounds: Vec<Bound>) {
        if self.size > self.capacity {
            self.forget_half();
        }
        self.clock += 1;
        self.fresh.push(self.conflicts.len() as u32);
        let used = self.clock;
        self.insert(Conflict { bounds, used });
    }

    fn insert(&mut self, conflict: Conflict) {
        let number = self.conflicts.len() as u32;
        match conflict.bounds[..] {
            [first, second, ..] => {
                self.watchers[first.slot()].push(number);
                self.watchers[second.slot()].push(number);
            }
            _ => self.units.push(number),
        }
        self.size += conflict.bounds.len();
        self.conflicts.push(conflict);
    }

    fn forget_half(&mut self) {
        let mut conflicts = std::mem::take(&mut self.conflicts);
        conflicts.sort_by_key(|one| (one.bounds.len() > SHORT, std::cmp::Reverse(one.used)));
        self.work += (self.size + self.watchers.len()) as u64;
        self.watchers.iter_mut().for_each(Vec::clear);
        self.units.clear();
        self.fresh.clear();
        self.size = 0;
        for conflict in conflicts {
            if 2 * self.size <= self.capacity {
                self.insert(conflict);
            }
        }
    }

    /// Denies the one bound of a conflict that does not hold yet, if there is just one. False if
    /// all hold.
    fn enforce(&mut self, number: u32, domain: &mut Domain) -> bool {
        let bounds = &self.conflicts[number as usize].bounds;
        self.work += 1 + bounds.len() as u64 / 2;
        let mut open = bounds.iter().filter(|bound| !bound.holds(domain));
        match (open.next(), open.next()) {
            (None, _) => false,
            (Some(last), None) => last.negated().impose(domain, Reason::Conflict(number)),
            _ => true,
        }
    }

    /// Looks at a conflict that watches a bound in this `slot`, which has just been tightened.
    #[inline]
    fn look(&mut self, number: u32, slot: usize, domain: &mut Domain) -> Look {
        let conflict = &mut self.conflicts[number as usize];
        let bounds = &mut conflict.bounds[..];
        if bounds[0].slot() == slot {
            bounds.swap(0, 1);
        }
        self.work += 1;
        if !bounds[1].holds(domain) || bounds[0].negated().holds(domain) {
            return Look::Stays;
        }
        if let Some(open) = (2..bounds.len()).find(|&place| !bounds[place].holds(domain)) {
            self.work += open as u64 / 2;
            bounds.swap(1, open);
            self.watchers[bounds[1].slot()].push(number);
            return Look::Moves;
        }
        self.work += bounds.len() as u64 / 2;
        conflict.used = self.clock;
        match bounds[0].negated().impose(domain, Reason::Conflict(number)) {
            true => Look::Stays,
            false => Look::Fails,
        }
    }

    fn wake(&mut self, slot: usize, domain: &mut Domain) -> Result<(), u32> {
        let mut place = 0;
        while let Some(&number) = self.watchers[slot].get(place) {
            match self.look(number, slot, domain) {
                Look::Stays => place += 1,
                Look::Moves => _ = self.watchers[slot].swap_remove(place),
                Look::Fails => return Err(number),
            }
        }
        Ok(())
    }

    /// Follows the changes after the mark `since`. The error is a conflict whose bounds all hold.
    pub fn propagate(&mut self, domain: &mut Domain, since: usize) -> Result<(), u32> {
        if self.conflicts.is_empty() {
            return Ok(());
        }
        let mut due = std::mem::take(&mut self.fresh);
        due.extend(&self.units);
        if let Some(&failed) = due.iter().find(|&&number| !self.enforce(number, domain)) {
            return Err(failed);
        }
        let mut next = since;
        while let Some(&entry) = domain.trail().get(next) {
            let slot = 2 * entry.new.column as usize;
            if entry.new.lower > entry.old_lower {
                self.wake(slot, domain)?;
            }
            if entry.new.upper < entry.old_upper {
                self.wake(slot + 1, domain)?;
            }
            next += 1;
        }
        self.work += (next - since) as u64;
        Ok(())
    }

    /// Stops checking the conflicts of one bound that `global` has ruled out for good.
    pub fn retire_units(&mut self, global: &Domain) {
        let conflicts = &self.conflicts;
        self.units.retain(|&number| {
            let bounds = &conflicts[number as usize].bounds;
            !bounds.iter().any(|bound| bound.negated().holds(global))
        });
    }
}
