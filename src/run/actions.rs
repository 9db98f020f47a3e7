//! Runs and explains queries and updates.

use std::sync::Arc;
use std::time::Instant;

use xcleave_runner::{Input, Job, RunError, Settings, Sources, needs_input};

use xcleave_xquery::ir::{Expr, ExprKind};
use xcleave_xquery::{Inputs, Program, compile, uri};

use super::Run;
use super::destination::{UpdateMode, UpdateWriter, several_inputs};
use super::errors::ErrorContext;
use super::resources::RunResources;
use crate::format::extension;
use crate::{Changes, Error, ErrorKind, Plan, Query, Report, S3Usage, Stats, Target};

/// A compiled query with its inputs.
pub(super) struct CompiledQuery {
    pub program: Program,
    pub bindings: Inputs,
    pub sources: Sources,
    pub errors: ErrorContext,
}

impl CompiledQuery {
    /// Compiles a query for inputs that are open.
    pub fn on(
        sources: &Sources,
        query: &Query,
        resources: RunResources,
    ) -> Result<CompiledQuery, Error> {
        let from_root =
            if query.takes_root_namespaces { sources.root_namespaces()? } else { Vec::new() };
        CompiledQuery::compile(query, from_root, resources, |_| Ok(sources.clone()))
    }

    /// Plans it.
    pub fn into_job(self, settings: &Settings) -> Result<(Job, ErrorContext), Error> {
        let CompiledQuery { program, bindings, sources, errors } = self;
        let job = Job::new(program, bindings, sources, settings);
        Ok((job.map_err(|error| errors.run_error(error))?, errors))
    }

    fn compile(
        query: &Query,
        from_root: Vec<(String, String)>,
        resources: RunResources,
        open: impl FnOnce(&Program) -> Result<Sources, RunError>,
    ) -> Result<CompiledQuery, Error> {
        let (mut errors, resources) = (ErrorContext::of_query(query), Arc::new(resources));
        resources.remote.reads.extend(query.reads());
        let (options, mut variables) = query.bind(from_root, resources.clone())?;
        let mut program =
            compile(&query.text, &options).map_err(|error| errors.query_error(error))?;
        program.mark_numbers(&mut variables);
        errors.variables.clone_from(&variables);
        errors.add_modules(&program);
        resources.growth.locator.get_or_init(|| Box::new(errors.locator()));
        let modules = program.modules.iter().filter_map(|module| module.location.as_deref());
        resources.remote.reads.extend(modules.filter_map(uri::to_path));
        let sources = open(&program).map_err(|error| errors.run_error(error))?;
        errors.lacks_input = sources.collection().is_none();
        let bindings = Inputs { variables, resources, ..Inputs::default() };
        Ok(CompiledQuery { program, bindings, sources, errors })
    }
}

impl Run {
    /// Evaluates a query, and writes its result in document order as it comes.
    pub fn query(mut self, query: &Query, target: Target<'_>) -> Result<Report, Error> {
        let start = Instant::now();
        extension::check(target.path(), extension::OutputContent::Undecided)?;
        let stats = self.handle().transact(|files| {
            let (mut job, errors) = self.query_job(query)?;
            self.watch.iter().for_each(|watch| watch.attach(&mut job));
            let explain = |error| errors.run_error(error);
            self.write_result(job, self.on_cluster(query), target, files, explain)
        })?;
        Ok(self.report(stats, start))
    }

    /// Opens the inputs, and plans a query that is no update.
    pub(super) fn query_job(&mut self, query: &Query) -> Result<(Job, ErrorContext), Error> {
        let compiled = self.compile_and_open(query, self.resources())?;
        let advice = "run it with `xcleave update`, or change a copy with copy … modify … return";
        compiled.errors.expect_query(&compiled.program, Some(advice))?;
        compiled.into_job(&self.settings)
    }

    /// Applies an update to one input, and writes the new document. Every byte that it does not change is copied.
    pub fn update(self, update: &Query, target: Target<'_>) -> Result<Report, Error> {
        extension::check_update(target.path(), &self.inputs)?;
        match &self.inputs[..] {
            [_, _, ..] => Err(several_inputs()),
            [Input::Path(path)] if path.is_dir() => Err(several_inputs()),
            _ => self.apply(update, UpdateMode::Into(Some(target))),
        }
    }

    /// Applies an update, and replaces the input files that change. All are written and synced before any is replaced,
    /// and none is replaced if one of them changed during the run. Updates of a single file take turns.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # std::env::set_current_dir(&folder).unwrap();
    /// # xcleave::Generator::new(600_000).write(xcleave::Target::file("auction.xml"))?;
    /// use xcleave::{Query, Run};
    ///
    /// Run::new().input("auction.xml").update_in_place(&Query::new("delete node //creditcard"))?;
    /// # Ok::<(), xcleave::Error>(())
    /// ```
    pub fn update_in_place(self, update: &Query) -> Result<Report, Error> {
        let _turn = match &self.inputs[..] {
            [Input::Path(path)] => self.handle.lock_for_update(path),
            _ => None,
        };
        self.apply(update, UpdateMode::InPlace)
    }

    /// Works out an update and reports its changes, but writes nothing.
    ///
    /// ```
    /// use xcleave::{ChangeKind, Query, Run};
    ///
    /// let shop: &[u8] = b"<shop><item/><item/></shop>";
    /// let report = Run::new().reader("shop.xml", shop).dry_run(&Query::new("delete node //item"))?;
    /// assert_eq!(report.changes[0].counts, [(ChangeKind::Delete, 2)]);
    /// # Ok::<(), xcleave::Error>(())
    /// ```
    pub fn dry_run(self, update: &Query) -> Result<Report, Error> {
        self.apply(update, UpdateMode::Nowhere)
    }

