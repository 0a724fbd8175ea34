//! Seeded spin glasses on tori, and random and planar graphs.

use std::fmt::Write;

use billhook_shared::{Flag, Generator, InputError, MAX_ITEMS, Options, Random};
use rand::{Rng, seq::SliceRandom};
use rand_distr::StandardNormal;

/// Gaussian weights are multiplied by this and rounded, as in the Biq Mac library.
const GAUSSIAN_SCALE: f64 = 1e5;

const WEIGHTS: Flag = Flag::new(
    "weights",
    "KIND",
    "pm1 (±1), gaussian, ones, or a range of whole numbers such as -100..100 [default: pm1]",
);
const VERTICES: Flag = Flag::new("vertices", "N", "The number of vertices [default: 60]");

pub(super) const GENERATORS: &[Generator] = &[
    Generator {
        name: "torus",
        about: "maxcut: a spin glass on a grid that wraps round",
        flags: &[
            Flag::new("size", "L", "The spins along each side [default: 30]"),
            Flag::new("dimensions", "D", "2 or 3 [default: 2]"),
            WEIGHTS,
            Flag::new(
                "field",
                "H",
                "A uniform field, in units of a coupling, as one more vertex [default: none]",
            ),
        ],
        write: torus,
    },
    Generator {
        name: "weighted-graph",
        about: "maxcut: a graph with each edge present by chance",
        flags: &[
            VERTICES,
            Flag::new(
                "density",
                "P",
                "The chance of each edge, from 0 to 1 [default: 0.3]",
            ),
            WEIGHTS,
        ],
        write: |options, seed| random_graph(options, options.get("density")?.unwrap_or(0.3), seed),
    },
    Generator {
        name: "clique",
        about: "maxcut: a complete graph",
        flags: &[VERTICES, WEIGHTS],
        write: |options, seed| random_graph(options, 1.0, seed),
    },
    Generator {
        name: "planar",
        about: "maxcut: a random planar graph",
        flags: &[
            VERTICES,
            Flag::new(
                "density",
                "P",
                "The share of a triangulation's edges to keep [default: 1]",
            ),
            WEIGHTS,
        ],
        write: planar,
    },
];

#[derive(Clone, Copy)]
enum Weights {
    Signs,
    Gaussian,
    Range(i32, i32),
}

impl Weights {
    fn new(options: &Options) -> Result<Self, InputError> {
        let range = |text: &str| {
            text.split_once("..")
                .and_then(|(low, high)| low.parse().ok().zip(high.parse().ok()))
                .filter(|(low, high)| low <= high)
        };
        match options.text(WEIGHTS.name).unwrap_or("pm1") {
            "pm1" => Ok(Self::Signs),
            "gaussian" => Ok(Self::Gaussian),
            "ones" => Ok(Self::Range(1, 1)),
            text => range(text)
                .map(|(low, high)| Self::Range(low, high))
                .ok_or_else(|| {
                    InputError::usage(format!(
                        "--weights {text}: expected pm1, gaussian, ones or LOW..HIGH"
                    ))
                }),
        }
    }

    fn draw(self, random: &mut Random) -> f64 {
        match self {
            Self::Signs => {
                if random.random() {
                    1.0
                } else {
                    -1.0
                }
            }
            Self::Gaussian => {
                (GAUSSIAN_SCALE * random.sample::<f64, _>(StandardNormal)).round() + 0.0
            }
            Self::Range(low, high) => random.random_range(low..=high).into(),
        }
    }
}

fn require(holds: bool, message: &str) -> Result<(), InputError> {
    holds
        .then_some(())
        .ok_or_else(|| InputError::usage(message))
}

fn text(vertices: usize, edges: &[(usize, usize, f64)]) -> String {
    edges.iter().fold(
        format!("{vertices} {}\n", edges.len()),
        |mut text, (u, v, weight)| {
            let _ = writeln!(text, "{} {} {weight}", u + 1, v + 1);
            text
        },
    )
}

