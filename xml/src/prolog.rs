//! What stands before the root element: the XML declaration and the document type.

use std::ops::Range;

use crate::chars::blanks;
use crate::declaration::BYTE_ORDER_MARK;
use crate::dtd::{Dtd, DtdOptions};
use crate::lexer::{Lexeme, next_lexeme};
use crate::{Declaration, Fault, FaultKind};

/// A DOCTYPE that has not ended after this many bytes is taken to be broken.
pub(crate) const LONGEST_DOCTYPE: usize = 64 << 20;
/// All else that stands before the root element is shorter than this. It is held in memory to find the DOCTYPE.
const LONGEST_PROLOG: usize = 16 << 20;

/// The declarations at the head of a document.
#[derive(Debug, Default)]
pub struct Prolog {
    /// The offset after the byte-order mark and the XML declaration.
    pub content_start: usize,
    /// The document type declaration. The comments and instructions around it are not checked here.
    pub doctype: Option<Range<usize>>,
    /// Whether the document says `standalone="yes"`.
    pub standalone: bool,
    /// The entities and attribute rules.
    pub dtd: Dtd,
}

impl Prolog {
    /// The length of the head to try after one of `length`. Doubling keeps the work linear. A little more lets a head
    /// pass each limit, which is a power of two, without being twice as long.
    pub fn longer_head(length: usize) -> usize {
        2 * length + length / 64
    }

    /// Reads the prolog from the first bytes of a document, which are all of it if `at_end`.
    /// `None` asks for a [longer head](Self::longer_head).
    pub fn read(head: &[u8], at_end: bool, options: &DtdOptions) -> Result<Option<Self>, Fault> {
        let start = if head.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
        let first = start + blanks(&head[start..]);
        if at_end && first == head.len() {
            return Err(Fault::ill_formed(0, "the input is empty"));
        }
        within_limit(first, start)?;
        if !at_end && !head[first..].contains(&b'>') && head.len() - first < 4096 {
            return Ok(None);
        }
        if first > start && Declaration::starts(&head[first..]) {
            let message = "there are blanks before the XML declaration";
            return Err(Fault::new(FaultKind::Repairable, first as u64, message));
        }
        let declaration = Declaration::of_document(head, start)?;
        let content_start = declaration.as_ref().map_or(start, |found| found.end);
        let standalone = declaration.as_ref().is_some_and(|found| found.standalone == Some(true));

        let (mut at, mut doctype) = (content_start, None::<Range<usize>>);
        loop {
            let (start, in_doctype) = (at, doctype.as_ref().map_or(0, Range::len));
            at += blanks(&head[at..]);
            within_limit(at - in_doctype, start)?;
            let is_doctype = doctype.is_none() && head[at..].starts_with(b"<!DOCTYPE");
            match next_lexeme(&head[at..]) {
                Some((Lexeme::Comment | Lexeme::Instruction, length)) => {
                    within_limit(at + length - in_doctype, at)?;
                    at += length;
                }
                Some((_, length)) if is_doctype && length <= LONGEST_DOCTYPE => {
                    at = doctype.insert(at..at + length).end;
                }
                _ if is_doctype && head.len() - at >= LONGEST_DOCTYPE => {
                    let message = "the DOCTYPE does not end within the limit of 64 MiB";
                    return Err(Fault::new(FaultKind::Limit, at as u64, message));
                }
                None if is_doctype && at_end => at = doctype.insert(at..head.len()).end,
                None if is_doctype => return Ok(None),
                None if !at_end && matches!(head.get(at + 1), None | Some(b'!' | b'?')) => {
                    return within_limit(head.len() - in_doctype, at).map(|()| None);
                }
                _ => break,
            }
        }
        let dtd = Dtd::read(head, doctype.clone(), declaration.as_ref(), options)?;
        Ok(Some(Self { content_start, doctype, standalone, dtd }))
    }
}

/// Refuses a prolog that has this `length` without its DOCTYPE. The blanks or the markup at `last` have brought it there.
fn within_limit(length: usize, last: usize) -> Result<(), Fault> {
    if length < LONGEST_PROLOG {
        return Ok(());
    }
    let message = "the blanks, comments and instructions before the root element do not end within the limit of 16 MiB";
    Err(Fault::new(FaultKind::Limit, last as u64, message))
}
