//! DIMACS, PACE, Matrix Market, VSPLIB and GraphML.

#![no_main]

use billhook_problems::input::GraphFile;
use billhook_shared::{Options, Source};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(graph) =
        Source::from_bytes("fuzz", bytes).and_then(|source| GraphFile::read(&source, &Options::default()))
    {
        assert!(graph.edges.iter().all(|&(u, v)| (u.max(v) as usize) < graph.labels.count()));
    }
});
