//! Character encodings: their names, and how to tell which one a document uses.

use std::fmt;
use std::str::FromStr;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::prolog::{Declaration, MARK, blanks};
use crate::{Fault, FaultKind};

/// A character encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Charset(pub(super) Family);

/// encoding_rs follows browsers, which read ASCII and three ISO encodings as the Windows code pages
/// that extend them. XML does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Family {
    Ascii,
    /// A code page with control characters in place of its bytes 80 to 9F.
    Iso(&'static str, &'static Encoding),
    Web(&'static Encoding),
}

impl Charset {
    /// UTF-8.
    pub const UTF_8: Self = Self(Family::Web(UTF_8));

    /// The preferred name.
    pub fn name(self) -> &'static str {
        match self.0 {
            Family::Ascii => "US-ASCII",
            Family::Iso(name, _) => name,
            Family::Web(encoding) => encoding.name(),
        }
    }

    pub(super) fn is_utf16(self) -> bool {
        matches!(self.0, Family::Web(encoding) if encoding == UTF_16LE || encoding == UTF_16BE)
    }

    /// Whether encoding decoded text always gives back the same bytes.
    pub fn round_trips(self) -> bool {
        match self.0 {
            Family::Web(web) => web == UTF_8 || web.is_single_byte() || self.is_utf16(),
            Family::Ascii | Family::Iso(..) => true,
        }
    }

    /// The characters of the bytes 80 to FF, if every character is one byte.
    pub(super) fn upper_half(self) -> Option<[Option<char>; 128]> {
        let (encoding, controls) = match self.0 {
            Family::Ascii => return Some([None; 128]),
            Family::Iso(_, encoding) => (encoding, 0x80..0xA0),
            Family::Web(encoding) if encoding.is_single_byte() => (encoding, 0..0),
            Family::Web(_) => return None,
        };
        Some(std::array::from_fn(|index| {
            let byte = [0x80 | index as u8];
            if controls.contains(&byte[0]) {
                return Some(char::from(byte[0]));
            }
            encoding.decode_without_bom_handling_and_without_replacement(&byte)?.chars().next()
        }))
    }

    /// What the first bytes say, before any declaration is read.
    fn by_first_bytes(head: &[u8]) -> Result<Option<Self>, Fault> {
        let unsupported = |name| {
            let message =
                format!("the input is in {name}, which is not supported; convert it to UTF-8");
            Err(Fault::ill_formed(0, message))
        };
        let encoding = match head {
            [0, 0, 0xFE, 0xFF, ..] | [0xFF, 0xFE, 0, 0, ..] => return unsupported("UTF-32"),
            [0, 0, 0, b'<', ..] | [b'<', 0, 0, 0, ..] => return unsupported("UTF-32"),
            [0x4C, 0x6F, 0xA7, 0x94, ..] => return unsupported("EBCDIC"),
            [0xEF, 0xBB, 0xBF, ..] => UTF_8,
            [0xFF, 0xFE, ..] | [b'<' | b' ' | b'\t' | b'\r' | b'\n', 0, ..] => UTF_16LE,
            [0xFE, 0xFF, ..] | [0, b'<' | b' ' | b'\t' | b'\r' | b'\n', ..] => UTF_16BE,
            _ => return Ok(None),
        };
        Ok(Some(Self(Family::Web(encoding))))
    }

    /// The encoding of a document that starts with `head`. A name from the user wins over the
    /// declaration, but takes the byte order of UTF-16 from the bytes.
    pub(super) fn detect(head: &[u8], named: Option<Self>) -> Result<Self, Fault> {
        let evident = Self::by_first_bytes(head);
        match (named, &evident) {
            (Some(named), Ok(Some(evident))) if named.is_utf16() && evident.is_utf16() => {
                return Ok(*evident);
            }
            (Some(named), _) => return Ok(named),
            (None, _) => {}
        }
        let evident = evident?;
        let declared = match evident {
            Some(Self(Family::Web(encoding))) => {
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
    pub(super) fn ignoring_declaration(head: &[u8]) -> Result<Self, Fault> {
        Ok(Self::by_first_bytes(head)?.unwrap_or(Self::UTF_8))
    }

    /// An ill-formed declaration names nothing; reading the prolog reports it.
    pub(super) fn declared(head: &[u8]) -> Result<Option<Self>, Fault> {
        let head = head.strip_prefix(MARK).unwrap_or(head);
        let declaration = Declaration::read(head, blanks(head)).ok().flatten();
        let label = declaration.and_then(|(declaration, _)| declaration.encoding);
        label
            .map(str::parse)
            .transpose()
            .map_err(|message| Fault::new(FaultKind::Encoding, 0, message))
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
        Ok(Self(match encoding.name() {
            _ if lower.contains("ascii") || lower.starts_with("ansi_x3") => Family::Ascii,
            "windows-1252" if !lower.contains("1252") => Family::Iso("ISO-8859-1", encoding),
            "windows-1254" if !lower.contains("1254") => Family::Iso("ISO-8859-9", encoding),
            "windows-874" if !lower.contains("874") => Family::Iso("ISO-8859-11", encoding),
            _ => Family::Web(encoding),
        }))
    }
}

impl fmt::Display for Charset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
