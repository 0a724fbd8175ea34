//! The columns and rows of the directed cut formulation, and its oracle.
//!
//! Column `a` is the arc x(a). After the arcs, each vertex has a column y(v): whether the tree
//! enters it. The rows x(in(v)) = y(v) make the easy set, in which each vertex picks at most one
//! arc.

use std::sync::Arc;

use billhook_shared::{Columns, Cut, Domain, Oracle, Row};

use super::{
    graph::{Graph, arc_in, arc_out},
    model::SteinerModel,
};

/// The cut families, in the order of [`FAMILIES`].
#[derive(Clone, Copy)]
pub enum Family {
    Ascent,
    Subtree,
    Supernode,
    Flow,
    Back,
    Balance,
    Edge,
}

pub const FAMILIES: &[&str] = &[
    "dual ascent",
    "subtree",
    "supernode",
    "flow",
    "back",
    "flow balance",
    "edge",
];

/// A piece with the terminal that its trees are directed away from.
#[derive(Clone)]
pub struct Rooted {
    pub model: Arc<SteinerModel>,
    pub root: u32,
}

impl Rooted {
    #[inline]
    pub fn graph(&self) -> &Graph {
        &self.model.graph
    }

    /// The column y of `vertex`.
    #[inline]
    pub fn column(&self, vertex: u32) -> usize {
        2 * self.graph().edges() + vertex as usize
    }

    #[inline]
    pub fn arcs_into(&self, vertex: u32) -> impl Iterator<Item = usize> + Clone {
        self.graph()
            .around(vertex)
            .iter()
            .map(move |&tail| arc_in(vertex, tail))
    }

    pub fn columns(&self) -> Columns {
        let graph = self.graph();
        let arcs = graph
            .costs
            .iter()
            .flat_map(|&cost| [self.model.value(cost); 2]);
        let mut columns = Columns::binary(
            arcs.chain(std::iter::repeat_n(0.0, graph.vertices()))
                .collect(),
        );
        graph
            .terminals
            .iter()
            .for_each(|&terminal| columns.lower[self.column(terminal)] = 1.0);
        for column in self.arcs_into(self.root).chain([self.column(self.root)]) {
            (columns.lower[column], columns.upper[column]) = (0.0, 0.0);
        }
        columns
    }

    /// Flow balance, x(out(v)) >= y(v): a tree does not end at `vertex`, which is no terminal.
    pub fn balance(&self, vertex: u32) -> Cut {
        let leaving = self
            .graph()
            .around(vertex)
            .iter()
            .map(|&head| (arc_out(vertex, head) as u32, 1.0));
        Cut::at_least(
            Family::Balance as u8,
            leaving.chain([(self.column(vertex) as u32, -1.0)]),
            0.0,
        )
    }

    /// The row x(a) + x(reverse of a) <= y(tail of a).
    pub fn edge_cut(&self, arc: usize) -> Cut {
        let terms = [
            (self.column(self.graph().tail(arc)), 1.0),
            (arc, -1.0),
            (arc ^ 1, -1.0),
        ];
        Cut::at_least(
            Family::Edge as u8,
            terms.map(|(column, value)| (column as u32, value)),
            0.0,
        )
    }

    /// The least cost of the columns of `vertex` within `domain`, and the arc that has it, if one
    /// does. The cost is infinite if nothing fits.
    #[inline]
    pub fn best_entry(&self, vertex: u32, costs: &[f64], domain: &Domain) -> (f64, Option<usize>) {
        let (column, lower, upper) = (self.column(vertex), domain.lower(), domain.upper());
        let mut best = (
            if lower[column] > 0.0 {
                f64::INFINITY
            } else {
                0.0
            },
            None,
        );
        let entering = if upper[column] > 0.0 {
            costs[column]
        } else {
            f64::INFINITY
        };
        for arc in self.arcs_into(vertex) {
            if lower[arc] > 0.0 {
                return (entering + costs[arc], Some(arc));
            }
            if entering + costs[arc] < best.0 && upper[arc] > 0.0 {
                best = (entering + costs[arc], Some(arc));
            }
        }
        best
    }
}

