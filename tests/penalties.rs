//! Small weights beside huge ones, and weights in any unit, against brute force in whole numbers.
//!
//! Every weight is a whole number of quarters, tenths or ones, so the truth is worked out without
//! rounding.

mod support;

use std::io::Write;

use billhook::framework::{Answer, Method, Options, Random, random, tolerance::AGREEMENT};
use rand::Rng;
use support::{Status, problem, read, settings, solve};

/// A weight of 1, in the whole numbers of the brute force.
const ONE: i128 = 20;

type Terms = Vec<(usize, usize, i128)>;

/// The weights of one case.
struct Weights {
    random: Random,
    /// The small weights are multiples of this.
    grain: i128,
    penalty: i128,
    /// The file's weights are in units of ten to this power.
    exponent: i32,
}

impl Weights {
    /// Penalties from 1e3 to 1e18 and three grains take turns with the seed.
    fn new(seed: u64) -> Self {
        let mut random = random(seed);
        let power = 3 + (seed % 16) as u32;
        let digit = if power == 18 {
            1
        } else {
            [1, 1, 3, 7][random.random_range(0..4)]
        };
        Self {
            random,
            grain: [ONE, ONE / 4, ONE / 10][seed as usize % 3],
            penalty: ONE * digit * 10_i128.pow(power),
            exponent: 0,
        }
    }

    /// No penalty to speak of, and a unit from 1e-18 to 1e18.
    fn in_odd_units(seed: u64) -> Self {
        Self {
            penalty: 30 * ONE,
            exponent: [-18, -12, -9, -6, 9, 13, 18][seed as usize % 7],
            ..Self::new(seed)
        }
    }

    fn small(&mut self, least: i128) -> i128 {
        self.grain
            * self
                .random
                .random_range(least * ONE / self.grain..=9 * ONE / self.grain)
    }

    fn below(&mut self, count: usize) -> usize {
        self.random.random_range(0..count)
    }

    fn pair(&mut self, count: usize) -> (usize, usize) {
        let first = self.below(count);
        (first, (first + 1 + self.below(count - 1)) % count)
    }

    /// A penalty up to ten times the usual one, which shares no large unit with the others.
    fn odd_penalty(&mut self) -> i128 {
        (self.penalty as f64 / ONE as f64 * self.random.random_range(1.0..10.0)).floor() as i128
            * ONE
    }

    fn text(&self, weight: i128) -> String {
        format!("{}e{}", weight * (100 / ONE), self.exponent - 2)
    }

    fn lines(&self, terms: &Terms) -> String {
        terms
            .iter()
            .map(|&(u, v, weight)| format!("{} {} {}\n", u + 1, v + 1, self.text(weight)))
            .collect()
    }
}

/// An instance, its optimum, and the exact value of an answer.
struct Case {
    problem: &'static str,
    text: String,
    options: Options,
    optimum: i128,
    value: Box<dyn Fn(&Answer) -> i128>,
    /// The size of a weight of 1 in the file.
    unit: f64,
}

/// What a case may do in place of finding the optimum.
#[derive(Clone, Copy, PartialEq)]
enum Excuse {
    None,
    /// With a warning, a solution within the default gap will do.
    Warning,
}

impl Case {
    fn check(&self, method: Method, switches: u64, excuse: Excuse) {
        let mut settings = settings(method, switches & 1 == 0, switches & 2 == 0);
        settings.options = self.options.clone();
        let instance = read(problem(self.problem), &self.text, &self.options);
        let solved = solve(problem(self.problem), &self.text, &settings);
        let context = format!(
            "{method}, switches {}, {:?}\n{}",
            switches % 4,
            instance.default_gap(),
            self.text
        );
        assert_eq!(solved.status, Status::Optimal, "{context}");
        let (found, objective) = (
            (self.value)(solved.answer.as_ref().unwrap()),
            solved.objective.unwrap(),
        );
        let in_file = |value: i128| value as f64 / ONE as f64 * self.unit;
        let allowance = instance.default_gap().allowance(objective);
        let is_excused = excuse == Excuse::Warning && !instance.warnings().is_empty();
        let is_close = in_file((found - self.optimum).abs()) <= 1.2 * allowance;
        assert!(
            found == self.optimum || is_excused && is_close,
            "{found} for {}: {context}",
            self.optimum
        );
        // The run's own last check would call a larger difference an internal error.
        let slack = 1.1 * allowance + AGREEMENT * objective.abs().max(self.unit);
        assert!(
            (solved.bound - objective).abs() <= slack,
            "{} for {objective}: {context}",
            solved.bound
        );
    }

