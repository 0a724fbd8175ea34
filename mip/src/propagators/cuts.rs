//! Bound tightening on short cuts, as in Achterberg, "Constraint integer programming".
//!
//! A cut holds in the whole tree, so it can fix columns at nodes whose LP does not have it, and in
//! dives and strong branching before any LP is solved.

use std::sync::Arc;

use billhook_search::plugin::{Plugin, Propagation, Propagator, Setup};
use billhook_shared::{
    Context, Cut, CutId, Domain, matrix::RowView, parameter::Parameter, trail::Reason,
};
use rustc_hash::FxHashSet;

use super::tighten::tighten;
use crate::{
    linear::{Linear, Side},
    shared_data::Shared,
};

pub(crate) const PLUGIN: Plugin<dyn Propagator, Shared> = Plugin {
    enabled: Parameter::switch(
        "propagating.cuts.enabled",
        true,
        "Tighten bounds by the short cuts that have mattered in an LP.",
    ),
    parameters: &[],
    create,
};

/// A longer cut seldom implies anything.
const MOST_TERMS: usize = 20;

/// The cuts together may have as many nonzeros as the model, and at least this many.
const LEAST_ROOM: usize = 2000;

/// A cut is forgotten once it has been looked at this often in vain.
const PATIENCE: u32 = 200;

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Propagator>> {
    let model = Arc::clone(&setup.problem.model);
    Some(Box::new(ShortCuts {
        watchers: vec![Vec::new(); 2 * model.width()],
        model,
        cuts: Vec::new(),
        known: FxHashSet::default(),
        calls: 0,
    }))
}

struct Watched {
    cut: Arc<Cut>,
    /// The looks since it last did anything.
    idle: u32,
    /// The call in which it was last looked at.
    call: u64,
}

struct ShortCuts {
    model: Arc<Linear>,
    cuts: Vec<Watched>,
    known: FxHashSet<CutId>,
    /// For each column, the cuts that suffer when its upper bound falls, and then those that do
    /// when its lower bound rises.
    watchers: Vec<Vec<u32>>,
    calls: u64,
}

impl Propagator for ShortCuts {
    fn take_cuts(&mut self, cuts: &[Arc<Cut>]) {
        self.cuts.retain(|watched| watched.idle < PATIENCE);
        let mut used: usize = self.cuts.iter().map(|one| one.cut.columns().len()).sum();
        for cut in cuts.iter().filter(|cut| cut.columns().len() <= MOST_TERMS) {
            if used < self.model.nonzeros().max(LEAST_ROOM) && self.known.insert(cut.id()) {
                used += cut.columns().len();
                self.cuts.push(Watched {
                    cut: Arc::clone(cut),
                    idle: 0,
                    call: 0,
                });
            }
        }
        self.watchers.iter_mut().for_each(Vec::clear);
        for (place, watched) in (0..).zip(&self.cuts) {
            for (column, value) in RowView::from(&*watched.cut).terms() {
                self.watchers[2 * column + usize::from(value < 0.0)].push(place);
            }
        }
    }

    fn runs_at_nodes(&self) -> bool {
        !self.cuts.is_empty()
    }

    fn propagate(&mut self, domain: &mut Domain, since: usize, context: &Context) -> Propagation {
        self.calls += 1;
        let mut entries = 0;
        let is_feasible = (since..domain.mark()).all(|mark| {
            let change = domain.trail()[mark];
            let is_tighter = [
                change.new.upper < change.old_upper,
                change.new.lower > change.old_lower,
            ];
            let lists = (0..2).filter(|&side| is_tighter[side]);
            let mut places =
                lists.flat_map(|side| &self.watchers[2 * change.new.column as usize + side]);
            places.all(|&place| {
                let watched = &mut self.cuts[place as usize];
                if watched.idle >= PATIENCE
                    || std::mem::replace(&mut watched.call, self.calls) == self.calls
                {
                    return true;
                }
                let (before, row) = (domain.mark(), RowView::from(&*watched.cut));
                let holds = tighten(
                    row,
                    Side::lower(row),
                    &self.model,
                    domain,
                    Reason::Unexplained,
                );
                let is_idle = holds && domain.mark() == before;
                watched.idle = if is_idle { watched.idle + 1 } else { 0 };
                entries += row.columns.len() as u64;
                holds
            })
        });
        context.charge(4 * entries);
        Propagation::from_feasible(is_feasible)
    }
}
