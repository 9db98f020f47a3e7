//! Steps and positions over nodes that come one by one, in document order, from many parts.

use std::collections::VecDeque;

use xcleave_static_analyzer::SiblingFilter;
use xcleave_xml::{Axis, DocumentId, Node, NodeKey, NodeRef};
use xcleave_xquery::ir::Expr;
use xcleave_xquery::{Context, Cursor, Error, Focus, Item, PathResult, Result, Sequence, contains};

/// Stands for a node without keeping its tree alive.
type Identity = Option<(DocumentId, NodeKey)>;

fn parent_of(node: &Node) -> Identity {
    node.get().parent().map(NodeRef::identity)
}

/// The ancestors of the latest node. To go on to the next costs only as much as they differ.
#[derive(Default)]
struct Ancestors {
    /// Outermost first, which is in ascending order.
    chain: Vec<Identity>,
    added: Vec<Identity>,
}

impl Ancestors {
    fn move_to(&mut self, node: Option<&Node>) {
        let mut shared = 0;
        for ancestor in node.into_iter().flat_map(|node| node.get().axis(Axis::Ancestor)) {
            let identity = Some(ancestor.identity());
            while self.chain.pop_if(|known| *known > identity).is_some() {}
            if self.chain.last() == Some(&identity) {
                shared = self.chain.len();
                break;
            }
            self.added.push(identity);
        }
        self.chain.truncate(shared);
        self.chain.extend(self.added.drain(..).rev());
    }

    fn contains(&self, identity: Identity) -> bool {
        self.chain.binary_search(&identity).is_ok()
    }
}

/// The nodes that are `kept` among those with the same parent.
pub(super) fn siblings<'a>(nodes: Cursor<'a>, kept: &'a SiblingFilter) -> Cursor<'a> {
    match kept {
        SiblingFilter::Indexes(indexes) => {
            siblings_at(nodes, |_, index, _| Ok(indexes.contains(&index)))
        }
        SiblingFilter::Positions(predicate) => siblings_at(nodes, |node, index, cx| {
            cx.with_focus(Focus::new(node.clone(), index + 1, 0), |cx| cx.keeps(predicate))
        }),
        SiblingFilter::Last => last_siblings(nodes),
    }
}

fn siblings_at<'a>(
    mut nodes: Cursor<'a>,
    keeps: impl Fn(&Node, usize, &mut Context<'a>) -> Result<bool> + 'a,
) -> Cursor<'a> {
    // The parents that have not ended, outermost first, each with the number of its children so far.
    let mut open: Vec<(Identity, usize)> = Vec::new();
    let mut ancestors = Ancestors::default();
    Cursor::from_fn(move |cx| {
        while let Some(Item::Node(node)) = nodes.next(cx)? {
            ancestors.move_to(Some(&node));
            while open.pop_if(|(parent, _)| !ancestors.contains(*parent)).is_some() {}
            let parent = parent_of(&node);
            let index = open.pop_if(|(known, _)| *known == parent).map_or(0, |(_, count)| count);
            open.push((parent, index + 1));
            if keeps(&node, index, cx)? {
                return Ok(Some(node.into()));
            }
        }
        Ok(None)
    })
}

fn last_siblings(mut nodes: Cursor<'_>) -> Cursor<'_> {
    // The parents that have not ended, each with its latest child and then the results that follow that.
    let mut open: Vec<(Identity, VecDeque<Node>)> = Vec::new();
    let (mut ready, mut ancestors) = (VecDeque::new(), Ancestors::default());
    Cursor::from_fn(move |cx| {
        while ready.is_empty() {
            let node = nodes.next(cx)?.and_then(|item| item.as_node().cloned());
            let own = node.as_ref().map(parent_of);
            ancestors.move_to(node.as_ref());
            let is_settled = |(parent, _): &mut (Identity, _)| {
                own == Some(*parent) || !ancestors.contains(*parent)
            };
            while let Some((parent, mut results)) = open.pop_if(is_settled) {
                if own == Some(parent) {
                    results.pop_front();
                }
                open.last_mut().map_or(&mut ready, |(_, outer)| outer).append(&mut results);
            }
            let Some(node) = node else { break };
            open.push((parent_of(&node), [node].into()));
        }
        Ok(ready.pop_front().map(Item::from))
    })
}

/// `left/right`, where `right` stays in the subtree. Only the results from nested nodes need sorting.
pub(super) fn descend<'a>(
    left: &'a Expr,
    right: &'a Expr,
    cx: &mut Context<'a>,
) -> Result<Cursor<'a>> {
    let mut items = cx.open(left)?;
    let mut next = move |cx: &mut Context<'a>| match items.next(cx)? {
        None => Ok(None),
        Some(Item::Node(node)) => Ok(Some(node)),
        Some(other) => {
            let found = other.describe();
            let message =
                format!("the left side of / must give nodes, found {found}; try ! instead");
            Err(Error::new("XPTY0019", message).at(left.span))
        }
    };
    let (mut ahead, mut ancestors) = (None, Ancestors::default());
    Ok(Cursor::flatten(move |cx| {
        let Some(outer) = ahead.take().map_or_else(|| next(cx), |node| Ok(Some(node)))? else {
            return Ok(None);
        };
        let (identity, mut found) = (Some(outer.get().identity()), PathResult::new(right));
        let mut origin = Some(outer);
        while let Some(node) = origin {
            found.add(cx, Focus::on(node))?;
            ahead = next(cx)?;
            ancestors.move_to(ahead.as_ref());
            origin = ahead.take_if(|_| ancestors.contains(identity));
        }
        Ok(Some(found.finish()?.into()))
    }))
}

/// The nodes without those that come twice.
pub(super) fn distinct(mut nodes: Cursor<'_>) -> Cursor<'_> {
    let mut last = None;
    Cursor::from_fn(move |cx| {
        while let Some(item) = nodes.next(cx)? {
            let identity = item.as_node().map(|node| node.get().identity());
            if std::mem::replace(&mut last, identity) != identity {
                return Ok(Some(item));
            }
        }
        Ok(None)
    })
}

/// The first node that has none of the others in it.
pub(super) fn first_to_end<'a>(mut nodes: Cursor<'a>, cx: &mut Context<'a>) -> Result<Sequence> {
    let mut first: Option<Node> = None;
    while let Some(Item::Node(node)) = nodes.next(cx)?
        && first.as_ref().is_none_or(|outer| contains(outer, &node))
    {
        first = Some(node);
    }
    Ok(first.into())
}
