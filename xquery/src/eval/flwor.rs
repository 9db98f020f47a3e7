//! FLWOR expressions. A tuple is the present content of the frame: each clause sets its slots in turn.

use std::vec;

use xcleave_atomic::CompareOp;

use super::growth::Growth;
use super::window::Windows;
use super::{Context, Cursor};
use crate::ir::{Clause, Expr, ExprKind, Flwor, For, Let, Slot};
use crate::{GrowingValue, Locate, Result, Sequence, SequenceBuilder, SequenceType, stack};

/// Steps through the tuples of a list of clauses.
pub struct Tuples<'a> {
    clauses: &'a [Clause],
    /// The state before the first clause, and then that of each clause.
    states: Vec<ClauseState<'a>>,
}

enum ClauseState<'a> {
    /// The clause has not begun, or is between two of its input tuples.
    Waiting,
    /// No more tuples come from this clause.
    Finished,
    /// What is left of the source of a `for`, and how many items came before it.
    For { items: Cursor<'a>, position: usize },
    /// The tuples so far.
    Count(usize),
    /// The windows over the present source.
    Windows(Box<Windows<'a>>),
    /// All input has been read.
    Materialized(Box<MaterializedTuples>),
}

/// The tuples that `order by` or `group by` has made.
pub(super) struct MaterializedTuples {
    pub(super) slots: Vec<Slot>,
    pub(super) rows: vec::IntoIter<Vec<Sequence>>,
}

impl MaterializedTuples {
    fn bind_next(&mut self, cx: &mut Context<'_>) -> bool {
        let Some(row) = self.rows.next() else { return false };
        self.slots.iter().zip(row).for_each(|(slot, value)| cx.set_slot(*slot, value));
        true
    }
}

/// Runs `collect`, which holds all tuples that come to `clause`. Its first key takes the blame for them.
fn collecting<'a, T>(
    clause: &Clause,
    cx: &mut Context<'a>,
    collect: impl FnOnce(&mut Context<'a>) -> T,
) -> T {
    let mut first = None;
    clause.for_each_child(&mut |key| _ = first.get_or_insert(key.span));
    match first {
        Some(span) => cx.growing(Growth::Gathers(GrowingValue::Tuples), span, collect),
        None => collect(cx),
    }
}

impl<'a> Tuples<'a> {
    pub fn new(clauses: &'a [Clause]) -> Tuples<'a> {
        Tuples { clauses, states: (0..=clauses.len()).map(|_| ClauseState::Waiting).collect() }
    }

    /// Binds the variables to the next tuple, if there is one.
    #[inline]
    pub fn advance(&mut self, cx: &mut Context<'a>) -> Result<bool> {
        self.pull(self.clauses.len(), cx)
    }

    /// Binds the next tuple of the first `count` clauses.
    pub(super) fn pull(&mut self, count: usize, cx: &mut Context<'a>) -> Result<bool> {
        if matches!(self.states[count], ClauseState::Finished) {
            return Ok(false);
        }
        let Some(before) = count.checked_sub(1) else {
            self.states[0] = ClauseState::Finished;
            return Ok(true);
        };
        let found = stack::grow(|| self.pull_clause(before, cx))?;
        if !found {
            self.states[count] = ClauseState::Finished;
        }
        Ok(found)
    }

    fn pull_clause(&mut self, index: usize, cx: &mut Context<'a>) -> Result<bool> {
        let clauses = self.clauses;
        loop {
            let has_more = match (&clauses[index], &mut self.states[index + 1]) {
                (Clause::For(clause), ClauseState::For { items, position }) => {
                    cx.bind_for(clause, items, position)?
                }
                (_, ClauseState::Windows(windows)) => windows.bind_next(cx)?,
                (_, ClauseState::Materialized(stored)) => return Ok(stored.bind_next(cx)),
                (Clause::OrderBy(keys), _) => {
                    let sorted = collecting(&clauses[index], cx, |cx| {
                        self.sort(&clauses[..index], keys, cx)
                    })?;
                    self.states[index + 1] = ClauseState::Materialized(Box::new(sorted));
                    continue;
                }
                (Clause::GroupBy(group), _) => {
                    let groups =
                        collecting(&clauses[index], cx, |cx| self.group(index, group, cx))?;
                    self.states[index + 1] = ClauseState::Materialized(Box::new(groups));
                    continue;
                }
                _ => false,
            };
            if has_more {
                return Ok(true);
            }
            if !self.pull(index, cx)? {
                return Ok(false);
            }
            if self.accept(index, cx)? {
                return Ok(true);
            }
        }
    }

    /// Hands an input tuple to a clause. Returns whether that yields a tuple at once.
    #[inline]
    fn accept(&mut self, index: usize, cx: &mut Context<'a>) -> Result<bool> {
        let state = &mut self.states[index + 1];
        match &self.clauses[index] {
            Clause::For(clause) => {
                *state = ClauseState::For { items: cx.open(&clause.source)?, position: 0 }
            }
            Clause::Window(window) => {
                *state =
                    ClauseState::Windows(Box::new(Windows::new(window, cx.open(&window.source)?)))
            }
            Clause::Let(clause) => return cx.bind_let(clause).map(|()| true),
            Clause::Count(slot) => {
                let count = if let ClauseState::Count(count) = state { *count + 1 } else { 1 };
                *state = ClauseState::Count(count);
                cx.set_slot(*slot, count.into());
                return Ok(true);
            }
            Clause::Where(condition) => {
                let holds = cx.boolean(condition)?;
                self.stop_past_bound(index, condition, cx);
                return Ok(holds);
            }
            Clause::GroupBy(_) | Clause::OrderBy(_) => {}
        }
        Ok(false)
    }

    /// Ends the clause that numbers the tuples, if the `where` at `index` will reject all later numbers.
    #[inline]
    fn stop_past_bound(&mut self, index: usize, condition: &Expr, cx: &Context<'a>) {
        let Some((slot, highest)) = upper_bound(condition) else { return };
        let number = cx.slot(slot).single().and_then(|item| item.as_atomic()?.as_i64());
        if number.is_none_or(|number| number < highest) {
            return;
        }
        // Clauses that keep state across tuples must see all of them.
        for (at, clause) in self.clauses[..index].iter().enumerate().rev() {
            match (clause, &mut self.states[at + 1]) {
                (Clause::Count(own), state) if *own == slot => {
                    return *state = ClauseState::Finished;
                }
                (Clause::For(own), ClauseState::For { items, .. })
                    if own.position == Some(slot) =>
                {
                    return *items = Cursor::empty();
                }
                (Clause::For(_) | Clause::Let(_) | Clause::Where(_) | Clause::Window(_), _) => {}
                _ => return,
            }
        }
    }
}

/// The variable and its highest integer value that can meet a condition such as `$n le 10`.
#[inline]
fn upper_bound(condition: &Expr) -> Option<(Slot, i64)> {
    match &condition.kind {
        ExprKind::GeneralCompare(comparison) | ExprKind::ValueCompare(comparison) => {
            let ExprKind::Local(slot) = &comparison.left.kind else { return None };
            let bound = comparison.right.as_integer()?;
            match comparison.op {
                CompareOp::Le | CompareOp::Eq => Some((*slot, bound)),
                CompareOp::Lt => Some((*slot, bound.saturating_sub(1))),
                _ => None,
            }
        }
        ExprKind::And(operands) => operands.iter().find_map(upper_bound),
        _ => None,
    }
}

impl<'a> Context<'a> {
    /// Sets a variable, whose value must match its declared type.
    #[inline]
    pub(super) fn bind(
        &mut self,
        slot: Slot,
        value: Sequence,
        declared: Option<&SequenceType>,
    ) -> Result<()> {
        if let Some(declared) = declared {
            declared.check(&value)?;
        }
        self.set_slot(slot, value);
        Ok(())
    }

    pub(super) fn bind_let(&mut self, clause: &'a Let) -> Result<()> {
        let value = self.eval(&clause.value)?;
        self.bind(clause.slot, value, clause.declared.as_ref()).at(clause.value.span)
    }

    #[inline]
    fn bind_for(
        &mut self,
        clause: &For,
        items: &mut Cursor<'a>,
        position: &mut usize,
    ) -> Result<bool> {
        let item = items.next(self)?;
        *position += 1;
        let number = match item {
            Some(_) => *position,
            None if clause.allowing_empty && *position == 1 => 0,
            None => return Ok(false),
        };
        if let Some(slot) = clause.position {
            self.set_slot(slot, number.into());
        }
        self.bind(clause.slot, item.into(), clause.declared.as_ref()).at(clause.source.span)?;
        Ok(true)
    }

    pub(super) fn eval_flwor(&mut self, flwor: &'a Flwor) -> Result<Sequence> {
        let mut tuples = Tuples::new(&flwor.clauses);
        let mut items = SequenceBuilder::new();
        while tuples.advance(self)? {
            items.append(self.eval(&flwor.result)?)?;
        }
        Ok(items.finish())
    }

    pub(super) fn open_flwor(&mut self, flwor: &'a Flwor) -> Cursor<'a> {
        let mut tuples = Tuples::new(&flwor.clauses);
        Cursor::flatten(move |cx| tuples.advance(cx)?.then(|| cx.open(&flwor.result)).transpose())
    }
}
