//! Reading characters instead of tokens, where white space and `(:` mean themselves: the moves
//! for it, and pragmas and string constructors.

use xcleave_xml::chars::is_space;

use super::Parser;
use super::name::split_name;
use crate::SyntaxError;
use crate::ast::*;
use crate::error::Result;
use crate::literal::normalize_line_ends;
use crate::token::Token;

impl<'a> Parser<'a> {
    /// Runs `production` on the characters from the current token on, then returns to tokens.
    pub(super) fn raw<T>(&mut self, production: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.position = self.token.start;
        let parsed = production(self)?;
        self.resume_at(self.position);
        Ok(parsed)
    }

    pub(super) fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    pub(super) fn eat_raw(&mut self, text: &str) -> bool {
        let found = self.rest().starts_with(text);
        if found {
            self.position += text.len();
        }
        found
    }

    pub(super) fn expect_raw(&mut self, text: &str) -> Result<()> {
        if self.eat_raw(text) { Ok(()) } else { Err(self.expected_raw(&format!("`{text}`"))) }
    }

    /// Consumes characters up to the first one that `stops`, or to the end.
    pub(super) fn take_until(&mut self, stops: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let run = &rest[..rest.find(stops).unwrap_or(rest.len())];
        self.position += run.len();
        run
    }

    /// Skips white space, and tells whether there was any.
    pub(super) fn skip_space(&mut self) -> bool {
        !self.take_until(|c| !is_space(c)).is_empty()
    }

    /// Consumes `close` and the text before it, for the construct that `opener` began.
    pub(super) fn take_through(&mut self, close: &str, opener: Span) -> Result<String> {
        let (text, _) =
            self.rest().split_once(close).ok_or_else(|| self.unclosed(close, opener))?;
        self.position += text.len() + close.len();
        Ok(normalize_line_ends(text))
    }

    /// Like [`Self::take_through`], for the text after a name, from which a space must part it.
    pub(super) fn take_after_name(&mut self, close: &str, opener: Span) -> Result<String> {
        if !self.skip_space() && !self.rest().starts_with(close) {
            return Err(self.expected_raw(&format!("a space or `{close}`")));
        }
        self.take_through(close, opener)
    }

    /// The expression that starts here, or the empty sequence, and the `}` after it.
    pub(super) fn embedded_expr(&mut self) -> Result<Expr> {
        let start = self.position;
        self.resume_at(start);
        let expr = if self.at("}") {
            self.finish(start, ExprKind::Sequence(Vec::new()))
        } else {
            self.expr()?
        };
        if !self.at("}") {
            return Err(self.expected("`}`"));
        }
        self.position = self.token.end();
        Ok(expr)
    }

    pub(super) fn unclosed(&self, close: &str, opener: Span) -> SyntaxError {
        let message = format!("this `{}` has no closing `{close}`", &self.text[opener.range()]);
        SyntaxError::grammar(message, opener)
    }

    /// The next character is not `what` the grammar needs.
    pub(super) fn expected_raw(&self, what: &str) -> SyntaxError {
        let next = self.rest().chars().next();
        let found = match next {
            None => "the end of the query".into(),
            Some(c) if is_space(c) => "white space".into(),
            Some(c) => format!("`{c}`"),
        };
        let span = Span::new(self.position, self.position + next.map_or(0, char::len_utf8));
        SyntaxError::grammar(format!("expected {what}, found {found}"), span)
    }

    /// `(# name contents #)`; gives the name.
    pub(super) fn pragma(&mut self) -> Result<Name> {
        let opener = self.token.span();
        self.raw(|parser| {
            parser.expect_raw("(#")?;
            parser.skip_space();
            let name = Token::read(parser.text, parser.position);
            if !name.is_name() || name.start != parser.position {
                return Err(parser.expected_raw("the name of a pragma"));
            }
            parser.position = name.end();
            parser.take_after_name("#)", opener)?;
            split_name(name)
        })
    }

    pub(super) fn string_constructor(&mut self) -> Result<ExprKind> {
        let opener = self.token.span();
        self.raw(|parser| {
            parser.expect_raw("``[")?;
            let mut parts = Vec::new();
            loop {
                let rest = parser.rest();
                let is_delimiter =
                    |&at: &usize| rest[at..].starts_with("`{") || rest[at..].starts_with("]``");
                let length = rest.match_indices(['`', ']']).map(|(at, _)| at).find(is_delimiter);
                let length = length.ok_or_else(|| parser.unclosed("]``", opener))?;
                if length > 0 {
                    parts.push(ValuePart::Text(normalize_line_ends(&rest[..length])));
                }
                parser.position += length;
                if parser.eat_raw("]``") {
                    return Ok(ExprKind::StringConstructor(parts));
                }
                parser.expect_raw("`{")?;
                parts.push(ValuePart::Enclosed(parser.embedded_expr()?));
                parser.expect_raw("`")?;
            }
        })
    }
}
