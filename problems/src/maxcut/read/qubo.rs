//! The files of QUBO tools, and how each counts an entry off the diagonal.

use billhook_shared::{InputError, Options, Source};

use super::{
    Entries, entries,
    signatures::{is_qbsolv, vartype},
    weight,
};
use crate::{
    graph::Labels,
    input::{Matrix, Weights},
    maxcut::{flags::OFF_DIAGONAL, kind::Kind},
};

/// Reads a QUBO or an Ising model.
pub(in crate::maxcut) fn read(
    source: &Source,
    options: &Options,
) -> Result<(Kind, Entries), InputError> {
    let asked = match options.text(OFF_DIAGONAL.name) {
        None => None,
        Some("twice") => Some(2.0),
        Some("once") => Some(1.0),
        Some(other) => {
            return Err(InputError::usage(format!(
                "--off-diagonal {other}: expected twice or once"
            )));
        }
    };
    let vartype = vartype(source);
    let (entries, own) = if Matrix::recognises(source) {
        let matrix = Matrix::read(source, Weights::Read)?;
        let pairs = matrix
            .entries
            .iter()
            .map(|entry| (entry.place.0, entry.place.1, entry.value, entry.line));
        let entries = Entries::new(
            source,
            Labels::Numbered {
                first: 1,
                count: matrix.rows,
            },
            pairs,
        )?;
        (entries, Some(if matrix.is_symmetric { 2.0 } else { 1.0 }))
    } else if is_qbsolv(source) {
        (read_qbsolv(source)?, Some(1.0))
    } else {
        (entries(source, options)?, vartype.as_ref().map(|_| 1.0))
    };
    let factor = match (asked, own) {
        (Some(asked), Some(own)) if asked != own => {
            let how = if own == 1.0 { "once" } else { "twice" };
            source
                .warn(format!("in this format an entry off the diagonal counts {how}, which --off-diagonal overrides"));
            asked
        }
        (Some(factor), _) | (_, Some(factor)) => factor,
        (None, None) if source.extension() == "coo" => {
            source.warn(
                "the file has no line `# vartype=`, and is read as dimod's BINARY: variables are 0 or 1, and an entry \
                 off the diagonal counts once",
            );
            1.0
        }
        (None, None) => {
            if entries.lists_both_triangles() {
                source.warn(
                    "the file lists both i j and j i, and each counts twice; for a full matrix, give --off-diagonal once",
                );
            }
            2.0
        }
    };
    match vartype.as_ref().map(|(name, line)| (name.as_str(), *line)) {
        None | Some(("BINARY", _)) => Ok((Kind::Qubo { factor }, entries)),
        Some(("SPIN", _)) => Ok((Kind::Ising { factor }, entries)),
        Some((other, line)) => Err(source.error_at(
            line,
            format!("the vartype is {other}; expected BINARY or SPIN"),
        )),
    }
}

/// `p qubo TOPOLOGY VARIABLES DIAGONALS COUPLERS`, and then `i j value` with variables from 0.
fn read_qbsolv(source: &Source) -> Result<Entries, InputError> {
    let mut lines = source.records("cC#%");
    let mut header = lines
        .next()
        .ok_or_else(|| source.error_at_end("expected the line `p qubo ...`"))?;
    for what in ["`p`", "`qubo`", "a topology"] {
        header.word(what)?;
    }
    let count = header.count("the number of variables")?;
    let announced =
        header.count("the number of diagonal entries")? + header.count("the number of couplers")?;
    header.end()?;
    let mut pairs = Vec::new();
    for mut line in lines {
        let mut variable = || match line.whole("a variable")? {
            variable if variable < count as u64 => Ok(variable as u32),
            variable => Err(line.error(format!(
                "variable {variable} is not among the header's {count}, which count from 0"
            ))),
        };
        pairs.push((
            variable()?,
            variable()?,
            weight(source, &mut line)?,
            line.number(),
        ));
    }
    if pairs.len() != announced {
        return Err(header.error(format!(
            "the header announces {announced} entries, but the file has {}",
            pairs.len()
        )));
    }
    Entries::new(source, Labels::Numbered { first: 0, count }, pairs)
}