    fn check_each_method(&self, seed: u64, excuse: Excuse) {
        for (turn, &method) in (seed / 16..).zip(problem(self.problem).methods()) {
            self.check(method, turn, excuse);
        }
        self.check(Method::Auto, 0, excuse);
    }
}

/// The vertices of a list in an answer, as bits.
fn set(list: &Answer) -> u32 {
    list.as_array()
        .unwrap()
        .iter()
        .map(|vertex| 1 << (vertex.as_u64().unwrap() - 1))
        .sum()
}

/// More vertices than reduction enumerates.
const VERTICES: usize = 15;

fn quadratic(name: &'static str, weights: &Weights, terms: Terms) -> Case {
    let is_cut = name == "maxcut";
    let text = format!("{VERTICES} {}\n{}", terms.len(), weights.lines(&terms));
    let value = move |set: u32| {
        let counts = |u: usize, v: usize| if is_cut { set >> u ^ set >> v } else { set >> u & set >> v } & 1 == 1;
        terms
            .iter()
            .filter(|term| counts(term.0, term.1))
            .map(|term| term.2)
            .sum::<i128>()
    };
    let values = (0..1 << VERTICES).map(&value);
    Case {
        problem: name,
        text,
        options: if is_cut {
            Options::default()
        } else {
            Options::default().with("off-diagonal", "once")
        },
        optimum: if is_cut { values.max() } else { values.min() }.unwrap(),
        value: Box::new(move |answer| value(set(&answer[if is_cut { "side" } else { "ones" }]))),
        unit: 10_f64.powi(weights.exponent),
    }
}

/// Small terms on many pairs, and for a QUBO on the diagonal.
fn small_terms(weights: &mut Weights, has_diagonal: bool) -> Terms {
    let mut pairs: Vec<_> = (0..55).map(|_| weights.pair(VERTICES)).collect();
    pairs.extend(
        (0..VERTICES)
            .filter(|_| has_diagonal)
            .map(|vertex| (vertex, vertex)),
    );
    pairs
        .into_iter()
        .map(|(u, v)| (u, v, weights.small(-9)))
        .collect()
}

/// `penalty * (sum of factor * x - side)^2`, without its constant.
fn squared(members: &[(usize, i128)], side: i128, penalty: i128) -> Terms {
    let mut terms = Terms::new();
    for (at, &(u, a)) in members.iter().enumerate() {
        terms.push((u, u, penalty * a * (a - 2 * side)));
        terms.extend(
            members[..at]
                .iter()
                .map(|&(v, b)| (u, v, 2 * penalty * a * b)),
        );
    }
    terms
}

#[test]
fn a_cut_keeps_its_small_weights_beside_edges_that_force_sides() {
    for seed in 0..48 {
        let mut weights = Weights::new(seed);
        let mut terms = small_terms(&mut weights, false);
        let sides = if seed % 5 < 2 {
            0
        } else {
            weights.below(1 << VERTICES)
        };
        for _ in 0..2 + seed % 7 {
            let (u, v) = weights.pair(VERTICES);
            let sign = if (sides >> u ^ sides >> v) & 1 == 1 {
                1
            } else {
                -1
            };
            terms.push((u, v, sign * weights.odd_penalty()));
        }
        quadratic("maxcut", &weights, terms).check_each_method(seed, Excuse::None);
    }
}

#[test]
fn a_qubo_keeps_its_small_weights_beside_forbidden_pairs() {
    for seed in 0..48 {
        let mut weights = Weights::new(seed);
        let mut terms = small_terms(&mut weights, true);
        for _ in 0..12 {
            let (u, v) = weights.pair(VERTICES);
            terms.push((u, v, weights.odd_penalty()));
        }
        quadratic("qubo", &weights, terms).check_each_method(seed, Excuse::None);
    }
}

