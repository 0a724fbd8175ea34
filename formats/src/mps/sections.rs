//! The sections of an MPS file, and their headings.

use super::logical::Listing;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    RightSides,
    Ranges,
    Bounds,
    Indicators,
    Sets,
    Quadratic(Listing),
    End,
    Unsupported(&'static str),
}

impl Section {
    /// The section that the heading `word` opens.
    pub fn named(word: &str) -> Option<Self> {
        const SECTIONS: [(&[&str], Section); 16] = [
            (&["NAME"], Section::Name),
            (&["OBJSENSE", "OBJSENS"], Section::Sense),
            (&["OBJNAME"], Section::ObjectiveName),
            (
                &["ROWS", "LAZYCONS", "USERCUTS", "DELAYEDROWS", "MODELCUTS"],
                Section::Rows,
            ),
            (&["COLUMNS"], Section::Columns),
            (&["RHS"], Section::RightSides),
            (&["RANGES"], Section::Ranges),
            (&["BOUNDS"], Section::Bounds),
            (&["ENDATA"], Section::End),
            (
                &["QUADOBJ", "QSECTION"],
                Section::Quadratic(Listing::Triangle),
            ),
            (&["QMATRIX"], Section::Quadratic(Listing::Full)),
            (&["QCMATRIX"], Section::Unsupported("quadratic constraints")),
            (&["SOS", "SETS"], Section::Sets),
            (&["INDICATORS"], Section::Indicators),
            (&["CSECTION"], Section::Unsupported("conic constraints")),
            (
                &["GENCONS", "PWLOBJ"],
                Section::Unsupported("general constraints and piecewise-linear objectives"),
            ),
        ];
        let found = SECTIONS
            .iter()
            .find(|(names, _)| names.iter().any(|name| name.eq_ignore_ascii_case(word)));
        found.map(|&(_, section)| section)
    }
}
