//! Divides a stream into documents (`--multi-doc`).

use std::io::{self, Read};

use crate::declaration::MARK;
use crate::encoding::Charset;
use crate::encoding::repertoire::Repertoire;
use crate::fault::into_io;
use crate::lexer::{Piece, next_piece};
use crate::stream::{Stream, Window};
use crate::text_position::TextPosition;
use crate::{Declaration, Fault};

/// Concatenated documents, or records with no root, one at a time.
///
/// Reading gives the current document. Every byte belongs to exactly one: blanks, comments and
/// instructions after a root element go with it.
pub struct Documents {
    window: Window<Stream>,
    /// The encoding with which later declarations must agree.
    charset: Option<Charset>,
    position: TextPosition,
    /// The bytes at the start of the window that are known to be in the current document.
    known: usize,
    state: State,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Unstarted,
    /// This many elements are open; none, before the root.
    Within(usize),
    AfterRoot,
    Ended,
}

impl Documents {
    pub(super) fn new(stream: Stream, charset: Option<Charset>) -> Self {
        let position = TextPosition::START;
        Self { window: Window::new(stream), charset, position, known: 0, state: State::Unstarted }
    }

    /// Goes to the next document, and says where in the input it starts. There is always a first.
    pub fn next_document(&mut self) -> io::Result<Option<TextPosition>> {
        if self.state != State::Unstarted {
            io::copy(self, &mut io::sink())?;
            if self.window.bytes().is_empty() {
                return Ok(None);
            }
        }
        self.state = State::Within(0);
        Ok(Some(self.position))
    }

    /// Extends `known` over the whole pieces in the window.
    fn survey(&mut self) -> io::Result<()> {
        loop {
            let rest = &self.window.bytes()[self.known..];
            let is_whole = |&(piece, length): &(Piece, usize)| {
                // Text between documents may end in the next one's byte-order mark.
                piece != Piece::Text || self.state != State::AfterRoot || length < rest.len()
            };
            let Some((piece, mut length)) = next_piece(rest).filter(is_whole) else {
                return Ok(());
            };
            let is_declaration = piece == Piece::Instruction && Declaration::starts(rest);
            self.state = match (self.state, piece) {
                (State::AfterRoot, Piece::Text) if rest[..length].ends_with(MARK) => {
                    length -= MARK.len();
                    self.known += length;
                    self.state = State::Ended;
                    return Ok(());
                }
                (State::AfterRoot, Piece::StartTag | Piece::EmptyTag | Piece::Doctype) => {
                    State::Ended
                }
                (State::AfterRoot, _) if is_declaration => State::Ended,
                (State::Within(0), _) if is_declaration => {
                    self.check_encoding(&rest[..length])?;
                    State::Within(0)
                }
                (State::Within(depth), Piece::StartTag) => State::Within(depth + 1),
                (State::Within(0), Piece::EmptyTag) | (State::Within(0 | 1), Piece::EndTag) => {
                    State::AfterRoot
                }
                (State::Within(depth), Piece::EndTag) => State::Within(depth - 1),
                (state, _) => state,
            };
            if self.state == State::Ended {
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
impl Read for Documents {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.known == 0 && !matches!(self.state, State::Unstarted | State::Ended) {
            self.survey()?;
            if self.known > 0 || self.state == State::Ended {
                break;
            }
            if !self.window.at_end() {
                self.window.grow();
            } else if !self.window.bytes().is_empty() {
                self.known = self.window.bytes().len();
            } else {
                self.state = State::Ended;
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
