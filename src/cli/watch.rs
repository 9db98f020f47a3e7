//! The `watch` command.

use std::io::Write;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use clap::Args;
use xcleave::{ErrorKind, Format, ReservedFile, Run, Target, Watch};

use crate::expression::ExpressionArguments;
use crate::failure::Failure;
use crate::output::{format_parser, is_dash};
use crate::process;
use crate::supervisor::guard_memory;
use crate::workload::summarize;

#[derive(Args)]
#[command(mut_args(|argument| if argument.get_id() == "expression" { argument.required_unless_present("workload") } else { argument }))]
pub struct WatchArguments {
    #[command(flatten)]
    job: ExpressionArguments,
    /// Replace FILE with the result of each run
    #[arg(short, long, value_name = "FILE", required_unless_present = "workload")]
    output: Option<PathBuf>,
    /// How to write the items [default: what the query declares, else by the extension of -o, else lines]
    #[arg(long, value_parser = format_parser(Format::all()))]
    format: Option<Format>,
    /// Run this workload, in the place of an expression
    #[arg(long, value_name = "FILE", conflicts_with_all = ["expression", "file", "output", "format"])]
    workload: Option<PathBuf>,
    /// End after N successful runs
    #[arg(long, value_name = "N")]
    max_runs: Option<NonZeroU64>,
}

impl WatchArguments {
    pub fn run(self, stdout: &mut (dyn Write + Send)) -> Result<(), Failure> {
        let (inputs, settings) = (self.job.inputs(), &self.job.settings);
        self.check(&inputs)?;
        let mut watch = Watch::new()?;
        process::allow_many_files();
        process::on_signal(watch.cleaner());
        let mut left = self.max_runs.map_or(u64::MAX, NonZeroU64::get);
        loop {
            let lists = self.job.bindings.var_lines.iter().map(|(_, file)| Path::new(file));
            let named = [&self.job.file, &self.workload, &settings.dtd].into_iter().flatten();
            let named = named.chain(&inputs).map(PathBuf::as_path);
            named.chain(lists).for_each(|path| watch.observe(path));
            let run = watch.attach(settings.run(&inputs)?);
            let (handle, clean_up) = (run.handle(), watch.cleaner());
            let stats = settings.reserve_stats(&handle)?;
            let work = || self.run_once(run, stats, &mut watch, stdout);
            match guard_memory(&handle, clean_up, work) {
                Ok(()) if left == 1 => return Ok(()),
                Ok(()) => left -= 1,
                Err(failure) if failure.is_closed_pipe() => return Ok(()),
                // No change of a file mends the command line.
                Err(Failure::Run(error))
                    if error.kind() == ErrorKind::Usage && self.output.is_some() =>
                {
                    return Err(error.into());
                }
                Err(failure) if watch.has_conflict() => return Err(failure),
                Err(failure) => {
                    process::wait_if_signalled();
                    failure.report();
                    settings.note("the last good output stays; waiting for a change");
                }
            }
            watch.wait();
        }
    }

    fn check(&self, inputs: &[PathBuf]) -> Result<(), Failure> {
        let Some(output) = &self.output else { return Ok(()) };
        let file = output.canonicalize().ok();
        let is_output = |input: &PathBuf| {
            input == output || file.is_some() && input.canonicalize().ok() == file
        };
        let folder =
            std::path::absolute(output).and_then(|path| path.with_file_name("").canonicalize());
        let holds_output = |input: &PathBuf| matches!((&folder, input.canonicalize()), (Ok(folder), Ok(input)) if folder.starts_with(&input));
        let is_xml =
            output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xml"));
        let refusal = match inputs {
            [] => "there is nothing to watch: name a file or a folder after the expression",
            _ if inputs.iter().any(|input| is_dash(input)) => {
                "standard input cannot be watched: name a file or a folder"
            }
            _ if is_dash(output) => {
                "a watch replaces its output after each run, so -o must name a file"
            }
            _ if inputs.iter().chain(&self.job.file).any(is_output) => {
                "the output is one of the files that are watched: name another with -o"
            }
            _ if is_xml && inputs.iter().any(holds_output) => {
                "the output would be an input of the next run: put it outside the folder that is watched"
            }
            _ => return Ok(()),
        };
        Err(Failure::Usage(refusal.into()))
    }

    fn run_once(
        &self,
        run: Run,
        mut stats: Option<ReservedFile>,
        watch: &mut Watch,
        stdout: &mut (dyn Write + Send),
    ) -> Result<(), Failure> {
        let (settings, mut handle) = (&self.job.settings, run.handle());
        let report = match &self.workload {
            Some(path) => {
                let workload = self.job.bindings.workload(path)?;
                workload.reads().for_each(|path| watch.observe(path));
                run.workload(&workload, Target::writer(stdout))?
            }
            None => {
                let (query, target) =
                    (self.job.query()?, || Target::file(self.output.clone().unwrap_or_default()));
                match self.format.into_iter().fold(run, Run::format).query(&query, target()) {
                    Err(error) if error.code() == Some("XUST0001") => {
                        let run = watch.attach(settings.run(&self.job.inputs())?);
                        handle = run.handle();
                        stats = settings.reserve_stats(&handle)?;
                        run.update(&query, target())?
                    }
                    report => report?,
                }
            }
        };
        watch.succeeded();
        settings.report_outcome(&report, &handle, stats)?;
        summarize(&report, settings);
        Ok(())
    }
}
