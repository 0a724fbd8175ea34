//! Writes a matrix's separator as a `.dec` file, the block structure that GCG and SCIP read.

use billhook_shared::Answer;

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
