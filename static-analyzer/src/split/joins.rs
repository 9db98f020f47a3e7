//! Finds joins: a closed sequence that a loop filters again and again by comparing with its variables.
//!
//! The sequence is replaced by a look-up in an index over it. The look-up may find too much but never
//! too little, and the query's own conditions stay where they are, so they have the last word.

use std::collections::BTreeSet;

use xcleave_atomic::CompareOp;
use xcleave_xquery::ir::{Clause, Comparison, Expr, ExprKind, Quantified, Quantifier, Slot};
use xcleave_xquery::{BuiltinId, FocusUse, Occurrence};

use super::Splitter;
use super::demand::Demand;
use crate::build::{self, Times, as_call, is_local, take_first_child};
use crate::facts::is_closed;
use crate::plan::{Condition, ConditionTree, HostOp, StageSink};

/// How a condition sees a row of the sequence.
struct JoinRow<'a> {
    slot: Slot,
    /// Whether the row is the context item, and not the variable `slot`.
    is_focus: bool,
    /// The clauses between the row's variable and the condition.
    later: &'a [Clause],
}

impl JoinRow<'_> {
    /// `expr` as a function of the row alone, if it is one.
    fn key(&self, expr: &Expr) -> Option<Expr> {
        if self.is_focus {
            let is_own = expr.focus_use() == FocusUse::ITEM && expr.free_slots().is_empty();
            let row = Box::new(build::local(self.slot, expr.span));
            return is_own
                .then(|| Expr::new(ExprKind::SimpleMap(row, Box::new(expr.clone())), expr.span));
        }
        let key = self.with_bindings(expr);
        (key.free_slots() == [self.slot] && key.focus_use() == FocusUse::NONE).then_some(key)
    }

    /// `expr` as it can be evaluated before the row is chosen, if it can and differs from time to time.
    fn probe(&self, expr: &Expr) -> Option<Expr> {
        let probe = self.with_bindings(expr);
        let is_outer = !probe.free_slots().contains(&self.slot)
            && (!self.is_focus || probe.focus_use() == FocusUse::NONE);
        (is_outer && !is_closed(&probe)).then_some(probe)
    }

    /// All the values that `expr` takes for the variables that the later clauses bind.
    fn with_bindings(&self, expr: &Expr) -> Expr {
        let mut free = BTreeSet::from_iter(expr.free_slots());
        let mut needed = Vec::new();
        for clause in self.later.iter().rev() {
            if clause.bound_slots().iter().any(|slot| free.contains(slot)) {
                clause.for_each_child(&mut |child| free.extend(child.free_slots()));
                needed.push(clause.clone());
            }
        }
        needed.reverse();
        build::flwor(needed, expr.clone(), expr.span)
    }
}

/// Conditions in the order of their evaluation, each with how it sees a row.
type Filters<'a> = Vec<(&'a Expr, &'a JoinRow<'a>)>;

/// The comparisons of a filter that an index can answer.
#[derive(Default)]
struct JoinConditions {
    conditions: Vec<Condition>,
    probes: Vec<Expr>,
    /// Whether the filter asks more than they do.
    has_residual: bool,
}

