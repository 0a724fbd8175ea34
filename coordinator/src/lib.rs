//! Billhook's coordinator: the tree, leases, pools and checkpoints.
