//! The rows at hand. Each loop, predicate and branch makes a level of rows from those of the level before, and a
//! variable is repeated for the rows of later levels only when it is read.

use xcleave_xquery::Values;
use xcleave_xquery::ir::Slot;

use super::Evaluator;
use crate::kernel::RowClause;
use crate::vector::{Cells, Offsets, Vector, compose, offsets_of, row_of};

pub(super) struct Level<'a> {
    /// Which of its rows have come of each row of the level before.
    offsets: Offsets,
    rows: usize,
    binding: Binding<'a>,
}

enum Binding<'a> {
    Nothing,
    Focus(Vector<'a>),
    Variable(Slot, Vector<'a>),
}

impl Level<'_> {
    /// For each row, what `number` makes of its position among those that have come of the same row, and of their count.
    fn positions(&self, number: impl Fn(usize, usize) -> usize) -> Vector<'static> {
        let mut numbers = Vec::with_capacity(self.rows);
        for before in 0..self.offsets.as_ref().map_or(self.rows, |offsets| offsets.len() - 1) {
            let size = row_of(&self.offsets, before).len();
            numbers.extend((1..=size).map(|position| number(position, size) as i64));
        }
        Values::Integers(numbers).into()
    }
}

impl<'a> Evaluator<'_, 'a> {
    pub(super) fn rows(&self) -> usize {
        self.levels.last().map_or(1, |level| level.rows)
    }

    /// Makes the rows of a clause the rows at hand.
    pub(super) fn enter(&mut self, clause: &'a RowClause) -> Option<()> {
        match clause {
            RowClause::Focus(items) => self.evaluate(items).map(|items| self.enter_focus(items))?,
            RowClause::For(slot, position, items) => {
                let Vector { offsets, cells } = self.evaluate(items)?;
                let rows = cells.len();
                let binding = Binding::Variable(*slot, Vector { offsets: None, cells });
                let level = Level { offsets, rows, binding };
                let positions =
                    position.map(|slot| (slot, level.positions(|position, _| position)));
                self.levels.push(level);
                positions.into_iter().for_each(|(slot, positions)| self.enter_let(slot, positions));
            }
            RowClause::Let(slot, value) => {
                self.evaluate(value).map(|it| self.enter_let(*slot, it))?
            }
            RowClause::Where(condition) => {
                self.test(condition).map(|it| self.enter_where(&it, true))?
            }
        }
        Some(())
    }

    pub(super) fn enter_focus(&mut self, Vector { offsets, cells }: Vector<'a>) {
        let (rows, binding) = (cells.len(), Binding::Focus(Vector { offsets: None, cells }));
        self.levels.push(Level { offsets, rows, binding });
    }

    /// Takes back the last [`enter_focus`](Self::enter_focus), and gives what that was given.
    pub(super) fn leave_focus(&mut self) -> Option<Vector<'a>> {
        let Level { offsets, binding: Binding::Focus(items), .. } = self.levels.pop()? else {
            return None;
        };
        Some(Vector { offsets, cells: items.cells })
    }

    fn enter_let(&mut self, slot: Slot, value: Vector<'a>) {
        let (rows, binding) = (self.rows(), Binding::Variable(slot, value));
        self.levels.push(Level { offsets: None, rows, binding });
    }

    /// Keeps the rows for which a condition is `wanted`.
    pub(super) fn enter_where(&mut self, condition: &[bool], wanted: bool) {
        let offsets = offsets_of(condition.iter().map(|&holds| usize::from(holds == wanted)));
        let rows =
            offsets.as_ref().and_then(|it| it.last()).map_or(condition.len(), |&it| it as usize);
        self.levels.push(Level { offsets, rows, binding: Binding::Nothing });
    }

    /// Goes back to `depth` levels. Each row there gets the items of all the rows that have come of it.
    pub(super) fn leave(
        &mut self,
        depth: usize,
        Vector { offsets, cells }: Vector<'a>,
    ) -> Vector<'a> {
        let inner_first = self.levels.drain(depth..).rev();
        Vector { offsets: inner_first.fold(offsets, |inner, it| compose(it.offsets, inner)), cells }
    }

    pub(super) fn variable(&self, slot: Slot) -> Option<Vector<'a>> {
        self.levels.iter().enumerate().rev().find_map(|(depth, level)| match &level.binding {
            Binding::Variable(own, value) if *own == slot => Some(self.repeat(depth, value)),
            _ => None,
        })?
    }

    pub(super) fn focus(&self) -> Option<Vector<'a>> {
        self.focus_level().and_then(|(depth, items)| self.repeat(depth, items))
    }

    /// For each row, what `number` makes of its context position and its context size.
    pub(super) fn positions(&self, number: impl Fn(usize, usize) -> usize) -> Option<Vector<'a>> {
        let (depth, _) = self.focus_level()?;
        self.repeat(depth, &self.levels[depth].positions(number))
    }

    /// The same as plain numbers.
    pub(super) fn position_numbers(
        &self,
        number: impl Fn(usize, usize) -> usize,
    ) -> Option<Vec<i64>> {
        let Cells::Values(Values::Integers(numbers)) = self.positions(number)?.cells else {
            return None;
        };
        Some(numbers)
    }

    fn focus_level(&self) -> Option<(usize, &Vector<'a>)> {
        self.levels.iter().enumerate().rev().find_map(|(depth, level)| match &level.binding {
            Binding::Focus(items) => Some((depth, items)),
            _ => None,
        })
    }

    /// What the rows at hand have of a value of the level with this index.
    fn repeat(&self, depth: usize, value: &Vector<'a>) -> Option<Vector<'a>> {
        let mut origins: Option<Vec<u32>> = None;
        for level in &self.levels[depth + 1..] {
            let Some(offsets) = &level.offsets else { continue };
            let mut next = Vec::with_capacity(level.rows);
            for (row, &end) in offsets[1..].iter().enumerate() {
                next.resize(end as usize, origins.as_ref().map_or(row as u32, |known| known[row]));
            }
            origins = Some(next);
        }
        origins.map_or_else(|| Some(value.clone()), |rows| value.take(&rows, self.most_items))
    }
}
