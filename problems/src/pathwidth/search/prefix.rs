//! A prefix as a set, and the free moves that close it.

use billhook_shared::Context;

use crate::graph::{Bitset, SimpleGraph, Words};

/// The vertices placed so far. Its boundary is their neighbours that are not placed.
#[derive(Clone, Debug)]
pub(super) struct Prefix<W> {
    pub placed: Bitset<W>,
    /// The vertices that are neither placed nor in the boundary.
    pub outside: Bitset<W>,
    /// The size of the boundary.
    pub boundary: usize,
}

/// A graph, with the moves on its prefixes.
pub(super) struct Moves<W> {
    /// Each vertex with its neighbours.
    pub closed: Vec<Bitset<W>>,
    pub all: Bitset<W>,
    /// Operations on bitsets since it was last reset.
    pub work: u64,
}

impl<W: Words> Moves<W> {
    pub fn new(graph: &SimpleGraph) -> Self {
        Self {
            closed: graph.closed_neighbour_sets(),
            all: Bitset::full(graph.vertices()),
            work: 0,
        }
    }

    pub fn empty(&self) -> Prefix<W> {
        Prefix {
            placed: Bitset::new(self.closed.len()),
            outside: self.all.clone(),
            boundary: 0,
        }
    }

    /// How many vertices, itself included, placing `vertex` brings in from outside. The boundary
    /// grows by one less.
    #[inline(always)]
    pub fn intake(&self, prefix: &Prefix<W>, vertex: usize) -> usize {
        self.closed[vertex].count_common(&prefix.outside)
    }

    /// Places `vertex`, and returns the vertices that it brought in.
    #[inline(always)]
    pub fn place(&self, prefix: &mut Prefix<W>, vertex: usize) -> Bitset<W> {
        let entering = self.closed[vertex].and(&prefix.outside);
        prefix.placed.insert(vertex);
        prefix.outside.subtract(&entering);
        prefix.boundary = prefix.boundary + entering.len() - 1;
        entering
    }

    /// The vertices whose intake fell when these were brought in.
    #[inline(always)]
    pub fn touched(&mut self, entering: &Bitset<W>) -> Bitset<W> {
        let mut touched = entering.clone();
        for vertex in entering.iter() {
            touched.unite(&self.closed[vertex]);
            self.work += 1;
        }
        touched
    }

    /// Places each vertex that does not enlarge the boundary, as long as there is one, and adds it
    /// to `order`. At first only `maybe_free` can be such. The size of the boundary is submodular,
    /// so a vertex that does not enlarge it now would not later either, and taking it at once loses
    /// nothing.
    #[inline(always)]
    pub fn close(
        &mut self,
        prefix: &mut Prefix<W>,
        mut maybe_free: Bitset<W>,
        order: &mut Vec<u16>,
    ) {
        loop {
            maybe_free.subtract(&prefix.placed);
            let mut next = Bitset::new(self.closed.len());
            for vertex in maybe_free.iter() {
                self.work += 1;
                if self.intake(prefix, vertex) <= 1 {
                    order.push(vertex as u16);
                    if let Some(entered) = self.place(prefix, vertex).first() {
                        next.unite(&self.closed[entered]);
                    }
                }
            }
            if next.is_empty() {
                return;
            }
            maybe_free = next;
        }
    }

    /// Places `vertex` and then closes the prefix, which was closed before.
    #[inline(always)]
    pub fn advance(&mut self, prefix: &mut Prefix<W>, vertex: usize, order: &mut Vec<u16>) {
        order.push(vertex as u16);
        let entering = self.place(prefix, vertex);
        let maybe_free = self.touched(&entering);
        self.close(prefix, maybe_free, order);
    }

    /// Takes the work done, in nanoseconds or so.
    #[inline(always)]
    pub fn take_work(&mut self) -> u64 {
        std::mem::take(&mut self.work) * (3 + self.all.words().len() as u64 / 2)
    }
}

/// Submits an order as the search builds it, from the far end.
pub(super) fn submit(order: &[u16], context: &Context) -> Result<f64, String> {
    context.submit(
        order
            .iter()
            .rev()
            .map(|&vertex| f64::from(vertex))
            .collect(),
    )
}
