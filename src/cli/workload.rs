//! The commands that take a workload: `run` and `advise`.

use std::io::Write;
use std::path::PathBuf;

use clap::{Args, ValueHint};
use xcleave::{Advisor, Report, StepReport, Target};

use crate::bindings::Bindings;
use crate::engine::EngineOptions;
use crate::failure::Failure;
use crate::output::{Terminal, counted};
use crate::run_options::RunOptions;
use crate::{process, size};

#[derive(Args)]
pub struct RunArguments {
    /// The steps, their input and their outputs
    #[arg(value_name = "WORKLOAD.toml", value_hint = ValueHint::FilePath)]
    workload: PathBuf,
    #[command(flatten)]
    bindings: Bindings,
    #[command(flatten)]
    settings: RunOptions,
    #[command(flatten)]
    engine: EngineOptions,
}

impl RunArguments {
    pub fn run(self, stdout: &mut (dyn Write + Send)) -> Result<(), Failure> {
        let workload = self.bindings.workload(&self.workload)?;
        let run = self.engine.apply(self.settings.run(&[])?, &None)?;
        let report = self.settings.supervise(run, Terminal::Free, |run| {
            run.workload(&workload, Target::writer(stdout))
        })?;
        summarize(&report, &self.settings);
        Ok(())
    }
}

#[derive(Args)]
pub struct AdviseArguments {
    /// The steps and their input
    #[arg(value_name = "WORKLOAD.toml", value_hint = ValueHint::FilePath)]
    workload: PathBuf,
    /// Add at most this much to the cache [default: no limit]
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    budget: Option<u64>,
    /// Build what is recommended
    #[arg(long)]
    apply: bool,
    /// Write the advice as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    bindings: Bindings,
    #[command(flatten)]
    settings: RunOptions,
}

impl AdviseArguments {
    /// Carries it out, and gives what to print.
    pub fn run(self) -> Result<String, Failure> {
        let workload = self.bindings.workload(&self.workload)?;
        let advisor =
            self.budget.into_iter().fold(Advisor::new().apply(self.apply), Advisor::budget);
        let mut text = String::new();
        self.settings.supervise(self.settings.run(&[])?, Terminal::Free, |run| {
            let advice = run.advise(&workload, &advisor)?;
            text = if self.json { advice.to_json() + "\n" } else { advice.to_string() };
            Ok(advice.report().clone())
        })?;
        Ok(text)
    }
}

/// Prints the time of each step, and the totals.
pub fn summarize(Report { stats, steps, .. }: &Report, settings: &RunOptions) {
    if settings.quiet {
        return;
    }
    let width = steps.len().to_string().len();
    for (number, StepReport { time, changes, .. }) in (1..).zip(steps) {
        let total = changes.iter().flat_map(|input| &input.counts).map(|(_, count)| count).sum();
        let update = format!("update, {}", counted(total, "change", "changes"));
        let (seconds, what) =
            (time.as_secs_f64(), if changes.is_empty() { "query" } else { &update });
        process::eprint_line(format_args!("step {number:width$}  {seconds:7.3} s  {what}"));
    }
    let (seconds, passes) = (stats.elapsed.as_secs_f64(), counted(stats.passes, "pass", "passes"));
    let parts = format!("{} of {}", stats.parts_evaluated, counted(stats.parts, "part", "parts"));
    process::eprint_line(format_args!("done in {seconds:.3} s: {passes}, {parts} evaluated"));
}
