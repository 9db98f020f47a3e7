//! Runs and explains workloads.

use std::io::{self, Seek};
use std::time::Instant;

use tempfile::SpooledTempFile;
use xcleave_cluster::{ClusterJob, can_share_versions, note_local};
use xcleave_runner::{Input, Job, RunError, Sources};
use xcleave_workload::{Action, Grouping, StepError, StepOutcome};

use super::Run;
use super::actions::CompiledQuery;
use super::destination::{UpdateMode, UpdateWriter, Written, several_inputs};
use super::errors::ErrorContext;
use super::resources::RunResources;
use super::spark::ClusterVersions;
use crate::error::unwritable_result;
use crate::files::Transaction;
use crate::format::{choice, extension};
use crate::workload::{DocumentOutput, StepSource, WorkloadStep};
use crate::{Changes, Error, Plan, Query, Report, StepReport, Target, Workload};

/// The bytes of a result that wait for their turn in memory. More go to a temporary file.
const RESULT_BUFFER_BYTES: usize = 256 << 10;

/// A step that is compiled and planned.
pub(super) struct PlannedStep {
    pub job: Job,
    errors: ErrorContext,
    is_update: bool,
    on_cluster: Option<ClusterJob>,
}

/// What came of a step, and the result that it has for the common target.
type FinishedStep = (StepOutcome, Option<SpooledTempFile>);

impl Run {
    /// Runs the steps of a workload on its input, in the place of any inputs of this run. Each sees the updates before
    /// it. The results of queries without an output of their own go to `target`, in the order of the steps.
    ///
    /// Nothing is written anywhere unless every step succeeds. The one error after which the files have been written is
    /// a broken pipe at `target`, whose reader has all that it wants.
    pub fn workload(mut self, workload: &Workload, target: Target<'_>) -> Result<Report, Error> {
        let start = Instant::now();
        let is_in_place = workload.document_output == DocumentOutput::InPlace;
        let _turn = is_in_place.then(|| self.handle.lock_for_update(&workload.input));
        if matches!(workload.document_output, DocumentOutput::As(_)) && workload.input.is_dir() {
            return Err(several_inputs().advise("write in-place = true in the place of the output"));
        }
        let sources = self.open_for(workload)?;
        let mut written = Vec::new();
        let grouping = if self.cluster.is_some() { Grouping::Apart } else { Grouping::Together };
        let (stats, steps, closed_pipe) = self.handle().transact(|files| {
            let (stats, mut steps) =
                match self.run_steps(workload, &sources, grouping, files, &mut written)? {
                    Ok(outcome) => outcome,
                    Err(_) => {
                        files.restart();
                        self.run_steps(workload, &sources, Grouping::Apart, files, &mut written)??
                    }
                };
            steps.truncate(workload.steps.len());
            let (outcomes, results): (Vec<_>, Vec<_>) = steps.into_iter().unzip();
            files.check()?;
            let delivered = target.fill(files, |sink| {
                let copy = |mut result: SpooledTempFile| {
                    result.rewind().and_then(|()| io::copy(&mut result, sink)).map(drop)
                };
                results.into_iter().flatten().try_for_each(copy).map_err(unwritable_result)
            });
            match delivered {
                // A reader that closes its pipe early must not cost the files.
                Err(error) if !error.is_closed_pipe() => Err(error),
                delivered => Ok((stats, outcomes, delivered.err())),
            }
        })?;

        self.refresh_cache(&sources, &written);
        closed_pipe.map_or(Ok(()), Err)?;
        let mut last_changes =
            steps.last().into_iter().flat_map(|step: &StepOutcome| &step.changes);
        if workload.document_output == DocumentOutput::Nothing
            && last_changes.any(|(_, summary)| summary.total() > 0)
        {
            self.note("the changes of the last step are not saved; write in-place = true, or an output, before the first [[step]]".into());
        }
        // Refreshing the cache may have packed or indexed parts.
        let stats = self.settings.stats(stats.strategy);
        let step = |StepOutcome { time, changes }| StepReport {
            time,
            changes: Changes::of_inputs(changes),
        };
        Ok(Report { steps: steps.into_iter().map(step).collect(), ..self.report(stats, start) })
    }

