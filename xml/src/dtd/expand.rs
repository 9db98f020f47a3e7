//! Decodes text and attribute values that the scanner has already checked.

use memchr::{memchr, memchr3, memmem};

use super::{DeclaredType, Dtd, Entity, Reference};
use crate::lexer::{Lexeme, lexemes};

impl Dtd {
    /// Appends the characters that a run of text stands for. The run may hold CDATA sections, and
    /// references to anything but entities with markup.
    pub fn append_text(&self, raw: &str, out: &mut String) {
        out.reserve(raw.len());
        let mut rest = raw;
        while let Some(at) = next_in_text(rest.as_bytes()) {
            out.push_str(&rest[..at]);
            rest = &rest[at..];
            rest = &rest[self.append_escape(rest, out)..];
        }
        out.push_str(rest);
    }

    /// Appends what the reference, CDATA section or line end at the start of `raw` stands for, and gives its length.
    #[inline]
    pub(crate) fn append_escape(&self, raw: &str, out: &mut String) -> usize {
        match raw.as_bytes()[0] {
            b'&' => self.append_reference(raw, out, Self::append_entity),
            b'<' => append_cdata(raw, out),
            _ => {
                out.push('\n');
                line_end_length(raw)
            }
        }
    }

    /// Appends the value of an attribute, given what stands between its quotes. For an attribute
    /// that is declared, follow it with [`DeclaredType::normalize`].
    pub fn append_attribute(&self, raw: &str, out: &mut String) {
        out.reserve(raw.len());
        self.append_value(raw, out, line_end_length);
    }

    /// Appends an entity's text with every reference to an entity with markup replaced by that
    /// entity's text in turn, so that the result can be scanned as content with none left.
    pub fn append_markup(&self, entity: &Entity, out: &mut String) {
        for (lexeme, mut source) in lexemes(entity.text()) {
            while let (Lexeme::Text, Some(at)) = (lexeme, memchr(b'&', source.as_bytes())) {
                let inner = match Reference::parse(&source.as_bytes()[at..]) {
                    Ok((Reference::Entity(name), length)) => {
                        self.checked(name).filter(|inner| inner.has_markup()).zip(Some(length))
                    }
                    _ => None,
                };
                if let Some((inner, length)) = inner {
                    append_escaping_returns(&source[..at], out);
                    self.append_markup(inner, out);
                    source = &source[at + length..];
                } else {
                    append_escaping_returns(&source[..=at], out);
                    source = &source[at + 1..];
                }
            }
            match lexeme {
                Lexeme::Text => append_escaping_returns(source, out),
                _ => out.push_str(source),
            }
        }
    }

    /// Line ends in a replacement text were dealt with where it was declared.
    pub(super) fn append_replacement(&self, text: &str, out: &mut String) {
        let mut rest = text;
        while let Some(at) = memchr(b'&', rest.as_bytes()) {
            out.push_str(&rest[..at]);
            rest = &rest[at + self.append_reference(&rest[at..], out, Self::append_entity)..];
        }
        out.push_str(rest);
    }

    pub(super) fn append_replacement_to_value(&self, text: &str, out: &mut String) {
        self.append_value(text, out, |_| 1);
    }

    #[inline]
    fn append_value(&self, raw: &str, out: &mut String, blank_length: impl Fn(&str) -> usize) {
        let mut rest = raw;
        while let Some(at) = rest.bytes().position(|byte| byte == b'&' || byte < b' ') {
            out.push_str(&rest[..at]);
            rest = &rest[at..];
            rest = &rest[self.append_in_value(rest, out, &blank_length)..];
        }
        out.push_str(rest);
    }

    /// Appends what the reference, tab or line end at the start of `raw` stands for in an attribute, and gives its length.
    #[inline]
    pub(crate) fn append_value_escape(&self, raw: &str, out: &mut String) -> usize {
        self.append_in_value(raw, out, line_end_length)
    }

    #[inline]
    fn append_in_value(
        &self,
        raw: &str,
        out: &mut String,
        blank_length: impl Fn(&str) -> usize,
    ) -> usize {
        if raw.starts_with('&') {
            self.append_reference(raw, out, |dtd, entity, out| {
                dtd.append_replacement_to_value(entity.text(), out);
            })
        } else {
            out.push(' ');
            blank_length(raw)
        }
    }

    #[inline]
    fn append_entity(&self, entity: &Entity, out: &mut String) {
        match &entity.decoded {
            Some(decoded) => out.push_str(decoded),
            None => self.append_replacement(entity.text(), out),
        }
    }

    /// Appends what the reference at the start of `raw` stands for, and returns its length.
    #[inline]
    fn append_reference(
        &self,
        raw: &str,
        out: &mut String,
        append_entity: impl Fn(&Self, &Entity, &mut String),
    ) -> usize {
        let (reference, length) =
            Reference::parse(raw.as_bytes()).unwrap_or((Reference::Predefined('&'), 1));
        match reference {
            Reference::Character(c) | Reference::Predefined(c) => out.push(c),
            Reference::Entity(name) => {
                if let Some(entity) = self.checked(name) {
                    append_entity(self, entity, out);
                }
            }
        }
        length
    }
}

impl DeclaredType {
    /// Trims and collapses the spaces in `out[start..]`, unless the type is `CDATA`.
    pub fn normalize(self, out: &mut String, start: usize) {
        let value = &out[start..];
        let is_tidy = || !value.starts_with(' ') && !value.ends_with(' ') && !value.contains("  ");
        if self == Self::Cdata || is_tidy() {
            return;
        }
        let value = out.split_off(start);
        for token in value.split(' ').filter(|token| !token.is_empty()) {
            if out.len() > start {
                out.push(' ');
            }
            out.push_str(token);
        }
    }
}

/// Appends `raw` with each of its line ends as a line feed.
pub fn append_lines(raw: &str, out: &mut String) {
    let mut rest = raw;
    while let Some(at) = memchr(b'\r', rest.as_bytes()) {
        out.push_str(&rest[..at]);
        out.push('\n');
        rest = &rest[at + line_end_length(&rest[at..])..];
    }
    out.push_str(rest);
}

/// In escaped markup the next reference is often too near to be worth a vector search.
#[inline]
fn next_in_text(bytes: &[u8]) -> Option<usize> {
    let (near, far) = bytes.split_at(bytes.len().min(8));
    near.iter()
        .position(|byte| matches!(byte, b'&' | b'<' | b'\r'))
        .or_else(|| memchr3(b'&', b'<', b'\r', far).map(|at| near.len() + at))
}

#[inline]
fn line_end_length(raw: &str) -> usize {
    if raw.starts_with("\r\n") { 2 } else { 1 }
}

/// Appends the content of the section at the start of `raw`, and returns the section's length.
fn append_cdata(raw: &str, out: &mut String) -> usize {
    let content = raw.strip_prefix("<![CDATA[").unwrap_or(raw);
    let length = memmem::find(content.as_bytes(), b"]]>").unwrap_or(content.len());
    append_lines(&content[..length], out);
    raw.len().min(length + "<![CDATA[]]>".len())
}

fn append_escaping_returns(text: &str, out: &mut String) {
    out.push_str(&text.replace('\r', "&#13;"));
}
