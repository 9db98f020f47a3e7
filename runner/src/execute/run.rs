//! What all the threads of one run share.

use std::sync::{Arc, Mutex, OnceLock, Weak};

use xcleave_combiner::{
    self as combiner, Budget, Codec, ComparisonKind, GroupSpec, Index, IndexSpec, Reach, SortSpec,
    Storage, Table,
};
use xcleave_partitioner::{Collection, Part};
use xcleave_static_analyzer::pattern::{Pattern, pattern_of};
use xcleave_static_analyzer::{Aggregate, Nodes, Plan, Sink, SourceId, Stage, StageId};
use xcleave_xml::Tree;
use xcleave_xml::project::Detail;
use xcleave_xquery::ir::Span;
use xcleave_xquery::output::Fork;
use xcleave_xquery::{Context, Environment, Error, Inputs, Item, Result, Sequence};

use super::places::Pipes;
use crate::documents::Documents;
use crate::{Event, Job, Pass, Recipe, RunError, Settings, lock};

/// The share of the budget that sorts, groups, joins and queues get. The rest is for the parts under
/// way, the allocator's slack and the program itself.
const OPERATORS_SHARE: f64 = 0.6;
/// The trees that results may keep alive whatever the budget, since those under way count too.
const LEAST_PINNED: u64 = 48 << 20;

pub(super) struct Run {
    pub plan: Plan,
    pub environment: Arc<Environment>,
    pub collections: Vec<Option<Arc<Collection>>>,
    pub settings: Settings,
    pub storage: Storage,
    pub stages: Vec<StageShare>,
    /// The document nodes of each source that is held as one tree.
    pub held: Vec<Sequence>,
    /// The values of the external variables.
    pub variables: Vec<(xcleave_xml::QName, Sequence)>,
    /// See [`Job::described`].
    pub description: Vec<u8>,
    pub documents: Arc<Documents>,
    pub pipes: Pipes,
    pinned: Mutex<Pinned>,
}

/// What the workers know of a stage.
pub(super) struct StageShare {
    pub spec: Spec,
    /// How the remainder wants items now.
    pub delivery: Mutex<Delivery>,
    /// The result, if it is one that may be read many times.
    pub finished: OnceLock<Result<Finished>>,
    /// Present where an index has only the rows that were asked for.
    pub probes: OnceLock<super::remote::Probes>,
}

/// What makes the batches of a stage's operator.
pub(super) enum Spec {
    None,
    Sort(SortSpec),
    Group(GroupSpec),
    Index(IndexSpec),
}

/// The form in which workers hand over items. All give the same result.
#[derive(Clone)]
pub(super) enum Delivery {
    /// As they are, to be read soon.
    Items,
    /// As bytes that can wait on disk.
    Encoded,
    /// As they will stand in the output.
    Written(Fork),
    /// Not at all.
    Unwanted,
}

impl StageShare {
    /// The place in the output that its items are written for, if they are.
    pub fn fork(&self) -> Option<Fork> {
        if let Delivery::Written(fork) = &*lock(&self.delivery) { Some(fork.clone()) } else { None }
    }
}

pub(super) enum Finished {
    Items(Sequence),
    Table(Table),
    Index(Index),
}

/// The trees of parts that results still refer to, with their sizes.
#[derive(Default)]
struct Pinned {
    trees: Vec<(Weak<Tree>, usize)>,
    bytes: u64,
}

