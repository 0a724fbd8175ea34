//! Each test alone keeps the optimum, on graphs that are rich in ties and zero costs.

use billhook_shared::Random;
use rand::Rng;

use super::{
    blocks::blocks,
    distance::{remote_edges, short_links, tilted},
    extend::{Effort, Evidence, Potentials},
    reducer::tilted_towards,
    scaled::Scaled,
    sweep::sweep,
    *,
};
use crate::{
    graph::random_connected_graph,
    steiner::{
        ascent::{Ascent, Detours},
        dynamic,
        flow_dual::{FlowDual, Slack},
        graph::{Cost, FAR},
        heuristics,
        treewidth::{self, Decomposition, Limits, Tries},
    },
};

const GRAPHS: u64 = 2500;

const ONE_TRY: Tries = Tries {
    max_width: usize::MAX,
    count: 1,
    work: 0,
};

/// Dreyfus and Wagner's dynamic program, with no pruning.
fn optimum(graph: &Graph) -> Cost {
    let Some((&root, others)) = graph
        .terminals
        .split_first()
        .filter(|split| !split.1.is_empty())
    else {
        return 0;
    };
    let mut table = vec![vec![FAR; graph.vertices()]; 1 << others.len()];
    for set in 1..table.len() {
        let mut costs = table[0].clone();
        if set.is_power_of_two() {
            costs[others[set.ilog2() as usize] as usize] = 0;
        }
        for part in (1..set).filter(|part| part & set == *part) {
            (0..costs.len())
                .for_each(|v| costs[v] = costs[v].min(table[part][v] + table[set ^ part][v]));
        }
        let through =
            |costs: &[Cost], arc: usize| costs[graph.tail(arc) as usize] + graph.costs[arc / 2];
        while table[set] != costs {
            table[set].clone_from(&costs);
            for arc in 0..2 * graph.edges() {
                costs[graph.head(arc) as usize] =
                    costs[graph.head(arc) as usize].min(through(&costs, arc));
            }
        }
    }
    table[table.len() - 1][root as usize]
}

fn random_graph(random: &mut Random) -> Graph {
    let vertices = random.random_range(8..36);
    let edges = if random.random_bool(0.4) {
        let onward = |v: usize| {
            [(v, v + 5), (v, v + 1)]
                .into_iter()
                .take(1 + usize::from(v % 5 < 4))
        };
        (0..vertices)
            .flat_map(onward)
            .filter(|edge| edge.1 < vertices)
            .collect()
    } else {
        random_connected_graph(
            vertices,
            Some(random.random_range(vertices..3 * vertices)),
            random,
        )
        .unwrap()
    };
    let mut is_terminal = vec![false; vertices];
    let count = random.random_range(2..8);
    rand::seq::index::sample(random, vertices, count)
        .into_iter()
        .for_each(|vertex| is_terminal[vertex] = true);
    let (least, most) = [(0, 2), (1, 1), (1, 2), (2, 3), (1, 9)][random.random_range(0..5)];
    let surcharge = Cost::from(random.random_bool(0.3)) * most;
    let at_terminals = |u: usize, v: usize| Cost::from(is_terminal[u]) + Cost::from(is_terminal[v]);
    let costs = edges
        .iter()
        .map(|&(u, v)| random.random_range(least..=most) + surcharge * at_terminals(u, v))
        .collect();
    Graph::new(
        edges.iter().map(|&(u, v)| [u as u32, v as u32]).collect(),
        costs,
        is_terminal,
    )
}

/// Runs `test` on each graph and its optimum. It returns how much it achieved, which must add up.
fn on_graphs(test: impl Fn(&Graph, Cost, &mut Random) -> usize) {
    let run = |seed| {
        let mut random = billhook_shared::random(seed);
        let graph = random_graph(&mut random);
        test(&graph, optimum(&graph), &mut random)
    };
    let achieved: usize = (0..GRAPHS).map(run).sum();
    assert!(
        achieved as u64 > GRAPHS / 10,
        "the test hardly ever applied"
    );
}

