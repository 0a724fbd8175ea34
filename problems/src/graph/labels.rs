//! The file's own names for the vertices, which the solver numbers from 0.

use rustc_hash::FxHashMap;
use serde::{Serialize, Serializer};
use serde_json::Value;

/// Maps vertices to the labels that results show, and back.
#[derive(Clone, Debug)]
pub enum Labels {
    /// Vertex `v` is the number `first + v`.
    Numbered {
        /// 0 or 1.
        first: u64,
        /// The number of vertices.
        count: usize,
    },
    /// Each vertex has a label of its own: a JSON string or number.
    Listed {
        /// The label of each vertex.
        labels: Vec<Value>,
        /// The vertex of each label.
        vertices: FxHashMap<Value, u32>,
    },
}

impl Labels {
    /// Vertices with these distinct labels, in order.
    pub fn listed(labels: Vec<Value>) -> Self {
        let vertices = labels.iter().cloned().zip(0..).collect();
        Self::Listed { labels, vertices }
    }

    /// The number of vertices.
    pub fn count(&self) -> usize {
        match self {
            Self::Numbered { count, .. } => *count,
            Self::Listed { labels, .. } => labels.len(),
        }
    }

    /// The label of `vertex`.
    pub fn label(&self, vertex: u32) -> Value {
        match self {
            Self::Numbered { first, .. } => (first + u64::from(vertex)).into(),
            Self::Listed { labels, .. } => labels[vertex as usize].clone(),
        }
    }

    /// The labels of `vertices`, as a JSON array.
    pub fn array(&self, vertices: impl IntoIterator<Item = u32>) -> Value {
        vertices
            .into_iter()
            .map(|vertex| self.label(vertex))
            .collect()
    }

    /// The vertex with this label.
    pub fn vertex(&self, label: &Value) -> Result<u32, String> {
        let found = match self {
            Self::Numbered { first, count } => {
                let offset = label.as_u64().and_then(|number| number.checked_sub(*first));
                offset
                    .filter(|&offset| offset < *count as u64)
                    .map(|offset| offset as u32)
            }
            Self::Listed { vertices, .. } => vertices.get(label).copied(),
        };
        found.ok_or_else(|| format!("vertex {label} is not in the instance"))
    }

    /// The vertices in the array `answer[field]`, none of which may be listed twice.
    pub fn distinct(&self, answer: &Value, field: &str) -> Result<Vec<u32>, String> {
        let listed = answer[field]
            .as_array()
            .ok_or_else(|| format!("the solution has no list \"{field}\""))?;
        let mut seen = vec![false; self.count()];
        let once = |label: &Value| {
            let vertex = self.vertex(label)?;
            if std::mem::replace(&mut seen[vertex as usize], true) {
                return Err(format!("vertex {label} is listed twice in \"{field}\""));
            }
            Ok(vertex)
        };
        listed.iter().map(once).collect()
    }

    /// The pairs of vertices in the array `answer[field]`.
    pub fn pairs(&self, answer: &Value, field: &str) -> Result<Vec<(u32, u32)>, String> {
        let listed = answer[field]
            .as_array()
            .ok_or_else(|| format!("the solution has no list \"{field}\""))?;
        let pair = |entry: &Value| match entry.as_array().map(Vec::as_slice) {
            Some([u, v]) => Ok((self.vertex(u)?, self.vertex(v)?)),
            _ => Err(format!("{entry} in \"{field}\" is not a pair of vertices")),
        };
        listed.iter().map(pair).collect()
    }
}

/// The form that goes into an instance's identity.
impl Serialize for Labels {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Numbered { first, count } => (first, count).serialize(serializer),
            Self::Listed { labels, .. } => labels.serialize(serializer),
        }
    }
}
