//! The clique table: sets of literals of which at most one is true. Together they are the conflict
//! graph of Atamtürk, Nemhauser and Savelsbergh, "Conflict graphs in solving integer programming
//! problems".

use billhook_shared::Stop;

use crate::{
    lists::Lists,
    logic::{Literal, ProbingMemory},
    problem::{Problem, Side},
};

/// A clique is extended by at most so many literals.
const LONGEST_EXTENSION: usize = 500;

/// A row that says no more than its clique does.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    pub row: usize,
    /// Whether the row says besides that one literal is true. It must then stay.
    pub is_partition: bool,
    /// Whether it is written as a set packing row, and not as a knapsack.
    pub is_unit: bool,
}

pub(crate) struct CliqueTable {
    /// Those with a source come first.
    cliques: Lists<Literal>,
    sources: Vec<Source>,
    /// Those of each literal, ascending.
    cliques_of: Lists<u32>,
    /// For each literal, the sum of the sizes of its cliques.
    degrees: Vec<usize>,
    /// A literal or a clique is marked while its entry equals `stamp`.
    literal_marks: Vec<u32>,
    clique_marks: Vec<u32>,
    stamp: u32,
    /// For each marked clique, a count.
    hits: Vec<u32>,
    work: usize,
}

/// The clique of a side's heaviest binaries, and whether it is all that the side says.
fn clique_of(problem: &Problem, side: Side) -> Option<(Vec<Literal>, bool)> {
    let slack = problem.slack(side);
    let room = slack.value + slack.error + problem.tolerance;
    if 2.0 * problem.widest(side.row) <= room {
        return None;
    }
    let terms = problem.signed_terms(side);
    let mut binaries: Vec<(usize, f64)> = terms
        .filter(|term| problem.column(term.0).is_binary())
        .collect();
    binaries.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    let overflows = |pair: &&[(usize, f64)]| pair[0].1.abs() + pair[1].1.abs() > room;
    let size = 1 + binaries.windows(2).take_while(overflows).count();
    if size < 2 {
        return None;
    }
    let is_all = size == problem.terms(side.row).len() && binaries[0].1.abs() <= slack.value;
    let heavy = |&(column, value): &(usize, f64)| Literal::new(column, value > 0.0);
    Some((binaries[..size].iter().map(heavy).collect(), is_all))
}

fn source_of(problem: &Problem, side: Side) -> Option<Source> {
    let slack = problem.slack(side).value;
    let is_unit = problem
        .terms(side.row)
        .iter()
        .all(|term| term.1.abs() == slack);
    let is_partition = is_unit && problem.is_equation(side.row);
    (is_partition || problem.only_side(side.row).is_some()).then_some(Source {
        row: side.row,
        is_partition,
        is_unit,
    })
}

impl CliqueTable {
    /// The cliques of the rows, and the conflicts that probing has found. `None` if `stop` is set
    /// before it is built.
    pub fn new(problem: &Problem, memory: &ProbingMemory, stop: &Stop) -> Option<Self> {
        let (mut cliques, mut sources, mut others) = (Lists::new(), Vec::new(), Vec::new());
        for side in problem.rows().flat_map(|row| problem.sides(row)) {
            if stop.is_set() {
                return None;
            } else if let Some((literals, is_all)) = clique_of(problem, side) {
                match is_all.then(|| source_of(problem, side)).flatten() {
                    Some(source) => {
                        cliques.push(literals);
                        sources.push(source);
                    }
                    None => others.push(literals),
                }
            }
        }
        // Without a row to merge, the rest is not needed.
        if !sources.is_empty() {
            for literals in others {
                cliques.push(literals);
            }
            let position = |column| problem.has_column(column).then_some(column);
            for pair in memory.implications(position).conflicts {
                cliques.push(pair);
            }
        }
        let literals = 2 * problem.width();
        let mut degrees = vec![0; literals];
        let members = cliques.entries().take_while(|_| !stop.is_set());
        for (clique, literal) in members.clone() {
            degrees[literal.index()] += cliques[clique as usize].len();
        }
        let table = Self {
            cliques_of: Lists::grouped(literals, members.map(|(clique, at)| (at.index(), clique))),
            degrees,
            literal_marks: vec![0; literals],
            clique_marks: vec![0; cliques.len()],
            stamp: 0,
            hits: vec![0; sources.len()],
            work: 4 * cliques.len(),
            cliques,
            sources,
        };
        (!stop.is_set()).then_some(table)
    }

