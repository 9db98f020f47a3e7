//! Takes apart a start tag that the scanner has checked.

use std::borrow::Cow;

use super::decode;
use super::kernel::Kernel;
use super::syntax::{name_at, skip_space};
use super::tape::AttributeSpan;
use crate::AttributeType;
use crate::chars::is_space_byte;
use crate::dtd::{AttributeDecl, DeclaredType, Dtd};

/// The source of a well-formed start tag or empty-element tag, from its `<` on.
#[derive(Clone, Copy, Debug)]
pub struct StartTag<'a> {
    source: &'a str,
    name_length: usize,
}

/// An attribute or a namespace declaration as it is written.
#[derive(Clone, Copy, Debug)]
pub struct RawAttribute<'a> {
    /// The name, with its prefix.
    pub name: &'a str,
    /// What stands between the quotes.
    pub value: &'a str,
    /// The offset of the name in the tag.
    pub start: usize,
    /// The offset in the tag after the closing quote.
    pub end: usize,
}

impl<'a> StartTag<'a> {
    /// The tag with which `source` starts.
    pub fn at_start_of(source: &'a str) -> Self {
        Self { source, name_length: name_at(source, 1).len() }
    }

    /// The element's name, with its prefix.
    #[inline]
    pub fn name(self) -> &'a str {
        &self.source[1..=self.name_length]
    }

    /// The attributes and namespace declarations that are written in the tag.
    #[inline]
    pub fn attributes(self) -> impl Iterator<Item = RawAttribute<'a>> {
        let (source, bytes) = (self.source, self.source.as_bytes());
        let mut end = 1 + self.name_length;
        std::iter::from_fn(move || {
            let start = skip_space(bytes, end);
            if matches!(bytes.get(start)?, b'>' | b'/') {
                return None;
            }
            let name_end = start
                + bytes[start..].iter().position(|&byte| byte == b'=' || is_space_byte(byte))?;
            let open = skip_space(bytes, skip_space(bytes, name_end) + 1);
            let quote = *bytes.get(open).filter(|quote| matches!(quote, b'"' | b'\''))?;
            let close = open + 1 + memchr::memchr(quote, &bytes[open + 1..])?;
            end = close + 1;
            let (name, value) = (&source[start..name_end], &source[open + 1..close]);
            Some(RawAttribute { name, value, start, end })
        })
    }

    /// Calls `each` with every attribute and namespace declaration, those that the DTD adds last.
    #[inline]
    pub(crate) fn for_each_attribute(self, dtd: &'a Dtd, mut each: impl FnMut(TagAttribute<'a>)) {
        let declarations = if dtd.has_attribute_rules() {
            dtd.attributes(self.name().as_bytes()).unwrap_or_default()
        } else {
            &[]
        };
        for RawAttribute { name, value, start, .. } in self.attributes() {
            let declaration = declarations.iter().find(|declaration| *declaration.name == *name);
            each(TagAttribute { name, start, written: Some(value), declaration, dtd });
        }
        for declaration in declarations.iter().filter(|declaration| declaration.default.is_some()) {
            let name = &*declaration.name;
            if self.attributes().all(|written| written.name != name) {
                let declaration = Some(declaration);
                each(TagAttribute { name, start: 0, written: None, declaration, dtd });
            }
        }
    }

    /// Calls `each` with the prefix and the URI of every namespace declaration.
    pub(crate) fn for_each_declaration(self, dtd: &'a Dtd, mut each: impl FnMut(&'a str, &str)) {
        self.for_each_attribute(dtd, |attribute| {
            if let Some(prefix) = declared_prefix(attribute.name) {
                each(prefix, &attribute.value());
            }
        });
    }
}

/// An attribute or a namespace declaration, written in a tag or added by the DTD.
#[derive(Clone, Copy)]
pub(crate) struct TagAttribute<'a> {
    pub name: &'a str,
    /// The offset of the name in the tag; zero if it is not there.
    pub start: usize,
    written: Option<&'a str>,
    declaration: Option<&'a AttributeDecl>,
    dtd: &'a Dtd,
}

impl<'a> TagAttribute<'a> {
    /// An attribute of the tag at the offset `tag`, for which the DTD has no rule.
    #[inline]
    pub fn undeclared(text: &'a str, tag: u32, span: &AttributeSpan, dtd: &'a Dtd) -> Self {
        let before = &text[span.start as usize..span.value.start as usize - 1];
        Self {
            name: before[..before.trim_ascii_end().len() - "=".len()].trim_ascii_end(),
            start: (span.start - tag) as usize,
            written: Some(&text[span.value.start as usize..span.value.end as usize]),
            declaration: None,
            dtd,
        }
    }

    #[inline]
    pub fn kind(self) -> AttributeType {
        self.declaration
            .map_or(AttributeType::Plain, |declaration| declaration.declared_type.into())
    }

    pub fn value(self) -> Cow<'a, str> {
        match self.written {
            Some(raw)
                if self.declaration.is_none()
                    && raw.bytes().all(|byte| byte != b'&' && byte >= b' ') =>
            {
                raw.into()
            }
            _ => {
                let mut value = String::new();
                self.append_value(&mut value);
                value.into()
            }
        }
    }

    #[inline]
    pub fn append_value(self, out: &mut String) {
        let start = out.len();
        match self.written {
            Some(raw) => decode::append_attribute(Kernel::chosen(), raw, self.dtd, out),
            None => out.extend(self.declaration.and_then(|declared| declared.default.as_deref())),
        }
        if let Some(declaration) = self.declaration {
            declaration.declared_type.normalize(out, start);
        } else if self.name == "xml:id" {
            DeclaredType::Id.normalize(out, start);
        }
    }
}

/// Whether the DTD gives any element a namespace declaration or a prefixed attribute.
pub(crate) fn has_qualified_defaults(dtd: &Dtd) -> bool {
    let mut declarations = dtd.attribute_rules().flat_map(|(_, declarations)| declarations);
    declarations.any(|declared| {
        declared.default.is_some() && (declared.name.contains(':') || *declared.name == *"xmlns")
    })
}

/// The prefix (empty for the default namespace) that an attribute of this name declares, if it does.
#[inline]
pub fn declared_prefix(name: &str) -> Option<&str> {
    let rest = name.strip_prefix("xmlns")?;
    if rest.is_empty() { Some(rest) } else { rest.strip_prefix(':') }
}

/// The prefix (empty if there is none) and the local part of a checked name.
#[inline]
pub(crate) fn split_name(name: &str) -> (&str, &str) {
    name.bytes()
        .position(|byte| byte == b':')
        .map_or(("", name), |colon| (&name[..colon], &name[colon + 1..]))
}
