//! Gathers what the right side of `/` gives for many context nodes.

use std::mem;
use std::ops::ControlFlow;

use super::Context;
use super::sets::sort_nodes;
use super::staircase::StaircaseJoin;
use crate::ir::{Expr, ExprKind, Span};
use crate::{Error, Focus, Item, Result, Sequence, SequenceBuilder};

/// Fewer items than this are not searched for duplicates before the end.
const LEAST_COMPACTED: usize = 1024;

pub(super) fn mixed_result(right: &Expr) -> Error {
    Error::new("XPTY0018", "the last step of a path gives both nodes and other items")
        .at(right.span)
}

/// The value of a path whose right side has given `items`.
pub(super) fn path_value(items: Sequence, right: &Expr) -> Result<Sequence> {
    match count_nodes(&items) {
        0 => Ok(items),
        nodes if nodes == items.len() => sort_nodes(items),
        _ => Err(mixed_result(right)),
    }
}

fn count_nodes(items: &Sequence) -> usize {
    items.as_slice().map_or(0, |items| items.iter().filter(|item| item.as_node().is_some()).count())
}

/// The value of a path, in memory that follows its length and not the number of ways to each node.
pub struct PathResult<'a> {
    right: &'a Expr,
    join: Option<StaircaseJoin<'a>>,
    items: SequenceBuilder,
    /// The length at which duplicates are dropped next.
    limit: usize,
}

impl<'a> PathResult<'a> {
    /// The result of `right` for no context node.
    #[inline]
    pub fn new(right: &'a Expr) -> Self {
        let join = StaircaseJoin::plan(right);
        Self { right, join, items: SequenceBuilder::new(), limit: LEAST_COMPACTED }
    }

    /// The place of the right side.
    pub(super) fn span(&self) -> Span {
        self.right.span
    }

    /// Whether the right side is made of steps, which are joined with all context nodes at once.
    pub(super) fn is_joined(&self) -> bool {
        self.join.is_some()
    }

    /// Adds what the right side gives in one focus.
    #[inline]
    pub fn add(&mut self, cx: &mut Context<'a>, focus: Focus) -> Result<()> {
        let (right, items) = (self.right, &mut self.items);
        match (&mut self.join, &right.kind, &focus.item) {
            (Some(join), _, Some(Item::Node(origin))) => {
                _ = join.visit(cx, origin.get(), &mut |_, node| {
                    items.push(node);
                    Ok(ControlFlow::Continue(()))
                })?;
            }
            (_, ExprKind::Step(step), Some(Item::Node(origin))) => {
                cx.collect_step(step, origin, items)?
            }
            _ => items.append(cx.with_focus(focus, |cx| cx.eval(right))?)?,
        }
        if self.items.len() >= self.limit { self.drop_duplicates() } else { Ok(()) }
    }

    /// Adds what the right side has given elsewhere.
    pub(super) fn append(&mut self, items: Sequence) -> Result<()> {
        self.items.append(items)
    }

    #[cold]
    fn drop_duplicates(&mut self) -> Result<()> {
        let mut items = mem::take(&mut self.items).finish();
        self.limit = usize::MAX;
        if count_nodes(&items) == items.len() {
            items = sort_nodes(items)?;
            self.limit = LEAST_COMPACTED.max(2 * items.len());
        }
        self.items.append(items)
    }

    /// The value of the path: nodes in document order, or other items as they came.
    #[inline]
    pub fn finish(self) -> Result<Sequence> {
        path_value(self.items.finish(), self.right)
    }
}
