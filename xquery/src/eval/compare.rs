//! General, value and node comparisons.

use xcleave_atomic::{Atomic, CompareOp, Comparer};
use xcleave_xml::{Node, NodeRef};

use super::Context;
use super::step::break_if;
use crate::ir::{Comparison, Expr, ExprKind, NodeOp};
use crate::value::is_untyped;
use crate::{Error, Item, Locate, Result, Sequence, stack, typed_value};

/// A general comparison whose right operand is known. The text of nodes is never copied.
pub(super) struct PreparedComparison<'p> {
    op: CompareOp,
    comparer: Comparer<'p>,
    comparison: &'p Comparison,
    right: &'p Sequence,
}

/// An atomized item.
#[derive(Clone, Copy)]
enum Operand<'v> {
    Untyped(&'v str),
    /// Also an untyped value that is marked as a number.
    Typed(&'v Atomic),
}

/// Whether `test` holds for some value that atomizing the item gives.
#[inline]
fn any_value(item: &Item, test: &mut impl FnMut(Operand<'_>) -> Result<bool>) -> Result<bool> {
    match item {
        Item::Atomic(Atomic::Untyped(text, None)) => test(Operand::Untyped(text)),
        Item::Atomic(value) => test(Operand::Typed(value)),
        Item::Node(node) if is_untyped(node.get()) => {
            test(Operand::Untyped(node.string_value())).on_node(node.get())
        }
        _ => any_atomized(item, test),
    }
}

#[cold]
fn any_atomized(
    item: &Item,
    mut test: &mut dyn FnMut(Operand<'_>) -> Result<bool>,
) -> Result<bool> {
    for value in Sequence::from(item.clone()).atomize()? {
        if stack::grow(|| any_value(&value.into(), &mut test))? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The error of a comparison with `value`. A marked number becomes its value, by which the host can tell the cause.
#[cold]
fn against(error: xcleave_atomic::Error, value: &Atomic) -> Error {
    let error = Error::from(error);
    match error.code() {
        Some(code) if value.is_marked() => {
            Error::raised(code.clone(), error.message(), value.clone().into())
        }
        _ => error,
    }
}

impl PreparedComparison<'_> {
    #[inline]
    fn pair(&self, left: Operand<'_>, right: Operand<'_>) -> Result<bool> {
        let (op, text, value) = match (left, right) {
            (Operand::Typed(left), Operand::Typed(right)) => {
                return Ok(if left.is_marked() || right.is_marked() {
                    self.comparer.general(self.op, left, right)?
                } else {
                    self.comparer.value(self.op, left, right)?
                });
            }
            (Operand::Untyped(left), Operand::Untyped(right)) => {
                return Ok(self.op.holds(Some(self.comparer.collation.compare(left, right))));
            }
            (Operand::Untyped(text), Operand::Typed(value)) => (self.op, text, value),
            (Operand::Typed(value), Operand::Untyped(text)) => (self.op.flipped(), text, value),
        };
        Ok(match value {
            Atomic::QName(_) => {
                self.comparer.general_in(op, &Atomic::untyped(text), value, &|prefix| {
                    self.comparison.statics.resolve_prefix(prefix)
                })?
            }
            _ => self
                .comparer
                .general_untyped(op, text, value)
                .map_err(|error| against(error, value))?,
        })
    }

    #[inline]
    fn operand(&self, left: Operand<'_>) -> Result<bool> {
        let Some(items) = self.right.as_slice() else { return self.against_range(left) };
        for item in items {
            if any_value(item, &mut |right| self.pair(left, right))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Only the ends of the range and the integer nearest to the operand can decide the comparison.
    fn against_range(&self, left: Operand<'_>) -> Result<bool> {
        let Some((first, last)) = self.right.as_range() else { return Ok(false) };
        let nearest = match left {
            Operand::Typed(value) => value.as_i64().unwrap_or_else(|| value.number() as i64),
            Operand::Untyped(text) => Atomic::untyped(text).number() as i64,
        };
        for candidate in [first, last, nearest.clamp(first, last)] {
            if self.pair(left, Operand::Typed(&candidate.into()))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[inline]
    fn item(&self, left: &Item) -> Result<bool> {
        any_value(left, &mut |left| self.operand(left))
    }

    #[inline]
    pub(super) fn node(&self, left: NodeRef<'_>) -> Result<bool> {
        if is_untyped(left) {
            self.operand(Operand::Untyped(left.string_value())).on_node(left)
        } else {
            self.item(&typed_value(left).into())
        }
    }
}

/// Ranks the operands of a comparison by how much is saved if one is read item by item rather than held.
fn streaming_gain(expr: &Expr) -> u8 {
    use ExprKind as K;
    match expr.kind {
        K::Range(..) => 0,
        K::Literal(_) | K::Global(_) => 1,
        K::Local(_) | K::ContextItem | K::Arithmetic(..) | K::Cast(_) => 2,
        K::Path(..) | K::Step(_) | K::Filter(..) | K::SimpleMap(..) | K::Flwor(_) => 4,
        K::Host { .. } => 5,
        _ => 3,
    }
}

impl<'a> Context<'a> {
    /// Compares items with `right` by `op`, under the rules of `comparison`.
    pub(super) fn prepare_comparison<'p>(
        &self,
        op: CompareOp,
        comparison: &'p Comparison,
        right: &'p Sequence,
    ) -> PreparedComparison<'p> {
        let comparer = self.comparer(comparison.collation());
        PreparedComparison { op, comparer, comparison, right }
    }

    /// One operand is held, and the other is read only until the answer is known.
    pub(super) fn compare_general(&mut self, comparison: &'a Comparison) -> Result<bool> {
        let Comparison { op, left, right, .. } = comparison;
        let hold_left = streaming_gain(left) < streaming_gain(right);
        let (op, streamed, held) =
            if hold_left { (op.flipped(), right, left) } else { (*op, left, right) };
        let held = self.eval_borrowed(held)?;
        if held.is_empty() {
            return Ok(false);
        }
        let prepared = self.prepare_comparison(op, comparison, &held);
        if let Some(origin) = self.walk_origin(streamed) {
            let outcome =
                self.walk(streamed, origin.get(), &mut |_, node| prepared.node(node).map(break_if));
            return Ok(outcome?.is_break());
        }
        let mut items = self.open(streamed)?;
        while let Some(item) = items.next(self)? {
            if prepared.item(&item)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(super) fn compare_values(&mut self, comparison: &'a Comparison) -> Result<Option<bool>> {
        let Some(left) = self.eval_atomic(&comparison.left)? else { return Ok(None) };
        let Some(right) = self.eval_atomic(&comparison.right)? else { return Ok(None) };
        Ok(Some(self.comparer(comparison.collation()).value(comparison.op, &left, &right)?))
    }

    pub(super) fn compare_nodes(
        &mut self,
        op: NodeOp,
        left: &'a Expr,
        right: &'a Expr,
    ) -> Result<Option<bool>> {
        let (Some(left), Some(right)) = (self.optional_node(left)?, self.optional_node(right)?)
        else {
            return Ok(None);
        };
        Ok(Some(match op {
            NodeOp::Is => left == right,
            NodeOp::Precedes => left < right,
            NodeOp::Follows => left > right,
        }))
    }

    fn optional_node(&mut self, expr: &'a Expr) -> Result<Option<Node>> {
        let value = self.eval(expr)?;
        match value.single() {
            Some(Item::Node(node)) => Ok(Some(node.clone())),
            None if value.is_empty() => Ok(None),
            _ => {
                let message = format!("expected at most one node, found {}", value.describe());
                Err(Error::new("XPTY0004", message).at(expr.span))
            }
        }
    }
}
