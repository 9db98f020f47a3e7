//! The expressions of XQuery Update.

use super::Parser;
use crate::ast::*;
use crate::error::Result;

impl Parser<'_> {
    /// The caller has seen the first two tokens of an update expression.
    pub(super) fn update(&mut self) -> Result<ExprKind> {
        let update = match self.advance().text {
            "insert" => {
                self.advance();
                let source = self.expr_single()?;
                let position = self.insert_position()?;
                Update::Insert { source, position, target: self.expr_single()? }
            }
            "delete" => {
                self.advance();
                Update::Delete { target: self.expr_single()? }
            }
            "replace" => self.replace()?,
            "rename" => {
                let target = self.introduced_by("node")?;
                Update::Rename { target, name: self.introduced_by("as")? }
            }
            "copy" => Update::CopyModify {
                copies: self.separated(",", |parser| {
                    Ok((parser.variable_name()?, parser.introduced_by(":=")?))
                })?,
                modify: self.introduced_by("modify")?,
                result: self.introduced_by("return")?,
            },
            _ => {
                self.expect("updating")?;
                let function = self.primary()?;
                Update::Invoke { function, arguments: self.list(["(", ")"], Self::expr_single)? }
            }
        };
        Ok(ExprKind::Update(update.into()))
    }

    fn insert_position(&mut self) -> Result<InsertPosition> {
        use InsertPosition::*;
        if !self.eat("as") {
            let position = self.eat_one_of(&[("into", Into), ("before", Before), ("after", After)]);
            return position.ok_or_else(|| {
                self.expected("`into`, `as first into`, `as last into`, `before` or `after`")
            });
        }
        let position = self.expect_one_of(&[("first", First), ("last", Last)])?;
        self.expect("into")?;
        Ok(position)
    }

    fn replace(&mut self) -> Result<Update> {
        let value_only = self.if_keyword("value", |parser| parser.expect("of"))?.is_some();
        let target = self.introduced_by("node")?;
        let with = self.introduced_by("with")?;
        Ok(if value_only {
            Update::ReplaceValue { target, value: with }
        } else {
            Update::ReplaceNode { target, replacement: with }
        })
    }

    /// `transform with { B }`, after its operand.
    pub(super) fn transform_with(&mut self, source: Expr) -> Result<ExprKind> {
        self.expect("transform")?;
        self.expect("with")?;
        Ok(ExprKind::Update(Update::TransformWith { source, modify: self.enclosed()? }.into()))
    }
}
