//! What probing has learnt about the binary columns, which the search inherits.

use serde::{Deserialize, Serialize};

/// All columns together keep no more conflicts and variable bounds than this.
const MOST_FACTS: usize = 1_000_000;

/// Says that a binary column has a value. It is twice the column, plus that value.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize,
)]
pub struct Literal(pub u32);

impl Literal {
    /// The literal which says that `column` is one, or that it is zero.
    #[inline]
    pub fn new(column: usize, is_one: bool) -> Self {
        Self(2 * column as u32 + u32::from(is_one))
    }

    /// Its column.
    #[inline]
    pub fn column(self) -> usize {
        self.0 as usize / 2
    }

    /// Whether it says that the column is one.
    #[inline]
    pub fn is_one(self) -> bool {
        self.0 % 2 == 1
    }

    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// `column`, or else its negative, is at most `constant + slope * indicator`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct VariableBound {
    /// A column that is not binary.
    pub column: u32,
    /// Whether it bounds the column itself, and not its negative.
    pub is_upper: bool,
    /// A binary column.
    pub indicator: u32,
    /// The bound where the indicator is zero.
    pub constant: f64,
    /// What the indicator adds to it.
    pub slope: f64,
}

/// Facts that hold for every solution, and that no single row need state.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Implications {
    /// Pairs of literals that are never both true.
    pub conflicts: Vec<[Literal; 2]>,
    /// Bounds that depend on a binary column.
    pub variable_bounds: Vec<VariableBound>,
}

impl Implications {
    fn len(&self) -> usize {
        self.conflicts.len() + self.variable_bounds.len()
    }

    /// Those whose columns all have a new `position`, in these positions.
    pub(crate) fn renumbered(&self, position: impl Fn(usize) -> Option<usize>) -> Self {
        let literal = |one: Literal| Some(Literal::new(position(one.column())?, one.is_one()));
        let conflict = |&[a, b]: &[Literal; 2]| Some([literal(a)?, literal(b)?]);
        let bound = |bound: &VariableBound| {
            Some(VariableBound {
                column: position(bound.column as usize)? as u32,
                indicator: position(bound.indicator as usize)? as u32,
                ..*bound
            })
        };
        Self {
            conflicts: self.conflicts.iter().filter_map(conflict).collect(),
            variable_bounds: self.variable_bounds.iter().filter_map(bound).collect(),
        }
    }

    /// Whether all its columns are below `width`.
    pub fn fits(&self, width: usize) -> bool {
        let in_conflicts = self.conflicts.iter().flatten().map(|one| one.column());
        let in_bounds = (self.variable_bounds.iter())
            .flat_map(|bound| [bound.column as usize, bound.indicator as usize]);
        in_conflicts.chain(in_bounds).all(|column| column < width)
    }
}

/// What lasts from one round of probing to the next.
#[derive(Default)]
pub(crate) struct ProbingMemory {
    /// How often each column has been probed.
    probes: Vec<u8>,
    /// What its last probe found.
    found: Vec<Option<Box<Implications>>>,
    facts: usize,
}

impl ProbingMemory {
    pub fn probes(&self, column: usize) -> u8 {
        self.probes.get(column).copied().unwrap_or(0)
    }

    pub fn remember(&mut self, column: usize, found: Implications) {
        if column >= self.probes.len() {
            self.probes.resize(column + 1, 0);
            self.found.resize(column + 1, None);
        }
        self.probes[column] = self.probes[column].saturating_add(1);
        self.facts -= self.found[column].take().map_or(0, |old| old.len());
        if found.len() > 0 && self.facts + found.len() <= MOST_FACTS {
            self.facts += found.len();
            self.found[column] = Some(Box::new(found));
        }
    }

    /// All that is known about the columns that have a `position`, each conflict once.
    pub fn implications(&self, position: impl Fn(usize) -> Option<usize>) -> Implications {
        let mut all = Implications::default();
        for found in self.found.iter().flatten() {
            let found = found.renumbered(&position);
            let ordered = found.conflicts.iter().map(|&[a, b]| [a.min(b), a.max(b)]);
            all.conflicts.extend(ordered);
            all.variable_bounds.extend(found.variable_bounds);
        }
        all.conflicts
            .sort_unstable_by_key(|[a, b]| u64::from(a.0) << 32 | u64::from(b.0));
        all.conflicts.dedup();
        all
    }
}
