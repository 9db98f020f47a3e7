//! The operators of the logical plan that any thread can evaluate: they read the part at hand, or finished results.

use std::cell::{Cell, OnceCell, RefCell};
use std::ops::Deref;
use std::sync::Arc;

use xcleave_combiner::{Decoder, JoinIndex, Matches, RowTable, TableCursor};
use xcleave_partitioner::Part;
use xcleave_static_analyzer::{ConditionTree, HostOp, Place, StageId};
use xcleave_xquery::ir::{Expr, ExprKind};
use xcleave_xquery::{
    Atomic, Context, Cursor, Error, Host, Item, Result, Sequence, Stream, contains,
};

use super::large::{self, AncestorValues, per_ancestor};
use super::owned_nodes::owned;
use super::result_rows::unwrap_column;
use super::streamed_paths::{descend, distinct, first_to_end, siblings};
use super::{Execution, LookupObserver, SharedResults, StageResult};

/// What an operator needs from the thread that evaluates it.
pub(super) trait HostContext {
    fn execution(&self) -> &Execution;

    /// The part at hand, with what other jobs have made of it.
    fn part(&self) -> Option<(&Part, &dyn SharedResults)> {
        None
    }

    fn decoder(&self) -> &RefCell<Decoder>;

    fn ancestor_values(&self) -> &AncestorValues;

    /// The result of a shared value or an index.
    fn finished(&self, stage: StageId) -> Result<&StageResult>;

    /// Comes before rows of a table or an index are read, and may refuse that many.
    fn admit(&self, _rows: u64) -> Result<()> {
        Ok(())
    }
}

/// Evaluates the operators in a scan, or in the body of a parallel loop.
pub(super) struct WorkerHost<'a> {
    execution: &'a Execution,
    /// Absent in a loop.
    part: Option<(&'a Part, &'a dyn SharedResults)>,
    decoder: OnceCell<RefCell<Decoder>>,
    ancestor_values: AncestorValues,
    /// How many more stored rows may be read.
    pub rows_left: Cell<u64>,
}

impl<'a> WorkerHost<'a> {
    pub fn in_loop(execution: &'a Execution) -> Self {
        let (decoder, ancestor_values) = Default::default();
        Self { execution, part: None, decoder, ancestor_values, rows_left: Cell::new(u64::MAX) }
    }

    pub fn on_part(
        execution: &'a Execution,
        part: &'a Part,
        shared: &'a dyn SharedResults,
    ) -> Self {
        Self { part: Some((part, shared)), ..Self::in_loop(execution) }
    }
}

impl HostContext for WorkerHost<'_> {
    fn execution(&self) -> &Execution {
        self.execution
    }

    fn part(&self) -> Option<(&Part, &dyn SharedResults)> {
        self.part
    }

    fn decoder(&self) -> &RefCell<Decoder> {
        self.decoder.get_or_init(|| RefCell::new(self.execution.storage.decoder()))
    }

    fn ancestor_values(&self) -> &AncestorValues {
        &self.ancestor_values
    }

    fn finished(&self, stage: StageId) -> Result<&StageResult> {
        let result = self.execution.stages[stage.0].finished.get();
        let missing = if self.part.is_some() { circular } else { given_up };
        result.ok_or_else(missing)?.as_ref().map_err(Error::clone)
    }

    fn admit(&self, rows: u64) -> Result<()> {
        self.rows_left.set(self.rows_left.get().checked_sub(rows).ok_or_else(given_up)?);
        Ok(())
    }
}

impl Host for WorkerHost<'_> {
    fn open<'a>(&'a self, id: usize, args: &'a [Expr], cx: &mut Context<'a>) -> Result<Cursor<'a>> {
        open(self, id, args, cx)
    }

    fn is_repeatable(&self, _: usize) -> bool {
        self.part.is_some()
    }
}