#[test]
fn a_qubo_keeps_its_small_weights_beside_squared_constraints() {
    for seed in 0..48 {
        let mut weights = Weights::new(seed);
        let (mut terms, penalty) = (small_terms(&mut weights, true), weights.penalty);
        let one_of = |members: Vec<usize>| {
            squared(
                &Vec::from_iter(members.into_iter().map(|u| (u, 1))),
                1,
                penalty,
            )
        };
        match seed % 5 {
            0 => {
                terms.extend((0..3).flat_map(|group| one_of((5 * group..5 * group + 5).collect())))
            }
            1 => {
                terms.extend((0..3).flat_map(|row| one_of((5 * row..5 * row + 5).collect())));
                terms.extend(
                    (0..3).flat_map(|column| one_of((column..VERTICES).step_by(5).collect())),
                );
            }
            2 => terms.extend(
                (0..5).flat_map(|at| squared(&[(at, 1), (at + 5, 1), (at + 10, -1)], 0, penalty)),
            ),
            3 => terms.extend(squared(
                &Vec::from_iter((0..6).map(|u| (u, 1 + u as i128 % 3))),
                5,
                penalty,
            )),
            _ => {
                terms.extend(one_of((0..6).collect()));
                terms.extend(squared(&[(5, 1), (6, 1), (7, -1)], 0, 100_000 * ONE));
            }
        }
        // Programs add up the entries of a pair, as far as a double holds their digits.
        if seed % 2 == 0 && penalty <= ONE * 10_i128.pow(11) {
            terms
                .iter_mut()
                .for_each(|term| *term = (term.0.min(term.1), term.0.max(term.1), term.2));
            terms.sort_unstable();
            let same_pair = terms.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
            terms = same_pair
                .map(|run| (run[0].0, run[0].1, run.iter().map(|term| term.2).sum()))
                .collect();
        }
        quadratic("qubo", &weights, terms).check_each_method(seed, Excuse::None);
    }
}

#[test]
fn penalties_that_contradict_each_other_give_the_optimum_or_a_warning() {
    for seed in 0..32 {
        let (mut weights, name) = (
            Weights::new(seed),
            ["maxcut", "qubo"][seed as usize / 16 % 2],
        );
        let mut terms = small_terms(&mut weights, name == "qubo");
        for _ in 0..8 {
            let (u, v) = weights.pair(5);
            terms.push((u, v, [-1, 1][weights.below(2)] * weights.odd_penalty()));
        }
        let excuse = if seed % 16 < 5 {
            Excuse::None
        } else {
            Excuse::Warning
        };
        quadratic(name, &weights, terms).check_each_method(seed, excuse);
    }
}

fn separator(
    weights: &mut Weights,
    costs_file: &mut tempfile::NamedTempFile,
    heavy: usize,
) -> Case {
    const COUNT: usize = 12;
    const MAX_SHORE: u32 = 6;
    // Vertices 0 and 1 stay apart, so there is a solution.
    let edges: Vec<_> = (0..24)
        .map(|_| weights.pair(COUNT))
        .filter(|(u, v)| u + v > 1)
        .collect();
    let lines: String = edges
        .iter()
        .map(|(u, v)| format!("e {} {}\n", u + 1, v + 1))
        .collect();
    let mut costs: Vec<i128> = (0..COUNT).map(|_| weights.small(1)).collect();
    (0..heavy).for_each(|_| costs[weights.below(COUNT)] = weights.odd_penalty());
    (1..).zip(&costs).for_each(|(vertex, &cost)| {
        writeln!(costs_file, "{vertex} {}", weights.text(cost)).unwrap()
    });
    let mut by_cost: Vec<usize> = (0..COUNT).collect();
    by_cost.sort_by_key(|&vertex| -costs[vertex]);
    let value = move |set: u32| {
        (0..COUNT)
            .filter(|vertex| set >> vertex & 1 == 1)
            .map(|vertex| costs[vertex])
            .sum::<i128>()
    };
    let with_shore = |a: u32| {
        let near = edges.iter().fold(a, |near, &(u, v)| {
            near | (a >> u & 1) << v | (a >> v & 1) << u
        });
        let apart = by_cost.iter().filter(|&&vertex| near >> vertex & 1 == 0);
        let b: u32 = apart
            .take(MAX_SHORE as usize)
            .map(|vertex| 1 << vertex)
            .sum();
        (b != 0).then(|| value(!(a | b)))
    };
    Case {
        problem: "separator",
        text: format!("p edge {COUNT} {}\n{lines}", edges.len()),
        options: Options::default()
            .with("costs", costs_file.path().display())
            .with("max-shore", MAX_SHORE),
        optimum: (1..1_u32 << COUNT)
            .filter(|a| a.count_ones() <= MAX_SHORE)
            .filter_map(with_shore)
            .min()
            .unwrap(),
        value: Box::new(move |answer| value(set(&answer["separator"]))),
        unit: 10_f64.powi(weights.exponent),
    }
}

