//! The subexpressions that scans of different queries may have in common.
//!
//! As in PigReuse, they are the first operators over the input: a path, and the selections on it, whether those are
//! predicates or `where` clauses.

use xcleave_xquery::ir::{Axis, Clause, Expr, ExprKind, Flwor, For, Span};

use crate::build::stack_for;
use crate::plan::{HostOp, LogicalPlan, Payload, Stage, StageId, StageSink};
use crate::{build, facts};

/// Each has its form written out, so a long chain would take quadratic time.
const MOST_SUBEXPRESSIONS: usize = 24;

/// A subexpression that another scan may have too.
#[derive(Clone, Debug)]
pub struct Subexpression {
    /// As [`LogicalPlan::canonical_form`].
    pub form: Option<String>,
    /// Where it is in the query.
    pub span: Span,
}

impl LogicalPlan {
    /// The subexpressions of a scan of the input, each inside the next.
    pub fn subexpressions(&self, id: StageId) -> Vec<Subexpression> {
        let mut found = Vec::new();
        self.rewritten(id, &mut |expr| {
            if found.len() < MOST_SUBEXPRESSIONS {
                let sink = StageSink::Shared(expr.clone());
                let alone = Stage { clauses: Vec::new(), sink, ..self[id].clone() };
                // Two queries must not return the very same new nodes.
                let form =
                    (!facts::of(self, expr).constructs).then(|| self.form_of(alone)).flatten();
                found.push(Subexpression { form, span: expr.span });
            }
        });
        found
    }

    /// Puts an [`HostOp::Common`] around each of its [`subexpressions`](Self::subexpressions) that has a set.
    pub fn mark_common(&mut self, id: StageId, sets: &[Option<usize>]) {
        let (mut sets, mut added) = (sets.iter(), Vec::new());
        let stage = self.rewritten(id, &mut |expr| {
            if let Some(&Some(set)) = sets.next() {
                let id = self.operators.len() + added.len();
                *expr = Expr::new(ExprKind::Host { id, args: vec![expr.take()] }, expr.span);
                added.push(HostOp::Common(set));
            }
        });
        if !added.is_empty() {
            self.stages[id.0] = stage;
            self.operators.extend(added);
        }
    }

    /// The expression without an [`HostOp::Common`] around it.
    pub fn unmarked<'e>(&self, expr: &'e Expr) -> &'e Expr {
        match (self.operator(expr), &expr.kind) {
            (Some(HostOp::Common(_)), ExprKind::Host { args, .. }) => args.first().unwrap_or(expr),
            _ => expr,
        }
    }

    /// A copy of a scan, whose subexpressions `visit` has been through.
    fn rewritten(&self, id: StageId, visit: &mut dyn FnMut(&mut Expr)) -> Stage {
        stacker::grow(stack_for(&self.program), || {
            let mut stage = self[id].clone();
            let scanned = match &mut stage.sink {
                _ if !stage.clauses.is_empty() => selection(&mut stage.clauses),
                StageSink::Stream { items, .. }
                | StageSink::Shared(items)
                | StageSink::Changes(items) => Some(items),
                StageSink::Sort { payload: Payload::Items(items), .. } => Some(items),
                StageSink::Group { columns, .. } => {
                    columns.first_mut().map(|column| &mut column.value)
                }
                StageSink::Sort { .. } | StageSink::Index { .. } => None,
            };
            scanned.into_iter().for_each(|scanned| self.visit_subexpressions(scanned, visit));
            stage
        })
    }

    fn visit_subexpressions(&self, expr: &mut Expr, visit: &mut dyn FnMut(&mut Expr)) {
        let is_owned = matches!(self.operator(expr), Some(HostOp::Owned));
        let (inner, is_worth_sharing) = match &mut expr.kind {
            ExprKind::Host { args, .. } if is_owned => (args.first_mut(), true),
            ExprKind::Filter(base, _) => (Some(&mut **base), true),
            ExprKind::Path(left, right) => {
                // In a projected tree, this costs no more than to look it up.
                let is_short = matches!(&right.kind, ExprKind::Step(step)
                    if matches!(step.axis, Axis::Child | Axis::Attribute) && step.predicates.is_empty());
                (Some(&mut **left), !is_short)
            }
            ExprKind::SimpleMap(left, _) => (Some(&mut **left), false),
            ExprKind::Flwor(flwor) if is_selection(flwor) => match flwor.clauses.first_mut() {
                Some(Clause::For(first)) => (Some(&mut first.source), true),
                _ => (None, false),
            },
            ExprKind::Flwor(flwor) => (selection(&mut flwor.clauses), false),
            _ => (None, false),
        };
        inner.into_iter().for_each(|inner| self.visit_subexpressions(inner, visit));
        if is_worth_sharing && facts::is_closed(expr) {
            visit(expr);
        }
    }
}

/// Whether it is `for $x in … where … return $x`.
fn is_selection(flwor: &Flwor) -> bool {
    matches!((&flwor.clauses[..], &flwor.result.kind),
        ([Clause::For(first), Clause::Where(_)], ExprKind::Local(slot)) if *slot == first.slot)
}

/// Moves the `where` clauses that follow a first `for` into its source, and gives that.
fn selection(clauses: &mut Vec<Clause>) -> Option<&mut Expr> {
    while let [
        Clause::For(first @ For { position: None, allowing_empty: false, .. }),
        Clause::Where(condition),
        ..,
    ] = &mut clauses[..]
    {
        let (from, to) = (first.source.span, condition.span);
        let is_in_order = from.module == to.module && from.start < to.end;
        let span = if is_in_order { Span { end: to.end, ..from } } else { to };
        let inner =
            For { source: first.source.take(), declared: first.declared.take(), ..first.clone() };
        let selection = vec![Clause::For(inner), Clause::Where(condition.take())];
        first.source = Expr::flwor(selection, build::local(first.slot, span), span);
        clauses.remove(1);
    }
    match clauses.first_mut()? {
        Clause::For(first) => Some(&mut first.source),
        _ => None,
    }
}
