//! `order by` and `group by`: the clauses before them feed a stage, and those after read its rows.

use std::collections::{BTreeMap, BTreeSet};

use xcleave_xquery::ir::{Axis, Clause, Expr, ExprKind, GroupBy, Slot, Span};

use super::Splitter;
use super::aggregates::as_aggregate;
use super::demand::{Demand, upper_bound};
use crate::build::{self, Times, evaluated_once, is_local, reads_of, rewrite, substitute};
use crate::facts;
use crate::plan::{Aggregate, Column, HostOp, Payload, SourceId, StageId, StageSink};

impl Splitter<'_> {
    /// Makes a stage of the first `order by` or `group by` of a closed FLWOR, and splits the rest.
    pub fn sort_or_group(&mut self, expr: &mut Expr, demand: Demand) -> bool {
        let is_blocking =
            |clause: &Clause| matches!(clause, Clause::OrderBy(_) | Clause::GroupBy(_));
        if !matches!(&expr.kind, ExprKind::Flwor(flwor) if flwor.clauses.iter().any(is_blocking)) {
            return false;
        }
        if self.share_variables(expr, Times::Once) {
            self.split_expr(expr, Times::Once, demand);
            return true;
        }
        self.find_join(expr, Times::Once);
        let span = expr.span;
        let ExprKind::Flwor(flwor) = &mut expr.kind else { return false };
        let index = flwor.clauses.iter().position(is_blocking).unwrap_or(0);
        let after = flwor.clauses.split_off(index + 1);
        let (clause, feed) = (flwor.clauses.pop(), std::mem::take(&mut flwor.clauses));
        let mut rest = Expr::flwor(after, flwor.result.take(), span);
        let (sink, slots) = match clause {
            Some(Clause::GroupBy(group)) => self.group_sink(&feed, group, &mut rest),
            Some(Clause::OrderBy(keys)) => {
                let (payload, limit) = self.sort_payload(&mut rest, demand);
                let slots =
                    if let Payload::Row(slots) = &payload { slots.clone() } else { Vec::new() };
                (StageSink::Sort { keys, payload, limit }, slots)
            }
            _ => return false,
        };
        let gives_items = matches!(sink, StageSink::Sort { payload: Payload::Items(_), .. });
        let stage = self.tuple_stage(feed, sink, span);
        *expr = self.plan.host(HostOp::Results(stage), Vec::new(), span);
        if let (ExprKind::Flwor(rest), false) = (&mut rest.kind, gives_items) {
            let row = self.slots.fresh();
            let mut clauses = vec![build::for_clause(row, expr.take())];
            for (index, slot) in slots.into_iter().enumerate() {
                let column = HostOp::Column(stage, index);
                let value = self.plan.host(column, vec![build::local(row, span)], span);
                clauses.push(build::let_clause(slot, value));
            }
            clauses.append(&mut rest.clauses);
            *expr = build::flwor(clauses, rest.result.take(), span);
            self.split_expr(expr, Times::Once, demand);
        }
        true
    }

    /// Adds a stage that is fed by closed clauses: as a scan, if they allow it.
    pub fn tuple_stage(
        &mut self,
        mut clauses: Vec<Clause>,
        mut sink: StageSink,
        span: Span,
    ) -> StageId {
        let mut exprs = sink.exprs_mut();
        let may_run = |_: &SourceId| exprs.iter().all(|expr| self.may_run_on_parts(expr));
        let source = self.feed_source(&clauses).filter(may_run);
        let (mut once, mut is_first) = (evaluated_once(&clauses), true);
        let mut split_expr = |expr: &mut Expr| {
            let times = if once > 0 { Times::Once } else { Times::Repeated };
            once = once.saturating_sub(1);
            match (source, std::mem::take(&mut is_first)) {
                (Some(_), true) => self.distribute(expr),
                _ => self.split_expr(expr, times, Demand::All),
            }
        };
        clauses.iter_mut().for_each(|clause| clause.for_each_child_mut(&mut split_expr));
        exprs.iter_mut().for_each(|expr| split_expr(expr));
        self.add_stage(clauses, sink, source, span)
    }

    fn feed_source(&self, clauses: &[Clause]) -> Option<SourceId> {
        let mut may_run = true;
        clauses.iter().for_each(|clause| {
            clause.for_each_child(&mut |expr| may_run &= self.may_run_on_parts(expr))
        });
        self.tuple_source(clauses).filter(|_| may_run)
    }

    /// The result itself where nothing else follows, so that the workers compute it; else the variables.
    fn sort_payload(&self, rest: &mut Expr, demand: Demand) -> (Payload, Option<usize>) {
        let is_movable = self.may_run_on_parts(rest) && !facts::is_updating(&self.plan, rest);
        let slots = rest.free_slots();
        let ExprKind::Flwor(flwor) = &mut rest.kind else { return (Payload::Row(slots), None) };

        if is_movable && flwor.clauses.iter().all(Clause::is_stateless) {
            let clauses = std::mem::take(&mut flwor.clauses);
            let items = build::flwor(clauses, flwor.result.take(), rest.span);
            return (Payload::Items(items), demand.limit());
        }
        let limit = match flwor.clauses.as_slice() {
            [Clause::Count(slot), Clause::Where(condition), ..] => {
                upper_bound(condition, &|expr| is_local(expr, *slot))
            }
            _ => None,
        };
        (Payload::Row(slots), limit.map(|limit| usize::try_from(limit).unwrap_or(0)))
    }

    /// Turns the aggregates that `rest` takes of a group into columns. Gives the slot of each member of a row.
    fn group_sink(
        &mut self,
        feed: &[Clause],
        group: GroupBy,
        rest: &mut Expr,
    ) -> (StageSink, Vec<Slot>) {
        let GroupBy { keys, collected } = group;
        let is_scan = self.feed_source(feed).is_some()
            && keys.iter().all(|key| self.may_run_on_parts(&key.value));
        let record = distinct_nodes(feed).filter(|_| is_scan);
        let values: BTreeMap<_, _> = collected.iter().map(|(value, slot)| (*slot, value)).collect();
        let mut columns = Vec::new();
        let mut slots = keys.iter().map(|key| key.slot).collect::<Vec<_>>();
        rewrite(rest, &mut |expr| {
            let Some((aggregate, argument)) = as_aggregate(expr) else { return false };
            let [slot] = argument.free_slots()[..] else { return false };
            let Some(value) = values.get(&slot) else { return false };
            let is_record = record.is_some_and(|record| is_local(value, record));
            let Some(in_document_order) = per_tuple(argument, slot, is_record) else {
                return false;
            };
            if !self.may_run_on_parts(argument) {
                return false;
            }
            let mut own = argument.clone();
            substitute(&mut own, slot, value);
            let in_document_order = in_document_order && aggregate != Aggregate::Count;
            columns.push(Column { aggregate, value: own, in_document_order });
            let result = self.slots.fresh();
            slots.push(result);
            let args = vec![build::local(result, expr.span)];
            *expr = self.plan.host(HostOp::ValueOrError, args, expr.span);
            true
        });
        let read = BTreeSet::from_iter(rest.free_slots());
        for (value, slot) in collected.into_iter().filter(|(_, slot)| read.contains(slot)) {
            columns.push(Column { aggregate: Aggregate::Items, value, in_document_order: false });
            slots.push(slot);
        }
        (StageSink::Group { keys, columns }, slots)
    }
}

