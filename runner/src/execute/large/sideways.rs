//! The nodes beside one whose parent is large, and its position among them. They come from a table of the candidates,
//! which one pass makes and which can spill.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use xcleave_combiner::{Decoder, RowTable, TableBatch};
use xcleave_partitioner::Part;
use xcleave_xml::project::{Reach, Test};
use xcleave_xml::wire::{put, take, take_as};
use xcleave_xml::{Axis, Node, NodeKey, NodeRef};
use xcleave_xquery::ir::{Expr, ExprKind, Step};
use xcleave_xquery::{Context, Cursor, Focus, Item, Result, Sequence, Stream, contains};

use super::passes::{Reading, projection_of};
use super::{Identity, Large};
use crate::execute::Execution;
use crate::execute::host::{HostContext, misplaced};

/// So many siblings are looked for in the tree at hand before the table is asked.
const NEAR: usize = 16;
/// Stands for the operator in the question for the positions of all children.
const POSITIONS: usize = usize::MAX;

thread_local! {
    /// Where the latest searches of this thread ended, each by the length of its table. The next is most often near.
    static LATEST: RefCell<[(u64, u64); 8]> = RefCell::default();
}

/// The number of the first rows for which `is_before` holds. It holds for no later one.
fn partition_point(
    table: &RowTable,
    mut is_before: impl FnMut(u64) -> Result<bool>,
) -> Result<u64> {
    let mut rows = 0..table.len();
    let place = LATEST.with_borrow(|latest| latest.iter().position(|it| it.0 == rows.end));
    let near = place.map(|place| LATEST.with_borrow(|latest| latest[place].1));
    let (mut row, mut stride) = (near.unwrap_or(rows.end), 1);
    while rows.contains(&row) {
        (rows, row) = match is_before(row)? {
            true => (row + 1..rows.end, row + stride),
            false => (rows.start..row, row.wrapping_sub(stride)),
        };
        stride *= 2;
    }
    while !rows.is_empty() {
        let middle = rows.start + (rows.end - rows.start) / 2;
        rows = if is_before(middle)? { middle + 1..rows.end } else { rows.start..middle };
    }
    LATEST.with_borrow_mut(|latest| {
        let last = place.unwrap_or(latest.len() - 1);
        latest[..=last].rotate_right(1);
        latest[0] = (table.len(), rows.start);
    });
    Ok(rows.start)
}

pub(super) fn open<'a>(
    host: &'a dyn HostContext,
    (id, axis, path): (usize, Axis, &'a Expr),
    cx: &mut Context<'a>,
) -> Result<Cursor<'a>> {
    let ExprKind::Step(candidates) = &path.kind else { return Err(misplaced()) };
    // The step itself says what is wrong with any other focus.
    let Some(origin) = cx.context_item()?.as_node().cloned() else { return cx.open(path) };
    let (holder, near) = match candidates.axis {
        Axis::Child => (origin.get().parent().filter(|_| !origin.kind().is_in_tag()), NEAR),
        _ => (Some(origin.get().root()), 0),
    };
    let large = holder.and_then(|holder| host.execution().as_large(holder));
    let (progress, near) =
        (origin.get().axis(axis).progress(), if large.is_some() { near } else { usize::MAX });
    let last = origin.clone();
    Ok(Cursor::new(Beside {
        host,
        id,
        axis,
        path,
        candidates,
        origin,
        large,
        progress,
        near,
        last,
        rows: None,
        decoder: OnceCell::new(),
    }))
}

/// The nodes on an axis, nearest first.
struct Beside<'a> {
    host: &'a dyn HostContext,
    id: usize,
    axis: Axis,
    path: &'a Expr,
    candidates: &'a Step,
    origin: Node,
    /// The parent or the document, if that is large.
    large: Option<Large>,
    /// How far it has come in the tree of the origin, how many more nodes it may look at there, and the last that it has.
    progress: u32,
    near: usize,
    last: Node,
    /// What is left of the table, once that is read.
    rows: Option<(Arc<RowTable>, Range<u64>)>,
    decoder: OnceCell<RefCell<Decoder>>,
}

impl<'a> Beside<'a> {
    fn is_candidate(&self, node: NodeRef<'_>, cx: &mut Context<'a>) -> Result<bool> {
        let mut passes = self.candidates.test.matches(node);
        for predicate in &self.candidates.predicates {
            passes =
                passes && cx.with_focus(Focus::on(node.to_node()), |cx| cx.boolean(predicate))?;
        }
        Ok(passes)
    }

    fn next_in_tree(&mut self, cx: &mut Context<'a>) -> Result<Option<Item>> {
        let mut nodes = self.origin.get().axis(self.axis).resumed(self.progress);
        while let Some(node) = nodes.next().filter(|_| self.near > 0) {
            (self.near, self.progress, self.last) =
                (self.near - 1, nodes.progress(), node.to_node());
            if self.is_candidate(node, cx)? {
                return Ok(Some(node.into()));
            }
        }
        self.near = 0;
        Ok(None)
    }

    fn row(&self, table: &RowTable, row: u64) -> Result<Node> {
        let items = table
            .get(row, &mut self.decoder.get_or_init(|| table.decoder().into()).borrow_mut())?;
        items.single().and_then(Item::as_node).cloned().ok_or_else(misplaced)
    }

    /// The rows beyond the last node.
    fn take_rows(&mut self, large: &Large) -> Result<(Arc<RowTable>, Range<u64>)> {
        if let Some(rows) = self.rows.take() {
            return Ok(rows);
        }
        let (table, last) = (self.host.execution().table(self.id, self.path, large)?, &self.last);
        let is_passed =
            |node: Node| !self.axis.is_reverse() && (node == *last || contains(last, &node));
        let edge = partition_point(&table, |row| {
            self.row(&table, row).map(|node| node < *last || is_passed(node))
        })?;
        let rows = if self.axis.is_reverse() { 0..edge } else { edge..table.len() };
        Ok((table, rows))
    }
}

