//! Function calls, references and definitions, and annotations.

use super::Parser;
use crate::SyntaxError;
use crate::ast::*;
use crate::error::Result;
use crate::token::Kind;

/// Names that start some other construct when `(` follows, besides those of the kind tests.
const RESERVED: [&str; 8] =
    ["array", "empty-sequence", "function", "if", "item", "map", "switch", "typeswitch"];

impl Parser<'_> {
    fn function_name(&mut self) -> Result<Name> {
        let word = self.token.text;
        if RESERVED.contains(&word) || super::types::KIND_TESTS.contains(&word) {
            let advice = match word {
                "if" | "switch" | "typeswitch" => "put the whole expression in parentheses",
                _ => "a function of that name needs a prefix",
            };
            let message = format!("`{word}` is not allowed here: {advice}");
            return Err(SyntaxError::grammar(message, self.token.span()));
        }
        self.name("the name of a function")
    }

    /// `f(A)` or `f#1`
    pub(super) fn call_or_reference(&mut self) -> Result<ExprKind> {
        let name = self.function_name()?;
        if !self.eat("#") {
            return Ok(ExprKind::Call(name, self.arguments()?));
        }
        if self.token.kind != Kind::Integer {
            return Err(self.expected("the number of arguments"));
        }
        Ok(ExprKind::FunctionRef(name, self.advance().text.parse().unwrap_or(usize::MAX)))
    }

    pub(super) fn arguments(&mut self) -> Result<Vec<Argument>> {
        self.list(["(", ")"], |parser| {
            if parser.at_pair("?", ",") || parser.at_pair("?", ")") {
                parser.advance();
                return Ok(Argument::Placeholder);
            }
            parser.expr_single().map(Argument::Expr)
        })
    }

    /// `=> f(B)`, after the first argument.
    pub(super) fn arrow(&mut self, first: Expr) -> Result<ExprKind> {
        self.expect("=>")?;
        let arguments = |parser: &mut Self| -> Result<Vec<Argument>> {
            Ok(std::iter::once(Argument::Expr(first)).chain(parser.arguments()?).collect())
        };
        Ok(if self.at("$") || self.at("(") {
            ExprKind::DynamicCall(self.primary()?.into(), arguments(self)?)
        } else {
            ExprKind::Call(self.name("a function after `=>`")?, arguments(self)?)
        })
    }

    pub(super) fn inline_function(&mut self) -> Result<ExprKind> {
        let annotations = self.annotations()?;
        self.expect("function")?;
        let function = InlineFunction { header: self.header(annotations)?, body: self.enclosed()? };
        Ok(ExprKind::InlineFunction(function.into()))
    }

    /// What follows `declare`, the annotations and `function`.
    pub(super) fn function_declaration(
        &mut self,
        annotations: Vec<Annotation>,
    ) -> Result<FunctionDeclaration> {
        let (name, header) = (self.function_name()?, self.header(annotations)?);
        let body = if self.eat("external") { None } else { Some(self.enclosed()?) };
        Ok(FunctionDeclaration { name, header, body })
    }

    /// `($a as A) as B`
    fn header(&mut self, annotations: Vec<Annotation>) -> Result<FunctionHeader> {
        let params = self.list(["(", ")"], Self::variable)?;
        Ok(FunctionHeader { annotations, params, result: self.type_declaration()? })
    }

    pub(super) fn annotations(&mut self) -> Result<Vec<Annotation>> {
        let mut annotations = Vec::new();
        while self.eat("%") {
            let name = self.name("the name of an annotation")?;
            let mut values = Vec::new();
            if self.eat("(") {
                values = self.separated(",", |parser| parser.literal("a string or a number"))?;
                self.expect(")")?;
            }
            annotations.push(Annotation { name, values });
        }
        Ok(annotations)
    }
}
