//! The order of the branchings that led to a node, by which symmetry is broken.
//!
//! The trail does not give it. A leased node's bounds are sorted by column, and a branching leaves
//! no entry once a global bound has overtaken it.

use std::rc::Rc;

struct Link {
    column: u32,
    earlier: Option<Rc<Link>>,
}

impl Drop for Link {
    /// Frees a long list in a loop, where recursion would overflow the stack.
    fn drop(&mut self) {
        let mut next = self.earlier.take();
        while let Some(mut link) = next.and_then(Rc::into_inner) {
            next = link.earlier.take();
        }
    }
}

/// The columns branched on. Siblings share the list. It is empty at the root, and also wherever the
/// order has not been kept.
#[derive(Clone, Default)]
pub(crate) struct Branchings(Option<Rc<Link>>);

impl Branchings {
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// These, and then one on `column`.
    pub fn then(&self, column: u32) -> Self {
        Self(Some(Rc::new(Link {
            column,
            earlier: self.0.clone(),
        })))
    }

    /// From the root down.
    pub fn columns(&self) -> Vec<u32> {
        let links = std::iter::successors(self.0.as_ref(), |link| link.earlier.as_ref());
        let mut columns: Vec<u32> = links.map(|link| link.column).collect();
        columns.reverse();
        columns
    }
}
