//! Generators of a graph's automorphism group, after Darga, Sakallah and Markov, "Faster symmetry
//! discovery using sparsity of symmetries".
//!
//! Vertices are individualised one by one until the partition is discrete. On the way back, each
//! is mapped to the other members of its cell. Two partitions stand for such a partial map, and it
//! is complete as soon as they differ in singletons alone. So a generator costs about as much as
//! the part of the graph that it moves.
//!
//! Each generator is checked edge by edge. When the budget ends, those found so far generate a
//! subgroup, which is as safe to use as the whole.

use billhook_shared::Context;

use super::{
    graph::Graph,
    partition::Partition,
    permutation::{Move, Permutation},
};
use crate::union_find::UnionFind;

/// The attempt to map one vertex to another is given up after this many dead ends.
const MOST_DEAD_ENDS: u32 = 64;

/// The work of a step of refinement.
const STEP_WORK: u64 = 4;

pub(super) struct Automorphisms {
    /// What they do to the columns.
    pub generators: Vec<Permutation>,
    /// Whether they generate the whole group.
    pub is_complete: bool,
    pub work: u64,
}

/// A vertex of the first path, and the state before it was individualised.
struct Level {
    vertex: u32,
    mark: usize,
}

/// A vertex that is to be mapped, and the state before that.
struct Choice {
    vertex: u32,
    /// The images yet to be tried, once the first has failed.
    others: Option<Vec<u32>>,
    first: u32,
    marks: [usize; 2],
    suspects: usize,
    cursor: usize,
}

struct Search<'a> {
    graph: &'a Graph,
    /// The map takes each cell of `left` to that of `right`.
    left: Partition,
    right: Partition,
    /// Every vertex that lies in different cells of the two is among these.
    suspects: Vec<u32>,
    /// The identity, between checks.
    images: Vec<u32>,
    /// For each vertex, the colour of its edge to the one being checked.
    edge_colours: Vec<Option<u32>>,
    steps: u64,
    most_work: u64,
    is_complete: bool,
    context: &'a Context,
}

/// The automorphisms that keep each cell of `partition`, as far as `most_work` finds them.
pub(super) fn find(
    graph: &Graph,
    mut partition: Partition,
    most_work: u64,
    context: &Context,
) -> Automorphisms {
    let count = graph.vertex_count();
    let path = first_path(graph, &mut partition);
    let steps = std::mem::take(&mut partition.steps) + 2 * count as u64;
    let mut search = Search {
        graph,
        right: partition.clone(),
        left: partition,
        suspects: Vec::new(),
        images: (0..count as u32).collect(),
        edge_colours: vec![None; count],
        steps,
        most_work,
        is_complete: true,
        context,
    };
    let mut orbits = UnionFind::new(count);
    let mut generators = Vec::new();
    for level in path.iter().rev() {
        search.map_within_cell(level, &mut orbits, &mut generators);
    }
    Automorphisms {
        generators,
        is_complete: search.is_complete,
        work: search.work(),
    }
}

/// Makes `partition` discrete. Small cells go first: their vertices tend to stand for whole bins or
/// machines, so the generators come out as swaps of those.
fn first_path(graph: &Graph, partition: &mut Partition) -> Vec<Level> {
    let mut ranges: Vec<_> = partition
        .cells()
        .map(|cell| cell..cell + partition.members(cell).len() as u32)
        .filter(|range| range.len() > 1)
        .collect();
    ranges.sort_by_key(ExactSizeIterator::len);
    let mut path = Vec::new();
    // Once the positions before it are singletons, a position is the name of a cell.
    for cell in ranges.into_iter().flatten() {
        while let &[_, .., vertex] = partition.members(cell) {
            path.push(Level {
                vertex,
                mark: partition.mark(),
            });
            partition.individualise(&[vertex], graph);
        }
    }
    path
}