/// Checks that `step` keeps the optimum, and that what it leaves unfolds to a tree as it claims.
fn keeps_the_optimum(step: impl Fn(&Stage, &mut History, Cost, &mut Random) -> Option<Stage>) {
    on_graphs(|graph, least, random| {
        let (first, mut history) = (Stage::first(graph.clone()), History::new(graph));
        let plain = Editor::new(&first, &mut history, |_| true)
            .finish()
            .unwrap();
        let stage = step(&first, &mut history, least, random).unwrap();
        assert_eq!(stage.offset + optimum(&stage.graph), least, "{graph:?}");
        let tree = stage
            .graph
            .tree_within(0..stage.graph.edges() as u32)
            .unwrap();
        let whole = graph
            .tree_within(stage.unfold(&history, &tree.edges))
            .unwrap();
        assert!(whole.cost <= stage.offset + tree.cost);
        usize::from(stage.graph.edges() < plain.graph.edges())
    });
}

fn without(stage: &Stage, history: &mut History, dead: &[bool]) -> Option<Stage> {
    Editor::new(stage, history, |edge| !dead[edge]).finish()
}

fn any_ascent(graph: &Graph, random: &mut Random) -> Ascent {
    let guide = heuristics::random_tree(graph, random).filter(|_| random.random());
    Ascent::new(
        graph,
        graph.terminals[random.random_range(0..graph.terminals.len())],
        guide.as_ref(),
    )
}

#[test]
fn degree_tests_and_zero_edges() {
    keeps_the_optimum(|stage, history, _, _| {
        let mut editor = Editor::new(stage, history, |_| true);
        editor.tidy();
        editor.finish()
    });
}

#[test]
fn bottleneck_distances() {
    keeps_the_optimum(|stage, history, _, random| {
        without(
            stage,
            history,
            &long_edges(&stage.graph, &tilted(&stage.graph, |_| random.random())),
        )
    });
}

#[test]
fn nearest_vertices_and_short_links() {
    keeps_the_optimum(|stage, history, _, _| {
        let mut editor = Editor::new(stage, history, |_| true);
        short_links(&stage.graph)
            .into_iter()
            .for_each(|edge| editor.fix(edge));
        editor.finish()
    });
}

#[test]
fn voronoi_radii() {
    keeps_the_optimum(|stage, history, least, _| {
        without(stage, history, &remote_edges(&stage.graph, least + 1))
    });
}

#[test]
fn reduced_costs() {
    keeps_the_optimum(|stage, history, least, random| {
        let (graph, ascent) = (&stage.graph, any_ascent(&stage.graph, random));
        assert!(ascent.value <= least);
        let detours = Detours::new(
            graph,
            ascent.root,
            &ascent.reduced,
            least + 1 - ascent.value,
        );
        without(
            stage,
            history,
            &Vec::from_iter(
                (0..graph.edges()).map(|edge| detours.excludes(graph, &ascent.reduced, edge)),
            ),
        )
    });
}

#[test]
fn extended_tests_with_and_without_bounds() {
    for ascents in [0, 2] {
        keeps_the_optimum(|stage, history, least, random| {
            let graph = &stage.graph;
            let potentials = |_| {
                let ascent = any_ascent(graph, random);
                Potentials::new(
                    graph,
                    &ascent,
                    Detours::new(
                        graph,
                        ascent.root,
                        &ascent.reduced,
                        least + 1 - ascent.value,
                    ),
                )
            };
            let potentials: Vec<_> = (0..ascents).map(potentials).collect();
            let effort = Effort {
                depth: random.random_range(0..8),
                trees: 100,
                reach: random.random_range(0..100),
            };
            let costs = if random.random() {
                tilted_towards(graph, &stage.guide, random)
            } else {
                graph.costs.clone()
            };
            sweep(
                stage,
                history,
                &Evidence::new(graph, costs, &potentials, &stage.guide, effort),
                &|| false,
            )
        });
    }
}

#[test]
fn the_optima_of_the_blocks_add_up() {
    on_graphs(|graph, least, _| {
        let blocks = blocks(graph);
        assert_eq!(
            blocks.iter().map(|block| optimum(&block.0)).sum::<Cost>(),
            least
        );
        blocks.len() - 1
    });
}

