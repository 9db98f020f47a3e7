//! The byte-order mark and the XML declaration.

use crate::Fault;
use crate::chars::blanks;

/// The byte-order mark as UTF-8.
pub(crate) const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();

/// The bytes that are searched for the XML declaration.
pub(crate) const HEAD_LENGTH: usize = 1024;

/// The XML declaration of a document, or the text declaration of an external entity.
#[derive(Debug)]
pub struct Declaration<'a> {
    /// The version, which a text declaration may leave out.
    pub version: Option<&'a str>,
    /// The name of the encoding.
    pub encoding: Option<&'a str>,
    /// The value of `standalone`, if it has one.
    pub standalone: Option<bool>,
    /// The offset after `?>`.
    pub end: usize,
}

impl<'a> Declaration<'a> {
    /// Whether `bytes` start with a declaration, well-formed or not.
    pub fn starts(bytes: &[u8]) -> bool {
        matches!(bytes.strip_prefix(b"<?xml"), Some([b' ' | b'\t' | b'\r' | b'\n' | b'?', ..]))
    }

    /// The XML declaration at `start`, if there is one.
    pub fn of_document(bytes: &'a [u8], start: usize) -> Result<Option<Self>, Fault> {
        let found = Self::read(bytes, start)?;
        if found.as_ref().is_some_and(|found| found.version.is_none()) {
            let message = "the XML declaration must start with version=\"1.0\"";
            return Err(Fault::ill_formed(start as u64, message));
        }
        Ok(found)
    }

    /// The text declaration at `start`, if there is one.
    pub fn of_entity(bytes: &'a [u8], start: usize) -> Result<Option<Self>, Fault> {
        let fault = |message| Err(Fault::ill_formed(start as u64, message));
        match Self::read(bytes, start)? {
            Some(Self { standalone: Some(_), .. }) => {
                fault("only a document can be declared standalone")
            }
            Some(Self { encoding: None, .. }) => fault("a text declaration must name the encoding"),
            found => Ok(found),
        }
    }

    /// Either kind of declaration.
    pub(crate) fn read(bytes: &'a [u8], start: usize) -> Result<Option<Self>, Fault> {
        if !Self::starts(&bytes[start..]) {
            return Ok(None);
        }
        let mut fields = Fields { bytes, at: start + "<?xml".len() };
        let version = fields.take("version", "1.0", |value| {
            value.strip_prefix("1.").is_some_and(|minor| {
                !minor.is_empty() && minor.bytes().all(|byte| byte.is_ascii_digit())
            })
        })?;
        let encoding = fields.take("encoding", "a name such as UTF-8", |value| {
            value.starts_with(|c: char| c.is_ascii_alphabetic())
                && value.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
        })?;
        let standalone =
            fields.take("standalone", "yes or no", |value| matches!(value, "yes" | "no"))?;
        fields.skip_blanks();
        if !bytes[fields.at..].starts_with(b"?>") {
            return Err(fields.fault(
                "expected `?>`: the XML declaration holds version, encoding and standalone, in that order",
            ));
        }
        let standalone = standalone.map(|value| value == "yes");
        Ok(Some(Self { version, encoding, standalone, end: fields.at + 2 }))
    }
}

/// A cursor over the pseudo-attributes of a declaration.
struct Fields<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Fields<'a> {
    fn take(
        &mut self,
        name: &str,
        expected: &str,
        is_valid: impl Fn(&str) -> bool,
    ) -> Result<Option<&'a str>, Fault> {
        let space = blanks(&self.bytes[self.at..]);
        if space == 0 || !self.bytes[self.at + space..].starts_with(name.as_bytes()) {
            return Ok(None);
        }
        self.at += space + name.len();
        self.skip_blanks();
        if self.bytes.get(self.at) != Some(&b'=') {
            return Err(self.fault(&format!("expected `=` after `{name}`")));
        }
        self.at += 1;
        self.skip_blanks();
        let value = match &self.bytes[self.at..] {
            [quote @ (b'"' | b'\''), rest @ ..] => {
                memchr::memchr(*quote, rest).and_then(|length| str::from_utf8(&rest[..length]).ok())
            }
            _ => None,
        };
        let value = value
            .filter(|value| is_valid(value))
            .ok_or_else(|| self.fault(&format!("`{name}` must be {expected}, in quotes")))?;
        self.at += value.len() + 2;
        Ok(Some(value))
    }

    fn skip_blanks(&mut self) {
        self.at += blanks(&self.bytes[self.at..]);
    }

    fn fault(&self, message: &str) -> Fault {
        let is_closed = self.bytes[self.at..].contains(&b'>');
        let message = if is_closed { message } else { "the XML declaration is not closed" };
        Fault::ill_formed(self.at as u64, message)
    }
}
