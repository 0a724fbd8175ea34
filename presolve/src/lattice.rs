//! The whole solutions of linear equations, as a point and a reduced basis.
//!
//! The basis is reduced as in Lenstra, Lenstra and Lovász, "Factoring polynomials with rational
//! coefficients". Floating point only chooses the steps. Each step is unimodular and exact, so the
//! lattice is right however poor the choice.

/// Two vectors are swapped if that leaves less than this share of the first one's squared length.
const SWAP_GAIN: f64 = 0.99;

/// A reduction takes at most this many steps for each pair of vectors.
const STEPS_PER_PAIR: usize = 40;

/// Why there is no lattice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    /// The equations have no whole solution.
    Empty,
    Overflow,
}

/// `origin` plus all whole combinations of `basis`.
pub(crate) struct Lattice {
    pub origin: Vec<i128>,
    pub basis: Vec<Vec<i128>>,
    /// The entries looked at.
    pub work: usize,
}

fn exact_dot(a: &[i128], b: &[i128]) -> Result<i128, Failure> {
    let add = |sum: i128, (a, b): (&i128, &i128)| sum.checked_add(a.checked_mul(*b)?);
    a.iter().zip(b).try_fold(0, add).ok_or(Failure::Overflow)
}

fn add_multiple(target: &mut [i128], factor: i128, source: &[i128]) -> Result<(), Failure> {
    for (target, source) in target.iter_mut().zip(source) {
        let sum = (source.checked_mul(factor)).and_then(|term| target.checked_add(term));
        *target = sum.ok_or(Failure::Overflow)?;
    }
    Ok(())
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(crate) fn to_floats(vector: &[i128]) -> Vec<f64> {
    vector.iter().map(|&value| value as f64).collect()
}

/// How many times `vector` holds `direction`.
fn component(vector: &[f64], direction: &[f64]) -> f64 {
    dot(vector, direction) / dot(direction, direction)
}

/// The part of `vector` that is orthogonal to the `earlier` ones, which are so to each other.
fn orthogonal_part(mut vector: Vec<f64>, earlier: &[Vec<f64>]) -> Vec<f64> {
    for direction in earlier {
        let share = component(&vector, direction);
        for (value, along) in vector.iter_mut().zip(direction) {
            *value -= share * along;
        }
    }
    vector
}

/// The coordinates in `basis` of a lattice point near `target`, by Babai's nearest plane method.
pub(crate) fn nearest_point(basis: &[Vec<f64>], target: &[f64]) -> Vec<f64> {
    let mut orthogonal = Vec::new();
    for vector in basis {
        orthogonal.push(orthogonal_part(vector.clone(), &orthogonal));
    }
    let (mut rest, mut coordinates) = (target.to_vec(), vec![0.0; basis.len()]);
    for k in (0..basis.len()).rev() {
        coordinates[k] = component(&rest, &orthogonal[k]).round() + 0.0;
        for (value, along) in rest.iter_mut().zip(&basis[k]) {
            *value -= coordinates[k] * along;
        }
    }
    coordinates
}

impl Lattice {
    /// All whole points in so many dimensions.
    pub fn new(dimension: usize) -> Self {
        let unit = |k| (0..dimension).map(|j| i128::from(j == k)).collect();
        Self {
            origin: vec![0; dimension],
            basis: (0..dimension).map(unit).collect(),
            work: 0,
        }
    }

    /// Keeps the points with `coefficients . x = side`.
    pub fn intersect(&mut self, coefficients: &[i128], side: i128) -> Result<(), Failure> {
        let products = self.basis.iter().map(|one| exact_dot(coefficients, one));
        let mut effects = products.collect::<Result<Vec<i128>, Failure>>()?;
        let missing = side.checked_sub(exact_dot(coefficients, &self.origin)?);
        let missing = missing.ok_or(Failure::Overflow)?;
        // Euclid's algorithm on the effects, until only one vector has any.
        loop {
            let moving = || (0..effects.len()).filter(|&k| effects[k] != 0);
            let Some(least) = moving().min_by_key(|&k| effects[k].unsigned_abs()) else {
                return if missing == 0 {
                    Ok(())
                } else {
                    Err(Failure::Empty)
                };
            };
            let others: Vec<usize> = moving().filter(|&k| k != least).collect();
            let pivot = self.basis[least].clone();
            if others.is_empty() {
                if missing % effects[least] != 0 {
                    return Err(Failure::Empty);
                }
                add_multiple(&mut self.origin, missing / effects[least], &pivot)?;
                self.basis.remove(least);
                return self.reduce();
            }
            for k in others {
                let factor = effects[k] / effects[least];
                effects[k] %= effects[least];
                add_multiple(&mut self.basis[k], -factor, &pivot)?;
                self.work += pivot.len();
            }
        }
    }

    /// Shortens `vector` by whole multiples of the first basis vectors, whose orthogonal parts are
    /// given.
    fn shorten(&mut self, vector: &mut [i128], orthogonal: &[Vec<f64>]) -> Result<(), Failure> {
        for (earlier, direction) in self.basis.iter().zip(orthogonal).rev() {
            let factor = component(&to_floats(vector), direction).round();
            add_multiple(vector, (-factor) as i128, earlier)?;
            self.work += 4 * vector.len();
        }
        Ok(())
    }

    fn reduce(&mut self) -> Result<(), Failure> {
        let mut orthogonal: Vec<Vec<f64>> = Vec::new();
        let mut swaps_left = STEPS_PER_PAIR * self.basis.len().pow(2);
        while orthogonal.len() < self.basis.len() {
            let k = orthogonal.len();
            let mut vector = std::mem::take(&mut self.basis[k]);
            self.shorten(&mut vector, &orthogonal)?;
            let floats = to_floats(&vector);
            self.basis[k] = vector;
            let own = orthogonal_part(floats.clone(), &orthogonal);
            let gains = |previous: &Vec<f64>| {
                let share = component(&floats, previous);
                dot(&own, &own) < (SWAP_GAIN - share * share) * dot(previous, previous)
            };
            if swaps_left > 0 && orthogonal.last().is_some_and(gains) {
                swaps_left -= 1;
                self.basis.swap(k - 1, k);
                orthogonal.pop();
            } else {
                orthogonal.push(own);
            }
        }
        // The second time removes what the first could not see beside large entries.
        let mut origin = std::mem::take(&mut self.origin);
        self.shorten(&mut origin, &orthogonal)?;
        self.shorten(&mut origin, &orthogonal)?;
        self.origin = origin;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    #[test]
    fn it_holds_exactly_the_whole_solutions() {
        let random = &mut billhook_shared::random(5);
        for _ in 0..200 {
            let row = [(); 3].map(|()| random.random_range(-12..13_i128));
            let side = random.random_range(-20..21);
            let mut lattice = Lattice::new(3);
            let outcome = lattice.intersect(&row, side);
            let cube = (0..21 * 21 * 21).map(|n| [n % 21 - 10, n / 21 % 21 - 10, n / 441 - 10]);
            let mut solutions = cube.filter(|point| exact_dot(&row, point) == Ok(side));
            if outcome.is_err() {
                assert_eq!(solutions.next(), None);
                continue;
            }
            assert_eq!(exact_dot(&row, &lattice.origin), Ok(side));
            assert!(lattice.basis.iter().all(|b| exact_dot(&row, b) == Ok(0)));
            let basis: Vec<Vec<f64>> = lattice.basis.iter().map(|b| to_floats(b)).collect();
            for mut point in solutions {
                add_multiple(&mut point, -1, &lattice.origin).unwrap();
                let coordinates = nearest_point(&basis, &to_floats(&point));
                for (coordinate, vector) in coordinates.iter().zip(&lattice.basis) {
                    add_multiple(&mut point, -*coordinate as i128, vector).unwrap();
                }
                assert_eq!(point, [0; 3]);
            }
        }
    }
}