#[test]
fn the_pruned_dynamic_program_finds_just_the_trees_below_its_bound() {
    on_graphs(|graph, least, random| {
        let ascent = any_ascent(graph, random);
        for upper in [least, least + 1, FAR] {
            let found = dynamic::solve(graph, &ascent, upper, u64::MAX, &|| false)
                .ok()
                .unwrap();
            assert_eq!(
                found.map(|tree| tree.cost),
                (upper > least).then_some(least)
            );
        }
        1
    });
}

/// The same graph without edges that cost nothing, and often with a large cost on those of
/// terminals.
fn with_positive_costs(graph: &Graph, random: &mut Random) -> Graph {
    let surcharge = [0, 0, 100_000][random.random_range(0..3)];
    let factor = [1, 1, 1_000_003][random.random_range(0..3)];
    let mut graph = graph.clone();
    for (cost, ends) in graph.costs.iter_mut().zip(&graph.ends) {
        let terminals = ends.iter().filter(|&&end| graph.is_terminal[end as usize]);
        *cost = ((*cost).max(1) + surcharge * terminals.count() as Cost) * factor;
    }
    graph
}

/// A dual of `scaled` from a flow solver on `graph`, which may be far from converged.
fn any_flow_dual(graph: &Graph, scaled: &Scaled, random: &mut Random) -> Ascent {
    let root = graph.terminals[random.random_range(0..graph.terminals.len())];
    let guide = graph.tree_within(0..graph.edges() as u32).unwrap();
    let mut solver = FlowDual::new(graph, root, &guide).unwrap();
    solver.run_until([0, 3, 20, 300][random.random_range(0..4)], &|| false);
    let slack = [Slack::Kept, Slack::Spent][random.random_range(0..2)];
    solver.rounded(scaled.scale, slack)
}

/// Checks, from the moats' sets alone, that `dual` is feasible and worth what it says.
fn assert_is_a_dual(graph: &Graph, dual: &Ascent) {
    let mut reduced: Vec<Cost> = graph.costs.iter().flat_map(|&cost| [cost; 2]).collect();
    let mut value = 0;
    for moat in &dual.moats {
        for &(size, multiplier) in &moat.layers {
            let set = &moat.members[..size as usize];
            assert!(multiplier >= 0 && !set.contains(&dual.root));
            assert!(set.iter().any(|&vertex| graph.is_terminal[vertex as usize]));
            value += multiplier;
            for (arc, reduced) in reduced.iter_mut().enumerate() {
                if set.contains(&graph.head(arc)) && !set.contains(&graph.tail(arc)) {
                    *reduced -= multiplier;
                }
            }
        }
    }
    assert!(reduced.iter().all(|&cost| cost >= 0));
    assert_eq!((value, &reduced), (dual.value, &dual.reduced));
}

#[test]
fn flow_duals_are_feasible_and_often_beat_the_ascent() {
    on_graphs(|graph, _, random| {
        let graph = with_positive_costs(graph, random);
        let scaled = Scaled::new(&graph);
        let dual = any_flow_dual(&graph, &scaled, random);
        assert_is_a_dual(&scaled.graph, &dual);
        assert!(scaled.bound(dual.value) <= optimum(&graph));
        let guide = heuristics::random_tree(&graph, random).unwrap();
        let mut solver = FlowDual::new(&graph, dual.root, &guide).unwrap();
        solver.run_until(400, &|| false);
        let bound = scaled.bound(solver.rounded(scaled.scale, Slack::Spent).value);
        3 * usize::from(bound > Ascent::new(&graph, dual.root, None).value)
    });
}

#[test]
fn extended_tests_and_the_dynamic_program_with_flow_duals() {
    on_graphs(|graph, _, random| {
        let graph = with_positive_costs(graph, random);
        let (scaled, least) = (Scaled::new(&graph), optimum(&graph));
        let dual = any_flow_dual(&graph, &scaled, random);
        let ceiling = scaled.ceiling(least + 1);
        let found = dynamic::solve(&scaled.graph, &dual, ceiling, u64::MAX, &|| false);
        assert_eq!(scaled.tree(found.ok().unwrap().unwrap()).cost, least);

        let detours = Detours::new(&graph, dual.root, &dual.reduced, ceiling - dual.value);
        let potentials = [Potentials::new(&graph, &dual, detours).with_scale(scaled.scale)];
        let (first, mut history) = (Stage::first(graph.clone()), History::new(&graph));
        let effort = Effort {
            depth: 4,
            trees: 100,
            reach: 50,
        };
        let evidence = Evidence::new(
            &graph,
            graph.costs.clone(),
            &potentials,
            &first.guide,
            effort,
        );
        let stage = sweep(&first, &mut history, &evidence, &|| false).unwrap();
        assert_eq!(stage.offset + optimum(&stage.graph), least);
        1
    });
}

