//! The operators that any thread can evaluate: they read the part at hand, or finished results.

use std::cell::{OnceCell, RefCell};

use xcleave_combiner::{Decoder, Index, Matches, Table, TableCursor};
use xcleave_partitioner::Part;
use xcleave_static_analyzer::{Operator, Shape, StageId};
use xcleave_xquery::ir::{Expr, ExprKind};
use xcleave_xquery::{Atomic, Context, Cursor, Error, Host, Item, Result, Sequence, Stream};

use super::owned::owned;
use super::remote::Probes;
use super::results::unwrap_column;
use super::run::{Finished, Run};
use super::steps::{descend, siblings};
use super::twins::common;

/// What an operator needs from the thread that evaluates it.
pub(super) trait Place {
    fn run(&self) -> &Run;

    fn part(&self) -> Option<&Part>;

    fn decoder(&self) -> &RefCell<Decoder>;

    /// The result of a shared value or an index.
    fn finished(&self, stage: StageId) -> Result<&Finished>;

    /// Comes before rows of a table or an index are read, and may refuse that many.
    fn admit(&self, _rows: u64) -> Result<()> {
        Ok(())
    }
}

/// Evaluates the operators in a scan.
pub(super) struct PartHost<'a> {
    run: &'a Run,
    part: &'a Part,
    decoder: OnceCell<RefCell<Decoder>>,
}

impl<'a> PartHost<'a> {
    pub fn new(run: &'a Run, part: &'a Part) -> Self {
        run.pipes.remember(part.document());
        Self { run, part, decoder: OnceCell::new() }
    }
}

impl Place for PartHost<'_> {
    fn run(&self) -> &Run {
        self.run
    }

    fn part(&self) -> Option<&Part> {
        Some(self.part)
    }

    fn decoder(&self) -> &RefCell<Decoder> {
        self.decoder.get_or_init(|| RefCell::new(self.run.storage.decoder()))
    }

    fn finished(&self, stage: StageId) -> Result<&Finished> {
        self.run.stages[stage.0].finished.get().ok_or_else(circular)?.as_ref().map_err(Error::clone)
    }
}

impl Host for PartHost<'_> {
    fn open<'a>(&'a self, id: usize, args: &'a [Expr], cx: &mut Context<'a>) -> Result<Cursor<'a>> {
        open(self, &self.run.plan.operators[id], args, cx)
    }

    fn is_repeatable(&self, _: usize) -> bool {
        true
    }
}

/// A stage is finished before anything that needs it starts, unless it needs itself.
pub(super) fn circular() -> Error {
    Error::new("XQDY0054", "this value depends on itself")
}

fn misplaced() -> Error {
    Error::host("the plan has an operator where it cannot be evaluated; this is a bug in xcleave")
}

