//! Writes an edited document in the encoding of its source, with every untouched byte as it was.

use std::io::{self, Write};

use encoding_rs::{Decoder, DecoderResult};

use crate::Fault;
use crate::encoding::charset::Charset;
use crate::encoding::encode::{
    ASCII_SHIFT, CharsetEncoder, EncodedBytes, Provenance, Shift, last_shift,
};
use crate::fault::into_io;
use crate::lexer::{Lexeme, lexemes};
use crate::stream::{Lookahead, Stream};

/// What an inserted text is. That decides where a character reference may stand for a character
/// that the encoding lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inserted {
    /// Escaped text, or part of an attribute value: anywhere.
    Text,
    /// A name, or the inside of a comment or an instruction: nowhere.
    Name,
    /// Whole nodes as XML: in their text and their attribute values.
    Markup,
    /// Part of a start tag, such as whole attributes: between quotes.
    Attributes,
    /// A copy of something in the source. It needs no references, since the source had bytes for it.
    Repeated,
}

/// Takes every byte that [`Input::reader`](super::Input::reader) gave, in order, to
/// [`copy`](Self::copy) or [`skip`](Self::skip), with insertions between.
pub struct Rewriter<W> {
    out: W,
    charset: Charset,
    encode: CharsetEncoder,
    encoded: EncodedBytes,
    /// The stored bytes, where a character can be stored in more than one way.
    source: Option<StoredBytesCursor>,
    /// The start of a character whose other bytes come with the next call.
    partial: Vec<u8>,
    offset: u64,
}

impl<W: Write> Rewriter<W> {
    /// Writes in `charset`, encoding the copied text again.
    pub fn new(out: W, charset: Charset) -> Self {
        let (encode, encoded) = (CharsetEncoder::new(charset), EncodedBytes::new(charset));
        Self { out, charset, encode, encoded, source: None, partial: Vec::new(), offset: 0 }
    }

    pub(super) fn with_source(out: W, charset: Charset, stored: Stream) -> Self {
        let decoder = charset.encoding.new_decoder_without_bom_handling();
        Self { source: Some(StoredBytesCursor::new(stored, decoder)), ..Self::new(out, charset) }
    }

    /// Keeps the next bytes of the source.
    pub fn copy(&mut self, utf8: &[u8]) -> io::Result<()> {
        self.offset += utf8.len() as u64;
        if let CharsetEncoder::Utf8 = self.encode {
            return self.out.write_all(utf8);
        }
        for chunk in utf8.chunks(256 << 10) {
            match &mut self.source {
                Some(source) => source.pass(chunk.len(), Some(&mut self.encoded))?,
                None => self.encode_again(chunk)?,
            }
            self.write_encoded()?;
        }
        Ok(())
    }

    /// Drops the next bytes of the source.
    pub fn skip(&mut self, utf8: &[u8]) -> io::Result<()> {
        self.offset += utf8.len() as u64;
        self.source.as_mut().map_or(Ok(()), |source| source.pass(utf8.len(), None))
    }

    /// Adds text. It is a fault if the encoding lacks a character where no reference may stand.
    pub fn insert(&mut self, text: &str, kind: Inserted) -> io::Result<()> {
        if let CharsetEncoder::Utf8 = self.encode {
            return self.out.write_all(text.as_bytes());
        }
        self.append(text, kind)?;
        self.write_encoded()
    }

    /// Gives back the writer, once the whole source has been copied or skipped.
    pub fn finish(mut self) -> io::Result<W> {
        if let Some(source) = &mut self.source {
            source.copy_final_shift(&mut self.encoded);
        }
        self.write_encoded()?;
        Ok(self.out)
    }

    fn write_encoded(&mut self) -> io::Result<()> {
        self.out.write_all(&self.encoded.bytes)?;
        self.encoded.bytes.clear();
        Ok(())
    }

    /// Only repaired text can hold characters that the encoding lacks. Outside text and attribute
    /// values their references stay as written, which marks the place as well as U+FFFD does.
    fn encode_again(&mut self, chunk: &[u8]) -> io::Result<()> {
        let mut joined = std::mem::take(&mut self.partial);
        let bytes = if joined.is_empty() {
            chunk
        } else {
            joined.extend_from_slice(chunk);
            &joined
        };
        let text = match simdutf8::compat::from_utf8(bytes) {
            Ok(text) => text,
            Err(error) if error.error_len().is_none() => {
                let (whole, partial) = bytes.split_at(error.valid_up_to());
                self.partial = partial.to_vec();
                simdutf8::basic::from_utf8(whole).map_err(io::Error::other)?
            }
            Err(error) => return Err(io::Error::other(error)),
        };
        self.append(text, Inserted::Repeated)
    }

