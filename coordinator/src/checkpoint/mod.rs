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
    io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom, Write},
    path::Path,
};

use billhook_shared::{InputError, Settings, files};
use xxhash_rust::xxh3::Xxh3;

use crate::{Limits, Snapshot, snapshot::identify};

const HASH_BYTES: u64 = 16;

const MAGIC: &[u8] = b"billhook checkpoint\n";

/// The format that this release writes. Every earlier one must stay readable in [`decode`].
pub(crate) const VERSION: u32 = 2;

/// Replaces the file at `path`. On any error, the checkpoint that was there stays whole.
pub fn write(path: &Path, snapshot: &Snapshot) -> io::Result<()> {
    snapshot.spool.iter().try_for_each(|spool| spool.sync())?;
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
/// `problem` with this `identity`. Nodes beyond what `limits` allow in memory go to their store.
pub fn read(
    path: &Path,
    problem: &str,
    identity: &[u8],
    limits: &Limits,
) -> Result<Option<Snapshot>, InputError> {
    let file = match fs::File::open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        opened => opened.map_err(|error| refusal(path, error))?,
    };
    let snapshot = stream(BufReader::new(file), limits).map_err(|cause| refusal(path, cause))?;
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

/// The settings of the search at `path`, if that is a sound checkpoint.
pub fn settings(path: &Path) -> Option<Settings> {
    match open(BufReader::new(fs::File::open(path).ok()?)).ok()? {
        (1, payload) => Some(read_v1(payload).ok()?.settings().clone()),
        (2, payload) => v2::read_settings(payload),
        _ => None,
    }
}

/// The snapshot in the bytes of a checkpoint file.
pub fn decode(bytes: &[u8]) -> Result<Snapshot, String> {
    stream(Cursor::new(bytes), &Limits::default())
}

/// The snapshot in a checkpoint file, whose nodes are never all in memory if `limits` have a store.
pub fn stream(file: impl BufRead + Seek, limits: &Limits) -> Result<Snapshot, String> {
    match open(file)? {
        (1, payload) => read_v1(payload),
        (2, payload) => v2::read(payload, limits),
        (other, _) => Err(format!(
            "the checkpoint has format {other}, and this release reads up to {VERSION}"
        )),
    }
}

fn damaged(cause: impl Display) -> String {
    format!("the checkpoint is damaged: {cause}")
}

fn read_v1(mut payload: impl Read) -> Result<Snapshot, String> {
    let mut bytes = Vec::new();
    payload.read_to_end(&mut bytes).map_err(damaged)?;
    v1::read(&bytes).map_err(damaged)
}

/// The version and the payload of `file`, after one pass that checks its hash.
fn open<R: BufRead + Seek>(mut file: R) -> Result<(u32, io::Take<R>), String> {
    let mut magic = Vec::new();
    let start = (&mut file).take(MAGIC.len() as u64).read_to_end(&mut magic);
    start.map_err(|error| error.to_string())?;
    if magic != MAGIC {
        return Err("this is not a Billhook checkpoint".to_owned());
    }
    match sound_payload(file) {
        Ok(Some(found)) => Ok(found),
        Ok(None) => {
            Err("the checkpoint is damaged or cut short: its checksum does not match".to_owned())
        }
        Err(error) => Err(error.to_string()),
    }
}

fn sound_payload<R: BufRead + Seek>(mut file: R) -> io::Result<Option<(u32, io::Take<R>)>> {
    let mut version = [0; 4];
    let head = (MAGIC.len() + version.len()) as u64;
    let Some(payload) = file.seek(SeekFrom::End(0))?.checked_sub(head + HASH_BYTES) else {
        return Ok(None);
    };
    file.rewind()?;
    let (mut hash, mut buffer) = (Xxh3::new(), vec![0; 1 << 16]);
    let mut body = (&mut file).take(head + payload);
    while let count @ 1.. = body.read(&mut buffer)? {
        hash.update(&buffer[..count]);
    }
    let mut stored = [0; HASH_BYTES as usize];
    file.read_exact(&mut stored)?;
    if hash.digest128() != u128::from_le_bytes(stored) {
        return Ok(None);
    }
    file.seek(SeekFrom::Start(MAGIC.len() as u64))?;
    file.read_exact(&mut version)?;
    Ok(Some((u32::from_le_bytes(version), file.take(payload))))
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