impl<'a> Stream<'a> for Beside<'a> {
    fn next(&mut self, cx: &mut Context<'a>) -> Result<Option<Item>> {
        let near = self.next_in_tree(cx)?;
        let (None, Some(large)) = (&near, self.large.clone()) else { return Ok(near) };
        let (table, mut rows) = self.take_rows(&large)?;
        while let Some(row) = if self.axis.is_reverse() { rows.next_back() } else { rows.next() } {
            self.host.admit(1)?;
            let node = self.row(&table, row)?;
            if self.axis != Axis::Preceding || !contains(&node, &self.origin) {
                self.rows = Some((table, rows));
                return Ok(Some(node.into()));
            }
        }
        Ok(None)
    }

    fn count(&mut self, cx: &mut Context<'a>) -> Result<usize> {
        let mut count = 0;
        let Some(large) = self.large.clone().filter(|_| self.rows.is_none()) else {
            while self.next(cx)?.is_some() {
                count += 1;
            }
            return Ok(count);
        };
        let ancestors = self.origin.get().axis(Axis::Ancestor).filter(|it| it.parent().is_some());
        for ancestor in ancestors.filter(|_| self.axis == Axis::Preceding) {
            count += usize::from(self.is_candidate(ancestor, cx)?);
        }
        let (_, rows) = self.take_rows(&large)?;
        Ok((rows.end - rows.start) as usize - count)
    }
}

/// A call of `fn:path`.
pub(super) fn path<'a>(
    execution: &Execution,
    call: &'a Expr,
    cx: &mut Context<'a>,
) -> Result<Sequence> {
    let ExprKind::Builtin(path) = &call.kind else { return Err(misplaced()) };
    let argument = cx.eval(&path.args[0])?;
    let Some(Item::Node(node)) = argument.single() else { return cx.eval(call) };
    let position = |node: NodeRef<'_>| {
        let parent = node.parent().and_then(|parent| execution.as_large(parent));
        parent.map(|parent| execution.position(&parent, node.key())).transpose()
    };
    Ok(execution.environment.node_paths().path(node.get(), position)?.into())
}

impl Execution {
    /// The position of a child among those of its kind and its name.
    fn position(&self, parent: &Large, child: NodeKey) -> Result<u64> {
        let (answer, _) = self.large.answers.ask((POSITIONS, parent.identity));
        let table = answer.get(&answer.table, self.settings.threads(), || {
            let projection = projection_of(Reach::Child, Test::Node);
            let reading = Reading {
                projection: Some(&projection),
                wants_children: true,
                answer: Some(&answer),
            };
            let children = |_: &Self, part: &Part, node: NodeRef<'_>| -> Vec<Node> {
                node.children().filter(|&it| part.owns(it)).map(NodeRef::to_node).collect()
            };
            let (mut table, mut counts) = (RowTable::new(&self.storage), HashMap::new());
            for children in self.over_parts(parent, reading, children)? {
                let mut rows = TableBatch::new(&self.storage);
                for child in children? {
                    let count = counts.entry((child.kind(), child.name().cloned())).or_insert(0);
                    *count += 1;
                    let NodeKey { offset, inner, .. } = child.get().key();
                    rows.push_with(|row| {
                        [offset, inner.into(), *count]
                            .into_iter()
                            .for_each(|it| put(row.bytes(), it))
                    });
                }
                table.absorb(rows)?;
            }
            Ok(Arc::new(table))
        })?;
        let row = |row| {
            table.with_bytes(row, |mut bytes| {
                let place = take(&mut bytes).zip(take_as::<u32>(&mut bytes));
                place.zip(take(&mut bytes)).ok_or_else(misplaced)
            })
        };
        let found = partition_point(&table, |at| Ok(row(at)?.0 < (child.offset, child.inner)))?;
        Ok(row(found)?.1)
    }
}

/// The values that one thread has found for each open ancestor.
pub(in crate::execute) type AncestorValues = RefCell<Vec<((usize, Identity), Sequence)>>;

/// The value of an expression that depends only on the nodes `above`. It is kept if they are one.
pub(in crate::execute) fn per_ancestor<'a>(
    host: &dyn HostContext,
    id: usize,
    (value, above): (&'a Expr, &'a Expr),
    cx: &mut Context<'a>,
) -> Result<Sequence> {
    let above = cx.eval(above)?;
    let Some(Item::Node(ancestor)) = above.single() else { return cx.eval(value) };
    let (execution, question) = (host.execution(), (id, ancestor.get().identity()));
    if let Some((_, known)) = host.ancestor_values().borrow().iter().rfind(|it| it.0 == question) {
        return Ok(known.clone());
    }
    let shared =
        execution.as_large(ancestor.get()).map(|_| execution.large.answers.ask(question).0);
    // This does not wait for another thread that evaluates the same, and so helps that with its pass.
    let found = shared
        .as_ref()
        .and_then(|answer| answer.value.get())
        .cloned()
        .unwrap_or_else(|| cx.eval(value))?;
    shared.into_iter().for_each(|answer| _ = answer.value.set(Ok(found.clone())));
    let mut known = host.ancestor_values().borrow_mut();
    let is_open = |(_, node): (usize, Identity)| {
        ancestor.get().axis(Axis::AncestorOrSelf).any(|it| it.identity() == node)
    };
    while known.pop_if(|(question, _)| !is_open(*question)).is_some() {}
    known.push((question, found.clone()));
    Ok(found)
}
