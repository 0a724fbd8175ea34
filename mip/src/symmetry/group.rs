//! The known symmetries of a model, indexed by the integer columns that they move.

use rustc_hash::FxHashSet;

use super::{
    orbitope::{self, Orbitope, Place},
    permutation::{Move, Permutation},
};

/// A permutation takes a column to `image`.
#[derive(Clone, Copy)]
pub(super) struct Mover {
    pub permutation: u32,
    pub image: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Membership {
    pub orbitope: u32,
    pub place: Place,
}

pub(super) struct Group {
    pub orbitopes: Vec<Orbitope>,
    /// For each column.
    pub memberships: Vec<Vec<Membership>>,
    /// For each column, in the order in which the permutations were added.
    pub movers: Vec<Vec<Mover>>,
    permutations: FxHashSet<Permutation>,
    /// The generators that are in no orbitope. They are the first permutations.
    generators: Vec<Permutation>,
    /// The moves of the other permutations.
    pub learnt_moves: usize,
}

/// Only integer columns are branched on or tightened, so what happens to the others is left out.
fn on_integers(permutation: &Permutation, integer: &[bool]) -> Option<Permutation> {
    let moves = permutation.moves().iter().copied();
    let moves: Vec<Move> = moves.filter(|one| integer[one.from as usize]).collect();
    (!moves.is_empty()).then(|| Permutation::new(moves))
}

impl Group {
    /// `None` if no generator moves an integer column.
    pub fn new(generators: &[Permutation], integer: &[bool]) -> Option<Self> {
        let generators = generators.iter();
        let generators: Vec<_> = generators
            .filter_map(|one| on_integers(one, integer))
            .collect();
        if generators.is_empty() {
            return None;
        }
        let (orbitopes, generators) = orbitope::extract(generators);
        let mut memberships = vec![Vec::new(); integer.len()];
        for (orbitope, Orbitope { blocks }) in (0..).zip(&orbitopes) {
            for (block, columns) in (0..).zip(blocks) {
                for (entry, &column) in (0..).zip(columns) {
                    let place = Place { block, entry };
                    memberships[column as usize].push(Membership { orbitope, place });
                }
            }
        }
        let mut group = Self {
            orbitopes,
            memberships,
            movers: vec![Vec::new(); integer.len()],
            permutations: FxHashSet::default(),
            generators,
            learnt_moves: 0,
        };
        group.forget_learnt();
        Some(group)
    }

    pub fn permutation_count(&self) -> usize {
        self.permutations.len()
    }

    pub fn moves(&self, column: usize) -> bool {
        !self.movers[column].is_empty() || !self.memberships[column].is_empty()
    }

    /// Whether it is a product of orbitopes that share no column. The swaps of their blocks then
    /// generate every stabiliser that orbital fixing asks for.
    pub fn is_product_of_orbitopes(&self) -> bool {
        self.generators.is_empty() && self.memberships.iter().all(|list| list.len() <= 1)
    }

    /// Adds symmetries that were found at a node.
    pub fn learn(&mut self, found: &[Permutation], integer: &[bool]) {
        for permutation in found.iter().filter_map(|one| on_integers(one, integer)) {
            self.learnt_moves += self.add(permutation);
        }
    }

    pub fn forget_learnt(&mut self) {
        self.permutations.clear();
        self.movers.iter_mut().for_each(Vec::clear);
        self.learnt_moves = 0;
        for generator in self.generators.clone() {
            self.add(generator);
        }
    }

    /// Returns the number of moves that are new.
    fn add(&mut self, new: Permutation) -> usize {
        if self.permutations.contains(&new) {
            return 0;
        }
        let permutation = self.permutations.len() as u32;
        for &Move { from, to } in new.moves() {
            self.movers[from as usize].push(Mover {
                permutation,
                image: to,
            });
        }
        let count = new.moves().len();
        self.permutations.insert(new);
        count
    }
}
