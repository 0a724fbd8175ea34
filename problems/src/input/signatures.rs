//! The marks by which XML and DIMACS files are known.

use billhook_shared::{Line, Source};

pub(super) fn is_xml(source: &Source) -> bool {
    ["<?xml", "<graphml", "<!"]
        .iter()
        .any(|opening| source.text().trim_start().starts_with(opening))
}

/// The lines of a DIMACS or PACE file, less its comments.
pub(super) fn dimacs_lines(source: &Source) -> impl Iterator<Item = Line<'_>> {
    source.records("cC#%")
}

/// The format's name in the line `p FORMAT n m`, if the file begins with one.
pub(crate) fn problem_line(source: &Source) -> Option<&str> {
    let words: Vec<&str> = dimacs_lines(source)
        .next()?
        .rest()
        .split_whitespace()
        .take(4)
        .collect();
    match words[..] {
        ["p" | "P", format, count, _] if count.parse::<f64>().is_ok() => Some(format),
        // qbsolv's line has the name of a topology in third place.
        ["p" | "P", format, _, _] if format.eq_ignore_ascii_case("qubo") => Some(format),
        _ => None,
    }
}
