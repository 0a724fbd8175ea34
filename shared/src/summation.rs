//! Sums that lose nothing to cancellation, after Ogita, Rump and Oishi, "Accurate sum and dot
//! product".

/// `a + b` rounded, and exactly what the rounding lost.
#[inline]
pub fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let b_part = sum - a;
    (sum, (a - (sum - b_part)) + (b - b_part))
}

/// `a * b` rounded, and exactly what the rounding lost.
#[inline]
pub fn two_product(a: f64, b: f64) -> (f64, f64) {
    let product = a * b;
    (product, a.mul_add(b, -product))
}

/// A sum that is as accurate as one in twice the precision, and totals its terms' magnitudes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum {
    total: f64,
    lost: f64,
    magnitude: f64,
}

impl Sum {
    /// Adds a term.
    #[inline]
    pub fn add(&mut self, term: f64) {
        let (total, lost) = two_sum(self.total, term);
        self.total = total;
        self.lost += lost;
        self.magnitude += term.abs();
    }

    /// Adds `a * b` without rounding the product.
    #[inline]
    pub fn add_product(&mut self, a: f64, b: f64) {
        let (product, lost) = two_product(a, b);
        self.add(product);
        self.lost += lost;
    }

    /// The sum.
    #[inline]
    pub fn value(&self) -> f64 {
        // An infinite term leaves no meaning in the part that was lost.
        if self.total.is_finite() {
            self.total + self.lost
        } else {
            self.total
        }
    }

    /// The sum of the terms' absolute values.
    #[inline]
    pub fn magnitude(&self) -> f64 {
        self.magnitude
    }
}

/// The sum of the products of these pairs.
pub fn dot(pairs: impl IntoIterator<Item = (f64, f64)>) -> Sum {
    let mut sum = Sum::default();
    for (a, b) in pairs
        .into_iter()
        .filter(|pair| pair.0 != 0.0 && pair.1 != 0.0)
    {
        sum.add_product(a, b);
    }
    sum
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    #[test]
    fn products_that_cancel_leave_what_integers_leave() {
        let mut random = crate::random(1);
        for _ in 0..200 {
            let [a, b, x] = [(); 3].map(|()| random.random_range(1..1_i64 << 40));
            let rest = random.random_range(-9..9);
            let pairs = [(a, x), (rest, 1), (b, x), (-a - b, x)];
            assert_eq!(
                dot(pairs.map(|(a, b)| (a as f64, b as f64))).value(),
                rest as f64
            );
        }
    }
}
