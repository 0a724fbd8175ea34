//! Seeded models, as LP files.

use std::fmt::Write;

use billhook_shared::{Flag, Generator, InputError, Options};
use rand::Rng;

pub(crate) const GENERATORS: &[Generator] = &[
    Generator {
        name: "facilities",
        about: "mip: capacitated facility location, as an LP file",
        flags: &[
            Flag::new("sites", "N", "The sites that may open [default: 15]"),
            Flag::new("customers", "N", "The customers [default: 40]"),
        ],
        write: facilities,
    },
    Generator {
        name: "set-cover",
        about: "mip: weighted set covering, as an LP file",
        flags: &[
            Flag::new("elements", "N", "The rows [default: 200]"),
            Flag::new("sets", "N", "The columns [default: 1000]"),
        ],
        write: set_cover,
    },
];

fn size(options: &Options, name: &str, default: usize, most: usize) -> Result<usize, InputError> {
    let size = options.get(name)?.unwrap_or(default);
    (1..=most)
        .contains(&size)
        .then_some(size)
        .ok_or_else(|| InputError::usage(format!("--{name}: expected 1 to {most}")))
}

/// The terms, ten to a line.
fn sum(terms: impl Iterator<Item = (f64, String)>) -> String {
    terms
        .enumerate()
        .fold(String::new(), |mut text, (at, (value, name))| {
            let _ = write!(
                text,
                "{} {value:+} {name}",
                if at % 10 == 9 { "\n " } else { "" }
            );
            text
        })
}

fn facilities(options: &Options, seed: u64) -> Result<String, InputError> {
    let (sites, customers) = (
        size(options, "sites", 15, 1000)?,
        size(options, "customers", 40, 10_000)?,
    );
    let mut random = billhook_shared::random(seed);
    let places: Vec<(f64, f64)> = (0..sites + customers).map(|_| random.random()).collect();
    let demands: Vec<f64> = (0..customers)
        .map(|_| random.random_range(5..=35).into())
        .collect();
    let mean = 3.0 * demands.iter().sum::<f64>() / sites as f64;
    let capacities: Vec<f64> = (0..sites)
        .map(|_| (mean * random.random_range(0.5..1.5)).ceil())
        .collect();
    let distance = |site: usize, customer: usize| {
        (10.0
            * (places[site].0 - places[sites + customer].0)
                .hypot(places[site].1 - places[sites + customer].1))
        .ceil()
    };
    let ship = |site: usize, customer: usize| format!("ship_{site}_{customer}");
    let opening = (0..sites).map(|site| {
        (
            (100.0 * capacities[site].sqrt()).round(),
            format!("open_{site}"),
        )
    });
    let shipping = (0..sites * customers).map(|at| {
        (
            distance(at / customers, at % customers),
            ship(at / customers, at % customers),
        )
    });
    let mut text = format!(
        "Minimize\n cost:{}\nSubject To\n",
        sum(opening.chain(shipping))
    );
    for (customer, demand) in demands.iter().enumerate() {
        let _ = writeln!(
            text,
            " demand_{customer}:{} = {demand}",
            sum((0..sites).map(|site| (1.0, ship(site, customer))))
        );
    }
    for (site, capacity) in capacities.iter().enumerate() {
        let _ = writeln!(
            text,
            " capacity_{site}:{} -{capacity} open_{site} <= 0",
            sum((0..customers).map(|customer| (1.0, ship(site, customer))))
        );
    }
    Ok((0..sites).fold(text + "Binary\n", |text, site| {
        text + &format!(" open_{site}\n")
    }) + "End\n")
}

fn set_cover(options: &Options, seed: u64) -> Result<String, InputError> {
    let (elements, sets) = (
        size(options, "elements", 200, 100_000)?,
        size(options, "sets", 1000, 2_000_000)?,
    );
    let mut random = billhook_shared::random(seed);
    let mut holders: Vec<Vec<usize>> = (0..elements)
        .map(|_| vec![random.random_range(0..sets)])
        .collect();
    for set in 0..sets {
        (0..random.random_range(3..=12))
            .for_each(|_| holders[random.random_range(0..elements)].push(set));
    }
    let costs = sum((0..sets).map(|set| (random.random_range(1..=100).into(), format!("x{set}"))));
    let mut text = format!("Minimize\n cost:{costs}\nSubject To\n");
    for (element, holders) in holders.iter_mut().enumerate() {
        holders.sort_unstable();
        holders.dedup();
        let _ = writeln!(
            text,
            " e{element}:{} >= 1",
            sum(holders.iter().map(|set| (1.0, format!("x{set}"))))
        );
    }
    Ok((0..sets).fold(text + "Binary\n", |text, set| text + &format!(" x{set}\n")) + "End\n")
}
