//! Saves what is sound of a DOCTYPE that cannot be read as it is.

use std::ops::Range;

use memchr::memmem;

use super::RepairKind;
use super::text::{self, Entities};
use crate::chars::blanks;
use crate::dtd::{Dtd, DtdOptions, Reference};
use crate::lexer::{next_lexeme, tag_name};
use crate::preamble::skip_comments;
use crate::{Fault, FaultKind};

const OPENER: &[u8] = b"<!DOCTYPE";
/// A fault that shows only in the DTD as a whole costs one more reading of it. After this many it is given up.
const MOST_READINGS: usize = 32;

/// A DOCTYPE as it is written out.
pub(super) struct RepairedDoctype {
    /// The bytes of the source that it stands for.
    pub length: usize,
    pub text: Vec<u8>,
    /// `None` if nothing is left of it but its line ends.
    pub dtd: Option<Dtd>,
    /// Each with its offset in the source.
    pub repairs: Vec<(RepairKind, usize)>,
}

/// A declaration, or what stands before the internal subset.
struct DoctypeItem {
    source: Range<usize>,
    /// `None` if it is passed over.
    text: Option<Vec<u8>>,
    repairs: Vec<(RepairKind, usize)>,
}

/// Repairs the DOCTYPE that `bytes` start with. `None` asks for more bytes, unless these are all.
pub(super) fn repair(bytes: &[u8], is_all: bool, options: &DtdOptions) -> Option<RepairedDoctype> {
    let length = next_lexeme(bytes).map(|(_, length)| length).or(is_all.then_some(bytes.len()))?;
    let whole = DoctypeItem::new(bytes, 0..length, None);
    let (text, repairs) = (whole.text.unwrap_or_default(), whole.repairs);
    match read(&text, options) {
        Err(fault) if fault.kind == FaultKind::Repairable => {}
        dtd => {
            let dtd = Some(dtd.unwrap_or_default());
            return Some(RepairedDoctype { length, text, dtd, repairs });
        }
    }
    let length = broken_length(bytes, is_all)?;
    salvage(bytes, length, options).or_else(|| {
        let (text, repairs) = (text::line_ends(&bytes[..length]), vec![(RepairKind::BrokenDtd, 0)]);
        Some(RepairedDoctype { length, text, dtd: None, repairs })
    })
}

fn read(doctype: &[u8], options: &DtdOptions) -> Result<Dtd, Fault> {
    Dtd::read(doctype, Some(0..doctype.len()), None, options)
}

/// The DOCTYPE without its broken declarations, if any other is left. `guess` is its [`broken_length`].
fn salvage(bytes: &[u8], guess: usize, options: &DtdOptions) -> Option<RepairedDoctype> {
    let subset = unquoted(&bytes[..guess], b"[").or(memchr::memchr(b'[', &bytes[..guess]))?;
    let (mut items, length) = declarations(bytes, subset + 1, guess);
    items.insert(0, DoctypeItem::new(bytes, 0..subset, None));
    for _ in 0..MOST_READINGS {
        let (text, starts) = assemble(bytes, &items, length);
        match read(&text, options) {
            Err(fault) if fault.kind == FaultKind::Repairable => {
                // A fault in the external subset is at the start, and so costs the name of that file.
                let after = starts.partition_point(|&start| (start as u64) < fault.offset);
                items[after.saturating_sub(1)].text.take()?;
            }
            dtd => {
                let names_file = items[0].text.iter().flatten().any(|byte| b"\"'".contains(byte));
                if !names_file && items[1..].iter().all(|item| item.text.is_none()) {
                    return None;
                }
                let mut repairs: Vec<_> =
                    items.into_iter().flat_map(DoctypeItem::into_repairs).collect();
                if repairs.is_empty() {
                    // Only its end was missing.
                    repairs.push((RepairKind::BrokenDeclaration, length));
                }
                let dtd = Some(dtd.unwrap_or_default());
                return Some(RepairedDoctype { length, text, dtd, repairs });
            }
        }
    }
    None
}

/// The DOCTYPE of `items`, which stands for `length` bytes, and where each starts in it.
fn assemble(bytes: &[u8], items: &[DoctypeItem], length: usize) -> (Vec<u8>, Vec<usize>) {
    let (mut out, mut starts, mut copied) = (Vec::new(), Vec::new(), 0);
    for DoctypeItem { source, text, .. } in items {
        let gap = &bytes[copied..source.start];
        out.extend_from_slice(gap);
        starts.push(out.len());
        if text.is_none() && source.start == 0 {
            text::append(&[OPENER, b" ", root_name(bytes)].concat(), None, &mut out, |_, _| {});
        }
        out.extend(text.clone().unwrap_or_else(|| text::line_ends(&bytes[source.clone()])));
        copied = source.end;
    }
    if items.len() == 1 {
        out.push(b'[');
    }
    out.extend(text::line_ends(&bytes[copied..length]));
    out.extend(b"]>");
    (out, starts)
}

