//! The checks on single fields of a decoded message.

use super::Malformed;

/// A field that protobuf treats as optional, and the engine needs.
pub(super) fn present<T>(field: Option<T>, name: &str) -> Result<T, Malformed> {
    field.ok_or_else(|| Malformed(format!("its {name} is missing")))
}

/// A value that may be infinite, such as a bound, but not NaN.
pub(super) fn number(value: f64) -> Result<f64, Malformed> {
    if value.is_nan() {
        Err(Malformed::new("a value is not a number"))
    } else {
        Ok(value)
    }
}

/// A value that is neither infinite nor NaN.
pub(super) fn finite(value: f64) -> Result<f64, Malformed> {
    if value.is_finite() {
        Ok(value)
    } else {
        Err(Malformed::new("a value is not finite"))
    }
}
