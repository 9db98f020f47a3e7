//! Repairs the pieces of a document, one after the other.

use super::prefixes::Prefixes;
use super::records::Records;
use super::{RepairKind, Report, padding, text};
use crate::FaultKind;
use crate::dtd::{Dtd, DtdOptions};
use crate::input::piece::{Piece, next_piece, tag_name};
use crate::input::preamble::{self, Page};
use crate::input::{Charset, TextPosition};
use crate::prolog::{Declaration, LONGEST_DOCTYPE, MARK, blanks};

/// The bytes at hand.
pub(super) struct View<'a> {
    pub bytes: &'a [u8],
    pub start: TextPosition,
    pub at_end: bool,
}

impl View<'_> {
    fn place(&self, at: usize) -> TextPosition {
        self.start.after(&self.bytes[..at])
    }
}

/// Repairs piece after piece into `out`.
pub(super) struct Mender {
    pub out: Vec<u8>,
    /// The repaired bytes before `out`.
    pub out_offset: u64,
    pub records: Records,
    pub report: Report,
    prefixes: Prefixes,
    dtd: Dtd,
    options: DtdOptions,
    label: Option<Charset>,
}

impl Mender {
    pub fn new(options: DtdOptions, label: Option<Charset>, report: Report) -> Self {
        let (out, records, prefixes, dtd) = Default::default();
        let mut mender =
            Self { out, out_offset: 0, records, report, prefixes, dtd, options, label };
        mender.forget_doctype();
        mender
    }

    pub fn end(&self) -> u64 {
        self.out_offset + self.out.len() as u64
    }

    /// Repairs the whole pieces in `view`, and returns their length.
    pub fn mend(&mut self, view: &View<'_>) -> usize {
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
            self.mend_piece(piece, &rest[..length], |within| view.place(at + within));
            at += length;
        }
    }

    fn mend_piece(&mut self, piece: Piece, bytes: &[u8], place: impl Fn(usize) -> TextPosition) {
        if self.records.depth() == 0
            && let Some(within) = padding::start_in(bytes)
        {
            self.report.note(RepairKind::Padding, || place(within));
            return self.out.extend(bytes.iter().filter(|&&byte| !padding::is_filler(byte)));
        }
        let has_references = !matches!(piece, Piece::Comment | Piece::Cdata | Piece::Instruction);
        let start = self.out.len();
        text::append(bytes, has_references.then_some(&self.dtd), &mut self.out, |kind, within| {
            self.report.note(kind, || place(within));
        });
        match piece {
            Piece::StartTag | Piece::EmptyTag => {
                let level = self.records.depth();
                for _ in 0..self.prefixes.declare_missing(&mut self.out, start, level, &self.dtd) {
                    self.report.note(RepairKind::UnboundPrefix, || place(0));
                }
                self.records.start(tag_name(&self.out[start..]), self.end());
            }
            Piece::Broken | Piece::Doctype => self.records.give_up(),
            _ => {}
        }
        if matches!(piece, Piece::EndTag | Piece::EmptyTag) {
            self.records.end(tag_name(&self.out[start..]), self.end());
        }
    }

    /// Puts the XML declaration first. Blanks and comments from before it go after it, as do the line ends of a banner.
    fn mend_start(&mut self, view: &View<'_>) -> usize {
        if preamble::page(view.bytes) == Some(Page::Html) {
            self.records.give_up();
        }
        let Some(declaration) = preamble::declaration(view.bytes) else { return 0 };
        let mark = if view.bytes.starts_with(MARK) { MARK } else { b"" };
        self.out.extend(mark);
        self.append_declaration(&view.bytes[declaration.clone()]);
        let before = &view.bytes[mark.len()..declaration.start];
        let kind = if blanks(before) == before.len() {
            RepairKind::LeadingBlanks
        } else {
            RepairKind::Banner
        };
        if !before.is_empty() {
            self.report.note(kind, || view.start);
        }
        if preamble::skip_comments(before).is_empty() {
            text::append(before, None, &mut self.out, |kind, within| {
                self.report.note(kind, || view.place(mark.len() + within));
            });
        } else {
            self.out.extend(before.iter().filter(|&&byte| byte == b'\n'));
        }
        declaration.end
    }

    fn append_declaration(&mut self, bytes: &[u8]) {
        let declared = Declaration::read(bytes, 0).ok().flatten().and_then(|(it, _)| it.encoding);
        let text = String::from_utf8_lossy(bytes);
        match (self.label.zip(declared), text.split_once("encoding")) {
            (Some((real, declared)), Some((before, after))) => {
                let name = if real.is_utf16() { "UTF-16" } else { real.name() };
                self.out.extend(
                    format!("{before}encoding{}", after.replacen(declared, name, 1)).bytes(),
                );
            }
            _ => self.out.extend(bytes),
        }
    }

    fn use_dtd(&mut self, dtd: Dtd) {
        (self.prefixes, self.dtd) = (Prefixes::new(&dtd), dtd);
    }

    /// What is left is the DTD that the user has named.
    fn forget_doctype(&mut self) {
        self.use_dtd(Dtd::read(b"", None, None, &self.options).unwrap_or_default());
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
        let place = |within| view.place(at + within);
        match Dtd::read(&doctype, Some(0..doctype.len()), None, &self.options) {
            Err(fault) if fault.kind == FaultKind::Repairable => {
                let length = broken_doctype_length(rest, is_all)?;
                self.report.note(RepairKind::BrokenDtd, || place(0));
                self.out.extend(rest[..length].iter().filter(|&&byte| byte == b'\n'));
                self.forget_doctype();
                Some(length)
            }
            outcome => {
                repairs
                    .into_iter()
                    .for_each(|(kind, within)| self.report.note(kind, || place(within)));
                self.out.extend(doctype);
                self.use_dtd(outcome.unwrap_or_default());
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
