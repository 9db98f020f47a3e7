//! Resolves the names and URIs that a query writes.

use smol_str::SmolStr;
use xcleave_atomic::Collation;
use xcleave_syntax::ast::{self, Qualifier};
use xcleave_xml::{NodeKind, QName};

use crate::ir::{NameTest, Span, WrittenName};
use crate::{Error, Result, StaticContext, namespaces};

impl StaticContext {
    pub(super) fn span(&self, span: ast::Span) -> Span {
        Span { module: self.module, start: span.start, end: span.end }
    }

    pub(super) fn error(&self, code: &str, message: impl Into<String>, span: ast::Span) -> Error {
        Error::new(code, message).at(self.span(span))
    }

    fn declared_namespace(&self, prefix: &str, span: ast::Span) -> Result<SmolStr> {
        self.resolve_prefix(prefix).ok_or_else(|| {
            let message = format!(
                "the prefix {prefix} is not declared; add declare namespace {prefix} = \"…\";"
            );
            self.error("XPST0081", message, span)
        })
    }

    fn braced_namespace<'u>(&self, uri: &'u str, span: ast::Span) -> Result<&'u str> {
        if uri == namespaces::XMLNS {
            Err(self.error("XQST0070", format!("no name can be in {uri}"), span))
        } else {
            Ok(uri)
        }
    }

    /// Resolves a name, which is in the namespace `default` if it has no prefix.
    pub(super) fn qname(&self, name: &ast::Name, default: &str) -> Result<QName> {
        Ok(match &name.qualifier {
            Qualifier::None => QName::new("", default, &name.local),
            Qualifier::Prefix(prefix) => {
                QName::new(prefix, &self.declared_namespace(prefix, name.span)?, &name.local)
            }
            Qualifier::Uri(uri) => {
                QName::new("", self.braced_namespace(uri, name.span)?, &name.local)
            }
        })
    }

    /// The namespace of the names of elements and types that have no prefix.
    pub(super) fn element_namespace(&self) -> SmolStr {
        self.resolve_prefix("").unwrap_or_default()
    }

    pub(super) fn element_name(&self, name: &ast::Name) -> Result<QName> {
        self.qname(name, &self.element_namespace())
    }

    /// The test for the name of an element or an attribute.
    pub(super) fn node_name_test(&self, test: &ast::NameTest, kind: NodeKind) -> Result<NameTest> {
        let is_element = kind == NodeKind::Element;
        let written = match test {
            ast::NameTest::Name(name) => match &name.qualifier {
                Qualifier::None if is_element => Some(("", Some(&name.local))),
                Qualifier::Prefix(prefix) => Some((&**prefix, Some(&name.local))),
                _ => None,
            },
            ast::NameTest::Prefix(prefix, _) => Some((&**prefix, None)),
            _ => None,
        };
        match written.filter(|(prefix, _)| self.is_as_written(prefix)) {
            Some((prefix, local)) => Ok(NameTest::Written(Box::new(WrittenName {
                prefix: prefix.into(),
                local: local.map(SmolStr::new),
                uri: self.resolve_prefix(prefix),
            }))),
            None if is_element => self.name_test(test, &self.element_namespace()),
            None => self.name_test(test, ""),
        }
    }

    pub(super) fn name_test(&self, test: &ast::NameTest, default: &str) -> Result<NameTest> {
        Ok(match test {
            ast::NameTest::Name(name) => NameTest::Name(self.qname(name, default)?),
            ast::NameTest::Any => NameTest::Any,
            ast::NameTest::Prefix(prefix, span) => {
                NameTest::Namespace(self.declared_namespace(prefix, *span)?)
            }
            ast::NameTest::Uri(uri) => {
                NameTest::Namespace(self.braced_namespace(uri, ast::Span::default())?.into())
            }
            ast::NameTest::Local(local) => NameTest::Local(local.into()),
        })
    }

    /// The collation that a literal names. An unknown one raises `code`.
    pub(super) fn named_collation(
        &self,
        literal: &ast::UriLiteral,
        code: &str,
    ) -> Result<Collation> {
        self.collation(&literal.uri)
            .map_err(|error| self.error(code, error.message(), literal.span))
    }
}

/// The end of a message: a suggestion if some candidate is near to `written`, and otherwise nothing.
///
/// A candidate is the text to compare and the text to show.
pub(super) fn did_you_mean(
    written: &str,
    candidates: impl Iterator<Item = (String, String)>,
) -> String {
    let written = written.to_lowercase();
    let tolerated = written.chars().count().div_ceil(3).min(4);
    let distances = candidates
        .map(|(name, shown)| (strsim::osa_distance(&written, &name.to_lowercase()), shown));
    let near = distances.filter(|(distance, _)| *distance <= tolerated);
    let nearest = near.min_by_key(|(distance, _)| *distance);
    nearest.map(|(_, shown)| format!("; did you mean {shown}?")).unwrap_or_default()
}
