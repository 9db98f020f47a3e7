//! Runs the queries and updates of a workload together, in the order of readers and writers.
//!
//! The steps that see the same version of the document form a level: some queries, and the update
//! after them. `layout` decides where each level gets its version from. Every step runs as an ordinary
//! [`Job`] on a thread of its own, which mostly waits: its passes are made for it by the `hub` of its
//! level, on the worker threads. An update writes to an `outlet`, from which the document `flow`s to
//! the next level, or goes to a spill file.

mod equals;
mod explain;
mod flow;
mod hub;
mod layout;
mod outlet;
mod segment;

use std::time::Duration;

pub use explain::WorkloadExplanation;
pub(crate) use hub::Seat;
pub use layout::Company;
use layout::Layout;
use xcleave_combiner::splice::Summary;

use crate::{Destination, Job, RunError, Settings, Stats, Strategy};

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
    layout: Layout,
    settings: Settings,
}

/// What came of a step.
#[derive(Debug)]
pub struct StepOutcome {
    /// The time that threads spent on it, apart from the reading that it shares.
    pub time: Duration,
    /// For an update, its changes by the name of the input.
    pub changes: Vec<(String, Summary)>,
}

/// The first step that failed.
#[derive(Debug)]
pub struct StepError {
    /// Its index.
    pub step: usize,
    /// Why.
    pub error: RunError,
    /// Whether the step might succeed, or say better why not, with [`Company::Apart`].
    pub may_be_for_company: bool,
}

impl<'a> Workload<'a> {
    /// Lays out steps whose jobs were all made with the same sources and with `settings`.
    pub fn new(steps: Vec<(Job, Action<'a>)>, company: Company, settings: &Settings) -> Self {
        let (mut jobs, actions): (Vec<_>, Vec<_>) = steps.into_iter().unzip();
        let layout = Layout::new(&mut jobs, &actions, company);
        Self { jobs, actions, layout, settings: settings.clone() }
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
        let outcomes = segment::run_all(self, destination)?;
        Ok((Stats::of(&settings, strategy), outcomes))
    }
}

fn strategy(jobs: &[Job]) -> Strategy {
    jobs.iter()
        .map(|job| job.plan.strategy())
        .find(|&strategy| strategy == Strategy::Projected)
        .unwrap_or(Strategy::Partitioned)
}
