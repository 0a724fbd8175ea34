//! Clique inequalities, after Atamtürk, Nemhauser and Savelsbergh, "Conflict graphs in solving
//! integer programming problems": of literals that exclude each other in pairs, at most one is
//! true.

use billhook_search::plugin::{Plugin, Separator, Setup};
use billhook_shared::{Context, bitset::Bitset, parameter::Parameter, tolerance::FEASIBILITY};

use super::{
    on_rounds,
    round::{Inequality, Round},
};
use crate::shared_data::Shared;

pub(crate) const PLUGIN: Plugin<dyn Separator, Shared> = Plugin {
    enabled: Parameter::switch(
        "separating.clique.enabled",
        true,
        "Cuts from cliques of binary columns that exclude each other.",
    ),
    parameters: &[],
    create,
};

fn create(setup: &Setup<Shared>) -> Option<Box<dyn Separator>> {
    on_rounds(setup, &["cliques"], separate)
}

/// The most literals in the conflict graph of a round.
const LITERALS: usize = 2000;

/// A violated clique is extended by at most this many literals whose value is zero.
const EXTENSION: usize = 100;

/// The work for each nonzero, after which cliques are no longer extended.
const EFFORT: usize = 60;

fn separate(round: &mut Round, context: &Context) {
    // A clique row is as cheap in the LP as any of the pairs that it stands for.
    round.allows_dense_cuts = true;
    let (implications, values) = (round.implications, round.point.values);
    let value = |literal: usize| {
        if literal % 2 == 1 {
            values[literal / 2]
        } else {
            1.0 - values[literal / 2]
        }
    };
    let is_open = |&literal: &usize| {
        !implications.cliques_of[literal].is_empty()
            && (FEASIBILITY..1.0 - FEASIBILITY).contains(&value(literal))
    };
    let mut literals: Vec<usize> = (0..2 * round.model.width()).filter(is_open).collect();
    literals.sort_by(|&a, &b| value(b).total_cmp(&value(a)));
    literals.truncate(LITERALS);
    let mut members = rustc_hash::FxHashMap::<u32, Vec<usize>>::default();
    for (place, &literal) in literals.iter().enumerate() {
        implications.cliques_of[literal]
            .iter()
            .for_each(|&clique| members.entry(clique).or_default().push(place));
    }
    let mut conflicts = vec![<Bitset>::new(literals.len()); literals.len()];
    for places in members.values() {
        round.work += places.len() * places.len() / 8;
        places.iter().for_each(|&a| {
            places
                .iter()
                .filter(|&&b| a != b)
                .for_each(|&b| conflicts[a].insert(b))
        });
    }
    let mut is_used = vec![false; literals.len()];
    for seed in 0..literals.len() {
        if context.is_interrupted() {
            return;
        }
        // The literals are in falling order of value, so each step takes the best one that fits.
        let mut clique = vec![seed];
        for other in conflicts[seed].iter().filter(|_| !is_used[seed]) {
            clique.extend(
                clique
                    .iter()
                    .all(|&member| conflicts[member].contains(other))
                    .then_some(other),
            );
        }
        round.work += 1 + clique.len() * clique.len() / 8;
        if clique
            .iter()
            .map(|&place| value(literals[place]))
            .sum::<f64>()
            > 1.01
        {
            clique.iter().for_each(|&place| is_used[place] = true);
            let clique = extended(round, clique.iter().map(|&place| literals[place]).collect());
            let terms = clique
                .iter()
                .map(|literal| (literal / 2, if literal % 2 == 1 { 1.0 } else { -1.0 }))
                .collect();
            round.emit(Inequality::new(
                terms,
                1.0 - clique.iter().filter(|&literal| literal % 2 == 0).count() as f64,
            ));
        }
    }
}

/// The clique with further literals that conflict with all of it, those of low reduced cost first.
fn extended(round: &mut Round, mut clique: Vec<usize>) -> Vec<usize> {
    let implications = round.implications;
    let conflict = |a: usize, b: usize, work: &mut usize| {
        let mut lists = [a, b].map(|literal| &implications.cliques_of[literal]);
        lists.sort_by_key(|list| list.len());
        lists[0].iter().any(|shared| {
            *work += 1;
            lists[1].binary_search(shared).is_ok()
        })
    };
    let neighbours = |literal: usize| {
        implications.cliques_of[literal]
            .iter()
            .flat_map(|&shared| &implications.cliques[shared as usize])
            .map(|&other| other as usize)
    };
    let Some(&narrowest) = clique
        .iter()
        .min_by_key(|&&literal| implications.cliques_of[literal].len())
        .filter(|_| round.work < round.allowance(EFFORT))
    else {
        return clique;
    };
    let mut candidates: Vec<usize> = neighbours(narrowest)
        .filter(|&other| !round.global.is_fixed(other / 2))
        .take(20 * EXTENSION)
        .collect();
    let price = |literal: usize| round.point.reduced_costs[literal / 2].abs();
    candidates.sort_unstable_by(|&a, &b| price(a).total_cmp(&price(b)).then(a.cmp(&b)));
    candidates.dedup();
    round.work += 4 * candidates.len();
    let most = clique.len() + EXTENSION;
    for other in candidates {
        if clique.len() < most
            && round.work < round.allowance(EFFORT)
            && clique
                .iter()
                .all(|&member| member / 2 != other / 2 && conflict(member, other, &mut round.work))
        {
            clique.push(other);
        }
    }
    clique
}
