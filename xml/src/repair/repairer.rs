//! Repairs the lexemes of a document, one after the other.

use super::prefixes::PrefixDeclarer;
use super::records::RecordTracker;
use super::text::{self, Entities};
use super::{RepairKind, RepairLog, doctype, padding};
use crate::Declaration;
use crate::chars::blanks;
use crate::declaration::BYTE_ORDER_MARK;
use crate::dtd::{Dtd, DtdOptions};
use crate::encoding::Charset;
use crate::lexer::{Lexeme, next_lexeme, tag_name};
use crate::preamble::{self, Page};
use crate::prolog::LONGEST_DOCTYPE;
use crate::text_position::TextPosition;

/// The bytes at hand.
pub(super) struct InputSlice<'a> {
    pub bytes: &'a [u8],
    pub start: TextPosition,
    pub at_end: bool,
}

impl InputSlice<'_> {
    fn place(&self, at: usize) -> TextPosition {
        self.start.after(&self.bytes[..at])
    }
}

/// Repairs lexeme after lexeme into `out`.
pub(super) struct LexemeRepairer {
    pub out: Vec<u8>,
    /// The repaired bytes before `out`.
    pub out_offset: u64,
    pub records: RecordTracker,
    pub report: RepairLog,
    prefixes: PrefixDeclarer,
    dtd: Dtd,
    options: DtdOptions,
    label: Option<Charset>,
}

impl LexemeRepairer {
    pub fn new(options: DtdOptions, label: Option<Charset>, report: RepairLog) -> Self {
        let (out, records, prefixes, dtd) = Default::default();
        let mut repairer =
            Self { out, out_offset: 0, records, report, prefixes, dtd, options, label };
        repairer.forget_doctype();
        repairer
    }

    pub fn end(&self) -> u64 {
        self.out_offset + self.out.len() as u64
    }

    /// Repairs the whole lexemes in `slice`, and returns their length.
    pub fn repair(&mut self, slice: &InputSlice<'_>) -> usize {
        let mut at = if slice.start.offset == 0 { self.repair_start(slice) } else { 0 };
        loop {
            let rest = &slice.bytes[at..];
            if rest.starts_with(b"<!DOCTYPE") && self.records.depth() == 0 {
                let Some(length) = self.repair_doctype(slice, at) else { return at };
                at += length;
                continue;
            }
            let Some((lexeme, mut length)) = next_lexeme(rest) else { return at };
            let is_unfinished = !slice.at_end || self.records.depth() > 0;
            if lexeme == Lexeme::Text && length == rest.len() && is_unfinished {
                length = text::whole_length(rest);
                if length == 0 {
                    return at;
                }
            }
            self.repair_lexeme(lexeme, &rest[..length], |within| slice.place(at + within));
            at += length;
        }
    }

    fn repair_lexeme(
        &mut self,
        lexeme: Lexeme,
        bytes: &[u8],
        place: impl Fn(usize) -> TextPosition,
    ) {
        if self.records.depth() == 0
            && let Some(within) = padding::start_in(bytes)
        {
            self.report.note(RepairKind::Padding, || place(within));
            return self.out.extend(bytes.iter().filter(|&&byte| !padding::is_filler(byte)));
        }
        let has_references =
            !matches!(lexeme, Lexeme::Comment | Lexeme::Cdata | Lexeme::Instruction);
        let start = self.out.len();
        let entities = has_references.then_some(Entities::Of(&self.dtd));
        text::append(bytes, entities, &mut self.out, |kind, within| {
            self.report.note(kind, || place(within));
        });
        match lexeme {
            Lexeme::StartTag | Lexeme::EmptyTag => {
                let level = self.records.depth();
                for _ in 0..self.prefixes.declare_missing(&mut self.out, start, level, &self.dtd) {
                    self.report.note(RepairKind::UnboundPrefix, || place(0));
                }
                let name = tag_name(&self.out[start..]);
                self.records.start(name, self.out_offset + start as u64, self.end());
            }
            Lexeme::Broken | Lexeme::Doctype => self.records.give_up(),
            _ => {}
        }
        if matches!(lexeme, Lexeme::EndTag | Lexeme::EmptyTag) {
            self.records.end(tag_name(&self.out[start..]), self.end());
        }
    }

    /// Puts the XML declaration first. Blanks and comments from before it go after it, as do the line ends of a banner.
    fn repair_start(&mut self, slice: &InputSlice<'_>) -> usize {
        if preamble::page(slice.bytes) == Some(Page::Html) {
            self.records.give_up();
        }
        let mut marks = 0;
        while slice.bytes[marks..].starts_with(BYTE_ORDER_MARK) {
            match marks {
                0 => self.out.extend(BYTE_ORDER_MARK),
                _ => self.report.note(RepairKind::Padding, || slice.start),
            }
            marks += BYTE_ORDER_MARK.len();
        }
        let Some(declaration) = preamble::declaration(slice.bytes) else { return marks };
        self.append_declaration(&slice.bytes[declaration.clone()]);
        let before = &slice.bytes[marks..declaration.start];
        let is_blank = blanks(before) == before.len();
        let kind = if is_blank { RepairKind::LeadingBlanks } else { RepairKind::Banner };
        if !before.is_empty() {
            self.report.note(kind, || slice.start);
        }
        if preamble::skip_comments(before).is_empty() {
            text::append(before, None, &mut self.out, |kind, within| {
                self.report.note(kind, || slice.place(marks + within));
            });
        } else {
            self.out.extend(text::line_ends(before));
        }
        declaration.end
    }

    fn append_declaration(&mut self, bytes: &[u8]) {
        let declared = Declaration::read(bytes, 0).ok().flatten().and_then(|it| it.encoding);
        let text = String::from_utf8_lossy(bytes);
        match (self.label.zip(declared), text.split_once("encoding")) {
            (Some((real, declared)), Some((before, after))) => {
                let name = if real.is_utf16() { "UTF-16" } else { real.name() };
                let after = after.replacen(declared, name, 1);
                self.out.extend(format!("{before}encoding{after}").bytes());
            }
            _ => self.out.extend(bytes),
        }
    }

    fn use_dtd(&mut self, dtd: Dtd) {
        (self.prefixes, self.dtd) = (PrefixDeclarer::new(&dtd), dtd);
    }

    /// What is left is the DTD that the user has named.
    fn forget_doctype(&mut self) {
        self.use_dtd(Dtd::read(b"", None, None, &self.options).unwrap_or_default());
    }

    /// Reads the DOCTYPE at `at`, or what is sound of it. `None` asks for more bytes.
    fn repair_doctype(&mut self, slice: &InputSlice<'_>, at: usize) -> Option<usize> {
        let rest = &slice.bytes[at..];
        let is_all = slice.at_end || rest.len() >= LONGEST_DOCTYPE;
        let repaired = doctype::repair(rest, is_all, &self.options)?;
        for (kind, within) in repaired.repairs {
            self.report.note(kind, || slice.place(at + within));
        }
        self.out.extend(repaired.text);
        match repaired.dtd {
            Some(dtd) => self.use_dtd(dtd),
            None => self.forget_doctype(),
        }
        Some(repaired.length)
    }
}
