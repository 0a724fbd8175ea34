//! What workers share with each other: cuts, pseudocosts and notes.

use std::sync::Arc;

use billhook_shared::{
    Cut,
    message::{Knowledge, Pseudocost, TreeId},
};

use super::{
    Malformed,
    fields::{finite, number},
    lease::{read_tree, write_tree},
};
use crate::wire;

/// A column travels as twice its index. If all coefficients are 1 or -1 they are left out, and an
/// odd code stands for -1.
fn write_cut(cut: &Cut) -> wire::Cut {
    let is_unit = cut.coefficients().iter().all(|value| value.abs() == 1.0);
    let terms = cut.columns().iter().zip(cut.coefficients());
    wire::Cut {
        family: cut.family().into(),
        rhs: cut.rhs(),
        columns: terms
            .map(|(&column, &value)| 2 * u64::from(column) + u64::from(is_unit && value < 0.0))
            .collect(),
        coefficients: if is_unit {
            Vec::new()
        } else {
            cut.coefficients().to_vec()
        },
    }
}

fn read_cut(cut: wire::Cut) -> Result<Arc<Cut>, Malformed> {
    if !cut.coefficients.is_empty() && cut.coefficients.len() != cut.columns.len() {
        return Err(Malformed::new(
            "a cut has not one coefficient for each column",
        ));
    }
    let term = |(at, &code): (usize, &u64)| {
        let value = cut
            .coefficients
            .get(at)
            .copied()
            .unwrap_or(if code % 2 == 1 { -1.0 } else { 1.0 });
        Ok((
            u32::try_from(code / 2).map_err(Malformed::new)?,
            finite(value)?,
        ))
    };
    let terms = cut
        .columns
        .iter()
        .enumerate()
        .map(term)
        .collect::<Result<Vec<_>, Malformed>>()?;
    Ok(Arc::new(Cut::at_least(
        u8::try_from(cut.family).map_err(Malformed::new)?,
        terms,
        finite(cut.rhs)?,
    )))
}

/// Knowledge with the tree and the cutoff for which it holds.
pub(super) fn write_claim(tree: TreeId, cutoff: f64, knowledge: &Knowledge) -> wire::Knowledge {
    wire::Knowledge {
        tree: write_tree(tree),
        cutoff,
        ..write_knowledge(knowledge)
    }
}

pub(super) fn read_claim(sent: wire::Knowledge) -> Result<(TreeId, f64, Knowledge), Malformed> {
    Ok((
        read_tree(sent.tree)?,
        number(sent.cutoff)?,
        read_knowledge(sent)?,
    ))
}

pub(super) fn write_knowledge(knowledge: &Knowledge) -> wire::Knowledge {
    let pseudocost = |&Pseudocost {
                          column,
                          gains: [gain_down, gain_up],
                          counts: [count_down, count_up],
                      }| {
        wire::Pseudocost {
            column,
            gain_down,
            gain_up,
            count_down,
            count_up,
        }
    };
    wire::Knowledge {
        tree: None,
        cutoff: 0.0,
        cuts: knowledge.cuts.iter().map(|cut| write_cut(cut)).collect(),
        pseudocosts: knowledge.pseudocosts.iter().map(pseudocost).collect(),
        notes: knowledge.notes.clone(),
    }
}

pub(super) fn read_knowledge(sent: wire::Knowledge) -> Result<Knowledge, Malformed> {
    let pseudocost = |sent: wire::Pseudocost| {
        let gains = [finite(sent.gain_down)?, finite(sent.gain_up)?];
        Ok(Pseudocost {
            column: sent.column,
            gains,
            counts: [sent.count_down, sent.count_up],
        })
    };
    let knowledge = Knowledge {
        cuts: sent
            .cuts
            .into_iter()
            .map(read_cut)
            .collect::<Result<_, _>>()?,
        pseudocosts: sent
            .pseudocosts
            .into_iter()
            .map(pseudocost)
            .collect::<Result<_, Malformed>>()?,
        notes: sent.notes,
    };
    Ok(knowledge)
}
