//! Axis steps, and walks: paths that are followed over borrowed nodes, with no sequence made and no sorting.

use std::ops::ControlFlow;

use xcleave_xml::{Axis, Node, NodeKind, NodeRef};

use super::filter::PredicatePlan;
use super::{Context, Cursor};
use crate::ir::{Expr, ExprKind, NameTest, NodeTest, Step};
use crate::{Error, Focus, Item, Result, Sequence, SequenceBuilder};

/// Takes the nodes of a walk, and says whether it should go on.
pub(super) type NodeVisitor<'v, 'a, 'n> =
    dyn FnMut(&mut Context<'a>, NodeRef<'n>) -> Result<ControlFlow<()>> + 'v;

#[inline]
pub(super) fn break_if(is_done: bool) -> ControlFlow<()> {
    if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}

/// Longer paths are evaluated step by step, so that a walk needs little stack.
const LONGEST_WALK: usize = 16;

/// What is known of the nodes that a path gives from one node. Each case implies the later ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum NodeOrder {
    /// There is at most one.
    Single,
    /// They are near the origin and in document order, and none contains another.
    Disjoint,
    /// They are distinct and in document order.
    Ordered,
}

impl NodeOrder {
    #[inline]
    fn after(self, axis: Axis) -> Option<NodeOrder> {
        use NodeOrder::{Disjoint, Ordered, Single};
        Some(match (self, axis) {
            (_, Axis::Itself) | (Single, Axis::Parent) | (Ordered, Axis::Attribute) => self,
            (Single | Disjoint, Axis::Child | Axis::Attribute) => Disjoint,
            (Single | Disjoint, Axis::Descendant | Axis::DescendantOrSelf) => Ordered,
            (Single, Axis::Following | Axis::FollowingSibling) => Ordered,
            _ => return None,
        })
    }
}

impl<'a> Context<'a> {
    /// The node that an expression starts from, if it can be [walked](Context::walk).
    #[inline]
    pub(super) fn walk_origin(&self, expr: &Expr) -> Option<Node> {
        match expr.kind {
            ExprKind::Path(..) | ExprKind::Step(_) => {
                self.walk_start(expr, LONGEST_WALK).map(|(origin, _)| origin.to_node())
            }
            _ => None,
        }
    }

    /// How the nodes of a path lie, if it can be walked.
    pub(super) fn node_order(&self, expr: &Expr) -> Option<NodeOrder> {
        self.walk_start(expr, LONGEST_WALK).map(|(_, node_order)| node_order)
    }

    fn walk_start(&self, expr: &Expr, steps: usize) -> Option<(NodeRef<'_>, NodeOrder)> {
        let context_node = || Some(self.focus.item.as_ref()?.as_node()?.get());
        match &expr.kind {
            ExprKind::Local(slot) => {
                Some((self.slot(*slot).single()?.as_node()?.get(), NodeOrder::Single))
            }
            ExprKind::ContextItem => Some((context_node()?, NodeOrder::Single)),
            ExprKind::Root => Some((context_node()?.root(), NodeOrder::Single))
                .filter(|(root, _)| root.kind() == NodeKind::Document),
            ExprKind::Step(step) => Some((context_node()?, NodeOrder::Single.after(step.axis)?)),
            ExprKind::Path(left, right) => {
                let ExprKind::Step(step) = &right.kind else { return None };
                let (origin, node_order) = self.walk_start(left, steps.checked_sub(1)?)?;
                Some((origin, node_order.after(step.axis)?))
            }
            _ => None,
        }
    }