    fn append(&mut self, text: &str, kind: Inserted) -> io::Result<()> {
        match kind {
            Inserted::Markup => self.append_markup(text),
            Inserted::Attributes => self.append_tag(text),
            Inserted::Text | Inserted::Name | Inserted::Repeated => {
                let from =
                    if kind == Inserted::Repeated { Provenance::Input } else { Provenance::New };
                let mut rest = self.encode.append(text, from, &mut self.encoded).chars();
                while let Some(c) = rest.next() {
                    if kind == Inserted::Name {
                        return Err(self.unwritable(c));
                    }
                    self.encode.append(&format!("&#x{:X};", c as u32), from, &mut self.encoded);
                    rest = self.encode.append(rest.as_str(), from, &mut self.encoded).chars();
                }
                Ok(())
            }
        }
    }

    fn append_markup(&mut self, markup: &str) -> io::Result<()> {
        for (lexeme, source) in lexemes(markup) {
            let kind = match lexeme {
                Lexeme::Text => Inserted::Text,
                Lexeme::StartTag | Lexeme::EmptyTag | Lexeme::Broken => Inserted::Attributes,
                _ => Inserted::Name,
            };
            self.append(source, kind)?;
        }
        Ok(())
    }

    fn append_tag(&mut self, tag: &str) -> io::Result<()> {
        let mut rest = tag;
        while let Some(open) = rest.find(['"', '\'']) {
            let (names, quoted) = rest.split_at(open);
            let length = quoted[1..].find(&quoted[..1]).map_or(quoted.len(), |close| close + 2);
            self.append(names, Inserted::Name)?;
            self.append(&quoted[..length], Inserted::Text)?;
            rest = &quoted[length..];
        }
        self.append(rest, Inserted::Name)
    }

    fn unwritable(&self, c: char) -> io::Error {
        let message = format!(
            "the update puts `{c}` in a name, comment or instruction, but the document is in {}, which lacks it; convert the document to UTF-8 first",
            self.charset
        );
        into_io(Fault::ill_formed(self.offset, message))
    }
}

/// Follows the UTF-8 through the stored bytes, by decoding them once more.
struct StoredBytesCursor {
    stored: Lookahead<Stream>,
    decoder: Decoder,
    scratch: Vec<u8>,
    /// Bytes of UTF-8 that were decoded beyond what was asked for.
    ahead: usize,
    shift: Shift,
}

impl StoredBytesCursor {
    /// The most UTF-8 that one more stored byte can complete.
    const GROWTH: usize = 4;
    const LONGEST_STEP: usize = 16 << 10;

    fn new(stored: Stream, decoder: Decoder) -> Self {
        let scratch = vec![0; 2 * Self::GROWTH * Self::LONGEST_STEP];
        Self { stored: Lookahead::new(stored), decoder, scratch, ahead: 0, shift: ASCII_SHIFT }
    }

    /// Passes the stored bytes of the next `length` bytes of UTF-8, copying them if there is an `out`.
    fn pass(&mut self, length: usize, mut out: Option<&mut EncodedBytes>) -> io::Result<()> {
        let mut left = length;
        while left > 0 {
            let step = left.min(Self::GROWTH * Self::LONGEST_STEP);
            let taken = self.decode(step)?;
            let bytes = &self.stored.bytes()[..taken];
            if let Some(out) = &mut out {
                out.append_shifted(self.shift, bytes);
            }
            self.shift = last_shift(bytes).unwrap_or(self.shift);
            self.stored.consume(taken);
            left -= step;
        }
        Ok(())
    }

    /// Takes ever smaller steps, so as to stop at the end of the character that completes `length`.
    fn decode(&mut self, length: usize) -> io::Result<usize> {
        let mut taken = 0;
        while self.ahead < length {
            if self.stored.bytes().len() == taken {
                self.stored.grow();
            }
            let bytes = &self.stored.bytes()[taken..];
            let step = ((length - self.ahead) / Self::GROWTH).max(1).min(bytes.len());
            let (result, read, written) = self.decoder.decode_to_utf8_without_replacement(
                &bytes[..step],
                &mut self.scratch,
                false,
            );
            if step == 0 || matches!(result, DecoderResult::Malformed(..)) {
                let changed = || io::Error::other("the input changed while it was being read");
                return Err(self.stored.error.take().unwrap_or_else(changed));
            }
            taken += read;
            self.ahead += written;
        }
        self.ahead -= length;
        Ok(taken)
    }

    /// A shift after the last character has no UTF-8 to be copied with.
    fn copy_final_shift(&mut self, out: &mut EncodedBytes) {
        self.stored.grow();
        let rest = self.stored.bytes();
        if last_shift(rest).is_some_and(|shift| shift == rest) {
            out.append_shifted(self.shift, rest);
        }
    }
}
