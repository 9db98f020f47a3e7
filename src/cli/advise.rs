//! The `advise` command.

use std::path::PathBuf;

use clap::{Args, ValueHint};
use xcleave::Advisor;

use crate::bindings::Bindings;
use crate::failure::Failure;
use crate::output::Terminal;
use crate::run_options::RunOptions;
use crate::size;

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