pub(super) fn open<'a>(
    place: &'a dyn Place,
    operator: &'a Operator,
    args: &'a [Expr],
    cx: &mut Context<'a>,
) -> Result<Cursor<'a>> {
    let run = place.run();
    let items = match (operator, args) {
        (&Operator::Documents(source), _) if run.plan[source].held.is_some() => {
            run.held[source.0].clone()
        }
        (Operator::Documents(_), _) => place.part().ok_or_else(misplaced)?.root().clone().into(),
        (Operator::Owned, [path]) => return owned(place.part().ok_or_else(misplaced)?, path, cx),
        (&Operator::Common(set), [inner]) => return common(run, set, place.part(), inner, cx),
        (Operator::Spread { .. }, [flwor]) => return cx.open(flwor),
        (Operator::Siblings(kept), [nodes]) => return Ok(siblings(cx.open(nodes)?, kept)),
        (Operator::Descend, [Expr { kind: ExprKind::Path(left, right), .. }]) => {
            return descend(left, right, cx);
        }
        (&Operator::Results(stage), _) => match place.finished(stage)? {
            Finished::Items(items) => items.clone(),
            Finished::Table(table) => {
                place.admit(table.len())?;
                return Ok(Cursor::new(Rows {
                    table,
                    cursor: table.cursor(0)?,
                    left: table.len(),
                }));
            }
            Finished::Index(_) => return Err(misplaced()),
        },
        (&Operator::Column(_, index), [row]) => match cx.eval(row)?.single() {
            Some(Item::Array(row)) => row.members().get(index).ok_or_else(misplaced)?.clone(),
            _ => return Err(misplaced()),
        },
        (Operator::Raise, [column]) => {
            unwrap_column(cx.eval(column)?, &mut place.decoder().borrow_mut())?
        }
        (Operator::Lookup { .. }, _) => {
            let (index, matches) = look_up(place, operator, args, cx)?;
            let mut rows = matches.rows()?;
            return Ok(Cursor::from_fn(move |_| {
                place.admit(1)?;
                let row = rows
                    .next()
                    .map(|row| index.table().get(row, &mut place.decoder().borrow_mut()))
                    .transpose()?;
                Ok(row.and_then(|row| row.get(0)))
            }));
        }
        (Operator::CountMatches, [lookup, otherwise]) => {
            let ExprKind::Host { id, args } = &lookup.kind else { return Err(misplaced()) };
            let (_, matches) = look_up(place, &run.plan.operators[*id], args, cx)?;
            if matches.is_exact() {
                (matches.count()? as usize).into()
            } else {
                cx.eval(otherwise)?
            }
        }
        _ => return Err(misplaced()),
    };
    Ok(items.into())
}

fn look_up<'a>(
    place: &'a dyn Place,
    lookup: &Operator,
    probes: &'a [Expr],
    cx: &mut Context<'a>,
) -> Result<(&'a Index, Matches<'a>)> {
    let Operator::Lookup { stage, shape, .. } = lookup else { return Err(misplaced()) };
    let Finished::Index(index) = place.finished(*stage)? else { return Err(misplaced()) };
    Ok((index, matches((index, place.run().stages[stage.0].probes.get()), shape, probes, cx)?))
}

fn matches<'a>(
    (index, asked): (&'a Index, Option<&Probes>),
    shape: &Shape,
    probes: &'a [Expr],
    cx: &mut Context<'a>,
) -> Result<Matches<'a>> {
    let (operands, join): (_, fn(_, _) -> _) = match shape {
        &Shape::Condition(number) => {
            // With every row in doubt, the query itself raises the error, if it ever gets there.
            let values = key_values(&probes[number], cx)?;
            asked.iter().for_each(|asked| asked.note(number, values.as_deref()));
            return values
                .map_or_else(|| Ok(index.all_in_doubt()), |values| index.probe(number, &values));
        }
        Shape::And(operands) => (operands, Matches::and),
        Shape::Or(operands) => (operands, Matches::or),
    };
    let mut found = None;
    for operand in operands {
        let next = matches((index, asked), operand, probes, cx)?;
        found = Some(match found {
            Some(before) => join(before, next),
            None => next,
        });
    }
    Ok(found.unwrap_or_else(|| index.all_in_doubt()))
}

/// The atomized value of one side of a join's comparison, or `None` if the query fails there.
pub(super) fn key_values<'a>(key: &'a Expr, cx: &mut Context<'a>) -> Result<Option<Vec<Atomic>>> {
    match cx.eval(key).and_then(|value| value.atomize()) {
        Err(error) if error.code().is_some() => Ok(None),
        values => values.map(Some),
    }
}

/// The items of a table.
struct Rows<'a> {
    table: &'a Table,
    cursor: TableCursor,
    left: u64,
}

impl<'a> Stream<'a> for Rows<'a> {
    fn next(&mut self, _: &mut Context<'a>) -> Result<Option<Item>> {
        self.left = self.left.saturating_sub(1);
        Ok(self.cursor.next(self.table)?.as_ref().and_then(Sequence::single).cloned())
    }

    fn count(&mut self, _: &mut Context<'a>) -> Result<usize> {
        Ok(std::mem::take(&mut self.left) as usize)
    }
}
