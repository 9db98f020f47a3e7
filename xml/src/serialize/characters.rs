//! Character expansion: character maps, Unicode normalization and escaping.

use std::borrow::Cow;
use std::fmt::Write;

use percent_encoding::{CONTROLS, utf8_percent_encode};
use unicode_normalization::UnicodeNormalization;

use super::escape::needs_reference;
use super::html::MarkupDialect;
use super::{Normalization, Parameters, Result, SerializeError};
use crate::encoding::Charset;

/// Where characters stand, which decides what is escaped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum EscapeContext {
    Text,
    Attribute,
    HtmlAttribute,
}

impl Parameters {
    /// Appends `text` with the character map applied, and passes the ranges between mapped
    /// characters, normalized, through `escape`.
    pub fn expand(
        &self,
        out: &mut String,
        text: &str,
        mut escape: impl FnMut(&mut String, &str) -> Result,
    ) -> Result {
        let mut start = 0;
        if !self.character_map.is_empty() {
            for (at, c) in text.char_indices() {
                if let Some(replacement) = self.character_map.get(&c) {
                    escape(out, &self.normalize(&text[start..at]))?;
                    self.verbatim(out, replacement)?;
                    start = at + c.len_utf8();
                }
            }
        }
        escape(out, &self.normalize(&text[start..]))
    }

    /// Appends `text`, which stands where nothing can be escaped.
    pub fn verbatim(&self, out: &mut String, text: &str) -> Result {
        if let Some(c) = text.chars().find(|&c| !self.encoding.has(c)) {
            let (name, code) = (self.encoding_name(), u32::from(c));
            let message =
                format!("{name} has no U+{code:04X}, and it cannot be escaped here; try UTF-8");
            return Err(SerializeError::new("SERE0008", message));
        }
        out.push_str(text);
        Ok(())
    }

    pub(super) fn normalize<'a>(&self, text: &'a str) -> Cow<'a, str> {
        match self.normalization {
            None => Cow::Borrowed(text),
            Some(Normalization::Nfc) => text.nfc().collect(),
            Some(Normalization::Nfd) => text.nfd().collect(),
            Some(Normalization::Nfkc) => text.nfkc().collect(),
            Some(Normalization::Nfkd) => text.nfkd().collect(),
        }
    }
}

pub(super) fn escape(
    out: &mut String,
    text: &str,
    context: EscapeContext,
    dialect: MarkupDialect,
    encoding: Charset,
) -> Result {
    for (at, c) in text.char_indices() {
        match c {
            '&' if context == EscapeContext::HtmlAttribute && text[at..].starts_with("&{") => {
                out.push(c)
            }
            '&' => out.push_str("&amp;"),
            '<' if context != EscapeContext::HtmlAttribute => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' if context != EscapeContext::Text => out.push_str("&quot;"),
            '\t' | '\n' if context == EscapeContext::Text => out.push(c),
            '\u{7F}'..='\u{9F}' if dialect == MarkupDialect::Html4 => {
                let code = u32::from(c);
                let message = format!("HTML 4 has no U+{code:04X}; set html-version to 5");
                return Err(SerializeError::new("SERE0014", message));
            }
            _ if needs_reference(c) || !encoding.has(c) => reference(out, c),
            _ => out.push(c),
        }
    }
    Ok(())
}

/// Appends `text` in as few CDATA sections as can hold it.
pub(super) fn cdata(out: &mut String, text: &str, encoding: Charset) {
    let is_unfit = |c: char| (needs_reference(c) && !matches!(c, '\t' | '\n')) || !encoding.has(c);
    for run in text.split_inclusive(is_unfit) {
        let fit = run.trim_end_matches(is_unfit);
        if !fit.is_empty() {
            out.extend(["<![CDATA[", &fit.replace("]]>", "]]]]><![CDATA[>"), "]]>"]);
        }
        run[fit.len()..].chars().for_each(|c| reference(out, c));
    }
}

/// `uri` with all but printable ASCII percent-encoded.
pub(super) fn escape_uri(uri: &str) -> String {
    utf8_percent_encode(&uri.nfc().collect::<String>(), CONTROLS).collect()
}

fn reference(out: &mut String, c: char) {
    _ = write!(out, "&#x{:X};", u32::from(c));
}