/// Runs the program on a tree decomposition. Returns its bound and the cost of its tree.
fn by_treewidth(
    graph: &Graph,
    dual: &Ascent,
    ceiling: Cost,
    capacity: usize,
    random: &mut Random,
) -> (Cost, Option<Cost>) {
    let mut dead = vec![false; graph.edges()];
    if dual.value < ceiling && random.random() {
        let detours = Detours::new(graph, dual.root, &dual.reduced, ceiling - dual.value);
        dead = (0..graph.edges())
            .map(|edge| detours.excludes(graph, &dual.reduced, edge))
            .collect();
    }
    let found = Decomposition::search(graph, &dead, dual.root, ONE_TRY, random, &|| false).unwrap();
    let limits = Limits {
        capacity,
        work: u64::MAX,
        halt: &|| false,
    };
    let solved = treewidth::solve(graph, &found, dual, ceiling, limits)
        .ok()
        .unwrap();
    (solved.bound, solved.tree.map(|tree| tree.cost))
}

#[test]
fn the_program_on_a_tree_decomposition_finds_just_the_trees_below_its_ceiling() {
    on_graphs(|graph, _, random| {
        let plain = with_positive_costs(graph, random);
        let scaled = Scaled::new(&plain);
        let (graph, dual) = match random.random_range(0..3) {
            0 => (&plain, any_ascent(&plain, random)),
            1 => (&scaled.graph, any_ascent(&scaled.graph, random)),
            _ => (&scaled.graph, any_flow_dual(&plain, &scaled, random)),
        };
        let least = optimum(graph);
        // With no ceiling, a wide graph would take too long.
        let poor = if graph.edges() < 45 {
            FAR
        } else {
            least + graph.costs.iter().min().unwrap()
        };
        for ceiling in [least, least + 1, poor] {
            let found = by_treewidth(graph, &dual, ceiling, usize::MAX, random);
            assert_eq!(
                found,
                (least, (ceiling > least).then_some(least)),
                "{graph:?}"
            );
        }
        1
    });
}

#[test]
fn a_beam_search_brackets_the_optimum() {
    on_graphs(|graph, _, random| {
        let graph = with_positive_costs(graph, random);
        let (least, mut dual) = (optimum(&graph), Ascent::default());
        // An ascent that stops early leaves the beam a poor guide.
        dual.run(
            &graph,
            graph.terminals[0],
            None,
            random.random_range(0..=least),
        );
        let (bound, tree) = by_treewidth(&graph, &dual, FAR, random.random_range(1..8), random);
        assert!((bound..=tree.unwrap_or(FAR)).contains(&least), "{graph:?}");
        usize::from(bound < least)
    });
}

#[test]
fn the_program_stops_at_its_limits_and_repeats_on_any_number_of_threads() {
    let pool = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
    };
    let pools = [pool(1), pool(3)];
    for seed in 0..100 {
        let random = &mut billhook_shared::random(seed);
        let graph = with_positive_costs(&random_graph(random), random);
        let (dual, dead) = (any_ascent(&graph, random), vec![false; graph.edges()]);
        let found =
            Decomposition::search(&graph, &dead, dual.root, ONE_TRY, random, &|| false).unwrap();
        let run = |pool: &rayon::ThreadPool, work: u64, is_halted: bool| {
            let limits = Limits {
                capacity: 100,
                work,
                halt: &|| is_halted,
            };
            let solved = pool
                .install(|| treewidth::solve(&graph, &found, &dual, FAR, limits))
                .ok()?;
            Some((
                solved.work,
                solved.bound,
                solved.tree.map(|tree| tree.edges),
            ))
        };
        let first = run(&pools[0], u64::MAX, false).unwrap();
        assert_eq!(run(&pools[1], first.0 - 1, false), None);
        assert_eq!(run(&pools[1], u64::MAX, true), None);
        assert_eq!(run(&pools[1], first.0, false), Some(first));
    }
}

