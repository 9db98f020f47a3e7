//! The tuples of a stage: those of its clauses, from the start or from each row that the columns have made.

use xcleave_columns::BoundRows;
use xcleave_xquery::ir::Clause;
use xcleave_xquery::{Context, Result, Tuples};

pub(super) struct StageTuples<'a> {
    rows: Option<BoundRows<'a>>,
    clauses: &'a [Clause],
    /// Those of the row at hand.
    current: Option<Tuples<'a>>,
}

impl<'a> StageTuples<'a> {
    pub fn new(clauses: &'a [Clause]) -> Self {
        Self { rows: None, clauses, current: Some(Tuples::new(clauses)) }
    }

    pub fn from_rows(rows: BoundRows<'a>, clauses: &'a [Clause]) -> Self {
        Self { rows: Some(rows), clauses, current: None }
    }

    pub fn come_from_columns(&self) -> bool {
        self.rows.is_some()
    }

    /// Binds the variables to the next tuple, if there is one.
    #[inline]
    pub fn advance(&mut self, cx: &mut Context<'a>) -> Result<bool> {
        loop {
            if let Some(tuples) = &mut self.current
                && tuples.advance(cx)?
            {
                return Ok(true);
            }
            let has_row = self.rows.as_mut().is_some_and(|rows| rows.advance(cx));
            if !has_row || self.clauses.is_empty() {
                return Ok(has_row);
            }
            self.current = Some(Tuples::new(self.clauses));
        }
    }
}
