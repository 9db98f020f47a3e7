//! `Expr`, `ExprSingle`, and the expressions that choose between branches.

use super::Parser;
use crate::ast::*;
use crate::error::Result;

impl Parser<'_> {
    /// One or more expressions with commas between them.
    pub(super) fn expr(&mut self) -> Result<Expr> {
        let start = self.token.start;
        Ok(match <[Expr; 1]>::try_from(self.separated(",", Self::expr_single)?) {
            Ok([only]) => only,
            Err(several) => self.finish(start, ExprKind::Sequence(several)),
        })
    }

    pub(super) fn expr_single(&mut self) -> Result<Expr> {
        self.nested(|parser| {
            let start = parser.token.start;
            let production = match (parser.token.text, parser.peek().text) {
                ("for" | "let", "$") | ("for", "tumbling" | "sliding") => Self::flwor,
                ("some" | "every", "$") => Self::quantified,
                ("if", "(") => Self::conditional,
                ("switch", "(") => Self::switch,
                ("typeswitch", "(") => Self::typeswitch,
                ("try", "{") => Self::try_catch,
                ("insert" | "delete", "node" | "nodes")
                | ("replace", "node" | "value")
                | ("rename", "node")
                | ("copy", "$")
                | ("invoke", "updating") => Self::update,
                _ => return parser.operators(),
            };
            let kind = production(parser)?;
            Ok(parser.finish(start, kind))
        })
    }

    /// `keyword ExprSingle`
    pub(super) fn introduced_by(&mut self, keyword: &str) -> Result<Expr> {
        self.expect(keyword)?;
        self.expr_single()
    }

    /// An expression between brackets.
    pub(super) fn bracketed(&mut self, [open, close]: [&str; 2]) -> Result<Expr> {
        self.expect(open)?;
        let expr = self.expr()?;
        self.expect(close)?;
        Ok(expr)
    }

    /// Like [`Self::bracketed`], but empty brackets are the empty sequence.
    pub(super) fn bracketed_or_empty(&mut self, [open, close]: [&str; 2]) -> Result<Expr> {
        if !self.at_pair(open, close) {
            return self.bracketed([open, close]);
        }
        let start = self.advance().start;
        self.advance();
        Ok(self.finish(start, ExprKind::Sequence(Vec::new())))
    }

    /// `{ Expr? }`
    pub(super) fn enclosed(&mut self) -> Result<Expr> {
        self.bracketed_or_empty(["{", "}"])
    }

    /// `keyword ( Expr )`
    fn operand_of(&mut self, keyword: &str) -> Result<Box<Expr>> {
        self.expect(keyword)?;
        self.bracketed(["(", ")"]).map(Box::new)
    }

    /// One or more of `clause`, each after `keyword`.
    fn clauses<T>(&mut self, keyword: &str, clause: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.expect(keyword)?;
        self.separated(keyword, clause)
    }

    fn quantified(&mut self) -> Result<ExprKind> {
        let quantifier =
            self.expect_one_of(&[("some", Quantifier::Some), ("every", Quantifier::Every)])?;
        let bindings = self.separated(",", |parser| parser.binding("in"))?;
        let test = self.introduced_by("satisfies")?.into();
        Ok(ExprKind::Quantified { quantifier, bindings, test })
    }

    fn conditional(&mut self) -> Result<ExprKind> {
        let condition = self.operand_of("if")?;
        let then = self.introduced_by("then")?.into();
        if !self.eat("else") {
            return Err(self.expected("`else` (write `else ()` for no result)"));
        }
        Ok(ExprKind::If { condition, then, otherwise: self.expr_single()?.into() })
    }

    fn switch(&mut self) -> Result<ExprKind> {
        let operand = self.operand_of("switch")?;
        let cases = self.clauses("case", |parser| {
            let values = parser.separated("case", Self::expr_single)?;
            Ok(SwitchCase { values, body: parser.introduced_by("return")? })
        })?;
        self.expect("default")?;
        Ok(ExprKind::Switch { operand, cases, default: self.introduced_by("return")?.into() })
    }

    fn typeswitch(&mut self) -> Result<ExprKind> {
        let operand = self.operand_of("typeswitch")?;
        let cases = self.clauses("case", |parser| {
            let variable = parser.optional_variable_name()?;
            if variable.is_some() {
                parser.expect("as")?;
            }
            let types = parser.separated("|", Self::sequence_type)?;
            Ok(TypeCase { variable, types, body: parser.introduced_by("return")? })
        })?;
        self.expect("default")?;
        let variable = self.optional_variable_name()?;
        let default = TypeCase { variable, types: Vec::new(), body: self.introduced_by("return")? };
        Ok(ExprKind::Typeswitch { operand, cases, default: default.into() })
    }

    fn try_catch(&mut self) -> Result<ExprKind> {
        self.expect("try")?;
        let body = self.enclosed()?.into();
        let catches = self.clauses("catch", |parser| {
            Ok(Catch { codes: parser.separated("|", Self::name_test)?, body: parser.enclosed()? })
        })?;
        Ok(ExprKind::Try { body, catches })
    }
}
