//! Which steps run together, and how each gets its version of the document.

use std::ops::Range;

use xcleave_partitioner::Collection;
use xcleave_runner::Job;
use xcleave_static_analyzer::LogicalPlan;
use xcleave_xml::input::Charset;

use super::Action;
use super::common_work::CommonWork;

/// Each level that a document passes through in memory holds some parts, so a longer chain goes by a spill file.
const MOST_LEVELS: usize = 16;
/// Each step of a level has a thread and a share of the budget.
const MOST_STEPS: usize = 64;

/// Whether steps share their work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grouping {
    /// They do wherever they can.
    Together,
    /// They run one after the other, each with the whole budget.
    Apart,
}

/// Where a level gets its version of the document from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LevelInput {
    /// The input.
    Input,
    /// The update before it, part by part.
    Memory,
    /// The file that the last update before it has written.
    Spill,
}

/// Steps that see the same version of the document, and run at the same time.
pub(super) struct Level {
    pub steps: Range<usize>,
    /// Whether the last of them is an update.
    pub updates: bool,
    pub reads: LevelInput,
    pub common: CommonWork,
}

pub(super) struct LevelLayout {
    pub levels: Vec<Level>,
}

impl LevelLayout {
    pub fn new(jobs: &mut [Job], actions: &[Action<'_>], grouping: Grouping) -> Self {
        let most_steps = if grouping == Grouping::Apart { 1 } else { MOST_STEPS };
        let is_update = |action: &Action<'_>| matches!(action, Action::Update);
        let can_pass_in_memory = grouping == Grouping::Together
            && jobs.first().and_then(Job::input).is_some_and(|input| can_pass_in_memory(input));
        let (mut levels, mut start, mut chained) = (Vec::<Level>::new(), 0, 0);
        for version in actions.split_inclusive(is_update) {
            let readers = &jobs[start..start + version.len()];
            let is_in_memory = can_pass_in_memory
                && chained < MOST_LEVELS
                && version.len() <= most_steps
                && readers.iter().all(reads_once);
            let reads = match start {
                0 => LevelInput::Input,
                _ if is_in_memory => LevelInput::Memory,
                _ => LevelInput::Spill,
            };
            chained = if reads == LevelInput::Memory { chained + 1 } else { 1 };
            for together in version.chunks(most_steps) {
                let steps = start..start + together.len();
                start = steps.end;
                let common = CommonWork::mark(jobs, steps.clone());
                let updates = together.last().is_some_and(is_update);
                levels.push(Level { steps, updates, reads, common });
            }
        }
        Self { levels }
    }

    /// The runs of levels that one document passes through in memory.
    pub fn segments(&self) -> impl Iterator<Item = &[Level]> {
        self.levels.chunk_by(|_, next| next.reads == LevelInput::Memory)
    }

    /// The index of the last update.
    pub fn last_update(&self) -> Option<usize> {
        self.levels.iter().rfind(|level| level.updates).map(|level| level.steps.end - 1)
    }
}

/// Whether the job needs passes of its own: it holds its input as one tree, which would be too large with the nodes of
/// others in it, or it cuts elements that others need whole.
pub(super) fn reads_alone(plan: &LogicalPlan) -> bool {
    plan.divides || plan.input.is_some_and(|input| plan[input].held.is_some())
}

/// Whether the job is iterative: one pass gives it all that it needs of the input.
pub(super) fn reads_once(job: &Job) -> bool {
    let plan = job.logical_plan();
    let scans: Vec<_> = plan.scans().filter(|(_, scan)| Some(scan.source) == plan.input).collect();
    let start_together = scans.len() <= 1
        || (plan.updating.is_none() && scans.iter().all(|(_, scan)| scan.needs.is_empty()));
    start_together
        && !reads_alone(plan)
        && !plan.reads_other_documents
        && job.passes_over_input() == 1
}

/// An update writes in the encoding of its input, and chunks are UTF-8.
fn can_pass_in_memory(input: &Collection) -> bool {
    input.is_single() && input.kept_inputs().all(|input| input.charset() == Charset::UTF_8)
}
