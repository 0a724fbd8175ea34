//! The semidefinite relaxation of `min s' C s` over spins `s` of ±1, with clique inequalities.
//!
//! The matrix `X` of products of spins is relaxed to `V V'`, where each row of `V` is a short unit
//! vector. An augmented Lagrangian method in f32 finds `V` and the inequalities' multipliers, after
//! Burer and Monteiro, "A nonlinear programming algorithm for solving semidefinite programs via
//! low-rank factorization". The bound rests on neither: it is a dual value in f64, corrected by the
//! least eigenvalue of the dual matrix.

mod dense;
mod descent;
mod eigenvalue;
mod objective;
mod separate;

use billhook_shared::{Context, Random, Stop};
use rand::Rng;
use serde::{Deserialize, Serialize};

use self::{
    dense::{Matrix, RANK, Vector, dot, normalise},
    objective::Costs,
};

/// An odd number `k` of spins, each with a sign, cannot sum to zero: the sum over their pairs of
/// the signed products is at least `(1 - k) / 2`. A member is twice its spin's index, plus 1 if
/// negated.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Clique {
    members: Vec<u16>,
    multiplier: f32,
}

impl Clique {
    /// The sum over pairs has this much added, and is then at least zero.
    fn constant(&self) -> f64 {
        (self.members.len() / 2) as f64
    }

    /// Each pair as its higher spin, its lower, and whether their signs differ.
    fn pairs(&self) -> impl Iterator<Item = (usize, usize, bool)> + '_ {
        let below = |(at, &high): (usize, &u16)| {
            self.members[..at].iter().map(move |&low| {
                (
                    usize::from(high / 2),
                    usize::from(low / 2),
                    (high ^ low) & 1 == 1,
                )
            })
        };
        self.members.iter().enumerate().flat_map(below)
    }

    /// Sorts the members and fixes the overall sign; `None` if a spin comes twice.
    fn normal(mut members: Vec<u16>, multiplier: f32) -> Option<Self> {
        members.sort_unstable();
        let first = *members.first()? & 1;
        members.iter_mut().for_each(|member| *member ^= first);
        (members.len() % 2 == 1 && members.windows(2).all(|pair| pair[0] / 2 < pair[1] / 2))
            .then_some(Self {
                members,
                multiplier,
            })
    }
}

/// A solver's state in a form that travels.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct WarmStart {
    vectors: Vec<[i8; RANK]>,
    /// With multipliers in the units of the costs.
    cliques: Vec<Clique>,
}

/// The relaxation of one cost matrix.
pub struct Elliptope {
    size: usize,
    /// The lower triangle, row by row in a square: the objective is the sum of cost times product.
    costs: Vec<f64>,
    /// The f32 work is done in this unit of cost, in which a typical row has norm 1.
    unit: f64,
    scaled_costs: Costs,
    vectors: Vec<Vector>,
    products: Matrix,
    cliques: Vec<Clique>,
}

/// The sweeps of the mixing method for an estimate of the bound, and the further ones for the bound
/// itself.
const SWEEPS: (usize, usize) = (4, 40);

/// With up to so many spins a bound takes under a tenth of a second, and is finished in any case.
const UNINTERRUPTED_SPINS: usize = 600;

/// The most spins. The work grows with their cube.
pub const MOST_SPINS: usize = 2000;

impl Elliptope {
    /// The relaxation of the least sum of `cost * s_u * s_v` over these distinct pairs.
    pub fn new(
        size: usize,
        pairs: impl Iterator<Item = (usize, usize, f64)>,
        random: &mut Random,
    ) -> Self {
        assert!(size <= MOST_SPINS);
        let (mut costs, mut squares) = (vec![0.0; size * size], vec![0.0_f64; size]);
        let pairs: Vec<(usize, usize, f64)> = pairs.collect();
        for &(u, v, cost) in &pairs {
            costs[u.max(v) * size + u.min(v)] = cost;
            [u, v]
                .into_iter()
                .for_each(|end| squares[end] += cost * cost);
        }
        let unit = squares.iter().map(|square| square.sqrt()).sum::<f64>() / size as f64;
        let unit = if unit > 0.0 { unit } else { 1.0 };
        let scaled = |(u, v, cost): (usize, usize, f64)| (u, v, (cost / unit) as f32);
        let vectors = (0..size)
            .map(|_| {
                normalise(Vector(std::array::from_fn(|_| {
                    std::array::from_fn(|_| random.random_range(-1.0..1.0))
                })))
                .0
            })
            .collect();
        Self {
            size,
            costs,
            unit,
            scaled_costs: Costs::new(size, pairs.into_iter().map(scaled)),
            vectors,
            products: Matrix::new(size),
            cliques: Vec::new(),
        }
    }

