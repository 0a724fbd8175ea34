//! A separator as block structure: in the `.dec` file that GCG and SCIP read, and in a picture.

use billhook_shared::{Answer, Block, Picture};

use crate::input::GraphFile;

/// Each shore is a block, and the separator's rows are the border.
pub(super) fn write(file: &GraphFile, answer: &Answer) -> Result<String, String> {
    let names = file.row_names.as_ref().ok_or("--dec needs the row names of an MPS or LP file")?;
    let mut text = "PRESOLVED\n0\nNBLOCKS\n2\n".to_owned();
    for (heading, field) in [("BLOCK 1", "a"), ("BLOCK 2", "b"), ("MASTERCONSS", "separator")] {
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

pub(super) fn picture(file: &GraphFile, answer: &Answer) -> Option<Picture> {
    let count = file.labels.count() as u32;
    let (mut places, mut positions) = (vec![(0, 0); count as usize], 0..);
    for (class, field) in [(0, "a"), (1, "b"), (2, "separator")] {
        for vertex in file.labels.distinct(answer, field).ok()? {
            places[vertex as usize] = (class, positions.next()?);
        }
    }
    let entries =
        file.edges.iter().flat_map(|&(u, v)| [(u, v), (v, u)]).chain((0..count).map(|vertex| (vertex, vertex)));
    let block = |(u, v): (u32, u32)| {
        let [(first, x), (second, y)] = [u, v].map(|vertex| places[vertex as usize]);
        Block { class: first.max(second), from: [x, y], to: [x + 1, y + 1] }
    };
    let caption = "The adjacency matrix in block form: shore A in blue, shore B in orange, and the separator in red.";
    Some(Picture::new(caption, [count; 2], entries.map(block)))
}
