//! From the options to a run, and all that goes on around it.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use xcleave::{Error, Handle, Report, ReservedFile, Run};

use crate::arguments::Settings;
use crate::commands::is_dash;
use crate::failure::Failure;
use crate::stats::to_json;
use crate::{memory, process, progress, s3};

/// Whether results are being written to the terminal, where a progress bar would garble them.
#[derive(Clone, Copy, PartialEq)]
pub enum Screen {
    Free,
    Taken,
}

impl Screen {
    pub fn of(output: &Option<PathBuf>) -> Screen {
        if output.as_deref().is_none_or(is_dash) && io::stdout().is_terminal() {
            Screen::Taken
        } else {
            Screen::Free
        }
    }
}

impl Settings {
    pub fn run(&self, inputs: &[PathBuf]) -> Result<Run, Failure> {
        if inputs.iter().filter(|input| is_dash(input)).count() > 1 {
            return Err(Failure::Usage("standard input (-) can be named only once".into()));
        }
        let mut run = Run::new()
            .recover(self.recover)
            .multi_doc(self.multi_doc)
            .external_entities(self.external_entities);
        for input in inputs {
            run = if is_dash(input) { run.stdin() } else { run.input(input) };
        }
        if process::has_piped_input() {
            run = run.stdin_by_default();
        }
        run = match self.cache.cache() {
            Ok(Some(cache)) if self.no_cache => run.bypass_cache(&cache),
            Ok(Some(cache)) => run.cache(&cache),
            Err(failure) if !self.no_cache => return Err(failure),
            _ => run,
        };
        run = run.prices(self.prices.map_or_else(s3::prices_of_user, Ok)?);
        if let Some(jobs) = self.jobs {
            run = run.jobs(jobs);
        }
        if let Some(bytes) = self.part_size {
            run = run.part_size(bytes);
        }
        if let Some(bytes) = self.memory {
            run = run.memory(bytes);
        }
        if let Some(dtd) = &self.dtd {
            run = run.dtd(dtd);
        }
        run = self.glob.iter().try_fold(run, |run, pattern| run.glob(pattern))?;
        if let Some(name) = &self.encoding {
            run = run.encoding(name)?;
        }
        run.handle().reserve_stdout()?;
        Ok(run)
    }

    /// Runs `work` with progress and clean-up on a signal, then gives its notes and figures.
    pub fn supervise(
        &self,
        run: Run,
        screen: Screen,
        work: impl FnOnce(Run) -> Result<Report, Error>,
    ) -> Result<Report, Failure> {
        let handle = run.handle();
        process::allow_many_files();
        process::clean_up_on_signal(handle.clone());
        let stats = self.reserve_stats(&handle)?;
        let report = memory::guard(
            &handle,
            || handle.abandon(),
            || match self.quiet {
                true => work(run),
                false => progress::watch(&handle, screen == Screen::Free, || work(run)),
            },
        )?;
        self.conclude(&report, &handle, stats).map(|()| report)
    }

    /// Starts the file of `--stats`, so that a run does not begin unless that can be written.
    pub fn reserve_stats(&self, handle: &Handle) -> Result<Option<ReservedFile>, Failure> {
        match &self.stats {
            Some(path) if path.to_string_lossy().to_ascii_lowercase().starts_with("s3://") => {
                Err(Failure::Usage("--stats takes a local file".into()))
            }
            path => Ok(path.as_ref().map(|path| handle.reserve(path)).transpose()?),
        }
    }

    /// Gives the notes and the figures of a run.
    pub fn conclude(
        &self,
        report: &Report,
        handle: &Handle,
        stats: Option<ReservedFile>,
    ) -> Result<(), Failure> {
        report.notes.iter().for_each(|note| self.note(note));
        let Some(stats) = stats else { return Ok(()) };
        let mut json = to_json(report);
        if let Some(figures) = xcleave::spark::Spark::figures(handle) {
            json["spark"] = figures;
        }
        match stats.write(format!("{json:#}\n").as_bytes()) {
            Err(error) if handle.has_written() => {
                process::yield_to_signal();
                process::tell(format_args!("note: {error}; the other files were written"));
                Ok(())
            }
            written => Ok(written?),
        }
    }

    pub fn note(&self, note: &str) {
        if !self.quiet {
            process::tell(format_args!("note: {note}"));
        }
    }
}
