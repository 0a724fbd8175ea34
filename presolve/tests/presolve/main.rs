//! Presolve, against enumeration, HiGHS and worked examples. `BILLHOOK_MODELS` sets the number of
//! seeded models.

mod duals;
mod effort;
mod enumeration;
mod examples;
mod generator;
mod model;
mod properties;
