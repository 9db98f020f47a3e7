//! Drives the two stages over a chunk.

use std::convert::Infallible;
use std::ops::Range;
use std::sync::Arc;

use memchr::memmem;

use super::cached_tags::KnownTags;
use super::chunk::Chunk;
use super::defaults;
use super::entities::Expansions;
use super::kernel::Kernel;
use super::marks::SpanIndex;
use super::markup::{UnfinishedMarkup, no_controls};
use super::namespaces::{self, PrefixTable};
use super::tag::has_qualified_defaults;
use super::tape::Qualified;
use super::tokens::{Tokenizer, TokenizerStop};
use crate::dtd::Dtd;
use crate::lexer::unclosed;
use crate::{Fault, FaultKind};

/// What follows the bytes that are to be scanned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChunkEnding {
    /// A `<` that [`find_cut`] found.
    Markup,
    /// Nothing.
    Input,
}

/// How a scan of a chunk came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScanOutcome {
    /// The chunk is complete, or has a [fault](Chunk::fault).
    Done,
    /// The `<` that was to end the chunk lies in a comment, a CDATA section or an instruction.
    /// Scan on to a cut after the first `terminator` from the offset `from` in the chunk.
    Inside {
        /// What ends that markup.
        terminator: &'static [u8],
        /// Where to look for it.
        from: usize,
    },
}

/// The first place in `bytes` where a chunk could start: a `<` that does not go on with the text
/// before it as a CDATA section. Two more bytes must follow it, to tell.
pub fn find_cut(bytes: &[u8]) -> Option<usize> {
    memchr::memchr_iter(b'<', bytes)
        .find(|&at| bytes.get(at + 1..at + 3).is_some_and(|next| next != b"!["))
}

/// Scans the chunks of one document. Each thread needs its own.
pub struct Scanner {
    kernel: Kernel,
    dtd: Arc<Dtd>,
    doctype: Option<Range<u64>>,
    qualified_defaults: bool,
    index: Box<SpanIndex>,
    known: KnownTags,
    prefixes: PrefixTable,
    expansions: Expansions,
}

impl Scanner {
    /// A scanner for a document with this DTD, whose DOCTYPE, which it jumps over, lies at `doctype`.
    pub fn new(kernel: Kernel, dtd: Arc<Dtd>, doctype: Option<Range<u64>>) -> Self {
        Self {
            kernel,
            qualified_defaults: has_qualified_defaults(&dtd),
            dtd,
            doctype,
            index: Box::default(),
            known: KnownTags::default(),
            prefixes: PrefixTable::default(),
            expansions: Expansions::default(),
        }
    }

    /// Turns to another document, or stays with the same.
    pub fn set_document(&mut self, dtd: &Arc<Dtd>, doctype: Option<Range<u64>>) {
        self.doctype = doctype;
        if !Arc::ptr_eq(dtd, &self.dtd) {
            (self.qualified_defaults, self.expansions) =
                (has_qualified_defaults(dtd), Expansions::default());
            self.dtd = Arc::clone(dtd);
        }
    }

    /// Scans all of `bytes`, which start at `offset` in their document.
    pub fn scan_all(&mut self, bytes: &[u8], offset: u64) -> Chunk {
        let mut chunk = Chunk::default();
        chunk.reset(offset);
        let Ok(_) = chunk.fill(bytes.len(), |room| {
            room.copy_from_slice(bytes);
            Ok::<_, Infallible>(bytes.len())
        });
        self.scan(&mut chunk, bytes.len(), ChunkEnding::Input);
        chunk
    }

