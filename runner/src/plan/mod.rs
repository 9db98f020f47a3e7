//! The physical plan: how a query will run, as a value.
//!
//! ```text
//! source of parts  ->  filters  ->  operators on each part  ->  merge in document order  ->  sink
//! ```
//!
//! The [planner](crate::planner) makes it before anything runs, the [executor](crate::execute) follows it, `explain`
//! prints it, and the storage advisor prices it.

mod explain;
mod index_forecast;
mod read;

use std::sync::Arc;

pub(crate) use index_forecast::forecast_indexes;
pub use read::{
    FilterEffect, FilterMode, FilterPreview, PartFilter, PartTotals, PlannedSource, ReadPlan,
    SourcePreview,
};
use xcleave_columns::ColumnScan;
use xcleave_static_analyzer::{Aggregate, SourceId, StageId};
use xcleave_store::StoredDocument;
use xcleave_xml::project::Projection;

/// The passes of a query or an update, in an order in which they can run. A pass whose results are never asked for
/// does not run.
#[derive(Clone)]
pub struct PhysicalPlan {
    /// The passes.
    pub passes: Vec<PassPlan>,
}

/// One trip through a document or a collection.
#[derive(Clone)]
pub struct PassPlan {
    /// Which one of the logical plan.
    pub input: SourceId,
    /// Its source of parts and its filters.
    pub read: ReadPlan,
    /// What is done with each part. With none, the parts are only checked, or go to the sink as they are.
    pub operators: Vec<Operator>,
    /// Where the results go, in document order.
    pub sink: Sink,
}

/// How a stage gets its rows.
#[derive(Clone)]
pub enum Operator {
    /// By evaluating it on the projected tree of each part.
    Evaluate(StageId),
    /// By running its kernels on the tape of each part. A part that has no tape, or that they hand over, is
    /// [evaluated](Self::Evaluate) or [edited](Self::Edit) instead.
    Columns(StageId, Arc<ColumnScan>),
    /// It is a count that the stored partitions know, so it needs no part.
    StoredCount(StageId, StoredCount),
    /// It is an aggregate of the numbers in a packed column, so it needs no tree. If a value turns out to be missing
    /// or no number, the stage is [evaluated](Self::Evaluate) instead, which finds out why.
    PackedAggregate(StageId, Arc<PackedAggregate>),
    /// By evaluating its changes on each part, and turning them into edits of the part's source.
    Edit(StageId),
}

/// A count from stored partitions.
#[derive(Clone, Copy)]
pub struct StoredCount {
    /// The count.
    pub count: u64,
    /// The parts that need not be read for it.
    pub parts: u64,
}

/// An aggregate of the values on one path of one packed document.
pub struct PackedAggregate {
    /// A sum, an average, a minimum or a maximum.
    pub aggregate: Aggregate,
    /// Keeps just the nodes on the path.
    pub projection: Arc<Projection>,
    /// The document.
    pub stored: StoredDocument,
    /// The parts that have such nodes. No node lies in two.
    pub parts: Vec<usize>,
}

/// Where the results of a pass go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sink {
    /// To the stages, which concatenate, sort, group or index them for the remainder.
    Stages,
    /// Each document is one part, whose tree is held in memory while the query runs.
    HeldTrees,
    /// The source of each part is written with its edits: those of its operator, or else those that the remainder has
    /// collected.
    Splice,
    /// Nowhere. The pass checks an input that the query has no use for.
    Nowhere,
}

impl PhysicalPlan {
    /// The pass that has the operator of a scan.
    pub fn pass_of(&self, stage: StageId) -> Option<&PassPlan> {
        self.passes.iter().find(|pass| pass.stages().any(|own| own == stage))
    }

    /// The passes over one document or collection.
    pub fn passes_over(&self, input: SourceId) -> impl Iterator<Item = &PassPlan> {
        self.passes.iter().filter(move |pass| pass.input == input)
    }

    /// The passes with this sink.
    pub fn passes_into(&self, sink: Sink) -> impl Iterator<Item = &PassPlan> {
        self.passes.iter().filter(move |pass| pass.sink == sink)
    }
}

impl PassPlan {
    /// The stage of each operator.
    pub fn stages(&self) -> impl Iterator<Item = StageId> {
        self.operators.iter().map(Operator::stage)
    }

    /// Whether the cache answers all its operators, so that its source is not opened.
    pub fn is_answered_by_cache(&self) -> bool {
        !self.operators.is_empty() && !self.operators.iter().any(Operator::needs_parts)
    }
}

impl Operator {
    /// The stage that it is for.
    pub fn stage(&self) -> StageId {
        let (Self::Evaluate(stage)
        | Self::Columns(stage, _)
        | Self::StoredCount(stage, _)
        | Self::PackedAggregate(stage, _)
        | Self::Edit(stage)) = self;
        *stage
    }

    /// Whether it works on the parts that the source of its pass gives.
    pub fn needs_parts(&self) -> bool {
        match self {
            Self::Evaluate(_) | Self::Columns(..) | Self::Edit(_) => true,
            Self::StoredCount(..) | Self::PackedAggregate(..) => false,
        }
    }
}
