//! Steps from nodes that may be large, and steps among their children.

use std::sync::Arc;

use xcleave_xquery::ir::{Axis, Clause, Expr, ExprKind, NodeTest, SetOp, Step, Update};
use xcleave_xquery::{BuiltinId, FocusUse};

use super::siblings::at_node;
use super::{Divider, Size, Usage};
use crate::build::{self, as_call, is_sideways};
use crate::facts;
use crate::normalize::{asks_size, substitute_size};
use crate::paths::projection_below;
use crate::plan::{Fold, HostOp, LargeOp, SiblingFilter};

/// Whether a step may give a document or an element.
pub(super) fn may_have_children(step: &Step) -> bool {
    use NodeTest::{Attribute, Comment, Instruction, Text};
    step.axis != Axis::Attribute
        && !matches!(step.test, Attribute(_) | Text | Comment | Instruction(_))
}

fn step_expr(step: Step, like: &Expr) -> Expr {
    Expr::new(ExprKind::Step(step), like.span)
}

fn filtered(nodes: Expr, predicate: Expr) -> Expr {
    let span = nodes.span;
    Expr::new(ExprKind::Filter(Box::new(nodes), Box::new(predicate)), span)
}

/// The items of a loop that treats each of them alone.
pub(super) fn loop_source(expr: &mut Expr) -> Option<&mut Expr> {
    match &mut expr.kind {
        ExprKind::SimpleMap(left, right) => {
            let used = right.focus_use();
            (!used.position && !used.size).then_some(&mut **left)
        }
        ExprKind::Flwor(flwor) if flwor.clauses.iter().all(Clause::is_stateless) => {
            let Some(Clause::For(first)) = flwor.clauses.first_mut() else { return None };
            (first.position.is_none() && !first.allowing_empty).then_some(&mut first.source)
        }
        _ => None,
    }
}

/// Whether each node that it selects has the focus as its parent.
fn is_one_level(path: &Expr) -> bool {
    match &path.kind {
        ExprKind::Step(step) => matches!(step.axis, Axis::Child | Axis::Attribute),
        ExprKind::Set(_, left, right) => is_one_level(left) && is_one_level(right),
        ExprKind::Filter(base, _) => is_one_level(base),
        _ => false,
    }
}

/// Whether it is `copy $d := … return $d`.
fn is_one_copy(expr: &Expr) -> bool {
    matches!(&expr.kind, ExprKind::Update(update)
        if matches!(&**update, Update::Copy { copies, result, .. } if copies.iter().any(|it| build::is_local(result, it.slot))))
}

/// On the right of a `/`, `(@*, node())` is `@* | node()`.
fn as_union(steps: &Expr) -> Option<Expr> {
    let union = |a, b| Expr::new(ExprKind::Set(SetOp::Union, Box::new(a), Box::new(b)), steps.span);
    match &steps.kind {
        ExprKind::Sequence(all) => all.iter().cloned().reduce(union),
        ExprKind::Filter(base, test) => Some(filtered(as_union(base)?, (**test).clone())),
        _ => None,
    }
}

