//! Makes the [physical plan](crate::plan) from the logical plan, the inputs and the cache.
//!
//! | Choice | Rule |
//! |---|---|
//! | Which scans share a pass, and the order of the passes | `share_passes` |
//! | The source of parts and the filters of a pass | [`read`] |
//! | The operator of a scan | `Planner::operator`, which asks `stored_count`, `packed_aggregate` and [`ColumnScan::plan`] |
//! | Which elements below the root may be too large to be whole | `containers` |
//! | The way to a DataGuide | `data_guide` |
//! | Whether an export reads its input once | `export` |

mod containers;
mod data_guide;
mod export;
mod packed_aggregate;
mod plain_paths;
mod share_passes;
mod stored_count;

use std::sync::Arc;

pub(crate) use containers::containers;
pub(crate) use data_guide::census;
pub use data_guide::summary_trees;
pub(crate) use export::census_with_records;
pub use export::{keeps_records, writes_early};
use packed_aggregate::packed_aggregate;
use stored_count::stored_count;
use xcleave_columns::ColumnScan;
use xcleave_partitioner::{Collection, Division};
use xcleave_static_analyzer::pattern::{Pattern, pattern_of};
use xcleave_static_analyzer::{LogicalPlan, SourceId, StageId, UpdateMode};
use xcleave_xml::project::{PositionDetail, Projection};
use xcleave_xquery::Environment;

use crate::Settings;
use crate::filters::{IndexFilter, PathFilter};
use crate::plan::{Operator, PartFilter, PassPlan, PhysicalPlan, PlannedSource, ReadPlan, Sink};
use crate::scheduler::PartSpec;
use crate::sources::{Cached, Ranges};

/// How to read parts of this `spec` from `collection`. Each source and each filter that a query can get
/// has its line here.
pub fn read(collection: &Arc<Collection>, spec: PartSpec, settings: &Settings) -> ReadPlan {
    let source: Arc<dyn PlannedSource> = match settings.store {
        Some(_) => Arc::new(Cached::default()),
        None => Arc::new(Ranges),
    };
    let mut filters: Vec<Arc<dyn PartFilter>> = vec![Arc::new(PathFilter)];
    if !spec.pattern.is_always() {
        filters.push(Arc::new(IndexFilter));
    }
    let (collection, settings) = (Arc::clone(collection), settings.clone());
    ReadPlan { collection, files: None, spec, source, filters, counts_as_pass: true, settings }
}

/// How to read parts of another `spec` through the source of an earlier plan.
pub fn read_again(earlier: &ReadPlan, spec: PartSpec) -> ReadPlan {
    let source = Arc::clone(&earlier.source);
    ReadPlan { source, ..read(&earlier.collection, spec, &earlier.settings) }
}

/// What the trees of a query record of the places of their nodes.
pub(crate) fn detail(logical: &LogicalPlan) -> PositionDetail {
    if logical.updating.is_some() { PositionDetail::Spans } else { PositionDetail::Starts }
}

/// Whether a query has a collection cut by size. Each document of several is a part of its own instead.
pub(crate) fn divides(logical: &LogicalPlan, collection: &Collection) -> bool {
    logical.divides && collection.is_single()
}

/// How a collection is cut by size.
pub(crate) fn division(collection: &Collection, settings: &Settings) -> Division {
    Division::new(collection.large_nodes(), settings.part_size, settings.memory)
}

/// Whether the cache may answer a scan as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Totals {
    /// It may.
    FromCache,
    /// Each scan must give a result for each part.
    FromParts,
}

/// Plans the passes of one query.
pub struct Planner<'a> {
    /// The query.
    pub logical: &'a LogicalPlan,
    /// The documents of each of its sources.
    pub collections: &'a [Arc<Collection>],
    /// The values of its variables, from which tree patterns are made.
    pub environment: &'a Arc<Environment>,
    /// The cache and the budget.
    pub settings: &'a Settings,
}