fn torus(options: &Options, seed: u64) -> Result<String, InputError> {
    let (size, dimensions): (usize, u32) = (
        options.get("size")?.unwrap_or(30),
        options.get("dimensions")?.unwrap_or(2),
    );
    let (weights, field) = (
        Weights::new(options)?,
        options.get::<f64>("field")?.unwrap_or(0.0),
    );
    require(matches!(dimensions, 2 | 3), "--dimensions: expected 2 or 3")?;
    require(field.is_finite(), "--field: expected a finite number")?;
    require(
        size >= 3 && size.saturating_pow(dimensions) <= MAX_ITEMS / 4,
        "--size: expected at least 3, and at most 25 million spins",
    )?;
    let (count, mut random, mut edges) = (
        size.pow(dimensions),
        billhook_shared::random(seed),
        Vec::new(),
    );
    for spin in 0..count {
        for stride in (0..dimensions).map(|axis| size.pow(axis)) {
            let next = if spin / stride % size == size - 1 {
                spin - (size - 1) * stride
            } else {
                spin + stride
            };
            edges.push((spin, next, weights.draw(&mut random)));
        }
    }
    if field == 0.0 {
        return Ok(text(count, &edges));
    }
    let pull = if matches!(weights, Weights::Gaussian) {
        (GAUSSIAN_SCALE * field).round()
    } else {
        field
    };
    edges.extend((0..count).map(|spin| (spin, count, -pull)));
    Ok(text(count + 1, &edges))
}

fn random_graph(options: &Options, density: f64, seed: u64) -> Result<String, InputError> {
    let (count, weights): (usize, _) = (
        options.get(VERTICES.name)?.unwrap_or(60),
        Weights::new(options)?,
    );
    require(
        (0.0..=1.0).contains(&density),
        "--density: expected a number from 0 to 1",
    )?;
    require(
        (1..=10_000).contains(&count),
        "--vertices: expected 1 to 10,000",
    )?;
    let (mut random, mut edges) = (billhook_shared::random(seed), Vec::new());
    for (u, v) in (0..count).flat_map(|u| (u + 1..count).map(move |v| (u, v))) {
        if random.random_bool(density) {
            edges.push((u, v, weights.draw(&mut random)));
        }
    }
    Ok(text(count, &edges))
}

/// A triangulated polygon has one set of chords inside and another outside. Each is made by cutting
/// off corners at random, and a chord that both have is kept once.
fn planar(options: &Options, seed: u64) -> Result<String, InputError> {
    let (count, weights): (usize, _) = (
        options.get(VERTICES.name)?.unwrap_or(60),
        Weights::new(options)?,
    );
    let density: f64 = options.get("density")?.unwrap_or(1.0);
    require(
        (0.0..=1.0).contains(&density),
        "--density: expected a number from 0 to 1",
    )?;
    require(
        (3..=MAX_ITEMS / 3).contains(&count),
        "--vertices: expected at least 3, and at most 33 million",
    )?;
    let mut random = billhook_shared::random(seed);
    let mut pairs: Vec<(usize, usize)> = (1..count)
        .map(|vertex| (vertex - 1, vertex))
        .chain([(0, count - 1)])
        .collect();
    for _ in 0..2 {
        let mut ring: Vec<[usize; 2]> = (0..count)
            .map(|vertex| [(vertex + count - 1) % count, (vertex + 1) % count])
            .collect();
        let mut corners: Vec<usize> = (0..count).collect();
        corners.shuffle(&mut random);
        for &corner in &corners[3..] {
            let [before, after] = ring[corner];
            (ring[before][1], ring[after][0]) = (after, before);
            pairs.push((before.min(after), before.max(after)));
        }
    }
    pairs.sort_unstable();
    pairs.dedup();
    pairs.retain(|_| random.random_bool(density));
    Ok(text(
        count,
        &pairs
            .iter()
            .map(|&(u, v)| (u, v, weights.draw(&mut random)))
            .collect::<Vec<_>>(),
    ))
}
