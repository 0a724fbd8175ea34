//! MPS and LP files.

#![no_main]

use billhook_problems::input::LinearModel;
use billhook_shared::Source;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(model) = Source::from_bytes("fuzz", bytes).and_then(|source| LinearModel::read(&source)) else { return };
    let sides = model.rows.iter().map(|row| (row.lower, row.upper));
    for (lower, upper) in sides.chain(model.columns.iter().map(|column| (column.lower, column.upper))) {
        assert!(lower < f64::INFINITY && upper > f64::NEG_INFINITY);
    }
    for row in &model.rows {
        assert!(row.columns.is_sorted_by(|a, b| a < b));
        assert!(row.coefficients.iter().all(|value| value.is_finite() && *value != 0.0));
    }
    assert!(model.constant.is_finite() && model.columns.iter().all(|column| column.cost.is_finite()));
});
