//! Graphs without weights: DIMACS, PACE, Matrix Market, VSPLIB, GraphML, edge lists, and the row
//! intersection graph of a matrix.

use billhook_shared::{InputError, Line, MAX_ITEMS, Options, Source};

use super::{
    EdgeList, LinearModel, Matrix, Weights,
    graph_file::GraphFile,
    graphml,
    signatures::{dimacs_lines, is_xml, problem_line},
};
use crate::graph::Labels;

impl GraphFile {
    /// A graph that comes from no matrix.
    pub(super) fn new(labels: Labels, edges: Vec<(u32, u32)>) -> Self {
        Self {
            labels,
            edges,
            row_names: None,
            supports: None,
        }
    }

    /// Whether the file is in one of the formats that hold nothing but a graph without weights.
    pub fn recognises(source: &Source) -> bool {
        is_xml(source)
            || Matrix::recognises(source)
            || is_dimacs(source)
            || vsplib_header(source).is_some()
    }

    /// Reads a graph, telling the format from the content.
    pub fn read(source: &Source, options: &Options) -> Result<Self, InputError> {
        if is_xml(source) {
            graphml::read(source)
        } else if Matrix::recognises(source) {
            read_matrix_market(source)
        } else if is_dimacs(source) {
            read_dimacs(source)
        } else if LinearModel::recognises(source) {
            let model = LinearModel::read(source)?;
            let graph = row_intersection(source, model.rows.len(), model.supports())?;
            Ok(Self {
                row_names: Some(model.row_names),
                ..graph
            })
        } else if let Some(header) =
            vsplib_header(source).filter(|_| !EdgeList::recognises(source, options))
        {
            read_vsplib(source, header)
        } else {
            let EdgeList { labels, edges, .. } = EdgeList::read(source, options, Weights::Ignored)?;
            Ok(Self::new(labels, edges))
        }
    }
}

fn is_dimacs(source: &Source) -> bool {
    problem_line(source).is_some_and(|format| !format.eq_ignore_ascii_case("qubo"))
        || matches!(&*source.extension(), "col" | "clq")
}

/// The line `n n m`, which follows a title. Without a title it must be followed by pairs.
fn vsplib_header(source: &Source) -> Option<Line<'_>> {
    let numbers = |line: Line| {
        line.rest()
            .split_whitespace()
            .map(str::parse)
            .collect::<Result<Vec<u64>, _>>()
    };
    let mut lines = source
        .records("#%")
        .take(4)
        .skip_while(|&line| numbers(line).is_err());
    let header = lines.next()?;
    let is_before_pairs = lines
        .next()
        .is_none_or(|line| line.rest().split_whitespace().count() == 2);
    matches!(numbers(header).ok()?[..], [rows, columns, _] if rows == columns && is_before_pairs)
        .then_some(header)
}

/// Edges between vertices numbered from 0 or from 1, below a header that announces how many.
struct NumberedEdges<'a> {
    header: Line<'a>,
    vertices: usize,
    announced: usize,
    edges: Vec<(u32, u32)>,
    /// The first line that mentions vertex 0.
    line_of_zero: Option<usize>,
    /// The first line that mentions vertex n.
    line_of_last: Option<usize>,
}

impl<'a> NumberedEdges<'a> {
    /// Reads the counts from the rest of `header`.
    fn new(mut header: Line<'a>) -> Result<Self, InputError> {
        let vertices = header.count("the number of vertices")?;
        let announced = header.count("the number of edges")?;
        Ok(Self {
            header,
            vertices,
            announced,
            edges: Vec::new(),
            line_of_zero: None,
            line_of_last: None,
        })
    }

    fn vertex(&mut self, line: &mut Line) -> Result<u32, InputError> {
        let vertex = line.whole("a vertex")?;
        let count = self.vertices as u64;
        if vertex > count || count == 0 {
            return Err(line.error(format!(
                "vertex {vertex} is beyond the {count} vertices that the header declares"
            )));
        }
        if vertex == 0 {
            self.line_of_zero.get_or_insert(line.number());
        }
        if vertex == count {
            self.line_of_last.get_or_insert(line.number());
        }
        if let (Some(zero), Some(last)) = (self.line_of_zero, self.line_of_last) {
            let cause = format!(
                "line {zero} has vertex 0 and line {last} has vertex {count}, but there are only \
                 {count}"
            );
            return Err(line.error(cause));
        }
        Ok(vertex as u32)
    }

    /// Reads two vertices, and passes over a weight.
    fn read_edge(&mut self, mut line: Line) -> Result<(), InputError> {
        let edge = (self.vertex(&mut line)?, self.vertex(&mut line)?);
        self.edges.push(edge);
        if !line.rest().is_empty() && !line.rest().starts_with('#') {
            line.real("a weight or the end of the line")?;
        }
        line.end()
    }

