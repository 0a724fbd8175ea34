//! Conflict analysis, after Achterberg, "Conflict analysis in mixed integer programming".
//!
//! It begins with bounds that together violate an inequality. The latest is replaced by those that
//! implied it, again and again, until only one is left from after the last decision.
//!
//! But for a clique, no reason on the trail is taken on trust. Each replacement is worked out anew
//! from the row or the conflict that it names, and a bound whose reason does not bear it out simply stays.

use std::{collections::BinaryHeap, sync::Arc};

use billhook_shared::{Domain, matrix::RowView, tolerance::ROUNDING, trail::Reason};

use super::{
    Bound, Store,
    history::{Event, History},
};
use crate::linear::{Linear, Side};

/// What the bounds of a domain contradict.
#[derive(Clone, Copy)]
pub(crate) enum Cause<'a> {
    /// A side that every solution below the cutoff satisfies.
    Side(RowView<'a>, Side),
    /// A conflict of the store.
    Conflict(u32),
}

pub(crate) struct Learnt {
    /// The latest first. None of them holds in the whole tree.
    pub bounds: Vec<Bound>,
    /// Where on the trail the second of them came to hold.
    pub second_position: Option<usize>,
}

/// A bound that an explanation may use, and what the activity loses without it.
struct Support {
    event: Event,
    weight: f64,
    /// The size of the term at the global bound.
    global_size: f64,
}

/// The domain that has failed, and what holds in the whole tree.
#[derive(Clone, Copy)]
struct Scene<'a> {
    local: &'a Domain,
    global: &'a Domain,
    /// The objective as a row, with the cutoff as its upper side.
    cutoff_row: Option<RowView<'a>>,
}

/// It follows one domain for its whole life.
pub(crate) struct Analysis {
    model: Arc<Linear>,
    history: History,
    /// The events of the conflict that have not been looked at yet.
    open: BinaryHeap<Event>,
    /// Every event that has been in the conflict, and a flag for each of them.
    seen: Vec<Event>,
    is_seen: Vec<bool>,
    supports: Vec<Support>,
    /// The entries looked at, for the caller to take.
    pub work: u64,
}

impl Analysis {
    pub fn new(model: Arc<Linear>) -> Self {
        Self {
            history: History::new(model.width()),
            model,
            open: BinaryHeap::new(),
            seen: Vec::new(),
            is_seen: Vec::new(),
            supports: Vec::new(),
            work: 0,
        }
    }

    /// The bounds of `local` that have played a part in the last analysis.
    pub fn involved(&self, local: &Domain) -> impl Iterator<Item = Bound> {
        self.seen.iter().map(|event| event.bound(local.trail()))
    }

    /// A conflict of at most `longest` bounds that `local` has all of, if one can be found.
    pub fn run(
        &mut self,
        cause: Cause,
        local: &Domain,
        global: &Domain,
        store: &Store,
        cutoff_row: Option<RowView>,
        longest: usize,
    ) -> Option<Learnt> {
        self.open.clear();
        for event in self.seen.drain(..) {
            self.is_seen[event.index()] = false;
        }
        self.work += self.history.follow(local) as u64;
        self.is_seen.resize(2 * local.mark(), false);
        let (scene, trail) = (
            Scene {
                local,
                global,
                cutoff_row,
            },
            local.trail(),
        );
        let is_explained = match cause {
            Cause::Side(row, side) => self.explain_by_side(row, side, None, trail.len(), scene),
            Cause::Conflict(number) => {
                self.explain_by_bounds(store.get(number)?, None, trail.len(), scene)
            }
        };
        if !is_explained {
            return None;
        }
        // The failure may rest on nothing that followed the very last decision.
        let latest = self.open.peek().map_or(0, |event| event.position() + 1);
        let decision = trail[..latest]
            .iter()
            .rposition(|entry| entry.reason.is_decision());
        let is_recent = |event: &Event| decision.is_none_or(|at| event.position() >= at);
        let mut kept: Vec<Event> = Vec::new();
        while let Some(event) = self.open.pop() {
            let is_integer = self.model.columns.integer[event.bound(trail).column as usize];
            let is_alone =
                decision.is_some() && kept.is_empty() && !self.open.peek().is_some_and(is_recent);
            let should_go = !is_integer || (is_recent(&event) && !is_alone);
            if should_go && self.explain(event, store, scene) {
                continue;
            } else if !is_integer || kept.len() == longest {
                return None;
            }
            kept.push(event);
        }
        // Of two bounds on one side of a column, the later says all.
        let mut bounds: Vec<Bound> = Vec::with_capacity(kept.len());
        kept.retain(|event| {
            let bound = event.bound(trail);
            let is_binary = self.model.is_binary(bound.column as usize, global);
            let is_new = is_binary || bounds.iter().all(|other| other.slot() != bound.slot());
            bounds.extend(is_new.then_some(bound));
            is_new
        });
        Some(Learnt {
            bounds,
            second_position: kept.get(1).map(|event| event.position()),
        })
    }

