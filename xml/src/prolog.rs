//! What stands before the root element: the XML declaration and the document type.

use std::ops::Range;

use crate::chars::blanks;
use crate::declaration::BYTE_ORDER_MARK;
use crate::dtd::{Dtd, DtdOptions};
use crate::lexer::{Lexeme, next_lexeme};
use crate::{Declaration, Fault, FaultKind};

/// A DOCTYPE that has not ended after this many bytes is taken to be broken.
pub(crate) const LONGEST_DOCTYPE: usize = 64 << 20;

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
    /// Reads the prolog from the first bytes of a document, which are all of it if `at_end`.
    /// `None` asks for a longer head; double it, to keep the work linear.
    pub fn read(head: &[u8], at_end: bool, options: &DtdOptions) -> Result<Option<Self>, Fault> {
        let start = if head.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
        let first = start + blanks(&head[start..]);
        if at_end && first == head.len() {
            return Err(Fault::ill_formed(0, "the input is empty"));
        }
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

        let mut at = content_start;
        let doctype = loop {
            at += blanks(&head[at..]);
            match next_lexeme(&head[at..]) {
                Some((Lexeme::Comment | Lexeme::Instruction, length)) => at += length,
                Some((Lexeme::Doctype, length)) => break Some(at..at + length),
                Some(_) => break None,
                None if head[at..].starts_with(b"<!DOCTYPE") => {
                    if !at_end && head.len() - at < LONGEST_DOCTYPE {
                        return Ok(None);
                    } else if !at_end {
                        let message = "the DOCTYPE does not end within the limit of 64 MiB";
                        return Err(Fault::new(FaultKind::Limit, at as u64, message));
                    }
                    break Some(at..head.len());
                }
                None if at_end || !matches!(head.get(at + 1), None | Some(b'!' | b'?')) => {
                    break None;
                }
                None => return Ok(None),
            }
        };
        let dtd = Dtd::read(head, doctype.clone(), declaration.as_ref(), options)?;
        Ok(Some(Self { content_start, doctype, standalone, dtd }))
    }
}
