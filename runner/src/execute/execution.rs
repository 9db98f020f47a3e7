//! What all the threads of one job share.

use std::sync::{Arc, Mutex, OnceLock, Weak};

use xcleave_combiner::{
    Budget, Codec, ComparisonKind, GroupColumn, GroupSpec, IndexSpec, JoinCondition, JoinIndex,
    NodeEncoding, NodeExtent, RowTable, SortSpec, Storage,
};
use xcleave_partitioner::Collection;
use xcleave_static_analyzer::{Aggregate, LogicalPlan, NodeStorage, SourceId, Stage, StageSink};
use xcleave_xml::{Node, Tree, lock};
use xcleave_xquery::ir::Span;
use xcleave_xquery::output::InsertionPoint;
use xcleave_xquery::{Context, Environment, Error, Inputs, Item, Result, Sequence};

use super::LookupObserver;
use super::columns::ColumnHistory;
use super::error_position::PipeHistory;
use super::large::LargeState;
use crate::documents::Documents;
use crate::plan::{self, PassPlan, PhysicalPlan};
use crate::planner::{self, Planner};
use crate::scheduler::Event;
use crate::{RunError, Settings};

/// The share of the budget that sorts, groups, joins and queues get. The rest is for the parts under
/// way, the allocator's slack and the program itself.
const OPERATORS_SHARE: f64 = 0.6;
/// The trees that results may keep alive whatever the budget, since those under way count too.
const LEAST_PINNED: u64 = 48 << 20;

/// A logical plan with the documents, the values and the settings that it is to run with.
pub struct BoundQuery {
    /// The logical plan.
    pub plan: LogicalPlan,
    /// The documents of each of its sources.
    pub collections: Vec<Arc<Collection>>,
    /// Its variables and resources.
    pub bindings: Inputs,
    /// The threads, the budget and the cache.
    pub settings: Settings,
    /// Present if its encoded rows must be readable by other jobs.
    pub codec: Option<Codec>,
    /// Whether it reads its input as an earlier job has changed it, which the place of an error then says.
    pub is_input_updated: bool,
}

/// A job while it runs.
pub struct Execution {
    /// The logical plan.
    pub plan: LogicalPlan,
    /// The physical plan.
    pub physical: PhysicalPlan,
    /// The values of the global variables, and all else that the evaluator shares among threads.
    pub environment: Arc<Environment>,
    /// The documents of each source.
    pub collections: Vec<Arc<Collection>>,
    /// The threads, the budget and the cache.
    pub settings: Settings,
    /// The memory and the spill files of the stages.
    pub storage: Storage,
    /// One for each stage of the logical plan.
    pub stages: Vec<StageState>,
    /// The values of the external variables.
    pub variables: Vec<(xcleave_xml::QName, Sequence)>,
    /// The document nodes of each source that is held as one tree.
    pub(super) held: Vec<Result<Sequence>>,
    pub(super) documents: Arc<Documents>,
    pub(super) pipes: PipeHistory,
    pub(super) is_input_updated: bool,
    pub(super) large: LargeState,
    pinned: Mutex<Pinned>,
}

/// What the workers know of a stage.
pub struct StageState {
    /// What makes its batches.
    pub spec: MergeSpec,
    /// How the remainder wants items now.
    pub delivery: Mutex<ItemDelivery>,
    /// The result, if it is one that may be read many times.
    pub finished: OnceLock<Result<StageResult>>,
    /// For an index, whoever must learn what is looked up in it.
    pub observer: OnceLock<Arc<dyn LookupObserver>>,
    pub(super) columns: ColumnHistory,
}

/// What makes the batches of a stage that sorts, groups or indexes its rows.
pub enum MergeSpec {
    None,
    Sort(SortSpec),
    Group(GroupSpec),
    Index(IndexSpec),
}

/// The form in which workers hand over items. All give the same result.
#[derive(Clone)]
pub enum ItemDelivery {
    /// As they are, to be read soon.
    Items,
    /// As bytes that can wait on disk.
    Encoded,
    /// As they will stand in the output.
    Written(InsertionPoint),
    /// Not at all.
    Unwanted,
}

impl ItemDelivery {
    pub(super) fn insertion_point(&self) -> Option<&InsertionPoint> {
        if let Self::Written(point) = self { Some(point) } else { None }
    }
}

impl StageState {
    /// The place in the output that its items are written for, if they are.
    pub fn insertion_point(&self) -> Option<InsertionPoint> {
        lock(&self.delivery).insertion_point().cloned()
    }
}

/// The result of a shared value or of an index.
pub enum StageResult {
    Items(Sequence),
    Table(RowTable),
    Index(JoinIndex),
}

/// The trees of parts that results still refer to, with their sizes.
#[derive(Default)]
struct Pinned {
    trees: Vec<(Weak<Tree>, usize)>,
    bytes: u64,
}

