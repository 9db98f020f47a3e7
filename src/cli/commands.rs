//! Carries out each command.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::CommandFactory;
use xcleave::{Error, Generator, IndexStrategy, Indexing, Query, Report, Run, Target};

use crate::arguments::{Bindings, Command, Format, Job, Namespace, Settings, Strategy};
use crate::failure::Failure;
use crate::process::Watched;
use crate::{changes, manual, memory, process, progress, s3};

pub fn run(command: Command) -> Result<(), Failure> {
    let mut stdout = process::stdout();
    match command {
        Command::Query { job, output, format, keep_formulas, engine } => {
            let (query, inputs, settings) = job.resolve()?;
            let mut run =
                engine.take(settings.run(&inputs)?, &output)?.keep_formulas(keep_formulas);
            if let Some(format) = format {
                run = run.format(format.into());
            }
            let (screen, mut stdout) = (Screen::of(&output), Watched::new(&mut stdout));
            let report = settings
                .supervise(run, screen, |run| run.query(&query, target(output, &mut stdout)))?;
            // On a terminal, no output at all looks like a failure that was not reported.
            if screen == Screen::Taken
                && stdout.is_untouched()
                && report.stats.parts > 0
                && report.notes.is_empty()
            {
                settings.note(
                    "the result is empty; `xcleave guide` shows the paths that the input has",
                );
            }
            Ok(())
        }
        Command::Update { job, output, in_place, dry_run, engine } => {
            let (update, inputs, settings) = job.resolve()?;
            let run = engine.take(settings.run(&inputs)?, &output)?;
            if dry_run {
                let report = settings.supervise(run, Screen::Free, |run| run.dry_run(&update))?;
                return print(&mut stdout, changes::describe(&report.changes));
            }
            let report = match in_place {
                true => {
                    settings.supervise(run, Screen::Free, |run| run.update_in_place(&update))?
                }
                false => settings.supervise(run, Screen::of(&output), |run| {
                    run.update(&update, target(output, &mut stdout))
                })?,
            };
            if !settings.recover
                && !report.changes.is_empty()
                && report.changes.iter().all(|changes| changes.counts.is_empty())
            {
                settings.note("the update changed nothing in the input");
            }
            Ok(())
        }
        Command::Explain { job, json } => {
            let plan = match job.workload() {
                Some(path) => {
                    job.settings.run(&[])?.explain_workload(&job.bindings.workload(path)?)?
                }
                None => job.settings.run(&job.inputs())?.explain(&job.query()?)?,
            };
            let text = if json { plan.to_json() } else { plan.to_string() };
            print(&mut stdout, format!("{}\n", text.trim_end()))
        }
        Command::Convert(command) => command.run(&mut stdout),
        Command::Check { inputs, settings } => {
            settings.supervise(settings.run(&inputs)?, Screen::Free, Run::check).map(drop)
        }
        Command::Run(arguments) => arguments.run(&mut stdout),
        Command::Watch(arguments) => arguments.run(&mut stdout),
        Command::Index { inputs, strategy, pack, paths, bindings, settings } => {
            let paths = paths
                .into_iter()
                .map(|path| bindings.bind(Query::new(path)))
                .collect::<Result<Vec<_>, _>>()?;
            let store = |run: Run| match strategy {
                None if pack => run.pack(&paths),
                _ => {
                    let strategy = strategy.map(IndexStrategy::from).unwrap_or_default();
                    run.index_content(&Indexing::new(strategy).paths(paths).pack(pack))
                }
            };
            settings.supervise(settings.run(&inputs)?, Screen::Free, store).map(drop)
        }
        Command::Advise(arguments) => print(&mut stdout, arguments.run()?),
        Command::Cache { action, place, .. } => print(&mut stdout, action.run(&place)?),
        Command::Generate { size, seed, output, .. } => {
            let generator = Generator::new(size).seed(seed);
            process::clean_up_on_signal(generator.handle());
            Ok(generator.write(target(output, &mut stdout))?)
        }
        Command::Completions { shell, .. } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "xcleave", &mut script);
            print(&mut stdout, script)
        }
        Command::Man(_) => manual::write(Command::command(), &mut stdout).map_err(unprintable),
    }
}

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

impl Job {
    fn resolve(self) -> Result<(Query, Vec<PathBuf>, Settings), Failure> {
        Ok((self.query()?, self.inputs(), self.settings))
    }