    /// Scans on until the chunk is `length` bytes long.
    pub fn scan(&mut self, chunk: &mut Chunk, length: usize, ending: ChunkEnding) -> ScanOutcome {
        let from = chunk.length;
        let unreadable = validate(self.kernel, chunk, length);
        let readable = unreadable.as_ref().map_or(length, |fault| fault.offset as usize);
        let start = chunk.start();
        let doctype = self.doctype.as_ref().filter(|doctype| doctype.start >= start);
        let text = &chunk.buffer.text()[..readable];
        let outcome = self.kernel.run(Tokenizer {
            text,
            from,
            tape: &mut chunk.tape,
            index: &mut self.index,
            known: &mut self.known,
            dtd: &self.dtd,
            doctype: doctype
                .map(|doctype| ((doctype.start - start) as usize, (doctype.end - start) as usize)),
        });
        let failure = match outcome {
            Ok(()) => unreadable.map(|fault| (None, fault)),
            Err(TokenizerStop::Fault(markup, fault)) if fault.kind == FaultKind::Truncated => {
                Some((markup, unreadable.unwrap_or_else(|| cut_short(*fault, ending))))
            }
            Err(TokenizerStop::Fault(markup, fault)) => Some((markup, *fault)),
            Err(TokenizerStop::Unfinished(at, UnfinishedMarkup { what, terminator, content })) => {
                if unreadable.is_none() && ending == ChunkEnding::Markup {
                    chunk.length = at;
                    return ScanOutcome::Inside { terminator, from: content };
                }
                let truncated = || {
                    if unclosed::stray_end_tags(&text.as_bytes()[content..]).next().is_some()
                        || unclosed::hides_elements(&text.as_bytes()[at..])
                    {
                        return Fault::ill_formed(at as u64, unclosed::message(what));
                    }
                    let message =
                        format!("the input is truncated: it ends inside {what} that starts here");
                    Fault::new(FaultKind::Truncated, at as u64, message)
                };
                let control = no_controls(text, at..readable).err().map(|fault| *fault);
                let fault = control.or(unreadable).unwrap_or_else(truncated);
                Some((Some(at).filter(|_| terminator != b"]]>"), fault))
            }
        };
        chunk.length = readable;
        if let Some((markup, fault)) = failure {
            let text_start = chunk.tokens().last().map_or(0, |token| token.end as usize);
            let fault = Fault { offset: start + fault.offset, ..fault };
            chunk.end_with(markup.unwrap_or(text_start), fault);
        }
        let Self { dtd, qualified_defaults: every_tag, prefixes, expansions, .. } = self;
        defaults::note_uses(chunk, dtd, expansions);
        if chunk.tape.qualified != Qualified::No || *every_tag || dtd.has_markup_entities() {
            let (deferred_checks, outcome) =
                namespaces::check(chunk, dtd, *every_tag, prefixes, expansions);
            chunk.tape.deferred_checks = deferred_checks;
            if let Err(fault) = outcome {
                chunk.fail(Fault { offset: start + fault.offset, ..*fault });
            }
        }
        ScanOutcome::Done
    }
}

/// Takes the bytes up to `length` into the chunk's text, and gives the first that is no character
/// of XML and that the kernels do not mark. It also notes any carriage return.
fn validate(kernel: Kernel, chunk: &mut Chunk, length: usize) -> Option<Fault> {
    if length > Chunk::MAX_LENGTH {
        let message = "a text node, tag or comment is longer than the limit of 4 GiB";
        return Some(Fault::new(FaultKind::Limit, chunk.length as u64, message));
    }
    let from = chunk.buffer.validate(kernel, length);
    let bytes = chunk.buffer.text().as_bytes();
    // Most chunks have neither byte, and one search then does for both.
    let from =
        memchr::memchr2(b'\r', 0xEF, &bytes[from..]).map_or(bytes.len(), |found| from + found);
    chunk.has_returns |= memchr::memchr(b'\r', &bytes[from..]).is_some();
    let from = memchr::memchr(0xEF, &bytes[from..]).map_or(bytes.len(), |found| from + found);
    let mut candidates = memmem::find_iter(&bytes[from..], b"\xEF\xBF").map(|found| from + found);
    if let Some(at) = candidates.find(|&at| bytes[at + 2] >= 0xBE) {
        let code = 0xFFC0 | u32::from(bytes[at + 2] & 0x3F);
        let message = format!("the character U+{code:04X} is not allowed in XML");
        return Some(Fault::new(FaultKind::Repairable, at as u64, message));
    }
    let byte = chunk.bytes()[..length].get(bytes.len())?;
    let message = format!("the byte 0x{byte:02X} is not valid in UTF-8 here");
    Some(Fault::new(FaultKind::Encoding, bytes.len() as u64, message))
}

/// The fault for a tag that was not over where the bytes were.
fn cut_short(fault: Fault, ending: ChunkEnding) -> Fault {
    match ending {
        ChunkEnding::Markup => {
            Fault::ill_formed(fault.offset, format!("{}, found `<`", fault.message))
        }
        ChunkEnding::Input => Fault {
            message: format!("the input is truncated: {}, found the end", fault.message),
            ..fault
        },
    }
}
