//! From multipliers to an exact lower bound on a vector.

use std::rc::Rc;

use billhook_proof::{Relation, Vector, lcm};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::{Bound, Combination, Depths, Line, Prover, Side};
use crate::{elimination::Elimination, numbers::nearest_integer};

/// A multiplier gets no more bits than this, which is a little beyond what floating point knows.
const PRECISION: i32 = 56;

/// An open column is taken for basic if its remainder is below this share of its terms.
const BASIC: f64 = 1e-7;

/// A solve in rational numbers is given up after this much work.
const MOST_EXACT_WORK: u64 = 300_000_000;

/// The work of one entry of a sum, and of one term of a step.
const ENTRY_WORK: u64 = 15;
const TERM_WORK: u64 = 100;

/// Which bounds a derivation may use, and what it may give up to be short.
#[derive(Clone, Copy)]
pub(crate) struct Demand {
    /// Only changes before this mark count.
    pub mark: usize,
    /// Whether the multipliers are the LP's, so that its bounds are enough.
    pub is_of_lp: bool,
    /// About how much weaker than the multipliers' own the result may be.
    pub slack: f64,
}

/// Multipliers of the lines' numerators, over one denominator.
#[derive(Clone)]
pub(super) struct Multipliers {
    pub terms: Vec<(Rc<Line>, IBig)>,
    pub denominator: UBig,
}

/// A combination that has the wanted vector, and its side.
pub(crate) struct Derivation {
    pub sum: Combination,
    pub side: RBig,
}

/// A sum of rationals, most of which share a few denominators.
#[derive(Default)]
struct Total(Vec<(UBig, IBig)>);

impl Total {
    fn add(&mut self, factor: &IBig, value: &RBig) {
        if value.is_zero() {
            return;
        }
        let product = factor * value.numerator();
        match self
            .0
            .iter_mut()
            .find(|part| part.0 == *value.denominator())
        {
            Some(part) => part.1 += product,
            None => self.0.push((value.denominator().clone(), product)),
        }
    }

    fn value(self) -> RBig {
        let parts = self.0.into_iter();
        parts.fold(RBig::ZERO, |sum, (below, above)| {
            sum + RBig::from_parts(above, below)
        })
    }
}

impl Line {
    /// Whether a multiplier of this sign gives an inequality `>=`.
    fn allows(&self, multiplier: &IBig) -> bool {
        match self.relation {
            Relation::Equal => !multiplier.is_zero(),
            Relation::AtLeast => *multiplier > IBig::ZERO,
            Relation::AtMost => *multiplier < IBig::ZERO,
        }
    }
}

/// Rounds each weight to a binary fraction, as short as the `slack` allows.
fn round(weights: &[(Rc<Line>, f64)], target: &Vector, slack: f64) -> Multipliers {
    let unit = target.denominator().to_f64().value();
    // The errors have random signs, so they add up like a root.
    let share = slack * unit / (weights.len() as f64).sqrt();
    let scaled = |(line, weight): &(Rc<Line>, f64)| {
        weight * unit / line.vector.denominator().to_f64().value()
    };
    let exponent = |value: f64| (value.abs().to_bits() >> 52) as i32 - 1023;
    let bits = |pair: &(Rc<Line>, f64)| {
        let most = (PRECISION - exponent(scaled(pair))).clamp(0, 500);
        (exponent(pair.0.reach / share) + 1).clamp(0, most)
    };
    let weights = weights
        .iter()
        .filter(|pair| scaled(pair).is_normal() && scaled(pair).abs() < 1e150);
    let most_bits = weights.clone().map(bits).max().unwrap_or(0);
    let multiplier = |pair: &(Rc<Line>, f64)| {
        let bits = bits(pair);
        let multiplier =
            nearest_integer(scaled(pair) * f64::from(bits).exp2()) << (most_bits - bits) as usize;
        pair.0
            .allows(&multiplier)
            .then(|| (Rc::clone(&pair.0), multiplier))
    };
    Multipliers {
        terms: weights.filter_map(multiplier).collect(),
        denominator: target.denominator() << most_bits as usize,
    }
}

