//! The nodes of a downward path that a part owns.

use std::collections::BTreeSet;

use xcleave_partitioner::Part;
use xcleave_xml::Node;
use xcleave_xquery::ir::{Expr, ExprKind, SetOp};
use xcleave_xquery::{Context, Cursor, Error, Focus, Item, Result};

/// Where a predicate fails, the nodes before that place come first, as they would from a part that
/// ended there. A query that stops early then meets the error for all part sizes or for none.
pub(super) fn owned<'a>(part: &Part, path: &'a Expr, cx: &mut Context<'a>) -> Result<Cursor<'a>> {
    owned_from(part, path, part.root(), cx)
}

/// The same for a path from the focus, which is `origin`.
pub(super) fn owned_from<'a>(
    part: &Part,
    path: &'a Expr,
    origin: &Node,
    cx: &mut Context<'a>,
) -> Result<Cursor<'a>> {
    let error = match cx.eval(path) {
        Ok(nodes) => {
            // The repeated ancestors come first.
            let is_repeated = |item: &Item| item.as_node().is_some_and(|it| !part.owns(it.get()));
            let repeated = nodes.iter().take_while(is_repeated).count();
            return Ok(nodes.slice(repeated..).into());
        }
        Err(error) => error,
    };
    let mut search = PathPastErrors { cx, failure: None };
    let nodes = search.select(path, origin);
    let (place, error) = search.failure.ok_or(error)?;
    let before: Vec<Node> =
        nodes.into_iter().filter(|node| *node < place && part.owns(node.get())).collect();
    let mut before = before.into_iter();
    Ok(Cursor::from_fn(move |_| {
        before.next().map(|node| Some(node.into())).ok_or_else(|| error.clone())
    }))
}

/// Follows a path past its errors, and keeps the first in document order.
struct PathPastErrors<'a, 'c> {
    cx: &'c mut Context<'a>,
    failure: Option<(Node, Error)>,
}

impl<'a> PathPastErrors<'a, '_> {
    fn select(&mut self, path: &'a Expr, from: &Node) -> BTreeSet<Node> {
        match &path.kind {
            ExprKind::Path(left, right) => {
                self.select(left, from).iter().flat_map(|node| self.select(right, node)).collect()
            }
            // The one operator with an argument that can stand on a path marks it as common.
            ExprKind::Host { args, .. } if let [inner] = &args[..] => self.select(inner, from),
            ExprKind::Filter(base, predicate) => {
                let nodes = self.select(base, from).into_iter();
                nodes.filter(|node| self.holds(predicate, node)).collect()
            }
            ExprKind::Step(step) if !step.predicates.iter().any(Expr::may_be_positional) => {
                let nodes = from.get().axis(step.axis).filter(|&node| step.test.matches(node));
                let holds = |node: &Node| step.predicates.iter().all(|it| self.holds(it, node));
                nodes.map(|node| node.to_node()).filter(holds).collect()
            }
            ExprKind::Set(op, left, right) => {
                let (left, right) = (self.select(left, from), self.select(right, from));
                match op {
                    SetOp::Union => &left | &right,
                    SetOp::Intersect => &left & &right,
                    SetOp::Except => &left - &right,
                }
            }
            _ => {
                let items = self.at(from, |cx| cx.eval(path));
                items.iter().filter_map(|item| item.as_node().cloned()).collect()
            }
        }
    }

    fn holds(&mut self, predicate: &'a Expr, node: &Node) -> bool {
        self.at(node, |cx| cx.boolean(predicate))
    }

    fn at<T: Default>(
        &mut self,
        node: &Node,
        evaluate: impl FnOnce(&mut Context<'a>) -> Result<T>,
    ) -> T {
        self.cx.with_focus(Focus::on(node.clone()), evaluate).unwrap_or_else(|error| {
            if self.failure.as_ref().is_none_or(|(first, _)| node < first) {
                self.failure = Some((node.clone(), error));
            }
            T::default()
        })
    }
}
