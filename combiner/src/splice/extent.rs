//! Lets other processes splice extents of a UTF-8 document, each as if no edit reached into it or out of it.

use std::io::Write;

use xcleave_xquery::Result;

use super::{Splicer, Summary};

impl<W: Write> Splicer<W> {
    /// Goes on at `offset`, which is past the start of the root element.
    pub fn skip_to(&mut self, offset: u64) {
        (self.offset, self.prolog.is_over) = (offset, true);
    }

    /// Ends an extent. `None` if an edit reaches past it, or has to be checked against the whole document.
    pub fn finish_extent(self) -> Result<Option<(Summary, W)>> {
        let top = &self.top;
        let is_closed = self.open.is_empty()
            && self.queue.next_start().is_none()
            && top.first.is_empty()
            && top.last.is_empty()
            && top.new_roots.is_empty()
            && !top.removes_root;
        is_closed.then(|| Ok((self.summary, self.out.finish()?))).transpose()
    }

    /// Whether the edits so far have no bearing on the next extent. `outlasts` tells whether the element that
    /// starts at an offset is still open after it.
    pub fn can_adopt(&self, outlasts: impl Fn(u64) -> bool) -> bool {
        self.open.iter().all(|open| outlasts(open.edit.start.offset))
            && !self.is_dropping()
            && !self.shields.is_active()
            && self.declared.is_empty()
            && self.queue.next_start().is_none()
            && self.top.first.is_empty()
            && self.out.has_inert_tail()
    }

    /// Writes some of what was made of such an extent.
    pub fn adopt(&mut self, bytes: &[u8]) -> Result<()> {
        self.out.adopt(bytes)
    }

    /// Goes on at `end`, after an adopted extent with these changes.
    pub fn adopted(&mut self, end: u64, changes: &Summary) {
        self.skip_to(end);
        self.summary.include(changes);
    }
}
