//! Sets of nodes: `union`, `intersect` and `except`.

use std::borrow::Cow;
use std::sync::Arc;

use xcleave_xml::{Axis, Node};

use super::Context;
use crate::ir::{Expr, SetOp};
use crate::{Error, Item, Result, Sequence, SequenceBuilder};

/// Puts nodes in document order, without duplicates.
pub(super) fn sort_nodes(nodes: Sequence) -> Result<Sequence> {
    if nodes.as_slice().is_none_or(|nodes| nodes.is_sorted_by(|a, b| a.as_node() < b.as_node())) {
        return Ok(nodes);
    }
    let mut nodes = nodes.into_vec()?;
    nodes.sort_by(|a, b| a.as_node().cmp(&b.as_node()));
    nodes.dedup_by(|a, b| a.as_node() == b.as_node());
    Ok(nodes.into())
}

impl<'a> Context<'a> {
    fn node_set(&mut self, expr: &'a Expr) -> Result<Sequence> {
        let nodes = self.eval(expr)?;
        match nodes.iter().find(|item| item.as_node().is_none()) {
            Some(item) => {
                let message = format!("expected only nodes, found {}", item.describe());
                Err(Error::new("XPTY0004", message).at(expr.span))
            }
            None => sort_nodes(nodes),
        }
    }

    pub(super) fn combine(
        &mut self,
        op: SetOp,
        left: &'a Expr,
        right: &'a Expr,
    ) -> Result<Sequence> {
        let (left, right) = (self.node_set(left)?, self.node_set(right)?);
        if op == SetOp::Union {
            let mut both = SequenceBuilder::new();
            both.append(left)?;
            both.append(right)?;
            return sort_nodes(both.finish());
        }
        let right = right.items()?;
        let is_in_right = |item: &Item| {
            right.binary_search_by(|other| other.as_node().cmp(&item.as_node())).is_ok()
        };
        Ok(left.into_iter().filter(|item| is_in_right(item) == (op == SetOp::Intersect)).collect())
    }
}

/// Tells whether nodes lie below one node. It climbs once in each further tree that they come from.
pub(super) struct Subtree<'n> {
    /// The node, or its copy in the tree of the last node that was found below it.
    top: Cow<'n, Node>,
}

impl<'n> Subtree<'n> {
    #[inline]
    pub fn of(top: &'n Node) -> Self {
        Self { top: Cow::Borrowed(top) }
    }

    /// Whether `inner`, which is not the top itself, lies below that.
    #[inline]
    pub fn contains(&mut self, inner: &Node) -> bool {
        let (top, inner) = (self.top.get(), inner.get());
        if Arc::ptr_eq(top.tree(), inner.tree()) {
            return (top.index()..top.subtree_end()).contains(&inner.index());
        }
        let nearest = inner.axis(Axis::Ancestor).find(|&ancestor| ancestor <= top);
        let Some(copy) = nearest.filter(|&ancestor| ancestor == top) else { return false };
        self.top = Cow::Owned(copy.to_node());
        true
    }
}

/// Whether `inner` lies below `outer`, which is another node.
#[inline]
pub fn contains(outer: &Node, inner: &Node) -> bool {
    Subtree::of(outer).contains(inner)
}
