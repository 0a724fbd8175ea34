//! GraphML. Directions and attributes are passed over, and a vertex's label is its `id`.

use billhook_shared::{InputError, Source};
use roxmltree::{Document, Node, ParsingOptions};
use rustc_hash::FxHashMap;

use super::{GraphFile, spelling::shown};
use crate::graph::Labels;

/// The parser recurses on nested elements. Real files, with a drawing program's data, stay under
/// 30.
const MAX_NESTING: usize = 200;

/// The length of `tag` up to its closing `>`, which does not count within quotes.
fn tag_length(tag: &str) -> usize {
    let mut quote = None;
    for (at, letter) in tag.char_indices() {
        match quote {
            None if letter == '>' => return at,
            None if letter == '"' || letter == '\'' => quote = Some(letter),
            Some(open) if open == letter => quote = None,
            _ => {}
        }
    }
    tag.len()
}

/// Refuses what would let a small file take much memory or stack.
fn check_limits(source: &Source) -> Result<(), InputError> {
    if source.text().contains("<!ENTITY") {
        return Err(source.error("XML entity declarations are not supported"));
    }
    let mut depth = 0_usize;
    let mut rest = source.text();
    while let Some((_, tag)) = rest.split_once('<') {
        // Comments, character data, processing instructions and declarations do not nest.
        let skipped = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>"), ("!", ">")];
        if let Some((_, close)) = skipped.iter().find(|(open, _)| tag.starts_with(open)) {
            rest = tag.split_once(close).map_or("", |(_, after)| after);
            continue;
        }
        let (inside, after) = tag.split_at(tag_length(tag));
        rest = after;
        depth = if inside.starts_with('/') {
            depth.saturating_sub(1)
        } else {
            depth + usize::from(!inside.ends_with('/'))
        };
        if depth > MAX_NESTING {
            return Err(source.error(format!(
                "XML elements nest deeper than the limit of {MAX_NESTING}"
            )));
        }
    }
    Ok(())
}

pub(super) fn read(source: &Source) -> Result<GraphFile, InputError> {
    check_limits(source)?;
    // The parser allows nothing before the XML declaration. Its line numbers lack what is trimmed.
    let text = source.text().trim_start();
    let skipped = source.text()[..source.text().len() - text.len()]
        .matches('\n')
        .count();
    let options = ParsingOptions {
        allow_dtd: true,
        ..ParsingOptions::default()
    };
    let document = Document::parse_with_options(text, options).map_err(|error| {
        source.error_at(
            skipped + error.pos().row as usize,
            format!("bad XML: {error}"),
        )
    })?;
    let error = |node: Node, cause: String| {
        source.error_at(
            skipped + document.text_pos_at(node.range().start).row as usize,
            cause,
        )
    };
    let root = document.root_element();
    if !root.has_tag_name("graphml") {
        return Err(error(root, "the XML file is not GraphML".to_owned()));
    }
    let mut graphs = root.children().filter(|child| child.has_tag_name("graph"));
    let graph = graphs
        .next()
        .ok_or_else(|| error(root, "the file has no <graph>".to_owned()))?;
    if let Some(second) = graphs.next() {
        return Err(error(
            second,
            "the file has a second <graph>; put each in a file of its own".to_owned(),
        ));
    }
    let elements = |name: &'static str| {
        graph
            .descendants()
            .filter(move |node| node.has_tag_name(name))
    };
    if let Some(hyperedge) = elements("hyperedge").next() {
        return Err(error(hyperedge, "hyperedges are not supported".to_owned()));
    }
    let mut labels = Vec::new();
    let mut vertices = FxHashMap::default();
    for node in elements("node") {
        let id = node
            .attribute("id")
            .ok_or_else(|| error(node, "a <node> has no id".to_owned()))?;
        if vertices.insert(id, labels.len() as u32).is_some() {
            return Err(error(node, format!("node {} is declared twice", shown(id))));
        }
        labels.push(id.into());
    }
    let end = |edge: Node, side: &str| {
        let id = edge
            .attribute(side)
            .ok_or_else(|| error(edge, format!("an <edge> has no {side}")))?;
        vertices
            .get(id)
            .copied()
            .ok_or_else(|| error(edge, format!("no <node> has the id {}", shown(id))))
    };
    let edges = elements("edge").map(|edge| Ok((end(edge, "source")?, end(edge, "target")?)));
    Ok(GraphFile::new(
        Labels::listed(labels),
        edges.collect::<Result<_, InputError>>()?,
    ))
}
