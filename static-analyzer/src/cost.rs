//! What the stages of a plan wait for, and what they may hold in memory.

use std::collections::BTreeSet;

use xcleave_xquery::ItemType;
use xcleave_xquery::ir::{Expr, ExprKind, Span};

use crate::facts;
use crate::plan::{HostOp, LogicalPlan, NodeStorage, StageId, StageSink};

impl LogicalPlan {
    /// The stages whose results a stage reads.
    pub fn needs(&self, stage: StageId) -> BTreeSet<StageId> {
        facts::of_stage(self, &self[stage]).stages
    }

    /// Whether a stage reads a stream, so that its result may be as long as the input.
    pub fn may_be_long(&self, stage: StageId) -> bool {
        let is_stream = |&read: &StageId| match &self[read].sink {
            StageSink::Stream { limit, .. } | StageSink::Sort { limit, .. } => limit.is_none(),
            StageSink::Group { keys, .. } => !keys.is_empty(),
            _ => true,
        };
        self.nodes == NodeStorage::Copied && self.needs(stage).iter().any(is_stream)
    }

    /// The innermost expression that may hold all the items of a stage at once, or else the stage.
    pub fn holder_of(&self, stage: StageId) -> Span {
        let mut found = self[stage].span;
        let reads_stage = |expr: &Expr| matches!(self.operator(expr), Some(&HostOp::Results(read)) if read == stage);
        let mut look = |expr: &Expr| {
            let holds = match &expr.kind {
                ExprKind::Builtin(call) => matches!(
                    call.function.result().item,
                    ItemType::Any | ItemType::Node(_) | ItemType::Map(..) | ItemType::Array(_)
                ),
                ExprKind::Host { .. }
                | ExprKind::Flwor(_)
                | ExprKind::If(..)
                | ExprKind::Sequence(_)
                | ExprKind::SimpleMap(..)
                | ExprKind::Construct(_) => false,
                _ => true,
            };
            if holds && expr.contains(&reads_stage) {
                found = expr.span;
            }
        };
        let functions = self.program.functions.iter().map(|function| &function.body);
        functions.chain([&self.program.body]).for_each(|body| body.expr.walk(&mut look));
        self.stages.iter().for_each(|other| other.for_each_expr(&mut |expr| expr.walk(&mut look)));
        found
    }
}
