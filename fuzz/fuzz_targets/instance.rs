//! Each problem's own reader, on the same bytes.

#![no_main]

use billhook_problems::{
    conflict_tree::ConflictTree,
    maxcut::{MaxCut, Qubo},
    mip::Mip,
    pathwidth::Pathwidth,
    separator::Separator,
    steiner::Steiner,
};
use billhook_shared::{Options, Problem, Source};

const PROBLEMS: &[&dyn Problem] = &[&ConflictTree, &MaxCut, &Qubo, &Mip, &Steiner, &Separator, &Pathwidth];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(source) = Source::from_bytes("fuzz", bytes) else { return };
    for problem in PROBLEMS {
        problem.recognises(&source);
        if let Ok(instance) = problem.read(&source, &Options::default()) {
            assert!(!instance.describe().is_empty());
        }
    }
});
