//! The travelling salesman problem, added to Billhook from outside its crates.
//!
//! This program is the whole command line with one more problem, so it runs on a cluster, saves
//! checkpoints and serves the dashboard like any other. A file has one city on each line, `x y`.
//!
//!     cargo run --release --example tsp -- solve examples/cities60.txt --workers 2

use std::{process::ExitCode, sync::Arc};

use billhook::{
    framework::{
        Answer, Columns, Context, Cut, Engine, Formulation, InputError, Instance, Method, Model,
        Options, Part, Point, Problem, Reduction, Row, Settings, Source, Stop, Strategy, codec,
    },
    problems::graph::Network,
};
use serde::{Deserialize, Serialize};
use serde_json::json;

fn main() -> ExitCode {
    billhook::main(&[&Salesman])
}

/// `--problem tsp`.
pub struct Salesman;

impl Problem for Salesman {
    fn name(&self) -> &'static str {
        "tsp"
    }

    fn methods(&self) -> &'static [Method] {
        &[Method::Simplex, Method::Volume]
    }

    fn recognises(&self, _source: &Source) -> bool {
        true
    }

    fn read(&self, source: &Source, _options: &Options) -> Result<Box<dyn Instance>, InputError> {
        let mut cities = Vec::new();
        for mut line in source.records("#") {
            cities.push([line.real("a coordinate")?, line.real("a coordinate")?]);
            line.end()?;
        }
        if cities.len() < 3 {
            return Err(source.error("a tour needs three cities"));
        }
        Ok(Box::new(Cities(cities)))
    }

    fn decode(&self, model: &[u8]) -> Result<Arc<dyn Model>, String> {
        Ok(Arc::new(codec::decode::<Cities>(model)?))
    }
}

/// The instance, and with no reductions also the model that workers get. A solution lists the
/// cities in order.
#[derive(Serialize, Deserialize)]
struct Cities(Vec<[f64; 2]>);

impl Cities {
    /// Rounded to a whole number, as in TSPLIB.
    fn distance(&self, a: usize, b: usize) -> f64 {
        (self.0[a][0] - self.0[b][0])
            .hypot(self.0[a][1] - self.0[b][1])
            .round()
    }
}

impl Instance for Cities {
    fn describe(&self) -> String {
        format!("{} cities", self.0.len())
    }

    fn identity(&self) -> Vec<u8> {
        codec::encode(self)
    }

    fn reduce(&self, _settings: &Settings, _start: Option<&Answer>, _stop: &Stop) -> Reduction {
        Reduction::new(vec![Part::new(codec::encode(self))], 0.0, Vec::new())
    }

    fn restore(&self, _recipe: &[u8], parts: &[&[f64]]) -> Result<Answer, String> {
        Ok(json!({"tour": parts[0].iter().map(|&city| city as usize).collect::<Vec<_>>()}))
    }

    fn check(&self, answer: &Answer) -> Result<f64, String> {
        self.evaluate(&Vec::deserialize(&answer["tour"]).map_err(|error| error.to_string())?)
    }
}

impl Model for Cities {
    fn evaluate(&self, tour: &[f64]) -> Result<f64, String> {
        let mut sorted = tour.to_vec();
        sorted.sort_by(f64::total_cmp);
        if !sorted
            .into_iter()
            .eq((0..self.0.len()).map(|city| city as f64))
        {
            return Err("the tour does not visit each city once".to_owned());
        }
        Ok((0..tour.len())
            .map(|at| self.distance(tour[at] as usize, tour[(at + 1) % tour.len()] as usize))
            .sum())
    }

    fn step(&self) -> f64 {
        1.0
    }

    fn strategies(&self, settings: &Settings) -> Vec<Strategy> {
        vec![Strategy::new(if settings.method == Method::Auto {
            Method::Simplex
        } else {
            settings.method
        })]
    }

    fn engine(self: Arc<Self>, _strategy: &Strategy, _settings: &Settings) -> Engine {
        let edges = (0..self.0.len())
            .flat_map(|a| (0..a).map(move |b| (a, b)))
            .collect();
        Engine::BranchAndCut(Box::new(Subtours {
            cities: self,
            edges,
        }))
    }
}

