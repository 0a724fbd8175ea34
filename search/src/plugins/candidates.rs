//! The columns that a branching rule may choose from, and the children that each would give.

use billhook_shared::{BoundChange, Domain, tolerance::fractionality};

use crate::{
    SearchState,
    plugin::{Branching, BranchingRequest, Child, Direction},
};

/// A side's gain counts as at least this share of the other's, so that a zero does not hide it.
pub(super) const LEAST_GAIN: f64 = 1e-4;

/// A column counts as moved at least this far, so that a nearly whole value gives no wild rate.
const LEAST_DISTANCE: f64 = 0.05;

/// A column to branch on. The arrays are indexed by [`Direction`].
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub column: usize,
    /// The down child ends here, and the up child begins one above.
    floor: f64,
    pub distances: [f64; 2],
    /// What each child's bound is expected to gain.
    pub gains: [f64; 2],
    /// The children's valid bounds, if strong branching has tried it.
    pub bounds: Option<[f64; 2]>,
}

impl Candidate {
    fn new(column: usize, state: &SearchState) -> Self {
        let (lower, upper) = (state.domain.lower()[column], state.domain.upper()[column]);
        let value = state.relaxation.primal()[column];
        let value = if value.is_finite() { value } else { 0.0 }.clamp(lower, upper);
        let floor = value.floor().min(upper - 1.0);
        let distances = [value - floor, floor + 1.0 - value];
        let gain =
            |direction| distances[direction as usize] * state.pseudocosts.rate(column, direction);
        Self {
            column,
            floor,
            distances: distances.map(|distance| distance.max(LEAST_DISTANCE)),
            gains: Direction::BOTH.map(gain),
            bounds: None,
        }
    }

    /// The product rule, which prefers two fair gains to one large one.
    pub fn score(&self) -> f64 {
        let [down, up] = self.gains;
        down.max(LEAST_GAIN * up) * up.max(LEAST_GAIN * down)
    }

    pub fn least_gain(&self) -> f64 {
        self.gains[0].min(self.gains[1])
    }

    pub fn change(&self, direction: Direction, domain: &Domain) -> BoundChange {
        let (lower, upper) = match direction {
            Direction::Down => (domain.lower()[self.column], self.floor),
            Direction::Up => (self.floor + 1.0, domain.upper()[self.column]),
        };
        BoundChange {
            column: self.column as u32,
            lower,
            upper,
        }
    }

    /// Its children. `degradation` is what making every candidate whole is expected to cost.
    pub fn split(
        &self,
        degradation: f64,
        request: &BranchingRequest,
        domain: &Domain,
    ) -> Branching {
        Branching::Children(Direction::BOTH.map(|direction| {
            let side = direction as usize;
            // Strong branching has told the pseudocosts already.
            let is_news = request.has_point && self.bounds.is_none();
            Child {
                change: self.change(direction, domain),
                bound: self
                    .bounds
                    .map_or(request.bound, |bounds| bounds[side].max(request.bound)),
                gain: self.gains[side],
                estimate: request.bound + degradation - self.least_gain() + self.gains[side],
                distance: is_news.then_some(self.distances[side]),
            }
        }))
    }
}

pub(super) struct Candidates {
    pub list: Vec<Candidate>,
    /// Whether a constraint handler has put them in order.
    pub is_ranked: bool,
}

impl Candidates {
    /// The handlers' columns, or else the fractional ones. There are none only if every integer
    /// column is fixed.
    pub fn new(state: &mut SearchState, request: &BranchingRequest) -> Self {
        let named = if request.has_point {
            state.named_candidates(request.depth)
        } else {
            Vec::new()
        };
        let (values, integer) = (
            state.relaxation.primal(),
            &state.relaxation.columns().integer,
        );
        let is_open = |&j: &usize| integer.get(j) == Some(&true) && !state.domain.is_fixed(j);
        let open = || (0..values.len()).filter(is_open);
        let mut columns: Vec<usize> = named
            .iter()
            .map(|&column| column as usize)
            .filter(is_open)
            .collect();
        let is_ranked = !columns.is_empty();
        if request.has_point && !is_ranked {
            columns.extend(open().filter(|&j| state.tolerances.is_fractional(values[j])));
            if columns.iter().any(|&j| !state.is_implied_integer[j]) {
                columns.retain(|&j| !state.is_implied_integer[j]);
            }
        }
        if columns.is_empty() {
            // A point that is whole within the tolerance, and no solution, fails by its least whole
            // column.
            columns
                .extend(open().max_by(|&a, &b| {
                    fractionality(values[a]).total_cmp(&fractionality(values[b]))
                }));
        }
        let list = columns
            .into_iter()
            .map(|column| Candidate::new(column, state))
            .collect();
        Self { list, is_ranked }
    }

    /// What making all of them whole is expected to cost.
    pub fn degradation(&self) -> f64 {
        self.list.iter().map(Candidate::least_gain).sum()
    }
}
