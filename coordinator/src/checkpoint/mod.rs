//! A snapshot in a file.
//!
//! The file is the 20 bytes of `MAGIC`, the format's version as a little-endian u32, the snapshot
//! in that version's encoding, and the 128-bit XXH3 hash of all that, little-endian.
//!
//! Each version has types of its own, so the live ones are free to change.

mod v1;
mod v2;

use std::{
    fmt::Display,
    fs,
    io::{self, Write},
    path::Path,
};

use billhook_shared::{InputError, files};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use crate::{Snapshot, snapshot::identify};

const MAGIC: &[u8] = b"billhook checkpoint\n";

/// The format that this release writes. Every earlier one must stay readable in [`decode`].
pub(crate) const VERSION: u32 = 2;

/// Replaces the file at `path`. On any error, the checkpoint that was there stays whole.
pub fn write(path: &Path, snapshot: &Snapshot) -> io::Result<()> {
    files::replace(path, |file| encode(snapshot, file))
}

/// Writes the bytes of a checkpoint file to `out` piece by piece, so that they are never all in
/// memory.
pub fn encode(snapshot: &Snapshot, out: &mut dyn Write) -> io::Result<()> {
    let mut hash = Xxh3::new();
    let mut hashed = |bytes: &[u8]| {
        hash.update(bytes);
        out.write_all(bytes)
    };
    hashed(MAGIC)?;
    hashed(&VERSION.to_le_bytes())?;
    v2::write(snapshot, &mut hashed)?;
    out.write_all(&hash.digest128().to_le_bytes())
}

/// The error that turns down the checkpoint at `path`.
pub fn refusal(path: &Path, cause: impl Display) -> InputError {
    InputError::usage(format!(
        "{}: {cause}. It was left as it is; name another file to start afresh",
        path.display()
    ))
}

/// The snapshot at `path`, or `None` if there is no such file. It must be of the instance of
/// `problem` with this `identity`.
pub fn read(path: &Path, problem: &str, identity: &[u8]) -> Result<Option<Snapshot>, InputError> {
    let bytes = match fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        read => read.map_err(|error| refusal(path, error))?,
    };
    let snapshot = decode(&bytes).map_err(|cause| refusal(path, cause))?;
    if snapshot.frame.identity != identify(problem, identity) {
        return Err(refusal(
            path,
            format!(
                "this is the checkpoint of another instance (of {})",
                snapshot.problem()
            ),
        ));
    }
    Ok(Some(snapshot))
}

/// The snapshot in the bytes of a checkpoint file.
pub fn decode(bytes: &[u8]) -> Result<Snapshot, String> {
    if !bytes.starts_with(MAGIC) {
        return Err("this is not a Billhook checkpoint".to_owned());
    }
    let sound = bytes
        .split_last_chunk()
        .filter(|(body, hash)| xxh3_128(body) == u128::from_le_bytes(**hash));
    let (version, payload) = sound
        .and_then(|(body, _)| body.get(MAGIC.len()..)?.split_first_chunk())
        .ok_or("the checkpoint is damaged or cut short: its checksum does not match")?;
    let snapshot = match u32::from_le_bytes(*version) {
        1 => v1::read(payload),
        2 => v2::read(payload),
        other => {
            return Err(format!(
                "the checkpoint has format {other}, and this release reads up to {VERSION}"
            ));
        }
    };
    snapshot.map_err(|cause| format!("the checkpoint is damaged: {cause}"))
}

/// The cut that a checkpoint stores. Its name is not stored, since it follows from the terms.
fn stored_cut(
    family: u8,
    columns: Vec<u32>,
    coefficients: Vec<f64>,
    rhs: f64,
) -> Result<billhook_shared::Cut, String> {
    if columns.len() != coefficients.len() {
        return Err("a cut has not one coefficient for each column".to_owned());
    }
    Ok(billhook_shared::Cut::at_least(
        family,
        columns.into_iter().zip(coefficients),
        rhs,
    ))
}
