//! What a model may hold beside linear rows: indicator constraints, special ordered sets, and
//! products of binary columns in its objective.

use billhook_shared::Row;
use rustc_hash::FxHashSet;

use crate::{
    decimals::{self, Note},
    linear::{Column, LinearModel},
};

/// A row that has to hold only while a binary column has a given value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Indicator {
    /// Its name.
    pub name: String,
    /// The binary column.
    pub column: u32,
    /// Whether the row holds while that column is 1, or else while it is 0.
    pub value: bool,
    /// The row.
    pub row: Row,
}

/// Which members of a special ordered set may differ from zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SosKind {
    /// At most one.
    One,
    /// At most two, which are neighbours.
    Two,
}

impl SosKind {
    /// 1 or 2.
    pub fn number(self) -> usize {
        match self {
            Self::One => 1,
            Self::Two => 2,
        }
    }

    /// The kind that the word `S1` or `S2` names.
    pub(crate) fn named(word: &str) -> Option<Self> {
        match word {
            "S1" | "s1" => Some(Self::One),
            "S2" | "s2" => Some(Self::Two),
            _ => None,
        }
    }
}

/// A special ordered set.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sos {
    /// Its name.
    pub name: String,
    /// Its kind.
    pub kind: SosKind,
    /// Its members in their order, each once.
    pub columns: Vec<u32>,
}

/// The term `cost * first * second` of an objective. Both columns are binary.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Product {
    /// The two columns.
    pub columns: [u32; 2],
    /// The coefficient, in the model's own sense.
    pub cost: f64,
}

impl Column {
    /// Whether it can take no value but 0 and 1.
    pub fn is_binary(&self) -> bool {
        self.is_integer && self.lower >= 0.0 && self.upper <= 1.0
    }
}

/// A set as a file gives it, with a weight for each member.
pub(crate) struct WeightedSet {
    pub name: String,
    pub kind: SosKind,
    pub members: Vec<(u32, f64)>,
}

impl LinearModel {
    /// Whether it has no indicator, no set and no product.
    pub fn is_linear(&self) -> bool {
        self.indicators.is_empty() && self.sets.is_empty() && self.products.is_empty()
    }

    /// Adds a set whose members are in the order of their weights, or says why there is none.
    pub(crate) fn add_weighted_set(&mut self, mut set: WeightedSet) -> Result<(), String> {
        set.members.sort_by(|a, b| a.1.total_cmp(&b.1));
        // Up to two members, the order does not matter.
        if set.kind == SosKind::Two
            && set.members.len() > 2
            && let Some(pair) = set.members.windows(2).find(|pair| pair[0].1 == pair[1].1)
        {
            let [first, second] = [0, 1].map(|at| &self.columns[pair[at].0 as usize].name);
            return Err(format!(
                "in the SOS2 {}, {first} and {second} have the same weight, so their order is open",
                set.name
            ));
        }
        let set = Sos {
            name: set.name,
            kind: set.kind,
            columns: set.members.iter().map(|member| member.0).collect(),
        };
        self.check_set(&set)?;
        self.sets.push(set);
        Ok(())
    }

    pub(crate) fn check_set(&self, set: &Sos) -> Result<(), String> {
        let mut seen = FxHashSet::default();
        for &member in &set.columns {
            let column = (self.columns.get(member as usize))
                .ok_or_else(|| format!("SOS {} names a column that the model lacks", set.name))?;
            if !seen.insert(member) {
                return Err(format!("SOS {} lists {} twice", set.name, column.name));
            }
        }
        Ok(())
    }

    pub(crate) fn check_indicator(&self, indicator: &Indicator) -> Result<(), String> {
        let name = &indicator.name;
        match self.columns.get(indicator.column as usize) {
            Some(column) if column.is_binary() => Ok(()),
            Some(column) => Err(format!(
                "indicator {name} depends on {}, which is not binary",
                column.name
            )),
            None => Err(format!(
                "indicator {name} names a column that the model lacks"
            )),
        }
    }

    /// Leaves each pair of columns in one product at most, and turns squares into costs. It must
    /// wait until the columns' types are known.
    pub(crate) fn settle_products(&mut self) -> Result<(), String> {
        let mut products = std::mem::take(&mut self.products);
        if !products.is_empty() {
            decimals::note(|| Note::Product);
        }
        products
            .iter_mut()
            .for_each(|one| one.columns.sort_unstable());
        products.sort_by_key(|product| product.columns);
        for run in products.chunk_by(|a, b| a.columns == b.columns) {
            let (columns, cost) = (run[0].columns, run.iter().map(|one| one.cost).sum::<f64>());
            let [first, second] = columns.map(|column| column as usize);
            if second >= self.columns.len() {
                return Err("a quadratic term names a column that the model lacks".to_owned());
            } else if !(cost + self.columns[first].cost).is_finite() {
                return Err("a quadratic term's coefficient is not finite".to_owned());
            } else if cost == 0.0 {
                continue;
            }
            let factors = [&self.columns[first], &self.columns[second]];
            if let Some(column) = factors.iter().find(|column| !column.is_binary()) {
                return Err(format!(
                    "quadratic objectives are supported on binary columns only, and {} is not binary",
                    column.name
                ));
            } else if first == second {
                self.columns[first].cost += cost;
            } else {
                self.products.push(Product { columns, cost });
            }
        }
        Ok(())
    }
}