    /// The rows of the first cliques.
    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    pub fn literals(&self, clique: usize) -> &[Literal] {
        &self.cliques[clique]
    }

    /// The entries looked at since the last call.
    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }

    /// Marks the neighbours of `literal`, and calls `found` once for each.
    fn mark_neighbours(&mut self, literal: Literal, mut found: impl FnMut(Literal)) {
        self.stamp += 1;
        self.work += self.degrees[literal.index()] / 2;
        for &clique in &self.cliques_of[literal.index()] {
            let clique = clique as usize;
            for &other in &self.cliques[clique] {
                if std::mem::replace(&mut self.literal_marks[other.index()], self.stamp)
                    != self.stamp
                {
                    found(other);
                }
            }
        }
    }

    /// Keeps the `candidates` that conflict with `literal`, and are of another column.
    fn keep_neighbours(&mut self, literal: Literal, candidates: &mut Vec<Literal>) {
        candidates.retain(|other| other.column() != literal.column());
        let by_cliques: usize = candidates
            .iter()
            .map(|&one| self.cliques_of[one.index()].len())
            .sum();
        self.work += candidates.len();
        if self.degrees[literal.index()] <= by_cliques {
            self.mark_neighbours(literal, |_| {});
            return candidates.retain(|other| self.literal_marks[other.index()] == self.stamp);
        }
        self.stamp += 1;
        self.work += (by_cliques + self.cliques_of[literal.index()].len()) / 2;
        for &clique in &self.cliques_of[literal.index()] {
            self.clique_marks[clique as usize] = self.stamp;
        }
        candidates.retain(|&other| {
            let mut cliques = self.cliques_of[other.index()].iter();
            cliques.any(|&clique| self.clique_marks[clique as usize] == self.stamp)
        });
    }

    /// The literals of other columns that conflict with all of a clique.
    pub fn common_neighbours(&mut self, clique: &[Literal]) -> Vec<Literal> {
        let mut members = clique.to_vec();
        members.sort_by_key(|member| self.degrees[member.index()]);
        let mut candidates = Vec::new();
        self.mark_neighbours(members[0], |other| candidates.push(other));
        self.stamp += 1;
        for member in &members {
            self.literal_marks[member.index()] = self.stamp;
            self.literal_marks[member.index() ^ 1] = self.stamp;
        }
        candidates.retain(|other| self.literal_marks[other.index()] != self.stamp);
        for &member in &members[1..] {
            if candidates.is_empty() {
                break;
            }
            self.keep_neighbours(member, &mut candidates);
        }
        candidates
    }

    /// A clique of `candidates`, chosen greedily. Those in many cliques come first.
    pub fn clique_among(&mut self, mut candidates: Vec<Literal>) -> Vec<Literal> {
        candidates.sort_by_key(|&one| self.cliques_of[one.index()].len());
        let mut clique = Vec::new();
        while let Some(literal) = candidates
            .pop()
            .filter(|_| clique.len() < LONGEST_EXTENSION)
        {
            clique.push(literal);
            if !candidates.is_empty() {
                self.keep_neighbours(literal, &mut candidates);
            }
        }
        clique
    }

    /// The cliques with a source that have only these `literals`.
    pub fn contained_in(&mut self, literals: &[Literal]) -> Vec<usize> {
        self.stamp += 1;
        let mut contained = Vec::new();
        for &literal in literals {
            for &clique in &self.cliques_of[literal.index()] {
                let clique = clique as usize;
                if clique >= self.sources.len() {
                    break;
                } else if std::mem::replace(&mut self.clique_marks[clique], self.stamp)
                    != self.stamp
                {
                    self.hits[clique] = 0;
                }
                self.work += 1;
                self.hits[clique] += 1;
                if self.hits[clique] as usize == self.cliques[clique].len() {
                    contained.push(clique);
                }
            }
        }
        contained
    }
}