impl Prover {
    /// A lower bound on `target`, which is about the sum of `weights` and some bounds. No line may be
    /// among those twice.
    pub fn derive(
        &mut self,
        target: &Vector,
        weights: &[(Rc<Line>, f64)],
        demand: Demand,
    ) -> Option<Derivation> {
        let multipliers = round(weights, target, demand.slack);
        let remainder = self.remainder(target, &multipliers);
        if !self.lacks_bound(&remainder, demand.mark) {
            return self.complete(multipliers, remainder, demand);
        }
        let multipliers = round(weights, target, 0.0);
        let multipliers = self.cancel_open_columns(target, multipliers, demand.mark)?;
        self.derive_exactly(target, multipliers, demand)
    }

    /// The same from exact multipliers, whose denominator is a multiple of the target's.
    pub(super) fn derive_exactly(
        &mut self,
        target: &Vector,
        multipliers: Multipliers,
        demand: Demand,
    ) -> Option<Derivation> {
        let remainder = self.remainder(target, &multipliers);
        if self.lacks_bound(&remainder, demand.mark) {
            return None;
        }
        self.complete(multipliers, remainder, demand)
    }

    /// What the sum lacks of `target`, over the multipliers' denominator.
    fn remainder(&mut self, target: &Vector, multipliers: &Multipliers) -> Vec<(u32, IBig)> {
        let mut touched = Vec::new();
        let mut add = |vector: &Vector, factor: &IBig| {
            self.work += ENTRY_WORK * vector.terms().len() as u64;
            for (column, value) in vector.terms() {
                let total = &mut self.totals[*column as usize];
                if total.is_zero() {
                    touched.push(*column);
                }
                *total += factor * value;
            }
        };
        add(
            target,
            &(&multipliers.denominator / target.denominator()).into(),
        );
        for (line, multiplier) in &multipliers.terms {
            add(&line.vector, &-multiplier);
        }
        (touched.into_iter())
            .map(|column| (column, std::mem::take(&mut self.totals[column as usize])))
            .filter(|term| !term.1.is_zero())
            .collect()
    }

    fn has_bound(&self, column: u32, side: Side, mark: usize) -> bool {
        self.trail.stated(column as usize, side).is_finite()
            || self
                .trail
                .history(column as usize, side, mark)
                .next()
                .is_some()
    }

    fn lacks_bound(&self, remainder: &[(u32, IBig)], mark: usize) -> bool {
        let mut terms = remainder.iter();
        terms.any(|(column, value)| {
            !self.has_bound(*column, Side::lower_if(*value > IBig::ZERO), mark)
        })
    }

