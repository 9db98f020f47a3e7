//! Turns UTF-8 back into the encoding of an input.

use std::sync::LazyLock;

use encoding_rs::{BIG5, EUC_JP, EncoderResult, Encoding, GB18030, GBK, UTF_8, UTF_16BE, UTF_16LE};
use foldhash::HashMap;

use super::charset::Charset;

/// Where text comes from, which decides the codes that it may be written with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Provenance {
    /// Only those that the label of the encoding promises.
    New,
    /// Any that can be read, since the input had them.
    Input,
}

pub(crate) enum CharsetEncoder {
    Utf8,
    Utf16(fn(u16) -> [u8; 2]),
    /// With the codes of the characters met so far, or `None` where there is none.
    Legacy(Charset, HashMap<char, Option<CharacterCode>>),
}

pub(crate) struct CharacterCode {
    bytes: Vec<u8>,
    is_promised: bool,
}

impl CharsetEncoder {
    pub fn new(charset: Charset) -> Self {
        match charset.encoding {
            encoding if encoding == UTF_8 => Self::Utf8,
            encoding if encoding == UTF_16LE => Self::Utf16(u16::to_le_bytes),
            encoding if encoding == UTF_16BE => Self::Utf16(u16::to_be_bytes),
            _ => Self::Legacy(charset, HashMap::default()),
        }
    }

    /// Appends the bytes of `text` up to the first character that has none, and returns the rest.
    pub fn append<'a>(
        &mut self,
        text: &'a str,
        from: Provenance,
        out: &mut EncodedBytes,
    ) -> &'a str {
        match self {
            Self::Utf8 => out.bytes.extend_from_slice(text.as_bytes()),
            Self::Utf16(to_bytes) => out.bytes.extend(text.encode_utf16().flat_map(*to_bytes)),
            Self::Legacy(charset, known) => {
                return append_around_ascii(text, out, |c, out| {
                    let code = known
                        .entry(c)
                        .or_insert_with(|| CharacterCode::of(c, *charset))
                        .as_ref()?;
                    (code.is_promised || from == Provenance::Input)
                        .then(|| out.append_shifted(ASCII_SHIFT, &code.bytes))
                });
            }
        }
        ""
    }
}

impl CharacterCode {
    fn of(c: char, charset: Charset) -> Option<Self> {
        Some(match exact_bytes(charset.encoding, c) {
            Some(bytes) => Self { is_promised: charset.repertoire.has(c, &bytes), bytes },
            None => Self { bytes: read_only_bytes(charset.encoding, c)?, is_promised: false },
        })
    }
}

/// The bytes of a character that encoding_rs reads but does not write: those of GB18030 under the label GBK,
/// JIS X 0212 in EUC-JP, and the Hong Kong supplement of Big5.
fn read_only_bytes(encoding: &'static Encoding, c: char) -> Option<Vec<u8>> {
    type Codes = HashMap<String, Vec<u8>>;
    fn codes(encoding: &'static Encoding, prefix: &[u8]) -> Codes {
        let read = |code: u16| {
            let bytes = [prefix, &code.to_be_bytes()].concat();
            let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes)?;
            Some((text.into_owned(), bytes))
        };
        (0x8000..=0xFFFF).filter_map(read).collect()
    }
    static JIS_X_0212: LazyLock<Codes> = LazyLock::new(|| codes(EUC_JP, b"\x8F"));
    static HONG_KONG: LazyLock<Codes> = LazyLock::new(|| codes(BIG5, b""));
    match encoding {
        _ if encoding == GBK => exact_bytes(GB18030, c),
        _ if encoding == EUC_JP => JIS_X_0212.get(&c.to_string()).cloned(),
        _ if encoding == BIG5 => HONG_KONG.get(&c.to_string()).cloned(),
        _ => None,
    }
}

fn append_around_ascii<'a>(
    text: &'a str,
    out: &mut EncodedBytes,
    mut append: impl FnMut(char, &mut EncodedBytes) -> Option<()>,
) -> &'a str {
    let mut rest = text;
    loop {
        let ascii;
        (ascii, rest) = rest.split_at(Encoding::ascii_valid_up_to(rest.as_bytes()));
        out.append_shifted(ASCII_SHIFT, ascii.as_bytes());
        match rest.chars().next() {
            Some(c) if append(c, out).is_some() => rest = &rest[c.len_utf8()..],
            _ => return rest,
        }
    }
}

/// Encoders write some characters as look-alikes, such as `¥` as `\`. Those count as having no bytes.
pub(crate) fn exact_bytes(encoding: &'static Encoding, c: char) -> Option<Vec<u8>> {
    let text = c.to_string();
    let mut bytes = Vec::with_capacity(16);
    let mut encoder = encoding.new_encoder();
    let (result, _) = encoder.encode_from_utf8_to_vec_without_replacement(&text, &mut bytes, false);
    let is_exact = result == EncoderResult::InputEmpty
        && encoding.decode_without_bom_handling_and_without_replacement(&bytes)? == text;
    is_exact.then_some(bytes)
}

/// An escape sequence of ISO-2022-JP, which says what the bytes after it mean.
pub(crate) type Shift = [u8; 3];

const ESCAPE: u8 = 0x1B;
pub(crate) const ASCII_SHIFT: Shift = *b"\x1B(B";

/// The shift that holds after `bytes`, if they have one.
pub(crate) fn last_shift(bytes: &[u8]) -> Option<Shift> {
    bytes[memchr::memrchr(ESCAPE, bytes)?..].first_chunk().copied()
}

/// Encoded bytes that wait to be written.
pub(crate) struct EncodedBytes {
    pub bytes: Vec<u8>,
    /// The shift that holds at their end, if the encoding has shifts.
    shift: Option<Shift>,
}

impl EncodedBytes {
    pub fn new(charset: Charset) -> Self {
        let has_shifts = charset.encoding == encoding_rs::ISO_2022_JP;
        Self { bytes: Vec::new(), shift: has_shifts.then_some(ASCII_SHIFT) }
    }

    /// Appends whole characters, before which `shift` held where they come from.
    #[inline]
    pub fn append_shifted(&mut self, shift: Shift, bytes: &[u8]) {
        if let (Some(current), Some(&first)) = (&mut self.shift, bytes.first()) {
            if first != ESCAPE && shift != *current {
                self.bytes.extend(shift);
            }
            *current = last_shift(bytes).unwrap_or(shift);
        }
        self.bytes.extend_from_slice(bytes);
    }
}
