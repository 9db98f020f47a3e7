//! Loops, branches, predicates and effective boolean values. Each operand is evaluated for just the rows that reach it.

use xcleave_xquery::{Sequence, Values};

use super::Evaluator;
use crate::kernel::{Kernel, RowClause};
use crate::vector::{Cells, Vector};

/// The effective boolean value of each row.
fn effective_booleans(vector: Vector<'_>) -> Option<Vec<bool>> {
    let values = match &vector.cells {
        Cells::Nodes(_) => return Some(vector.counts().map(|count| count > 0).collect()),
        Cells::Values(values) => values,
    };
    let each: Vec<bool> = match values {
        Values::Booleans(all) => all.clone(),
        Values::Strings(all) | Values::Untyped(all) => {
            all.iter().map(|it| !it.is_empty()).collect()
        }
        _ => {
            let of_row = |row| vector.row(row).map(|at| values.item(at)).collect::<Sequence>();
            return (0..vector.rows()).map(|row| of_row(row).effective_boolean().ok()).collect();
        }
    };
    if vector.offsets.is_none() {
        return Some(each);
    }
    let of_row = |row| match each[vector.row(row)] {
        [] => Some(false),
        [only] => Some(only),
        _ => None,
    };
    (0..vector.rows()).map(of_row).collect()
}

impl<'a> Evaluator<'_, 'a> {
    pub(super) fn test(&mut self, condition: &'a Kernel) -> Option<Vec<bool>> {
        effective_booleans(self.evaluate(condition)?)
    }

    pub(super) fn each(
        &mut self,
        clauses: &'a [RowClause],
        result: &'a Kernel,
    ) -> Option<Vector<'a>> {
        let depth = self.levels.len();
        clauses.iter().try_for_each(|clause| self.enter(clause))?;
        self.evaluate(result).map(|result| self.leave(depth, result))
    }

    pub(super) fn sequence(&mut self, parts: &'a [Kernel]) -> Option<Vector<'a>> {
        let (mut vectors, mut items) = (Vec::new(), 0);
        for part in parts {
            let vector = self.evaluate(part)?;
            items += vector.cells.len();
            (items <= self.most_items).then(|| vectors.push(vector))?;
        }
        Vector::concatenate(vectors, self.rows())
    }

    pub(super) fn branch(
        &mut self,
        condition: &'a Kernel,
        then: &'a Kernel,
        otherwise: &'a Kernel,
    ) -> Option<Vector<'a>> {
        let (holds, depth) = (self.test(condition)?, self.levels.len());
        let mut branch = |wanted, result| {
            self.enter_where(&holds, wanted);
            self.evaluate(result).map(|result| self.leave(depth, result))
        };
        Vector::concatenate(vec![branch(true, then)?, branch(false, otherwise)?], holds.len())
    }

    pub(super) fn logic(&mut self, decisive: bool, operands: &'a [Kernel]) -> Option<Vec<bool>> {
        let mut results = vec![!decisive; self.rows()];
        for operand in operands {
            self.enter_where(&results, !decisive);
            let found = self.test(operand)?;
            self.levels.pop();
            let undecided = results.iter_mut().filter(|result| **result != decisive);
            undecided.zip(found).for_each(|(result, found)| *result = found);
        }
        Some(results)
    }

    pub(super) fn filter(&mut self, base: &'a Kernel, predicate: &'a Kernel) -> Option<Vector<'a>> {
        let items = self.evaluate(base)?;
        self.enter_focus(items);
        let value = self.evaluate(predicate)?;
        let is_kept = match &value.cells {
            Cells::Values(Values::Integers(numbers)) => {
                self.at_positions(&value, |at, position| numbers[at] == position)?
            }
            Cells::Values(Values::Doubles(numbers)) => {
                self.at_positions(&value, |at, position| numbers[at] == position as f64)?
            }
            Cells::Values(Values::Items(items))
                if items.iter().any(|item| item.as_atomic().is_some_and(|it| it.is_numeric())) =>
            {
                return None;
            }
            _ => effective_booleans(value)?,
        };
        Some(self.leave_focus()?.retain(&is_kept))
    }

    /// For each row, whether it has a number, and `is_at` finds the one with that index to be the row's position.
    fn at_positions(
        &self,
        numbers: &Vector<'a>,
        is_at: impl Fn(usize, i64) -> bool,
    ) -> Option<Vec<bool>> {
        let positions = self.position_numbers(|position, _| position)?;
        let is_kept = |(row, position)| {
            let mut own = numbers.row(row);
            (own.len() < 2).then(|| own.any(|at| is_at(at, position)))
        };
        positions.into_iter().enumerate().map(is_kept).collect()
    }
}
