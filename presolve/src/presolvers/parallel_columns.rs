//! Fixes or merges columns that are multiples of each other.
//!
//! If the cheaper one is free to grow, it does all the work. If they cost the same, one column can
//! stand for their sum.

use billhook_shared::parameter::Parameter;

use super::{Keeps, Presolver, Tier};
use crate::{
    numerics::{LARGEST_BOUND, as_whole, is_same},
    parallel,
    pass::{Halt, Pass},
    problem::{Problem, Sign},
    reduction::Reduction,
};

pub(super) const PRESOLVER: Presolver = Presolver {
    enabled: Parameter::switch(
        "presolving.parallel_columns.enabled",
        true,
        "Fix or merge columns that are multiples of each other.",
    ),
    tier: Tier::Medium,
    keeps: Keeps::AnOptimum,
    suits_lp: true,
    effort: 30,
    run,
};

/// Columns of more different sizes than this stay apart, or the smaller would drown in the sum.
const LARGEST_RATIO: f64 = 1e4;

/// A column of a group, which is `scale` times their common direction.
#[derive(Clone, Copy)]
struct Member {
    column: usize,
    scale: f64,
}

fn run(pass: &mut Pass) -> Result<(), Halt> {
    for group in parallel::groups(pass, pass.width(), Problem::entries)? {
        let first = pass.entries(group[0]);
        let member = |&column: &usize| {
            let scale = parallel::ratio(first, pass.entries(column))?;
            Some(Member { column, scale })
        };
        let mut members: Vec<Member> = group.iter().filter_map(member).collect();
        pass.spend(members.len() * first.len())?;
        let price = |member: &Member| pass.column(member.column).cost / member.scale;
        members.sort_by(|a, b| price(a).total_cmp(&price(b)));
        fix_dominated(pass, members.iter().copied(), Sign::Plus)?;
        fix_dominated(pass, members.iter().rev().copied(), Sign::Minus)?;
        members.retain(|member| pass.has_column(member.column));
        merge_equals(pass, members)?;
    }
    Ok(())
}

/// The `members` come from the cheapest to the dearest way of moving their sum in this direction.
fn fix_dominated(
    pass: &mut Pass,
    members: impl Iterator<Item = Member>,
    direction: Sign,
) -> Result<(), Halt> {
    let sign = |member: Member| Sign::of(direction.times(member.scale));
    let mut dominant: Option<Member> = None;
    for member in members {
        if !pass.has_column(member.column) {
            continue;
        }
        pass.spend(pass.entries(member.column).len())?;
        let data = pass.column(member.column);
        // Fixing a column only raises activities, so the dominant one stays free.
        if let Some(free) = dominant
            && let ratio = member.scale / free.scale
            && data.bound(sign(member).opposite()).abs() < LARGEST_BOUND
            && (!pass.column(free.column).is_integer()
                || (data.is_integer() && as_whole(ratio).is_some()))
        {
            pass.commit([Reduction::FixDominated {
                dominated: member.column,
                sign: sign(member),
                dominant: free.column,
                ratio: -ratio,
            }])?;
        } else if pass.is_free_to_move(member.column, sign(member)) {
            dominant = Some(member);
        }
    }
    Ok(())
}

fn merge_equals(pass: &mut Pass, members: Vec<Member>) -> Result<(), Halt> {
    let mut previous: Option<Member> = None;
    for member in members {
        let orders = previous.map(|previous| [[previous, member], [member, previous]]);
        let mut orders = orders.into_iter().flatten();
        previous = Some(member);
        if let Some([first, second]) = orders.find(|&[a, b]| can_merge(pass, a, b)) {
            let ratio = second.scale / first.scale;
            pass.commit([Reduction::Merge {
                first: first.column,
                second: second.column,
                ratio: as_whole(ratio).unwrap_or(ratio),
            }])?;
            previous = Some(Member {
                column: pass.width() - 1,
                scale: first.scale,
            });
        }
    }
    Ok(())
}

/// Whether they cost the same, and `first` can fill the gaps between the values of `second`.
fn can_merge(problem: &Problem, first: Member, second: Member) -> bool {
    let (one, other) = (problem.column(first.column), problem.column(second.column));
    let ratio = second.scale / first.scale;
    let leaves_no_gap = match (one.is_integer(), other.is_integer()) {
        (false, false) => true,
        (false, true) => one.range() >= ratio.abs(),
        (true, false) => false,
        (true, true) => as_whole(ratio).is_some_and(|ratio| one.range() + 1.0 >= ratio.abs()),
    };
    leaves_no_gap
        && is_same(ratio * one.cost, other.cost)
        && (LARGEST_RATIO.recip()..=LARGEST_RATIO).contains(&ratio.abs())
}
