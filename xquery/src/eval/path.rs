//! The operators `/` and `!`.

use super::growth::Growth;
use super::path_result::{PathResult, mixed_result, path_value};
use super::prefilter::Prefilter;
use super::sets::Subtree;
use super::step::NodeOrder;
use super::{Context, Cursor};
use crate::ir::{Expr, ExprKind};
use crate::output::Output;
use crate::{Error, Focus, GrowingValue, Item, Locate, Result, Sequence, SequenceBuilder};

fn not_a_node(item: &Item, left: &Expr) -> Error {
    let message =
        format!("the left side of / must give nodes, found {}; try ! instead", item.describe());
    Error::new("XPTY0019", message).at(left.span)
}

/// Gives a focus for each item of a left operand.
struct FocusCursor<'a> {
    items: Cursor<'a>,
    position: usize,
    size: usize,
}

impl<'a> FocusCursor<'a> {
    /// The left operand is read ahead only if the right one asks for its size.
    fn open(cx: &mut Context<'a>, left: &'a Expr, right: &Expr) -> Result<FocusCursor<'a>> {
        let items = match cx.open(left)?.into_memory() {
            Ok(items) => items,
            Err(items) if right.focus_use().size => items.into_sequence(cx)?,
            Err(items) => return Ok(FocusCursor { items, position: 0, size: 0 }),
        };
        Ok(FocusCursor { size: items.len(), items: items.into(), position: 0 })
    }

    #[inline]
    fn next(&mut self, cx: &mut Context<'a>) -> Result<Option<Focus>> {
        self.position += 1;
        Ok(self.items.next(cx)?.map(|item| Focus::new(item, self.position, self.size)))
    }

    /// Like `next`, for the left side of `/`.
    #[inline]
    fn next_node(&mut self, cx: &mut Context<'a>, left: &Expr) -> Result<Option<Focus>> {
        match self.next(cx)? {
            Some(Focus { item: Some(item), .. }) if item.as_node().is_none() => {
                Err(not_a_node(&item, left))
            }
            focus => Ok(focus),
        }
    }

    /// Finishes `result` with all nodes that are left.
    fn finish_path(
        &mut self,
        cx: &mut Context<'a>,
        left: &Expr,
        mut result: PathResult<'a>,
    ) -> Result<Sequence> {
        cx.growing(Growth::Gathers(GrowingValue::Sequence), left.span.to(result.span()), |cx| {
            while let Some(focus) = self.next_node(cx, left)? {
                result.add(cx, focus)?;
            }
            result.finish()
        })
    }
}

/// Reads the cursors that `open` gives, each with its own focus.
fn flatten_in_focus<'a>(
    mut open: impl FnMut(&mut Context<'a>) -> Result<Option<(Focus, Cursor<'a>)>> + 'a,
) -> Cursor<'a> {
    let (mut focus, mut current) = (Focus::default(), Cursor::empty());
    Cursor::from_fn(move |cx| {
        loop {
            if let Some(item) = cx.borrowing_focus(&mut focus, |cx| current.next(cx))? {
                return Ok(Some(item));
            }
            match open(cx)? {
                Some(next) => (focus, current) = next,
                None => return Ok(None),
            }
        }
    })
}

impl<'a> Context<'a> {
    fn open_in_focus(&mut self, mut focus: Focus, expr: &'a Expr) -> Result<(Focus, Cursor<'a>)> {
        let items = self.borrowing_focus(&mut focus, |cx| cx.open(expr))?;
        Ok((focus, items))
    }

    pub(super) fn eval_path(
        &mut self,
        path: &'a Expr,
        left: &'a Expr,
        right: &'a Expr,
    ) -> Result<Sequence> {
        if let Some(origin) = self.walk_origin(path) {
            let mut items = SequenceBuilder::new();
            self.walk_all(path, origin.get(), |node| items.push(node))?;
            return Ok(items.finish());
        }
        FocusCursor::open(self, left, right)?.finish_path(self, left, PathResult::new(right))
    }