    pub fn inputs(&self) -> Vec<PathBuf> {
        let first = self.expression.as_ref().filter(|_| self.file.is_some());
        first.map(PathBuf::from).into_iter().chain(self.inputs.iter().cloned()).collect()
    }

    pub fn query(&self) -> Result<Query, Failure> {
        let query = match &self.file {
            Some(file) => Query::from_file(file)?,
            None => {
                let text = self.expression.clone().unwrap_or_default().into_string();
                let text =
                    text.map_err(|_| Failure::Usage("the expression is not UTF-8 text".into()))?;
                // A file name is a valid path expression, and would quietly select nothing.
                if Path::new(&text).extension().is_some() && Path::new(&text).is_file() {
                    self.settings.note(&format!("{text} is taken as the expression, which comes before the inputs; to read it from a file, write -f {text}"));
                }
                Query::new(text)
            }
        };
        self.bindings.bind(query)
    }

    /// The workload that stands in the place of the expression, if one does.
    fn workload(&self) -> Option<&Path> {
        let path = self.file.as_deref().or(self.expression.as_deref().map(Path::new))?;
        (self.inputs().is_empty() && path.extension()? == "toml").then_some(path)
    }
}

impl Bindings {
    pub fn bind(&self, mut query: Query) -> Result<Query, Failure> {
        for (name, value) in &self.var {
            query = query.variable(name, value);
        }
        for (name, file) in &self.var_lines {
            query = query.variable_lines(name, file)?;
        }
        for namespace in &self.ns {
            query = match namespace {
                Namespace::FromRoot => query.root_namespaces(),
                Namespace::Binding(prefix, uri) => query.namespace(prefix, uri),
            };
        }
        Ok(query)
    }
}

impl From<Format> for xcleave::Format {
    fn from(format: Format) -> Self {
        match format {
            Format::Lines => xcleave::Format::Lines,
            Format::Xml => xcleave::Format::Xml,
            Format::Json => xcleave::Format::Json,
            Format::Jsonl => xcleave::Format::JsonLines,
            Format::Csv => xcleave::Format::Csv,
            Format::Tsv => xcleave::Format::Tsv,
            Format::Parquet => xcleave::Format::Parquet,
        }
    }
}

impl From<Strategy> for IndexStrategy {
    fn from(strategy: Strategy) -> Self {
        match strategy {
            Strategy::Lu => IndexStrategy::Lu,
            Strategy::Lup => IndexStrategy::Lup,
            Strategy::Lui => IndexStrategy::Lui,
            Strategy::TwoLupi => IndexStrategy::TwoLupi,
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

pub fn to_json(Report { stats, steps, .. }: &Report) -> serde_json::Value {
    let mut json = serde_json::json!({
        "strategy": stats.strategy,
        "passes": stats.passes,
        "parts": stats.parts,
        "parts_evaluated": stats.parts_evaluated,
        "parts_skipped": stats.parts_skipped,
        "parts_unpacked": stats.parts_unpacked,
        "parts_packed": stats.parts_packed,
        "parts_indexed": stats.parts_indexed,
        "index": stats.index.map(|strategy| strategy.to_string()),
        "index_parts_skipped": stats.index_parts_skipped,
        "index_bytes_saved": stats.index_bytes_saved,
        "index_bytes_read": stats.index_bytes_read,
        "index_records": stats.index_records,
        "partition_reused": stats.partition_reused,
        "bytes_read": stats.bytes_read,
        "bytes_spilled": stats.bytes_spilled,
        "seconds": stats.elapsed.as_secs_f64(),
    });
    if let Some(usage) = &stats.s3 {
        json["s3"] = s3::to_json(usage);
    }
    if !steps.is_empty() {
        json["steps"] = steps
            .iter()
            .map(|step| serde_json::json!({ "seconds": step.time.as_secs_f64() }))
            .collect();
    }
    json
}

pub fn target(output: Option<PathBuf>, stdout: &mut (dyn Write + Send)) -> Target<'_> {
    output.filter(|path| !is_dash(path)).map_or(Target::writer(stdout), Target::file)
}

pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

fn print(stdout: &mut dyn Write, text: impl AsRef<[u8]>) -> Result<(), Failure> {
    stdout.write_all(text.as_ref()).and_then(|()| stdout.flush()).map_err(unprintable)
}

fn unprintable(error: io::Error) -> Failure {
    Failure::Unwritable("the result".into(), error)
}
