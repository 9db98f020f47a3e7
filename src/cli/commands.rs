//! Carries out each command.

use std::io::{self, Write};

use clap::CommandFactory;
use xcleave::{Generator, IndexStrategy, Indexing, Query, Report, Run};

use crate::arguments::Command;
use crate::failure::Failure;
use crate::output::{Terminal, TrackedWriter, target};
use crate::{changes, manual, process};

const EMPTY_RESULT: &str =
    "the result is empty; `xcleave guide` shows the paths that the input has";
const NO_VALIDATION: &str =
    "check does not validate: --dtd gives only entities and attribute defaults";

pub fn run(command: Command) -> Result<(), Failure> {
    let mut stdout = process::stdout();
    match command {
        Command::Query { job, output, format, keep_formulas, engine } => {
            let (query, inputs, settings) = job.resolve()?;
            let run = engine.apply(settings.run(&inputs)?, &output)?.keep_formulas(keep_formulas);
            let run = format.into_iter().fold(run, Run::format);
            let terminal = Terminal::of(&output);
            let mut stdout = TrackedWriter { inner: &mut stdout, is_untouched: true };
            let target = target(output, &mut stdout);
            let report = settings.supervise(run, terminal, |run| run.query(&query, target))?;
            let is_empty = stdout.is_untouched && report.stats.parts > 0;
            // On a terminal, no output at all looks like a failure that was not reported.
            if terminal == Terminal::ShowsResult && is_empty && report.notes.is_empty() {
                settings.note(EMPTY_RESULT);
            }
            Ok(())
        }
        Command::Update { job, output, in_place, dry_run, engine } => {
            let (update, inputs, settings) = job.resolve()?;
            let run = engine.apply(settings.run(&inputs)?, &output)?;
            if dry_run {
                let report = settings.supervise(run, Terminal::Free, |run| run.dry_run(&update))?;
                return print(&mut stdout, changes::describe(&report.changes));
            }
            let terminal = if in_place { Terminal::Free } else { Terminal::of(&output) };
            let Report { changes, .. } =
                settings.supervise(run, terminal, |run| match in_place {
                    true => run.update_in_place(&update),
                    false => run.update(&update, target(output, &mut stdout)),
                })?;
            let is_unchanged = changes.iter().all(|input| input.counts.is_empty());
            if is_unchanged && !changes.is_empty() && !settings.recover {
                settings.note("the update changed nothing in the input");
            }
            Ok(())
        }
        Command::Explain { job, json } => {
            let (settings, bindings) = (&job.settings, &job.bindings);
            let plan = match job.workload() {
                Some(path) => settings.run(&[])?.explain_workload(&bindings.workload(path)?)?,
                None => settings.run(&job.inputs())?.explain(&job.query()?)?,
            };
            let text = if json { plan.to_json() } else { plan.to_string() };
            print(&mut stdout, format!("{}\n", text.trim_end()))
        }
        Command::Convert(command) => command.run(&mut stdout),
        Command::Check { inputs, settings } => {
            if settings.dtd.is_some() {
                settings.note(NO_VALIDATION);
            }
            let (mut count, mut status) = (0, 0);
            let show =
                |fault| (count, status) = (count + 1, status.max(Failure::Run(fault).report()));
            settings
                .supervise(settings.run(&inputs)?, Terminal::Free, |run| run.check_each(show))?;
            if count > 1 {
                settings.note(&format!("{count} documents cannot be read"));
            }
            if count > 0 { Err(Failure::Reported(status)) } else { Ok(()) }
        }
        Command::Run(arguments) => arguments.run(&mut stdout),
        Command::Watch(arguments) => arguments.run(&mut stdout),
        Command::Index { inputs, strategy, pack, paths, bindings, settings } => {
            let paths = paths.into_iter().map(|path| bindings.bind(Query::new(path)));
            let paths = paths.collect::<Result<Vec<_>, _>>()?;
            let store = |run: Run| match strategy {
                None if pack => run.pack(&paths),
                _ => {
                    let strategy = strategy.map(IndexStrategy::from).unwrap_or_default();
                    run.index_content(&Indexing::new(strategy).paths(paths).pack(pack))
                }
            };
            settings.supervise(settings.run(&inputs)?, Terminal::Free, store).map(drop)
        }
        Command::Advise(arguments) => print(&mut stdout, arguments.run()?),
        Command::Cache { action, options, .. } => print(&mut stdout, action.run(&options)?),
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

fn print(stdout: &mut dyn Write, text: impl AsRef<[u8]>) -> Result<(), Failure> {
    stdout.write_all(text.as_ref()).and_then(|()| stdout.flush()).map_err(unprintable)
}

fn unprintable(error: io::Error) -> Failure {
    Failure::Unwritable("the result".into(), error)
}