/// Writes the directed cuts of vertex sets. A set is given by its members alone, so that a
/// separator's mistake about them can make a cut useless, but never invalid.
pub struct CutWriter<'a> {
    rooted: &'a Rooted,
    /// All false between calls.
    is_member: Vec<bool>,
}

impl<'a> CutWriter<'a> {
    pub fn new(rooted: &'a Rooted) -> Self {
        Self {
            rooted,
            is_member: vec![false; rooted.graph().vertices()],
        }
    }

    /// The cut x(in(W)) >= 1 for the set W of `members`, which holds a terminal and not the root.
    /// If the same cut is shorter as y(W) - x(inside W) >= 1, it comes in that form.
    pub fn cut(&mut self, family: Family, members: &[u32]) -> Cut {
        let (rooted, graph) = (self.rooted, self.rooted.graph());
        for &vertex in members {
            let is_new = !std::mem::replace(&mut self.is_member[vertex as usize], true);
            assert!(
                is_new && vertex != rooted.root,
                "the set of a cut repeats a vertex or holds the root"
            );
        }
        let (mut entering, mut inside) = (Vec::new(), Vec::new());
        for &vertex in members {
            for &tail in graph.around(vertex) {
                let arc = arc_in(vertex, tail) as u32;
                if self.is_member[tail.vertex as usize] {
                    inside.push((arc, -1.0))
                } else {
                    entering.push((arc, 1.0))
                }
            }
        }
        members
            .iter()
            .for_each(|&vertex| self.is_member[vertex as usize] = false);
        let terminals = members
            .iter()
            .filter(|&&vertex| graph.is_terminal[vertex as usize])
            .count();
        assert!(terminals > 0, "the set of a cut holds no terminal");
        if entering.len() <= inside.len() + members.len() {
            return Cut::at_least(family as u8, entering, 1.0);
        }
        // A terminal's y is 1, and moves into the side.
        let free = members
            .iter()
            .filter(|&&vertex| !graph.is_terminal[vertex as usize]);
        inside.extend(free.map(|&vertex| (rooted.column(vertex) as u32, 1.0)));
        Cut::at_least(family as u8, inside, 1.0 - terminals as f64)
    }
}

impl Oracle for Rooted {
    fn minimise(&mut self, costs: &[f64], domain: &Domain, point: &mut [f64]) -> bool {
        point.fill(0.0);
        (0..self.graph().vertices() as u32).all(|vertex| {
            let (cost, arc) = self.best_entry(vertex, costs, domain);
            if let Some(arc) = arc {
                (point[arc], point[self.column(vertex)]) = (1.0, 1.0);
            }
            cost.is_finite()
        })
    }

    fn penalties(&mut self, costs: &[f64], domain: &Domain, _point: &[f64], penalties: &mut [f64]) {
        for vertex in 0..self.graph().vertices() as u32 {
            let ((least, chosen), column) =
                (self.best_entry(vertex, costs, domain), self.column(vertex));
            let mut second = f64::INFINITY;
            for arc in self
                .arcs_into(vertex)
                .filter(|&arc| Some(arc) != chosen && domain.upper()[arc] > 0.0)
            {
                penalties[arc] = (costs[column] + costs[arc] - least).max(0.0);
                second = second.min(penalties[arc]);
            }
            let leaving = if domain.lower()[column] > 0.0 {
                f64::INFINITY
            } else {
                (-least).max(0.0)
            };
            let finite = |penalty: f64| if penalty.is_finite() { penalty } else { 0.0 };
            penalties[column] = finite(if chosen.is_some() { leaving } else { second });
            chosen
                .into_iter()
                .for_each(|arc| penalties[arc] = finite(second.min(leaving)));
        }
    }

    fn rows(&self) -> Vec<Row> {
        let row = |vertex: u32| {
            let entering = self.arcs_into(vertex).map(|arc| (arc as u32, 1.0));
            Row::new(
                entering.chain([(self.column(vertex) as u32, -1.0)]),
                0.0,
                0.0,
            )
        };
        (0..self.graph().vertices() as u32)
            .filter(|&vertex| vertex != self.root)
            .map(row)
            .collect()
    }
}
