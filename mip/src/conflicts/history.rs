//! Finds the entry of the trail that gave a column the bound which it had at some earlier time.

use billhook_shared::{Domain, trail::TrailEntry};

use super::Bound;

/// One of the two bounds that an entry of the trail may have changed. Later ones are larger.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Event(u32);

impl Event {
    fn new(position: usize, is_upper: bool) -> Self {
        Self(2 * position as u32 + u32::from(is_upper))
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The place of its entry on the trail.
    pub fn position(self) -> usize {
        self.0 as usize / 2
    }

    pub fn bound(self, trail: &[TrailEntry]) -> Bound {
        let (change, is_upper) = (trail[self.position()].new, self.0 % 2 == 1);
        Bound {
            column: change.column,
            is_upper,
            value: if is_upper { change.upper } else { change.lower },
        }
    }
}

/// An entry of the trail, and the events that it has replaced.
struct Link {
    serial: u64,
    column: u32,
    earlier: [Option<Event>; 2],
}

/// It follows one domain for its whole life.
pub(super) struct History {
    links: Vec<Link>,
    /// For each column, the last events of its lower and its upper bound.
    latest: Vec<[Option<Event>; 2]>,
}

impl History {
    pub fn new(width: usize) -> Self {
        Self {
            links: Vec::new(),
            latest: vec![[None; 2]; width],
        }
    }

    /// Catches up with `domain`, and returns the number of entries that that took.
    pub fn follow(&mut self, domain: &Domain) -> usize {
        let trail = domain.trail();
        while let Some(last) = self.links.last()
            && (trail.get(self.links.len() - 1)).is_none_or(|entry| entry.serial != last.serial)
        {
            self.latest[last.column as usize] = last.earlier;
            self.links.pop();
        }
        let known = self.links.len();
        for (position, entry) in trail.iter().enumerate().skip(known) {
            let latest = &mut self.latest[entry.new.column as usize];
            self.links.push(Link {
                serial: entry.serial,
                column: entry.new.column,
                earlier: *latest,
            });
            if entry.new.lower > entry.old_lower {
                latest[0] = Some(Event::new(position, false));
            }
            if entry.new.upper < entry.old_upper {
                latest[1] = Some(Event::new(position, true));
            }
        }
        trail.len() - known
    }

    /// The last change of this bound before `position`.
    #[inline]
    pub fn event_before(&self, column: usize, is_upper: bool, position: usize) -> Option<Event> {
        let mut event = self.latest[column][usize::from(is_upper)]?;
        while event.position() >= position {
            event = self.links[event.position()].earlier[usize::from(is_upper)]?;
        }
        Some(event)
    }
}