/// The variable that is another node in each tuple, in document order.
fn distinct_nodes(feed: &[Clause]) -> Option<Slot> {
    let (Clause::For(first), others) = feed.split_first()? else { return None };
    let keeps_tuples = |clause: &Clause| matches!(clause, Clause::Let(_) | Clause::Where(_));
    (first.source.is_in_document_order() && others.iter().all(keeps_tuples)).then_some(first.slot)
}

/// `Some` if `expr` of a group's values in `slot` has just the items that it has of each tuple's.
/// It is true where those are nodes that a path puts in document order.
fn per_tuple(expr: &Expr, slot: Slot, is_record: bool) -> Option<bool> {
    let is_per_item = |right: &Expr| {
        !right.focus_use().position && !right.focus_use().size && reads_of(right, slot).is_none()
    };
    match &expr.kind {
        ExprKind::Local(own) => (*own == slot).then_some(false),
        ExprKind::SimpleMap(left, right) if is_per_item(right) => {
            per_tuple(left, slot, is_record).filter(|is_path| !is_path)
        }
        ExprKind::Filter(base, predicate)
            if is_per_item(predicate) && !predicate.may_be_numeric() =>
        {
            per_tuple(base, slot, is_record)
        }
        // Different nodes have different children, so such a path has no duplicates to drop.
        ExprKind::Path(left, right) if is_record && is_per_item(right) => {
            let goes_one_down = matches!(&right.kind, ExprKind::Step(step) if matches!(step.axis, Axis::Child | Axis::Attribute));
            let maps = left.contains(&|expr| matches!(expr.kind, ExprKind::SimpleMap(..)));
            per_tuple(left, slot, is_record).and((goes_one_down && !maps).then_some(true))
        }
        _ => None,
    }
}
