//! The records of format 2. A field means what its namesake in the live types does.

use std::collections::BTreeMap;

use prost::{Message, Oneof};

#[derive(Message)]
pub struct Record {
    /// `None` for a kind that a later release has added.
    #[prost(oneof = "Kind", tags = "1, 2, 3, 4, 5, 6")]
    pub kind: Option<Kind>,
}

#[derive(Oneof)]
pub enum Kind {
    #[prost(message, tag = "1")]
    Header(Box<Header>),
    #[prost(message, tag = "2")]
    Part(Part),
    #[prost(message, tag = "3")]
    Tree(Tree),
    #[prost(message, tag = "4")]
    Node(Node),
    #[prost(message, tag = "5")]
    Cut(Cut),
    #[prost(message, tag = "6")]
    Pseudocost(Pseudocost),
}

/// What holds for the whole search.
#[derive(Message)]
pub struct Header {
    #[prost(string, tag = "1")]
    pub problem: String,
    /// The hash of the instance: 16 bytes, little-endian.
    #[prost(bytes, tag = "2")]
    pub identity: Vec<u8>,
    /// The format of the release that began the search.
    #[prost(uint32, tag = "3")]
    pub first_format: u32,
    #[prost(message, required, tag = "4")]
    pub settings: Settings,
    #[prost(message, required, tag = "5")]
    pub gap: Gap,
    /// `sum` or `max`.
    #[prost(string, tag = "6")]
    pub combine: String,
    #[prost(double, tag = "7")]
    pub offset: f64,
    #[prost(bytes, tag = "8")]
    pub recipe: Vec<u8>,
    /// What proved the bound, if there is no part. Methods are stored by name.
    #[prost(string, tag = "9")]
    pub method: String,
    #[prost(message, optional, tag = "10")]
    pub known: Option<Known>,
    #[prost(uint64, tag = "11")]
    pub nodes: u64,
    #[prost(bool, tag = "12")]
    pub unbounded: bool,
    /// How many fragments of a proof, in the spool beside the checkpoint, the trees rest on.
    #[prost(uint64, tag = "20")]
    pub fragments: u64,
}

#[derive(Message)]
pub struct Settings {
    #[prost(string, tag = "1")]
    pub method: String,
    #[prost(uint64, tag = "2")]
    pub seed: u64,
    #[prost(bool, tag = "3")]
    pub heuristics: bool,
    #[prost(bool, tag = "4")]
    pub reductions: bool,
    #[prost(bool, tag = "5")]
    pub relaxation_only: bool,
    #[prost(btree_map = "string, string", tag = "6")]
    pub options: BTreeMap<String, String>,
    #[prost(message, optional, tag = "7")]
    pub debug_solution: Option<Values>,
}

#[derive(Message)]
pub struct Values {
    #[prost(double, repeated, tag = "1")]
    pub values: Vec<f64>,
}

#[derive(Message)]
pub struct Gap {
    #[prost(double, tag = "1")]
    pub relative: f64,
    #[prost(double, tag = "2")]
    pub absolute: f64,
}

#[derive(Message)]
pub struct Known {
    #[prost(double, tag = "1")]
    pub objective: f64,
    /// JSON text.
    #[prost(string, tag = "2")]
    pub answer: String,
}

/// Begins a part.
#[derive(Message)]
pub struct Part {
    #[prost(bytes, tag = "1")]
    pub model: Vec<u8>,
    #[prost(message, required, tag = "2")]
    pub goal: Goal,
    #[prost(double, tag = "3")]
    pub ceiling: f64,
    #[prost(double, tag = "4")]
    pub cutoff: f64,
    #[prost(message, optional, tag = "5")]
    pub incumbent: Option<Solution>,
    /// Absent until the part is restarted. `model` and `incumbent` stay those of the first epoch,
    /// and the trees that follow are of this one.
    #[prost(message, optional, tag = "6")]
    pub later: Option<LaterEpoch>,
}

#[derive(Message)]
pub struct LaterEpoch {
    #[prost(uint32, tag = "1")]
    pub number: u32,
    #[prost(bytes, tag = "2")]
    pub model: Vec<u8>,
}

#[derive(Message)]
pub struct Goal {
    #[prost(message, required, tag = "1")]
    pub gap: Gap,
    #[prost(double, tag = "2")]
    pub offset: f64,
    #[prost(double, tag = "3")]
    pub step: f64,
}

#[derive(Message)]
pub struct Solution {
    #[prost(double, tag = "1")]
    pub objective: f64,
    #[prost(double, repeated, tag = "2")]
    pub values: Vec<f64>,
}

/// Begins a tree of the latest part.
#[derive(Message)]
pub struct Tree {
    #[prost(message, required, tag = "1")]
    pub strategy: Strategy,
    #[prost(double, tag = "2")]
    pub cutoff: f64,
    #[prost(double, tag = "3")]
    pub proved: f64,
    #[prost(double, optional, tag = "4")]
    pub abandoned: Option<f64>,
    #[prost(uint64, tag = "5")]
    pub work: u64,
}

#[derive(Message)]
pub struct Strategy {
    #[prost(string, tag = "1")]
    pub method: String,
    #[prost(uint32, tag = "2")]
    pub variant: u32,
    #[prost(uint32, tag = "3")]
    pub share: u32,
    #[prost(uint32, tag = "4")]
    pub min_workers: u32,
    #[prost(bool, tag = "5")]
    pub is_divisible: bool,
}

/// An open node of the latest tree.
#[derive(Message)]
pub struct Node {
    /// The best that the coordinator knows, which may be above the node's own.
    #[prost(double, tag = "1")]
    pub best_bound: f64,
    #[prost(double, tag = "2")]
    pub bound: f64,
    #[prost(double, tag = "3")]
    pub estimate: f64,
    #[prost(uint32, tag = "4")]
    pub depth: u32,
    #[prost(bytes, tag = "5")]
    pub decisions: Vec<u8>,
    #[prost(bytes, tag = "6")]
    pub warm_start: Vec<u8>,
}

/// A cut of the latest tree: `coefficients . x >= rhs`.
#[derive(Message)]
pub struct Cut {
    #[prost(uint32, tag = "1")]
    pub family: u32,
    #[prost(uint32, repeated, tag = "2")]
    pub columns: Vec<u32>,
    #[prost(double, repeated, tag = "3")]
    pub coefficients: Vec<f64>,
    #[prost(double, tag = "4")]
    pub rhs: f64,
}

/// A pseudocost of the latest tree.
#[derive(Message)]
pub struct Pseudocost {
    #[prost(uint32, tag = "1")]
    pub column: u32,
    #[prost(double, tag = "2")]
    pub gain_down: f64,
    #[prost(double, tag = "3")]
    pub gain_up: f64,
    #[prost(uint32, tag = "4")]
    pub count_down: u32,
    #[prost(uint32, tag = "5")]
    pub count_up: u32,
}
