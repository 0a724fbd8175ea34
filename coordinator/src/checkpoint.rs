//! A snapshot in a file.
//!
//! The file is the 20 bytes of `MAGIC`, the format's version as a little-endian u32, the encoded
//! snapshot, and the 128-bit XXH3 hash of all that, little-endian.

use std::{fs, io, path::Path};

use billhook_shared::{InputError, codec, files};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use crate::{Snapshot, snapshot::identify};

const MAGIC: &[u8] = b"billhook checkpoint\n";

/// The format that this release writes. Every earlier one must stay readable in [`decode`].
const VERSION: u32 = 1;

/// Replaces the file at `path`. On any error, the checkpoint that was there stays whole.
pub fn write(path: &Path, snapshot: &Snapshot) -> io::Result<()> {
    files::replace(path, |file| {
        let mut hash = Xxh3::new();
        let mut hashed = |bytes: &[u8]| {
            hash.update(bytes);
            file.write_all(bytes)
        };
        hashed(MAGIC)?;
        hashed(&VERSION.to_le_bytes())?;
        codec::stream(snapshot, &mut hashed)?;
        file.write_all(&hash.digest128().to_le_bytes())
    })
}

/// The snapshot at `path`, or `None` if there is no such file. It must be of the instance of
/// `problem` with this `identity`.
pub fn read(path: &Path, problem: &str, identity: &[u8]) -> Result<Option<Snapshot>, InputError> {
    let refuse = |cause: String| {
        InputError::usage(format!(
            "{}: {cause}. It was left as it is; name another file to start afresh",
            path.display()
        ))
    };
    let bytes = match fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        read => read.map_err(|error| refuse(error.to_string()))?,
    };
    let snapshot = decode(&bytes).map_err(refuse)?;
    if snapshot.frame.identity != identify(problem, identity) {
        return Err(refuse(format!("this is the checkpoint of another instance (of {})", snapshot.job.problem)));
    }
    Ok(Some(snapshot))
}

/// The snapshot in the bytes of a checkpoint file.
pub fn decode(bytes: &[u8]) -> Result<Snapshot, String> {
    if !bytes.starts_with(MAGIC) {
        return Err("this is not a Billhook checkpoint".to_owned());
    }
    let sound = bytes.split_last_chunk().filter(|(body, hash)| xxh3_128(body) == u128::from_le_bytes(**hash));
    let (version, payload) = sound
        .and_then(|(body, _)| body.get(MAGIC.len()..)?.split_first_chunk())
        .ok_or("the checkpoint is damaged or cut short: its checksum does not match")?;
    match u32::from_le_bytes(*version) {
        VERSION => codec::decode(payload).map_err(|cause| format!("the checkpoint is damaged: {cause}")),
        other => Err(format!("the checkpoint has format {other}, and this release reads up to {VERSION}")),
    }
}
