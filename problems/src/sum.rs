//! Sums in which large terms cancel without taking the small ones with them.

/// The sum of finite `terms`, rounded only at the end.
///
/// It keeps the running total as numbers whose digits do not overlap, as in Shewchuk, "Adaptive
/// precision floating-point arithmetic and fast robust geometric predicates".
pub(crate) fn exact_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let mut parts: Vec<f64> = Vec::new();
    for mut term in terms {
        parts.retain_mut(|part| {
            let (large, small) = if term.abs() < part.abs() {
                (*part, term)
            } else {
                (term, *part)
            };
            term = large + small;
            *part = small - (term - large);
            *part != 0.0
        });
        parts.push(term);
    }
    // The parts ascend in magnitude.
    parts.iter().fold(0.0, |total, part| total + part)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_terms_survive_several_sizes_of_large_ones() {
        assert_eq!(exact_sum([1e100, 1e50, 0.5, -1e100, 3.0, -1e50]), 3.5);
        assert_eq!(exact_sum([0.1; 10]), 1.0);
        assert_eq!(exact_sum([]).to_bits(), 0);
    }
}
