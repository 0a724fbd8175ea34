//! Letters and names that look like others.

use unicode_normalization::UnicodeNormalization;

/// The minus sign of typography, which no name holds.
pub const MINUS: char = '\u{2212}';

/// What word processors and PDF files put for a minus: that sign, hyphens, dashes, and a small and
/// a wide form.
pub const DASHES: [char; 8] = [
    MINUS, '\u{2010}', '\u{2011}', '\u{2012}', '\u{2013}', '\u{2014}', '\u{fe63}', '\u{ff0d}',
];

/// Letters without width, which copying from a web page brings along.
pub const INVISIBLE: [char; 7] = [
    '\u{ad}', '\u{200b}', '\u{200c}', '\u{200d}', '\u{200e}', '\u{2060}', '\u{feff}',
];

/// The name in lower case and in one Unicode form, without what cannot be seen.
pub fn folded(name: &str) -> String {
    let visible = name.nfkc().filter(|letter| !INVISIBLE.contains(letter));
    visible
        .map(|letter| {
            if DASHES.contains(&letter) {
                '-'
            } else {
                letter
            }
        })
        .flat_map(char::to_lowercase)
        .collect()
}

/// The one of `names` that `name` most likely misspells: first by case or punctuation alone, and
/// else by one letter.
pub fn near_twin<'a>(name: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let letters = |name: &str| {
        folded(name)
            .chars()
            .filter(|letter| letter.is_alphanumeric())
            .collect::<Vec<_>>()
    };
    let (own, mut nearest) = (letters(name), None);
    for other in names.filter(|other| other.len().abs_diff(name.len()) <= 4) {
        let theirs = letters(other);
        if theirs == own {
            return Some(other);
        } else if nearest.is_none() && is_one_edit_apart(&own, &theirs) {
            nearest = Some(other);
        }
    }
    nearest
}

/// Whether adding, dropping or changing a letter, or swapping two, turns one word into the other.
fn is_one_edit_apart(a: &[char], b: &[char]) -> bool {
    let start = a.iter().zip(b).take_while(|(x, y)| x == y).count();
    let (a, b) = (&a[start..], &b[start..]);
    let end = a
        .iter()
        .rev()
        .zip(b.iter().rev())
        .take_while(|(x, y)| x == y)
        .count();
    match (&a[..a.len() - end], &b[..b.len() - end]) {
        ([] | [_], [] | [_]) => true,
        ([p, q], [r, s]) => p == s && q == r,
        _ => false,
    }
}

/// The warnings about columns that only a bound or a type mentions, each given with its line.
/// `used` are the others.
pub fn unused_columns<'a>(
    unused: &[(usize, &str)],
    used: impl Iterator<Item = &'a str> + Clone,
) -> impl Iterator<Item = (usize, String)> {
    // Each search reads every name, and only the first warnings are shown.
    const SEARCHES: usize = 6;
    unused
        .iter()
        .enumerate()
        .map(move |(index, &(line, name))| {
            let twin = (index < SEARCHES)
                .then(|| near_twin(name, used.clone()))
                .flatten();
            let hint = twin
                .map(|twin| format!("; is it a misspelling of `{twin}`?"))
                .unwrap_or_default();
            (
                line,
                format!(
                    "{} is in neither the objective nor a constraint{hint}",
                    shown(name)
                ),
            )
        })
}

/// A cell as an error message shows it.
pub fn shown(cell: &str) -> String {
    let start: String = cell.chars().take(40).flat_map(char::escape_debug).collect();
    if cell.is_empty() {
        "an empty cell".to_owned()
    } else {
        format!("`{start}`")
    }
}