    /// Plans a query or an update without running it. With no input, it plans for any one document.
    ///
    /// ```
    /// use xcleave::{Query, Run};
    ///
    /// let plan = Run::new().explain(&Query::new("count(//item)"))?;
    /// assert!(plan.to_string().starts_with("strategy: partitioned"));
    /// # Ok::<(), xcleave::Error>(())
    /// ```
    pub fn explain(mut self, query: &Query) -> Result<Plan, Error> {
        self.reads_stdin_by_default &= query.takes_root_namespaces;
        let mut compiled = self.compile_and_open(query, self.resources())?;
        if compiled.errors.lacks_input {
            compiled.sources = Sources::assumed();
        }
        let (job, _) = compiled.into_job(&self.settings)?;
        self.handle.files.claims.check()?;
        Ok(Plan::new(&job.explain()))
    }

    fn apply(mut self, update: &Query, mode: UpdateMode<'_>) -> Result<Report, Error> {
        let start = Instant::now();
        self.fall_back_on_stdin();
        let files = (!matches!(mode, UpdateMode::Nowhere)).then(|| self.handle.files.clone());
        let resources = RunResources { files, ..self.resources() };
        let (stats, summaries, sources, written) = self.handle().transact(|files| {
            let compiled = self.compile_and_open(update, resources)?;
            compiled.errors.expect_update(&compiled.program, "run it with `xcleave query`")?;
            let sources = compiled.sources.clone();
            // Only a listing shows whether a URL is a prefix.
            if sources.collection().ok_or_else(no_input)?.len() > 1
                && matches!(mode, UpdateMode::Into(_))
            {
                return Err(several_inputs());
            }
            let puts = compiled.program.bodies().any(|body| body.expr.contains(&is_put));
            let (mut job, errors) = compiled.into_job(&self.settings)?;
            job.make_update();
            self.watch.iter().for_each(|watch| watch.attach(&mut job));
            self.on_cluster(update).into_iter().for_each(|cluster| cluster.attach(&mut job, None));
            let mut documents = UpdateWriter::new(mode, files);
            let (stats, summaries) = job.update(&mut documents).map_err(|error| {
                let error = documents.take_failure().unwrap_or_else(|| errors.run_error(error));
                // A closed pipe would pass for success.
                let lost = "the output was closed early, so fn:put has stored nothing";
                if puts && error.is_closed_pipe() {
                    Error::new(ErrorKind::System, lost)
                } else {
                    error
                }
            })?;
            Ok((stats, summaries, sources, documents.finish()?))
        })?;
        self.refresh_cache(&sources, &written);
        // Refreshing the cache may have packed or indexed parts.
        let stats = self.settings.stats(stats.strategy);
        Ok(Report { changes: Changes::of_inputs(summaries), ..self.report(stats, start) })
    }

    /// Compiles before it opens the inputs, unless it needs their namespaces: a wrong query is then reported at once,
    /// and a pipe that is not needed is never read.
    fn compile_and_open(
        &mut self,
        query: &Query,
        resources: RunResources,
    ) -> Result<CompiledQuery, Error> {
        if query.takes_root_namespaces {
            self.fall_back_on_stdin();
            return CompiledQuery::on(&self.open()?, query, resources);
        }
        CompiledQuery::compile(query, Vec::new(), resources, |program| {
            if needs_input(program) {
                self.fall_back_on_stdin();
            }
            self.open()
        })
    }

    pub(super) fn fall_back_on_stdin(&mut self) {
        if self.inputs.is_empty() && self.reads_stdin_by_default {
            self.inputs.push(Input::Stdin);
        }
    }

    pub(super) fn open(&mut self) -> Result<Sources, RunError> {
        self.connect_cluster()?;
        let inputs = std::mem::take(&mut self.inputs);
        match &self.watch {
            Some(watch) => watch.open(inputs, &self.settings),
            None => Sources::open(inputs, &self.settings),
        }
    }

    /// Opens the inputs, and refuses them if an output would replace one.
    pub(super) fn open_checked(&mut self) -> Result<Sources, Error> {
        let sources = self.open()?;
        self.handle.files.claims.check().map(|()| sources)
    }

    pub(super) fn resources(&self) -> RunResources {
        let external_entities = self.settings.reading.external_entities;
        let growth = self.handle.memory.add_query();
        RunResources { external_entities, remote: self.remote().clone(), files: None, growth }
    }

    pub(super) fn report(&self, stats: xcleave_runner::Stats, start: Instant) -> Report {
        let (elapsed, service) = (start.elapsed(), self.remote().service().ok());
        let s3 = service.and_then(|service| S3Usage::of(service.traffic(), elapsed, &self.prices));
        let stats = Stats { s3, ..Stats::new(stats, elapsed) };
        let mut notes = Vec::from_iter(self.settings.reading.members.note());
        notes.extend(self.settings.monitor.notes());
        notes.extend(self.settings.spill.note());
        Report { stats, notes, changes: Vec::new(), steps: Vec::new() }
    }
}

fn is_put(expr: &Expr) -> bool {
    matches!(&expr.kind, ExprKind::Builtin(call) if call.function.is_updating())
}

pub(super) fn no_input() -> Error {
    Error::usage("there is no input").advise("name a file or a folder, or pipe a document in")
}