impl Run {
    pub fn new(job: Job) -> Result<Self, RunError> {
        let Job { plan, mut collections, overlap, bindings, mut settings, description, .. } = job;
        if !overlap.is_empty() {
            overlap.unify(&mut collections);
            // The nodes that a watch has kept have the identifiers from before.
            settings.sharing.memo = None;
        }
        super::remote::obstacle(&plan).into_iter().for_each(|reason| settings.stay_local(reason));
        let (mut held, pipes) = (Vec::new(), Pipes::default());
        for (source, collection) in plan.sources.iter().zip(&collections) {
            let mut documents = Vec::new();
            if let Some((tree, collection)) = source.held.as_ref().zip(collection.as_ref()) {
                let mut projection = Arc::unwrap_or_clone(Arc::clone(&tree.projection));
                projection.keep_whole(xcleave_xml::project::Projection::DOCUMENT);
                let recipe = Recipe {
                    projection: Arc::new(projection),
                    whole_for: Some(tree.forced_by),
                    ..Recipe::bare(detail(&plan))
                };
                let mut bytes = 0;
                for event in
                    Pass::new(collection, recipe, &settings, |part| (part.into_root(), None))
                {
                    match event? {
                        Event::Begin(document) => pipes.remember(&document),
                        Event::Part(root) => {
                            bytes += root.get().tree().memory() as u64;
                            documents.push(Item::from(root));
                        }
                        Event::End { .. } => {}
                    }
                    if bytes > settings.memory {
                        return Err(RunError::memory(
                            &format!("the tree that the query needs of {}", source.name),
                            Some(tree.forced_by),
                        ));
                    }
                }
            }
            held.push(Sequence::from(documents));
        }
        let context_item = plan
            .input
            .filter(|_| plan.binds_context_item)
            .and_then(|input| held[input.0].single().cloned());
        let variables = bindings.variables.clone();
        let input = plan.input.and_then(|input| collections[input.0].as_ref());
        let others = collections.iter().skip(input.iter().len()).flatten().cloned();
        let documents = Arc::new(Documents::new(input, others, &settings, detail(&plan)));
        let host_documents = Some(Arc::clone(&documents) as _);
        let inputs = Inputs { context_item, host_documents, ..bindings };
        let environment = Environment::new(Arc::new(plan.program.clone()), inputs);
        let nodes = if plan.nodes == Nodes::Copied {
            combiner::Nodes::Copied
        } else {
            combiner::Nodes::Held
        };
        let budget = Budget::new((settings.memory as f64 * OPERATORS_SHARE) as _);
        let codec = settings.sharing.codec.clone().filter(|_| plan.nodes == Nodes::Copied);
        let codec = settings.cluster.as_ref().map(|_| Codec::portable()).or(codec);
        let storage = Storage::new(
            Arc::clone(&settings.spill),
            budget,
            codec.unwrap_or_else(|| Codec::new(nodes)),
        );
        let share = |stage| StageShare {
            spec: spec(stage, &storage, &environment),
            delivery: Mutex::new(Delivery::Items),
            finished: OnceLock::new(),
            probes: OnceLock::new(),
        };
        let stages = plan.stages.iter().map(share).collect();
        Ok(Self {
            plan,
            environment,
            collections,
            settings,
            storage,
            stages,
            held,
            variables,
            description,
            documents,
            pipes,
            pinned: Mutex::default(),
        })
    }

    pub fn collection(&self, source: SourceId) -> Result<&Arc<Collection>> {
        self.collections[source.0]
            .as_ref()
            .ok_or_else(|| Error::new("XPDY0002", "the query has no input"))
    }

    /// What a part must match to give one of these scans anything. Only what is in a store can use that.
    pub fn pattern(&self, stages: &[StageId]) -> Pattern {
        if self.settings.store.is_none() {
            return Pattern::ALWAYS;
        }
        Pattern::any(stages.iter().map(|&stage| pattern_of(&self.plan, stage, &self.environment)))
    }

    pub fn detail(&self) -> Detail {
        detail(&self.plan)
    }

    /// Counts the tree of an evaluated part against the budget, for as long as a result refers to it.
    pub fn pin(&self, part: &Part, holder: impl FnOnce() -> Option<Span>) -> Result<(), RunError> {
        let tree = part.root().get().tree();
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

fn detail(plan: &Plan) -> Detail {
    if plan.updating.is_some() { Detail::Spans } else { Detail::Starts }
}

fn spec(stage: &Stage, storage: &Storage, environment: &Environment) -> Spec {
    let timezone = || Context::new(environment).implicit_timezone();
    match &stage.sink {
        Sink::Sort { keys, limit, .. } => Spec::Sort(SortSpec::new(
            storage,
            keys.iter().map(Into::into).collect(),
            timezone(),
            *limit,
        )),
        Sink::Group { keys, columns } => {
            let column = |column: &xcleave_static_analyzer::Column| match column.aggregate {
                Aggregate::Count => combiner::Column::Count,
                Aggregate::Sum => combiner::Column::Sum,
                Aggregate::Avg => combiner::Column::Avg,
                Aggregate::Min => combiner::Column::Min(Default::default()),
                Aggregate::Max => combiner::Column::Max(Default::default()),
                Aggregate::Items => combiner::Column::Items(Reach::Subtree),
            };
            let collations = keys.iter().map(|key| key.collation.clone()).collect();
            Spec::Group(GroupSpec::new(
                storage,
                collations,
                columns.iter().map(column).collect(),
                timezone(),
            ))
        }
        Sink::Index { conditions, .. } => {
            let condition = |condition: &xcleave_static_analyzer::Condition| combiner::Condition {
                op: condition.op,
                kind: if condition.is_general {
                    ComparisonKind::General
                } else {
                    ComparisonKind::Value
                },
                collation: condition.collation.clone(),
            };
            Spec::Index(IndexSpec::new(
                storage,
                conditions.iter().map(condition).collect(),
                timezone(),
            ))
        }
        Sink::Stream { .. } | Sink::Shared(_) | Sink::Changes(_) => Spec::None,
    }
}
