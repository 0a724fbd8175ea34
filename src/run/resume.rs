//! Takes up the search in a checkpoint, if it is the one that was asked for and still fits.

use std::path::Path;

use billhook_coordinator::{Snapshot, checkpoint};
use billhook_shared::{Gap, Method};

use super::Request;
use crate::{catalogue, error::Error};

impl Request {
    /// The search that `path` holds, or `None` if there is no such file. Nothing is written.
    pub(super) fn resume(&self, path: &Path, identity: &[u8]) -> Result<Option<Snapshot>, Error> {
        let Some(saved) = checkpoint::read(path, self.problem.name(), identity)? else { return Ok(None) };
        self.check_flags(&saved)?;
        saved
            .check_fit(self.problem, &*self.instance)
            .map_err(|cause| checkpoint::refusal(path, format!("the checkpoint no longer fits: {cause}")))?;
        tracing::info!("Resuming from the checkpoint");
        if saved.first_format() == 1 && catalogue::UNSOUND_IN_FORMAT_1.contains(&saved.problem()) {
            self.warnings.raise(format!(
                "{}: this search was begun by the release that wrote checkpoint format 1, which may have made \
                 invalid fixings and prunings. The solution is checked, but its optimality and the bound are not \
                 to be relied on. For a proof, start afresh, with this solution as --start",
                path.display()
            ));
        }
        Ok(Some(saved))
    }

    fn check_flags(&self, saved: &Snapshot) -> Result<(), Error> {
        let (asked, method) = (self.settings.method, saved.settings().method);
        if asked != method && asked != Method::Auto {
            return Err(Error::usage(format!("--method {asked}: the checkpoint holds a search by {method}")));
        }
        let Gap { relative, absolute } = saved.gap();
        if self.gap.relative < relative || self.gap.absolute < absolute {
            return Err(Error::usage(format!(
                "the checkpoint has pruned on --gap {relative} --abs-gap {absolute}, and can prove no less"
            )));
        }
        Ok(())
    }
}