    /// Visits in document order the nodes of an expression whose [origin](Context::walk_origin) is `origin`.
    pub(super) fn walk<'n>(
        &mut self,
        expr: &'a Expr,
        origin: NodeRef<'n>,
        visit: &mut NodeVisitor<'_, 'a, 'n>,
    ) -> Result<ControlFlow<()>> {
        match &expr.kind {
            ExprKind::Step(step) => self.visit_step(step, origin, visit),
            ExprKind::Path(left, right)
                if matches!(left.kind, ExprKind::Path(..) | ExprKind::Step(_)) =>
            {
                self.walk(left, origin, &mut |cx, node| cx.walk(right, node, visit))
            }
            ExprKind::Path(_, right) => self.walk(right, origin, visit),
            _ => visit(self, origin),
        }
    }

    pub(super) fn walk_all<'n>(
        &mut self,
        expr: &'a Expr,
        origin: NodeRef<'n>,
        mut visit: impl FnMut(NodeRef<'n>),
    ) -> Result<()> {
        let mut visit = |_: &mut Self, node| {
            visit(node);
            Ok(ControlFlow::Continue(()))
        };
        self.walk(expr, origin, &mut visit).map(drop)
    }

    /// Visits the nodes of a step, nearest first.
    pub(super) fn visit_step<'n>(
        &mut self,
        step: &'a Step,
        origin: NodeRef<'n>,
        visit: &mut NodeVisitor<'_, 'a, 'n>,
    ) -> Result<ControlFlow<()>> {
        // Most steps go to children by name, and have a loop of their own.
        if let (Axis::Child, NodeTest::Element(NameTest::Name(name))) = (step.axis, &step.test) {
            let children = origin.children_named(|other| other == name);
            return self.visit_candidates(children, &step.predicates, visit);
        }
        if let (Axis::Child, NodeTest::Element(NameTest::Written(name))) = (step.axis, &step.test) {
            let children = origin.children_named(|other| name.matches(other));
            return self.visit_candidates(children, &step.predicates, visit);
        }
        self.visit_matching(step, origin.axis(step.axis), visit)
    }

    /// Visits those of `nodes` that pass the test and the predicates of a step.
    #[inline(always)]
    pub(super) fn visit_matching<'n>(
        &mut self,
        step: &'a Step,
        nodes: impl Iterator<Item = NodeRef<'n>> + Clone,
        visit: &mut NodeVisitor<'_, 'a, 'n>,
    ) -> Result<ControlFlow<()>> {
        let candidates = nodes.filter(|&node| step.test.matches(node));
        self.visit_candidates(candidates, &step.predicates, visit)
    }

    #[inline(always)]
    fn visit_candidates<'n>(
        &mut self,
        candidates: impl Iterator<Item = NodeRef<'n>> + Clone,
        predicates: &'a [Expr],
        visit: &mut NodeVisitor<'_, 'a, 'n>,
    ) -> Result<ControlFlow<()>> {
        if !predicates.is_empty() {
            return self.visit_filtered(candidates, predicates, visit);
        }
        self.visit_all(candidates, visit)
    }

    #[inline]
    fn visit_all<'n>(
        &mut self,
        nodes: impl IntoIterator<Item = NodeRef<'n>>,
        visit: &mut NodeVisitor<'_, 'a, 'n>,
    ) -> Result<ControlFlow<()>> {
        for node in nodes {
            if visit(self, node)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn visit_filtered<'n>(
        &mut self,
        candidates: impl Iterator<Item = NodeRef<'n>> + Clone,
        predicates: &'a [Expr],
        visit: &mut NodeVisitor<'_, 'a, 'n>,
    ) -> Result<ControlFlow<()>> {
        let [first, others @ ..] = predicates else { return Ok(ControlFlow::Continue(())) };
        if others.is_empty() {
            return self.visit_kept(candidates, first, visit);
        }
        // A last predicate that is a number ends the search, as in `following::a[@b][1]`.
        let enough = if let [last] = others { last.as_integer() } else { None };
        let mut nodes = Vec::new();
        let _ = self.visit_kept(candidates, first, &mut |_, node| {
            nodes.push(node);
            Ok(break_if(enough == Some(nodes.len() as i64)))
        })?;
        for predicate in others {
            let candidates = std::mem::take(&mut nodes);
            let _ = self.visit_kept(candidates.iter().copied(), predicate, &mut |_, node| {
                nodes.push(node);
                Ok(ControlFlow::Continue(()))
            })?;
        }
        self.visit_all(nodes, visit)
    }

    fn visit_kept<'n>(
        &mut self,
        candidates: impl Iterator<Item = NodeRef<'n>> + Clone,
        predicate: &'a Expr,
        visit: &mut NodeVisitor<'_, 'a, 'n>,
    ) -> Result<ControlFlow<()>> {
        let mut candidates = candidates.peekable();
        if candidates.peek().is_none() {
            return Ok(ControlFlow::Continue(()));
        }
        let selection = self.plan_predicate(predicate)?;
        let needs_size = matches!(selection, PredicatePlan::Last | PredicatePlan::EachWithSize);
        let size = if needs_size { candidates.clone().count() } else { 0 };
        let (indexes, test_each) = match selection {
            PredicatePlan::Indexes(indexes) => (indexes, false),
            PredicatePlan::Last => (size - 1..size, false),
            PredicatePlan::Each | PredicatePlan::EachWithSize => (0..usize::MAX, true),
        };
        for (index, node) in candidates.enumerate().take(indexes.end).skip(indexes.start) {
            if test_each
                && !self.with_focus(Focus::new(node, index + 1, size), |cx| cx.keeps(predicate))?
            {
                continue;
            }
            if visit(self, node)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn context_node(&self) -> Result<&Node> {
        let item = self.context_item()?;
        item.as_node().ok_or_else(|| {
            let message = format!("a path needs a node to start from, found {}", item.describe());
            Error::new("XPTY0020", message)
        })
    }

    /// A leading `/`.
    pub(super) fn root(&self) -> Result<Node> {
        let root = self.context_node()?.root();
        if root.kind() != NodeKind::Document {
            let found = Item::from(root).describe();
            let message =
                format!("/ needs a document, but the root of the context node is {found}");
            return Err(Error::new("XPDY0050", message));
        }
        Ok(root)
    }

    /// Adds the nodes of a step, nearest first.
    pub(super) fn collect_step(
        &mut self,
        step: &'a Step,
        origin: &Node,
        nodes: &mut SequenceBuilder,
    ) -> Result<()> {
        let mut collect = |_: &mut Self, node| {
            nodes.push(node);
            Ok(ControlFlow::Continue(()))
        };
        self.visit_step(step, origin.get(), &mut collect).map(drop)
    }

    pub(super) fn eval_step(&mut self, step: &'a Step) -> Result<Sequence> {
        let origin = self.context_node()?.clone();
        let mut nodes = SequenceBuilder::new();
        self.collect_step(step, &origin, &mut nodes)?;
        let nodes = nodes.finish();
        let is_backwards = step.axis.is_reverse() && nodes.len() > 1;
        Ok(if is_backwards { nodes.into_iter().rev().collect() } else { nodes })
    }

    pub(super) fn open_step(&mut self, step: &'a Step) -> Result<Cursor<'a>> {
        if NodeOrder::Single.after(step.axis) != Some(NodeOrder::Ordered) {
            return self.eval_step(step).map(Cursor::from);
        }
        let origin = self.context_node()?.clone();
        let mut progress = origin.get().axis(step.axis).progress();
        let candidates = Cursor::from_fn(move |_| {
            let mut axis = origin.get().axis(step.axis).resumed(progress);
            let node = axis.find(|&node| step.test.matches(node));
            progress = axis.progress();
            Ok(node.map(Item::from))
        });
        step.predicates
            .iter()
            .try_fold(candidates, |nodes, predicate| self.filter(nodes, predicate))
    }
}
