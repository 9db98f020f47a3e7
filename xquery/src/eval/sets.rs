//! Sets of nodes: `union`, `intersect` and `except`.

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

/// Whether `inner` lies below `outer`, which is another node.
#[inline]
pub(crate) fn contains(outer: &Node, inner: &Node) -> bool {
    let (outer, inner) = (outer.get(), inner.get());
    if Arc::ptr_eq(outer.tree(), inner.tree()) {
        (outer.index()..outer.subtree_end()).contains(&inner.index())
    } else {
        inner.axis(Axis::Ancestor).any(|ancestor| ancestor == outer)
    }
}
