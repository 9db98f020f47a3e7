//! Questions that each child of a large element asks about the others. None of them may collect those.

use xcleave_xquery::ir::{
    Axis, Expr, ExprKind, NameTest, NodeOp, NodeTest, Quantifier, Span, Step,
};
use xcleave_xquery::{BuiltinId, FocusUse};

use super::{Divider, Size, Usage};
use crate::build::{self, as_call, goes_far_sideways, last_step};
use crate::facts;
use crate::plan::HostOp;

/// Whether it ends in a step, and may reach very many nodes to the side.
fn is_search(path: &mut Expr) -> bool {
    goes_far_sideways(path) && last_step(path).is_some()
}

/// Turns `$n/../a/b` into `./a/b`, and gives `$n/..`.
fn take_way_up(path: &mut Expr) -> Option<Expr> {
    let ExprKind::Path(left, _) = &mut path.kind else { return None };
    if !build::ends_upward(left) {
        return take_way_up(left);
    }
    let item = Expr::new(ExprKind::ContextItem, left.span);
    Some(std::mem::replace(left, item))
}

/// `node/. ! each`, which fails as a path does if that is no node, but passes the items on as they come.
pub(super) fn at_node(node: Expr, each: Expr) -> Expr {
    let span = node.span.to(each.span);
    let node = Expr::path(node, Expr::new(ExprKind::ContextItem, span));
    Expr::new(ExprKind::SimpleMap(node.into(), each.into()), span)
}

impl Divider<'_> {
    /// Turns a test of the nodes to the side into a search, which stops at the nearest that passes: `following::a/@k = $k`
    /// and `some $a in following::a satisfies $a/@k = $k` become `exists(following::a[…])`.
    pub(super) fn as_search(&mut self, expr: &mut Expr, usage: Usage) -> Option<()> {
        let span = expr.span;
        let item = Expr::new(ExprKind::ContextItem, span);
        let (mut clauses, mut outcome) = (Vec::new(), BuiltinId::Exists);
        let (mut nodes, test) = match &mut expr.kind {
            ExprKind::Path(left, right) if usage == Usage::Truth => {
                (build::is_nodes(right) && !right.may_be_positional() && is_search(left))
                    .then_some(())?;
                (left.take(), right.take())
            }
            ExprKind::GeneralCompare(comparison) => {
                let (mut nodes, mut other) = (&mut comparison.left, &mut comparison.right);
                if !is_search(nodes) {
                    (nodes, other) = (other, nodes);
                }
                let nodes = is_search(nodes).then(|| std::mem::replace(nodes, item))?;
                if !(facts::is_closed(other) && self.is_self_contained(other)) {
                    let slot = self.slots.fresh();
                    let value = std::mem::replace(other, build::local(slot, other.span));
                    clauses.push(build::let_clause(slot, self.plan.call(BuiltinId::Data, value)));
                }
                (nodes, expr.take())
            }
            ExprKind::Quantified(all) => {
                let is_plain =
                    all.declared.is_none() && all.condition.focus_use() == FocusUse::NONE;
                (is_plain && is_search(&mut all.source)).then_some(())?;
                let mut wanted = BuiltinId::Boolean;
                if all.quantifier == Quantifier::Every {
                    (wanted, outcome) = (BuiltinId::Not, BuiltinId::Empty);
                }
                let each = vec![build::let_clause(all.slot, item)];
                let test = self.plan.call(wanted, build::flwor(each, all.condition.take(), span));
                (all.source.take(), test)
            }
            _ => return None,
        };
        last_step(&mut nodes)?.predicates.push(test);
        *expr = build::flwor(clauses, self.plan.call(outcome, nodes), span);
        Some(())
    }

    /// Turns `following-sibling::a[last()]` into the parent's `a[last()]`, if that follows. The same to the left.
    pub(super) fn farthest_sibling(&mut self, expr: &mut Expr) -> Option<()> {
        let ExprKind::Step(step) = &expr.kind else { return None };
        let ((last, others), span) = (step.predicates.split_last()?, expr.span);
        let new = |kind| Expr::new(kind, span);
        let (op, end) = match (step.axis, &last.kind) {
            (Axis::FollowingSibling, ExprKind::Last) => (NodeOp::Follows, last.clone()),
            (Axis::PrecedingSibling, ExprKind::Last) => {
                (NodeOp::Precedes, Expr::literal(1_i64, span))
            }
            _ => return None,
        };
        others.iter().all(|it| self.filters_alone(it)).then_some(())?;
        let (slot, item) = (self.slots.fresh(), new(ExprKind::ContextItem));
        let is_beyond =
            ExprKind::NodeCompare(op, item.clone().into(), build::local(slot, span).into());
        let predicates = others.iter().cloned().chain([end]).collect();
        let child =
            new(ExprKind::Step(Step { axis: Axis::Child, test: step.test.clone(), predicates }));
        let parent = new(ExprKind::Step(Step::new(Axis::Parent, NodeTest::Any)));
        let sibling =
            new(ExprKind::Filter(Expr::path(parent, child).into(), new(is_beyond).into()));
        let sibling = build::only_if(self.has_siblings(span), sibling, span);
        *expr = build::flwor(vec![build::let_clause(slot, item)], sibling, span);
        Some(())
    }

    /// A test of the context node. An attribute has a parent, but no siblings.
    pub(super) fn has_siblings(&self, span: Span) -> Expr {
        let attribute = Step::new(Axis::Itself, NodeTest::Attribute(NameTest::Any));
        self.plan.call(BuiltinId::Not, Expr::new(ExprKind::Step(attribute), span))
    }

    /// Evaluates `avg(../a/@n)` and `$n/../a[last()]` once for each node that they go up to. Tells whether the items may
    /// be large.
    pub(super) fn per_ancestor(&mut self, expr: &mut Expr, focus: Size) -> Option<bool> {
        use BuiltinId::{Avg, Max, Min, Sum};
        let is_last =
            |step: &mut Step| step.predicates.iter().any(|it| matches!(it.kind, ExprKind::Last));
        let wants_last = last_step(expr).is_some_and(is_last);
        let mut path = match as_call(expr) {
            Some((Avg | Max | Min | Sum, [nodes])) => nodes.clone(),
            _ => wants_last.then(|| expr.clone())?,
        };
        let mut above = take_way_up(&mut path)?;
        let facts = facts::of(self.plan, expr);
        let is_shared = build::is_steps(&path)
            && self.goes_below(&path)
            && self.is_self_contained(&path)
            && !(facts.reads_input || facts.constructs || facts.has_effects);
        is_shared.then(|| {
            self.visit(&mut above, focus, Usage::Tags);
            let may_be_large = match wants_last {
                true => self.path(expr, focus, Usage::Tags),
                false => self.builtin(expr, focus),
            };
            *expr = self.plan.host(HostOp::PerAncestor, vec![expr.take(), above], expr.span);
            may_be_large
        })
    }
}
