//! Detection against published group orders, and the deductions against enumeration.

use billhook_shared::{Columns, Random, Row, random, trail::Reason};
use rand::{Rng, seq::SliceRandom};

use super::*;

fn context(model: &Arc<Linear>) -> Context {
    Context::standalone(Arc::clone(model) as _)
}

fn breaker(model: &Arc<Linear>) -> Symmetry {
    Symmetry {
        model: Arc::clone(model),
        most_work: u64::MAX,
        detection: Detection::Pending,
    }
}

/// A column from 0 to `upper` for each vertex, under random numbers, and a row for each set.
fn packing(count: u32, upper: f64, sets: &[Vec<u32>], random: &mut Random) -> Arc<Linear> {
    let mut names: Vec<u32> = (0..count).collect();
    names.shuffle(random);
    let mut columns = Columns::binary(vec![-1.0; count as usize]);
    columns.upper.fill(upper);
    let row = |set: &Vec<u32>| {
        // A row and its negative are the same constraint.
        let sign = if random.random_bool(0.5) { 1.0 } else { -1.0 };
        let terms = set.iter().map(|&vertex| (names[vertex as usize], sign));
        let sides = [sign * f64::NEG_INFINITY, sign * upper];
        Row::new(terms, sides[0].min(sides[1]), sides[0].max(sides[1]))
    };
    let rows: Vec<Row> = sets.iter().map(row).collect();
    Arc::new(Linear::for_tests(columns, &rows))
}

fn edges(count: u32, is_edge: impl Fn(u32, u32) -> bool) -> Vec<Vec<u32>> {
    let pairs = (0..count).flat_map(|u| (0..u).map(move |v| vec![u, v]));
    pairs.filter(|pair| is_edge(pair[0], pair[1])).collect()
}

/// The rows and the columns of a grid.
fn grid(height: u32, width: u32) -> Vec<Vec<u32>> {
    let rows = (0..height).map(|row| (0..width).map(|at| row * width + at).collect());
    let columns = (0..width).map(|at| (0..height).map(|row| row * width + at).collect());
    rows.chain(columns).collect()
}

fn petersen() -> Vec<Vec<u32>> {
    let pairs: Vec<u32> = (0..32_u32).filter(|set| set.count_ones() == 2).collect();
    edges(10, |u, v| pairs[u as usize] & pairs[v as usize] == 0)
}

fn cycle(count: u32) -> Vec<Vec<u32>> {
    (0..count).map(|u| vec![u, (u + 1) % count]).collect()
}

fn fano() -> Vec<Vec<u32>> {
    (0..7).map(|u| vec![u, (u + 1) % 7, (u + 3) % 7]).collect()
}

fn cube(dimension: u32) -> Vec<Vec<u32>> {
    edges(1 << dimension, |u, v| (u ^ v).count_ones() == 1)
}

#[test]
fn the_generators_give_groups_of_the_published_orders() {
    let shrikhande = edges(16, |u, v| {
        let step = [(4 + u / 4 - v / 4) % 4, (4 + u % 4 - v % 4) % 4];
        [[0, 1], [0, 3], [1, 0], [3, 0], [1, 1], [3, 3]].contains(&step)
    });
    // Frucht's graph is regular, so refinement tells nothing, and yet it has no symmetry.
    let chords = [7, 10, 8, 2, 5, 10, 2, 5, 10, 7, 4, 2];
    let chord = |u: u32| (u + chords[u as usize]) % 12;
    let frucht = [cycle(12), edges(12, |u, v| chord(u) == v)].concat();
    let triangle = [vec![6, 7], vec![7, 8], vec![6, 8]];
    let cases = [
        (10, petersen(), 120),
        (7, fano(), 168),
        (9, cycle(9), 18),
        (16, cube(4), 384),
        (12, grid(3, 4), 144),
        (16, grid(4, 4), 1152),
        (16, shrikhande, 192),
        (12, frucht, 1),
        (9, [&cycle(6)[..], &triangle].concat(), 72),
        (5, [cycle(5), cycle(5)].concat(), 10),
    ];
    for (seed, (count, sets, order)) in (0..50).zip(cases.iter().cycle()) {
        let model = packing(*count, 1.0, sets, &mut random(seed));
        // A point of distinct values has one image for each member of the group.
        let point: Vec<f64> = (0..*count).map(f64::from).collect();
        let images = breaker(&model).images(&point, 10_000, &context(&model));
        assert_eq!(images.unwrap().len(), *order, "seed {seed}");
    }
}

