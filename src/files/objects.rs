//! The objects that a run writes. Each waits as a multipart upload that lacks only its completion.

use std::io;
use std::path::PathBuf;

use xcleave_runner::Stamp;
use xcleave_xml::storage::{ObjectInfo, Remote, Upload, Url};

use crate::Error;

/// An object that is being written. Dropping it aborts its upload.
pub struct NewObject {
    pub upload: Box<dyn Upload>,
    pub url: Url,
    /// For an update in place, the version that was read.
    pub original: Option<ObjectInfo>,
}

impl NewObject {
    /// Finds a change before any of several objects is replaced. The commit checks again, in the step that replaces.
    pub fn check_original(&self, remote: &Remote) -> Result<(), Error> {
        let Some(original) = &self.original else { return Ok(()) };
        let cause = match remote.service().and_then(|service| service.info(&self.url)) {
            Ok(present) if Stamp::of_object(&present) == Stamp::of_object(original) => {
                return Ok(());
            }
            Ok(_) => io::Error::other("the object changed during the run"),
            Err(error) => error,
        };
        let error = Error::system(format_args!("cannot replace {}", self.url), cause);
        Err(error.advise("nothing was replaced; run the update again"))
    }

    /// Makes it appear, after `done` others of its run.
    pub fn commit(self, done: usize) -> Result<(PathBuf, Stamp), Error> {
        let verb = if self.original.is_some() { "replace" } else { "write" };
        let info = self.upload.commit().map_err(|error| {
            let others = if done == 0 {
                String::new()
            } else {
                format!(" (the {done} objects before it were written)")
            };
            Error::system(format_args!("cannot {verb} {}{others}", self.url), error)
        })?;
        Ok((self.url.path(), Stamp::of_object(&info)))
    }
}
