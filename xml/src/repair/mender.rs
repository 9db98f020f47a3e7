//! Repairs the pieces of a document, one after the other.

use super::prefixes::Prefixes;
use super::records::Records;
use super::text::{self, Entities};
use super::{RepairKind, Report, doctype, padding};
use crate::Declaration;
use crate::chars::blanks;
use crate::declaration::MARK;
use crate::dtd::{Dtd, DtdOptions};
use crate::encoding::Charset;
use crate::lexer::{Piece, next_piece, tag_name};
use crate::preamble::{self, Page};
use crate::prolog::LONGEST_DOCTYPE;
use crate::text_position::TextPosition;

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
        text::append(
            bytes,
            has_references.then_some(Entities::Of(&self.dtd)),
            &mut self.out,
            |kind, within| {
                self.report.note(kind, || place(within));
            },
        );
        match piece {
            Piece::StartTag | Piece::EmptyTag => {
                let level = self.records.depth();
                for _ in 0..self.prefixes.declare_missing(&mut self.out, start, level, &self.dtd) {
                    self.report.note(RepairKind::UnboundPrefix, || place(0));
                }
                let name = tag_name(&self.out[start..]);
                self.records.start(name, self.out_offset + start as u64, self.end());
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
        let mut marks = 0;
        while view.bytes[marks..].starts_with(MARK) {
            match marks {
                0 => self.out.extend(MARK),
                _ => self.report.note(RepairKind::Padding, || view.start),
            }
            marks += MARK.len();
        }
        let Some(declaration) = preamble::declaration(view.bytes) else { return marks };
        self.append_declaration(&view.bytes[declaration.clone()]);
        let before = &view.bytes[marks..declaration.start];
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
                self.report.note(kind, || view.place(marks + within));
            });
        } else {
            self.out.extend(text::line_ends(before));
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

    /// Reads the DOCTYPE at `at`, or what is sound of it. `None` asks for more bytes.
    fn mend_doctype(&mut self, view: &View<'_>, at: usize) -> Option<usize> {
        let rest = &view.bytes[at..];
        let is_all = view.at_end || rest.len() >= LONGEST_DOCTYPE;
        let mended = doctype::mend(rest, is_all, &self.options)?;
        for (kind, within) in mended.repairs {
            self.report.note(kind, || view.place(at + within));
        }
        self.out.extend(mended.text);
        match mended.dtd {
            Some(dtd) => self.use_dtd(dtd),
            None => self.forget_doctype(),
        }
        Some(mended.length)
    }
}
