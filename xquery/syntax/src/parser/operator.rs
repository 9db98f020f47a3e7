//! Operators, by precedence climbing.

use super::Parser;
use crate::SyntaxError;
use crate::ast::*;
use crate::error::Result;

/// From the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Lowest,
    Or,
    And,
    Comparison,
    Concat,
    Range,
    Additive,
    Multiplicative,
    Union,
    Intersect,
    InstanceOf,
    Treat,
    Castable,
    Cast,
    Arrow,
    TransformWith,
}

impl Precedence {
    /// Whether `A op B op C` is allowed.
    fn repeats(self) -> bool {
        use Precedence::*;
        matches!(self, Additive | Multiplicative | Union | Intersect | Arrow)
    }
}

/// What follows an operator, and what to build from it.
#[derive(Clone, Copy)]
enum Operator {
    List(fn(Vec<Expr>) -> ExprKind),
    Binary(BinaryOp),
    /// The second keyword, then a sequence type.
    TypeTest(&'static str, fn(Box<Expr>, Box<SequenceType>) -> ExprKind),
    Cast(fn(Box<Expr>, Box<SingleType>) -> ExprKind),
    Arrow,
    TransformWith,
}

fn operator(text: &str) -> Option<(Precedence, Operator)> {
    use Operator::{Binary, Cast, List, TypeTest};
    use Precedence as P;
    let arithmetic = |op| Binary(BinaryOp::Arithmetic(op));
    let general = |relation| (P::Comparison, Binary(BinaryOp::General(relation)));
    let value = |relation| (P::Comparison, Binary(BinaryOp::Value(relation)));
    Some(match text {
        "or" => (P::Or, List(ExprKind::Or)),
        "and" => (P::And, List(ExprKind::And)),
        "=" => general(CompareOp::Eq),
        "!=" => general(CompareOp::Ne),
        "<" => general(CompareOp::Lt),
        "<=" => general(CompareOp::Le),
        ">" => general(CompareOp::Gt),
        ">=" => general(CompareOp::Ge),
        "eq" => value(CompareOp::Eq),
        "ne" => value(CompareOp::Ne),
        "lt" => value(CompareOp::Lt),
        "le" => value(CompareOp::Le),
        "gt" => value(CompareOp::Gt),
        "ge" => value(CompareOp::Ge),
        "is" => (P::Comparison, Binary(BinaryOp::Node(NodeOp::Is))),
        "<<" => (P::Comparison, Binary(BinaryOp::Node(NodeOp::Precedes))),
        ">>" => (P::Comparison, Binary(BinaryOp::Node(NodeOp::Follows))),
        "||" => (P::Concat, List(ExprKind::Concat)),
        "to" => (P::Range, Binary(BinaryOp::Range)),
        "+" => (P::Additive, arithmetic(ArithmeticOp::Add)),
        "-" => (P::Additive, arithmetic(ArithmeticOp::Subtract)),
        "*" => (P::Multiplicative, arithmetic(ArithmeticOp::Multiply)),
        "div" => (P::Multiplicative, arithmetic(ArithmeticOp::Divide)),
        "idiv" => (P::Multiplicative, arithmetic(ArithmeticOp::IntegerDivide)),
        "mod" => (P::Multiplicative, arithmetic(ArithmeticOp::Modulo)),
        "|" | "union" => (P::Union, Binary(BinaryOp::Set(SetOp::Union))),
        "intersect" => (P::Intersect, Binary(BinaryOp::Set(SetOp::Intersect))),
        "except" => (P::Intersect, Binary(BinaryOp::Set(SetOp::Except))),
        "instance" => (P::InstanceOf, TypeTest("of", ExprKind::InstanceOf)),
        "treat" => (P::Treat, TypeTest("as", ExprKind::TreatAs)),
        "castable" => (P::Castable, Cast(ExprKind::CastableAs)),
        "cast" => (P::Cast, Cast(ExprKind::CastAs)),
        "=>" => (P::Arrow, Operator::Arrow),
        "transform" => (P::TransformWith, Operator::TransformWith),
        _ => return None,
    })
}

impl Parser<'_> {
    /// An `OrExpr`.
    pub(super) fn operators(&mut self) -> Result<Expr> {
        self.tighter_than(Precedence::Lowest)
    }

