//! CSV and plain edge lists. The first byte picks a flag.

#![no_main]

use billhook_problems::input::{EdgeList, Weights};
use billhook_shared::{Options, Source};

const FLAGS: [(&str, &str); 5] =
    [("header", "yes"), ("header", "no"), ("decimal", "comma"), ("delimiter", "tab"), ("columns", "2,1,3")];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(source) = Source::from_bytes("fuzz", bytes) else { return };
    let flag = bytes.first().and_then(|&first| FLAGS.get(usize::from(first % 16)));
    let options = flag.map_or_else(Options::default, |(name, value)| Options::default().with(name, value));
    if let Ok(list) = EdgeList::read(&source, &options, Weights::Read) {
        assert!(list.edges.iter().all(|&(u, v)| (u.max(v) as usize) < list.labels.count()));
        assert!(list.weights.len() == list.edges.len() && list.weights.iter().all(|weight| weight.is_finite()));
    }
});
