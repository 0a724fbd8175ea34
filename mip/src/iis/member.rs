//! The constraints that a subsystem is made of, and the model that some of them make.

use billhook_formats::LinearModel;
use billhook_shared::{Row, Sense};

const OPEN: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// Which limits of a row or a column are meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Limit {
    Lower,
    Upper,
    /// Those of an equation or of a semi-continuous column, which stay or go together.
    Both,
}

impl Limit {
    /// The places of these limits in a pair of a lower and an upper one.
    pub fn places(self) -> std::ops::Range<usize> {
        match self {
            Self::Lower => 0..1,
            Self::Upper => 1..2,
            Self::Both => 0..2,
        }
    }

    fn all(limits: [f64; 2], are_joined: bool) -> Vec<Self> {
        if are_joined {
            return vec![Self::Both];
        }
        let finite = [Self::Lower, Self::Upper]
            .into_iter()
            .zip(limits)
            .filter(|pair| pair.1.is_finite());
        finite.map(|pair| pair.0).collect()
    }
}

/// They are tried in this order, so an IIS has bounds rather than rows where it has a choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Member {
    Set(usize),
    Indicator(usize),
    Row(usize, Limit),
    Bound(usize, Limit),
}

/// Every constraint of `model`, in their order.
pub(super) fn all(model: &LinearModel) -> Vec<Member> {
    let mut members: Vec<Member> = (0..model.sets.len()).map(Member::Set).collect();
    members.extend((0..model.indicators.len()).map(Member::Indicator));
    for (index, row) in model.rows.iter().enumerate() {
        let limits = Limit::all([row.lower, row.upper], row.lower == row.upper);
        members.extend(limits.into_iter().map(|limit| Member::Row(index, limit)));
    }
    for (index, column) in model.columns.iter().enumerate() {
        let limits = Limit::all([column.lower, column.upper], column.is_semi);
        members.extend(limits.into_iter().map(|limit| Member::Bound(index, limit)));
    }
    members
}

/// The model that has just `members`, which are in their order, with the columns that they mention
/// and no objective. A column stays integer, and the column of an indicator stays binary.
pub(super) fn subsystem(model: &LinearModel, members: &[Member]) -> LinearModel {
    let mut is_used = vec![false; model.columns.len()];
    for member in members {
        let (columns, one): (&[u32], _) = match *member {
            Member::Set(index) => (&model.sets[index].columns, None),
            Member::Indicator(index) => {
                let indicator = &model.indicators[index];
                (&indicator.row.columns, Some(indicator.column))
            }
            Member::Row(index, _) => (&model.rows[index].columns, None),
            Member::Bound(index, _) => (&[], Some(index as u32)),
        };
        columns
            .iter()
            .copied()
            .chain(one)
            .for_each(|j| is_used[j as usize] = true);
    }
    let (mut part, mut places) = (LinearModel::new(Sense::Minimise), vec![0; is_used.len()]);
    for (j, column) in model
        .columns
        .iter()
        .enumerate()
        .filter(|pair| is_used[pair.0])
    {
        places[j] = part.add_continuous(&column.name, 0.0, ..);
        part.columns[places[j] as usize].is_integer = column.is_integer;
    }
    let terms = |row: &Row| {
        row.terms()
            .map(|(j, value)| (places[j], value))
            .collect::<Vec<_>>()
    };
    let mut last_row = None;
    for member in members {
        match *member {
            Member::Set(index) => {
                let set = &model.sets[index];
                part.add_sos(
                    &set.name,
                    set.kind,
                    set.columns.iter().map(|&j| places[j as usize]),
                );
            }
            Member::Indicator(index) => {
                let (indicator, row) = (&model.indicators[index], &model.indicators[index].row);
                let binary = places[indicator.column as usize];
                part.add_indicator(
                    &indicator.name,
                    (binary, indicator.value),
                    terms(row),
                    row.lower..=row.upper,
                );
                let binary = &mut part.columns[binary as usize];
                (binary.lower, binary.upper) = (0.0, 1.0);
            }
            Member::Row(index, limit) => {
                let row = &model.rows[index];
                if last_row.replace(index) != Some(index) {
                    part.add_row(&model.row_names[index], terms(row), OPEN[0]..=OPEN[1]);
                }
                let own = part.rows.last_mut().expect("it has just been added");
                impose(
                    limit,
                    [row.lower, row.upper],
                    [&mut own.lower, &mut own.upper],
                );
            }
            Member::Bound(index, limit) => {
                let (column, own) = (
                    &model.columns[index],
                    &mut part.columns[places[index] as usize],
                );
                impose(
                    limit,
                    [column.lower, column.upper],
                    [&mut own.lower, &mut own.upper],
                );
                own.is_semi = column.is_semi;
            }
        }
    }
    part
}

fn impose(limit: Limit, from: [f64; 2], to: [&mut f64; 2]) {
    for place in limit.places() {
        *to[place] = from[place];
    }
}
