//! Lets other processes splice extents of a UTF-8 document, each as if no edit reached into it or out of it.

use std::io::Write;

use serde::{Deserialize, Serialize};
use xcleave_xquery::Result;

use super::{ChangeSummary, Splicer};

/// What a splicer must know of an extent that another has written.
#[derive(Serialize, Deserialize)]
pub struct Spliced {
    /// The offset after its source.
    end: u64,
    changes: ChangeSummary,
    tail: [u8; 2],
}

impl<W: Write> Splicer<W> {
    /// Goes on at `offset`, which is past the start of the root element.
    pub fn skip_to(&mut self, offset: u64) {
        (self.offset, self.prolog.is_over) = (offset, true);
    }

    /// Ends an extent. `None` if an edit reaches past it, or has to be checked against the whole document.
    pub fn finish_extent(self) -> Result<Option<(Spliced, W)>> {
        let top = &self.top;
        let is_closed = self.open.is_empty()
            && self.queue.next_start().is_none()
            && top.first.is_empty()
            && top.last.is_empty()
            && top.new_roots.is_empty()
            && !top.removes_root;
        let spliced = Spliced { end: self.offset, changes: self.summary, tail: self.out.tail };
        is_closed.then(|| Ok((spliced, self.out.finish()?))).transpose()
    }

    /// Whether the edits so far have no bearing on the next extent. `outlasts` tells whether the element that
    /// starts at an offset is still open after it.
    pub fn can_adopt(&self, outlasts: impl Fn(u64) -> bool) -> bool {
        self.open.iter().all(|open| outlasts(open.edit.start.offset))
            && !self.is_dropping()
            && !self.default_namespaces.is_active()
            && self.declared.is_empty()
            && self.queue.next_start().is_none()
            && self.top.first.is_empty()
            && self.out.has_inert_tail()
    }

    /// Goes on after such an extent, whose bytes the caller has put in the output.
    pub fn adopt(&mut self, spliced: &Spliced) {
        self.skip_to(spliced.end);
        self.summary.include(&spliced.changes);
        // An output of less than two bytes leaves some of the tail as it is.
        let written = spliced.tail.into_iter().filter(|&byte| byte != 0);
        written.for_each(|byte| self.out.tail = [self.out.tail[1], byte]);
    }
}
