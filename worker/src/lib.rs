//! Billhook's worker: the node loop and the link to the coordinator.
