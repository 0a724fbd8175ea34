//! A store in one file of equal blocks, which are used again once they are free.
//!
//! The file has no name, so the system takes it back however the process ends.

use std::{
    fs::{self, File},
    io,
    os::unix::fs::{FileExt, MetadataExt},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use billhook_shared::{lock, resident_memory};
use xxhash_rust::xxh3::xxh3_64;

use super::{Store, Stored};

const BLOCK_BYTES: usize = 16 << 10;

/// A [`Store`] on disk.
#[derive(Debug)]
pub struct FileStore {
    disk: Arc<Disk>,
    /// The run's checkpoint, if it is on the same file system.
    checkpoint: Option<PathBuf>,
}

#[derive(Debug)]
struct Disk {
    file: File,
    folder: PathBuf,
    blocks: Mutex<Blocks>,
}

#[derive(Debug, Default)]
struct Blocks {
    /// How many the file has.
    count: u32,
    free: Vec<u32>,
}

#[derive(Debug)]
struct Extent {
    disk: Arc<Disk>,
    blocks: Box<[u32]>,
    length: usize,
    checksum: u64,
}

impl FileStore {
    /// A store in `folder`, which leaves room there for the run's `checkpoint`.
    pub fn new(folder: &Path, checkpoint: Option<&Path>) -> io::Result<Self> {
        // The crate's own error names a temporary file that the user never chose.
        let file = tempfile::tempfile_in(folder).map_err(|error| error.kind())?;
        let device = file.metadata()?.dev();
        let shares_disk = |path: &&Path| {
            let folder = path.parent().filter(|folder| *folder != Path::new(""));
            fs::metadata(folder.unwrap_or(Path::new("."))).is_ok_and(|found| found.dev() == device)
        };
        Ok(Self {
            checkpoint: checkpoint.filter(shares_disk).map(Path::to_owned),
            disk: Arc::new(Disk {
                file,
                folder: folder.to_owned(),
                blocks: Mutex::default(),
            }),
        })
    }

    /// Whether the file lies in memory after all, as it does on a tmpfs.
    pub fn is_in_memory(&self) -> bool {
        const TMPFS_MAGIC: i128 = 0x0102_1994;
        cfg!(target_os = "linux")
            && rustix::fs::fstatfs(&self.disk.file)
                .is_ok_and(|system| i128::from(system.f_type) == TMPFS_MAGIC)
    }

    /// Fails if a file of this many `blocks` could leave no room for the last checkpoint.
    fn check_room(&self, blocks: u32) -> io::Result<()> {
        let Some(checkpoint) = &self.checkpoint else {
            return Ok(());
        };
        // A checkpoint holds no more than the store and the memory do, and the new one is written
        // before the old one goes.
        let needed = 2 * (offset(blocks) + resident_memory());
        let system = rustix::fs::fstatvfs(&self.disk.file)?;
        let present = fs::metadata(checkpoint).map_or(0, |found| found.len());
        if system.f_bavail.saturating_mul(system.f_frsize) < needed.saturating_sub(present) {
            let cause = "the rest of the disk is needed for the checkpoint";
            return Err(io::Error::new(io::ErrorKind::StorageFull, cause));
        }
        Ok(())
    }

    fn allocate(&self, wanted: usize) -> io::Result<Box<[u32]>> {
        let mut blocks = lock(&self.disk.blocks);
        let kept = blocks.free.len().saturating_sub(wanted);
        let fresh = wanted - (blocks.free.len() - kept);
        let count = u32::try_from(blocks.count as usize + fresh)
            .map_err(|_| io::ErrorKind::FileTooLarge)?;
        if fresh > 0 {
            self.check_room(count)?;
        }
        let first_fresh = std::mem::replace(&mut blocks.count, count);
        Ok(blocks
            .free
            .drain(kept..)
            .chain(first_fresh..count)
            .collect())
    }

    fn write(&self, bytes: &[u8]) -> io::Result<Extent> {
        let extent = Extent {
            disk: Arc::clone(&self.disk),
            blocks: self.allocate(bytes.len().div_ceil(BLOCK_BYTES))?,
            length: bytes.len(),
            checksum: xxh3_64(bytes),
        };
        for (piece, &block) in bytes.chunks(BLOCK_BYTES).zip(&extent.blocks) {
            self.disk.file.write_all_at(piece, offset(block))?;
        }
        Ok(extent)
    }
}

fn offset(block: u32) -> u64 {
    u64::from(block) * BLOCK_BYTES as u64
}

impl Disk {
    fn name(&self, error: &io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("{}: {error}", self.folder.display()))
    }
}

impl Store for FileStore {
    fn put(&self, bytes: &[u8]) -> io::Result<Arc<dyn Stored>> {
        match self.write(bytes) {
            Ok(extent) => Ok(Arc::new(extent)),
            Err(error) => Err(self.disk.name(&error)),
        }
    }
}

impl Extent {
    fn read(&self) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; self.length];
        for (piece, &block) in bytes.chunks_mut(BLOCK_BYTES).zip(&self.blocks) {
            self.disk.file.read_exact_at(piece, offset(block))?;
        }
        if xxh3_64(&bytes) != self.checksum {
            let cause = "the disk returns other bytes than were written";
            return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
        }
        Ok(bytes)
    }
}

impl Stored for Extent {
    fn get(&self) -> io::Result<Vec<u8>> {
        self.read().map_err(|error| self.disk.name(&error))
    }
}

impl Drop for Extent {
    fn drop(&mut self) {
        lock(&self.disk.blocks).free.extend(&self.blocks);
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    #[test]
    fn bytes_come_back_and_free_blocks_are_used_again() {
        let folder = tempfile::tempdir().unwrap();
        let store = FileStore::new(folder.path(), None).unwrap();
        let mut random = billhook_shared::random(3);
        let mut kept = Vec::new();
        for round in 0..300 {
            let bytes = vec![round as u8; random.random_range(0..=3 * BLOCK_BYTES)];
            kept.push((store.put(&bytes).unwrap(), bytes));
            if kept.len() == 10 {
                let (stored, bytes) = kept.swap_remove(random.random_range(0..10));
                assert_eq!(stored.get().unwrap(), bytes);
            }
        }
        assert!(store.disk.file.metadata().unwrap().len() <= offset(30));
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    }

    #[test]
    fn a_changed_byte_is_noticed() {
        let folder = tempfile::tempdir().unwrap();
        let store = FileStore::new(folder.path(), None).unwrap();
        let stored = store.put(b"some nodes").unwrap();
        store.disk.file.write_all_at(b"S", 0).unwrap();
        assert_eq!(stored.get().unwrap_err().kind(), io::ErrorKind::InvalidData);
    }

    #[test]
    fn room_is_left_only_for_a_checkpoint_on_the_same_disk() {
        let folder = tempfile::tempdir().unwrap();
        let beside = FileStore::new(folder.path(), Some(&folder.path().join("saved"))).unwrap();
        let elsewhere = FileStore::new(folder.path(), Some(Path::new("/dev/null"))).unwrap();
        assert!(beside.check_room(1).is_ok());
        assert!(beside.check_room(u32::MAX).is_err());
        assert!(elsewhere.check_room(u32::MAX).is_ok());
    }
}
