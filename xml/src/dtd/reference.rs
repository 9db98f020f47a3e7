//! The syntax of character and entity references.

use crate::chars::{is_char, is_name};

/// What stands between `&` and `;`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reference<'a> {
    /// A character, by its number.
    Character(char),
    /// One of the five entities that need no declaration.
    Predefined(char),
    /// Any other entity, by its name.
    Entity(&'a [u8]),
}

/// Why an `&` does not start a reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BadReference {
    /// It is not followed by a name or a number, and then `;`.
    Bare,
    /// The number is that of a character which XML forbids. The reference has this many bytes.
    Forbidden(usize),
    /// The bytes end before it does.
    Unfinished,
}

impl<'a> Reference<'a> {
    /// The reference at the start of `bytes`, whose first is `&`, and its length.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Result<(Self, usize), BadReference> {
        match bytes {
            [_, b'l', b't', b';', ..] => Ok((Self::Predefined('<'), 4)),
            [_, b'g', b't', b';', ..] => Ok((Self::Predefined('>'), 4)),
            [_, b'a', b'm', b'p', b';', ..] => Ok((Self::Predefined('&'), 5)),
            [_, b'q', b'u', b'o', b't', b';', ..] => Ok((Self::Predefined('"'), 6)),
            [_, b'a', b'p', b'o', b's', b';', ..] => Ok((Self::Predefined('\''), 6)),
            [_, b'#', b'x', ..] => Self::number(bytes, 3, 16),
            [_, b'#', ..] => Self::number(bytes, 2, 10),
            _ => Self::name(bytes),
        }
    }

    #[inline]
    fn number(bytes: &[u8], start: usize, radix: u32) -> Result<(Self, usize), BadReference> {
        let mut code = 0u32;
        for (at, &byte) in bytes.iter().enumerate().skip(start) {
            match char::from(byte).to_digit(radix) {
                Some(digit) => code = code.saturating_mul(radix).saturating_add(digit),
                None if byte == b';' && at > start => {
                    let found = char::from_u32(code).filter(|&c| is_char(c));
                    let found = found.ok_or(BadReference::Forbidden(at + 1))?;
                    return Ok((Self::Character(found), at + 1));
                }
                None => return Err(BadReference::Bare),
            }
        }
        Err(BadReference::Unfinished)
    }

    fn name(bytes: &'a [u8]) -> Result<(Self, usize), BadReference> {
        let rest = bytes.get(1..).unwrap_or_default();
        let ends_name =
            |byte: &u8| byte.is_ascii() && !byte.is_ascii_alphanumeric() && !b"_-.:".contains(byte);
        let length = rest.iter().position(ends_name).ok_or(BadReference::Unfinished)?;
        let name = &rest[..length];
        let is_valid = if name.is_ascii() {
            matches!(name.first(), Some(b'a'..=b'z' | b'A'..=b'Z' | b'_' | b':'))
        } else {
            str::from_utf8(name).is_ok_and(is_name)
        };
        if is_valid && rest[length] == b';' {
            Ok((Self::Entity(name), length + 2))
        } else {
            Err(BadReference::Bare)
        }
    }
}

impl BadReference {
    /// The cause, in words.
    pub fn message(self) -> &'static str {
        match self {
            Self::Bare | Self::Unfinished => {
                "`&` does not start a reference; write `&amp;` for the character itself"
            }
            Self::Forbidden(_) => "a reference to a character that XML forbids",
        }
    }
}
