//! The pathwidth of a tree, exactly and at once, after Ellis, Sudborough and Turner, "The vertex
//! separation and search number of a graph".
//!
//! A tree's width exceeds k just if some vertex has three branches of width k or more. So a tree of
//! width k has a path, its spine, without which only trees of smaller width are left.

use crate::graph::SimpleGraph;

/// The label of a rooted tree, as bits. The highest of `widths` is the tree's own. If a vertex has
/// two subtrees of that width, the width is `critical`, and the lower bits describe the tree
/// without that vertex's subtree.
#[derive(Clone, Copy, Default)]
struct Label {
    widths: u32,
    critical: u32,
}

impl Label {
    fn plain(width: u32) -> Self {
        Self {
            widths: 1 << width,
            critical: 0,
        }
    }

    /// The label of a root with these subtrees.
    fn above(children: impl Iterator<Item = Self> + Clone) -> Self {
        let all = children.clone().fold(0, |all, child| all | child.widths);
        // Any child makes an edge, and so width 1. The children's widths are merged from below.
        let mut label = Self::plain(all & 1);
        for width in (1..u32::BITS).filter(|width| all >> width & 1 == 1) {
            let bit = 1 << width;
            let is_critical = children.clone().any(|child| child.critical & bit != 0);
            let branches = children
                .clone()
                .filter(|child| child.widths & bit != 0)
                .count();
            label = match (branches, is_critical) {
                (1, false) => Self::plain(width),
                // The rest of the tree is too narrow to be a third branch at the critical vertex.
                (1, true) if label.widths & bit == 0 => Self {
                    widths: label.widths | bit,
                    critical: label.critical | bit,
                },
                // The root itself becomes critical.
                (2, false) => Self {
                    widths: bit,
                    critical: bit,
                },
                // Some vertex has three branches of this width.
                _ => Self::plain(width + 1),
            };
        }
        label
    }
}

/// An order of least width for a connected graph without cycles.
pub(super) fn best_order(tree: &SimpleGraph) -> Vec<u32> {
    let count = tree.vertices();
    let mut builder = Builder {
        tree,
        is_taken: vec![false; count],
        parents: vec![0; count],
        labels: vec![Label::default(); count],
        order: Vec::new(),
    };
    builder.lay_out(0);
    builder.order
}

struct Builder<'a> {
    tree: &'a SimpleGraph,
    /// The vertices of the spines so far, which cut the tree into pieces.
    is_taken: Vec<bool>,
    parents: Vec<usize>,
    labels: Vec<Label>,
    order: Vec<u32>,
}

impl Builder<'_> {
    fn children(&self, vertex: usize) -> impl Iterator<Item = usize> + Clone {
        self.tree
            .neighbours(vertex)
            .filter(move |&other| !self.is_taken[other] && other != self.parents[vertex])
    }

    /// Orders the piece that holds `root`: each vertex of its spine, then the pieces that hang
    /// there. Each level of the recursion lowers the width, which is logarithmic.
    fn lay_out(&mut self, root: usize) {
        self.parents[root] = root;
        let mut piece = vec![root];
        let mut next = 0;
        while let Some(&vertex) = piece.get(next) {
            let first = piece.len();
            piece.extend(self.children(vertex));
            for &child in piece[first..].iter() {
                self.parents[child] = vertex;
            }
            next += 1;
        }
        for &vertex in piece.iter().rev() {
            self.labels[vertex] =
                Label::above(self.children(vertex).map(|child| self.labels[child]));
        }
        let spine = self.spine(root);
        for &vertex in spine.iter() {
            self.is_taken[vertex] = true;
        }
        let tree = self.tree;
        for vertex in spine {
            self.order.push(vertex as u32);
            for other in tree.neighbours(vertex) {
                if !self.is_taken[other] {
                    self.lay_out(other);
                }
            }
        }
    }

    /// It follows the subtrees of full width down from the root, or down both ways from where they
    /// fork.
    fn spine(&self, root: usize) -> Vec<usize> {
        let width = self.labels[root].widths.ilog2();
        let widest = |vertex: usize| {
            self.children(vertex)
                .filter(move |&child| self.labels[child].widths.ilog2() == width)
        };
        let descent = |top: usize| {
            std::iter::successors(Some(top), |&vertex| widest(vertex).next()).collect::<Vec<_>>()
        };
        let path = descent(root);
        let fork = path
            .iter()
            .enumerate()
            .find_map(|(at, &vertex)| Some((at, widest(vertex).nth(1)?)));
        let Some((at, second)) = fork else {
            return path;
        };
        descent(second)
            .into_iter()
            .rev()
            .chain(path[at..].iter().copied())
            .collect()
    }
}
