//! The forests below a bag, one for each partition, and the steps that make one table from others.

use std::collections::hash_map;

use rustc_hash::FxHashMap;

use super::{
    bound::RestBound,
    partition::{Partition, SLOTS, Slots, slots},
    repair::Repairs,
    traces::Traces,
};
use crate::steiner::graph::{Cost, NONE};

/// The work of offering a forest to a table, and of trying a pair of forests or of groups.
const OFFER_WORK: u64 = 60;
const PAIR_WORK: u64 = 15;

/// The cheapest forest found for a partition.
///
/// Each terminal below the bag is in a component that touches the bag, and each such component is a
/// block. But a terminal of the bag is never a block on its own, since it must be joined anyway.
#[derive(Clone, Copy)]
pub struct Entry {
    pub partition: Partition,
    pub cost: Cost,
    /// A lower bound on each tree that completes it.
    bound: Cost,
    /// Its trace, and while its table is being made a second one to go with that.
    pub traces: [u32; 2],
}

impl Entry {
    pub const EMPTY: Self = Self {
        partition: Partition::EMPTY,
        cost: 0,
        bound: 0,
        traces: [NONE; 2],
    };
}

/// A table in the making.
pub struct Table {
    pub entries: Vec<Entry>,
    places: FxHashMap<Partition, u32>,
    rest: RestBound,
    /// Forests whose bound reaches this are dropped. It falls when the table overflows.
    pub ceiling: Cost,
    capacity: usize,
    work: u64,
}

impl Table {
    pub fn new(rest: RestBound, ceiling: Cost, capacity: usize) -> Self {
        Self {
            entries: Vec::new(),
            places: FxHashMap::default(),
            rest,
            ceiling,
            capacity,
            work: 0,
        }
    }

    pub fn work(&self) -> u64 {
        self.work + self.rest.work
    }

    /// The cost of the forest for `partition`, if there is one.
    #[inline]
    pub fn cost_of(&self, partition: &Partition) -> Option<Cost> {
        let place = self.places.get(partition)?;
        Some(self.entries[*place as usize].cost)
    }

    /// Takes in a forest, unless the bound or a cheaper one with its partition rules it out.
    #[inline]
    pub fn offer(&mut self, partition: Partition, cost: Cost, traces: [u32; 2]) {
        self.work += OFFER_WORK;
        match self.places.entry(partition) {
            hash_map::Entry::Occupied(place) => {
                let known = &mut self.entries[*place.get() as usize];
                if cost < known.cost {
                    known.bound -= known.cost - cost;
                    known.cost = cost;
                    known.traces = traces;
                }
            }
            hash_map::Entry::Vacant(place) => {
                let rest = self.rest.due(partition.touched()) - self.rest.credit(&partition);
                let bound = cost + rest.max(0);
                if bound < self.ceiling {
                    place.insert(self.entries.len() as u32);
                    self.entries.push(Entry {
                        partition,
                        cost,
                        bound,
                        traces,
                    });
                    if self.entries.len() > self.capacity {
                        self.halve();
                    }
                }
            }
        }
    }

    /// Keeps the half with the better bounds. From here on the program is a beam search.
    #[cold]
    fn halve(&mut self) {
        let half = self.entries.len() / 2;
        self.entries.sort_by_key(|entry| entry.bound);
        self.ceiling = self.entries[half].bound;
        self.entries.truncate(half);
        self.places.clear();
        let partitions = self.entries.iter().map(|entry| entry.partition);
        self.places.extend(partitions.zip(0..));
        self.work += OFFER_WORK * self.capacity as u64;
    }

    /// Offers each forest in the table again, with `edge` added between two slots, unless a repair
    /// joins their blocks as cheaply.
    pub fn add_edge(
        &mut self,
        edge: u32,
        ends: [usize; 2],
        cost: Cost,
        repairs: Option<&Repairs>,
        traces: &mut Traces,
    ) {
        self.unite_traces(traces);
        let near = repairs.map_or([0; SLOTS], |repairs| repairs.within(cost));
        for entry in self.entries.clone() {
            let [ours, theirs] = ends.map(|end| entry.partition.block_of(end) | 1 << end);
            if slots(theirs).all(|slot| near[slot] & ours == 0)
                && let Some(linked) = entry.partition.linked(ends[0], ends[1])
            {
                self.offer(linked, entry.cost + cost, [entry.traces[0], edge]);
            }
        }
    }

