//! Terminals, vertex costs and conflicts.

#![no_main]

use billhook_problems::{
    graph::Labels,
    input::{edge_pairs, vertex_list, vertex_values},
};
use billhook_shared::{Options, Source};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(source) = Source::from_bytes("fuzz", bytes) else { return };
    for labels in [Labels::Numbered { first: 1, count: 99 }, Labels::listed(vec!["a".into(), "b c".into(), 1.into()])] {
        let mut vertices = vertex_list(&source, &labels).unwrap_or_default();
        vertices.extend(edge_pairs(&source, &labels).unwrap_or_default().iter().flat_map(|pair| pair.0));
        vertices
            .extend(vertex_values(&source, &labels, &Options::default()).unwrap_or_default().iter().map(|row| row.0));
        assert!(vertices.iter().all(|&vertex| (vertex as usize) < labels.count()));
    }
});