impl Planner<'_> {
    /// All passes. This looks into the cache, and reads no document.
    pub fn plan(&self, totals: Totals) -> PhysicalPlan {
        let logical = self.logical;
        let bare = |collection| {
            read(collection, PartSpec::without_nodes(PositionDetail::Starts), self.settings)
        };
        let reads: Vec<ReadPlan> = self.collections.iter().map(bare).collect();
        let pass = |input: SourceId, spec, operators, sink| PassPlan {
            input,
            read: read_again(&reads[input.0], spec),
            operators,
            sink,
        };
        let mut passes = Vec::new();
        for (index, source) in logical.sources.iter().enumerate() {
            let Some(held) = &source.held else { continue };
            let mut projection = Projection::clone(&held.projection);
            projection.keep_whole(Projection::DOCUMENT);
            let mut spec = PartSpec::new(projection, detail(logical));
            spec.indivisible_for = Some(held.forced_by);
            passes.push(pass(SourceId(index), spec, Vec::new(), Sink::HeldTrees));
        }
        for (input, stages) in share_passes::share_passes(logical) {
            let operators: Vec<_> =
                stages.into_iter().map(|stage| self.operator(stage, totals)).collect();
            passes.push(pass(input, self.spec_for(&operators), operators, Sink::Stages));
        }
        match (logical.input, logical.updating) {
            (Some(input), Some(updating)) => {
                let edit = match updating {
                    UpdateMode::PartByPart(stage) => {
                        vec![self.columns(stage).unwrap_or(Operator::Edit(stage))]
                    }
                    UpdateMode::Collected => Vec::new(),
                };
                passes.push(pass(input, self.spec_for(&edit), edit, Sink::Splice));
            }
            (Some(input), None) if passes.iter().all(|pass| pass.input != input) => {
                passes.insert(0, pass(input, self.spec_for(&[]), Vec::new(), Sink::Nowhere));
            }
            _ => {}
        }
        PhysicalPlan { passes }
    }

    /// The pass that evaluates just `stages` of a planned one, because the query has turned out not to need the others,
    /// or because an answer from the cache has failed.
    pub fn replan(&self, planned: &PassPlan, stages: &[StageId]) -> PassPlan {
        let on_parts = planned.operators.iter().filter(|operator| operator.needs_parts());
        let operator = |&stage: &StageId| {
            on_parts
                .clone()
                .find(|own| own.stage() == stage)
                .cloned()
                .unwrap_or_else(|| self.operator(stage, Totals::FromParts))
        };
        let operators: Vec<_> = stages.iter().map(operator).collect();
        let read = match on_parts.map(Operator::stage).eq(stages.iter().copied()) {
            true => planned.read.clone(),
            false => read_again(&planned.read, self.spec_for(&operators)),
        };
        let sink = if stages.is_empty() { Sink::Nowhere } else { Sink::Stages };
        PassPlan { input: planned.input, read, operators, sink }
    }

    /// What one scan needs of its parts, with its tree pattern even if there is no cache to use that.
    pub fn spec_of(&self, stage: StageId) -> PartSpec {
        let pattern = pattern_of(self.logical, stage, self.environment);
        PartSpec { pattern, ..self.spec_for(&[Operator::Evaluate(stage)]) }
    }

    /// The cheapest operator that is exact. Every operator for a scan has its line here.
    fn operator(&self, stage: StageId, totals: Totals) -> Operator {
        let from_cache = match totals {
            Totals::FromCache => {
                stored_count(self, stage).or_else(|| packed_aggregate(self, stage))
            }
            Totals::FromParts => None,
        };
        from_cache.or_else(|| self.columns(stage)).unwrap_or(Operator::Evaluate(stage))
    }

    fn columns(&self, stage: StageId) -> Option<Operator> {
        ColumnScan::plan(self.logical, stage).map(|scan| Operator::Columns(stage, Arc::new(scan)))
    }

    /// The union of what some operators need of the parts.
    fn spec_for(&self, operators: &[Operator]) -> PartSpec {
        let (mut projection, mut wholes, mut patterns) =
            (Projection::default(), Vec::new(), Vec::new());
        for stage in operators.iter().filter(|it| it.needs_parts()).map(Operator::stage) {
            let Some(scan) = &self.logical[stage].scan else { continue };
            projection.include(&scan.projection);
            wholes.extend(scan.shallowest_whole().zip(scan.indivisible_for));
            // Only what is in a cache can use a pattern.
            if self.settings.store.is_some() {
                patterns.push(pattern_of(self.logical, stage, self.environment));
            }
        }
        let collection = operators.first().and_then(|first| self.collection_of(first.stage()));
        let shallowest = wholes.into_iter().min_by_key(|&(steps, _)| steps);
        PartSpec {
            indivisible_for: shallowest.map(|(_, span)| span),
            pattern: if patterns.is_empty() { Pattern::ALWAYS } else { Pattern::any(patterns) },
            division: collection
                .filter(|it| divides(self.logical, it))
                .map(|it| division(it, self.settings)),
            ..PartSpec::new(projection, detail(self.logical))
        }
    }

    /// The documents that a scan reads.
    fn collection_of(&self, stage: StageId) -> Option<&Arc<Collection>> {
        Some(&self.collections[self.logical[stage].scan.as_ref()?.source.0])
    }
}
