//! The staircase join: steps from many context nodes, which visit no node twice.
//!
//! In `//a/following-sibling::a`, the siblings after the second `a` have all been seen from the first. Each step
//! remembers what it has covered of a tree, and goes only over the rest. That is exact if its predicates do not count.

use std::mem;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use foldhash::HashMap;
use xcleave_xml::{Axis, Node, NodeRef};

use super::Context;
use super::step::NodeVisitor;
use crate::ir::{Expr, ExprKind, SetOp, Step};
use crate::{Focus, Locate, Result, stack};

/// The right side of a path, for any number of context nodes in any order. It gives nodes in no order, and may repeat some.
pub(super) enum StaircaseJoin<'a> {
    ContextNode,
    Root(&'a Expr),
    Step(PrunedStep<'a>),
    Path(Box<[StaircaseJoin<'a>; 2]>),
    Union(Vec<StaircaseJoin<'a>>),
    Filter(Box<StaircaseJoin<'a>>, &'a Expr),
}

impl<'a> StaircaseJoin<'a> {
    /// The join for `right`, if that is made of steps and different nodes can reach the same ones by it.
    #[inline]
    pub fn plan(right: &'a Expr) -> Option<Self> {
        may_overlap(right).then(|| Self::of(right)).flatten()
    }

    fn of(expr: &'a Expr) -> Option<Self> {
        stack::grow(|| {
            Some(match &expr.kind {
                ExprKind::ContextItem => Self::ContextNode,
                ExprKind::Root => Self::Root(expr),
                ExprKind::Step(step) => Self::Step(PrunedStep::new(step)),
                ExprKind::Path(left, right) => {
                    Self::Path(Box::new([Self::of(left)?, Self::of(right)?]))
                }
                ExprKind::Set(SetOp::Union, left, right) => {
                    Self::Union(vec![Self::of(left)?, Self::of(right)?])
                }
                ExprKind::Sequence(parts) => {
                    Self::Union(parts.iter().map(Self::of).collect::<Option<_>>()?)
                }
                ExprKind::Filter(base, predicate) if !predicate.may_be_positional() => {
                    Self::Filter(Box::new(Self::of(base)?), predicate)
                }
                _ => return None,
            })
        })
    }

    /// Visits what `origin` adds to the nodes so far. `visit` must not break off.
    pub fn visit<'n>(
        &mut self,
        cx: &mut Context<'a>,
        origin: NodeRef<'n>,
        visit: &mut NodeVisitor<'_, 'a, 'n>,
    ) -> Result<ControlFlow<()>> {
        stack::grow(|| match self {
            Self::ContextNode => visit(cx, origin),
            Self::Root(expr) => {
                cx.with_focus(Focus::on(origin), |cx| cx.root()).at(expr.span)?;
                visit(cx, origin.root())
            }
            Self::Step(step) => step.visit(cx, origin, visit),
            Self::Path(sides) => {
                let [left, right] = &mut **sides;
                left.visit(cx, origin, &mut |cx, node| right.visit(cx, node, visit))
            }
            Self::Union(operands) => {
                operands.iter_mut().try_for_each(|it| it.visit(cx, origin, visit).map(drop))?;
                Ok(ControlFlow::Continue(()))
            }
            Self::Filter(base, predicate) => base.visit(cx, origin, &mut |cx, node| {
                let is_kept = cx.with_focus(Focus::on(node), |cx| cx.keeps(predicate))?;
                if is_kept { visit(cx, node) } else { Ok(ControlFlow::Continue(())) }
            }),
        })
    }
}

/// Whether two context nodes may reach many of the same nodes by the steps in `expr`.
fn may_overlap(expr: &Expr) -> bool {
    let inner = |expr| stack::grow(|| may_overlap(expr));
    match &expr.kind {
        ExprKind::Root => true,
        ExprKind::Step(step) => !matches!(step.axis, Axis::Child | Axis::Attribute | Axis::Itself),
        ExprKind::Path(left, right) | ExprKind::Set(_, left, right) => inner(left) || inner(right),
        ExprKind::Sequence(parts) => parts.iter().any(inner),
        ExprKind::Filter(base, _) => inner(base),
        _ => false,
    }
}

/// A step, and what it has covered of the tree of its last context node.
///
/// The trees of one document hold different parts of it, so what is covered in one says nothing about the next.
pub(super) struct PrunedStep<'a> {
    step: &'a Step,
    is_positional: bool,
    root: Option<Node>,
    /// The nodes that were visited, on the axes that are chains. For a step that cannot be pruned, its context nodes.
    marked: IndexSet,
    /// The indexes that were visited on a descendant axis or `following`. On `preceding`, all that ends in it.
    covered: Range<u32>,
}

impl<'a> PrunedStep<'a> {
    fn new(step: &'a Step) -> Self {
        let is_positional = step.predicates.iter().any(Expr::may_be_positional);
        Self { step, is_positional, root: None, marked: IndexSet::default(), covered: 0..0 }
    }

    fn visit<'n>(
        &mut self,
        cx: &mut Context<'a>,
        origin: NodeRef<'n>,
        visit: &mut NodeVisitor<'_, 'a, 'n>,
    ) -> Result<ControlFlow<()>> {
        if !self.root.as_ref().is_some_and(|root| Arc::ptr_eq(root.get().tree(), origin.tree())) {
            self.root = Some(origin.root().to_node());
            (self.marked, self.covered) = (IndexSet::default(), 0..0);
        }
        let (step, index, end) = (self.step, origin.index(), origin.subtree_end());
        let axis = origin.axis(step.axis);
        let wanted = match step.axis {
            _ if self.is_positional => return self.visit_once(cx, origin, visit),
            Axis::Descendant => index + 1..end,
            Axis::DescendantOrSelf if !origin.kind().is_in_tag() => index..end,
            Axis::Following => end..origin.root().subtree_end(),
            Axis::Preceding => return self.visit_preceding(cx, origin, visit),
            Axis::Child | Axis::Attribute | Axis::Itself | Axis::DescendantOrSelf => {
                return self.visit_once(cx, origin, visit);
            }
            // Beyond a node that was visited, all were.
            Axis::Parent
            | Axis::Ancestor
            | Axis::AncestorOrSelf
            | Axis::FollowingSibling
            | Axis::PrecedingSibling => {
                let new = axis.clone().take_while(|node| self.marked.insert(node.index())).count();
                return cx.visit_matching(step, axis.take(new), visit);
            }
        };
        if wanted.is_empty()
            || (self.covered.start <= wanted.start && wanted.end <= self.covered.end)
        {
            return Ok(ControlFlow::Continue(()));
        }
        let covered = mem::replace(&mut self.covered, wanted);
        let after = axis.clone().resumed(covered.end.max(axis.progress()));
        let before = axis.take_while(move |node| node.index() < covered.start);
        cx.visit_matching(step, before.chain(after), visit)
    }

    fn visit_once<'n>(
        &mut self,
        cx: &mut Context<'a>,
        origin: NodeRef<'n>,
        visit: &mut NodeVisitor<'_, 'a, 'n>,
    ) -> Result<ControlFlow<()>> {
        if !self.marked.insert(origin.index()) {
            return Ok(ControlFlow::Continue(()));
        }
        cx.visit_step(self.step, origin, visit)
    }

    /// Visits the nodes that end between the latest context node so far and `origin`.
    fn visit_preceding<'n>(
        &mut self,
        cx: &mut Context<'a>,
        origin: NodeRef<'n>,
        visit: &mut NodeVisitor<'_, 'a, 'n>,
    ) -> Result<ControlFlow<()>> {
        let latest = self.covered.end;
        self.covered.end = latest.max(origin.index());
        let has_ended = move |node: &NodeRef<'_>| node.subtree_end() <= origin.index();
        let between = (latest..origin.index()).rev().map(move |index| origin.at(index));
        let between = between.filter(move |node| !node.kind().is_in_tag() && has_ended(node));
        let around = origin.at(latest).axis(Axis::Ancestor).take_while(has_ended);
        cx.visit_matching(self.step, between.chain(around), visit)
    }
}

/// A set of the indexes of nodes, as blocks of 64 bits. One that stays in one block allocates nothing.
#[derive(Default)]
struct IndexSet {
    /// The number and the bits of the block that was used last.
    current: (u32, u64),
    others: HashMap<u32, u64>,
}

impl IndexSet {
    /// Adds an index, and tells whether it is new.
    #[inline]
    fn insert(&mut self, index: u32) -> bool {
        let (block, bit) = (index / u64::BITS, 1 << (index % u64::BITS));
        if block != self.current.0 {
            let bits = self.others.get(&block).copied().unwrap_or(0);
            if bits & bit != 0 {
                return false;
            }
            if let (last, bits @ 1..) = mem::replace(&mut self.current, (block, bits)) {
                self.others.insert(last, bits);
            }
        }
        let is_new = self.current.1 & bit == 0;
        self.current.1 |= bit;
        is_new
    }
}
