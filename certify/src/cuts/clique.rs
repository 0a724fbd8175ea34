//! Clique cuts among fractional binary columns, of which some row forbids each pair.
//!
//! A clique of `k` grows by a literal through one rounding: `k - 1` times its inequality, plus the `k`
//! new pairs, is `k` times the larger one with the side `2k - 1`.

use std::rc::Rc;

use billhook_proof::Vector;
use billhook_shared::{
    Cut,
    tolerance::{FEASIBILITY, fractionality},
};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Candidate, Family, Origin, Round};
use crate::{
    fragment::Citation,
    numbers::{exact, vector},
    prover::{Combination, Demand, Depths, Prover, Rule, Scope, Side, Statement},
};

/// The proof of a clique takes a step for each pair.
const LARGEST: usize = 20;

/// The proof of a pair takes a term for each entry of its row.
const LONG_ROW: usize = 500;

const LEAST_VIOLATION: f64 = 0.02;

/// A binary column, or one less it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Literal {
    column: u32,
    is_complement: bool,
}

/// The side of a row that forbids a pair, with the multiplier that makes the larger coefficient one.
#[derive(Clone, Copy)]
struct Edge {
    row: usize,
    weight: f64,
}

pub(super) struct Clique {
    literals: Vec<Literal>,
    /// For each literal in turn, its edges to those before it.
    edges: Vec<Edge>,
}

/// That at most one of `literals` holds, as terms and the side that they reach.
fn inequality(literals: &[Literal]) -> (Vec<(u32, f64)>, f64) {
    let term = |one: &Literal| (one.column, if one.is_complement { 1.0 } else { -1.0 });
    let complements = literals.iter().filter(|one| one.is_complement).count();
    (
        literals.iter().map(term).collect(),
        complements as f64 - 1.0,
    )
}

fn exact_inequality(literals: &[Literal]) -> (Vector, RBig) {
    let (terms, side) = inequality(literals);
    (vector(terms), exact(side))
}

fn conflicts(round: &Round) -> FxHashMap<Literal, FxHashMap<Literal, Edge>> {
    let (mut graph, limit) = (
        FxHashMap::<_, FxHashMap<_, _>>::default(),
        round.allowance(),
    );
    for (index, row) in round
        .matrix
        .rows()
        .iter()
        .enumerate()
        .filter(|pair| pair.1.columns.len() <= LONG_ROW)
    {
        for sign in [1.0, -1.0]
            .into_iter()
            .filter(|&sign| row.side(sign).is_finite())
        {
            let (mut room, mut literals) = (-sign * row.side(sign), Vec::new());
            for (column, value) in row.terms().map(|(column, value)| (column, sign * value)) {
                room += value
                    * if value > 0.0 {
                        round.upper[column]
                    } else {
                        round.lower[column]
                    };
                if round.is_binary(column) && fractionality(round.point[column]) > FEASIBILITY {
                    let literal = Literal {
                        column: column as u32,
                        is_complement: value > 0.0,
                    };
                    literals.push((literal, value.abs()));
                }
            }
            round.count(row.columns.len() + literals.len().pow(2));
            for &(one, size) in &literals {
                for &(other, second) in literals.iter().filter(|pair| pair.0 != one) {
                    if size + second > room + 1e-3 * size.max(second) && size.max(second) <= room {
                        let edge = Edge {
                            row: index,
                            weight: sign / size.max(second),
                        };
                        graph.entry(one).or_default().entry(other).or_insert(edge);
                    }
                }
            }
        }
        if round.is_spent(limit) {
            break;
        }
    }
    graph
}

pub(super) fn separate(round: &Round, found: &mut Vec<Candidate>) {
    let graph = conflicts(round);
    let value = |one: &Literal| {
        let value = round.point[one.column as usize];
        if one.is_complement {
            1.0 - value
        } else {
            value
        }
    };
    let by_value = |literals: &mut Vec<Literal>| {
        literals.sort_by(|a, b| value(b).total_cmp(&value(a)).then(a.cmp(b)))
    };
    let mut seeds: Vec<Literal> = graph.keys().copied().collect();
    by_value(&mut seeds);
    let (mut seen, limit) = (FxHashSet::default(), round.allowance());
    for seed in seeds.into_iter().take_while(|_| !round.is_spent(limit)) {
        let mut neighbours: Vec<Literal> = graph[&seed].keys().copied().collect();
        by_value(&mut neighbours);
        round.count(4 * neighbours.len());
        let mut clique = Clique {
            literals: vec![seed],
            edges: Vec::new(),
        };
        for next in neighbours {
            let edges = clique
                .literals
                .iter()
                .map(|member| graph[member].get(&next).copied());
            if let Some(edges) = edges
                .collect::<Option<Vec<Edge>>>()
                .filter(|edges| edges.len() < LARGEST)
            {
                clique.edges.extend(edges);
                clique.literals.push(next);
            }
        }
        let violation = clique.literals.iter().map(value).sum::<f64>() - 1.0;
        let mut members = clique.literals.clone();
        members.sort();
        if violation > LEAST_VIOLATION && seen.insert(members) {
            let norm = (clique.literals.len() as f64).sqrt();
            found.push(Candidate {
                family: Family::Clique,
                terms: inequality(&clique.literals).0,
                norm,
                depth: violation / norm,
                origin: Origin::Clique(clique),
            });
        }
    }
}

/// Proves that the two `literals` exclude each other.
fn prove_pair(literals: [Literal; 2], edge: Edge, prover: &mut Prover) -> Option<Citation> {
    let (target, side) = exact_inequality(&literals);
    let line =
        Rc::clone(prover.rows[edge.row][Side::lower_if(edge.weight > 0.0) as usize].as_ref()?);
    let demand = Demand {
        mark: prover.trail.mark(),
        is_of_lp: false,
        slack: 1e-4,
    };
    let derived = prover.derive(&target, &[(line, edge.weight)], demand)?;
    let statement = Statement::at_least(&target, &side);
    (RBig::from(derived.side.ceil()) >= side).then(|| {
        prover
            .steps
            .combine(statement, Rule::Rounding, &derived.sum, Scope::Tree)
            .citation
    })
}

impl Clique {
    pub fn prove(&self, prover: &mut Prover) -> Option<Cut> {
        let (terms, side) = inequality(&self.literals);
        let cut = Cut::at_least(Family::Clique as u8, terms, side);
        let (mut edges, mut known) = (self.edges.iter(), None);
        for size in 1..self.literals.len() {
            let mut terms: Vec<(Citation, IBig)> =
                Vec::from_iter(known.map(|known| (known, IBig::from(size - 1))));
            for (&member, &edge) in self.literals[..size].iter().zip(&mut edges) {
                terms.push((
                    prove_pair([member, self.literals[size]], edge, prover)?,
                    IBig::ONE,
                ));
            }
            let sum = Combination {
                terms,
                denominator: UBig::from(size),
                depths: Depths::default(),
            };
            let (target, side) = exact_inequality(&self.literals[..=size]);
            let scope = if size + 1 == self.literals.len() {
                Scope::Named(cut.id())
            } else {
                Scope::Fragment
            };
            known = Some(
                prover
                    .steps
                    .combine(
                        Statement::at_least(&target, &side),
                        Rule::Rounding,
                        &sum,
                        scope,
                    )
                    .citation,
            );
        }
        Some(cut)
    }
}
