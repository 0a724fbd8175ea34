//! The words that open the sections of an LP file, in the spellings of CPLEX, Gurobi and Xpress.

use super::tokens::{Token, Tokens};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Section {
    Constraints,
    Bounds,
    Generals,
    Binaries,
    SemiContinuous,
    SemiIntegers,
    Sets,
    /// Gurobi's section, of which only indicators are read.
    GeneralConstraints,
    Unsupported(&'static str),
    End,
}

/// The tokens of each heading. A heading stands before any that it begins with.
const HEADINGS: &[(&[&[&str]], Section)] = &[
    (&[&["subject"], &["to"]], Section::Constraints),
    (&[&["such"], &["that"]], Section::Constraints),
    (&[&["st", "s.t.", "st.", "s.t"]], Section::Constraints),
    (&[&["lazy"], &["constraints"]], Section::Constraints),
    (&[&["delayed"], &["rows"]], Section::Constraints),
    (&[&["user", "model"], &["cuts"]], Section::Constraints),
    (&[&["bounds", "bound"]], Section::Bounds),
    (
        &[&["general"], &["constraints"]],
        Section::GeneralConstraints,
    ),
    (
        &[&["general", "generals", "gen", "integer", "integers"]],
        Section::Generals,
    ),
    (&[&["binary", "binaries", "bin"]], Section::Binaries),
    (
        &[&["semi"], &["-"], &["continuous"]],
        Section::SemiContinuous,
    ),
    (&[&["semi"], &["continuous"]], Section::SemiContinuous),
    (
        &[&["semi"], &["-"], &["integer", "integers"]],
        Section::SemiIntegers,
    ),
    (
        &[&["semi"], &["integer", "integers"]],
        Section::SemiIntegers,
    ),
    (
        &[&["semi", "semis", "semi-continuous", "semicontinuous", "s.c."]],
        Section::SemiContinuous,
    ),
    (
        &[&["semi-integer", "semi-integers", "s.i."]],
        Section::SemiIntegers,
    ),
    (
        &[&["partial"], &["integer", "integers"]],
        Section::Unsupported("partial integers"),
    ),
    (&[&["sos"]], Section::Sets),
    (
        &[&["pwl", "pwlobj"]],
        Section::Unsupported("piecewise-linear functions"),
    ),
    (&[&["end"]], Section::End),
];

/// The section whose heading `first` and the tokens after it spell, and how many tokens that takes.
pub(super) fn spelled(first: Token, after: Tokens) -> Option<(Section, usize)> {
    HEADINGS.iter().find_map(|&(words, section)| {
        // `Semi` and `Integers` on two lines are two headings.
        let may_break = section == Section::Constraints;
        let mut ahead = after;
        let mut follows = |word: &[&str]| {
            let token = ahead.take();
            token.is(word) && (may_break || token.line == first.line)
        };
        (first.is(words[0]) && words[1..].iter().all(|word| follows(word)))
            .then_some((section, words.len()))
    })
}
