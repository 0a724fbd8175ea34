//! The list of weighted pairs that both problems read: `n m` and then `u v w`, or an edge list.

use billhook_shared::{InputError, Line, Options, Source};
use rustc_hash::FxHashSet;

use crate::{
    graph::Labels,
    input::{EdgeList, Weights},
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
    pub fn lists_both_triangles(&self) -> bool {
        let upper: FxHashSet<(u32, u32)> =
            self.pairs.iter().filter(|pair| pair.0 < pair.1).map(|pair| (pair.0, pair.1)).collect();
        self.pairs.iter().any(|pair| upper.contains(&(pair.1, pair.0)))
    }
}

fn words<'a>(line: &Line<'a>) -> impl Iterator<Item = &'a str> + Clone {
    line.text().split_whitespace().take_while(|word| !word.starts_with('#'))
}

/// Whether the file begins with two counts, and goes on with triples or not at all.
fn has_counts(source: &Source) -> bool {
    let mut lines = source.records(COMMENTS);
    let is_count = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit());
    lines.next().is_some_and(|first| words(&first).count() == 2 && words(&first).all(is_count))
        && lines.next().is_none_or(|second| words(&second).count() != 2)
}

/// Whether a file can mean a QUBO, or else a cut, by its layout and its extension. Without a telling
/// extension, a file with a diagonal can be either and one without is a graph.
pub(super) fn may_be(source: &Source, qubo: bool) -> bool {
    let has_diagonal = || source.records(COMMENTS).skip(1).any(|line| words(&line).next() == words(&line).nth(1));
    match &*source.extension() {
        "mc" | "maxcut" => !qubo,
        "sparse" | "qubo" | "bq" => qubo,
        _ => has_counts(source) && (!qubo || has_diagonal()),
    }
}

pub(super) fn entries(source: &Source, options: &Options) -> Result<Entries, InputError> {
    let is_native = matches!(&*source.extension(), "mc" | "maxcut" | "sparse" | "qubo" | "bq") || has_counts(source);
    if is_native && !EdgeList::recognises(source, options) || source.records(COMMENTS).next().is_none() {
        return counted(source);
    }
    let EdgeList { labels, edges, weights, lines } = EdgeList::read(source, options, Weights::Read)?;
    if let Some(at) = weights.iter().position(|weight| weight.abs() > LARGEST_WEIGHT) {
        return Err(source.error_at(lines[at], too_large()));
    }
    Ok(Entries { labels, pairs: edges.iter().zip(weights).map(|(&(u, v), weight)| (u, v, weight)).collect() })
}

fn too_large() -> String {
    format!("the weight is beyond the limit of {LARGEST_WEIGHT:e}")
}

fn counted(source: &Source) -> Result<Entries, InputError> {
    let mut lines = source.records(COMMENTS);
    let mut header = lines
        .next()
        .ok_or_else(|| source.error("the file is empty; expected a line `n m`, and then m lines `u v w`"))?;
    let (count, announced) = (header.count("the number of vertices")?, header.count("the number of entries")?);
    header.end()?;
    // The first lines that mention vertex 0 and vertex n. Only one of the two can exist.
    let (mut pairs, mut extremes) = (Vec::new(), [None, None]);
    for mut line in lines {
        if pairs.len() == announced {
            return Err(line.error(format!("the header announces {announced} entries, and this is one more")));
        }
        let mut vertex = || {
            let vertex = line.whole("a vertex")?;
            for (extreme, _) in extremes.iter_mut().zip([0, count as u64]).filter(|pair| pair.1 == vertex) {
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
        let (u, v, weight) = (vertex()?, vertex()?, line.real("a weight")?);
        line.end()?;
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
    pairs.iter_mut().for_each(|pair| (pair.0, pair.1) = (pair.0 - first, pair.1 - first));
    Ok(Entries { labels: Labels::Numbered { first: first.into(), count }, pairs })
}
