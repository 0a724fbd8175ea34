//! The marks by which the files of QUBO tools are known.

use billhook_shared::Source;

use crate::input::problem_line;

pub(super) fn is_qbsolv(source: &Source) -> bool {
    problem_line(source).is_some_and(|format| format.eq_ignore_ascii_case("qubo"))
}

/// What dimod's comment `# vartype=SPIN` says, in upper case, and its line.
pub(super) fn vartype(source: &Source) -> Option<(String, usize)> {
    let mut comments = source
        .lines()
        .take_while(|line| line.rest().starts_with('#'));
    comments.find_map(|line| {
        let text = line.rest().to_ascii_uppercase();
        let value = text
            .split_once("VARTYPE")?
            .1
            .trim_start()
            .strip_prefix(['=', ':'])?;
        Some((value.split_whitespace().next()?.to_owned(), line.number()))
    })
}
