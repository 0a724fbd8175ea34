//! The local search itself, on a covering problem with positive costs.

use billhook_shared::Random;
use rand::Rng;

/// The column to drop is the best of this many, drawn at random.
const SAMPLE: usize = 40;

const NOWHERE: u32 = u32::MAX;

/// A set of numbers that can be drawn from.
struct Bag {
    members: Vec<u32>,
    places: Vec<u32>,
}

impl Bag {
    fn new(universe: usize) -> Self {
        Self {
            members: Vec::new(),
            places: vec![NOWHERE; universe],
        }
    }

    fn contains(&self, item: usize) -> bool {
        self.places[item] != NOWHERE
    }

    fn insert(&mut self, item: usize) {
        self.places[item] = self.members.len() as u32;
        self.members.push(item as u32);
    }

    fn remove(&mut self, item: usize) {
        let place = std::mem::replace(&mut self.places[item], NOWHERE);
        self.members.swap_remove(place as usize);
        if let Some(&moved) = self.members.get(place as usize) {
            self.places[moved as usize] = place;
        }
    }

    fn draw(&self, random: &mut Random) -> usize {
        self.members[random.random_range(0..self.members.len() as u32) as usize] as usize
    }
}

/// Choose columns of least cost, so that each row has as many as it demands.
#[derive(Default)]
pub(super) struct Covering {
    pub costs: Vec<f64>,
    pub rows_of: Vec<Vec<u32>>,
    pub columns_of: Vec<Vec<u32>>,
    pub demands: Vec<i32>,
}

#[derive(Clone, Copy, Default)]
struct Column {
    /// The weight of the rows that would miss it if it is chosen, and otherwise of those that it
    /// would help.
    score: i64,
    reciprocal_cost: f64,
    changed_at: u64,
}

pub(super) struct Walk {
    problem: Covering,
    columns: Vec<Column>,
    chosen: Bag,
    cost: f64,
    /// For each row, the chosen columns beyond its demand, and its weight.
    surpluses: Vec<i32>,
    weights: Vec<i64>,
    short_rows: Bag,
    steps: u64,
    /// About the nanoseconds spent.
    pub work: u64,
}

impl Walk {
    /// Starts from the columns `start`. Each row's demand is positive, and its columns can meet it.
    pub fn new(problem: Covering, weights: Vec<i64>, start: impl Iterator<Item = usize>) -> Self {
        let column = |(cost, rows): (&f64, &Vec<u32>)| Column {
            score: rows.iter().map(|&row| weights[row as usize]).sum(),
            reciprocal_cost: cost.recip(),
            changed_at: 0,
        };
        let mut walk = Self {
            columns: problem
                .costs
                .iter()
                .zip(&problem.rows_of)
                .map(column)
                .collect(),
            chosen: Bag::new(problem.costs.len()),
            cost: 0.0,
            surpluses: problem.demands.iter().map(|demand| -demand).collect(),
            short_rows: Bag::new(weights.len()),
            weights,
            steps: 0,
            work: 0,
            problem,
        };
        (0..walk.weights.len()).for_each(|row| walk.short_rows.insert(row));
        start.for_each(|column| walk.toggle(column));
        walk
    }

    /// Chooses `column`, or drops it if it is chosen. Its own score stays the same either way.
    fn toggle(&mut self, column: usize) {
        let is_added = !self.chosen.contains(column);
        let sign = if is_added { 1 } else { -1 };
        let score = self.columns[column].score;
        for row in self.problem.rows_of[column].iter().map(|&row| row as usize) {
            let old = self.surpluses[row];
            self.surpluses[row] += sign;
            // Between -1 and 0 the row stops wanting the others, and between 0 and 1 it stops
            // needing the chosen ones.
            let concerns_chosen = match old.min(old + sign) {
                -1 => false,
                0 => true,
                _ => continue,
            };
            let change = -i64::from(sign) * self.weights[row];
            for other in self.problem.columns_of[row]
                .iter()
                .map(|&other| other as usize)
            {
                self.columns[other].score +=
                    change * i64::from(self.chosen.contains(other) == concerns_chosen);
            }
            self.work += 15 + 2 * self.problem.columns_of[row].len() as u64;
            match (concerns_chosen, is_added) {
                (false, true) => self.short_rows.remove(row),
                (false, false) => self.short_rows.insert(row),
                (true, _) => {}
            }
        }
        self.columns[column].score = score;
        self.columns[column].changed_at = self.steps;
        self.cost += f64::from(sign) * self.problem.costs[column];
        if is_added {
            self.chosen.insert(column);
        } else {
            self.chosen.remove(column);
        }
    }

