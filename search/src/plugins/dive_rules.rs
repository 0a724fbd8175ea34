//! Which column a dive rounds next, and which way. The rules are from Achterberg, "Constraint integer
//! programming", section 9.2, and Witzig and Gleixner, "Conflict-driven heuristics for mixed integer
//! programming".

use billhook_shared::{Context, tolerance::fractionality};

use crate::{SearchState, plugin::Direction};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rule {
    /// The one nearest to the whole value above, which suits covering and partitioning.
    Upward,
    /// The one whose pseudocosts favour one way most.
    Pseudocost,
    /// The one nearest to its value in the incumbent.
    Guided,
    /// The one nearest to a whole value.
    Nearest,
    /// The one that costs least for each row that it is in, the way that costs something.
    VectorLength,
    /// The one that fewest rows object to.
    Coefficient,
    /// The one that becomes whole first on the ray from the first LP's point through this one.
    LineSearch,
    /// The one in the most recent conflicts, the way that has been in fewer.
    Conflict,
}

#[derive(Clone, Copy)]
pub(super) struct Rounding {
    pub column: usize,
    pub value: f64,
    pub direction: Direction,
    /// The least goes first.
    pub rank: f64,
}

/// What the rules look at, besides the state.
#[derive(Default)]
pub(super) struct Guides {
    incumbent: Option<Vec<f64>>,
    /// The point at which this worker first dived.
    first_point: Vec<f64>,
    /// For each column, the rows that object when it falls and when it rises. Empty until needed.
    locks: Vec<[u32; 2]>,
}

impl Guides {
    /// Brings up to date what `rule` needs.
    pub fn prepare(&mut self, rule: Rule, state: &SearchState, context: &Context) {
        if self.first_point.is_empty() {
            self.first_point = state.relaxation.primal().to_vec();
        }
        if rule == Rule::Guided {
            self.incumbent = state.incumbent_point(context);
        } else if matches!(rule, Rule::VectorLength | Rule::Coefficient) && self.locks.is_empty() {
            self.locks = vec![[0; 2]; self.first_point.len()];
            for row in state.relaxation.rows().iter() {
                for (column, value) in row.terms() {
                    let rising = usize::from(value > 0.0);
                    self.locks[column][rising] += u32::from(row.upper.is_finite());
                    self.locks[column][1 - rising] += u32::from(row.lower.is_finite());
                }
            }
        }
    }
}

impl Rule {
    pub const ALL: [Self; 8] = [
        Self::Upward,
        Self::Pseudocost,
        Self::Guided,
        Self::Nearest,
        Self::VectorLength,
        Self::Coefficient,
        Self::LineSearch,
        Self::Conflict,
    ];

    /// So many of them, the first, also suit a formulation whose constraints are mostly cuts.
    pub const GENERAL: usize = 4;

    pub fn rounding(self, column: usize, guides: &Guides, state: &SearchState) -> Rounding {
        let value = state.relaxation.primal()[column];
        let fraction = value - value.floor();
        let distance = |is_up: bool| if is_up { 1.0 - fraction } else { fraction };
        let nearest = (fractionality(value), fraction > 0.5);
        let (rank, is_up) = match self {
            Self::Upward => (1.0 - fraction, true),
            Self::Pseudocost => {
                let down = fraction * state.pseudocosts.rate(column, Direction::Down);
                let up = (1.0 - fraction) * state.pseudocosts.rate(column, Direction::Up);
                (down.min(up) / (down + up + 1e-12), up < down)
            }
            Self::Guided => guides.incumbent.as_ref().map_or(nearest, |guide| {
                ((value - guide[column]).abs(), guide[column] > value)
            }),
            Self::Nearest => nearest,
            Self::VectorLength => {
                let cost = state.relaxation.columns().costs[column];
                let length = f64::from(guides.locks[column].iter().sum::<u32>() + 1);
                let is_up = cost >= 0.0;
                (distance(is_up) * (cost.abs() + 1e-6) / length, is_up)
            }
            Self::Coefficient => {
                let [down, up] = guides.locks[column];
                let is_up = up < down || (up == down && nearest.1);
                // A column that is free to move one way can be rounded at the very end.
                let locks = match down.min(up) {
                    0 => f64::from(u32::MAX),
                    least => f64::from(least),
                };
                (locks + distance(is_up), is_up)
            }
            Self::LineSearch => {
                let drift = value - guides.first_point[column];
                let is_up = if drift == 0.0 { nearest.1 } else { drift > 0.0 };
                (distance(is_up) / (drift.abs() + 1e-6), is_up)
            }
            Self::Conflict => {
                let [down, up] = Direction::BOTH.map(|way| state.history.conflicts(column, way));
                let is_up = up < down || (up == down && nearest.1);
                (distance(is_up) / (down + up + 1e-3), is_up)
            }
        };
        let direction = if is_up {
            Direction::Up
        } else {
            Direction::Down
        };
        Rounding {
            column,
            value,
            direction,
            rank,
        }
    }
}
