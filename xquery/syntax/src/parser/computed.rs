//! Computed node constructors.

use super::Parser;
use crate::ast::*;
use crate::error::Result;
use crate::token::Kind;

impl Parser<'_> {
    pub(super) fn at_computed_constructor(&self) -> bool {
        let named = match self.token.text {
            "document" | "text" | "comment" => false,
            "element" | "attribute" | "namespace" | "processing-instruction" => true,
            _ => return false,
        };
        let next = self.peek();
        next.text == "{" || (named && next.is_name() && self.after(next).text == "{")
    }

    pub(super) fn computed_constructor(&mut self) -> Result<ExprKind> {
        let kind = match self.advance().text {
            "document" => ComputedKind::Document,
            "text" => ComputedKind::Text,
            "comment" => ComputedKind::Comment,
            "element" => ComputedKind::Element(self.computed_name()?),
            "attribute" => ComputedKind::Attribute(self.computed_name()?),
            "namespace" => ComputedKind::Namespace(self.ncname_or(Self::enclosed)?),
            _ => ComputedKind::ProcessingInstruction(
                self.ncname_or(|parser| parser.bracketed(["{", "}"]))?,
            ),
        };
        Ok(ExprKind::Computed(Computed { kind, content: self.enclosed()? }.into()))
    }

    fn computed_name(&mut self) -> Result<ComputedName> {
        if self.at("{") {
            self.bracketed(["{", "}"]).map(ComputedName::Expr)
        } else {
            self.name("a name").map(ComputedName::Fixed)
        }
    }

    fn ncname_or(&mut self, braced: fn(&mut Self) -> Result<Expr>) -> Result<Expr> {
        if self.token.kind == Kind::Symbol {
            return braced(self);
        }
        let start = self.token.start;
        let name = self.ncname("a name without a prefix")?;
        Ok(self.finish(start, ExprKind::String(name)))
    }
}
