//! The fragments of a proof, in a file that only grows.
//!
//! Each is its length as a little-endian u64, its XXH3 hash in the same way, and its bytes. A
//! checkpoint records how many it rests on, and a resumed run drops the later ones.

use std::{
    fmt::Debug,
    fs::{File, OpenOptions},
    io,
    os::unix::fs::FileExt,
    path::Path,
    sync::Mutex,
};

use billhook_shared::lock;
use xxhash_rust::xxh3::xxh3_64;

const HEAD_BYTES: u64 = 16;

/// Keeps the fragments of a proof, in the order of the reports that count.
pub trait Spool: Debug + Send + Sync {
    /// Adds one. After an error, the earlier ones are as they were.
    fn append(&self, fragment: &[u8]) -> io::Result<()>;

    /// Keeps the first `count`, and fails if there are fewer.
    fn rewind(&self, count: u64) -> io::Result<()>;

    /// Makes those that it has outlast a crash of the machine.
    fn sync(&self) -> io::Result<()>;
}

/// A [`Spool`] on disk.
#[derive(Debug)]
pub struct FileSpool {
    file: File,
    /// Where each fragment begins, and where the next will.
    starts: Mutex<Vec<u64>>,
}

impl FileSpool {
    /// The spool in the file at `path`, which is made if it is not there. Nothing in it counts before
    /// [`Spool::rewind`].
    pub fn open(path: &Path) -> io::Result<Self> {
        let mut options = OpenOptions::new();
        options.read(true).write(true).create(true).truncate(false);
        options.open(path).map(Self::of)
    }

    /// A spool in `folder`, which goes when the process does.
    pub fn temporary(folder: &Path) -> io::Result<Self> {
        let file = tempfile::tempfile_in(folder).map_err(|error| error.kind())?;
        Ok(Self::of(file))
    }

    fn of(file: File) -> Self {
        Self {
            file,
            starts: Mutex::new(vec![0]),
        }
    }

    fn number_at(&self, offset: u64) -> io::Result<u64> {
        let mut bytes = [0; 8];
        self.file.read_exact_at(&mut bytes, offset)?;
        Ok(u64::from_le_bytes(bytes))
    }

    /// The number of fragments.
    pub fn count(&self) -> usize {
        lock(&self.starts).len() - 1
    }

    /// The fragment at `index`.
    pub fn read(&self, index: usize) -> io::Result<Vec<u8>> {
        let [start, end] = [index, index + 1].map(|at| lock(&self.starts)[at]);
        let mut bytes = vec![0; (end - start - HEAD_BYTES) as usize];
        self.file.read_exact_at(&mut bytes, start + HEAD_BYTES)?;
        if xxh3_64(&bytes) != self.number_at(start + 8)? {
            let cause = format!("fragment {index} of the proof is damaged");
            return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
        }
        Ok(bytes)
    }
}

impl Spool for FileSpool {
    fn append(&self, fragment: &[u8]) -> io::Result<()> {
        let mut starts = lock(&self.starts);
        let (start, length) = (starts[starts.len() - 1], fragment.len() as u64);
        let head = [length, xxh3_64(fragment)].map(u64::to_le_bytes);
        self.file.write_all_at(head.as_flattened(), start)?;
        self.file.write_all_at(fragment, start + HEAD_BYTES)?;
        starts.push(start + HEAD_BYTES + length);
        Ok(())
    }

    fn rewind(&self, count: u64) -> io::Result<()> {
        let (size, mut starts, mut end) = (self.file.metadata()?.len(), vec![0], 0_u64);
        for found in 0..count {
            let length = self.number_at(end).unwrap_or(u64::MAX);
            end = (end + HEAD_BYTES).saturating_add(length);
            if end > size {
                let cause =
                    format!("it has {found} of the {count} fragments that the checkpoint rests on");
                return Err(io::Error::new(io::ErrorKind::UnexpectedEof, cause));
            }
            starts.push(end);
        }
        self.file.set_len(end)?;
        *lock(&self.starts) = starts;
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        self.file.sync_data()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spool_goes_on_from_where_its_checkpoint_was() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("spool");
        let first = FileSpool::open(&path).unwrap();
        for fragment in ["one", "two", "lost"] {
            first.append(fragment.as_bytes()).unwrap();
        }
        let second = FileSpool::open(&path).unwrap();
        assert!(
            second
                .rewind(4)
                .unwrap_err()
                .to_string()
                .contains("3 of the 4")
        );
        second.rewind(2).unwrap();
        second.append(b"three").unwrap();
        let all: Vec<_> = (0..second.count())
            .map(|index| second.read(index).unwrap())
            .collect();
        assert_eq!(all, [&b"one"[..], b"two", b"three"]);
        second.file.write_all_at(b"0", HEAD_BYTES).unwrap();
        assert!(second.read(0).is_err());
    }
}
