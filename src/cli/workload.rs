//! The `run` command, which runs a workload.

use std::io::Write;
use std::path::PathBuf;

use clap::{Args, ValueHint};
use xcleave::{Report, Target};

use crate::bindings::Bindings;
use crate::engine::EngineOptions;
use crate::failure::Failure;
use crate::output::Terminal;
use crate::process;
use crate::run_options::RunOptions;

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

/// Prints the time of each step, and the totals.
pub fn summarize(Report { stats, steps, .. }: &Report, settings: &RunOptions) {
    if settings.quiet {
        return;
    }
    let width = steps.len().to_string().len();
    for (number, step) in (1..).zip(steps) {
        let changes: u64 =
            step.changes.iter().flat_map(|input| &input.counts).map(|(_, count)| count).sum();
        let what = if step.changes.is_empty() {
            "query".into()
        } else {
            format!("update, {}", counted(changes, "change", "changes"))
        };
        process::eprint_line(format_args!(
            "step {number:width$}  {:7.3} s  {what}",
            step.time.as_secs_f64()
        ));
    }
    let (seconds, passes) = (stats.elapsed.as_secs_f64(), counted(stats.passes, "pass", "passes"));
    process::eprint_line(format_args!(
        "done in {seconds:.3} s: {passes}, {} of {} evaluated",
        stats.parts_evaluated,
        counted(stats.parts, "part", "parts")
    ));
}

fn counted(count: u64, one: &str, several: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { several })
}
