//! Rewrites that keep the remainder from holding a long sequence in memory.

use std::sync::Arc;

use xcleave_xquery::ir::{Catch, Clause, Expr, ExprKind, For, NameTest, Slot, Try};
use xcleave_xquery::{BuiltinId, ItemType, Occurrence, Returns, SequenceType};

use super::Splitter;
use super::demand::Demand;
use crate::build::{self, Times, has_try, substitute, take_first_child};

use crate::normalize::{BodyId, asks_size, substitute_size};
use crate::plan::{HostOp, SiblingFilter, StageSink};

impl Splitter<'_> {
    /// Scans the argument of [`HostOp::Siblings`]. A part leaves out what its own nodes rule out.
    pub fn siblings(&mut self, expr: &mut Expr) -> bool {
        let span = expr.span;
        let Some(HostOp::Siblings(kept)) = self.plan.operator(expr).cloned() else { return false };
        let ExprKind::Host { args, .. } = &mut expr.kind else { return false };
        let Some(source) = args.first().and_then(|nodes| self.scannable(nodes)) else {
            return false;
        };
        let mut nodes = take_first_child(expr);
        self.distribute(&mut nodes);
        let candidates = match &kept {
            SiblingFilter::Indexes(indexes) => SiblingFilter::Indexes(0..indexes.end),
            SiblingFilter::Positions(_) => SiblingFilter::Indexes(0..usize::MAX),
            SiblingFilter::Last => SiblingFilter::Last,
        };
        let items = self.plan.host(HostOp::Siblings(candidates), vec![nodes], span);
        let results = self.results(StageSink::Stream { items, limit: None }, Some(source), span);
        *expr = self.plan.host(HostOp::Siblings(kept), vec![results], span);
        true
    }

    /// A `try` holds its value until it knows that there is no error. A shared value waits on disk instead:
    /// `if (try { exists($v) } catch * { false() }) then $v else try { $v } catch …`.
    pub fn share_try_body(&mut self, expr: &mut Expr) -> bool {
        let span = expr.span;
        let ExprKind::Try(attempt) = &mut expr.kind else { return false };
        let Some(&Catch { slots, .. }) = attempt.catches.first() else { return false };
        let facts = self.facts(&attempt.body);
        let is_constructor = matches!(attempt.body.kind, ExprKind::Construct(_));
        if !facts.reads_parts || facts.has_effects || is_constructor {
            return false;
        }
        let value = self.shared(attempt.body.take());
        attempt.body = value.clone();
        for catch in &mut attempt.catches {
            self.split_expr(&mut catch.result, Times::Once, Demand::All);
        }
        let catches =
            vec![Catch { codes: vec![NameTest::Any], slots, result: Expr::literal(false, span) }];
        let is_there = Try { body: self.plan.call(BuiltinId::Exists, value.clone()), catches };
        let condition = Expr::new(ExprKind::Try(Box::new(is_there)), span);
        let choice = ExprKind::If(Box::new(condition), Box::new(value), Box::new(expr.take()));
        *expr = Expr::new(choice, span);
        true
    }

    /// `items[position() > last() - 5]` would hold the items to learn their number. A shared value knows that.
    pub fn share_for_size(&mut self, expr: &mut Expr, demand: Demand) -> bool {
        let (ExprKind::Filter(items, each) | ExprKind::SimpleMap(items, each)) = &mut expr.kind
        else {
            return false;
        };
        let facts = self.facts(items);
        if !asks_size(each) || !facts.reads_parts || facts.has_effects {
            return false;
        }
        **items = self.shared(items.take());
        substitute_size(each, &self.plan.call(BuiltinId::Count, (**items).clone()));
        self.split_expr(expr, Times::Once, demand);
        true
    }

    /// Makes shared values of the long arguments of a call that has a copy of its function to itself.
    pub fn share_arguments(&mut self, expr: &mut Expr) {
        let ExprKind::Call(id, args) = &mut expr.kind else { return };
        let is_split = self.split_bodies.contains(&BodyId::Function(*id));
        if !self.specialized.contains(id) || is_split || has_try(&self.plan.program[*id].body.expr)
        {
            return;
        }
        for (index, argument) in args.iter_mut().enumerate() {
            let facts = self.facts(argument);
            let declared = self.plan.program[*id].signature.params[index].clone();
            let needs_no_conversion = declared.occurrence == Occurrence::Any
                && matches!(declared.item, ItemType::Any | ItemType::Node(_));
            let may_share = facts.reads_parts && !facts.has_effects && self.stands_alone(argument);
            if !needs_no_conversion || !may_share {
                continue;
            }
            let (span, mut value) = (argument.span, argument.take());
            if !declared.is_any() {
                let slot = self.slots.fresh();
                let checked = For { declared: Some(declared), ..For::new(slot, value) };
                value = build::flwor(vec![Clause::For(checked)], build::local(slot, span), span);
            }
            let value = self.shared(value);
            let function = &mut self.plan.program.functions[id.0];
            substitute(&mut function.body.expr, Slot(index), &value);
            Arc::make_mut(&mut function.signature).params[index] = SequenceType::ANY;
        }
    }

    /// Whether its nodes are distinct and in document order.
    pub fn is_ordered(&self, expr: &Expr) -> bool {
        match (&expr.kind, self.plan.operator(expr)) {
            (_, Some(HostOp::Siblings(_) | HostOp::Descend | HostOp::Distinct)) => true,
            (_, Some(HostOp::Results(stage))) => self.ordered.contains(stage),
            (ExprKind::Builtin(call), _) if call.function.returns() == Returns::InputInOrder => {
                call.args.first().is_some_and(|input| self.is_ordered(input))
            }
            (ExprKind::Filter(base, _), _) => self.is_ordered(base),
            _ => expr.is_in_document_order(),
        }
    }

    /// Whether it is a path down from nodes of parts that are in document order.
    pub fn descends_in_order(&self, expr: &Expr) -> bool {
        matches!(&expr.kind, ExprKind::Path(left, right) if right.stays_in_subtree() && self.is_ordered(left) && self.facts(left).reads_parts)
    }
}
