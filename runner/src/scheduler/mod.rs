//! The scheduler: does the work that the sources of a pass hand out, on all threads, and gives the results in document
//! order.
//!
//! Every pass runs here, be it for a query, an update, the census, an index, packing or a client. They differ only
//! in their [`PartSource`]s and in the operator that they apply to each part.

mod pass;
mod queue;

use std::sync::Arc;

pub use pass::Pass;
use queue::TaskQueue;
use xcleave_partitioner::{
    Collection, Division, Document, Error, Part, PartSource, PerThread, RangeSource, WorkerState,
};
use xcleave_static_analyzer::pattern::Pattern;
use xcleave_xml::project::{PositionDetail, Projection};
use xcleave_xquery::ir::Span;

use crate::Settings;

/// A part under way takes up to six times its size, as bytes, tape and tree, and all get a third of the budget.
const BUDGET_PER_PART: u64 = 18;

/// What the operators of a pass need of its parts.
#[derive(Clone, Debug)]
pub struct PartSpec {
    /// The nodes to keep, and the subtrees to keep whole.
    pub projection: Arc<Projection>,
    /// What to record of their places. With [`PositionDetail::Spans`], parts keep their source.
    pub detail: PositionDetail,
    /// The expression to blame if a subtree outgrows the budget.
    pub indivisible_for: Option<Span>,
    /// What a part must match to be of any interest, for an index to look up.
    pub pattern: Pattern,
    /// Present if sizes decide where a cut may fall, and not the partitioning paths.
    pub division: Option<Division>,
}

impl PartSpec {
    /// Every part, with the nodes that `projection` keeps.
    pub fn new(projection: impl Into<Arc<Projection>>, detail: PositionDetail) -> Self {
        Self {
            projection: projection.into(),
            detail,
            indivisible_for: None,
            pattern: Pattern::ALWAYS,
            division: None,
        }
    }

    /// Every part, with no nodes in it.
    pub fn without_nodes(detail: PositionDetail) -> Self {
        Self::new(Projection::default(), detail)
    }
}

/// What a pass gives, in document order.
#[derive(Debug)]
pub enum Event<T> {
    /// A document starts.
    Begin(Arc<Document>),
    /// What the operator made of its next part.
    Part(T),
    /// It has been read to its end, and is well-formed.
    End(Arc<Document>),
}

impl<T> Event<T> {
    /// The same event with another result for a part.
    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Event<U> {
        match self {
            Self::Begin(document) => Event::Begin(document),
            Self::Part(result) => Event::Part(change(result)),
            Self::End(document) => Event::End(document),
        }
    }
}

/// What is done with each part, on any thread. It gives its result, and the part back for the sake of its memory,
/// unless the part is in the result.
pub trait PartOperator<T>: Fn(Part) -> (T, Option<Part>) + Send + Sync + 'static {}

impl<T, F: Fn(Part) -> (T, Option<Part>) + Send + Sync + 'static> PartOperator<T> for F {}

/// Gives the source of the parts of a document that has just been opened.
type OpenSource = dyn Fn(Arc<Document>) -> Result<Box<dyn PartSource>, Error> + Send + Sync;

/// Starts a pass.
pub struct Scheduler {
    spec: PartSpec,
    settings: Settings,
    /// How many ranges and results may be under way.
    window: usize,
    goes_past_faults: bool,
    workers: Arc<PerThread<WorkerState>>,
}

impl Scheduler {
    /// One for parts that are built as `spec` says.
    pub fn new(spec: PartSpec, settings: &Settings) -> Self {
        // With large parts, memory matters more than slack.
        let per_job = if settings.part_size > 4 << 20 { 2 } else { 8 };
        let jobs = settings.threads().jobs();
        let affordable =
            settings.memory / settings.part_size.saturating_mul(BUDGET_PER_PART).max(1);
        let window = (affordable as usize).clamp(2 * jobs, per_job * jobs);
        let workers = Arc::default();
        Self { spec, settings: settings.clone(), window, goes_past_faults: false, workers }
    }

    /// Keeps at most so many parts under way.
    pub fn at_most(self, parts: usize) -> Self {
        Self { window: parts.clamp(1, self.window), ..self }
    }

    /// Lets an error end only its document, and not the pass.
    pub fn going_past_faults(self) -> Self {
        Self { goes_past_faults: true, ..self }
    }

    /// Uses the buffers of other passes with the same spec. New ones take longer than a small document does.
    pub fn reusing(self, workers: &Arc<PerThread<WorkerState>>) -> Self {
        Self { workers: Arc::clone(workers), ..self }
    }

    /// A pass over the documents in these `files` of `collection`, each through the source that `open` gives it.
    pub fn over_files<T: Send + 'static>(
        self,
        collection: &Arc<Collection>,
        files: Vec<usize>,
        open: impl Fn(Arc<Document>) -> Result<Box<dyn PartSource>, Error> + Send + Sync + 'static,
        operator: impl PartOperator<T>,
    ) -> Pass<T> {
        let mut queue = TaskQueue::new(self.window, &self.settings.monitor);
        queue.add_files(Arc::clone(collection), files, Arc::new(open));
        Pass::new(self, queue, Box::new(operator))
    }

    /// A pass that cuts all documents of `collection`, and has nothing to do with the cache.
    pub fn cutting<T: Send + 'static>(
        self,
        collection: &Arc<Collection>,
        operator: impl PartOperator<T>,
    ) -> Pass<T> {
        let (projection, part_size) = (Arc::clone(&self.spec.projection), self.settings.part_size);
        let open = move |document| {
            Ok(Box::new(RangeSource::new(document, Arc::clone(&projection), part_size)) as _)
        };
        self.over_files(collection, (0..collection.len()).collect(), open, operator)
    }

    /// A pass over the parts of one source.
    pub fn over_source<T: Send + 'static>(
        self,
        source: impl PartSource + 'static,
        operator: impl PartOperator<T>,
    ) -> Pass<T> {
        let mut queue = TaskQueue::new(self.window, &self.settings.monitor);
        queue.add_source(Box::new(source), None);
        Pass::new(self, queue, Box::new(operator))
    }
}
