//! A lower bound on the edges that complete a forest below a bag to a tree, from a dual's moats.
//!
//! Direct the tree away from the root, which is never below a bag. Each component of the forest
//! then has a *top* in the bag, and hangs from it. Take a set W of a moat that holds a vertex of
//! the tree which is not below the bag. The rest of the tree enters W, unless some component has
//! its top outside W and another of its vertices in the bag inside.
//!
//! So for each moat the rest pays the greatest depth of such a vertex, less a *credit* for each
//! block: the depth of its deepest vertex less that of its top. The top is not known, and so the
//! one with the most credit over all moats counts.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::partition::{Partition, SLOTS, Slots, slots};
use crate::steiner::{
    ascent::Ascent,
    graph::{Cost, Graph},
};

/// A dual's moats, arranged for bounding forests.
pub struct Moats {
    value: Cost,
    /// For each vertex, the moats that hold it and its depth in each.
    depths: Vec<Vec<(u32, Cost)>>,
    /// For each moat, the places of the terminals in it and their depths, the deepest first.
    terminals: Vec<Vec<(u32, Cost)>>,
}

/// The vertices below a table, and the moats whose deepest terminals are among them.
pub struct Below {
    /// Their places in the decomposition's postorder.
    pub places: Range<u32>,
    /// Each such moat, with the position in its list of the first terminal that is not below.
    open: Vec<(u32, usize)>,
    /// The multipliers of the sets whose terminals are all below.
    settled: Cost,
}

impl Below {
    /// No vertices, before the one at `place`.
    pub fn nothing(place: u32) -> Self {
        Self {
            places: place..place,
            open: Vec::new(),
            settled: 0,
        }
    }

    /// Takes in the vertices of `later`, which come right after its own.
    pub fn absorb(&mut self, later: Self) {
        assert_eq!(self.places.end, later.places.start);
        self.places.end = later.places.end;
        self.open.extend(later.open);
        self.settled += later.settled;
    }
}

impl Moats {
    /// `places` has each vertex's place in the decomposition's postorder.
    pub fn new(graph: &Graph, dual: &Ascent, places: &[u32]) -> Self {
        let mut depths = vec![Vec::new(); graph.vertices()];
        let mut terminals = vec![Vec::new(); dual.moats.len()];
        for (index, moat) in dual.moats.iter().enumerate() {
            for (vertex, depth) in moat.depths() {
                depths[vertex as usize].push((index as u32, depth));
                if graph.is_terminal[vertex as usize] {
                    terminals[index].push((places[vertex as usize], depth));
                }
            }
            terminals[index].reverse();
        }
        Self {
            value: dual.value,
            depths,
            terminals,
        }
    }

    /// Adds `vertex`, which is the next in postorder, to those `below`.
    pub fn forget(&self, vertex: u32, below: &mut Below) {
        for &(moat, _) in &self.depths[vertex as usize] {
            if self.terminals[moat as usize][0].0 == below.places.end {
                below.open.push((moat, 0));
            }
        }
        below.places.end += 1;
    }

    /// The depth of the terminal at this `position` in the list of `moat`, or zero past its end.
    fn terminal_depth(&self, moat: u32, position: usize) -> Cost {
        let terminal = self.terminals[moat as usize].get(position);
        terminal.map_or(0, |&(_, depth)| depth)
    }

    /// Moves each open moat on to its deepest terminal that is not below.
    fn settle(&self, below: &mut Below) {
        below.open.retain_mut(|(moat, position)| {
            let terminals = &self.terminals[*moat as usize];
            below.settled += self.terminal_depth(*moat, *position);
            while let Some(&(terminal, _)) = terminals.get(*position)
                && below.places.contains(&terminal)
            {
                *position += 1;
            }
            below.settled -= self.terminal_depth(*moat, *position);
            *position < terminals.len()
        });
    }