    /// The product of two spins in the relaxation, from -1 to 1.
    pub fn product(&self, u: usize, v: usize) -> f64 {
        self.products.row(u)[v].into()
    }

    /// The number of inequalities in use.
    pub fn inequalities(&self) -> usize {
        self.cliques.len()
    }

    /// The side of a random hyperplane that each spin's vector lies on, as Goemans and Williamson
    /// round.
    pub fn round(&self, random: &mut Random) -> Vec<bool> {
        let normal = Vector(std::array::from_fn(|_| {
            std::array::from_fn(|_| random.random::<f32>() - random.random::<f32>())
        }));
        self.vectors
            .iter()
            .map(|vector| dot(vector, &normal) > 0.0)
            .collect()
    }

    /// The state for a problem in which spin `u` here is `places[u].0`, negated if `places[u].1`.
    pub fn warm_start(&self, places: &[(u32, bool)]) -> WarmStart {
        let size = places
            .iter()
            .map(|place| place.0 as usize + 1)
            .max()
            .unwrap_or(0);
        let mut sums = vec![[0.0_f32; RANK]; size];
        for (vector, &(place, negated)) in self.vectors.iter().zip(places) {
            let sum = sums[place as usize].iter_mut().zip(vector.as_flattened());
            sum.for_each(|(sum, value)| *sum += if negated { -value } else { *value });
        }
        let moved = |&member: &u16| {
            let (place, negated) = places[usize::from(member / 2)];
            2 * place as u16 + ((member & 1) ^ u16::from(negated))
        };
        let clique = |clique: &Clique| {
            Clique::normal(
                clique.members.iter().map(moved).collect(),
                clique.multiplier * self.unit as f32,
            )
        };
        let cliques = self
            .cliques
            .iter()
            .filter(|clique| clique.multiplier > 0.0)
            .filter_map(clique)
            .collect();
        WarmStart {
            vectors: sums
                .iter()
                .map(|sum| sum.map(|value| (127.0 * value).round() as i8))
                .collect(),
            cliques,
        }
    }

    /// Takes up a state, as far as it fits.
    pub fn restore(&mut self, start: WarmStart) {
        /// The random start keeps this weight, so that directions which had died out can grow
        /// again.
        const NOISE: f32 = 0.05;
        for (vector, saved) in self.vectors.iter_mut().zip(&start.vectors) {
            vector
                .as_flattened_mut()
                .iter_mut()
                .zip(saved)
                .for_each(|(value, &saved)| *value = NOISE * *value + f32::from(saved) / 127.0);
            *vector = normalise(*vector).0;
        }
        let scaled =
            |clique: Clique| Clique::normal(clique.members, clique.multiplier / self.unit as f32);
        let fits = |clique: &Clique| {
            clique
                .members
                .iter()
                .all(|&member| usize::from(member / 2) < self.size)
                && (0.0..f32::MAX).contains(&clique.multiplier)
        };
        self.cliques = start
            .cliques
            .into_iter()
            .filter_map(scaled)
            .filter(fits)
            .collect();
        self.cliques.sort_by(|a, b| a.members.cmp(&b.members));
        self.cliques.dedup_by(|later, kept| {
            let is_same = later.members == kept.members;
            kept.multiplier += if is_same { later.multiplier } else { 0.0 };
            is_same
        });
    }

