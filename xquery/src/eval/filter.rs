//! Predicates.

use std::ops::Range;

use xcleave_atomic::{Atomic, Collation, CompareOp, Comparer, Timezone};

use super::{Context, Cursor};
use crate::ir::{Expr, ExprKind};
use crate::{Focus, FocusUse, Item, Locate, Result, Sequence, SequenceBuilder};

/// Which items a predicate keeps, as far as that can be said without looking at them.
#[derive(Clone, Debug)]
pub(super) enum PredicatePlan {
    /// Those at these indexes from 0.
    Indexes(Range<usize>),
    /// `[last()]`
    Last,
    /// The predicate must be evaluated for each item.
    Each,
    /// The same, and it needs the number of items.
    EachWithSize,
}

const ALL: Range<usize> = 0..usize::MAX;

/// The position that a number stands for, if it can be one.
fn as_position(number: &Atomic) -> Option<usize> {
    let whole = number.as_i64().or_else(|| {
        let whole = number.as_f64()? as i64;
        let comparer = Comparer { collation: &Collation::CODEPOINT, timezone: Timezone::UTC };
        comparer.deep_equal(number, &whole.into()).then_some(whole)
    });
    usize::try_from(whole?).ok().filter(|&position| position > 0)
}

/// The indexes of the positions for which `position() op bound` holds.
fn compared_positions(op: CompareOp, bound: &Sequence) -> Option<Range<usize>> {
    let position = |number: i64| usize::try_from(number).unwrap_or(0);
    let (first, last) = match bound.as_range() {
        Some(ends) if op == CompareOp::Eq => ends,
        _ => bound.single()?.as_atomic()?.as_i64().map(|only| (only, only))?,
    };
    op.indexes(position(first), position(last))
}

impl<'a> Context<'a> {
    /// Evaluates what does not depend on the focus. Call it only once there is an item to filter.
    pub(super) fn plan_predicate(&mut self, predicate: &'a Expr) -> Result<PredicatePlan> {
        let used = predicate.focus_use();
        if used == FocusUse::NONE {
            let value = match &predicate.kind {
                ExprKind::Literal(value) => value,
                _ => &self.eval(predicate)?,
            };
            return Ok(PredicatePlan::Indexes(match value.single() {
                Some(Item::Atomic(number)) if number.is_numeric() => {
                    as_position(number).map_or(0..0, |at| at - 1..at)
                }
                _ if value.effective_boolean().at(predicate.span)? => ALL,
                _ => 0..0,
            }));
        }
        match &predicate.kind {
            ExprKind::Last => return Ok(PredicatePlan::Last),
            ExprKind::GeneralCompare(comparison) | ExprKind::ValueCompare(comparison)
                if used == FocusUse::POSITION
                    && matches!(comparison.left.kind, ExprKind::Position)
                    && comparison.right.focus_use() == FocusUse::NONE =>
            {
                let bound = self.eval(&comparison.right)?;
                let is_valid =
                    bound.len() == 1 || matches!(predicate.kind, ExprKind::GeneralCompare(_));
                let indexes = compared_positions(comparison.op, &bound).filter(|_| is_valid);
                if let Some(indexes) = indexes {
                    return Ok(PredicatePlan::Indexes(indexes));
                }
            }
            _ => {}
        }
        Ok(if used.size { PredicatePlan::EachWithSize } else { PredicatePlan::Each })
    }

    /// Whether a predicate keeps the context item.
    #[inline]
    pub fn keeps(&mut self, predicate: &'a Expr) -> Result<bool> {
        if !predicate.may_be_numeric() {
            return self.boolean(predicate);
        }
        let value = self.eval(predicate)?;
        match value.single() {
            Some(Item::Atomic(number)) if number.is_numeric() => {
                Ok(as_position(number) == Some(self.focus.position))
            }
            _ => value.effective_boolean().at(predicate.span),
        }
    }

    pub(super) fn eval_filter(&mut self, base: &'a Expr, predicate: &'a Expr) -> Result<Sequence> {
        match self.open_to_filter(base, predicate)?.into_memory() {
            Ok(items) if items.is_empty() => Ok(items),
            Ok(items) => {
                let selection = self.plan_predicate(predicate)?;
                self.select_items(items, selection, predicate)
            }
            Err(items) => self.filter(items, predicate)?.into_sequence(self),
        }
    }

    fn select_items(
        &mut self,
        items: Sequence,
        selection: PredicatePlan,
        predicate: &'a Expr,
    ) -> Result<Sequence> {
        let size = items.len();
        match selection {
            PredicatePlan::Indexes(indexes) => Ok(items.slice(indexes)),
            PredicatePlan::Last => Ok(items.slice(size.saturating_sub(1)..)),
            PredicatePlan::Each | PredicatePlan::EachWithSize => {
                let mut kept = SequenceBuilder::new();
                for (index, item) in items.into_iter().enumerate() {
                    if let Some(item) = self.kept(Focus::new(item, index + 1, size), predicate)? {
                        kept.push(item);
                    }
                }
                Ok(kept.finish())
            }
        }
    }

    /// The item of the focus, if the predicate keeps it.
    #[inline]
    fn kept(&mut self, mut focus: Focus, predicate: &'a Expr) -> Result<Option<Item>> {
        let is_kept = self.borrowing_focus(&mut focus, |cx| cx.keeps(predicate))?;
        Ok(if is_kept { focus.item } else { None })
    }

    /// Filters a cursor, and reads no more of it than the predicate makes necessary.
    pub fn filter(&mut self, mut items: Cursor<'a>, predicate: &'a Expr) -> Result<Cursor<'a>> {
        let in_memory = items.as_sequence();
        let Some(first) = items.next(self)? else { return Ok(items) };
        match (self.plan_predicate(predicate)?, in_memory) {
            (PredicatePlan::Each, size) => {
                let (mut first, mut position, size) =
                    (Some(first), 0, size.map_or(0, |all| all.len()));
                Ok(Cursor::from_fn(move |cx| {
                    while let Some(item) =
                        first.take().map_or_else(|| items.next(cx), |first| Ok(Some(first)))?
                    {
                        position += 1;
                        if let Some(item) = cx.kept(Focus::new(item, position, size), predicate)? {
                            return Ok(Some(item));
                        }
                    }
                    Ok(None)
                }))
            }
            (selection, Some(all)) => {
                self.select_items(all, selection, predicate).map(Cursor::from)
            }
            (PredicatePlan::Indexes(indexes), None) => self.slice_stream(first, items, indexes),
            (PredicatePlan::Last, None) => {
                let mut last = first;
                while let Some(item) = items.next(self)? {
                    last = item;
                }
                Ok(Sequence::from(last).into())
            }
            (selection, None) => {
                let mut all = SequenceBuilder::new();
                all.push(first);
                all.append(items.into_sequence(self)?)?;
                self.select_items(all.finish(), selection, predicate).map(Cursor::from)
            }
        }
    }

    fn slice_stream(
        &mut self,
        first: Item,
        mut rest: Cursor<'a>,
        indexes: Range<usize>,
    ) -> Result<Cursor<'a>> {
        let Some(mut more) = indexes.len().checked_sub(1) else { return Ok(Cursor::empty()) };
        let mut first = Some(first);
        if indexes.start > 0 {
            rest.skip(indexes.start - 1, self)?;
            first = rest.next(self)?;
        }
        if more == 0 {
            return Ok(Sequence::from(first).into());
        }
        Ok(Cursor::from_fn(move |cx| match first.take() {
            None if more > 0 => {
                more -= 1;
                rest.next(cx)
            }
            first => Ok(first),
        }))
    }
}