/// Ends an iteration of a parallel loop, which the remainder's thread then repeats. No `try` catches it.
fn given_up() -> Error {
    Error::host("left to the remainder")
}

/// A stage is finished before anything that needs it starts, unless it needs itself.
pub(super) fn circular() -> Error {
    Error::new("XQDY0054", "this value depends on itself")
}

pub(super) fn misplaced() -> Error {
    Error::host("the plan has an operator where it cannot be evaluated; this is a bug in xcleave")
}

pub(super) fn open<'a>(
    host: &'a dyn HostContext,
    id: usize,
    args: &'a [Expr],
    cx: &mut Context<'a>,
) -> Result<Cursor<'a>> {
    let execution = host.execution();
    let operator = &execution.plan.operators[id];
    let items = match (operator, args) {
        (&HostOp::Documents(source), _) if execution.plan[source].held.is_some() => {
            execution.held[source.0].clone()?
        }
        (HostOp::Documents(_), _) => host.part().ok_or_else(misplaced)?.0.root().clone().into(),
        (HostOp::Owned, [path]) => return owned(host.part().ok_or_else(misplaced)?.0, path, cx),
        (&HostOp::Common(set), [inner]) => {
            let shared = host.part().map(|(_, shared)| shared);
            match shared.and_then(|shared| shared.of_subexpression(set, &mut || cx.eval(inner))) {
                Some(items) => items,
                None => return cx.open(inner),
            }
        }
        (HostOp::ParallelLoop { .. }, [flwor]) => return cx.open(flwor),
        (HostOp::Siblings(kept), [nodes]) => return Ok(siblings(cx.open(nodes)?, kept)),
        (HostOp::Descend, [Expr { kind: ExprKind::Path(left, right), .. }]) => {
            return descend(left, right, cx);
        }
        (&HostOp::Results(stage), _) => match host.finished(stage)? {
            StageResult::Items(items) => items.clone(),
            StageResult::Table(table) => return table_items(host, table),
            StageResult::Index(_) => return Err(misplaced()),
        },
        (&HostOp::Column(_, index), [row]) => match cx.eval(row)?.single() {
            Some(Item::Array(row)) => row.members().get(index).ok_or_else(misplaced)?.clone(),
            _ => return Err(misplaced()),
        },
        (HostOp::ValueOrError, [column]) => {
            unwrap_column(cx.eval(column)?, &mut host.decoder().borrow_mut())?
        }
        (HostOp::Lookup { .. }, _) => {
            let (index, matches) = look_up(host, operator, args, cx)?;
            let mut rows = matches.into_cursor();
            return Ok(Cursor::from_fn(move |_| {
                host.admit(1)?;
                let Some(row) = rows.next_row()? else { return Ok(None) };
                Ok(index.table().get(row, &mut host.decoder().borrow_mut())?.get(0))
            }));
        }
        (HostOp::CountMatches, [lookup, otherwise]) => {
            let ExprKind::Host { id, args } = &lookup.kind else { return Err(misplaced()) };
            let (_, matches) = look_up(host, &execution.plan.operators[*id], args, cx)?;
            if matches.is_exact() {
                (matches.count()? as usize).into()
            } else {
                cx.eval(otherwise)?
            }
        }
        (HostOp::MapKey, [key]) => match cx.eval(key)?.single().and_then(Item::as_atomic) {
            Some(key) => key.key_text().into(),
            None => {
                let message = "the key of a map must be exactly one atomic value";
                return Err(Error::new("XPTY0004", message).at(key.span));
            }
        },
        (&HostOp::Place(place), [node]) => {
            let node = cx.eval(node)?;
            let (document, key) =
                node.single().and_then(Item::as_node).ok_or_else(misplaced)?.get().identity();
            let number = match place {
                Place::Document => document.0,
                Place::Offset => key.offset,
                Place::AtOffset => u64::from(key.inner) << u32::BITS | u64::from(key.ordinal),
            };
            // This keeps the order of numbers past the range of the signed ones.
            (number.cast_signed() ^ i64::MIN).into()
        }
        (HostOp::Distinct, [nodes]) => return Ok(distinct(cx.open(nodes)?)),
        (HostOp::FirstToEnd, [nodes]) => first_to_end(cx.open(nodes)?, cx)?,
        (HostOp::Contains, [outer, inner]) => {
            match (cx.eval(outer)?.single(), cx.eval(inner)?.single()) {
                (Some(Item::Node(outer)), Some(Item::Node(inner))) => contains(outer, inner).into(),
                _ => false.into(),
            }
        }
        (HostOp::PerAncestor, [value, above]) => per_ancestor(host, id, (value, above), cx)?,
        (HostOp::Large(large), _) => return large::open(host, (id, large), args, cx),
        _ => return Err(misplaced()),
    };
    Ok(items.into())
}

