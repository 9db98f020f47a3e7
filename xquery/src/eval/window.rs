//! The window clause. It holds only the items of the window that it is looking for.

use std::collections::VecDeque;

use super::{Context, Cursor};
use crate::ir::{Window, WindowCondition, WindowKind};
use crate::{Item, Locate, Result};

/// The windows over one sequence. Positions count from 1.
pub(super) struct Windows<'a> {
    clause: &'a Window,
    input: Cursor<'a>,
    /// The items that were read and may be needed again, and the number of those before them.
    held: VecDeque<Item>,
    dropped: usize,
    /// The first position at which the next window can start.
    start: usize,
    /// Whether the start condition is known to hold there.
    start_found: bool,
}

impl<'a> Windows<'a> {
    pub(super) fn new(clause: &'a Window, input: Cursor<'a>) -> Windows<'a> {
        Windows { clause, input, held: VecDeque::new(), dropped: 0, start: 1, start_found: false }
    }

    fn item(&mut self, position: usize, cx: &mut Context<'a>) -> Result<Option<Item>> {
        while self.dropped + self.held.len() < position {
            match self.input.next(cx)? {
                Some(item) => self.held.push_back(item),
                None => return Ok(None),
            }
        }
        Ok(position.checked_sub(self.dropped + 1).and_then(|index| self.held.get(index).cloned()))
    }

    fn bind(&mut self, condition: &WindowCondition, at: usize, cx: &mut Context<'a>) -> Result<()> {
        for (slot, position) in
            [(condition.current, at), (condition.previous, at - 1), (condition.next, at + 1)]
        {
            if let Some(slot) = slot {
                let item = self.item(position, cx)?;
                cx.set_slot(slot, item.into());
            }
        }
        if let Some(slot) = condition.position {
            cx.set_slot(slot, at.into());
        }
        Ok(())
    }

    /// Whether a condition holds at a position. `None` if the input ends before it.
    fn holds(
        &mut self,
        condition: &'a WindowCondition,
        at: usize,
        cx: &mut Context<'a>,
    ) -> Result<Option<bool>> {
        if self.item(at, cx)?.is_none() {
            return Ok(None);
        }
        self.bind(condition, at, cx)?;
        cx.boolean(&condition.when).map(Some)
    }

    /// Moves `start` to where a window starts, if one does.
    fn find_start(&mut self, cx: &mut Context<'a>) -> Result<bool> {
        loop {
            while self.dropped + 2 < self.start && self.held.pop_front().is_some() {
                self.dropped += 1;
            }
            if std::mem::take(&mut self.start_found) {
                return self.bind(&self.clause.start, self.start, cx).map(|()| true);
            }
            match self.holds(&self.clause.start, self.start, cx)? {
                Some(false) => self.start += 1,
                found => return Ok(found.is_some()),
            }
        }
    }

    /// The position at which the window from `start` ends. `None` if it is to be dropped.
    fn find_end(&mut self, cx: &mut Context<'a>) -> Result<Option<usize>> {
        let clause = self.clause;
        let (condition, mut at) =
            clause.end.as_ref().map_or((&clause.start, self.start + 1), |end| (end, self.start));
        let found = loop {
            match self.holds(condition, at, cx)? {
                Some(false) => at += 1,
                found => break found.is_some(),
            }
        };
        if clause.end.is_none() {
            self.start_found = found;
            self.bind(&clause.start, self.start, cx)?;
            return Ok(Some(at - 1));
        }
        Ok(if found { Some(at) } else { (!clause.only_end).then_some(at - 1) })
    }

    /// Binds the variables to the next window, if there is one.
    pub(super) fn bind_next(&mut self, cx: &mut Context<'a>) -> Result<bool> {
        let clause = self.clause;
        while self.find_start(cx)? {
            let (start, end) = (self.start, self.find_end(cx)?);
            self.start = match clause.kind {
                WindowKind::Sliding => start + 1,
                WindowKind::Tumbling => end.unwrap_or(self.dropped + self.held.len()) + 1,
            };
            if let Some(end) = end {
                let items = self.held.range(start - 1 - self.dropped..end - self.dropped);
                let items = items.cloned().collect();
                cx.bind(clause.slot, items, clause.declared.as_ref()).at(clause.source.span)?;
                return Ok(true);
            }
        }
        Ok(false)
    }
}