    /// The bound for a table whose `bag` lists slots with their vertices.
    pub fn bound(&self, bag: &[(usize, u32)], below: &mut Below) -> RestBound {
        self.settle(below);
        let mut columns = FxHashMap::default();
        let mut floors = Vec::new();
        for &(moat, _) in bag
            .iter()
            .flat_map(|&(_, vertex)| &self.depths[vertex as usize])
        {
            columns.entry(moat).or_insert_with(|| {
                let (deepest, depth) = self.terminals[moat as usize][0];
                floors.push(if below.places.contains(&deepest) {
                    0
                } else {
                    depth
                });
                floors.len() - 1
            });
        }
        for &(moat, position) in &below.open {
            if let Some(&column) = columns.get(&moat) {
                floors[column] = self.terminal_depth(moat, position);
            }
        }
        let mut rows: [Vec<Cost>; SLOTS] = Default::default();
        for &(slot, vertex) in bag {
            rows[slot] = vec![0; floors.len()];
            for &(moat, depth) in &self.depths[vertex as usize] {
                rows[slot][columns[&moat]] = depth;
            }
        }
        RestBound {
            elsewhere: self.value - below.settled - floors.iter().sum::<Cost>(),
            totals: std::array::from_fn(|slot| rows[slot].iter().sum()),
            work: TABLE_WORK + 4 * (floors.len() * bag.len() + below.open.len()) as u64,
            deepest: floors.clone(),
            rows,
            floors,
            dues: FxHashMap::default(),
            credits: FxHashMap::default(),
        }
    }
}

/// The bound for the forests of one table. Its columns are the moats that reach the bag.
pub struct RestBound {
    /// What the rest pays to the other moats.
    elsewhere: Cost,
    /// For each slot, its vertex's depths and their sum.
    rows: [Vec<Cost>; SLOTS],
    totals: [Cost; SLOTS],
    /// The depth of each moat's deepest terminal that is not below.
    floors: Vec<Cost>,
    deepest: Vec<Cost>,
    dues: FxHashMap<Slots, Cost>,
    credits: FxHashMap<Slots, Cost>,
    pub work: u64,
}

/// The work of making a table, apart from its moats.
const TABLE_WORK: u64 = 1_000;

/// A memory of values is emptied when it holds this many.
const MAX_REMEMBERED: usize = 1 << 17;

impl RestBound {
    /// Raises `deepest` to the depths of the slots in `set`, and returns its sum.
    fn deepen(&mut self, set: Slots) -> Cost {
        for slot in slots(set) {
            for (deepest, &depth) in self.deepest.iter_mut().zip(&self.rows[slot]) {
                *deepest = depth.max(*deepest);
            }
        }
        self.work += 20 + (self.deepest.len() as u64 * u64::from(set.count_ones() + 1)) / 2;
        self.deepest.iter().sum()
    }

    /// What the rest pays before any credit, if the forest touches these slots.
    pub fn due(&mut self, touched: Slots) -> Cost {
        if let Some(&due) = self.dues.get(&touched) {
            return due;
        }
        self.deepest.copy_from_slice(&self.floors);
        let due = self.elsewhere + self.deepen(touched);
        if self.dues.len() == MAX_REMEMBERED {
            self.dues.clear();
        }
        self.dues.insert(touched, due);
        due
    }

    /// The credit of all blocks together.
    pub fn credit(&mut self, partition: &Partition) -> Cost {
        let larger = partition.blocks().filter(|block| !block.is_power_of_two());
        larger.map(|block| self.credit_of_block(block)).sum()
    }

    fn credit_of_block(&mut self, block: Slots) -> Cost {
        if let Some(&credit) = self.credits.get(&block) {
            return credit;
        }
        self.deepest.fill(0);
        let top = slots(block)
            .map(|slot| self.totals[slot])
            .min()
            .unwrap_or(0);
        let credit = self.deepen(block) - top;
        if self.credits.len() == MAX_REMEMBERED {
            self.credits.clear();
        }
        self.credits.insert(block, credit);
        credit
    }
}
