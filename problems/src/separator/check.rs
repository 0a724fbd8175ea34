//! Checks an answer against the edges as they were read.

use std::collections::HashSet;

use billhook_shared::Answer;

use super::data::SeparatorInstance;

/// The cost of the separator in `answer`, or what is wrong with it.
pub(super) fn check(instance: &SeparatorInstance, answer: &Answer) -> Result<f64, String> {
    let labels = &instance.file.labels;
    // For each vertex, the list of the answer that holds it.
    let mut lists = vec![None; labels.count()];
    for field in ["a", "b", "separator"] {
        let members = labels.distinct(answer, field)?;
        let size = members.len();
        let limit = instance.max_shore;
        if field != "separator" && size == 0 {
            return Err(format!("shore \"{field}\" is empty"));
        }
        if field != "separator" && size > limit {
            return Err(format!(
                "shore \"{field}\" has {size} vertices, {} above the limit of {limit}",
                size - limit
            ));
        }
        for vertex in members {
            if let Some(other) = lists[vertex as usize].replace(field) {
                return Err(format!(
                    "vertex {} is in both \"{other}\" and \"{field}\"",
                    labels.label(vertex)
                ));
            }
        }
    }
    if let Some(vertex) = lists.iter().position(Option::is_none) {
        let label = labels.label(vertex as u32);
        let missing = lists.iter().filter(|list| list.is_none()).count();
        return Err(format!(
            "vertex {label} is in neither a shore nor the separator (such vertices: {missing})"
        ));
    }
    let joins = |&&(u, v): &&(u32, u32)| {
        matches!(
            (lists[u as usize], lists[v as usize]),
            (Some("a"), Some("b")) | (Some("b"), Some("a"))
        )
    };
    if let Some(&(u, v)) = instance.file.edges.iter().find(joins) {
        let all: HashSet<_> = instance
            .file
            .edges
            .iter()
            .filter(joins)
            .map(|&(u, v)| (u.min(v), u.max(v)))
            .collect();
        let u = labels.label(u);
        let v = labels.label(v);
        return Err(format!(
            "the edge from {u} to {v} joins the shores (such edges: {})",
            all.len()
        ));
    }
    let paid = lists
        .iter()
        .zip(&instance.costs)
        .filter(|(list, _)| **list == Some("separator"));
    Ok(paid.fold(0.0, |sum, (_, cost)| sum + cost))
}