fn look_up<'a>(
    host: &'a dyn HostContext,
    lookup: &HostOp,
    probes: &'a [Expr],
    cx: &mut Context<'a>,
) -> Result<(&'a JoinIndex, Matches<'a>)> {
    let HostOp::Lookup { stage, shape, .. } = lookup else { return Err(misplaced()) };
    let StageResult::Index(index) = host.finished(*stage)? else { return Err(misplaced()) };
    let observer = host.execution().stages[stage.0].observer.get();
    Ok((index, matches(index, observer, shape, probes, cx)?))
}

fn matches<'a>(
    index: &'a JoinIndex,
    observer: Option<&Arc<dyn LookupObserver>>,
    shape: &ConditionTree,
    probes: &'a [Expr],
    cx: &mut Context<'a>,
) -> Result<Matches<'a>> {
    let (operands, join): (_, fn(_, _) -> _) = match shape {
        &ConditionTree::Condition(number) => {
            // With every row in doubt, the query itself raises the error, if it ever gets there.
            let values = key_values(&probes[number], cx)?;
            observer.iter().for_each(|observer| observer.observe(number, values.as_deref()));
            return values
                .map_or_else(|| Ok(index.all_in_doubt()), |values| index.probe(number, &values));
        }
        ConditionTree::And(operands) => (operands, Matches::and),
        ConditionTree::Or(operands) => (operands, Matches::or),
    };
    let mut each = operands.iter().map(|operand| matches(index, observer, operand, probes, cx));
    let first = each.next().unwrap_or_else(|| Ok(index.all_in_doubt()))?;
    each.try_fold(first, |before, next| Ok(join(before, next?)))
}

/// The atomized value of one side of a join's comparison, or `None` if the query fails there.
pub(super) fn key_values<'a>(key: &'a Expr, cx: &mut Context<'a>) -> Result<Option<Vec<Atomic>>> {
    match cx.eval(key).and_then(|value| value.atomize()) {
        Err(error) if error.code().is_some() => Ok(None),
        values => values.map(Some),
    }
}

/// The items of a table.
pub(super) fn table_items<'a>(
    host: &dyn HostContext,
    table: impl Deref<Target = RowTable> + 'a,
) -> Result<Cursor<'a>> {
    host.admit(table.len())?;
    Ok(Cursor::new(TableItems { cursor: table.cursor(0)?, left: table.len(), table }))
}

struct TableItems<T> {
    table: T,
    cursor: TableCursor,
    left: u64,
}

impl<'a, T: Deref<Target = RowTable>> Stream<'a> for TableItems<T> {
    fn next(&mut self, _: &mut Context<'a>) -> Result<Option<Item>> {
        self.left = self.left.saturating_sub(1);
        Ok(self.cursor.next(&self.table)?.as_ref().and_then(Sequence::single).cloned())
    }

    fn count(&mut self, _: &mut Context<'a>) -> Result<usize> {
        Ok(std::mem::take(&mut self.left) as usize)
    }
}