    fn tighter_than(&mut self, floor: Precedence) -> Result<Expr> {
        self.chain(|parser, start| {
            let mut left = parser.unary()?;
            let mut previous = None;
            while let Some((precedence, operator)) =
                operator(parser.token.text).filter(|(precedence, _)| *precedence > floor)
            {
                let in_order =
                    |last: Precedence| precedence < last || (precedence == last && last.repeats());
                if !previous.is_none_or(in_order) {
                    return Err(parser.needs_parentheses());
                }
                previous = Some(precedence);
                let kind = parser.operation(left, precedence, operator)?;
                left = parser.link(start, kind)?;
            }
            Ok(left)
        })
    }

    fn needs_parentheses(&self) -> SyntaxError {
        let message = format!("the left operand of `{}` needs parentheses here", self.token.text);
        SyntaxError::grammar(message, self.token.span())
    }

    fn operation(&mut self, left: Expr, level: Precedence, operator: Operator) -> Result<ExprKind> {
        Ok(match operator {
            Operator::List(build) => {
                let separator = self.token.text;
                let mut operands = vec![left];
                while self.eat(separator) {
                    operands.push(self.nested(|parser| parser.tighter_than(level))?);
                }
                build(operands)
            }
            Operator::Binary(op) => {
                self.advance();
                let right = self.nested(|parser| parser.tighter_than(level))?;
                ExprKind::Binary(op, left.into(), right.into())
            }
            Operator::TypeTest(keyword, build) => {
                self.advance();
                self.expect(keyword)?;
                build(left.into(), self.sequence_type()?.into())
            }
            Operator::Cast(build) => {
                self.advance();
                self.expect("as")?;
                build(left.into(), self.single_type()?.into())
            }
            Operator::Arrow => self.arrow(left)?,
            Operator::TransformWith => self.transform_with(left)?,
        })
    }

    fn unary(&mut self) -> Result<Expr> {
        let start = self.token.start;
        let mut folded = None;
        while let Some(sign) = self.eat_one_of(&[("+", Sign::Plus), ("-", Sign::Minus)]) {
            let cancels = folded.unwrap_or(Sign::Plus) == sign;
            folded = Some(if cancels { Sign::Plus } else { Sign::Minus });
        }
        let operand = self.value()?;
        match folded {
            Some(sign) => self.link(start, ExprKind::Unary(sign, operand.into())),
            None => Ok(operand),
        }
    }

    /// A `ValueExpr`.
    fn value(&mut self) -> Result<Expr> {
        if self.at("(#") {
            return self.extension();
        }
        if self.at("validate") && matches!(self.peek().text, "{" | "lax" | "strict" | "type") {
            return self.validate();
        }
        self.chain(|parser, start| {
            let mut left = parser.path()?;
            while parser.eat("!") {
                let right = parser.path()?;
                left = parser.link(start, ExprKind::SimpleMap(left.into(), right.into()))?;
            }
            Ok(left)
        })
    }

    fn validate(&mut self) -> Result<Expr> {
        let start = self.advance().start;
        if !self.eat("lax") && !self.eat("strict") {
            self.if_keyword("type", |parser| parser.name("the name of a type"))?;
        }
        let operand = self.bracketed(["{", "}"])?;
        Ok(self.finish(start, ExprKind::Validate(operand.into())))
    }

    fn extension(&mut self) -> Result<Expr> {
        let start = self.token.start;
        let mut pragmas = Vec::new();
        while self.at("(#") {
            pragmas.push(self.pragma()?);
        }
        let is_empty = self.at_pair("{", "}");
        let operand = self.enclosed()?;
        Ok(self.finish(start, ExprKind::Extension(pragmas, (!is_empty).then(|| operand.into()))))
    }
}
