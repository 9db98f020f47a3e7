//! Repairs a stream while it is read (`--recover`). What has no one sensible repair, such as a wrong
//! end tag, passes through for the scanner to report. Lines keep their numbers.

mod doctype;
mod mender;
mod padding;
mod prefixes;
mod records;
mod report;
mod text;

use std::io::{self, Read};

use mender::{Mender, View};
use padding::Unpadded;
use records::Cut;
pub(crate) use report::Report;
pub use report::{Repair, RepairKind};

use crate::dtd::DtdOptions;
use crate::encoding::Charset;
use crate::fault::{as_fault, into_io};
use crate::lexer::unclosed;
use crate::stream::{Stream, Window};
use crate::text_position::TextPosition;
use crate::{Fault, FaultKind};

/// Output is held back until its record is whole, but no more than this.
const LONGEST_RECORD: u64 = 16 << 20;

/// About this much is given out of what is never closed, for the message to show.
const EXCERPT: usize = 80;

pub(crate) struct Repairer {
    window: Window<Unpadded>,
    /// Where the window starts.
    position: TextPosition,
    mender: Mender,
    /// The bytes of `mender.out` that have been read, and that may be.
    delivered: usize,
    released: usize,
    is_done: bool,
}

impl Repairer {
    /// `label` is the encoding to declare, if the stream declares a wrong one.
    pub fn new(
        stream: Stream,
        options: DtdOptions,
        label: Option<Charset>,
        report: Report,
    ) -> Self {
        let mender = Mender::new(options, label, report);
        let (window, position) = (Window::new(Unpadded::new(stream)), TextPosition::START);
        Self { window, position, mender, delivered: 0, released: 0, is_done: false }
    }

    fn advance(&mut self) {
        let mender = &mut self.mender;
        if self.released > 0 {
            mender.out.drain(..self.released);
            mender.out_offset += self.released as u64;
            (self.delivered, self.released) = (0, 0);
        }
        self.window.grow();
        let view =
            View { bytes: self.window.bytes(), start: self.position, at_end: self.window.at_end() };
        let mended = mender.mend(&view);
        self.position = self.position.after(&view.bytes[..mended]);
        self.window.consume(mended);
        if self.window.at_end() {
            return self.finish();
        }
        let earliest = mender.out_offset.max(mender.end().saturating_sub(LONGEST_RECORD));
        let cut = mender.records.cut(earliest).map_or(mender.end(), |cut| cut.offset);
        self.released = (cut - mender.out_offset) as usize;
    }

    fn finish(&mut self) {
        let (rest, end) = (self.window.bytes(), self.position.after(self.window.bytes()));
        if self.window.get_ref().has_padding() {
            self.mender.report.note(RepairKind::Padding, || end);
        }
        match (self.truncation(), unclosed::markup_name(rest)) {
            (Some(_), _) if self.mender.records.unclosed().is_some() => self.fail_at_element(),
            (Some(_), Some(what)) if self.mender.records.go_on_in(rest) => {
                self.fail_at_markup(what)
            }
            (Some(cut), _) => self.end_at(cut, end),
            (None, _) => self.mender.out.extend_from_slice(rest),
        }
        self.released = self.mender.out.len();
        self.is_done = true;
    }

    /// Ends the stream soon after the start of the record that lacks its end tag, before any fault that follows from it.
    fn fail_at_element(&mut self) {
        let mender = &mut self.mender;
        let Some((name, start)) = mender.records.unclosed() else { return };
        let name = String::from_utf8_lossy(name);
        let message = format!("`<{name}>` is never closed, so it takes in the records after it");
        self.window.error = Some(into_io(Fault::new(FaultKind::Unclosed, start, message)));
        let from = start.saturating_sub(mender.out_offset) as usize;
        let held = &mender.out[from..];
        let is_last = |&at: &usize| at > EXCERPT || matches!(held.get(at + 1), Some(b'?' | b'!'));
        let length = memchr::memchr_iter(b'<', held).find(is_last).unwrap_or(held.len());
        mender.out.truncate(from + length);
    }

    /// The same for the markup that the window starts with.
    fn fail_at_markup(&mut self, what: &str) {
        let fault = Fault::new(FaultKind::Unclosed, self.mender.end(), unclosed::message(what));
        let rest = self.window.bytes();
        text::append(&rest[..rest.len().min(EXCERPT)], None, &mut self.mender.out, |_, _| {});
        self.window.error = Some(into_io(fault));
    }

    /// Where to end the stream, if it stops too early and nothing else is wrong with it.
    fn truncation(&self) -> Option<Cut> {
        let (mender, rest) = (&self.mender, self.window.bytes());
        let open = Cut { offset: mender.end(), depth: mender.records.depth() };
        let is_truncated = match &self.window.error {
            Some(error) => as_fault(error).is_some_and(|fault| fault.kind == FaultKind::Truncated),
            None => open.depth > 0 || !rest.is_empty(),
        };
        if !is_truncated || mender.records.is_ill_formed() {
            return None;
        }
        match mender.records.cut(mender.out_offset) {
            _ if open.depth == 0 && rest.is_empty() => Some(open).filter(|_| mender.end() > 0),
            cut => cut.or(Some(open).filter(|open| open.depth > 0)),
        }
    }

    fn end_at(&mut self, cut: Cut, end: TextPosition) {
        let mender = &mut self.mender;
        let dropped = mender.end() - cut.offset + self.window.bytes().len() as u64;
        let kind = match mender.records.cut(0) {
            Some(best) if best.depth < cut.depth => RepairKind::UnfinishedRecord { dropped },
            _ => RepairKind::Truncation { dropped },
        };
        mender.report.note(kind, || end);
        mender.out.truncate((cut.offset - mender.out_offset) as usize);
        mender.records.close(cut.depth, &mut mender.out);
        self.window.error = None;
    }
}

impl Read for Repairer {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.delivered == self.released {
            if self.is_done {
                return self.window.error.take().map_or(Ok(0), Err);
            }
            self.advance();
        }
        let length = (&self.mender.out[self.delivered..self.released]).read(out)?;
        self.delivered += length;
        Ok(length)
    }
}
