//! The options that all runs share, and what surrounds a run: progress, signals, notes and `--stats`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;
use serde_json::json;
use xcleave::{Error, Handle, Prices, Report, ReservedFile, Run};

use crate::failure::Failure;
use crate::output::{Terminal, is_dash};
use crate::supervisor::{guard_memory, show_progress};
use crate::{cache, process, size};

const PRICES_VARIABLE: &str = "XCLEAVE_PRICES";

#[derive(Args)]
pub struct RunOptions {
    /// Read only the members of folders and archives that match; !PATTERN leaves them out
    #[arg(long, value_name = "PATTERN", help_heading = "Reading")]
    pub glob: Vec<String>,
    /// Read the input in this encoding, whatever it declares
    #[arg(long, value_name = "NAME", help_heading = "Reading")]
    pub encoding: Option<String>,
    /// Read FILE as the external DTD
    #[arg(long, value_name = "FILE", help_heading = "Reading")]
    pub dtd: Option<PathBuf>,
    /// Allow external entities from local files
    #[arg(long, help_heading = "Reading")]
    pub external_entities: bool,
    /// Repair what has one sensible repair, and report it
    #[arg(long, help_heading = "Reading")]
    pub recover: bool,
    /// Read concatenated documents, or records with no root, as a collection
    #[arg(long, help_heading = "Reading")]
    pub multi_doc: bool,

    /// Threads [default: all cores]
    #[arg(short, long, value_name = "N", help_heading = "Running")]
    pub jobs: Option<NonZeroUsize>,
    /// Where to look for the next cut; 1B cuts wherever it may
    #[arg(long, value_name = "SIZE", value_parser = size::parse, help_heading = "Running")]
    pub part_size: Option<u64>,
    /// The budget of the run [default: half of what the machine or container has]
    #[arg(long, value_name = "SIZE", value_parser = size::parse, help_heading = "Running")]
    pub memory: Option<u64>,
    /// Neither use stored data nor add to it
    #[arg(long, help_heading = "Running")]
    pub no_cache: bool,
    #[command(flatten)]
    pub cache: cache::CacheOptions,
    /// Write figures of the run to FILE, as JSON
    #[arg(long, value_name = "FILE", help_heading = "Running")]
    pub stats: Option<PathBuf>,
    /// What S3 and the machine cost, for --stats, as in egress=0.09,machine=0.34 [default: XCLEAVE_PRICES, else S3
    /// Standard]
    #[arg(long, value_name = "NAME=PRICE,…", help_heading = "Running")]
    pub prices: Option<Prices>,
    /// Show no progress or hints
    #[arg(short, long, help_heading = "Running")]
    pub quiet: bool,
}

impl RunOptions {
    pub fn run(&self, inputs: &[PathBuf]) -> Result<Run, Failure> {
        if inputs.iter().filter(|input| is_dash(input)).count() > 1 {
            return Err(Failure::Usage("standard input (-) can be named only once".into()));
        }
        let mut run = Run::new().recover(self.recover).multi_doc(self.multi_doc);
        run = run.external_entities(self.external_entities);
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
        run = run.prices(self.prices.map_or_else(prices_from_environment, Ok)?);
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
        terminal: Terminal,
        work: impl FnOnce(Run) -> Result<Report, Error>,
    ) -> Result<Report, Failure> {
        let handle = run.handle();
        process::allow_many_files();
        process::clean_up_on_signal(handle.clone());
        let stats = self.reserve_stats(&handle)?;
        let work = || match self.quiet {
            true => work(run),
            false => show_progress(&handle, terminal == Terminal::Free, || work(run)),
        };
        let report = guard_memory(&handle, || handle.abandon(), work)?;
        self.report_outcome(&report, &handle, stats).map(|()| report)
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
    pub fn report_outcome(
        &self,
        report: &Report,
        handle: &Handle,
        stats: Option<ReservedFile>,
    ) -> Result<(), Failure> {
        report.notes.iter().for_each(|note| self.note(note));
        let Some(stats) = stats else { return Ok(()) };
        let mut json = json!(report.stats);
        if !report.steps.is_empty() {
            let seconds = report.steps.iter().map(|step| step.time.as_secs_f64());
            json["steps"] = seconds.map(|seconds| json!({ "seconds": seconds })).collect();
        }
        if let Some(spark) = xcleave::spark::Spark::stats_of(handle) {
            json["spark"] = spark;
        }
        match stats.write(format!("{json:#}\n").as_bytes()) {
            Err(error) if handle.has_written() => {
                process::wait_if_signalled();
                process::eprint_line(format_args!("note: {error}; the other files were written"));
                Ok(())
            }
            written => Ok(written?),
        }
    }

    pub fn note(&self, note: &str) {
        if !self.quiet {
            process::eprint_line(format_args!("note: {note}"));
        }
    }
}

/// Those in the environment, or else the defaults.
fn prices_from_environment() -> Result<Prices, Failure> {
    let text = std::env::var(PRICES_VARIABLE).unwrap_or_default();
    text.parse().map_err(|why| Failure::Usage(format!("in {PRICES_VARIABLE}, {why}")))
}
