//! A permutation of the columns, stored by what it moves.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Move {
    pub from: u32,
    pub to: u32,
}

/// Its moves, by ascending `from`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Permutation(Vec<Move>);

impl Permutation {
    pub fn new(mut moves: Vec<Move>) -> Self {
        moves.sort_unstable_by_key(|one| one.from);
        Self(moves)
    }

    pub fn moves(&self) -> &[Move] {
        &self.0
    }

    fn image(&self, column: u32) -> u32 {
        let place = self.0.binary_search_by_key(&column, |one| one.from);
        place.map_or(column, |place| self.0[place].to)
    }

    /// Whether it only swaps pairs.
    pub fn is_involution(&self) -> bool {
        self.0.iter().all(|one| self.image(one.to) == one.from)
    }

    /// The pairs of an involution.
    pub fn swaps(&self) -> impl Iterator<Item = Move> + Clone {
        self.0.iter().copied().filter(|one| one.from < one.to)
    }

    /// `values`, with each moved to its column's image.
    pub fn apply<T: Copy>(&self, values: &[T]) -> Vec<T> {
        let mut image = values.to_vec();
        for one in &self.0 {
            image[one.to as usize] = values[one.from as usize];
        }
        image
    }
}