    /// Plans a workload without running it, and tells what its steps share.
    pub fn explain_workload(mut self, workload: &Workload) -> Result<Plan, Error> {
        let sources = self.open_for(workload)?;
        let step = |PlannedStep { job, is_update, .. }| {
            (job, if is_update { Action::Update } else { Action::Query(Box::new(|_| Ok(()))) })
        };
        let steps = self.plan(workload, &sources)?.into_iter().map(step).collect();
        let explanation =
            xcleave_workload::Workload::new(steps, Grouping::Together, &self.settings).explain();
        self.handle.files.claims.check()?;
        Ok(Plan { text: explanation.to_string(), json: explanation.to_json() })
    }

    pub(super) fn open_for(&mut self, workload: &Workload) -> Result<Sources, Error> {
        self.inputs = vec![Input::Path(workload.input.clone())];
        if let DocumentOutput::As(output) = &workload.document_output {
            extension::check_update(Some(output), &self.inputs)?;
        }
        self.remote().reads.extend(workload.reads().chain([&*workload.path]));
        self.open_checked()
    }

    pub(super) fn plan(
        &self,
        workload: &Workload,
        sources: &Sources,
    ) -> Result<Vec<PlannedStep>, Error> {
        let plan = |(index, step)| {
            let planned =
                workload.query(step).and_then(|query| self.plan_step(&query, Some(step), sources));
            planned.map_err(|error| workload.error_in_step(index, error))
        };
        let mut steps =
            workload.steps.iter().enumerate().map(plan).collect::<Result<Vec<_>, _>>()?;
        // The document is written by the last update, so there must be one.
        if matches!(workload.document_output, DocumentOutput::As(_))
            && !steps.iter().any(|step| step.is_update)
        {
            steps.push(self.plan_step(&Query::new("()"), None, sources)?);
        }
        Ok(steps)
    }

    fn plan_step(
        &self,
        query: &Query,
        step: Option<&WorkloadStep>,
        sources: &Sources,
    ) -> Result<PlannedStep, Error> {
        let resources = RunResources { files: Some(self.handle.files.clone()), ..self.resources() };
        let compiled = CompiledQuery::on(sources, query, resources)?;
        let CompiledQuery { program, errors, .. } = &compiled;
        match step.map(|step| &step.text) {
            Some(StepSource::Query(_)) => {
                errors.expect_query(program, Some("write `update` in the place of `query`"))?
            }
            Some(StepSource::Update(_)) => {
                errors.expect_update(program, "write `query` in the place of `update`")?
            }
            Some(StepSource::File(_)) | None => {}
        }
        let is_update = program.is_updating
            || step.is_none_or(|step| matches!(step.text, StepSource::Update(_)));
        if is_update && step.is_some_and(|step| step.output.is_some() || step.format.is_some()) {
            return Err(Error::usage("an update has no result, so it takes no output or format")
                .advise("name the new document with `output` before the first [[step]]"));
        }
        if let Some(WorkloadStep { format, output: Some(output), .. }) = step {
            choice::choose(*format, self.formulas, &program.serialization, Some(output))?;
        }
        let (mut job, errors) = compiled.into_job(&self.settings)?;
        if is_update {
            job.make_update();
        }
        Ok(PlannedStep { job, errors, is_update, on_cluster: self.on_cluster(query) })
    }

    /// The run that writes the result of a query step, on the thread of that step.
    fn for_step(&self, step: &WorkloadStep) -> Run {
        Run {
            inputs: Vec::new(),
            settings: self.settings.clone(),
            cluster: self.cluster.clone(),
            watch: None,
            bypassed_cache: None,
            format: step.format,
            handle: self.handle(),
            ..*self
        }
    }