/// The optimum is to be found whenever it pays no penalty, and whenever a double holds it.
fn excuse(case: &Case, weights: &Weights) -> Excuse {
    let is_held = weights.penalty < ONE * 10_i128.pow(8);
    if is_held || case.optimum.abs() < weights.penalty {
        Excuse::None
    } else {
        Excuse::Warning
    }
}

#[test]
fn a_separator_keeps_its_small_costs_beside_huge_ones() {
    for seed in 0..48 {
        let (mut weights, mut file) = (Weights::new(seed), tempfile::NamedTempFile::new().unwrap());
        let case = separator(&mut weights, &mut file, [1, 2, 4, 6, 14][seed as usize % 5]);
        case.check_each_method(seed, excuse(&case, &weights));
    }
}

/// A complete graph on six vertices, in which the star at vertex 0 has no conflict.
fn conflict_tree(weights: &mut Weights, heavy: usize, signs: &[i128]) -> Case {
    const COUNT: usize = 6;
    let pairs = (0..COUNT).flat_map(|u| (u + 1..COUNT).map(move |v| (u, v)));
    let mut edges: Terms = pairs.map(|(u, v)| (u, v, weights.small(-3))).collect();
    for _ in 0..heavy {
        let at = weights.below(edges.len());
        edges[at].2 = signs[weights.below(signs.len())] * weights.odd_penalty();
    }
    let conflicts: Vec<_> = (0..16)
        .map(|_| weights.pair(edges.len()))
        .filter(|&(a, b)| a.max(b) >= COUNT - 1)
        .collect();
    let ends = |edge: usize| format!("{} {}", edges[edge].0 + 1, edges[edge].1 + 1);
    let lines: String = conflicts
        .iter()
        .map(|&(a, b)| format!("{} {}\n", ends(a), ends(b)))
        .collect();
    let members = |set: u32| {
        edges
            .iter()
            .enumerate()
            .filter(move |(at, _)| set >> at & 1 == 1)
            .map(|pair| pair.1)
    };
    let is_solution = |&set: &u32| {
        let spread = |reached: u32| {
            members(set).fold(reached, |all, &(u, v, _)| {
                all | (all >> u & 1) << v | (all >> v & 1) << u
            })
        };
        set.count_ones() as usize == COUNT - 1
            && conflicts.iter().all(|&(a, b)| set >> a & set >> b & 1 == 0)
            && (0..COUNT).fold(1, |reached, _| spread(reached)) == (1 << COUNT) - 1
    };
    let optimum = (0..1 << edges.len())
        .filter(is_solution)
        .map(|set| members(set).map(|edge| edge.2).sum())
        .min();
    Case {
        problem: "conflict-tree",
        text: format!(
            "{COUNT}\n{}\n{}\n{}{lines}",
            edges.len(),
            conflicts.len(),
            weights.lines(&edges)
        ),
        options: Options::default(),
        optimum: optimum.unwrap(),
        value: Box::new(move |answer| {
            let weight = |pair| {
                edges
                    .iter()
                    .find(|edge| 1 << edge.0 | 1 << edge.1 == set(pair))
                    .unwrap()
                    .2
            };
            answer["edges"].as_array().unwrap().iter().map(weight).sum()
        }),
        unit: 10_f64.powi(weights.exponent),
    }
}

#[test]
fn a_spanning_tree_keeps_its_small_weights_beside_huge_ones() {
    for seed in 0..160 {
        let mut weights = Weights::new(seed);
        let has_rewards = seed % 7 < 2;
        let case = conflict_tree(
            &mut weights,
            [1, 2, 4, 8, 14][seed as usize % 5],
            if has_rewards { &[-1, 1] } else { &[1] },
        );
        case.check_each_method(
            seed,
            if has_rewards {
                Excuse::Warning
            } else {
                excuse(&case, &weights)
            },
        );
    }
}

#[test]
fn no_optimum_depends_on_the_unit() {
    for seed in 0..28 {
        let (mut weights, mut file) = (
            Weights::in_odd_units(seed),
            tempfile::NamedTempFile::new().unwrap(),
        );
        let (edges, entries) = (
            small_terms(&mut weights, false),
            small_terms(&mut weights, true),
        );
        let cases = [
            quadratic("maxcut", &weights, edges),
            quadratic("qubo", &weights, entries),
            separator(&mut weights, &mut file, 1),
            conflict_tree(&mut weights, 1, &[1]),
        ];
        cases
            .iter()
            .for_each(|case| case.check_each_method(16 * seed, Excuse::None));
    }
}
