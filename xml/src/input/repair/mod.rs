//! Repairs a stream while it is read (`--recover`). What has no one sensible repair, such as a wrong
//! end tag, passes through for the scanner to report. Lines keep their numbers.

mod records;
mod report;
mod text;

use std::io::{self, Read};

use records::{Cut, Records};
pub(super) use report::Report;
pub use report::{Repair, RepairKind};

use super::piece::{Piece, next_piece, tag_name};
use super::source::{Stream, Window};
use super::{TextPosition, as_fault};
use crate::FaultKind;
use crate::dtd::{Dtd, DtdOptions};
use crate::prolog::{Declaration, LONGEST_DOCTYPE, MARK, blanks};

/// Output is held back until its record is whole, but no more than this.
const LONGEST_RECORD: u64 = 16 << 20;

pub(super) struct Repairer {
    window: Window<Stream>,
    /// Where the window starts.
    position: TextPosition,
    mender: Mender,
    /// The bytes of `mender.out` that have been read, and that may be.
    delivered: usize,
    released: usize,
    is_done: bool,
}

impl Repairer {
    pub fn new(stream: Stream, options: DtdOptions, report: Report) -> Self {
        let dtd = Dtd::read(b"", None, None, &options).unwrap_or_default();
        let records = Records::default();
        let mender = Mender { out: Vec::new(), out_offset: 0, records, dtd, options, report };
        let (window, position) = (Window::new(stream), TextPosition::START);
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
        let mender = &mut self.mender;
        let rest = self.window.bytes();
        let fault_kind =
            self.window.error.as_ref().map(|error| as_fault(error).map(|fault| fault.kind));
        let is_reported = fault_kind == Some(Some(FaultKind::Truncated));
        let is_unfinished =
            fault_kind.is_none() && (mender.records.depth() > 0 || !rest.is_empty());
        let open = Cut { offset: mender.end(), depth: mender.records.depth() };
        let cut = match mender.records.cut(mender.out_offset) {
            _ if open.depth == 0 && rest.is_empty() => Some(open).filter(|_| mender.end() > 0),
            cut => cut.or(Some(open).filter(|open| open.depth > 0)),
        };
        match cut.filter(|_| is_reported || is_unfinished) {
            Some(cut) => {
                mender.report.note(RepairKind::Truncation, || self.position.after(rest));
                mender.out.truncate((cut.offset - mender.out_offset) as usize);
                mender.records.close(cut.depth, &mut mender.out);
                self.window.error = None;
            }
            None => mender.out.extend_from_slice(rest),
        }
        self.released = mender.out.len();
        self.is_done = true;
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

/// The bytes at hand.
struct View<'a> {
    bytes: &'a [u8],
    start: TextPosition,
    at_end: bool,
}

/// Repairs piece after piece into `out`.
struct Mender {
    out: Vec<u8>,
    /// The repaired bytes before `out`.
    out_offset: u64,
    records: Records,
    dtd: Dtd,
    options: DtdOptions,
    report: Report,
}

impl Mender {
    fn end(&self) -> u64 {
        self.out_offset + self.out.len() as u64
    }

    /// Repairs the whole pieces in `view`, and returns their length.
    fn mend(&mut self, view: &View<'_>) -> usize {
        let mut at = if view.start.offset == 0 { self.mend_start(view) } else { 0 };
        loop {
            let rest = &view.bytes[at..];
            if rest.starts_with(b"<!DOCTYPE") && self.records.depth() == 0 {
                let Some(length) = self.mend_doctype(view, at) else { return at };
                at += length;
                continue;
            }
            let Some((piece, mut length)) = next_piece(rest) else { return at };
            let is_unfinished = !view.at_end || self.records.depth() > 0;
            if piece == Piece::Text && length == rest.len() && is_unfinished {
                length = text::whole_length(rest);
                if length == 0 {
                    return at;
                }
            }
            let has_references =
                !matches!(piece, Piece::Comment | Piece::Cdata | Piece::Instruction);
            let start = self.out.len();
            text::append(
                &rest[..length],
                has_references.then_some(&self.dtd),
                &mut self.out,
                |kind, within| {
                    self.report.note(kind, || view.start.after(&view.bytes[..at + within]));
                },
            );
            let end = self.end();
            if matches!(piece, Piece::StartTag | Piece::EmptyTag) {
                self.records.start(tag_name(&self.out[start..]), end);
            }
            if matches!(piece, Piece::EndTag | Piece::EmptyTag) {
                self.records.end(end);
            }
            at += length;
        }
    }