    /// Corrects the multipliers in rational arithmetic, so that nothing remains on the basic columns
    /// that lack a bound.
    fn cancel_open_columns(
        &mut self,
        target: &Vector,
        multipliers: Multipliers,
        mark: usize,
    ) -> Option<Multipliers> {
        let remainder: FxHashMap<u32, IBig> =
            self.remainder(target, &multipliers).into_iter().collect();
        let mut open: FxHashMap<u32, Vec<(u32, &IBig)>> = FxHashMap::default();
        let mut counts = vec![0; multipliers.terms.len()];
        for (place, (line, _)) in (0..).zip(&multipliers.terms) {
            for (column, value) in line.vector.terms() {
                if Side::BOTH
                    .iter()
                    .any(|&side| !self.has_bound(*column, side, mark))
                {
                    open.entry(*column).or_default().push((place, value));
                    counts[place as usize] += 1;
                }
            }
        }
        let is_basic = |(column, entries): &(u32, Vec<(u32, &IBig)>)| {
            let Some(left) = remainder.get(column) else {
                return true;
            };
            let term = |(place, value): &(u32, &IBig)| {
                (value.to_f64().value() * multipliers.terms[*place as usize].1.to_f64().value())
                    .abs()
            };
            !self.has_bound(*column, Side::lower_if(*left > IBig::ZERO), mark)
                || left.to_f64().value().abs() <= BASIC * entries.iter().map(term).sum::<f64>()
        };
        let mut equations: Vec<_> = open.into_iter().filter(is_basic).collect();
        equations.sort_unstable_by_key(|(column, entries)| (entries.len(), *column));

        self.exact_solves += 1;
        let mut system = Elimination::new();
        for (column, entries) in equations {
            let terms = entries
                .into_iter()
                .map(|(place, value)| (place, value.clone().into()));
            let side = remainder.get(&column).cloned().unwrap_or_default();
            system.add(terms, side.into(), |place| counts[place as usize]);
            if system.work > MOST_EXACT_WORK {
                self.work += system.work;
                return None;
            }
        }
        self.work += system.work;
        let mut corrections = vec![RBig::ZERO; counts.len()];
        system.solve(&mut corrections);
        let common = corrections
            .iter()
            .map(RBig::denominator)
            .fold(UBig::ONE, lcm);
        let corrected = |((line, multiplier), correction): ((Rc<Line>, IBig), RBig)| {
            let (above, below) = correction.into_parts();
            let multiplier = multiplier * &common + above * (&common / below);
            line.allows(&multiplier).then_some((line, multiplier))
        };
        Some(Multipliers {
            denominator: &multipliers.denominator * &common,
            terms: multipliers
                .terms
                .into_iter()
                .zip(corrections)
                .filter_map(corrected)
                .collect(),
        })
    }

    /// Adds the bounds that make up the `remainder`.
    fn complete(
        &mut self,
        multipliers: Multipliers,
        remainder: Vec<(u32, IBig)>,
        demand: Demand,
    ) -> Option<Derivation> {
        let Multipliers { terms, denominator } = multipliers;
        let (mut side, mut depths) = (Total::default(), Depths::default());
        let mut cited = Vec::with_capacity(terms.len() + remainder.len());
        for (line, multiplier) in terms {
            side.add(&multiplier, &line.side);
            depths = depths.with(line.cited.depths);
            cited.push((line.cited.citation, multiplier * line.vector.denominator()));
        }
        let mut slack = demand.slack * denominator.to_f64().value() / 2.0;
        for (column, value) in remainder {
            let bound = self.choose_bound(column as usize, &value, demand, &mut slack)?;
            side.add(&value, &bound.value);
            depths = depths.with(bound.cited.depths);
            cited.push((
                bound.cited.citation,
                if bound.is_negated { -value } else { value },
            ));
        }
        self.work += TERM_WORK * cited.len() as u64;
        Some(Derivation {
            side: side.value() / &denominator,
            sum: Combination {
                terms: cited,
                denominator,
                depths,
            },
        })
    }

    /// The bound that limits `value` times a column from below. The model's own is taken while the
    /// `slack` pays for it, so that the step needs fewer others and fewer branchings.
    fn choose_bound(
        &mut self,
        column: usize,
        value: &IBig,
        demand: Demand,
        slack: &mut f64,
    ) -> Option<Rc<Bound>> {
        let side = Side::lower_if(*value > IBig::ZERO);
        let history = || self.trail.history(column, side, demand.mark);
        let stated = self.trail.stated(column, side);
        let change = if demand.is_of_lp {
            let in_lp = history().find(|&index| self.trail.changes[index].is_in_lp);
            // Where the LP has no bound the remainder is only noise, and one that is proved once will do.
            let global = || history().find(|&index| self.trail.is_global(index + 1));
            match in_lp {
                None if stated.is_infinite() => global().or_else(|| history().last()),
                found => found,
            }
        } else {
            history().next()
        };
        let Some(index) = change else {
            return self.stated[column][side as usize].clone();
        };
        let loss = (value.to_f64().value() * (self.trail.changes[index].value - stated)).abs();
        if loss < *slack / 4.0 {
            *slack -= loss;
            return self.stated[column][side as usize].clone();
        }
        self.prove_change(index)
    }
}
