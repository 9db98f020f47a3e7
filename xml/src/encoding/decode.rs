//! Turns a stream in any encoding into UTF-8.

use std::io::{self, Read};

use encoding_rs::{Decoder, DecoderResult, UTF_16LE};

use super::charset::Charset;
use crate::declaration::HEAD_LENGTH;
use crate::fault::{as_fault, into_io};
use crate::restart::RestartLog;
use crate::{Fault, FaultKind};

/// Small enough to stay in the cache between reading and decoding.
const BUFFER_LENGTH: usize = 64 << 10;

/// Room for whatever one step of a decoder writes.
const LEAST_ROOM: usize = 16;

/// What to do with bytes that are not text in the encoding.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BadBytes {
    Refuse,
    /// Write a byte that UTF-8 never has, for the repair to count and replace.
    Mark,
}

/// Reads as UTF-8. A byte-order mark is kept, as U+FEFF. All the text before a fault is delivered
/// before the fault is.
pub(crate) struct DecodingReader<R> {
    inner: R,
    charset: Charset,
    decoder: Decoder,
    bad_bytes: BadBytes,
    raw: Box<[u8]>,
    unread: std::ops::Range<usize>,
    state: DecodeState,
    /// Decoded bytes that did not fit a very small buffer.
    spare: Vec<u8>,
    offset: u64,
    /// How many bytes the decoder has taken, and the last two of them.
    consumed: u64,
    last_unit: [u8; 2],
    log: Option<RestartLog>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum DecodeState {
    Reading,
    /// The inner stream has ended, and the decoder may still hold the start of a character.
    Flushing,
    Done,
}

impl<R: Read> DecodingReader<R> {
    pub fn new(inner: R, charset: Charset, bad_bytes: BadBytes) -> Self {
        let raw = vec![0; BUFFER_LENGTH].into();
        let decoder = charset.encoding.new_decoder_without_bom_handling();
        let (state, spare) = (DecodeState::Reading, Vec::new());
        let (unread, offset, consumed, last_unit, log) = Default::default();
        Self {
            inner,
            charset,
            decoder,
            bad_bytes,
            raw,
            unread,
            state,
            spare,
            offset,
            consumed,
            last_unit,
            log,
        }
    }

    /// Gives the restart points that `inner` offers to `log` their offsets in UTF-8. Those inside a character, or in a
    /// shifted stretch of ISO-2022-JP, are dropped.
    pub fn translating(self, log: RestartLog) -> Self {
        log.await_translation();
        Self { log: Some(log), ..self }
    }

    /// Whether a new decoder would go on as this one does.
    fn is_between_characters(&self) -> bool {
        if !self.charset.is_utf16() {
            // This is `None` unless the decoder is in its neutral state.
            return self.decoder.latin1_byte_compatible_up_to(&[]).is_some();
        }
        let high_byte = self.last_unit[usize::from(self.charset.encoding == UTF_16LE)];
        self.consumed.is_multiple_of(2) && !(0xD8..=0xDB).contains(&high_byte)
    }

    /// The unread bytes, up to the next restart point.
    fn next_raw(&self) -> std::ops::Range<usize> {
        let translate = |log: &RestartLog| {
            log.translate(self.consumed, self.is_between_characters().then_some(self.offset))
        };
        let length = self.log.as_ref().and_then(translate).unwrap_or(u64::MAX);
        self.unread.start..self.unread.start + length.min(self.unread.len() as u64) as usize
    }

    /// Gives the bytes written, and whether bad bytes follow them.
    fn decode(&mut self, out: &mut [u8]) -> io::Result<(usize, bool)> {
        while self.state != DecodeState::Done {
            if self.unread.is_empty() && self.state == DecodeState::Reading {
                let length = self.inner.read(&mut self.raw).map_err(|error| {
                    let moved =
                        |fault: &Fault| into_io(Fault { offset: self.offset, ..fault.clone() });
                    as_fault(&error).map(moved).unwrap_or(error)
                })?;
                self.unread = 0..length;
                if length == 0 {
                    self.state = DecodeState::Flushing;
                }
            }
            let is_last = self.state == DecodeState::Flushing;
            let raw = &self.raw[self.next_raw()];
            let (result, read, written) =
                self.decoder.decode_to_utf8_without_replacement(raw, out, is_last);
            self.last_unit = match raw[..read] {
                [] => self.last_unit,
                [last] => [self.last_unit[1], last],
                [.., before, last] => [before, last],
            };
            self.unread.start += read;
            self.consumed += read as u64;
            self.offset += written as u64;
            if is_last && result == DecoderResult::InputEmpty {
                self.state = DecodeState::Done;
            }
            let is_bad = matches!(result, DecoderResult::Malformed(..));
            if written > 0 || is_bad {
                return Ok((written, is_bad));
            }
        }
        Ok((0, false))
    }
}

/// Stands for bad bytes in the output.
const BAD_BYTE: u8 = 0xFF;

impl<R: Read> Read for DecodingReader<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.spare.is_empty() {
            let mut small = [0; LEAST_ROOM];
            let is_direct = out.len() >= LEAST_ROOM;
            let (written, is_bad) = self.decode(if is_direct { &mut *out } else { &mut small })?;
            if !is_direct {
                self.spare.extend(&small[..written]);
            }
            self.spare.extend(is_bad.then_some(BAD_BYTE));
            if is_direct && written > 0 {
                return Ok(written);
            }
        }
        let mut length = self.spare.len().min(out.len());
        if self.bad_bytes == BadBytes::Refuse && self.spare.last() == Some(&BAD_BYTE) {
            if self.spare.len() == 1 {
                let (kind, message) = match self.state {
                    DecodeState::Reading => (FaultKind::Encoding, "these bytes are not text in"),
                    _ => (FaultKind::Truncated, "the input ends inside a character of"),
                };
                let message = format!("{message} {}", self.charset);
                return Err(into_io(Fault::new(kind, self.offset, message)));
            }
            length = length.min(self.spare.len() - 1);
        }
        out[..length].copy_from_slice(&self.spare[..length]);
        self.spare.drain(..length);
        Ok(length)
    }
}

/// Decodes a whole document or external entity, in the encoding that its first bytes give.
pub fn decode_all(bytes: &[u8]) -> Result<String, Fault> {
    let charset = Charset::detect(&bytes[..bytes.len().min(HEAD_LENGTH)], None)?;
    let mut text = String::with_capacity(bytes.len());
    match DecodingReader::new(bytes, charset, BadBytes::Refuse).read_to_string(&mut text) {
        Ok(_) => Ok(text),
        Err(error) => Err(as_fault(&error)
            .cloned()
            .unwrap_or_else(|| Fault::ill_formed(0, error.to_string()))),
    }
}