    /// Runs all steps once. After an inner error they may still succeed with [`Grouping::Apart`].
    fn run_steps(
        &self,
        workload: &Workload,
        sources: &Sources,
        grouping: Grouping,
        files: &Transaction,
        written: &mut Vec<Written>,
    ) -> Result<Result<(xcleave_runner::Stats, Vec<FinishedStep>), Error>, Error> {
        let (mut states, mut jobs) = (Vec::new(), Vec::new());
        let shares_versions = sources.collection().is_some_and(|input| can_share_versions(input));
        for step in self.plan(workload, sources)? {
            let PlannedStep { mut job, errors, is_update, mut on_cluster } = step;
            let is_after_update = jobs.iter().any(|&(_, is_update)| is_update);
            if on_cluster.take_if(|_| is_after_update && !shares_versions).is_some() {
                let why = "the steps after an update read files that only this machine has";
                note_local(&self.settings, why);
            }
            if let Some(cluster) = on_cluster.take_if(|_| is_update) {
                cluster.attach(&mut job, None);
            }
            states.push(StepState { errors, on_cluster, result: None, failure: None });
            jobs.push((job, is_update));
        }
        for (index, step) in workload.steps.iter().enumerate() {
            let checked =
                step.output.iter().try_for_each(|path| files.claims.check_future_output(path));
            checked.map_err(|error| workload.error_in_step(index, error))?;
        }
        let mut steps = Vec::new();
        for (index, ((job, is_update), state)) in jobs.into_iter().zip(&mut states).enumerate() {
            let action = workload.steps.get(index).filter(|_| !is_update).map(|step| {
                let run = self.for_step(step);
                Action::Query(Box::new(move |job| state.write_result(&run, job, step, files)))
            });
            steps.push((job, action.unwrap_or(Action::Update)));
        }
        let mode = match &workload.document_output {
            DocumentOutput::Nothing => UpdateMode::Nowhere,
            DocumentOutput::As(path) => UpdateMode::Into(Some(Target::file(path))),
            DocumentOutput::InPlace => UpdateMode::InPlace,
        };
        let mut documents = UpdateWriter::new(mode, files);
        let versions = self.cluster.clone().filter(|_| shares_versions).map(ClusterVersions);
        match xcleave_workload::Workload::new(steps, grouping, &self.settings)
            .watched(self.watch.clone())
            .storing_versions(versions.as_ref().map(|versions| versions as _))
            .run(&mut documents)
        {
            Ok((stats, outcomes)) => {
                *written = documents.finish()?;
                let results = states.into_iter().map(|state| state.result);
                Ok(Ok((stats, outcomes.into_iter().zip(results).collect())))
            }
            Err(StepError { step, error, may_succeed_apart }) => {
                let state = &mut states[step];
                let is_unwritable = matches!(error, RunError::System { .. } | RunError::Query(_));
                let saved = state
                    .failure
                    .take()
                    .or_else(|| documents.take_failure().filter(|_| is_unwritable));
                let error = saved.unwrap_or_else(|| state.errors.run_error(error));
                let error = workload.error_in_step(step, error);
                if may_succeed_apart { Ok(Err(error)) } else { Err(error) }
            }
        }
    }
}

/// The state of a query step, which its thread fills in.
struct StepState {
    errors: ErrorContext,
    on_cluster: Option<ClusterJob>,
    result: Option<SpooledTempFile>,
    failure: Option<Error>,
}

impl StepState {
    fn write_result(
        &mut self,
        run: &Run,
        job: Job,
        step: &WorkloadStep,
        files: &Transaction,
    ) -> Result<(), RunError> {
        let target = match &step.output {
            Some(path) => Target::file(path),
            None => Target::writer(self.result.insert(SpooledTempFile::new(RESULT_BUFFER_BYTES))),
        };
        // The runner gets the kind of the failure, and the full error stays here for the caller.
        let mut cause = xcleave_xquery::Error::host("the result cannot be written");
        let explain = |error: RunError| {
            cause = error.into();
            self.errors.run_error(cause.clone().into())
        };
        self.failure = run.write_result(job, self.on_cluster.take(), target, files, explain).err();
        self.failure.as_ref().map_or(Ok(()), |_| Err(cause.into()))
    }
}