impl Splitter<'_> {
    /// Puts look-ups in the place of the sequences that `expr` itself joins.
    pub fn find_join(&mut self, expr: &mut Expr, times: Times) {
        if times == Times::Repeated {
            self.quantify_comparison(expr);
        }
        match &mut expr.kind {
            ExprKind::Flwor(flwor) => {
                let mut times = times;
                for index in 0..flwor.clauses.len() {
                    let Some((clause, later)) = flwor.clauses[index..].split_first_mut() else {
                        break;
                    };
                    if let Clause::For(binding) = clause
                        && times == Times::Repeated
                        && binding.position.is_none()
                        && !binding.allowing_empty
                    {
                        self.join_clauses(binding.slot, &mut binding.source, later);
                    }
                    if clause.is_loop() {
                        times = Times::Repeated;
                    }
                }
            }
            ExprKind::Quantified(quantified)
                if times == Times::Repeated && quantified.quantifier == Quantifier::Some =>
            {
                let condition = [Clause::Where(quantified.condition.clone())];
                self.join_clauses(quantified.slot, &mut quantified.source, &condition);
            }
            ExprKind::Filter(..) if times == Times::Repeated => {
                let (mut base, mut predicates) = (expr, Vec::new());
                while matches!(&base.kind, ExprKind::Filter(_, predicate) if !predicate.may_be_positional())
                    && !is_closed(base)
                {
                    let ExprKind::Filter(inner, predicate) = &mut base.kind else { return };
                    predicates.push(&**predicate);
                    base = inner;
                }
                let row = JoinRow { slot: self.slots.fresh(), is_focus: true, later: &[] };
                // The innermost predicate is evaluated first, so its errors must not be passed over.
                let filters = predicates.into_iter().rev().map(|predicate| (predicate, &row));
                self.join(base, row.slot, filters.collect(), false);
            }
            _ => {}
        }
    }

    /// `a = list` is `some $item in list satisfies a = $item`.
    fn quantify_comparison(&mut self, expr: &mut Expr) {
        let span = expr.span;
        let ExprKind::GeneralCompare(comparison) = &mut expr.kind else { return };
        let Comparison { op, left, right, .. } = &mut **comparison;
        let (list, other) = if is_closed(left) { (left, right) } else { (right, left) };
        let is_list = self.is_indexable(list) && !self.is_one_value(list);
        if *op == CompareOp::Ne
            || !is_list
            || is_closed(other)
            || !self.may_hoist(&self.facts(other))
        {
            return;
        }
        let slot = self.slots.fresh();
        let source =
            self.plan.call(BuiltinId::Data, std::mem::replace(list, build::local(slot, list.span)));
        let (quantifier, condition) = (Quantifier::Some, expr.take());
        let quantified = Quantified { quantifier, slot, declared: None, source, condition };
        *expr = Expr::new(ExprKind::Quantified(Box::new(quantified)), span);
    }

    fn is_one_value(&self, expr: &Expr) -> bool {
        match (&expr.kind, self.plan.operator(expr)) {
            (ExprKind::Builtin(call), _) => {
                matches!(call.function.result().occurrence, Occurrence::One | Occurrence::Optional)
            }
            (ExprKind::Arithmetic(..) | ExprKind::Unary(..) | ExprKind::Cast(_), _)
            | (_, Some(HostOp::ValueOrError)) => true,
            (_, Some(&HostOp::Results(stage))) => {
                matches!(&self.plan[stage].sink, StageSink::Shared(value) if self.is_one_value(value))
            }
            (ExprKind::Global(id), _) => {
                self.plan.program[*id].initializer.as_ref().is_some_and(|body| {
                    !self.lists.contains(id)
                        && !matches!(body.expr.kind, ExprKind::Global(_))
                        && self.is_one_value(&body.expr)
                })
            }
            (ExprKind::Literal(_), _) => true,
            _ => false,
        }
    }

    fn is_indexable(&self, sequence: &Expr) -> bool {
        let facts = self.facts(sequence);
        let is_list =
            |expr: &Expr| matches!(&expr.kind, ExprKind::Global(id) if self.lists.contains(id));
        let is_long = facts.reads_input || sequence.contains(&is_list);
        // A stream is read once, and so cannot be indexed after the fact.
        let is_stream = |expr: &Expr| matches!(self.plan.operator(expr), Some(&HostOp::Results(stage)) if !matches!(self.plan[stage].sink, StageSink::Shared(_)));
        is_long && is_closed(sequence) && self.may_hoist(&facts) && !sequence.contains(&is_stream)
    }

    fn join_clauses(&mut self, slot: Slot, source: &mut Expr, later: &[Clause]) {
        let count = later.iter().take_while(|clause| clause.is_stateless()).count();
        let row = |index| JoinRow { slot, is_focus: false, later: &later[..index] };
        let rows: Vec<_> = (0..count).map(row).collect();
        let filters = later.iter().zip(&rows).filter_map(|(clause, row)| {
            if let Clause::Where(condition) = clause { Some((condition, row)) } else { None }
        });
        let has_residual =
            count < later.len() || later.iter().any(|clause| matches!(clause, Clause::For(_)));
        self.join(source, slot, filters.collect(), has_residual);
    }

    fn join(&mut self, sequence: &mut Expr, item: Slot, filters: Filters<'_>, has_residual: bool) {
        if filters.is_empty() || !self.is_indexable(sequence) {
            return;
        }
        let mut found = JoinConditions { has_residual, ..JoinConditions::default() };
        let Some(shape) = self.conjunction(filters, &mut found) else { return };
        let JoinConditions { conditions, mut probes, has_residual } = found;
        let span = sequence.span;
        let clauses = vec![build::for_clause(item, sequence.take())];
        let stage = self.tuple_stage(clauses, StageSink::Index { item, conditions }, span);
        probes.iter_mut().for_each(|probe| self.split_expr(probe, Times::Repeated, Demand::All));
        let lookup = HostOp::Lookup { stage, shape, is_complete: !has_residual };
        *sequence = self.plan.host(lookup, probes, span);
    }

    /// Equalities narrow most, so a range is used only where there is none.
    fn conjunction(
        &self,
        filters: Filters<'_>,
        found: &mut JoinConditions,
    ) -> Option<ConditionTree> {
        let mut conjuncts = Vec::new();
        let mut pending: Vec<_> = filters.into_iter().rev().collect();
        while let Some((filter, row)) = pending.pop() {
            match &filter.kind {
                ExprKind::And(operands) => {
                    pending.extend(operands.iter().rev().map(|operand| (operand, row)))
                }
                _ => conjuncts.push((filter, row)),
            }
        }
        let is_equality = |&(filter, row): &(&Expr, &JoinRow<'_>)| {
            let mut trial = JoinConditions::default();
            self.shape(filter, row, &mut trial)
                .map(|_| trial.conditions.iter().all(|condition| condition.op == CompareOp::Eq))
        };
        let kinds: Vec<_> = conjuncts.iter().map(is_equality).collect();
        let best = kinds.iter().copied().max().flatten()?;
        found.has_residual |= kinds.iter().any(|&kind| kind != Some(best));
        let chosen = conjuncts.iter().zip(kinds).filter(|(_, kind)| *kind == Some(best));
        let shapes = chosen.map(|((filter, row), _)| self.shape(filter, row, found));
        shapes.collect::<Option<_>>().map(ConditionTree::And)
    }

    fn shape(
        &self,
        filter: &Expr,
        row: &JoinRow<'_>,
        found: &mut JoinConditions,
    ) -> Option<ConditionTree> {
        let (comparison, is_general) = match &filter.kind {
            ExprKind::And(_) => return self.conjunction(vec![(filter, row)], found),
            ExprKind::Or(operands) => {
                let shapes = operands.iter().map(|operand| self.shape(operand, row, found));
                return shapes.collect::<Option<_>>().map(ConditionTree::Or);
            }
            ExprKind::GeneralCompare(comparison) => (comparison, true),
            ExprKind::ValueCompare(comparison) => (comparison, false),
            _ => return None,
        };
        let Comparison { op, left, right, .. } = &**comparison;
        let mut sides = [(left, *op, right), (right, op.flipped(), left)].into_iter();
        let (key, op, probe) =
            sides.find_map(|(key, op, probe)| Some((row.key(key)?, op, row.probe(probe)?)))?;
        let is_movable = self.may_hoist(&self.facts(&key)) && !self.facts(&probe).has_effects;
        if op == CompareOp::Ne || !is_movable {
            return None;
        }
        let condition =
            Condition { key, op, is_general, collation: comparison.collation().clone() };
        found.conditions.push(condition);
        found.probes.push(probe);
        Some(ConditionTree::Condition(found.conditions.len() - 1))
    }

    /// Where only the number of a join's matches is wanted, the index can give it without the rows.
    pub fn count_matches(&mut self, expr: &mut Expr) {
        let (rows, test) = match (&expr.kind, as_call(expr)) {
            (ExprKind::Quantified(quantified), _) if quantified.declared.is_none() => {
                (&quantified.source, Some(BuiltinId::Boolean))
            }
            (_, Some((BuiltinId::Count, [rows]))) => (filtered_rows(rows), None),
            (_, Some((BuiltinId::Exists, [rows]))) => {
                (filtered_rows(rows), Some(BuiltinId::Boolean))
            }
            (_, Some((BuiltinId::Empty, [rows]))) => (filtered_rows(rows), Some(BuiltinId::Not)),
            _ => return,
        };
        if !matches!(self.plan.operator(rows), Some(HostOp::Lookup { is_complete: true, .. })) {
            return;
        }
        let (span, lookup) = (expr.span, rows.clone());
        // A count and a boolean have the same effective boolean value, so either may come back.
        let otherwise = if test == Some(BuiltinId::Not) {
            self.plan.call(BuiltinId::Exists, take_first_child(expr))
        } else {
            expr.take()
        };
        *expr = self.plan.host(HostOp::CountMatches, vec![lookup, otherwise], span);
        if let Some(test) = test {
            *expr = self.plan.call(test, expr.take());
        }
    }
}

/// The sequence of which `expr` gives one item for each row that passes the conditions of one join.
fn filtered_rows(expr: &Expr) -> &Expr {
    match &expr.kind {
        ExprKind::Flwor(flwor)
            if let Some(Clause::For(first)) = flwor.clauses.first()
                && first.declared.is_none()
                && is_local(&flwor.result, first.slot)
                && !matches!(first.source.kind, ExprKind::Filter(..)) =>
        {
            &first.source
        }
        ExprKind::Filter(base, predicate)
            if !predicate.may_be_positional() && !matches!(base.kind, ExprKind::Flwor(_)) =>
        {
            filtered_rows(base)
        }
        _ => expr,
    }
}
