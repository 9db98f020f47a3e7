//! From the options to a run, and all that goes on around it.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use xcleave::{Error, Report, Run};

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
        if !self.no_cache
            && let Some(cache) = self.cache.cache()?
        {
            run = run.cache(&cache);
        }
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
        Ok(run)
    }

    /// Runs `work` with progress and clean-up on a signal, then gives its notes and figures.
    pub fn supervise(
        &self,
        run: Run,
        screen: Screen,
        work: impl FnOnce(Run) -> Result<Report, Error>,
    ) -> Result<Report, Failure> {
        self.check_stats()?;
        let handle = run.handle();
        process::allow_many_files();
        process::clean_up_on_signal(handle.clone());
        let report = memory::guard(
            &handle,
            || handle.abandon(),
            || match self.quiet {
                true => work(run),
                false => progress::watch(&handle, screen == Screen::Free, || work(run)),
            },
        )?;
        report.notes.iter().for_each(|note| self.note(note));
        if let Some(path) = &self.stats {
            let mut json = to_json(&report);
            if let Some(figures) = xcleave::spark::Spark::figures(&handle) {
                json["spark"] = figures;
            }
            let text = format!("{json:#}\n");
            std::fs::write(path, text)
                .map_err(|error| Failure::Unwritable(path.display().to_string(), error))?;
        }
        Ok(report)
    }

    /// An update must not replace its input and then be reported as failed for a mistyped folder.
    pub fn check_stats(&self) -> Result<(), Failure> {
        if let Some(path) = &self.stats {
            if path.to_string_lossy().starts_with("s3://") {
                return Err(Failure::Usage("--stats takes a local file".into()));
            }
            let folder = std::path::absolute(path)
                .and_then(|path| path.parent().unwrap_or(&path).metadata());
            folder.map_err(|error| Failure::Unwritable(path.display().to_string(), error))?;
        }
        Ok(())
    }

    pub fn note(&self, note: &str) {
        if !self.quiet {
            process::tell(format_args!("note: {note}"));
        }
    }
}
