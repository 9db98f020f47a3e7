//! A file that is written after its run.

use std::fmt;
use std::io::Write;
use std::path::Path;

use crate::error::unwritable;
use crate::files::Transaction;
use crate::target::OpenTarget;
use crate::{Error, Target};

/// A file that was started by [`Handle::reserve`](crate::Handle::reserve). It appears only if it is written.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # std::env::set_current_dir(&folder).unwrap();
/// use xcleave::Run;
///
/// let run = Run::new().reader("shop.xml", &b"<shop/>"[..]);
/// let figures = run.handle().reserve("parts.txt")?;
/// let report = run.check()?;
/// figures.write(report.stats.parts.to_string().as_bytes())?;
/// # Ok::<(), xcleave::Error>(())
/// ```
pub struct ReservedFile {
    sink: OpenTarget<'static>,
    files: AbandonOnDrop,
}

/// Leaves no temporary file, although the handle of the run keeps the transaction alive.
struct AbandonOnDrop(Transaction);

impl ReservedFile {
    pub(crate) fn start(path: &Path, files: Transaction) -> Result<ReservedFile, Error> {
        let files = AbandonOnDrop(files);
        Ok(ReservedFile { sink: Target::file(path).open(&files.0)?, files })
    }

    /// Gives it its content and its name.
    pub fn write(mut self, content: &[u8]) -> Result<(), Error> {
        self.sink.write_all(content).map_err(|error| {
            self.sink.failure.take().unwrap_or_else(|| unwritable("the file", error))
        })?;
        self.sink.finish(&self.files.0)?;
        self.files.0.commit()
    }
}

impl Drop for AbandonOnDrop {
    fn drop(&mut self) {
        self.0.abandon();
    }
}

impl fmt::Debug for ReservedFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReservedFile").finish_non_exhaustive()
    }
}