    /// Moves blanks from before the XML declaration to after it.
    fn mend_start(&mut self, view: &View<'_>) -> usize {
        let mark = if view.bytes.starts_with(MARK) { MARK.len() } else { 0 };
        let first = mark + blanks(&view.bytes[mark..]);
        let rest = &view.bytes[first..];
        match next_piece(rest) {
            Some((_, length)) if first > mark && Declaration::starts(rest) => {
                self.report.note(RepairKind::LeadingBlanks, || view.start);
                self.out.extend(
                    [&view.bytes[..mark], &rest[..length], &view.bytes[mark..first]].concat(),
                );
                first + length
            }
            _ => 0,
        }
    }

    /// Reads the DOCTYPE at `at`, or leaves only its line ends. `None` asks for more bytes.
    fn mend_doctype(&mut self, view: &View<'_>, at: usize) -> Option<usize> {
        let rest = &view.bytes[at..];
        let is_all = view.at_end || rest.len() >= LONGEST_DOCTYPE;
        let length = next_piece(rest).map(|(_, length)| length).or(is_all.then_some(rest.len()))?;
        let mut doctype = Vec::new();
        let mut repairs = Vec::new();
        text::append(&rest[..length], None, &mut doctype, |kind, within| {
            repairs.push((kind, within))
        });
        let place = |within| view.start.after(&view.bytes[..at + within]);
        match Dtd::read(&doctype, Some(0..doctype.len()), None, &self.options) {
            Err(fault) if fault.kind == FaultKind::Repairable => {
                let length = broken_doctype_length(rest, is_all)?;
                self.report.note(RepairKind::BrokenDtd, || place(0));
                self.out.extend(rest[..length].iter().filter(|&&byte| byte == b'\n'));
                self.dtd = Dtd::read(b"", None, None, &self.options).unwrap_or_default();
                Some(length)
            }
            outcome => {
                repairs
                    .into_iter()
                    .for_each(|(kind, within)| self.report.note(kind, || place(within)));
                self.out.extend(doctype);
                self.dtd = outcome.unwrap_or_default();
                Some(length)
            }
        }
    }
}

/// Quotes and brackets cannot be trusted in a broken DOCTYPE. It is taken to end before the start tag
/// of the element that it names or, if there is none, before the first tag that follows a `>` or `]`.
fn broken_doctype_length(bytes: &[u8], is_all: bool) -> Option<usize> {
    let named = &bytes["<!DOCTYPE".len()..];
    let root = tag_name(&named[blanks(named)..]).split(|&byte| byte == b'[').next()?;
    let tags = || {
        let is_name_start = |byte: &u8| byte.is_ascii_alphabetic() || *byte == b'_' || *byte > 0x7F;
        memchr::memchr_iter(b'<', bytes)
            .filter(move |&at| bytes.get(at + 1).is_some_and(is_name_start))
    };
    let follows_markup =
        |&at: &usize| matches!(bytes[..at].trim_ascii_end().last(), Some(b'>' | b']'));
    let is_root = |&at: &usize| tag_name(&bytes[at..]) == root;
    let guess = || tags().find(follows_markup).or(tags().next());
    tags().filter(follows_markup).find(is_root).or_else(|| if is_all { guess() } else { None })
}
