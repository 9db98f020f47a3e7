//! Declares the prefixes that a document uses without declaring them.

use crate::chars::split_qname;
use crate::dtd::Dtd;
use crate::scan::{Scope, StartTag, declared_prefix, has_qualified_defaults};

/// The prefixes that are bound at a place in the repaired stream.
#[derive(Default)]
pub(super) struct Prefixes {
    scope: Scope,
    /// Whether the DTD can give any tag a prefix or a declaration.
    checks_every_tag: bool,
}

impl Prefixes {
    pub fn new(dtd: &Dtd) -> Self {
        Self { scope: Scope::default(), checks_every_tag: has_qualified_defaults(dtd) }
    }

    /// Adds the declarations that the start tag `out[start..]` lacks, and gives their number. `level` elements are open
    /// around it.
    pub fn declare_missing(
        &mut self,
        out: &mut Vec<u8>,
        start: usize,
        level: usize,
        dtd: &Dtd,
    ) -> usize {
        self.scope.leave(level);
        if !self.checks_every_tag && memchr::memchr(b':', &out[start..]).is_none() {
            return 0;
        }
        let Ok(source) = simdutf8::basic::from_utf8(&out[start..]) else { return 0 };
        let tag = StartTag::at_start_of(source);
        let mut names = vec![tag.name()];
        tag.for_each_attribute(dtd, |attribute| match declared_prefix(attribute.name) {
            Some(prefix) => self.scope.bind(level, prefix, ""),
            None => names.push(attribute.name),
        });
        let mut added = Vec::new();
        for name in names.into_iter().filter(|name| name.contains(':')) {
            if let Some((prefix, _)) = split_qname(name)
                && !matches!(prefix, "xml" | "xmlns")
                && self.scope.uri(prefix).is_none()
            {
                self.scope.bind(level, prefix, "");
                added.push(format!(" xmlns:{prefix}=\"{}\"", namespace_of(prefix)));
            }
        }
        let end = out.len() - if out.ends_with(b"/>") { 2 } else { 1 };
        out.splice(end..end, added.concat().into_bytes());
        added.len()
    }
}

fn namespace_of(prefix: &str) -> String {
    match prefix {
        "xsi" => "http://www.w3.org/2001/XMLSchema-instance".into(),
        "xs" | "xsd" => "http://www.w3.org/2001/XMLSchema".into(),
        "xlink" => "http://www.w3.org/1999/xlink".into(),
        _ => format!("urn:undeclared:{prefix}"),
    }
}
