//! Chooses where open nodes go when memory is short.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use billhook_coordinator::{Limits, store::FileStore};

use crate::error::Error;

/// Gives `limits` a store, if they limit the memory: in the folder that the user `asked` for, or
/// else in the first usual place that is a disk.
pub(in crate::cli) fn choose_store(
    limits: &mut Limits,
    asked: Option<&Path>,
    checkpoint: Option<&Path>,
) -> Result<(), Error> {
    let is_limited = [limits.memory, limits.machine_memory, limits.process_memory] != [None; 3];
    let store = match asked {
        Some(folder) => {
            let store = FileStore::new(folder, checkpoint).map_err(|error| {
                Error::usage(format!("--spill-dir {}: {error}", folder.display()))
            })?;
            if !is_limited {
                tracing::warn!("--spill-dir has no effect without --memory-limit");
            } else if store.is_in_memory() {
                tracing::warn!(
                    "--spill-dir {} lies in memory, so spilling frees none",
                    folder.display()
                );
            }
            Some(store)
        }
        None if is_limited => usual_folders(checkpoint)
            .filter_map(|folder| FileStore::new(&folder, checkpoint).ok())
            .find(|store| !store.is_in_memory()),
        None => None,
    };
    if let Some(store) = store {
        limits.store = Some(Arc::new(store));
    }
    Ok(())
}

/// The checkpoint's folder comes first, since it must have room for the open nodes in any case.
fn usual_folders(checkpoint: Option<&Path>) -> impl Iterator<Item = PathBuf> {
    let beside = checkpoint
        .and_then(Path::parent)
        .map(|folder| Path::new(".").join(folder));
    beside
        .into_iter()
        .chain([std::env::temp_dir(), "/var/tmp".into()])
}
