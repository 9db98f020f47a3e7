//! Character encodings: their names, and how to tell which one a document uses.

use std::str::FromStr;

use encoding_rs::{Encoding, GB18030, GBK, UTF_8, UTF_16BE, UTF_16LE};

use super::repertoire::Repertoire;
use crate::chars::blanks;
use crate::declaration::BYTE_ORDER_MARK;
use crate::{Declaration, Fault, FaultKind, preamble};

/// A character encoding. It is read as encoding_rs and browsers read it, and written as its label promises.
#[derive(Clone, Copy, Debug, PartialEq, Eq, derive_more::Display)]
#[display("{}", repertoire.name)]
pub struct Charset {
    pub(crate) encoding: &'static Encoding,
    pub(crate) repertoire: Repertoire,
}

impl Default for Charset {
    fn default() -> Self {
        Self::UTF_8
    }
}

impl Charset {
    /// UTF-8.
    pub const UTF_8: Self = Self { encoding: UTF_8, repertoire: Repertoire::whole("UTF-8") };
    /// UTF-16, high byte first.
    pub const UTF_16BE: Self =
        Self { encoding: UTF_16BE, repertoire: Repertoire::whole("UTF-16BE") };
    /// UTF-16, low byte first.
    pub const UTF_16LE: Self =
        Self { encoding: UTF_16LE, repertoire: Repertoire::whole("UTF-16LE") };

    /// The preferred name.
    pub fn name(self) -> &'static str {
        self.repertoire.name
    }

    /// The name of the encoding that it is read as, such as windows-1252 for ISO-8859-1.
    pub fn decoder_name(self) -> &'static str {
        self.encoding.name()
    }

    /// Whether the same bytes are the same text in both.
    pub(crate) fn reads_like(self, other: Self) -> bool {
        let decoder = |it: Self| if it.encoding == GBK { GB18030 } else { it.encoding };
        decoder(self) == decoder(other)
    }

    pub(crate) fn is_utf16(self) -> bool {
        self.encoding == UTF_16LE || self.encoding == UTF_16BE
    }

    /// Whether encoding decoded text always gives back the same bytes.
    pub fn round_trips(self) -> bool {
        self.is_unicode() || self.encoding.is_single_byte()
    }

    /// What the first bytes say, before any declaration is read.
    fn by_first_bytes(head: &[u8]) -> Result<Option<Self>, Fault> {
        let unsupported = |name| {
            let message =
                format!("the input is in {name}, which is not supported; convert it to UTF-8");
            Err(Fault::ill_formed(0, message))
        };
        Ok(Some(match head {
            [0, 0, 0xFE, 0xFF, ..] | [0xFF, 0xFE, 0, 0, ..] => return unsupported("UTF-32"),
            [0, 0, 0, b'<'] | [0, 0, 0, b'<', 0, ..] | [b'<', 0, 0, 0, ..] => {
                return unsupported("UTF-32");
            }
            [0x4C, 0x6F, 0xA7, 0x94, ..] => return unsupported("EBCDIC"),
            [0xEF, 0xBB, 0xBF, ..] => Self::UTF_8,
            [0xFF, 0xFE, ..] | [b'<' | b' ' | b'\t' | b'\r' | b'\n', 0, ..] => Self::UTF_16LE,
            [0xFE, 0xFF, ..] | [0, b'<' | b' ' | b'\t' | b'\r' | b'\n', ..] => Self::UTF_16BE,
            _ => return Ok(None),
        }))
    }

    /// The encoding of a document that starts with `head`. A name from the user wins over the
    /// declaration, but takes the byte order of UTF-16 from the bytes, and from a declaration that
    /// is read alike the characters that may be written.
    pub(crate) fn detect(head: &[u8], named: Option<Self>) -> Result<Self, Fault> {
        let evident = Self::by_first_bytes(head);
        match (named, &evident) {
            (Some(named), Ok(Some(evident))) if named.is_utf16() && evident.is_utf16() => {
                return Ok(*evident);
            }
            (Some(named), _) => {
                let declared = Self::declared(head).ok().flatten();
                return Ok(declared.filter(|it| it.reads_like(named)).unwrap_or(named));
            }
            (None, _) => {}
        }
        let evident = evident?;
        let declared = match evident {
            Some(Self { encoding, .. }) => {
                Self::declared(encoding.decode_without_bom_handling(head).0.as_bytes())?
            }
            _ => Self::declared(head)?,
        };
        match (evident, declared) {
            (Some(evident), Some(declared)) if evident != declared && !declared.is_utf16() => {
                let message = format!("the input is in {evident}, but declares {declared}");
                Err(Fault::new(FaultKind::Encoding, 0, message))
            }
            (Some(evident), _) => Ok(evident),
            // A declaration that could be read byte by byte is not in UTF-16.
            (None, declared) => {
                Ok(declared.filter(|found| !found.is_utf16()).unwrap_or(Self::UTF_8))
            }
        }
    }

    /// The encoding to fall back on when the declaration cannot be believed.
    pub(crate) fn ignoring_declaration(head: &[u8]) -> Result<Self, Fault> {
        Ok(Self::by_first_bytes(head)?.unwrap_or(Self::UTF_8))
    }

    /// An ill-formed declaration names nothing; reading the prolog reports it.
    pub(crate) fn declared(head: &[u8]) -> Result<Option<Self>, Fault> {
        let head = head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(head);
        let start = match blanks(head) {
            start if Declaration::starts(&head[start..]) => start,
            start => preamble::declaration(head).map_or(start, |declaration| declaration.start),
        };
        let label = Declaration::read(head, start).ok().flatten().and_then(|found| found.encoding);
        let unknown = |message| Fault::new(FaultKind::Encoding, 0, message);
        label.map(str::parse).transpose().map_err(unknown)
    }
}

impl FromStr for Charset {
    type Err = String;

    fn from_str(label: &str) -> Result<Self, String> {
        let lower = label.trim().to_ascii_lowercase();
        let spellings = [lower.clone(), lower.replace('_', "-"), lower.replace(['-', '_'], "")];
        let known = match lower.as_str() {
            "cp932" => Some(encoding_rs::SHIFT_JIS),
            "cp936" => Some(encoding_rs::GBK),
            "cp949" => Some(encoding_rs::EUC_KR),
            _ => spellings
                .iter()
                .find_map(|label| Encoding::for_label_no_replacement(label.as_bytes())),
        };
        let encoding = known.ok_or_else(|| format!("the encoding `{label}` is not known"))?;
        Ok(Self { encoding, repertoire: Repertoire::of(&lower, encoding) })
    }
}
