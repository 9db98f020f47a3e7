//! Primary expressions, and the predicates, calls and lookups that may follow them.

use super::Parser;
use crate::ast::*;
use crate::error::Result;
use crate::token::Kind;

impl Parser<'_> {
    pub(super) fn postfix(&mut self) -> Result<Expr> {
        self.chain(|parser, start| {
            let mut left = parser.primary()?;
            loop {
                let kind = match parser.token.text {
                    "[" => ExprKind::Filter(left.into(), parser.bracketed(["[", "]"])?.into()),
                    "(" => ExprKind::DynamicCall(left.into(), parser.arguments()?),
                    "?" => parser.lookup(left)?,
                    _ => return Ok(left),
                };
                left = parser.link(start, kind)?;
            }
        })
    }

    /// Whether the name here starts a primary expression rather than being a name test.
    pub(super) fn at_named_primary(&self) -> bool {
        match (self.token.text, self.peek().text) {
            (_, "(" | "#") | ("ordered" | "unordered" | "map" | "array", "{") => true,
            _ => self.at_computed_constructor(),
        }
    }

    pub(super) fn primary(&mut self) -> Result<Expr> {
        let start = self.token.start;
        let kind = match self.token.text {
            "(" => return self.bracketed_or_empty(["(", ")"]),
            "<" => return self.direct_constructor(),
            "$" => ExprKind::Variable(self.variable_name()?),
            "." => {
                self.advance();
                ExprKind::ContextItem
            }
            "?" => self.lookup(Expr { kind: ExprKind::ContextItem, span: self.token.span() })?,
            "[" => ExprKind::SquareArray(self.list(["[", "]"], Self::expr_single)?),
            "``[" => self.string_constructor()?,
            "%" => self.inline_function()?,
            _ if self.token.is_name() => self.named_primary()?,
            _ => return self.literal("an expression"),
        };
        Ok(self.finish(start, kind))
    }

    fn named_primary(&mut self) -> Result<ExprKind> {
        let braced = match (self.token.text, self.peek().text) {
            ("ordered", "{") => ExprKind::Ordered,
            ("unordered", "{") => ExprKind::Unordered,
            ("array", "{") => ExprKind::CurlyArray,
            ("map", "{") => return self.map_constructor(),
            ("function", "(") => return self.inline_function(),
            _ if self.at_computed_constructor() => return self.computed_constructor(),
            _ => return self.call_or_reference(),
        };
        self.advance();
        Ok(braced(self.enclosed()?.into()))
    }

    /// A string or a number; `what` is what a message asks for.
    pub(super) fn literal(&mut self, what: &str) -> Result<Expr> {
        let start = self.token.start;
        let kind = match self.token.kind {
            Kind::String => ExprKind::String(self.string()?),
            Kind::Integer => ExprKind::Integer(self.advance().text.into()),
            Kind::Decimal => ExprKind::Decimal(self.advance().text.into()),
            Kind::Double => ExprKind::Double(self.advance().text.into()),
            _ => return Err(self.expected(what)),
        };
        Ok(self.finish(start, kind))
    }

    fn map_constructor(&mut self) -> Result<ExprKind> {
        self.expect("map")?;
        let entry = |parser: &mut Self| Ok((parser.expr_single()?, parser.introduced_by(":")?));
        self.list(["{", "}"], entry).map(ExprKind::Map)
    }

    fn lookup(&mut self, base: Expr) -> Result<ExprKind> {
        const KEY: &str = "a name, an integer, `*` or `(` after `?`";
        self.expect("?")?;
        let key = if self.token.text.starts_with('*') {
            // In `map { $m?*:a }` only the star of the wildcard fits the grammar.
            self.resume_at(self.token.start + 1);
            None
        } else if self.at("(") {
            Some(self.bracketed_or_empty(["(", ")"])?)
        } else if self.token.kind == Kind::Integer {
            Some(self.literal(KEY)?)
        } else {
            Some(self.leading_ncname().ok_or_else(|| self.expected(KEY))?)
        };
        Ok(ExprKind::Lookup(base.into(), key.map(Box::new)))
    }
}
