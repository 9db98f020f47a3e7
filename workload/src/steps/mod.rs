//! Runs the queries and updates of a workload together, in the order of readers and writers.
//!
//! The steps that see the same version of the document form a level: some queries, and the update
//! after them. `layout` decides where each level gets its version from. Every step runs as an ordinary [`Job`] on a
//! thread of its own (`threads`), which mostly waits: the passes of all steps of a level are joined into a
//! `shared_pass`. An update writes to an `update_writer`, which hands the document to the next level in memory
//! (`update_output`) or through a spill file.

mod common_work;
mod explain;
mod layout;
mod part_results;
mod shared_pass;
mod step_backend;
mod threads;
mod update_output;
mod update_writer;

use std::time::Duration;

pub use explain::WorkloadExplanation;
pub use layout::Grouping;
use layout::{LevelInput, LevelLayout};
pub use update_writer::{VersionStore, VersionWriter};
use xcleave_combiner::splice::ChangeSummary;
use xcleave_runner::{Destination, Job, RunError, Settings, Stats, Strategy};

use crate::WatchRun;

/// Runs a query and writes its result.
pub type Answer<'a> = Box<dyn FnOnce(Job) -> Result<(), RunError> + Send + 'a>;

/// What is done with the job of a step.
pub enum Action<'a> {
    /// It is a query, and this runs it.
    Query(Answer<'a>),
    /// It is an update.
    Update,
}

/// Jobs over the same input, each of which sees the updates before it.
pub struct Workload<'a> {
    jobs: Vec<Job>,
    actions: Vec<Action<'a>>,
    layout: LevelLayout,
    settings: Settings,
    watch: Option<WatchRun>,
    version_store: Option<&'a dyn VersionStore>,
}

/// What came of a step.
#[derive(Debug)]
pub struct StepOutcome {
    /// The time that threads spent on it, apart from the reading that it shares.
    pub time: Duration,
    /// For an update, its changes by the name of the input.
    pub changes: Vec<(String, ChangeSummary)>,
}

/// The first step that failed.
#[derive(Debug)]
pub struct StepError {
    /// Its index.
    pub step: usize,
    /// Why.
    pub error: RunError,
    /// Whether the step might succeed, or say better why not, with [`Grouping::Apart`].
    pub may_succeed_apart: bool,
}

impl<'a> Workload<'a> {
    /// Lays out steps whose jobs were all made with the same sources and with `settings`.
    pub fn new(steps: Vec<(Job, Action<'a>)>, grouping: Grouping, settings: &Settings) -> Self {
        let (mut jobs, actions): (Vec<_>, Vec<_>) = steps.into_iter().unzip();
        let layout = LevelLayout::new(&mut jobs, &actions, grouping);
        for level in layout.levels.iter().filter(|level| level.reads != LevelInput::Input) {
            // Nothing is stored of the versions that updates make on the way.
            for job in &mut jobs[level.steps.clone()] {
                (job.query.settings.store, job.query.is_input_updated) = (None, true);
            }
        }
        Self { jobs, actions, layout, settings: settings.clone(), watch: None, version_store: None }
    }

    /// Lets the steps that read the input itself use the results of a watch, if there is one.
    pub fn watched(self, watch: Option<WatchRun>) -> Self {
        Self { watch, ..self }
    }

    /// Has the versions that later steps read go to a store, if there is one, and not to spill files.
    pub fn storing_versions(self, version_store: Option<&'a dyn VersionStore>) -> Self {
        Self { version_store, ..self }
    }

    /// What the run will do, and what its steps share.
    pub fn explain(&self) -> WorkloadExplanation {
        WorkloadExplanation::of(&self.jobs, &self.layout)
    }

    /// Runs the steps. The last update writes the document to `destination`.
    pub fn run(
        self,
        destination: &mut dyn Destination,
    ) -> Result<(Stats, Vec<StepOutcome>), StepError> {
        let (settings, strategy) = (self.settings.clone(), strategy(&self.jobs));
        let outcomes = threads::run_all(self, destination)?;
        Ok((settings.stats(strategy), outcomes))
    }
}

fn strategy(jobs: &[Job]) -> Strategy {
    let is_projected = |job: &Job| job.logical_plan().strategy() == Strategy::Projected;
    if jobs.iter().any(is_projected) { Strategy::Projected } else { Strategy::Partitioned }
}
