//! Reads SteinLib's `.stp`, PACE's `.gr`, which is the same without the first line, and edge lists.

use billhook_shared::{InputError, Line, Options, Source};

use super::{data::SteinerInstance, flags::TERMINALS};
use crate::{
    graph::Labels,
    input::{EdgeList, Weights, second_file_of, vertex_list},
};

/// No cost may be larger, so that sums stay finite.
const MAX_COST: f64 = 1e290;

/// Whether a section begins among the first lines.
pub fn has_sections(source: &Source) -> bool {
    source.records("#").take(5).any(|mut line| {
        let keyword = line.next_word().unwrap_or_default().to_lowercase();
        let name = line.next_word().unwrap_or_default().to_lowercase();
        keyword == "33d32945"
            || keyword == "section"
                && ["comment", "comments", "graph", "terminals"].contains(&&*name)
    })
}

pub fn read(source: &Source, options: &Options) -> Result<SteinerInstance, InputError> {
    let listed = second_file_of(source, options, &TERMINALS)?;
    let mut instance = if has_sections(source) {
        Sections::read(source, listed.is_none())?
    } else if listed.is_some() {
        let list = EdgeList::read(source, options, Weights::Read)?;
        let edge = |index: usize| {
            let cost = checked_cost(list.weights[index])
                .map_err(|cause| source.error_at(list.lines[index], cause))?;
            Ok((list.edges[index].0, list.edges[index].1, cost))
        };
        let edges = (0..list.edges.len())
            .map(edge)
            .collect::<Result<_, InputError>>()?;
        SteinerInstance {
            labels: list.labels,
            edges,
            terminals: Vec::new(),
            coordinates: Vec::new(),
        }
    } else {
        return Err(source.error(
            "expected `SECTION Graph`; for an edge list, name the terminals with --terminals FILE",
        ));
    };
    if let Some(listed) = listed {
        instance.terminals = vertex_list(&listed, &instance.labels)?;
        if instance.terminals.is_empty() {
            return Err(listed.error("the file names no terminal"));
        }
    }
    instance.normalise();
    Ok(instance)
}

fn checked_cost(cost: f64) -> Result<f64, String> {
    match cost {
        _ if cost < 0.0 => Err(format!("the cost {cost} is negative")),
        _ if cost > MAX_COST => Err(format!(
            "the cost {cost:e} is above the limit of {MAX_COST:e}"
        )),
        _ => Ok(cost + 0.0),
    }
}

/// The variant that a keyword or a section's name belongs to, if it is one that we do not solve.
fn variant(keyword: &str) -> Option<&'static str> {
    Some(match keyword {
        "a" | "aa" | "arcs" => "directed",
        "tp" | "rootp" => "prize-collecting",
        "nw" | "nodeweights" => "node-weighted",
        "maximumdegrees" | "md" => "degree-constrained",
        "hoplimit" => "hop-constrained",
        "g" | "groups" => "group",
        "obstacles" => "obstacle-avoiding",
        "budget" | "tb" => "budget-constrained",
        "presolve" => "presolved",
        _ => return None,
    })
}

/// What the sections say. A count or a vertex comes with its line.
#[derive(Default)]
struct Sections {
    vertices: Option<usize>,
    edge_count: Option<(usize, usize)>,
    terminal_count: Option<(usize, usize)>,
    edges: Vec<([u64; 2], f64, usize)>,
    terminals: Vec<(u64, usize)>,
    root: Option<(u64, usize)>,
    coordinates: Vec<(u64, [f64; 2])>,
}

impl Sections {
    fn read(source: &Source, needs_terminals: bool) -> Result<SteinerInstance, InputError> {
        let (mut sections, mut open, mut is_finished) = (Self::default(), None::<String>, false);
        for mut line in source.records("#") {
            let word = line.word("a keyword")?;
            let keyword = if word == "E" {
                "e".into()
            } else {
                std::borrow::Cow::from(word.to_lowercase())
            };
            match (open.as_deref(), &*keyword) {
                (None, "33d32945") if !is_finished => {}
                (_, "section" | "33d32945") if is_finished => {
                    return Err(line.error("another instance follows EOF"));
                }
                _ if is_finished => {}
                (None, "eof") => is_finished = true,
                (None, "section") => {
                    let name = line.word("the section's name")?.to_lowercase();
                    refuse_variant(&line, &name)?;
                    open = Some(name);
                }
                (None, _) => return Err(line.unexpected(word, "SECTION or EOF")),
                (Some(_), "end") => open = None,
                (Some(_), "section" | "eof") => {
                    return Err(line.unexpected(word, "the section's END"));
                }
                (Some(section @ ("graph" | "terminals")), _) => {
                    sections.take(section, &keyword, &mut line)?
                }
                (Some("coordinates"), _) => sections.coordinates.extend(position(line)),
                // Comments, drawings and tree decompositions do not change the problem.
                (Some(_), _) => {}
            }
        }
        if let Some(section) = open {
            return Err(
                source.error_at_end(format!("the file ends inside the section `{section}`"))
            );
        }
        if needs_terminals && sections.terminal_count.is_none() && sections.terminals.is_empty() {
            return Err(source.error_at_end("the file has no section `Terminals`"));
        }
        sections.into_instance(source)
    }

