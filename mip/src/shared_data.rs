//! What the plug-ins of one search have in common.

use std::{
    cell::{Cell, RefCell},
    rc::Rc,
    sync::Arc,
};

use billhook_search::BranchAndCut;
use billhook_shared::{Row, Settings, matrix::RowIndex};

use crate::{
    conflicts::Bound,
    implications::Implications,
    linear::{Linear, Side},
    separators::RoundCache,
};

/// Builds the search of a sub-MIP.
pub(crate) type SubSearch = fn(Arc<Linear>, &Settings) -> BranchAndCut;

/// All plug-ins run on one thread and none calls another, so the borrows never overlap.
pub(crate) type Shared = Rc<SharedData>;

pub(crate) struct SharedData {
    pub model: Arc<Linear>,
    pub settings: Settings,
    pub sub_search: SubSearch,
    /// Whether every column is binary and every coefficient 1 or -1.
    pub is_set_problem: bool,
    /// What probing has found.
    pub implications: RefCell<Implications>,
    /// The side on which the last propagation of the rows failed, if it did.
    pub failed_row: Cell<Option<(RowIndex, Side)>>,
    /// The objective as a row that every better solution satisfies, if it is propagated, and whether
    /// its last propagation failed.
    pub cutoff_row: RefCell<Option<Row>>,
    pub has_cutoff_failed: Cell<bool>,
    /// Conflicts that a heuristic has learnt, for the tree to take.
    pub found_conflicts: RefCell<Vec<Vec<Bound>>>,
    /// What the separators of the present round have worked out.
    pub round: RefCell<RoundCache>,
}

impl SharedData {
    pub fn new(model: Arc<Linear>, settings: &Settings, sub_search: SubSearch) -> Shared {
        Rc::new(Self {
            settings: settings.clone(),
            sub_search,
            is_set_problem: model.is_set_problem(),
            implications: RefCell::new(Implications::new(model.width())),
            failed_row: Cell::default(),
            cutoff_row: RefCell::default(),
            has_cutoff_failed: Cell::default(),
            found_conflicts: RefCell::default(),
            round: RefCell::default(),
            model,
        })
    }
}
