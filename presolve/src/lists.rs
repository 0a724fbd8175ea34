//! Many short lists in one block of memory.

use std::ops::Index;

pub(crate) struct Lists<T> {
    items: Vec<T>,
    starts: Vec<usize>,
}

impl<T: Copy + Default> Lists<T> {
    pub fn new() -> Self {
        Self {
            items: Vec::new(),
            starts: vec![0],
        }
    }

    /// So many lists, each with the items that `pairs` gives for its number, in their order.
    pub fn grouped(count: usize, pairs: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let mut starts = vec![0; count + 1];
        pairs.clone().for_each(|(list, _)| starts[list + 1] += 1);
        for list in 0..count {
            starts[list + 1] += starts[list];
        }
        let (mut items, mut next) = (vec![T::default(); starts[count]], starts.clone());
        pairs.for_each(|(list, item)| {
            items[next[list]] = item;
            next[list] += 1;
        });
        Self { items, starts }
    }

    /// Adds a list, and returns it.
    pub fn push(&mut self, items: impl IntoIterator<Item = T>) -> &mut [T] {
        let start = self.items.len();
        self.items.extend(items);
        self.starts.push(self.items.len());
        &mut self.items[start..]
    }

    /// The number of lists.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Every item, with the number of its list.
    pub fn entries(&self) -> impl Iterator<Item = (u32, T)> + Clone {
        (0..self.len()).flat_map(|list| self[list].iter().map(move |&item| (list as u32, item)))
    }
}

impl<T> Index<usize> for Lists<T> {
    type Output = [T];

    #[inline]
    fn index(&self, list: usize) -> &[T] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }
}