    /// Offers the forests of `entries` that stay whole when `slot` leaves the bag.
    pub fn forget(&mut self, entries: &[Entry], slot: usize, terminals: Slots) {
        for entry in entries {
            let block = entry.partition.block_of(slot);
            let others = block & !(1 << slot);
            if others == 0 && (block | terminals) & (1 << slot) != 0 {
                // A terminal, or a component that holds some, would be cut off.
                continue;
            }
            let mut partition = entry.partition.without(slot);
            if others.is_power_of_two() && others & terminals != 0 {
                partition = partition.without(others.trailing_zeros() as usize);
            }
            self.offer(partition, entry.cost, entry.traces);
        }
    }

    /// Offers the unions of a forest from `left` and one from `right`. It stops early, and returns
    /// false, once `may_go_on` refuses the work so far.
    ///
    /// The blocks of the two earn at least the credit of their union. So a pair is hopeless if its
    /// costs less its credits, plus what is due for the slots that it touches, reach the ceiling.
    pub fn join(
        &mut self,
        left: &[Entry],
        right: &[Entry],
        may_go_on: impl Fn(u64) -> bool,
    ) -> bool {
        let (left, right) = (self.groups(left), self.groups(right));
        for ours in &left {
            let due = self.rest.due(ours.touched);
            for theirs in &right {
                let least = ours.least() + theirs.least();
                if least + due >= self.ceiling {
                    break;
                }
                self.work += PAIR_WORK;
                if least + theirs.due < self.ceiling {
                    self.join_groups(ours, theirs, &may_go_on);
                }
            }
            if !may_go_on(self.work()) {
                return false;
            }
        }
        true
    }

    fn join_groups(&mut self, ours: &Group, theirs: &Group, may_go_on: impl Fn(u64) -> bool) {
        let due = self.rest.due(ours.touched | theirs.touched);
        for &(our_net, our) in &ours.members {
            if our_net + theirs.least() + due >= self.ceiling || !may_go_on(self.work()) {
                break;
            }
            for &(their_net, their) in &theirs.members {
                if our_net + their_net + due >= self.ceiling {
                    break;
                }
                self.work += PAIR_WORK;
                if let Some(union) = our.partition.joined(&their.partition, theirs.touched) {
                    let traces = [our.traces[0], their.traces[0]];
                    self.offer(union, our.cost + their.cost, traces);
                }
            }
        }
    }

    /// The forests by the slots that they touch, the most promising group first.
    fn groups<'a>(&mut self, entries: &'a [Entry]) -> Vec<Group<'a>> {
        self.work += OFFER_WORK * entries.len() as u64;
        let keyed = |entry: &'a Entry| {
            let net = entry.cost - self.rest.credit(&entry.partition);
            (entry.partition.touched(), net, entry)
        };
        let mut keyed: Vec<_> = entries.iter().map(keyed).collect();
        keyed.sort_by_key(|&(touched, net, _)| (touched, net));
        let group = |run: &[(Slots, Cost, &'a Entry)]| Group {
            touched: run[0].0,
            due: self.rest.due(run[0].0),
            members: run.iter().map(|&(_, net, entry)| (net, entry)).collect(),
        };
        let mut groups: Vec<Group> = keyed.chunk_by(|a, b| a.0 == b.0).map(group).collect();
        groups.sort_by_key(Group::least);
        groups
    }

    /// Gives each entry a single trace.
    pub fn unite_traces(&mut self, traces: &mut Traces) {
        for entry in &mut self.entries {
            entry.traces = [traces.union(entry.traces), NONE];
        }
    }
}

/// Forests that touch the same slots.
struct Group<'a> {
    touched: Slots,
    due: Cost,
    /// Each with its cost less its credit, ascending by that.
    members: Vec<(Cost, &'a Entry)>,
}

impl Group<'_> {
    fn least(&self) -> Cost {
        self.members[0].0
    }
}
