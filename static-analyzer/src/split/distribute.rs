//! Which expressions are scans: those whose result on a document is their results on its parts, one
//! after the other.
//!
//! That follows from two facts. A downward path from the document gives, on each part, the nodes that
//! the part owns. And an operator that treats each item on its own keeps that property, provided that
//! what it reaches from an item is in the part, which the path analysis sees to afterwards.

use xcleave_xquery::Flags;
use xcleave_xquery::ir::{Axis, Clause, Expr, ExprKind};

use super::Splitter;
use super::demand::Demand;
use crate::build::{Times, is_steps};
use crate::facts::{self, Yields};
use crate::plan::{HostOp, SourceId};

/// What the parts give.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum ScanForm {
    /// A downward path, which on a part also selects repeated ancestors.
    Path,
    /// Nodes that the part owns, in document order.
    OwnedNodes,
    /// Any items.
    Items,
}

/// Whether it goes down from the context node by steps alone, and so needs nothing to be whole.
fn is_downward_path(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::ContextItem => true,
        ExprKind::Step(step) => step.is_downward(),
        ExprKind::Path(left, right) | ExprKind::Set(_, left, right) => {
            is_downward_path(left) && is_downward_path(right)
        }
        ExprKind::Filter(base, predicate) => {
            is_downward_path(base) && !predicate.may_be_positional()
        }
        _ => false,
    }
}

/// Whether its steps choose among the nodes below the context node by their positions.
fn counts_nodes(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Step(step) => {
            step.axis != Axis::Attribute && step.predicates.iter().any(Expr::may_be_positional)
        }
        ExprKind::Path(left, right) | ExprKind::Set(_, left, right) => {
            counts_nodes(left) || counts_nodes(right)
        }
        ExprKind::Filter(base, predicate) => counts_nodes(base) || predicate.may_be_positional(),
        _ => false,
    }
}

pub(super) fn uses_position(expr: &Expr) -> bool {
    let used = expr.focus_use();
    used.position || used.size
}

impl Splitter<'_> {
    /// The source over whose parts a closed expression can be evaluated.
    pub fn scannable(&self, expr: &Expr) -> Option<SourceId> {
        let (source, _) = self.form(expr)?;
        self.may_run_on_parts(expr).then_some(source)
    }

    /// The same for one that gives nodes in document order.
    pub fn scanned_nodes(&self, expr: &Expr) -> Option<SourceId> {
        self.form(expr).filter(|(_, form)| *form < ScanForm::Items).map(|(source, _)| source)
    }

    /// Whether a loop over these nodes is left to the remainder. Its body then writes a large root as that is read.
    fn is_top_level(&self, nodes: &Expr) -> bool {
        let parent = match &nodes.kind {
            ExprKind::Path(left, right) if matches!(&right.kind, ExprKind::Step(step) if step.axis == Axis::Child) => {
                left
            }
            _ => nodes,
        };
        self.restrictions.is_divided()
            && matches!(self.plan.operator(parent), Some(&HostOp::Documents(source)) if self.plan[source].is_single)
    }

    pub fn may_run_on_parts(&self, expr: &Expr) -> bool {
        let facts = self.facts(expr);
        !(facts.has_effects || (facts.constructs && self.restrictions.constructs_in_order))
    }

    fn form(&self, expr: &Expr) -> Option<(SourceId, ScanForm)> {
        let items = |of: &Expr| self.form(of).map(|(source, _)| (source, ScanForm::Items));
        match &expr.kind {
            // The children of a large node are counted by the part that owns that, and so come out of order.
            ExprKind::Path(_, right)
                if self.restrictions.is_divided() && is_steps(right) && counts_nodes(right) =>
            {
                None
            }
            ExprKind::Path(left, right) if !uses_position(right) => match self.form(left)? {
                (source, ScanForm::Path) if is_downward_path(right) => {
                    Some((source, ScanForm::Path))
                }
                (source, ScanForm::Path | ScanForm::OwnedNodes) if right.stays_in_subtree() => {
                    Some((source, ScanForm::OwnedNodes))
                }
                (source, ScanForm::Path | ScanForm::OwnedNodes) => {
                    (facts::yields(&self.plan, right) != Yields::Anything
                        && !self.is_top_level(left))
                    .then_some((source, ScanForm::Items))
                }
                (_, ScanForm::Items) => None,
            },
            ExprKind::Filter(base, predicate) if !predicate.may_be_positional() => self.form(base),
            ExprKind::Set(_, left, right) => {
                let ((source, left), (other, right)) = (self.form(left)?, self.form(right)?);
                (source == other && left.max(right) < ScanForm::Items)
                    .then_some((source, left.max(right)))
            }
            ExprKind::SimpleMap(left, right)
                if !uses_position(right) && !self.is_top_level(left) =>
            {
                items(left)
            }
            ExprKind::Flwor(flwor) => {
                self.tuple_source(&flwor.clauses).map(|source| (source, ScanForm::Items))
            }
            ExprKind::Builtin(call) if call.function.is(Flags::DISTRIBUTIVE) => {
                items(call.args.first()?)
            }
            _ => match self.plan.operator(expr)? {
                &HostOp::Documents(source) if self.plan[source].held.is_none() => {
                    Some((source, ScanForm::Path))
                }
                _ => None,
            },
        }
    }

    /// The source over whose parts the tuples of these clauses can be made.
    pub fn tuple_source(&self, clauses: &[Clause]) -> Option<SourceId> {
        let (Clause::For(first), others) = clauses.split_first()? else { return None };
        let is_per_tuple = |clause: &Clause| {
            matches!(clause, Clause::For(_) | Clause::Let(_) | Clause::Where(_) | Clause::Window(_))
        };
        let (source, _) = self.form(&first.source).filter(|_| !self.is_top_level(&first.source))?;
        (first.position.is_none() && !first.allowing_empty && others.iter().all(is_per_tuple))
            .then_some(source)
    }

    /// Rewrites a [scannable](Self::scannable) expression into what each part evaluates.
    pub fn distribute(&mut self, expr: &mut Expr) {
        while self.share_variables(expr, Times::Once) {}
        let form = self.form(expr).map(|(_, form)| form);
        // A predicate at the end stays outside, where it is evaluated item by item and only once for each.
        if form == Some(ScanForm::Path) && !matches!(expr.kind, ExprKind::Filter(..)) {
            self.split_predicates(expr);
            *expr = self.plan.host(HostOp::Owned, vec![expr.take()], expr.span);
            return;
        }
        self.find_join(expr, Times::Once);
        // Item by item too, so that an error does not hide the items before it in its part.
        if let (ExprKind::Path(left, right), Some(ScanForm::Items)) = (&mut expr.kind, form) {
            expr.kind = ExprKind::SimpleMap(Box::new(left.take()), Box::new(right.take()));
        }
        let mut scanned = if matches!(expr.kind, ExprKind::Set(..)) { 2 } else { 1 };
        expr.for_each_child_mut(&mut |child| {
            if scanned > 0 {
                scanned -= 1;
                self.distribute(child);
            } else {
                self.split_expr(child, Times::Repeated, Demand::All);
            }
        });
    }

    fn split_predicates(&mut self, path: &mut Expr) {
        match &mut path.kind {
            ExprKind::Step(step) => step
                .predicates
                .iter_mut()
                .for_each(|predicate| self.split_expr(predicate, Times::Repeated, Demand::All)),
            ExprKind::Filter(base, predicate) => {
                self.split_predicates(base);
                self.split_expr(predicate, Times::Repeated, Demand::All);
            }
            _ => path.for_each_child_mut(&mut |child| self.split_predicates(child)),
        }
    }
}
