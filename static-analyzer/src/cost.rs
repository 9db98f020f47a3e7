//! What a plan will cost: how often it reads a source, and what it may hold in memory.

use xcleave_xquery::ItemType;
use xcleave_xquery::ir::{Expr, ExprKind, Span};

use crate::facts;
use crate::plan::{Nodes, Operator, Plan, Sink, SourceId, StageId, Updating};

impl Plan {
    /// For each stage, how many passes must be over before it can run.
    pub fn rounds(&self) -> Vec<usize> {
        let mut rounds = vec![0; self.stages.len()];
        // Most stages need only earlier ones, so this settles at once; the bound ends a cycle.
        for _ in 0..self.stages.len() {
            let before = rounds.clone();
            for (index, stage) in self.stages.iter().enumerate() {
                let after = |&id: &StageId| rounds[id.0] + usize::from(self[id].scan.is_some());
                rounds[index] =
                    facts::of_stage(self, stage).stages.iter().map(after).max().unwrap_or(0);
            }
            if rounds == before {
                break;
            }
        }
        rounds
    }

    /// How often a source is read at the most, if its scans share passes wherever they can.
    pub fn passes(&self, source: SourceId) -> usize {
        let rounds = self.rounds();
        let mut own: Vec<_> = self
            .scans()
            .filter(|(_, scan)| scan.source == source)
            .map(|(id, _)| rounds[id.0])
            .collect();
        own.sort_unstable();
        own.dedup();
        let is_input = self.input == Some(source);
        let writing = is_input && self.updating == Some(Updating::Collected);
        (own.len() + usize::from(self[source].held.is_some()) + usize::from(writing))
            .max(is_input.into())
    }

    /// Whether a stage reads a stream, so that its result may be as long as the input.
    pub fn may_be_long(&self, stage: StageId) -> bool {
        let is_stream = |&read: &StageId| match &self[read].sink {
            Sink::Stream { limit, .. } | Sink::Sort { limit, .. } => limit.is_none(),
            Sink::Group { keys, .. } => !keys.is_empty(),
            _ => true,
        };
        self.nodes == Nodes::Copied
            && facts::of_stage(self, &self[stage]).stages.iter().any(is_stream)
    }

    /// The innermost expression that may hold all the items of a stage at once, or else the stage.
    pub fn holder_of(&self, stage: StageId) -> Span {
        let mut found = self[stage].span;
        let reads_stage = |expr: &Expr| matches!(self.operator(expr), Some(&Operator::Results(read)) if read == stage);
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
        let bodies = self
            .program
            .functions
            .iter()
            .map(|function| &function.body)
            .chain([&self.program.body]);
        bodies.for_each(|body| body.expr.walk(&mut look));
        self.stages.iter().for_each(|other| other.for_each_expr(&mut |expr| expr.walk(&mut look)));
        found
    }
}
