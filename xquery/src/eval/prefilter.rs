//! Drops the nodes that a simple predicate is sure to reject, before they become items.
//!
//! The predicate is still evaluated for the others, so its errors come when they would without this.

use xcleave_atomic::CompareOp;
use xcleave_xml::{Node, NodeRef};

use super::compare::PreparedComparison;
use super::{Context, Cursor};
use crate::ir::{Comparison, Expr, ExprKind, Step};
use crate::{Item, Sequence};

/// Longer paths are left to the predicate, so that a prefilter needs little stack.
const MOST_STEPS: usize = 8;

/// A predicate that holds only if a path from the context node has a node, which may have to compare with a constant.
#[derive(Clone, Copy)]
pub(super) struct Prefilter<'a> {
    steps: [Option<&'a Step>; MOST_STEPS],
    test: Option<(CompareOp, &'a Comparison, &'a Sequence)>,
}

impl<'a> Context<'a> {
    /// The prefilter for a predicate, if it is simple enough and does not count the items that it is given.
    pub(super) fn prefilter(&mut self, predicate: &'a Expr) -> Option<Prefilter<'a>> {
        let condition = match &predicate.kind {
            ExprKind::And(operands) if !predicate.may_be_positional() => operands.first()?,
            _ => predicate,
        };
        let (path, test) = match &condition.kind {
            ExprKind::GeneralCompare(both) => match self.constant(&both.right) {
                Some(value) => (&both.left, Some((both.op, &**both, value))),
                None => {
                    (&both.right, Some((both.op.flipped(), &**both, self.constant(&both.left)?)))
                }
            },
            _ => (condition, None),
        };
        let (mut steps, mut rest, mut count) = ([None; MOST_STEPS], Some(path), 0);
        while let Some(path) =
            rest.filter(|path| test.is_none() || !matches!(path.kind, ExprKind::ContextItem))
        {
            let last;
            (rest, last) = match &path.kind {
                ExprKind::Path(left, right) => (Some(&**left), &**right),
                _ => (None, path),
            };
            let ExprKind::Step(step) = &last.kind else { return None };
            *steps.get_mut(count).filter(|_| step.is_downward() && step.predicates.is_empty())? =
                Some(step);
            count += 1;
        }
        steps[..count].reverse();
        Some(Prefilter { steps, test })
    }

    fn constant(&mut self, expr: &'a Expr) -> Option<&'a Sequence> {
        match &expr.kind {
            ExprKind::Literal(value) => Some(value),
            ExprKind::Global(id) if self.program()[*id].initializer.is_none() => {
                self.global(*id).ok()
            }
            _ => None,
        }
    }
}

impl<'a> Prefilter<'a> {
    /// The nodes of a forward step without predicates that may pass.
    pub(super) fn open(self, step: &'a Step, origin: Node) -> Cursor<'a> {
        let mut progress = origin.get().axis(step.axis).progress();
        Cursor::from_fn(move |cx| {
            let prepared = self
                .test
                .map(|(op, comparison, value)| cx.prepare_comparison(op, comparison, value));
            let mut axis = origin.get().axis(step.axis).resumed(progress);
            let node = axis.find(|&node| {
                step.test.matches(node) && passes(&self.steps, node, prepared.as_ref())
            });
            progress = axis.progress();
            Ok(node.map(Item::from))
        })
    }
}

fn passes(
    steps: &[Option<&Step>],
    node: NodeRef<'_>,
    prepared: Option<&PreparedComparison<'_>>,
) -> bool {
    match steps {
        [Some(step), rest @ ..] => {
            node.axis(step.axis).any(|node| step.test.matches(node) && passes(rest, node, prepared))
        }
        _ => prepared.is_none_or(|prepared| prepared.node(node).unwrap_or(true)),
    }
}