/// The declarations of the internal subset that starts at `at`, and the end of the DOCTYPE.
fn declarations(bytes: &[u8], mut at: usize, guess: usize) -> (Vec<DoctypeItem>, usize) {
    let end_at = |at: usize| {
        let rest = bytes[at..].strip_prefix(b"]")?;
        let end = bytes.len() - rest[blanks(rest)..].strip_prefix(b">")?.len();
        skip_comments(&bytes[end..guess.max(end)]).is_empty().then_some(end)
    };
    let mut items = Vec::new();
    loop {
        at += blanks(&bytes[at..]);
        if let Some(end) = end_at(at) {
            return (items, end);
        }
        let rest = &bytes[at..];
        let whole = match rest {
            [b'<', b'?', ..] | [b'<', b'!', b'-', b'-', ..] => next_lexeme(rest).map(|it| it.1),
            [b'<', b'!', b'[', ..] => memmem::find(rest, b"]]>").map(|end| end + 3),
            [b'%', ..] => Reference::parse(rest).ok().map(|it| it.1),
            _ => None,
        };
        let length = whole.or_else(|| Some(2 + 1 + unquoted(rest.strip_prefix(b"<!")?, b"<>")?));
        let item = match length.and_then(|length| DoctypeItem::sound(bytes, at..at + length)) {
            Some(item) => item,
            None if at >= guess => return (items, at),
            None => {
                let resumes = |&at: &usize| bytes[at..].starts_with(b"<!") || end_at(at).is_some();
                let end = whole.map(|length| at + length).filter(|&end| end <= guess);
                let end = end.or_else(|| (at + 1..guess).find(resumes)).unwrap_or(guess);
                DoctypeItem { source: at..end, text: None, repairs: Vec::new() }
            }
        };
        at = item.source.end;
        items.push(item);
    }
}

impl DoctypeItem {
    fn new(bytes: &[u8], source: Range<usize>, entities: Option<Entities<'_>>) -> Self {
        let (mut text, mut repairs) = (Vec::new(), Vec::new());
        text::append(&bytes[source.clone()], entities, &mut text, |kind, within| {
            repairs.push((kind, source.start + within));
        });
        Self { source, text: Some(text), repairs }
    }

    /// The declaration at `source`, if it is well-formed, or is so once its values are repaired.
    fn sound(bytes: &[u8], source: Range<usize>) -> Option<Self> {
        let with_references = || Self::new(bytes, source.clone(), Some(Entities::Any));
        let checked = |item: Self| item.is_well_formed().then_some(item);
        checked(Self::new(bytes, source.clone(), None))
            .or_else(|| checked(with_references()))
            .or_else(|| checked(with_references().with_percent_signs()?))
    }

    /// Writes each `%` between quotes as a reference.
    fn with_percent_signs(mut self) -> Option<Self> {
        let mut text = self.text.take()?;
        for byte in text.split_off(memchr::memchr2(b'"', b'\'', &text)?) {
            if byte == b'%' {
                text.extend(b"&#37;");
                self.repairs.push((RepairKind::BarePercent, self.source.start));
            } else {
                text.push(byte);
            }
        }
        Some(Self { text: Some(text), ..self })
    }

    /// After a parameter entity that is not read, only the syntax of a declaration is checked.
    fn is_well_formed(&self) -> bool {
        self.text.as_ref().is_some_and(|text| {
            let doctype = [b"<!DOCTYPE a [%unread;", &text[..], b"]>"].concat();
            read(&doctype, &DtdOptions::default()).is_ok()
        })
    }

    fn into_repairs(self) -> Vec<(RepairKind, usize)> {
        match self.text {
            Some(_) => self.repairs,
            None => vec![(RepairKind::BrokenDeclaration, self.source.start)],
        }
    }
}

/// The offset of the first of the `wanted` bytes that is not between quotes.
fn unquoted(bytes: &[u8], wanted: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += match *bytes.get(at)? {
            byte if wanted.contains(&byte) => return Some(at),
            quote @ (b'"' | b'\'') => 2 + memchr::memchr(quote, &bytes[at + 1..])?,
            _ => 1,
        };
    }
}

fn root_name(doctype: &[u8]) -> &[u8] {
    let named = &doctype[OPENER.len()..];
    tag_name(&named[blanks(named)..]).split(|&byte| byte == b'[').next().unwrap_or_default()
}

/// Quotes and brackets cannot be trusted in a broken DOCTYPE. It is taken to end before the start tag
/// of the element that it names or, if there is none, before the first tag that follows a `>` or `]`.
fn broken_length(bytes: &[u8], is_all: bool) -> Option<usize> {
    let root = root_name(bytes);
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
