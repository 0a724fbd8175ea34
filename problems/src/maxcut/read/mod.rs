//! The list of weighted pairs that both problems read: `n m` and then `u v w`, or an edge list.

pub(super) mod qubo;
mod signatures;

use billhook_shared::{InputError, Line, Options, Source};
use rustc_hash::FxHashSet;

use crate::{
    graph::Labels,
    input::{EdgeList, Matrix, Weights, mirror_each_other, warn_if_rounded},
};

const COMMENTS: &str = "#%";

/// Sums of weights, and of their squares, must stay far from overflow.
const LARGEST_WEIGHT: f64 = 1e100;

/// The pairs as the file lists them, loops and repeats included.
pub(super) struct Entries {
    pub labels: Labels,
    pub pairs: Vec<(u32, u32, f64)>,
}

impl Entries {
    /// The entries of `pairs`, each given with its line, unless a weight is too large.
    fn new(
        source: &Source,
        labels: Labels,
        pairs: impl IntoIterator<Item = (u32, u32, f64, usize)>,
    ) -> Result<Self, InputError> {
        let checked =
            |(u, v, weight, line): (u32, u32, f64, usize)| match weight.abs() > LARGEST_WEIGHT {
                true => Err(source.error_at(line, too_large())),
                false => Ok((u, v, weight)),
            };
        Ok(Self {
            labels,
            pairs: pairs.into_iter().map(checked).collect::<Result<_, _>>()?,
        })
    }

    fn lists_both_triangles(&self) -> bool {
        let upper: FxHashSet<(u32, u32)> = self
            .pairs
            .iter()
            .filter(|pair| pair.0 < pair.1)
            .map(|pair| (pair.0, pair.1))
            .collect();
        self.pairs
            .iter()
            .any(|pair| upper.contains(&(pair.1, pair.0)))
    }
}

fn words<'a>(line: &Line<'a>) -> impl Iterator<Item = &'a str> + Clone {
    line.text()
        .split_whitespace()
        .take_while(|word| !word.starts_with('#'))
}

/// Whether the file begins with two counts, and goes on with triples or not at all.
fn has_counts(source: &Source) -> bool {
    let mut lines = source.records(COMMENTS);
    let is_count = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit());
    lines
        .next()
        .is_some_and(|first| words(&first).count() == 2 && words(&first).all(is_count))
        && lines
            .next()
            .is_none_or(|second| words(&second).count() != 2)
}

/// Whether a file can mean a QUBO, or else a cut, by its layout and its extension. Without a
/// telling extension, a file with a diagonal can be either and one without is a graph.
pub(super) fn may_be(source: &Source, qubo: bool) -> bool {
    let has_diagonal = || {
        source
            .records(COMMENTS)
            .skip(1)
            .any(|line| words(&line).next() == words(&line).nth(1))
    };
    match &*source.extension() {
        _ if signatures::is_qbsolv(source) || signatures::vartype(source).is_some() => qubo,
        "mc" | "maxcut" => !qubo,
        "sparse" | "qubo" | "bq" | "coo" => qubo,
        _ if Matrix::recognises(source) => false,
        _ => has_counts(source) && (!qubo || has_diagonal()),
    }
}

/// Reads the edges of a max-cut instance.
pub(super) fn edges(source: &Source, options: &Options) -> Result<Entries, InputError> {
    if signatures::is_qbsolv(source) {
        return Err(source.error("this is a QUBO in qbsolv's format; give --problem qubo"));
    } else if let Some((_, line)) = signatures::vartype(source) {
        source.warn_at(
            line,
            "this is one of dimod's models, but is read as a graph; --problem qubo minimises its energy",
        );
    }
    let entries = entries(source, options)?;
    if mirror_each_other(entries.pairs.iter().copied()) {
        source.warn("each edge is listed in both directions, and so counts twice");
    }
    Ok(entries)
}

fn entries(source: &Source, options: &Options) -> Result<Entries, InputError> {
    let is_native = matches!(
        &*source.extension(),
        "mc" | "maxcut" | "sparse" | "qubo" | "bq"
    ) || has_counts(source);
    let is_table = EdgeList::recognises(source, options)
        || Matrix::recognises(source)
        || signatures::vartype(source).is_some() && !has_counts(source);
    if is_native && !is_table || source.records(COMMENTS).next().is_none() {
        return counted(source);
    }
    let EdgeList {
        labels,
        edges,
        weights,
        lines,
    } = EdgeList::read(source, options, Weights::Read)?;
    let pairs = edges
        .iter()
        .zip(weights)
        .zip(lines)
        .map(|((&(u, v), weight), line)| (u, v, weight, line));
    Entries::new(source, labels, pairs)
}

/// The weight that ends a line.
fn weight(source: &Source, line: &mut Line) -> Result<f64, InputError> {
    let rest = line.rest();
    let weight = line.real("a weight")?;
    warn_if_rounded(source, rest, weight);
    line.end().map(|()| weight)
}

fn too_large() -> String {
    format!("the weight is beyond the limit of {LARGEST_WEIGHT:e}")
}

fn counted(source: &Source) -> Result<Entries, InputError> {
    let mut lines = source.records(COMMENTS);
    let mut header = lines.next().ok_or_else(|| {
        source.error("the file is empty; expected a line `n m`, and then m lines `u v w`")
    })?;
    let (count, announced) = (
        header.count("the number of vertices")?,
        header.count("the number of entries")?,
    );
    header.end()?;
    // The first lines that mention vertex 0 and vertex n. Only one of the two can exist.
    let (mut pairs, mut extremes) = (Vec::new(), [None, None]);
    for mut line in lines {
        if pairs.len() == announced {
            return Err(line.error(format!(
                "the header announces {announced} entries, and this is one more"
            )));
        }
        let mut vertex = || {
            let vertex = line.whole("a vertex")?;
            for (extreme, _) in extremes
                .iter_mut()
                .zip([0, count as u64])
                .filter(|pair| pair.1 == vertex)
            {
                extreme.get_or_insert(line.number());
            }
            match extremes {
                _ if vertex > count as u64 || count == 0 => Err(line.error(format!("vertex {vertex} is beyond the {count} of the header"))),
                [Some(zero), Some(last)] => Err(line.error(format!(
                    "line {zero} has vertex 0 and line {last} has vertex {count}, which makes one more than the header's {count}"
                ))),
                _ => Ok(vertex as u32),
            }
        };
        let (u, v, weight) = (vertex()?, vertex()?, weight(source, &mut line)?);
        if weight.abs() > LARGEST_WEIGHT {
            return Err(line.error(too_large()));
        }
        pairs.push((u, v, weight));
    }
    if pairs.len() < announced {
        return Err(source.error_at_end(format!(
            "the file is cut short: it has {} of the {announced} entries that its header announces",
            pairs.len()
        )));
    }
    let first = u32::from(extremes[0].is_none());
    pairs
        .iter_mut()
        .for_each(|pair| (pair.0, pair.1) = (pair.0 - first, pair.1 - first));
    Ok(Entries {
        labels: Labels::Numbered {
            first: first.into(),
            count,
        },
        pairs,
    })
}
