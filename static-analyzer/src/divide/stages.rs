//! Stages, global variables and the operators of the split.

use std::collections::BTreeMap;

use xcleave_xquery::ir::{Axis, Expr, ExprKind, GlobalId};

use super::steps::may_have_children;
use super::{Divider, Size, Usage};
use crate::build::counts;
use crate::normalize::is_top_node;
use crate::plan::{Aggregate, HostOp, LargeOp, LogicalPlan, Payload, StageId, StageSink};

impl Divider<'_> {
    /// Whether the result of a stage may have large nodes.
    pub(super) fn stage(&mut self, id: StageId) -> bool {
        if let Some(&known) = self.stages.get(&id) {
            return known;
        }
        self.stages.insert(id, true);
        let mut stage = self.plan[id].clone();
        let may_be_large = self.in_body(BTreeMap::new(), |this| {
            this.sorts_nodes = matches!(&stage.sink, StageSink::Sort { keys, .. }
                if keys.iter().any(|key| matches!(this.plan.operator(&key.value), Some(HostOp::Place(_)))));
            this.clauses(&mut stage.clauses, Size::Small);
            this.sink(&mut stage.sink)
        });
        self.plan.stages[id.0] = stage;
        self.stages.insert(id, may_be_large);
        may_be_large
    }

    fn sink(&mut self, sink: &mut StageSink) -> bool {
        let is_large = |slot| self.variables.get(slot).is_some_and(|&size| size != Size::Small);
        let (mut may_be_large, mut usages) = (false, Vec::new());
        match &*sink {
            StageSink::Sort { keys, payload, .. } => {
                usages.resize(keys.len(), Usage::Content);
                may_be_large = matches!(payload, Payload::Row(slots) if slots.iter().any(is_large));
            }
            StageSink::Group { keys, columns } => {
                usages.resize(keys.len(), Usage::Content);
                for column in columns {
                    // Those of a large record would come before those of the records in it.
                    if column.in_document_order && self.goes_below(&column.value) {
                        self.refuse(column.value.span);
                    }
                    let is_passed = matches!(column.aggregate, Aggregate::Count | Aggregate::Items);
                    usages.push(if is_passed { Usage::Tags } else { Usage::Content });
                }
            }
            StageSink::Index { item, conditions } => {
                usages.resize(conditions.len(), Usage::Content);
                may_be_large = is_large(item);
            }
            _ => {}
        }
        let usages = usages.into_iter().chain(std::iter::repeat(Usage::Tags));
        for (expr, usage) in sink.exprs_mut().into_iter().zip(usages) {
            may_be_large |= self.visit(expr, Size::Small, usage);
        }
        may_be_large
    }

    pub(super) fn global(&mut self, id: GlobalId) -> bool {
        if let Some(&known) = self.globals.get(&id) {
            return known;
        }
        self.globals.insert(id, true);
        let mut initializer = self.plan.program[id].initializer.clone();
        let may_be_large = initializer.as_mut().is_some_and(|body| {
            self.in_body(BTreeMap::new(), |this| {
                this.visit(&mut body.expr, Size::Small, Usage::Tags)
            })
        });
        self.plan.program.globals[id.0].initializer = initializer;
        self.globals.insert(id, may_be_large);
        may_be_large
    }

    pub(super) fn host(&mut self, expr: &mut Expr, focus: Size, usage: Usage) -> bool {
        let ExprKind::Host { id, args } = &mut expr.kind else { return false };
        match (&self.plan.operators[*id], &mut args[..]) {
            (HostOp::Documents(_), _) => true,
            (HostOp::Owned, [path]) => self.scanned_path(path, true),
            (&HostOp::Results(stage), _) => self.stage(stage),
            (&HostOp::Column(stage, _), _) => self.stage(stage),
            (&HostOp::Lookup { stage, .. }, _) => {
                self.operands(expr, focus, Usage::Content);
                self.stage(stage)
            }
            (HostOp::Descend, [Expr { kind: ExprKind::Path(left, right), .. }]) => {
                let origins = self.visit(left, focus, Usage::Tags);
                self.visit(right, Size::of(origins), Usage::Tags)
            }
            (HostOp::CountMatches, [lookup, otherwise]) => {
                self.host(lookup, focus, Usage::Tags);
                self.visit(otherwise, focus, Usage::Content)
            }
            (HostOp::ParallelLoop { .. }, [flwor]) => self.visit(flwor, focus, usage),
            (HostOp::Large(LargeOp::Changed(_)), [_, in_memory]) => {
                if let ExprKind::Update(copy) = &mut in_memory.kind {
                    self.update(copy, focus, Usage::Tags);
                }
                true
            }
            _ => self.operands(expr, focus, Usage::Tags),
        }
    }

    /// Visits a path on which each part finds its own nodes, so that only its predicates look into any.
    pub(super) fn scanned_path(&mut self, path: &mut Expr, from_large: bool) -> bool {
        match &mut path.kind {
            ExprKind::Path(left, right) => {
                let origins = self.scanned_path(left, from_large);
                self.scanned_path(right, origins)
            }
            ExprKind::Set(_, left, right) => {
                self.scanned_path(left, from_large) | self.scanned_path(right, from_large)
            }
            ExprKind::Filter(base, predicate) => {
                let may_be_large = self.scanned_path(base, from_large);
                self.predicate(predicate, may_be_large);
                may_be_large
            }
            ExprKind::Step(step) => {
                let counts_children =
                    !matches!(step.axis, Axis::Attribute | Axis::Itself) && counts(step);
                if counts_children && from_large {
                    self.refuse(path.span);
                }
                let may_be_large = from_large && may_have_children(step);
                step.predicates.iter_mut().for_each(|it| self.predicate(it, may_be_large));
                may_be_large
            }
            _ => from_large,
        }
    }
}

impl LogicalPlan {
    /// The path of a stage that gives just a single document or its root element.
    pub fn top_node_of(&self, id: StageId) -> Option<&Expr> {
        let (StageSink::Stream { items, .. } | StageSink::Shared(items)) = &self[id].sink else {
            return None;
        };
        match (self.operator(items), &items.kind) {
            (Some(HostOp::Owned), ExprKind::Host { args, .. }) => {
                args.first().filter(|path| is_top_node(self, path))
            }
            _ => None,
        }
    }
}