impl Search<'_> {
    fn work(&self) -> u64 {
        STEP_WORK * (self.steps + self.left.steps + self.right.steps)
    }

    fn must_stop(&mut self) -> bool {
        let must_stop = self.work() > self.most_work || self.context.is_interrupted();
        self.is_complete &= !must_stop;
        must_stop
    }

    fn undo(&mut self, [left, right]: [usize; 2]) {
        self.left.undo(left);
        self.right.undo(right);
    }

    /// Finds the orbit of this level's vertex under the maps that fix the vertices above it.
    fn map_within_cell(
        &mut self,
        level: &Level,
        orbits: &mut UnionFind,
        generators: &mut Vec<Permutation>,
    ) {
        self.undo([level.mark; 2]);
        let cell = self.left.cell_of(level.vertex);
        // One vertex of each orbit that has been dealt with.
        let mut settled = vec![level.vertex];
        while orbits.size(level.vertex) < self.left.members(cell).len() && !self.must_stop() {
            let mut roots: Vec<u32> = settled.iter().map(|&one| orbits.find(one)).collect();
            roots.sort_unstable();
            let members = self.left.members(cell);
            let is_new = |&other: &u32| roots.binary_search(&orbits.find(other)).is_err();
            let Some(place) = members.iter().position(is_new) else {
                return;
            };
            let image = members[place];
            self.steps += (place + roots.len()) as u64;
            match self.map(level.vertex, image) {
                Some(mut moves) => {
                    for one in &moves {
                        orbits.join(one.from, one.to);
                    }
                    moves.retain(|one| (one.from as usize) < self.graph.width);
                    // A swap of two equal rows moves no column.
                    if !moves.is_empty() {
                        generators.push(Permutation::new(moves));
                    }
                }
                None => settled.push(image),
            }
            self.undo([level.mark; 2]);
        }
    }

    /// Adds `vertex -> image` to the partial map; false if refinement refutes that.
    fn assign(&mut self, vertex: u32, image: u32) -> bool {
        let marks = [self.left.mark(), self.right.mark()];
        let left = self.left.individualise(&[vertex], self.graph);
        let right = self.right.individualise(&[image], self.graph);
        if left != right || self.left.mark() != self.right.mark() {
            return false;
        }
        self.suspects.extend(self.left.moved_since(marks[0]));
        self.suspects.extend(self.right.moved_since(marks[1]));
        true
    }

    /// An automorphism that extends the present partial map by `vertex -> image`.
    fn map(&mut self, vertex: u32, image: u32) -> Option<Vec<Move>> {
        self.suspects.clear();
        let mut choices: Vec<Choice> = Vec::new();
        let mut cursor = 0;
        let mut dead_ends = 0;
        let mut is_consistent = self.assign(vertex, image);
        while !self.must_stop() {
            if is_consistent {
                if let Some(choice) = self.next_choice(&mut cursor) {
                    is_consistent = self.assign(choice.vertex, choice.first);
                    choices.push(choice);
                    continue;
                } else if let Some(moves) = self.checked_moves() {
                    return Some(moves);
                }
            }
            dead_ends += 1;
            if dead_ends > MOST_DEAD_ENDS {
                self.is_complete = false;
                return None;
            }
            is_consistent = loop {
                let choice = choices.last_mut()?;
                self.undo(choice.marks);
                self.suspects.truncate(choice.suspects);
                cursor = choice.cursor;
                let others = choice.others.get_or_insert_with(|| {
                    let members = self.right.members(self.left.cell_of(choice.vertex));
                    self.steps += members.len() as u64;
                    let others = members.iter().filter(|&&other| other != choice.first);
                    others.copied().collect()
                });
                match others.pop() {
                    Some(image) => break self.assign(choice.vertex, image),
                    None => choices.pop(),
                };
            };
        }
        None
    }

    /// The next step for a vertex that cannot stay where it is, and has no image yet. The suspects before `cursor`
    /// are known not to be such.
    fn next_choice(&mut self, cursor: &mut usize) -> Option<Choice> {
        let (left, right) = (&self.left, &self.right);
        let is_open = |&vertex: &u32| {
            let cell = left.cell_of(vertex);
            cell != right.cell_of(vertex) && !left.is_singleton(cell)
        };
        *cursor += self.suspects[*cursor..].iter().position(is_open)?;
        let vertex = self.suspects[*cursor];
        let cell = left.cell_of(vertex);
        let choice = |vertex: u32, first: u32| Choice {
            vertex,
            others: None,
            first,
            marks: [left.mark(), right.mark()],
            suspects: self.suspects.len(),
            cursor: *cursor,
        };

        // Small generators are the most useful. So a neighbour that can stay where it is does so,
        // and after that the cycle that leads to the vertex is closed.
        let can_stay = |other: &u32| {
            let cell = left.cell_of(*other);
            cell == right.cell_of(*other) && !left.is_singleton(cell)
        };
        let edges = self.graph.edges(vertex);
        self.steps += edges.len() as u64;
        if let Some(other) = edges.iter().map(|edge| edge.to).find(can_stay) {
            return Some(choice(other, other));
        }
        let mut first = vertex;
        while right.is_singleton(right.cell_of(first)) && left.is_singleton(right.cell_of(first)) {
            first = left.members(right.cell_of(first))[0];
            self.steps += 1;
        }
        if right.cell_of(first) != cell {
            // The partitions have the same cells, unless two hashes have collided.
            let at = |position: usize| right.at(cell + position as u32);
            let length = left.members(cell).len();
            let place = (0..length).position(|position| left.cell_of(at(position)) != cell)?;
            self.steps += place as u64;
            first = at(place);
        }
        Some(choice(vertex, first))
    }

    /// The map of the singletons that differ, if it is an automorphism.
    fn checked_moves(&mut self) -> Option<Vec<Move>> {
        let mut moves = Vec::new();
        for &from in &self.suspects {
            let cell = self.left.cell_of(from);
            let is_new = self.images[from as usize] == from;
            if is_new && self.left.is_singleton(cell) && self.right.at(cell) != from {
                let to = self.right.at(cell);
                self.images[from as usize] = to;
                moves.push(Move { from, to });
            }
        }
        self.steps += self.suspects.len() as u64;
        // The images are distinct, so it is a permutation if each of them moves on in its turn.
        let is_permutation = moves
            .iter()
            .all(|one| self.images[one.to as usize] != one.to);
        let is_automorphism = is_permutation && moves.iter().all(|&one| self.keeps_edges(one));
        for one in &moves {
            self.images[one.from as usize] = one.from;
        }
        is_automorphism.then_some(moves)
    }

    fn keeps_edges(&mut self, Move { from, to }: Move) -> bool {
        let (edges, targets) = (self.graph.edges(from), self.graph.edges(to));
        for edge in targets {
            self.edge_colours[edge.to as usize] = Some(edge.colour);
        }
        let is_kept = edges.len() == targets.len()
            && self.graph.colours[from as usize] == self.graph.colours[to as usize]
            && edges.iter().all(|edge| {
                let image = self.images[edge.to as usize];
                self.edge_colours[image as usize].take() == Some(edge.colour)
            });
        for edge in targets {
            self.edge_colours[edge.to as usize] = None;
        }
        self.steps += edges.len() as u64;
        is_kept
    }
}