impl Divider<'_> {
    /// Whether a path has a step to children or descendants.
    pub(super) fn goes_below(&self, path: &Expr) -> bool {
        match &path.kind {
            ExprKind::Step(step) => !matches!(step.axis, Axis::Attribute | Axis::Itself),
            ExprKind::Path(left, right) | ExprKind::Set(_, left, right) => {
                self.goes_below(left) || self.goes_below(right)
            }
            ExprKind::Filter(base, _) => self.goes_below(base),
            _ => false,
        }
    }

    /// Whether any thread can evaluate it at any time, with the same result for the same focus.
    pub(super) fn is_self_contained(&self, expr: &Expr) -> bool {
        let facts = facts::of(self.plan, expr);
        expr.free_slots().is_empty()
            && !(facts.reads_input || facts.has_effects || facts.may_recurse)
    }

    pub(super) fn filters_alone(&self, predicate: &Expr) -> bool {
        !predicate.may_be_positional() && self.is_self_contained(predicate)
    }

    /// Whether its nodes from a large focus are those that it gives on each part.
    fn runs_on_parts(&self, path: &Expr) -> bool {
        match &path.kind {
            ExprKind::Step(step) => {
                step.is_downward() && step.predicates.iter().all(|it| self.filters_alone(it))
            }
            ExprKind::Path(left, right) | ExprKind::Set(_, left, right) => {
                self.runs_on_parts(left) && self.runs_on_parts(right)
            }
            ExprKind::Filter(base, test) => self.runs_on_parts(base) && self.filters_alone(test),
            kind => matches!(kind, ExprKind::ContextItem),
        }
    }

    /// What a path starts from, and the longest end of it that [runs on parts](Self::runs_on_parts).
    fn split_path(&self, expr: &Expr) -> Option<(Expr, Expr)> {
        match &expr.kind {
            _ if self.runs_on_parts(expr) => {
                Some((Expr::new(ExprKind::ContextItem, expr.span), expr.clone()))
            }
            ExprKind::Path(left, right) if self.runs_on_parts(right) => {
                Some(match self.split_path(left) {
                    Some((origin, path)) => (origin, Expr::path(path, (**right).clone())),
                    None => ((**left).clone(), (**right).clone()),
                })
            }
            ExprKind::Path(left, right) => {
                let union = as_union(right).filter(|union| self.runs_on_parts(union))?;
                self.split_path(&Expr::path((**left).clone(), union))
            }
            ExprKind::Set(op, left, right) => {
                let ((origin, left), (other, right)) =
                    (self.split_path(left)?, self.split_path(right)?);
                let is_shared =
                    matches!(origin.kind, ExprKind::Local(slot) if build::is_local(&other, slot));
                let path = Expr::new(ExprKind::Set(*op, left.into(), right.into()), expr.span);
                let is_same = *op == SetOp::Union || self.is_single(&origin) || is_one_level(&path);
                (is_shared && is_same).then_some((origin, path))
            }
            ExprKind::Filter(base, predicate) if self.filters_alone(predicate) => {
                let (origin, path) = self.split_path(base)?;
                Some((origin, filtered(path, (**predicate).clone())))
            }
            _ => None,
        }
    }

    /// The same, if it goes down from nodes that may be large. What it starts from has then been visited.
    pub(super) fn path_from_large(&mut self, expr: &Expr, focus: Size) -> Option<(Expr, Expr)> {
        let (mut origin, path) = self.split_path(expr).filter(|(_, path)| self.goes_below(path))?;
        // Those of a scan or a stream come one by one.
        let is_at_hand = !facts::of(self.plan, &origin).reads_input || is_one_copy(&origin);
        (is_at_hand && self.visit(&mut origin, focus, Usage::Tags)).then_some((origin, path))
    }

    /// Rewrites a path from large nodes together with what is made of its nodes, if `expr` is such.
    pub(super) fn below(&mut self, expr: &mut Expr, focus: Size, usage: Usage) -> Option<bool> {
        let (span, item) = (expr.span, Expr::new(ExprKind::ContextItem, expr.span));
        let (origin, mut path, mut fold) = match (&expr.kind, as_call(expr)) {
            (_, Some((BuiltinId::Count, [nodes]))) => {
                let (origin, path) = self.path_from_large(nodes, focus)?;
                (origin, path, Fold::Count(None))
            }
            (ExprKind::GeneralCompare(comparison), _) => {
                let mut test = comparison.clone();
                let is_constant = |it: &Expr| facts::is_closed(it) && self.is_self_contained(it);
                let nodes = match (is_constant(&test.left), is_constant(&test.right)) {
                    (true, _) => std::mem::replace(&mut test.right, item),
                    (_, true) => std::mem::replace(&mut test.left, item),
                    _ => return None,
                };
                let (origin, path) = self.path_from_large(&nodes, focus)?;
                let test = Expr::new(ExprKind::GeneralCompare(test), span);
                (origin, filtered(path, test), Fold::Exists(None))
            }
            (ExprKind::Flwor(_) | ExprKind::SimpleMap(..), _) if usage == Usage::Content => {
                self.loop_below(expr, focus)?
            }
            _ => {
                let (origin, path) = self.path_from_large(expr, focus)?;
                let fold = match usage {
                    Usage::Truth => Fold::Exists(None),
                    Usage::Tags => Fold::Nodes,
                    Usage::Content => {
                        let slot = self.slots.fresh();
                        Fold::Each { slot, body: build::local(slot, span), needs: Vec::new() }
                    }
                };
                (origin, path, fold)
            }
        };
        if let Fold::Exists(projection) | Fold::Count(projection) = &mut fold {
            let looks_only_down = facts::looks_only_down(self.plan, vec![&path]);
            *projection = looks_only_down.then(|| Arc::new(projection_below(self.plan, &path)));
        }
        let may_be_large = self.scanned_path(&mut path, true);
        if let Fold::Each { slot, body, .. } = &mut fold {
            self.bind_one(*slot, may_be_large);
            self.visit(body, Size::Small, Usage::Content);
        }
        let gives_nodes = matches!(fold, Fold::Nodes);
        *expr = self.operator(LargeOp::Below { path, fold }, vec![origin], span);
        Some(may_be_large && gives_nodes)
    }

    /// A loop over a path from large nodes, whose body is the same loop over one node.
    fn loop_below(&mut self, expr: &Expr, focus: Size) -> Option<(Expr, Expr, Fold)> {
        let (mut body, slot) = (expr.clone(), self.slots.fresh());
        let source = loop_source(&mut body)?;
        let nodes = std::mem::replace(source, build::local(slot, source.span));
        let facts = facts::of(self.plan, &body);
        let needs: Vec<_> = facts.stages.into_iter().collect();
        let is_movable = body.focus_use() == FocusUse::NONE
            && needs.iter().all(|&stage| self.plan[stage].sink.is_reread())
            && !facts.has_effects
            && !facts::is_updating(self.plan, &body);
        let (origin, path) = is_movable.then(|| self.path_from_large(&nodes, focus))??;
        Some((origin, path, Fold::Each { slot, body, needs }))
    }

    /// Whether it is sure to give at most one item.
    pub(super) fn is_single(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::ContextItem | ExprKind::Root => true,
            ExprKind::Local(slot) => self.single.contains(slot),
            ExprKind::Step(step) => {
                matches!(step.axis, Axis::Parent | Axis::Itself)
                    || step.predicates.iter().any(|it| it.as_integer().is_some())
            }
            ExprKind::Path(left, right) => self.is_single(left) && self.is_single(right),
            ExprKind::Filter(base, test) => self.is_single(base) || test.as_integer().is_some(),
            _ => false,
        }
    }

    pub(super) fn path(&mut self, expr: &mut Expr, focus: Size, usage: Usage) -> bool {
        let span = expr.span;
        let ExprKind::Path(left, right) = &mut expr.kind else { return false };
        let open_axis = match &right.kind {
            ExprKind::Step(step) if !build::counts(step) => {
                Some(step.axis).filter(|&axis| is_sideways(axis))
            }
            _ => None,
        };
        if open_axis.is_some() && usage == Usage::Truth && build::is_nodes(left) {
            *expr = filtered(left.take(), right.take());
            return self.visit(expr, focus, usage);
        }
        let is_scanned = left.contains(&|it| matches!(self.plan.operator(it), Some(HostOp::Owned)));
        let (is_single, is_ordered) =
            (self.is_single(left), is_scanned || left.is_in_document_order());
        let origins = self.visit(left, focus, Usage::Tags);
        // From many nodes, such a step would give the same ones again and again.
        match open_axis.filter(|_| !is_single) {
            Some(Axis::FollowingSibling) if is_ordered => {
                self.keep_among_siblings(left, SiblingFilter::Indexes(0..1))
            }
            Some(Axis::PrecedingSibling) if is_ordered => {
                self.keep_among_siblings(left, SiblingFilter::Last)
            }
            Some(_) => self.refuse(span),
            None => {}
        }
        // The nodes below a large one belong to other parts, and would come out of order.
        if is_scanned && origins && !self.sorts_nodes && self.goes_below(right) {
            self.refuse(span);
        }
        // A path would collect the nodes of an operator to sort them.
        let is_lazy = is_single && open_axis.is_some();
        let usage = if is_lazy { usage.min(Usage::Tags) } else { Usage::Tags };
        let may_be_large = self.visit(right, Size::of(origins), usage);
        if is_lazy {
            *expr = at_node(left.take(), right.take());
        }
        may_be_large
    }

    /// Leaves one of the `nodes` for each parent.
    fn keep_among_siblings(&mut self, nodes: &mut Expr, kept: SiblingFilter) {
        let is_child = self.has_siblings(nodes.span);
        let children = filtered(nodes.take(), is_child);
        *nodes = self.plan.host(HostOp::Siblings(kept), vec![children], nodes.span);
    }

    pub(super) fn step(&mut self, expr: &mut Expr, focus: Size, usage: Usage) -> bool {
        let ExprKind::Step(step) = &expr.kind else { return false };
        let (step, span) = (step.clone(), expr.span);
        let is_among_siblings =
            matches!(step.axis, Axis::FollowingSibling | Axis::PrecedingSibling);
        let (is_below, is_sideways) =
            (step.is_downward() && self.goes_below(expr), is_sideways(step.axis));
        let may_be_large =
            may_have_children(&step) && (!step.is_downward() || focus != Size::Small);
        let reads_parts = is_sideways || (is_below && focus != Size::Small);
        if let ExprKind::Step(plain) = &mut expr.kind
            && (!reads_parts || is_among_siblings)
        {
            let may_be_large = may_be_large && !is_among_siblings;
            plain.predicates.iter_mut().for_each(|it| self.predicate(it, may_be_large));
        }
        if !reads_parts {
            return may_be_large;
        }
        // The first predicates are applied on the parts, and the others to the nodes that those leave.
        let Step { axis, test, mut predicates } = step;
        let mut later =
            predicates.split_off(predicates.iter().take_while(|it| self.filters_alone(it)).count());
        let candidates = match axis {
            _ if is_among_siblings => Axis::Child,
            _ if is_sideways => Axis::Descendant,
            axis => axis,
        };
        let mut path = step_expr(Step { axis: candidates, test, predicates }, expr);
        self.scanned_path(&mut path, true);
        let mut below = |fold| {
            let origin = Expr::new(ExprKind::ContextItem, span);
            self.operator(LargeOp::Below { path: path.clone(), fold }, vec![origin], span)
        };
        // `a[last() - 1]` would hold the nodes to learn their number.
        let sized = later.first_mut().filter(|it| !is_sideways && asks_size(it));
        let size = sized.map(|predicate| (predicate, below(Fold::Count(None))));
        let mut nodes = match is_sideways {
            true => self.operator(LargeOp::Sideways { axis, path }, Vec::new(), span),
            false => below(Fold::Nodes),
        };
        let size = size.map(|(predicate, count)| {
            let slot = self.slots.fresh();
            substitute_size(predicate, &build::local(slot, span));
            build::let_clause(slot, count)
        });
        let is_several = !later.iter().any(|it| it.as_integer().is_some());
        for mut predicate in later {
            self.predicate(&mut predicate, may_be_large);
            nodes = filtered(nodes, predicate);
        }
        if axis.is_reverse() && is_several && usage != Usage::Truth {
            nodes = self.plan.call(BuiltinId::Reverse, nodes);
        }
        if is_among_siblings {
            let parent = step_expr(Step::new(Axis::Parent, NodeTest::Any), expr);
            nodes = self.if_large(vec![parent], nodes, expr.take());
        }
        *expr = build::flwor(size.into_iter().collect(), nodes, span);
        may_be_large
    }

    /// `count(step)`, for a step to the side of one node. A table tells that at once, and in no order.
    pub(super) fn count_sideways(&mut self, expr: &mut Expr, focus: Size) -> bool {
        let Some((BuiltinId::Count, [nodes])) = as_call(expr) else { return false };
        let goes_sideways =
            |it: &Expr| matches!(&it.kind, ExprKind::Step(step) if is_sideways(step.axis));
        match &nodes.kind {
            ExprKind::Path(left, right)
                if goes_sideways(right)
                    && matches!(left.kind, ExprKind::Local(_))
                    && self.is_single(left) =>
            {
                let count = self.plan.call(BuiltinId::Count, (**right).clone());
                let each = Expr::new(ExprKind::SimpleMap(left.clone(), Box::new(count)), expr.span);
                *expr = self.plan.call(BuiltinId::Sum, each);
                self.visit(expr, focus, Usage::Tags);
            }
            _ if goes_sideways(nodes) => {
                expr.for_each_child_mut(&mut |step| _ = self.step(step, focus, Usage::Truth));
            }
            _ => return false,
        }
        true
    }
}
