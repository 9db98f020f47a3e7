//! Declares the prefixes that a document uses without declaring them.

use crate::chars::split_qname;
use crate::dtd::Dtd;
use crate::scan::{PrefixScope, StartTag, declared_prefix, has_qualified_defaults};

/// The prefixes that are bound at a place in the repaired stream.
#[derive(Default)]
pub(super) struct PrefixDeclarer {
    scope: PrefixScope,
    /// Whether the DTD can give any tag a prefix or a declaration.
    checks_every_tag: bool,
    /// The latest prefix that was found to be bound, while it still is.
    latest: Vec<u8>,
}

impl PrefixDeclarer {
    pub fn new(dtd: &Dtd) -> Self {
        Self { checks_every_tag: has_qualified_defaults(dtd), ..Self::default() }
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
        let bindings = self.scope.count();
        self.scope.leave(level);
        if self.scope.count() < bindings {
            self.latest.clear();
        }
        if !self.checks_every_tag && self.binds_all(&out[start..]) {
            return 0;
        }
        let Ok(source) = simdutf8::basic::from_utf8(&out[start..]) else { return 0 };
        let tag = StartTag::at_start_of(source);
        tag.for_each_attribute(dtd, |attribute| {
            if let Some(prefix) = declared_prefix(attribute.name) {
                self.scope.bind(level, prefix, "");
            }
        });
        let (bindings, mut added) = (self.scope.count(), String::new());
        let mut declare = |name: &str| {
            if let Some((prefix, _)) = name.split_once(':')
                && !matches!(prefix, "xml" | "xmlns")
                && self.scope.uri(prefix).is_none()
                && split_qname(name).is_some()
            {
                self.scope.bind(level, prefix, "");
                added.extend([" xmlns:", prefix, "=\"", &namespace_of(prefix), "\""]);
            }
        };
        declare(tag.name());
        tag.for_each_attribute(dtd, |attribute| declare(attribute.name));
        let end = out.len() - if out.ends_with(b"/>") { 2 } else { 1 };
        out.splice(end..end, added.into_bytes());
        self.scope.count() - bindings
    }

    /// Whether every prefix that `tag` uses or declares is bound already. This is the usual case, so it takes no
    /// parsing and no memory.
    fn binds_all(&mut self, tag: &[u8]) -> bool {
        let Some(last) = memchr::memrchr(b':', tag) else { return true };
        let (mut at, mut name) = (1, 1);
        while at <= last {
            match tag[at] {
                b':' if &tag[name..at] == b"xmlns" => {
                    let declared = tag[at + 1..].split(|&byte| byte == b'=').next();
                    if !declared.is_some_and(|prefix| self.binds(prefix)) {
                        return false;
                    }
                }
                b':' if !self.binds(&tag[name..at]) => return false,
                quote @ (b'"' | b'\'') => {
                    at += 1 + memchr::memchr(quote, &tag[at + 1..]).unwrap_or(last);
                }
                ..=b' ' => name = at + 1,
                _ => {}
            }
            at += 1;
        }
        true
    }

    #[inline]
    fn binds(&mut self, prefix: &[u8]) -> bool {
        if prefix.iter().eq(&self.latest) || prefix == b"xml" {
            return true;
        }
        let is_bound = str::from_utf8(prefix).is_ok_and(|prefix| self.scope.uri(prefix).is_some());
        if is_bound {
            prefix.clone_into(&mut self.latest);
        }
        is_bound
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
