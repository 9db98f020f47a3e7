//! Divides a stream into documents (`--multi-doc`).

use std::io::{self, Read};

use crate::declaration::BYTE_ORDER_MARK;
use crate::encoding::Charset;
use crate::encoding::repertoire::Repertoire;
use crate::fault::into_io;
use crate::lexer::{Lexeme, next_lexeme};
use crate::stream::{Lookahead, Stream};
use crate::text_position::TextPosition;
use crate::{Declaration, Fault};

/// Concatenated documents, or records with no root, one at a time.
///
/// Reading gives the current document. Every byte belongs to exactly one: blanks, comments and
/// instructions after a root element go with it.
pub struct DocumentSplitter {
    window: Lookahead<Stream>,
    /// The encoding with which later declarations must agree.
    charset: Option<Charset>,
    position: TextPosition,
    /// The bytes at the start of the window that are known to be in the current document.
    known: usize,
    state: DocumentState,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum DocumentState {
    Unstarted,
    /// This many elements are open; none, before the root.
    Within(usize),
    AfterRoot,
    Ended,
}

impl DocumentSplitter {
    pub(super) fn new(stream: Stream, charset: Option<Charset>) -> Self {
        let (window, position) = (Lookahead::new(stream), TextPosition::START);
        Self { window, charset, position, known: 0, state: DocumentState::Unstarted }
    }

    /// Goes to the next document, and says where in the input it starts. There is always a first.
    pub fn next_document(&mut self) -> io::Result<Option<TextPosition>> {
        if self.state != DocumentState::Unstarted {
            io::copy(self, &mut io::sink())?;
            if self.window.bytes().is_empty() {
                return Ok(None);
            }
        }
        self.state = DocumentState::Within(0);
        Ok(Some(self.position))
    }

    /// Extends `known` over the whole lexemes in the window.
    fn advance_to_boundary(&mut self) -> io::Result<()> {
        use DocumentState::{AfterRoot, Ended, Within};
        loop {
            let rest = &self.window.bytes()[self.known..];
            let is_whole = |&(lexeme, length): &(Lexeme, usize)| {
                // Text between documents may end in the next one's byte-order mark.
                lexeme != Lexeme::Text || self.state != AfterRoot || length < rest.len()
            };
            let Some((lexeme, length)) = next_lexeme(rest).filter(is_whole) else { return Ok(()) };
            let is_declaration = lexeme == Lexeme::Instruction && Declaration::starts(rest);
            self.state = match (self.state, lexeme) {
                (AfterRoot, Lexeme::Text) if rest[..length].ends_with(BYTE_ORDER_MARK) => {
                    self.known += length - BYTE_ORDER_MARK.len();
                    Ended
                }
                (AfterRoot, Lexeme::StartTag | Lexeme::EmptyTag | Lexeme::Doctype) => Ended,
                (AfterRoot, _) if is_declaration => Ended,
                (Within(0), _) if is_declaration => {
                    self.check_encoding(&rest[..length])?;
                    Within(0)
                }
                (Within(depth), Lexeme::StartTag) => Within(depth + 1),
                (Within(0), Lexeme::EmptyTag) | (Within(0 | 1), Lexeme::EndTag) => AfterRoot,
                (Within(depth), Lexeme::EndTag) => Within(depth - 1),
                (state, _) => state,
            };
            if self.state == Ended {
                return Ok(());
            }
            self.known += length;
        }
    }

    fn check_encoding(&self, declaration: &[u8]) -> io::Result<()> {
        let Some(first) = self.charset else { return Ok(()) };
        let message = match Charset::declared(declaration) {
            Ok(Some(this))
                if !this.reads_like(first)
                    && !this.is_utf16()
                    && this.repertoire != Repertoire::ASCII =>
            {
                format!("this document declares {this}, but the first is in {first}")
            }
            Ok(_) => return Ok(()),
            Err(fault) => fault.message,
        };
        let offset = self.position.offset + self.known as u64;
        Err(into_io(Fault::ill_formed(offset, message)))
    }
}

/// The offset of a fault counts from the start of the whole input.
impl Read for DocumentSplitter {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.known == 0
            && !matches!(self.state, DocumentState::Unstarted | DocumentState::Ended)
        {
            self.advance_to_boundary()?;
            if self.known > 0 || self.state == DocumentState::Ended {
                break;
            }
            if !self.window.at_end() {
                self.window.grow();
            } else if !self.window.bytes().is_empty() {
                self.known = self.window.bytes().len();
            } else {
                self.state = DocumentState::Ended;
                self.window.error.take().map_or(Ok(()), Err)?;
            }
        }
        let bytes = &self.window.bytes()[..self.known.min(out.len())];
        let length = bytes.len();
        out[..length].copy_from_slice(bytes);
        self.position = self.position.after(bytes);
        self.window.consume(length);
        self.known -= length;
        Ok(length)
    }
}
