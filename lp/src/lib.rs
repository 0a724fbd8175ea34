//! Billhook's relaxation solvers.
