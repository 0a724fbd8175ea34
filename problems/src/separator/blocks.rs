//! A separator as block structure: in the `.dec` file that GCG and SCIP read, and in a picture.

use billhook_shared::{Answer, Ink, Picture};

use crate::input::GraphFile;

/// Each shore is a block, and the separator's rows are the border.
pub(super) fn write(file: &GraphFile, answer: &Answer) -> Result<String, String> {
    let names = file
        .row_names
        .as_ref()
        .ok_or("--dec needs the row names of an MPS or LP file")?;
    let mut text = "PRESOLVED\n0\nNBLOCKS\n2\n".to_owned();
    for (heading, field) in [
        ("BLOCK 1", "a"),
        ("BLOCK 2", "b"),
        ("MASTERCONSS", "separator"),
    ] {
        text += heading;
        text += "\n";
        for row in file.labels.distinct(answer, field)? {
            // SCIP reads a space in a fixed MPS name as an underscore.
            text += &names[row as usize].replace(' ', "_");
            text += "\n";
        }
    }
    Ok(text)
}

/// Where a vertex's row is drawn. Rows sort by block first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct DrawnRow {
    ink: Ink,
    position: u32,
}

/// The file's own matrix if it has one, and otherwise the graph's, with the rows in the order of
/// the blocks.
pub(super) fn picture(file: &GraphFile, answer: &Answer) -> Option<Picture> {
    let count = file.labels.count() as u32;
    let mut rows = vec![
        DrawnRow {
            ink: Ink::Red,
            position: 0
        };
        count as usize
    ];
    let mut position = 0;
    for (ink, field) in [
        (Ink::Blue, "a"),
        (Ink::Orange, "b"),
        (Ink::Red, "separator"),
    ] {
        for vertex in file.labels.distinct(answer, field).ok()? {
            rows[vertex as usize] = DrawnRow { ink, position };
            position += 1;
        }
    }
    let row = |vertex: u32| rows[vertex as usize];
    if let Some(supports) = &file.supports {
        // No column has rows in both shores, so its first row tells its block.
        let mut columns: Vec<&Vec<u32>> = supports
            .iter()
            .filter(|support| !support.is_empty())
            .collect();
        columns.sort_by_cached_key(|support| support.iter().map(|&vertex| row(vertex)).min());
        let entries = (0..)
            .zip(&columns)
            .flat_map(|(x, support)| support.iter().map(move |&vertex| (x, vertex)));
        let cells = entries.map(|(x, vertex)| (row(vertex).ink, [x, row(vertex).position]));
        let caption = "The matrix in block form: one block in blue, the other in orange, and the \
                       linking rows in red.";
        return Some(Picture::cells(
            caption,
            [columns.len() as u32, count],
            cells,
        ));
    }
    let entries = file
        .edges
        .iter()
        .flat_map(|&(u, v)| [(u, v), (v, u)])
        .chain((0..count).map(|vertex| (vertex, vertex)));
    let cells = entries.map(|(u, v)| {
        (
            row(u).ink.max(row(v).ink),
            [row(u).position, row(v).position],
        )
    });
    let caption = "The adjacency matrix in block form: shore A in blue, shore B in orange, and \
                   the separator in red.";
    Some(Picture::cells(caption, [count; 2], cells))
}