    fn include(&mut self, event: Event) {
        if !std::mem::replace(&mut self.is_seen[event.index()], true) {
            self.seen.push(event);
            self.open.push(event);
        }
    }

    /// Includes earlier events that imply `event`, and says whether there are any such.
    fn explain(&mut self, event: Event, store: &Store, scene: Scene) -> bool {
        let (position, bound) = (event.position(), event.bound(scene.local.trail()));
        match scene.local.trail()[position].reason {
            Reason::Row(index) => {
                let model = Arc::clone(&self.model);
                let row = model.row(index);
                let Some((_, value)) = row.terms().find(|term| term.0 == bound.column as usize)
                else {
                    return false;
                };
                let side = match (value > 0.0) == bound.is_upper {
                    true => Side::upper(row),
                    false => Side::lower(row),
                };
                self.explain_by_side(row, side, Some(bound), position, scene)
            }
            // The cutoff has only fallen since, so it still implies the bound.
            Reason::Cutoff => (scene.cutoff_row).is_some_and(|row| {
                self.explain_by_side(row, Side::upper(row), Some(bound), position, scene)
            }),
            Reason::Clique(literal) => {
                let cause = Bound {
                    column: literal / 2,
                    is_upper: literal.is_multiple_of(2),
                    value: f64::from(literal % 2),
                };
                self.explain_by_bounds(&[cause], None, position, scene)
            }
            Reason::Conflict(number) => (store.get(number))
                .is_some_and(|bounds| self.explain_by_bounds(bounds, Some(bound), position, scene)),
            _ => false,
        }
    }

    /// Includes the events before `position` by which all `bounds` hold, but for one whose denial
    /// gives `implied`. False if there are none such.
    fn explain_by_bounds(
        &mut self,
        bounds: &[Bound],
        implied: Option<Bound>,
        position: usize,
        scene: Scene,
    ) -> bool {
        self.work += bounds.len() as u64;
        let mut events = Vec::with_capacity(bounds.len());
        for &bound in bounds {
            if Some(bound.negated()) == implied || bound.holds(scene.global) {
                continue;
            }
            let event = self
                .history
                .event_before(bound.column as usize, bound.is_upper, position);
            let is_tight_enough = |event: &Event| {
                let value = event.bound(scene.local.trail()).value;
                if bound.is_upper {
                    value <= bound.value
                } else {
                    value >= bound.value
                }
            };
            match event.filter(is_tight_enough) {
                Some(event) => events.push(event),
                None => return false,
            }
        }
        events.into_iter().for_each(|event| self.include(event));
        true
    }

    /// Includes few events before `position` under which `side` is violated, or would be beyond
    /// `implied`. False if there are none such.
    fn explain_by_side(
        &mut self,
        row: RowView,
        side: Side,
        implied: Option<Bound>,
        position: usize,
        scene: Scene,
    ) -> bool {
        self.work += 2 * row.columns.len() as u64;
        self.supports.clear();
        let (mut surplus, mut magnitude) = (-side.limit, side.limit.abs());
        let mut margin = self.model.acceptance.tolerance;
        for (column, value) in row.terms() {
            let (value, global) = (side.sign * value, scene.global);
            let is_upper = value < 0.0;
            let loosest = value
                * if is_upper {
                    global.upper()[column]
                } else {
                    global.lower()[column]
                };
            let mut term = loosest;
            if let Some(implied) = implied.filter(|implied| implied.column as usize == column) {
                // A continuous column's bound is implied if the row is tight there.
                let is_integer = self.model.columns.integer[column];
                term = value
                    * if is_integer {
                        implied.negated().value
                    } else {
                        implied.value
                    };
                margin = if is_integer { margin } else { 0.0 };
            } else if let Some(event) = self.history.event_before(column, is_upper, position) {
                term = term.max(value * event.bound(scene.local.trail()).value);
                if term > loosest {
                    self.supports.push(Support {
                        event,
                        weight: term - loosest,
                        global_size: loosest.abs(),
                    });
                }
            }
            surplus += term;
            magnitude += term.abs();
        }
        // Where the bound is continuous, the margin for rounding is already part of it.
        let rounding = if margin > 0.0 { ROUNDING } else { 0.0 };
        surplus -= margin + rounding * magnitude;
        if !(0.0..f64::INFINITY).contains(&surplus) {
            return false;
        }
        // Those that are in the conflict anyway cost nothing. Of the others, the light ones go
        // first, and among equals the late ones.
        let mut supports = std::mem::take(&mut self.supports);
        supports.retain(|support| !self.is_seen[support.event.index()]);
        if supports.iter().any(|support| support.weight <= surplus) {
            self.work += 2 * supports.len() as u64;
            supports
                .sort_unstable_by(|a, b| a.weight.total_cmp(&b.weight).then(b.event.cmp(&a.event)));
        }
        for support in &supports {
            let loss = support.weight + ROUNDING * support.global_size;
            if loss <= surplus {
                surplus -= loss;
            } else {
                self.include(support.event);
            }
        }
        self.supports = supports;
        true
    }
}