    fn take(&mut self, section: &str, keyword: &str, line: &mut Line) -> Result<(), InputError> {
        match (section, keyword) {
            ("graph", "e") => {
                let ends = [line.whole("a vertex")?, line.whole("a vertex")?];
                let cost = checked_cost(line.real("a cost")?).map_err(|cause| line.error(cause))?;
                self.edges.push((ends, cost, line.number()));
            }
            ("graph", "nodes") if self.vertices.is_none() => {
                self.vertices = Some(line.count("the number of vertices")?)
            }
            ("graph", "edges") => {
                self.edge_count = Some((line.count("the number of edges")?, line.number()))
            }
            ("terminals", "terminals") => {
                self.terminal_count = Some((line.count("the number of terminals")?, line.number()));
            }
            ("terminals", "t") => {
                self.terminals
                    .push((line.whole("a terminal")?, line.number()));
                if line.rest().parse::<f64>().is_ok() {
                    return refuse_variant(line, "tp");
                }
            }
            // In an undirected graph a root is one more terminal.
            ("terminals", "root") => self.root = Some((line.whole("the root")?, line.number())),
            _ => {
                refuse_variant(line, keyword)?;
                return Err(line.unexpected(keyword, &format!("a line of the section `{section}`")));
            }
        }
        line.end()
    }

    fn into_instance(mut self, source: &Source) -> Result<SteinerInstance, InputError> {
        let count = self
            .vertices
            .ok_or_else(|| source.error_at_end("the file has no line `Nodes`"))?;
        let counts = [
            (self.edge_count, self.edges.len(), "edges"),
            (self.terminal_count, self.terminals.len(), "terminals"),
        ];
        for (announced, found, what) in counts {
            if let Some((announced, line)) = announced.filter(|announced| announced.0 != found) {
                return Err(source.error_at(
                    line,
                    format!("{announced} {what} are announced, but {found} are listed"),
                ));
            }
        }
        let terminals = self.terminals.iter().chain(&self.root);
        let has_zero = self.edges.iter().any(|edge| edge.0.contains(&0))
            || terminals.clone().any(|found| found.0 == 0);
        let first = u64::from(!has_zero);
        let vertex = |what: &str, label: u64, line: usize| {
            let outside = || {
                format!(
                    "{what} {label} is not among the {count} vertices, which count from {first}"
                )
            };
            (label - first < count as u64)
                .then(|| (label - first) as u32)
                .ok_or_else(|| source.error_at(line, outside()))
        };
        let edge = |&([u, v], cost, line): &([u64; 2], f64, usize)| {
            Ok((vertex("vertex", u, line)?, vertex("vertex", v, line)?, cost))
        };
        self.coordinates.sort_by_key(|placed| placed.0);
        let is_each_placed = self
            .coordinates
            .iter()
            .map(|placed| placed.0)
            .eq(first..first + count as u64);
        Ok(SteinerInstance {
            coordinates: self
                .coordinates
                .iter()
                .filter(|_| is_each_placed)
                .map(|placed| placed.1)
                .collect(),
            labels: Labels::Numbered { first, count },
            edges: self
                .edges
                .iter()
                .map(edge)
                .collect::<Result<_, InputError>>()?,
            terminals: terminals
                .map(|&(label, line)| vertex("terminal", label, line))
                .collect::<Result<_, _>>()?,
        })
    }
}

/// A vertex and its first two coordinates. They change no answer, so a line without them is passed
/// over.
fn position(mut line: Line) -> Option<(u64, [f64; 2])> {
    Some((
        line.whole("a vertex").ok()?,
        [
            line.real("a coordinate").ok()?,
            line.real("a coordinate").ok()?,
        ],
    ))
}

fn refuse_variant(line: &Line, keyword: &str) -> Result<(), InputError> {
    let refusal = |name| {
        line.error(format!(
            "this is a {name} Steiner problem; only plain undirected ones are solved"
        ))
    };
    variant(keyword).map(refusal).map_or(Ok(()), Err)
}