    fn finish(mut self) -> Result<GraphFile, InputError> {
        let found = self.edges.len();
        let announced = self.announced;
        // Many files list each edge in both directions, and some of those count it once.
        if found != announced && found != 2 * announced {
            let hint = if found < announced {
                ": it may be cut short"
            } else {
                ""
            };
            return Err(self.header.error(format!(
                "the header declares {announced} edges, but the file has {found}{hint}"
            )));
        }
        let first = u32::from(self.line_of_zero.is_none());
        for (u, v) in &mut self.edges {
            *u -= first;
            *v -= first;
        }
        let labels = Labels::Numbered {
            first: first.into(),
            count: self.vertices,
        };
        Ok(GraphFile::new(labels, self.edges))
    }
}

fn read_dimacs(source: &Source) -> Result<GraphFile, InputError> {
    const PROBLEM_LINE: &str = "the problem line `p edge VERTICES EDGES`";
    let mut lines = dimacs_lines(source);
    let mut header = lines
        .next()
        .ok_or_else(|| source.error_at_end(format!("expected {PROBLEM_LINE}")))?;
    let word = header.word(PROBLEM_LINE)?;
    if !word.eq_ignore_ascii_case("p") {
        return Err(header.unexpected(word, PROBLEM_LINE));
    }
    header.word("a format such as `edge`")?;
    let mut graph = NumberedEdges::new(header)?;
    let mut has_weights = false;
    for line in lines {
        let mut after_tag = line;
        match after_tag.word("an edge")? {
            "e" | "E" | "a" | "A" => graph.read_edge(after_tag)?,
            "n" | "N" => has_weights = true,
            _ => graph.read_edge(line)?,
        }
    }
    if has_weights {
        source.warn("the vertex weights on `n` lines are passed over");
    }
    graph.finish()
}

fn read_vsplib<'a>(source: &'a Source, mut header: Line<'a>) -> Result<GraphFile, InputError> {
    header.count("the number of vertices")?;
    let mut graph = NumberedEdges::new(header)?;
    for line in source
        .records("#%")
        .filter(|line| line.number() > header.number())
    {
        graph.read_edge(line)?;
    }
    graph.finish()
}

/// A square matrix is its own adjacency pattern. Any other gives its row intersection graph.
fn read_matrix_market(source: &Source) -> Result<GraphFile, InputError> {
    let Matrix {
        rows,
        columns,
        entries,
        ..
    } = Matrix::read(source, Weights::Ignored)?;
    let mut entries: Vec<(u32, u32)> = entries.iter().map(|entry| entry.place).collect();
    if rows == columns {
        return Ok(GraphFile::new(
            Labels::Numbered {
                first: 1,
                count: rows,
            },
            entries,
        ));
    }
    entries.sort_unstable_by_key(|&(row, column)| (column, row));
    let by_column = entries.chunk_by(|(_, a), (_, b)| a == b);
    row_intersection(
        source,
        rows,
        by_column
            .map(|run| run.iter().map(|&(row, _)| row).collect())
            .collect(),
    )
}

/// One vertex for each row, and an edge where two rows share a column. `columns` has each column's
/// rows, ascending.
fn row_intersection(
    source: &Source,
    rows: usize,
    columns: Vec<Vec<u32>>,
) -> Result<GraphFile, InputError> {
    let too_dense = || {
        source.error(format!(
            "the row intersection graph has more than the limit of {MAX_ITEMS} edges"
        ))
    };
    let mut supports: Vec<&[u32]> = columns.iter().map(Vec::as_slice).collect();
    supports.sort_unstable();
    supports.dedup();
    if supports
        .iter()
        .any(|support| support.len() * support.len().saturating_sub(1) / 2 > MAX_ITEMS)
    {
        return Err(too_dense());
    }
    // Each entry of the matrix, as the rest of its column from that row on.
    let mut tails: Vec<&[u32]> = supports
        .iter()
        .flat_map(|rows| (0..rows.len()).map(|at| &rows[at..]))
        .collect();
    tails.sort_unstable_by_key(|tail| tail[0]);
    // The tails come row by row, so an edge is new unless its other end last met this same row.
    let mut last_joined = vec![u32::MAX; rows];
    let mut edges = Vec::new();
    for tail in tails {
        let row = tail[0];
        for &other in &tail[1..] {
            if last_joined[other as usize] != row {
                last_joined[other as usize] = row;
                edges.push((row, other));
            }
        }
        if edges.len() > MAX_ITEMS {
            return Err(too_dense());
        }
    }
    Ok(GraphFile {
        supports: Some(columns),
        ..GraphFile::new(
            Labels::Numbered {
                first: 1,
                count: rows,
            },
            edges,
        )
    })
}
