//! Follows a known optimum through the tree, and fails at the first step that loses it.
//!
//! Symmetry breaking may lose it by right. So at each node it is replaced by an image that has to
//! be kept there, which checks those deductions too.

use billhook_shared::{
    Context, Cut, Domain,
    tolerance::{AGREEMENT, FEASIBILITY},
};

use crate::{cut_loop::Verdict, error::SearchError, plugin::Child, tree_node::Node};

pub(crate) struct DebugSolution {
    point: Vec<f64>,
    objective: f64,
    images: Images,
}

/// The optimum's images under the model's symmetries.
enum Images {
    Unknown,
    All(Vec<Vec<f64>>),
    /// They are too many to list, so symmetry breaking is taken on trust.
    TooMany {
        /// Whether it has removed the optimum from the present node.
        is_excused: bool,
    },
}

impl DebugSolution {
    pub fn new(point: Vec<f64>, objective: f64) -> Self {
        Self {
            point,
            objective,
            images: Images::Unknown,
        }
    }

    /// Becomes the image that is lexicographically largest on the columns of `branchings`. The
    /// first call has `list` find the images.
    pub fn turn_to_leader(
        &mut self,
        branchings: &[u32],
        list: impl FnOnce(&[f64]) -> Option<Vec<Vec<f64>>>,
    ) {
        if matches!(self.images, Images::Unknown) {
            let too_many = Images::TooMany { is_excused: false };
            self.images = list(&self.point).map_or(too_many, Images::All);
        }
        match &mut self.images {
            Images::All(images) => {
                let value = |image: &[f64], column: u32| image[column as usize].round() as i64;
                let leader = images.iter().max_by(|a, b| {
                    let [a, b] = [a, b].map(|image| branchings.iter().map(|&j| value(image, j)));
                    a.cmp(b)
                });
                self.point
                    .clone_from(leader.expect("a point is its own image"));
            }
            Images::TooMany { is_excused } => *is_excused = false,
            Images::Unknown => {}
        }
    }

    /// Takes note of what symmetry breaking has left of the node, which is `None` if nothing.
    pub fn note_symmetry_breaking(&mut self, domain: Option<&Domain>) {
        let is_lost = !domain.is_some_and(|domain| self.is_in(domain));
        if let Images::TooMany { is_excused } = &mut self.images {
            *is_excused |= is_lost;
        }
    }

    /// The most that its value can be. With continuous columns, a solution may owe a little to the
    /// tolerance.
    fn ceiling(&self, context: &Context) -> f64 {
        let share = if context.goal().step > 0.0 {
            0.0
        } else {
            AGREEMENT
        };
        self.objective + FEASIBILITY + share * self.objective.abs()
    }

    /// The error for a `step` that lost it. Once a solution as good is known, that is no error.
    fn lost(&self, step: String, context: &Context) -> Result<(), SearchError> {
        if self.ceiling(context) >= context.cutoff() {
            return Ok(());
        }
        Err(SearchError::LostDebugSolution {
            step,
            objective: self.objective,
        })
    }

    pub fn is_in(&self, domain: &Domain) -> bool {
        domain.contains(&self.point, FEASIBILITY)
    }

    /// Checks the bounds that are to hold in the whole tree, which are `None` if they leave
    /// nothing.
    pub fn check_global(
        &self,
        domain: Option<&Domain>,
        context: &Context,
    ) -> Result<(), SearchError> {
        if domain.is_some_and(|domain| self.is_in(domain)) {
            return Ok(());
        }
        self.lost("a fixing in the whole tree".to_owned(), context)
    }

    pub fn check_cut(
        &self,
        cut: &Cut,
        families: &[&str],
        context: &Context,
    ) -> Result<(), SearchError> {
        let violation = cut.violation(&self.point);
        if violation <= FEASIBILITY * cut.norm().max(1.0) {
            return Ok(());
        }
        let family = families
            .get(usize::from(cut.family()))
            .unwrap_or(&"unnamed");
        self.lost(
            format!("a cut of the family `{family}`, violated by {violation} ({cut:?}),"),
            context,
        )
    }

    /// Checks the verdict on a node that held the optimum when it began.
    pub fn check_node(
        &self,
        verdict: &Verdict,
        node: &Node,
        domain: &Domain,
        context: &Context,
    ) -> Result<(), SearchError> {
        if matches!(self.images, Images::TooMany { is_excused: true }) {
            return Ok(());
        }
        let holds_it = |child: &&Child| {
            let value = self.point[child.change.column as usize].round();
            (child.change.lower..=child.change.upper).contains(&value)
        };
        let bound = match verdict {
            Verdict::Split(children) => children
                .iter()
                .find(holds_it)
                .map_or(f64::INFINITY, |child| child.bound),
            _ => node.bound,
        };
        let step = if !self.is_in(domain) {
            "fixing or propagation"
        } else if bound > self.ceiling(context) {
            "a bound"
        } else if matches!(verdict, Verdict::Closed) {
            "pruning"
        } else {
            return Ok(());
        };
        self.lost(
            format!("{step} at depth {}, with the bound {bound},", node.depth),
            context,
        )
    }
}
