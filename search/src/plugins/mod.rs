//! The plug-ins that need to know nothing about the problem. Any
//! [`PluginList`](crate::plugin::PluginList) may name them.

pub mod best_bound;
pub mod best_estimate;
mod candidates;
mod dive_rules;
pub mod diving;
mod hybrid_score;
pub mod most_fractional;
pub mod reliability;