#[test]
fn a_cost_a_bound_a_side_or_a_coefficient_in_its_last_bit_breaks_a_symmetry() {
    let odd = 1.0_f64.next_up();
    for (case, expected) in [2, 1, 1, 1, 1, 1].into_iter().enumerate() {
        let mut columns = Columns::binary(vec![1.0; 3]);
        let mut rows = [0, 1].map(|column| Row::new([(column, 1.0), (2, 3.0)], 1.0, 3.0));
        match case {
            1 => columns.costs[0] = odd,
            2 => columns.upper[0] = 2.0,
            3 => columns.integer[0] = false,
            4 => rows[0].lower = odd,
            5 => rows[0].coefficients[0] = odd,
            _ => {}
        }
        let model = Arc::new(Linear::for_tests(columns, &rows));
        let images = breaker(&model).images(&[0.0, 1.0, 2.0], 9, &context(&model));
        assert_eq!(images.unwrap().len(), expected, "case {case}");
    }
}

#[test]
fn the_rows_and_the_columns_of_a_grid_are_orbitopes_and_no_work_finds_nothing() {
    let model = packing(20 * 50, 1.0, &grid(20, 50), &mut random(1));
    let context = context(&model);
    let Detection::Symmetric(found) = detect(&model, u64::MAX, &context) else {
        panic!("no symmetry");
    };
    let orbitopes = found.group.orbitopes.iter();
    let mut shapes: Vec<_> = orbitopes
        .map(|one| [one.blocks.len(), one.blocks[0].len()])
        .collect();
    shapes.sort_unstable();
    assert_eq!(shapes, [[20, 50], [50, 20]]);
    assert!(matches!(detect(&model, 0, &context), Detection::Asymmetric));
}

/// Branches at random until all columns are fixed, and lists the leaves. Every point within the
/// bounds counts as a solution.
fn leaves(
    symmetry: &mut Symmetry,
    domain: &mut Domain,
    branchings: &mut Vec<u32>,
    random: &mut Random,
    context: &Context,
) -> Vec<Vec<f64>> {
    let open: Vec<usize> = (0..domain.lower().len())
        .filter(|&j| !domain.is_fixed(j))
        .collect();
    if open.is_empty() {
        return vec![domain.lower().to_vec()];
    }
    let column = open[random.random_range(0..open.len())];
    let (lower, upper) = (domain.lower()[column], domain.upper()[column]);
    let middle = f64::from(random.random_range(lower as i32..upper as i32));
    let mut found = Vec::new();
    branchings.push(column as u32);
    for (lower, upper) in [(lower, middle), (middle + 1.0, upper)] {
        let mark = domain.mark();
        assert!(domain.tighten_because(column, lower, upper, Reason::Branching));
        if symmetry
            .keep_leaders(branchings, domain, mark, context)
            .is_feasible()
        {
            found.extend(leaves(symmetry, domain, branchings, random, context));
        }
        domain.undo(mark);
    }
    branchings.pop();
    found
}

#[test]
fn any_tree_keeps_an_image_of_every_point_and_few_others() {
    // The numbers of orbits follow from Burnside's lemma.
    let cases = [
        (10, 1, petersen(), 34),
        (7, 1, fano(), 10),
        (7, 2, fano(), 60),
        (8, 1, cube(3), 22),
        (8, 2, cube(3), 267),
        (9, 1, cycle(9), 46),
        (6, 3, cycle(6), 430),
        (12, 1, grid(3, 4), 87),
        (6, 2, grid(2, 3), 92),
        (5, 3, vec![(0..5).collect()], 56),
    ];
    for (seed, (count, upper, sets, orbits)) in (0..100).zip(cases.iter().cycle()) {
        let random = &mut random(seed);
        let model = packing(*count, f64::from(*upper), sets, random);
        let (mut symmetry, context) = (breaker(&model), context(&model));
        let kept = leaves(
            &mut symmetry,
            &mut model.domain(),
            &mut Vec::new(),
            random,
            &context,
        );
        let name = |point: &Vec<f64>| {
            let images = symmetry.images(point, 10_000, &context).unwrap();
            let whole = |image: &Vec<f64>| image.iter().map(|&value| value as u8).collect();
            images.iter().map(whole).max()
        };
        let names: FxHashSet<Option<Vec<u8>>> = kept.iter().map(name).collect();
        assert_eq!(names.len(), *orbits, "seed {seed}");
        assert!(
            kept.len() <= 4 * orbits,
            "seed {seed}: {} leaves",
            kept.len()
        );
    }
}
