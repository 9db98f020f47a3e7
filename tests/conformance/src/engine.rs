//! The only way from a case to the code under test: the public library, and the jobs that the library itself runs.
//!
//! The library gives bytes and binds variables only to text. Most assertions need typed items, and many cases set
//! more of the context, so those go to a job.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use xcleave_runner::{Destination, Input, InputInfo, Job, RunError, Settings, Sources};
use xcleave_xml::Fault;
use xcleave_xquery::output::Output;
use xcleave_xquery::{Error, Inputs, Program, Result};

/// Enough for parts to be evaluated out of order.
const THREADS: NonZeroUsize = NonZeroUsize::new(2).unwrap();

/// xcleave, with the settings of this run.
#[derive(Clone, Copy)]
pub struct Engine {
    /// `None` leaves it at the default.
    pub part_size: Option<u64>,
}

impl Engine {
    /// A run of the public library.
    pub fn library(self, files: &[PathBuf]) -> xcleave::Run {
        let run = xcleave::Run::new().jobs(THREADS).external_entities(true);
        let run = self.part_size.into_iter().fold(run, xcleave::Run::part_size);
        files.iter().fold(run, xcleave::Run::input)
    }

    /// Plans and runs a query. `files` are its inputs, as on the command line.
    pub fn query(
        self,
        program: Program,
        inputs: Inputs,
        files: &[PathBuf],
        output: &mut Output<'_>,
    ) -> Result<()> {
        self.job(program, inputs, files)?.query(output)?;
        Ok(())
    }

    /// Plans and runs an update, and gives the new bytes of each file.
    pub fn update(
        self,
        program: Program,
        inputs: Inputs,
        files: &[PathBuf],
    ) -> Result<Vec<(PathBuf, Vec<u8>)>> {
        let mut updated = UpdatedFiles::default();
        self.job(program, inputs, files)?.update(&mut updated)?;
        Ok(updated.finished)
    }

    fn job(self, program: Program, inputs: Inputs, files: &[PathBuf]) -> Result<Job, RunError> {
        let mut settings = Settings::default().with_jobs(THREADS);
        settings.part_size = self.part_size.unwrap_or(settings.part_size);
        settings.reading.external_entities = true;
        let sources = Sources::open(files.iter().cloned().map(Input::Path).collect(), &settings)?;
        Job::new(program, inputs, sources, &settings)
    }
}

/// What is wrong with an input, if that is why a job failed.
pub fn input_fault(error: &Error) -> Option<&Fault> {
    match error.host_cause()? {
        RunError::Input(input) => Some(&input.fault),
        _ => None,
    }
}

#[derive(Default)]
struct UpdatedFiles {
    finished: Vec<(PathBuf, Vec<u8>)>,
    current: Vec<u8>,
}

impl Write for UpdatedFiles {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.current.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Destination for UpdatedFiles {
    fn begin(&mut self, _: &InputInfo) -> io::Result<()> {
        Ok(())
    }

    fn end(&mut self, info: &InputInfo, _changed: bool) -> io::Result<()> {
        let path = info.path.clone().ok_or(io::ErrorKind::NotFound)?;
        self.finished.push((path, std::mem::take(&mut self.current)));
        Ok(())
    }
}
