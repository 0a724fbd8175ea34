//! Takes up the search in a checkpoint, if it is the one that was asked for and still fits.

use std::path::Path;

use billhook_coordinator::{Snapshot, checkpoint};
use billhook_shared::{Gap, Method, tolerance::REAL_GAP};

use super::Request;
use crate::{catalogue, error::Error, parameters};

impl Request {
    /// The search that `path` holds, or `None` if there is no such file. Nothing is written.
    pub(super) fn resume(&self, path: &Path, identity: &[u8]) -> Result<Option<Snapshot>, Error> {
        let Some(mut saved) = checkpoint::read(path, self.problem.name(), identity, &self.limits)?
        else {
            return Ok(None);
        };
        self.check_flags(&saved)?;
        // The request has inherited the checkpoint's parameters, so only those given anew change
        // here.
        for (name, value) in parameters::saved::among(&self.settings.options) {
            saved.set_option(name, value);
        }
        saved
            .check_fit(self.problem, &*self.instance)
            .map_err(|cause| {
                checkpoint::refusal(path, format!("the checkpoint no longer fits: {cause}"))
            })?;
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
            return Err(Error::usage(format!(
                "--method {asked}: the checkpoint holds a search by {method}"
            )));
        }
        let Gap { relative, absolute } = saved.gap();
        if self.gap.relative < relative || self.gap.absolute < absolute {
            let cause = format!(
                "the checkpoint has pruned on --gap {relative} --abs-gap {absolute}, and can prove no less"
            );
            // Format 1 was written under a default gap that did not follow the weights' sizes.
            if saved.gap()
                != (Gap {
                    relative: REAL_GAP,
                    absolute: REAL_GAP,
                })
                || self.gap != self.instance.default_gap()
            {
                return Err(Error::usage(cause));
            }
            self.warnings.raise(cause);
        }
        Ok(())
    }
}
