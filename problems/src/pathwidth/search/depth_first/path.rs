//! The search's path as a subproblem stores it: loading, saving and splitting.

use serde::{Deserialize, Serialize};

use super::{DepthFirst, Frame, PendingMove, cheapest_last};
use crate::{
    graph::{Bitset, Words},
    pathwidth::search::prefix::Prefix,
};

/// A [`Frame`] as it is stored in a subproblem.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Level {
    /// The vertices placed since the level before.
    pub placed: Vec<u16>,
    pub pending: Vec<u16>,
    pub dead: Vec<u64>,
    pub owns_subtree: bool,
    pub has_committed: bool,
}

impl<W: Words> DepthFirst<W> {
    /// Goes to the path that `levels` describe, or with none to the start of the whole search.
    /// `None` if they are no path in this graph.
    pub fn load(&mut self, levels: &[Level]) -> Option<()> {
        let count = self.moves.closed.len();
        let root = [Level {
            placed: Vec::new(),
            pending: (0..count as u16).collect(),
            dead: Vec::new(),
            owns_subtree: true,
            has_committed: false,
        }];
        self.frames = Vec::new();
        self.pending = Vec::new();
        self.order = Vec::new();
        let mut prefix = self.moves.empty();
        let mut peak = 0;
        for level in if levels.is_empty() { &root } else { levels } {
            let is_open = |prefix: &Prefix<W>, vertex: u16| {
                usize::from(vertex) < count && !prefix.placed.contains(vertex.into())
            };
            for &vertex in &level.placed {
                if !is_open(&prefix, vertex) {
                    return None;
                }
                self.moves.place(&mut prefix, vertex.into());
                self.order.push(vertex);
                peak = peak.max(prefix.boundary);
            }
            let first = self.pending.len();
            for &vertex in &level.pending {
                if !is_open(&prefix, vertex) {
                    return None;
                }
                let intake = self.moves.intake(&prefix, vertex.into());
                self.pending.push(PendingMove::new(intake, vertex.into()));
            }
            cheapest_last(&mut self.pending[first..]);
            self.frames.push(Frame {
                prefix: prefix.clone(),
                length: self.order.len(),
                peak,
                first,
                end: self.pending.len(),
                dead: Bitset::from_words(count, &level.dead)?,
                nearly_free: self.moves.all.clone(),
                owns_subtree: level.owns_subtree,
                has_committed: level.has_committed,
                nodes_before: self.nodes,
            });
        }
        Some(())
    }

    /// The path, for [`load`](Self::load).
    pub fn save(&self) -> Vec<Level> {
        let mut levels = Vec::new();
        let mut length = 0;
        for frame in &self.frames {
            let pending = &self.pending[frame.first..frame.end];
            levels.push(Level {
                placed: self.order[length..frame.length].to_vec(),
                pending: pending.iter().map(|pending| pending.vertex()).collect(),
                dead: frame.dead.words().to_vec(),
                owns_subtree: frame.owns_subtree,
                has_committed: frame.has_committed,
            });
            length = frame.length;
        }
        levels
    }
}

/// Takes half of the earliest pending moves off a path, as a path of their own, if that leaves any
/// work.
pub fn split(levels: &mut [Level]) -> Option<Vec<Level>> {
    let at = levels.iter().position(|level| !level.pending.is_empty())?;
    // If the path goes on below this level, the giver keeps that, and can spare the odd move.
    let given = (levels[at].pending.len() + usize::from(at + 1 < levels.len())) / 2;
    if given == 0 {
        return None;
    }
    for level in levels[..=at].iter_mut() {
        level.owns_subtree = false;
    }
    let mut other = levels[..=at].to_vec();
    levels[at].pending = other[at].pending.split_off(given);
    Some(other)
}