    fn active_cliques(&self) -> impl Iterator<Item = &Clique> {
        self.cliques.iter().filter(|clique| clique.multiplier > 0.0)
    }

    /// The Lagrangian's matrix in f32, and in the relaxation's unit.
    fn rough_lagrangian(&self) -> Matrix {
        let mut matrix = self.scaled_costs.matrix.clone();
        for clique in self.active_cliques() {
            let terms = [clique.multiplier, -clique.multiplier];
            for &first in &clique.members {
                let row = matrix.row_mut(usize::from(first / 2));
                for &second in &clique.members {
                    row[usize::from(second / 2)] -= terms[usize::from((first ^ second) & 1)];
                }
            }
        }
        for spin in 0..self.size {
            matrix.row_mut(spin)[spin] = 0.0;
        }
        matrix
    }

    /// The Lagrangian's matrix, with zeros on the diagonal.
    fn lagrangian(&self) -> Vec<f64> {
        let (size, mut matrix) = (self.size, self.costs.clone());
        for clique in self.active_cliques() {
            let multiplier = f64::from(clique.multiplier) * self.unit;
            for (high, low, negated) in clique.pairs() {
                matrix[high * size + low] -= if negated { -multiplier } else { multiplier };
            }
        }
        for high in 0..size {
            for low in 0..high {
                matrix[low * size + high] = matrix[high * size + low];
            }
        }
        matrix
    }

    fn lagrangian_constant(&self) -> f64 {
        let term = |clique: &Clique| f64::from(clique.multiplier) * self.unit * clique.constant();
        -self.active_cliques().map(term).sum::<f64>()
    }

    /// A valid bound from the present multipliers, with an estimate of it first. The eigenvalue is
    /// computed only if the estimate passes `wanted`; otherwise the bound is minus infinity.
    pub fn bound(&self, wanted: f64, context: &Context) -> (f64, f64) {
        let size = self.size;
        let constant = self.lagrangian_constant();
        let field = self.rough_lagrangian();
        context.charge(40 * self.cliques.len() as u64);
        let mut vectors = self.vectors.clone();
        let mut settle = |sweeps: usize| {
            context.charge(((sweeps + 1) * size * (size / 3 + 30)) as u64);
            let pulls = dense::settle(&field, &mut vectors, sweeps);
            (
                constant - self.unit * pulls.iter().map(|&pull| f64::from(pull)).sum::<f64>() / 2.0,
                pulls,
            )
        };
        let mut estimate = settle(SWEEPS.0).0;
        if estimate <= wanted {
            return (estimate, f64::NEG_INFINITY);
        }
        let pulls;
        (estimate, pulls) = settle(SWEEPS.1);
        if estimate <= wanted {
            return (estimate, f64::NEG_INFINITY);
        }
        // For any diagonal `D`,
        // `s' M s = s' (M + D) s - trace D >= size * least eigenvalue - trace D`.
        let diagonal: Vec<f64> = pulls
            .iter()
            .map(|&pull| f64::from(pull) * self.unit)
            .collect();
        let mut matrix = self.lagrangian();
        (0..size).for_each(|spin| matrix[spin * size + spin] = diagonal[spin]);
        let trace: f64 = diagonal.iter().sum();
        let costs: f64 = self.costs.iter().map(|cost| cost.abs()).sum();
        // Each of the sums above has fewer terms than this, and a clique has at most `LARGEST`
        // times as many pairs as its constant.
        let rounding = (self.cliques.len() + size + 8) as f64
            * f64::EPSILON
            * (costs + trace - (separate::LARGEST + 1) as f64 * constant);
        context.charge((size * size * size / 3) as u64);
        let stop = match size <= UNINTERRUPTED_SPINS {
            true => Stop::default(),
            false => context.interruption(),
        };
        let least = eigenvalue::least(matrix, size, &stop);
        let bound = constant + (size as f64 * least - trace) / 2.0 - rounding;
        (
            estimate,
            if bound.is_finite() {
                bound
            } else {
                f64::NEG_INFINITY
            },
        )
    }
}
