//! The encodings of results and of text resources.

use super::{Result, SerializeError};

/// A character encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Charset {
    /// UTF-8.
    Utf8,
    /// UTF-16, high byte first.
    Utf16Be,
    /// UTF-16, low byte first.
    Utf16Le,
    /// US-ASCII.
    Ascii,
    /// ISO-8859-1 proper, which `encoding_rs` would take for windows-1252.
    Latin1,
    /// Any other encoding of the WHATWG Encoding Standard.
    Legacy(&'static encoding_rs::Encoding),
}

impl Charset {
    /// The encoding called `name`, in any case.
    pub fn named(name: &str) -> Result<Self> {
        let name_in_lower_case = name.to_ascii_lowercase();
        let known = encoding_rs::Encoding::for_label_no_replacement(name.as_bytes());
        Ok(match (name_in_lower_case.as_str(), known) {
            ("utf-16" | "utf-16be", _) => Self::Utf16Be,
            ("utf-16le", _) => Self::Utf16Le,
            ("us-ascii" | "ascii" | "ansi_x3.4-1968", _) => Self::Ascii,
            (_, Some(known)) if known == encoding_rs::UTF_8 => Self::Utf8,
            (label, Some(known)) if known == encoding_rs::WINDOWS_1252 => {
                if label.ends_with("1252") { Self::Legacy(known) } else { Self::Latin1 }
            }
            (_, Some(known)) if known.output_encoding() == known => Self::Legacy(known),
            _ => {
                let message = format!("the encoding \"{name}\" is not supported; try UTF-8");
                return Err(SerializeError::new("SESU0007", message));
            }
        })
    }

    /// Whether the encoding has `c`.
    pub fn has(self, c: char) -> bool {
        match self {
            Self::Utf8 | Self::Utf16Be | Self::Utf16Le => true,
            _ if c.is_ascii() => true,
            Self::Ascii => false,
            Self::Latin1 => c <= '\u{FF}',
            Self::Legacy(encoding) => {
                // Some encoders replace a character by one that looks like it.
                let mut buffer = [0; 4];
                let text = &*c.encode_utf8(&mut buffer);
                encoding.decode_without_bom_handling(&encoding.encode(text).0).0 == text
            }
        }
    }

    /// Fails if `text`, which stands where nothing can be escaped, cannot be encoded.
    pub fn check(self, text: &str) -> Result {
        text.chars().find(|&c| !self.has(c)).map_or(Ok(()), |c| {
            let message = format!(
                "the output encoding has no U+{:04X}, and it cannot be escaped here; try UTF-8",
                u32::from(c)
            );
            Err(SerializeError::new("SERE0008", message))
        })
    }

    /// Appends `text`, all of whose characters the encoding has.
    pub fn encode(self, text: &str, out: &mut Vec<u8>) {
        match self {
            Self::Utf8 | Self::Ascii => out.extend_from_slice(text.as_bytes()),
            Self::Utf16Be => out.extend(text.encode_utf16().flat_map(u16::to_be_bytes)),
            Self::Utf16Le => out.extend(text.encode_utf16().flat_map(u16::to_le_bytes)),
            Self::Latin1 => out.extend(text.chars().map(|c| c as u8)),
            Self::Legacy(encoding) => out.extend_from_slice(&encoding.encode(text).0),
        }
    }

    /// The text of `bytes`, if they are valid in the encoding.
    pub fn decode(self, bytes: &[u8]) -> Option<String> {
        let encoding = match self {
            Self::Ascii if !bytes.is_ascii() => return None,
            Self::Utf8 | Self::Ascii => encoding_rs::UTF_8,
            Self::Utf16Be => encoding_rs::UTF_16BE,
            Self::Utf16Le => encoding_rs::UTF_16LE,
            Self::Latin1 => return Some(encoding_rs::mem::decode_latin1(bytes).into_owned()),
            Self::Legacy(encoding) => encoding,
        };
        encoding.decode_without_bom_handling_and_without_replacement(bytes).map(String::from)
    }
}
