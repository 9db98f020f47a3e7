//! Repairs a stream while it is read (`--recover`). What has no one sensible repair, such as a wrong
//! end tag, passes through for the scanner to report. Lines keep their numbers.

mod doctype;
mod padding;
mod prefixes;
mod records;
mod repairer;
mod report;
mod text;

use std::io::{self, Read};

use padding::UnpaddedReader;
use records::TruncationPoint;
use repairer::{InputSlice, LexemeRepairer};
pub(crate) use report::RepairLog;
pub use report::{Repair, RepairKind};

use crate::dtd::DtdOptions;
use crate::encoding::Charset;
use crate::fault::{as_fault, into_io};
use crate::lexer::unclosed;
use crate::stream::{Lookahead, Stream};
use crate::text_position::TextPosition;
use crate::{Fault, FaultKind};

/// Output is held back until its record is whole, but no more than this.
const LONGEST_RECORD: u64 = 16 << 20;

/// About this much is given out of what is never closed, for the message to show.
const EXCERPT: usize = 80;

pub(crate) struct RepairingReader {
    window: Lookahead<UnpaddedReader>,
    /// Where the window starts.
    position: TextPosition,
    repairer: LexemeRepairer,
    /// The bytes of `repairer.out` that have been read, and that may be.
    delivered: usize,
    released: usize,
    is_done: bool,
}

impl RepairingReader {
    /// `label` is the encoding to declare, if the stream declares a wrong one.
    pub fn new(
        stream: Stream,
        options: DtdOptions,
        label: Option<Charset>,
        report: RepairLog,
    ) -> Self {
        let repairer = LexemeRepairer::new(options, label, report);
        let (window, position) = (Lookahead::new(UnpaddedReader::new(stream)), TextPosition::START);
        Self { window, position, repairer, delivered: 0, released: 0, is_done: false }
    }

    fn advance(&mut self) {
        let repairer = &mut self.repairer;
        if self.released > 0 {
            repairer.out.drain(..self.released);
            repairer.out_offset += self.released as u64;
            (self.delivered, self.released) = (0, 0);
        }
        self.window.grow();
        let (bytes, at_end) = (self.window.bytes(), self.window.at_end());
        let slice = InputSlice { bytes, start: self.position, at_end };
        let repaired = repairer.repair(&slice);
        self.position = self.position.after(&slice.bytes[..repaired]);
        self.window.consume(repaired);
        if self.window.at_end() {
            return self.finish();
        }
        let earliest = repairer.out_offset.max(repairer.end().saturating_sub(LONGEST_RECORD));
        let cut = repairer.records.cut(earliest).map_or(repairer.end(), |cut| cut.offset);
        self.released = (cut - repairer.out_offset) as usize;
    }

    fn finish(&mut self) {
        let (rest, end) = (self.window.bytes(), self.position.after(self.window.bytes()));
        if self.window.get_ref().has_padding() {
            self.repairer.report.note(RepairKind::Padding, || end);
        }
        match (self.truncation(), unclosed::markup_name(rest)) {
            (Some(_), _) if self.repairer.records.unclosed().is_some() => self.fail_at_element(),
            (Some(_), Some(what)) if self.repairer.records.continues_in(rest) => {
                self.fail_at_markup(what)
            }
            (Some(cut), _) => self.end_at(cut, end),
            (None, _) => self.repairer.out.extend_from_slice(rest),
        }
        self.released = self.repairer.out.len();
        self.is_done = true;
    }

    /// Ends the stream soon after the start of the record that lacks its end tag, before any fault that follows from it.
    fn fail_at_element(&mut self) {
        let repairer = &mut self.repairer;
        let Some((name, start)) = repairer.records.unclosed() else { return };
        let name = String::from_utf8_lossy(name);
        let message = format!("`<{name}>` is never closed, so it takes in the records after it");
        self.window.error = Some(into_io(Fault::new(FaultKind::Unclosed, start, message)));
        let from = start.saturating_sub(repairer.out_offset) as usize;
        let held = &repairer.out[from..];
        let is_last = |&at: &usize| at > EXCERPT || matches!(held.get(at + 1), Some(b'?' | b'!'));
        let length = memchr::memchr_iter(b'<', held).find(is_last).unwrap_or(held.len());
        repairer.out.truncate(from + length);
    }

    /// The same for the markup that the window starts with.
    fn fail_at_markup(&mut self, what: &str) {
        let fault = Fault::new(FaultKind::Unclosed, self.repairer.end(), unclosed::message(what));
        let rest = self.window.bytes();
        text::append(&rest[..rest.len().min(EXCERPT)], None, &mut self.repairer.out, |_, _| {});
        self.window.error = Some(into_io(fault));
    }

    /// Where to end the stream, if it stops too early and nothing else is wrong with it.
    fn truncation(&self) -> Option<TruncationPoint> {
        let (repairer, rest) = (&self.repairer, self.window.bytes());
        let open = TruncationPoint { offset: repairer.end(), depth: repairer.records.depth() };
        let is_truncated = match &self.window.error {
            Some(error) => as_fault(error).is_some_and(|fault| fault.kind == FaultKind::Truncated),
            None => open.depth > 0 || !rest.is_empty(),
        };
        if !is_truncated || repairer.records.is_ill_formed() {
            return None;
        }
        match repairer.records.cut(repairer.out_offset) {
            _ if open.depth == 0 && rest.is_empty() => Some(open).filter(|_| repairer.end() > 0),
            cut => cut.or(Some(open).filter(|open| open.depth > 0)),
        }
    }

    fn end_at(&mut self, cut: TruncationPoint, end: TextPosition) {
        let repairer = &mut self.repairer;
        let dropped = repairer.end() - cut.offset + self.window.bytes().len() as u64;
        let kind = match repairer.records.cut(0) {
            Some(best) if best.depth < cut.depth => RepairKind::UnfinishedRecord { dropped },
            _ => RepairKind::Truncation { dropped },
        };
        repairer.report.note(kind, || end);
        repairer.out.truncate((cut.offset - repairer.out_offset) as usize);
        repairer.records.close(cut.depth, &mut repairer.out);
        self.window.error = None;
    }
}

impl Read for RepairingReader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.delivered == self.released {
            if self.is_done {
                return self.window.error.take().map_or(Ok(0), Err);
            }
            self.advance();
        }
        let length = (&self.repairer.out[self.delivered..self.released]).read(out)?;
        self.delivered += length;
        Ok(length)
    }
}