/// With most vertices as terminals, trying each set of the others is the brute force.
#[test]
fn the_program_on_a_tree_decomposition_with_many_terminals() {
    for seed in 0..600 {
        let random = &mut billhook_shared::random(seed);
        let shape = loop {
            let shape = random_graph(random);
            if shape.edges() < 60 {
                break shape;
            }
        };
        let free =
            rand::seq::index::sample(random, shape.vertices(), (shape.vertices() - 2).min(11));
        let mut chosen = vec![true; shape.vertices()];
        free.iter().for_each(|vertex| chosen[vertex] = false);
        let plain =
            with_positive_costs(&Graph::new(shape.ends, shape.costs, chosen.clone()), random);
        let scaled = Scaled::new(&plain);
        let spanned = (0..1 << free.len()).filter_map(|set: u32| {
            for (bit, vertex) in free.iter().enumerate() {
                chosen[vertex] = set >> bit & 1 == 1;
            }
            scaled.graph.span(&chosen)
        });
        let least = spanned.map(|tree| tree.cost).min().unwrap();
        let dual = any_flow_dual(&plain, &scaled, random);
        assert_is_a_dual(&scaled.graph, &dual);
        for ceiling in [least + 1, FAR] {
            let found = by_treewidth(&scaled.graph, &dual, ceiling, usize::MAX, random);
            assert_eq!(found, (least, Some(least)), "seed {seed}");
        }
    }
}

/// Small graphs vanish under the first rounds, so this starts the later ones at once, from a poor
/// tree. Some are halted part of the way.
#[test]
fn flow_rounds_and_the_narrow_program_from_a_poor_tree() {
    use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
    on_graphs(|graph, least, random| {
        let looks = AtomicU32::new(0);
        let last_look = match random.random_ratio(1, 3) {
            true => random.random_range(1..30),
            false => u32::MAX,
        };
        let plan = Plan {
            level: Level::Full,
            heuristics: random.random(),
            dynamic: true,
            flows: true,
            seed: random.random(),
            halt: &|| looks.fetch_add(1, Relaxed) >= last_look,
        };
        let poor = graph
            .tree_within(0..graph.edges() as u32)
            .unwrap()
            .flags(graph);
        let mut reducer = Reducer::new(graph.clone(), Some(poor), plan).unwrap();
        if reducer.is_over() {
            return 0;
        } else if random.random() {
            assert!(reducer.flow_round());
        } else {
            reducer.solve_if_narrow();
        }
        let outcome = reducer.into_outcome();
        let Some(piece) = outcome.pieces.first() else {
            assert_eq!(outcome.offset, least);
            assert_eq!(graph.tree_within(outcome.fixed).unwrap().cost, least);
            return 1;
        };
        let best = optimum(&piece.graph).min(piece.upper.unwrap());
        assert!(piece.lower <= best && outcome.offset + best == least);
        0
    });
}

#[test]
fn local_search_turns_poor_trees_into_optimal_ones() {
    on_graphs(|graph, least, _| {
        let poor = graph.tree_within(0..graph.edges() as u32).unwrap();
        let improved = heuristics::improve(graph, poor.clone());
        assert_eq!(
            graph.tree_within(improved.edges).map(|tree| tree.cost),
            Some(improved.cost)
        );
        assert!((least..=poor.cost).contains(&improved.cost));
        usize::from(improved.cost == least && poor.cost > least)
    });
}

#[test]
fn all_tests_together() {
    on_graphs(|graph, least, random| {
        let plan = Plan {
            level: Level::Full,
            heuristics: random.random(),
            dynamic: false,
            flows: random.random(),
            seed: 0,
            halt: &|| false,
        };
        let outcome = reduce(graph.clone(), None, plan).unwrap();
        let pieces = outcome
            .pieces
            .iter()
            .map(|piece| optimum(&piece.graph).min(piece.upper.unwrap_or(FAR)));
        assert_eq!(outcome.offset + pieces.sum::<Cost>(), least);
        let is_solved = outcome.pieces.is_empty();
        assert!(!is_solved || graph.tree_within(outcome.fixed).unwrap().cost == least);
        usize::from(is_solved)
    });
}