/// Dantzig, Fulkerson and Johnson's formulation: a column for each edge, two edges at each city,
/// and at least two across every cut.
struct Subtours {
    cities: Arc<Cities>,
    edges: Vec<(usize, usize)>,
}

/// The column of the edge between two cities.
fn column(a: usize, b: usize) -> usize {
    a.max(b) * (a.max(b) - 1) / 2 + a.min(b)
}

impl Subtours {
    /// From each city on to the unvisited one that `values` favours, or else the nearest.
    fn follow(&self, values: &[f64]) -> Vec<usize> {
        let (mut tour, mut left) = (vec![0], (1..self.cities.0.len()).collect::<Vec<_>>());
        while !left.is_empty() {
            let last = tour[tour.len() - 1];
            let key = |&at: &usize| {
                (
                    (-100.0 * values[column(last, left[at])]).round() as i64,
                    self.cities.distance(last, left[at]) as i64,
                )
            };
            let next = (0..left.len()).min_by_key(key).unwrap_or(0);
            tour.push(left.swap_remove(next));
        }
        tour
    }
}

impl Formulation for Subtours {
    fn columns(&self) -> Columns {
        Columns::binary(
            self.edges
                .iter()
                .map(|&(a, b)| self.cities.distance(a, b))
                .collect(),
        )
    }

    fn rows(&self) -> Vec<Row> {
        let all = || 0..self.cities.0.len();
        all()
            .map(|a| {
                Row::new(
                    all()
                        .filter(|&b| b != a)
                        .map(|b| (column(a, b) as u32, 1.0)),
                    2.0,
                    2.0,
                )
            })
            .collect()
    }

    fn families(&self) -> &'static [&'static str] {
        &["subtour"]
    }

    /// A minimum cut between the first city and each other.
    fn separate(&mut self, point: &Point, cuts: &mut Vec<Cut>, context: &Context) {
        let count = self.cities.0.len();
        let used: Vec<usize> = (0..self.edges.len())
            .filter(|&edge| point.values[edge] > 0.0)
            .collect();
        let mut network = Network::new(
            count,
            used.iter()
                .map(|&edge| (self.edges[edge].0 as u32, self.edges[edge].1 as u32)),
        );
        (0..2 * used.len()).for_each(|arc| network.set_capacity(arc, point.values[used[arc / 2]]));
        let mut is_cut_off = vec![false; count];
        for sink in 1..count {
            network.clear_flow();
            if is_cut_off[sink]
                || network.augment(|city| city == 0, sink as u32, 2.0) > 2.0 - point.min_violation
            {
                continue;
            }
            network
                .sink_side(sink as u32)
                .iter()
                .for_each(|&city| is_cut_off[city as usize] = true);
            let crosses = |&(_, &(a, b)): &(u32, &(usize, usize))| {
                network.is_in_side(a as u32) != network.is_in_side(b as u32)
            };
            cuts.push(Cut::at_least(
                0,
                (0..)
                    .zip(&self.edges)
                    .filter(crosses)
                    .map(|(edge, _)| (edge, 1.0)),
                2.0,
            ));
        }
        context.charge(5 * network.take_work());
    }

    /// Rounds the point to a tour, and reverses stretches of it while that makes it shorter.
    fn heuristics(&mut self, point: &Point, context: &Context) {
        let (mut tour, distance) = (self.follow(point.values), |a, b| self.cities.distance(a, b));
        let mut has_improved = true;
        while std::mem::take(&mut has_improved) {
            for &(last, first) in self.edges.iter().filter(|edge| edge.1 > 0) {
                let [a, b, c, d] =
                    [first - 1, first, last, (last + 1) % tour.len()].map(|at| tour[at]);
                if distance(a, c) + distance(b, d) < distance(a, b) + distance(c, d) {
                    tour[first..=last].reverse();
                    has_improved = true;
                }
            }
            context.charge(50 * self.edges.len() as u64);
        }
        context
            .submit(tour.into_iter().map(|city| city as f64).collect())
            .expect("each city is visited once");
    }

    fn solution(&self, point: &[f64]) -> Option<Vec<f64>> {
        let tour = self.follow(point);
        let is_whole_tour =
            (0..tour.len()).all(|at| point[column(tour[at], tour[(at + 1) % tour.len()])] > 0.5);
        is_whole_tour.then(|| tour.into_iter().map(|city| city as f64).collect())
    }
}