    pub(super) fn open_path(
        &mut self,
        path: &'a Expr,
        left: &'a Expr,
        right: &'a Expr,
    ) -> Result<Cursor<'a>> {
        if matches!(self.node_order(path), Some(NodeOrder::Single | NodeOrder::Disjoint)) {
            return self.eval_path(path, left, right).map(Cursor::from);
        }
        let mut focuses = FocusCursor::open(self, left, right)?;
        let needs_no_sorting = match right.kind {
            ExprKind::Step(_) => focuses.size == 1,
            ExprKind::Construct(_) => true,
            _ => false,
        };
        if needs_no_sorting {
            Ok(flatten_in_focus(move |cx| {
                focuses.next_node(cx, left)?.map(|focus| cx.open_in_focus(focus, right)).transpose()
            }))
        } else if left.is_in_document_order() && right.stays_in_subtree() {
            Ok(downward_path(focuses, left, right, None))
        } else {
            Ok(general_path(focuses, left, right))
        }
    }

    /// Opens `base`, and may leave out nodes that `predicate` would reject.
    pub(super) fn open_to_filter(
        &mut self,
        base: &'a Expr,
        predicate: &'a Expr,
    ) -> Result<Cursor<'a>> {
        if let ExprKind::Path(left, right) = &base.kind
            && matches!(&right.kind, ExprKind::Step(step) if step.is_downward() && step.predicates.is_empty())
            && left.is_in_document_order()
            && let Some(prefilter) = self.prefilter(predicate)
        {
            let focuses = FocusCursor::open(self, left, right).at(base.span)?;
            return Ok(downward_path(focuses, left, right, Some(prefilter)));
        }
        self.open(base)
    }

    /// Runs `body` with the focus on each item of `left`, as `left ! right` does.
    pub(super) fn for_each_focus(
        &mut self,
        left: &'a Expr,
        right: &Expr,
        mut body: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let mut focuses = FocusCursor::open(self, left, right)?;
        while let Some(focus) = focuses.next(self)? {
            self.with_focus(focus, &mut body)?;
        }
        Ok(())
    }

    /// Writes a path whose last step is a constructor. New nodes are in document order as they are made.
    pub(super) fn write_constructing_path(
        &mut self,
        left: &'a Expr,
        right: &'a Expr,
        output: &mut Output<'_>,
    ) -> Result<()> {
        let mut focuses = FocusCursor::open(self, left, right)?;
        while let Some(focus) = focuses.next_node(self, left)? {
            self.with_focus(focus, |cx| cx.write(right, output))?;
        }
        Ok(())
    }

    pub(super) fn eval_simple_map(&mut self, left: &'a Expr, right: &'a Expr) -> Result<Sequence> {
        let mut items = SequenceBuilder::new();
        self.for_each_focus(left, right, |cx| items.append(cx.eval(right)?))?;
        Ok(items.finish())
    }

    pub(super) fn open_simple_map(
        &mut self,
        left: &'a Expr,
        right: &'a Expr,
    ) -> Result<Cursor<'a>> {
        let mut focuses = FocusCursor::open(self, left, right)?;
        Ok(flatten_in_focus(move |cx| {
            focuses.next(cx)?.map(|focus| cx.open_in_focus(focus, right)).transpose()
        }))
    }
}

/// A path that goes down from nodes in document order. Only the results from nested nodes need sorting.
fn downward_path<'a>(
    mut focuses: FocusCursor<'a>,
    left: &'a Expr,
    right: &'a Expr,
    prefilter: Option<Prefilter<'a>>,
) -> Cursor<'a> {
    let mut ahead = None;
    flatten_in_focus(move |cx| {
        let outer = if ahead.is_some() { ahead.take() } else { focuses.next_node(cx, left)? };
        let Some(outer) = outer else { return Ok(None) };
        let mut subtree = outer.item.as_ref().and_then(Item::as_node).map(Subtree::of);
        let mut is_inside = |inner: &Focus| match (&mut subtree, &inner.item) {
            (Some(subtree), Some(Item::Node(inner))) => subtree.contains(inner),
            _ => false,
        };
        ahead = focuses.next_node(cx, left)?;
        if !ahead.as_ref().is_some_and(&mut is_inside) {
            if let (Some(prefilter), ExprKind::Step(step), Some(Item::Node(origin))) =
                (prefilter, &right.kind, &outer.item)
            {
                let nodes = prefilter.open(step, origin.clone());
                return Ok(Some((outer, nodes)));
            }
            return cx.open_in_focus(outer, right).map(Some);
        }
        let mut nodes = PathResult::new(right);
        nodes.add(cx, outer.clone())?;
        while let Some(inner) = ahead.take_if(|inner| is_inside(inner)) {
            nodes.add(cx, inner)?;
            ahead = focuses.next_node(cx, left)?;
        }
        Ok(Some((outer, nodes.finish()?.into())))
    })
}

/// Any other path. It streams if its last step gives no nodes, since those are not sorted.
fn general_path<'a>(mut focuses: FocusCursor<'a>, left: &'a Expr, right: &'a Expr) -> Cursor<'a> {
    let (mut gave_others, mut result) = (false, Some(PathResult::new(right)));
    Cursor::flatten(move |cx| {
        if let Some(result) = result.take_if(|result| result.is_joined()) {
            return Ok(Some(focuses.finish_path(cx, left, result)?.into()));
        }
        let Some(focus) = focuses.next_node(cx, left)? else { return Ok(None) };
        let items = path_value(cx.with_focus(focus, |cx| cx.eval(right))?, right)?;
        if !matches!(items.as_slice(), Some([Item::Node(_), ..])) {
            gave_others |= !items.is_empty();
            return Ok(Some(items.into()));
        }
        if gave_others {
            return Err(mixed_result(right));
        }
        let Some(mut result) = result.take() else { return Ok(None) };
        result.append(items)?;
        Ok(Some(focuses.finish_path(cx, left, result)?.into()))
    })
}
