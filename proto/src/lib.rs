//! The gRPC contract between Billhook's coordinator and its workers.