impl Execution {
    /// Runs the passes whose trees are held.
    pub(super) fn new(query: BoundQuery, physical: PhysicalPlan) -> Result<Self, RunError> {
        let BoundQuery { plan, collections, bindings, settings, codec, is_input_updated } = query;
        let mut held = vec![Ok(Sequence::empty()); plan.sources.len()];
        let pipes = PipeHistory::default();
        for pass in physical.passes_into(plan::Sink::HeldTrees) {
            let trees = read_trees(pass, &plan[pass.input].name, &pipes);
            held[pass.input.0] = match trees.map_err(|error| failure_of(&plan, pass.input, error)) {
                Err(error) if error.code().is_none() => return Err(error.into()),
                trees => trees,
            };
        }
        let bound = plan.input.filter(|_| plan.binds_context_item);
        let context_item = bound.and_then(|input| held[input.0].as_ref().ok()?.single().cloned());
        let variables = bindings.variables.clone();
        let large = LargeState::new(bindings.clone(), settings.threads().jobs());
        let input = plan.input.map(|input| &collections[input.0]);
        let others = collections.iter().skip(input.iter().len()).cloned();
        let documents = Arc::new(Documents::new(input, others, &settings, planner::detail(&plan)));
        let host_documents = Some(Arc::clone(&documents) as _);
        let inputs = Inputs { context_item, host_documents, ..bindings };
        let environment = Environment::new(Arc::new(plan.program.clone()), inputs);
        let codec = match plan.nodes {
            NodeStorage::Copied => codec.unwrap_or_else(|| Codec::new(NodeEncoding::Copied)),
            NodeStorage::InTrees => Codec::new(NodeEncoding::Held),
        };
        let budget = Budget::new((settings.memory as f64 * OPERATORS_SHARE) as _);
        let storage = Storage::new(Arc::clone(&settings.spill), budget, codec);
        let state = |stage| StageState {
            spec: spec(stage, &storage, &environment),
            delivery: Mutex::new(ItemDelivery::Items),
            finished: OnceLock::new(),
            observer: OnceLock::new(),
            columns: ColumnHistory::default(),
        };
        let stages = plan.stages.iter().map(state).collect();
        Ok(Self {
            plan,
            environment,
            collections,
            settings,
            storage,
            stages,
            held,
            variables,
            physical,
            is_input_updated,
            documents,
            pipes,
            large,
            pinned: Mutex::default(),
        })
    }

    /// The planner that has made its physical plan, to make a pass for fewer scans.
    pub fn planner(&self) -> Planner<'_> {
        let Self { plan: logical, collections, environment, settings, .. } = self;
        Planner { logical, collections, environment, settings }
    }

    /// The error that the query meets when the pass over a source has failed.
    pub fn failure_of(&self, source: SourceId, failure: RunError) -> Error {
        failure_of(&self.plan, source, failure)
    }

    /// Counts a tree of an evaluated part against the budget, for as long as a result refers to it.
    pub(super) fn pin(
        &self,
        root: &Node,
        holder: impl FnOnce() -> Option<Span>,
    ) -> Result<(), RunError> {
        let tree = root.get().tree();
        if Arc::strong_count(tree) == 1 {
            return Ok(());
        }
        let (mut pinned, limit) = (lock(&self.pinned), self.settings.memory.max(LEAST_PINNED));
        pinned.trees.push((Arc::downgrade(tree), tree.memory()));
        pinned.bytes += tree.memory() as u64;
        if pinned.bytes > limit || pinned.trees.len().is_multiple_of(4096) {
            pinned.trees.retain(|(tree, _)| tree.strong_count() > 0);
            pinned.bytes = pinned.trees.iter().map(|&(_, bytes)| bytes as u64).sum();
        }
        if pinned.bytes > limit && pinned.trees.len() > 1 {
            Err(RunError::memory("what the query holds of its input at one time", holder()))
        } else {
            Ok(())
        }
    }
}

/// `try` can catch it, unless the source is the command's input. If nothing does, the user gets the failure as it was.
fn failure_of(plan: &LogicalPlan, source: SourceId, failure: RunError) -> Error {
    let failure = failure.with_hint(plan);
    match failure.of_named_document().filter(|_| plan.input != Some(source)) {
        Some(error) => error.with_cause(failure),
        None => failure.into(),
    }
}

/// The document node of each document of a pass.
fn read_trees(pass: &PassPlan, name: &str, pipes: &PipeHistory) -> Result<Sequence, RunError> {
    let (mut roots, mut bytes) = (Vec::new(), 0);
    for event in pass.read.start(|part| (part.into_root(), None)) {
        match event? {
            Event::Begin(document) => pipes.remember(&document),
            Event::Part(root) => {
                bytes += root.get().tree().memory() as u64;
                roots.push(Item::from(root));
            }
            Event::End(_) => {}
        }
        if bytes > pass.read.settings.memory {
            let what = format!("the tree that the query needs of {name}");
            return Err(RunError::memory(&what, pass.read.spec.indivisible_for));
        }
    }
    Ok(roots.into())
}

fn spec(stage: &Stage, storage: &Storage, environment: &Environment) -> MergeSpec {
    let timezone = || Context::new(environment).implicit_timezone();
    match &stage.sink {
        StageSink::Sort { keys, limit, .. } => {
            let keys = keys.iter().map(Into::into).collect();
            MergeSpec::Sort(SortSpec::new(storage, keys, timezone(), *limit))
        }
        StageSink::Group { keys, columns } => {
            let columns = columns.iter().map(|column| match column.aggregate {
                Aggregate::Count => GroupColumn::Count,
                Aggregate::Sum => GroupColumn::Sum,
                Aggregate::Avg => GroupColumn::Avg,
                Aggregate::Min => GroupColumn::Min(Default::default()),
                Aggregate::Max => GroupColumn::Max(Default::default()),
                Aggregate::Items => GroupColumn::Items(NodeExtent::Subtree),
            });
            let collations = keys.iter().map(|key| key.collation.clone()).collect();
            MergeSpec::Group(GroupSpec::new(storage, collations, columns.collect(), timezone()))
        }
        StageSink::Index { conditions, .. } => {
            let conditions = conditions.iter().map(|it| JoinCondition {
                op: it.op,
                kind: if it.is_general { ComparisonKind::General } else { ComparisonKind::Value },
                collation: it.collation.clone(),
            });
            MergeSpec::Index(IndexSpec::new(storage, conditions.collect(), timezone()))
        }
        StageSink::Stream { .. } | StageSink::Shared(_) | StageSink::Changes(_) => MergeSpec::None,
    }
}
