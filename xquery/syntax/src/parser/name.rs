//! Names, name tests and string literals.

use xcleave_xml::chars::collapse;

use super::Parser;
use crate::ast::*;
use crate::error::Result;
use crate::literal::{braced_uri_value, string_value};
use crate::token::{Kind, Token, ncname_length};

impl Parser<'_> {
    /// An `EQName`; `what` says what it would name.
    pub(super) fn name(&mut self, what: &str) -> Result<Name> {
        if !self.token.is_name() {
            return Err(self.expected(what));
        }
        split_name(self.advance())
    }

    pub(super) fn ncname(&mut self, what: &str) -> Result<String> {
        match self.token.kind {
            Kind::Word => Ok(self.advance().text.into()),
            _ => Err(self.expected(what)),
        }
    }

    /// The name without a colon with which the current token starts, as a string expression. In
    /// `map { $m?a:b }` only the `a` fits the grammar.
    pub(super) fn leading_ncname(&mut self) -> Option<Expr> {
        let Token { text, start, .. } = self.token;
        let name = &text[..ncname_length(text)];
        (!name.is_empty()).then(|| {
            self.resume_at(start + name.len());
            self.finish(start, ExprKind::String(name.into()))
        })
    }

    /// `$name`; the span includes the `$`.
    pub(super) fn variable_name(&mut self) -> Result<Name> {
        let start = self.token.start;
        if !self.eat("$") {
            return Err(self.expected("a variable such as `$x`"));
        }
        let name = self.name("the name of a variable")?;
        Ok(Name { span: self.span_from(start), ..name })
    }

    pub(super) fn optional_variable_name(&mut self) -> Result<Option<Name>> {
        self.at("$").then(|| self.variable_name()).transpose()
    }

    /// `$name as Type`, where the type is optional.
    pub(super) fn variable(&mut self) -> Result<Variable> {
        Ok(Variable { name: self.variable_name()?, declared: self.type_declaration()? })
    }

    pub(super) fn name_test(&mut self) -> Result<NameTest> {
        if self.eat("*") {
            return Ok(NameTest::Any);
        }
        if self.token.kind != Kind::Wildcard {
            return self.name("a name or `*`").map(NameTest::Name);
        }
        let Name { qualifier, local, span } = split_name(self.advance())?;
        Ok(match qualifier {
            Qualifier::Uri(uri) => NameTest::Uri(uri),
            Qualifier::Prefix(prefix) if local == "*" => NameTest::Prefix(prefix, span),
            _ => NameTest::Local(local),
        })
    }

    pub(super) fn string(&mut self) -> Result<String> {
        if self.token.kind != Kind::String {
            return Err(self.expected("a string"));
        }
        let token = self.advance();
        string_value(token.text, token.start)
    }

    pub(super) fn uri(&mut self) -> Result<UriLiteral> {
        let span = self.token.span();
        Ok(UriLiteral { uri: collapse(&self.string()?), span })
    }
}

/// The parts of a token that is a name or a wildcard.
pub(super) fn split_name(token: Token<'_>) -> Result<Name> {
    let braced = token.text.strip_prefix("Q{").and_then(|rest| rest.split_once('}'));
    let (qualifier, local) = match (braced, token.text.split_once(':')) {
        (Some((uri, local)), _) => (Qualifier::Uri(braced_uri_value(uri, token.start + 2)?), local),
        (None, Some((prefix, local))) => (Qualifier::Prefix(prefix.into()), local),
        (None, None) => (Qualifier::None, token.text),
    };
    Ok(Name { qualifier, local: local.into(), span: token.span() })
}