    fn worth(&self, column: usize) -> f64 {
        self.columns[column].score as f64 * self.columns[column].reciprocal_cost
    }

    /// Drops the least worthy of a sample of the chosen columns, and not the newest if it can.
    fn drop_one(&mut self, random: &mut Random) {
        let (mut best, mut least) = (self.chosen.draw(random), (f64::INFINITY, 0));
        for _ in 0..SAMPLE {
            let column = self.chosen.draw(random);
            let rank = (self.worth(column), self.columns[column].changed_at);
            if rank < least && rank.1 < self.steps {
                (best, least) = (column, rank);
            }
        }
        self.work += 5 * SAMPLE as u64;
        self.toggle(best);
    }

    /// The worthiest column for a short `row`. One that has just been dropped comes last.
    fn best_for(&self, row: usize) -> usize {
        let open = self.problem.columns_of[row]
            .iter()
            .map(|&column| column as usize);
        let rank = |column: usize| {
            let age = self.steps - self.columns[column].changed_at;
            (age > 1, self.worth(column), age)
        };
        open.filter(|&column| !self.chosen.contains(column))
            .reduce(|best, column| {
                if rank(column) > rank(best) {
                    column
                } else {
                    best
                }
            })
            .expect("a row has the columns to meet its demand")
    }

    fn raise_weights(&mut self) {
        for row in self.short_rows.members.iter().map(|&row| row as usize) {
            self.weights[row] += 1;
            for &column in &self.problem.columns_of[row] {
                self.columns[column as usize].score += 1;
            }
            self.work += 10 + 2 * self.problem.columns_of[row].len() as u64;
        }
    }

    /// Walks for so much `work`, or until `should_stop`. Returns the cheapest cover that it has met
    /// below the cost `limit`.
    pub fn run(
        &mut self,
        mut limit: f64,
        work: u64,
        random: &mut Random,
        should_stop: impl Fn() -> bool,
    ) -> Option<Vec<u32>> {
        let (end, mut best) = (self.work + work, None);
        while self.work < end && !should_stop() {
            self.steps += 1;
            self.work += 40;
            if !self.short_rows.members.is_empty() {
                self.toggle(self.best_for(self.short_rows.draw(random)));
            }
            if self.short_rows.members.is_empty() && self.cost < limit {
                // The running sum's rounding must not pass for a gain.
                limit = self.cost * (1.0 - 1e-9);
                best = Some(self.chosen.members.clone());
                self.work += self.chosen.members.len() as u64;
            }
            while self.cost >= limit && !self.chosen.members.is_empty() {
                self.drop_one(random);
            }
            self.raise_weights();
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_true_scores_and_finds_what_brute_force_finds() {
        for seed in 0..30 {
            let random = &mut billhook_shared::random(seed);
            let mut problem = Covering {
                costs: (0..12)
                    .map(|_| f64::from(random.random_range(1..20)))
                    .collect(),
                rows_of: vec![Vec::new(); 12],
                ..Covering::default()
            };
            for row in 0..15 {
                let columns: Vec<u32> = (0..12)
                    .filter(|&j| j % 6 == row % 6 || random.random_bool(0.2))
                    .collect();
                columns
                    .iter()
                    .for_each(|&j| problem.rows_of[j as usize].push(row));
                problem.columns_of.push(columns);
                problem.demands.push(1 + i32::from(row % 5 == 0));
            }
            let value = |problem: &Covering, set: u32| {
                let has = |j: &&u32| set >> **j & 1 == 1;
                let mut rows = problem.columns_of.iter().zip(&problem.demands);
                let covers = rows
                    .all(|(columns, &demand)| columns.iter().filter(has).count() as i32 >= demand);
                covers.then(|| {
                    (0..12)
                        .filter(|j| set >> j & 1 == 1)
                        .map(|j| problem.costs[j] as u32)
                        .sum::<u32>()
                })
            };
            let optimum = (0..1 << 12).filter_map(|set| value(&problem, set)).min();

            let mut walk = Walk::new(problem, vec![3; 15], [].into_iter());
            let best = walk
                .run(f64::INFINITY, 3_000_000, random, || false)
                .unwrap();
            assert_eq!(
                value(&walk.problem, best.iter().map(|j| 1 << j).sum()),
                optimum,
                "seed {seed}"
            );
            for (j, rows) in walk.problem.rows_of.iter().enumerate() {
                let counts = |row: &&u32| {
                    walk.surpluses[**row as usize] < i32::from(walk.chosen.contains(j))
                };
                let score: i64 = rows
                    .iter()
                    .filter(counts)
                    .map(|&row| walk.weights[row as usize])
                    .sum();
                assert_eq!(walk.columns[j].score, score, "seed {seed}");
            }
        }
    }
}
