//! Paths and steps.

use super::Parser;
use crate::SyntaxError;
use crate::ast::*;
use crate::error::Result;
use crate::token::Kind;

const AXES: [(&str, Axis); 12] = [
    ("child", Axis::Child),
    ("descendant", Axis::Descendant),
    ("attribute", Axis::Attribute),
    ("self", Axis::Itself),
    ("descendant-or-self", Axis::DescendantOrSelf),
    ("following-sibling", Axis::FollowingSibling),
    ("following", Axis::Following),
    ("parent", Axis::Parent),
    ("ancestor", Axis::Ancestor),
    ("preceding-sibling", Axis::PrecedingSibling),
    ("preceding", Axis::Preceding),
    ("ancestor-or-self", Axis::AncestorOrSelf),
];

impl Parser<'_> {
    pub(super) fn path(&mut self) -> Result<Expr> {
        self.chain(|parser, start| {
            let mut left = if parser.at("/") || parser.at("//") {
                let root = Expr { kind: ExprKind::Root, span: parser.token.span() };
                if parser.at_lone_slash() {
                    parser.advance();
                    return Ok(root);
                }
                root
            } else {
                parser.step()?
            };
            while parser.at("/") || parser.at("//") {
                let slash = parser.advance();
                if slash.text == "//" {
                    let test = NodeTest::Kind(KindTest::Any);
                    let step = Step { axis: Axis::DescendantOrSelf, test, predicates: Vec::new() };
                    let step = parser.finish(slash.start, ExprKind::Step(step.into()));
                    left = parser.link(start, ExprKind::Path(left.into(), step.into()))?;
                }
                let step = parser.step()?;
                left = parser.link(start, ExprKind::Path(left.into(), step.into()))?;
            }
            Ok(left)
        })
    }

    /// A `/` is a whole path only if what follows cannot start a step: `/ * 2` is an error.
    fn at_lone_slash(&self) -> bool {
        let next = self.peek();
        let starts_step = match next.text {
            "*" | "@" | "." | ".." | "$" | "(" | "<" | "[" | "?" | "%" | "``[" => true,
            _ => !matches!(next.kind, Kind::End | Kind::Symbol),
        };
        self.at("/") && !starts_step
    }

    fn step(&mut self) -> Result<Expr> {
        let start = self.token.start;
        let (axis, test) = if self.eat("..") {
            (Axis::Parent, NodeTest::Kind(KindTest::Any))
        } else if self.eat("@") {
            (Axis::Attribute, self.node_test()?)
        } else if self.token.kind == Kind::Word && self.peek().text == "::" {
            (self.axis()?, self.node_test()?)
        } else if self.at_node_test() {
            let test = self.node_test()?;
            (default_axis(&test, self.span_from(start))?, test)
        } else {
            return self.postfix();
        };
        let mut predicates = Vec::new();
        while self.at("[") {
            predicates.push(self.bracketed(["[", "]"])?);
        }
        Ok(self.finish(start, ExprKind::Step(Step { axis, test, predicates }.into())))
    }

    fn axis(&mut self) -> Result<Axis> {
        let axis = self.eat_one_of(&AXES).ok_or_else(|| {
            let message = format!("XQuery has no axis `{}`", self.token.text);
            SyntaxError::grammar(message, self.token.span())
        })?;
        self.expect("::")?;
        Ok(axis)
    }

    fn at_node_test(&self) -> bool {
        self.at("*")
            || self.token.kind == Kind::Wildcard
            || self.at_kind_test()
            || (self.token.is_name() && !self.at_named_primary())
    }

    fn node_test(&mut self) -> Result<NodeTest> {
        if self.at_kind_test() {
            self.kind_test().map(NodeTest::Kind)
        } else {
            self.name_test().map(NodeTest::Name)
        }
    }
}

fn default_axis(test: &NodeTest, span: Span) -> Result<Axis> {
    match test {
        NodeTest::Kind(KindTest::Attribute { .. } | KindTest::SchemaAttribute(_)) => {
            Ok(Axis::Attribute)
        }
        NodeTest::Kind(KindTest::NamespaceNode) => {
            let message = "this step needs the namespace axis, which XQuery does not have; \
                           use `in-scope-prefixes()`";
            Err(SyntaxError::new("XQST0134", message, span))
        }
        _ => Ok(Axis::Child),
    }
}
