//! Translates the expressions of XQuery Update.

use std::sync::Arc;

use xcleave_syntax::ast;
use xcleave_xml::QName;

use super::scope::Compiler;
use crate::ir::{CopyBinding, Expr, ExprKind, Update};
use crate::{Result, StaticContext, namespaces};

impl Compiler<'_> {
    /// A namespace that a constructor spells out must not give way to that of the target.
    fn statics_for_content(&self) -> Arc<StaticContext> {
        let mut statics = self.statics.clone();
        if !self.restated_prefixes.is_empty() {
            let fixed = Arc::make_mut(&mut statics).fixed_prefixes.get_or_insert_default();
            fixed.extend(self.restated_prefixes.iter().cloned());
        }
        statics
    }

    pub fn update(&mut self, update: &ast::Update) -> Result<Update> {
        use ast::Update as A;
        let statics = self.statics.clone();
        Ok(match update {
            A::Insert { source, position, target } => Update::Insert {
                source: self.expr(source)?,
                position: *position,
                target: self.expr(target)?,
                statics: self.statics_for_content(),
            },
            A::Delete { target } => Update::Delete { target: self.expr(target)? },
            A::ReplaceNode { target, replacement } => Update::Replace {
                target: self.expr(target)?,
                replacement: self.expr(replacement)?,
                statics: self.statics_for_content(),
            },
            A::ReplaceValue { target, value } => {
                Update::ReplaceValue { target: self.expr(target)?, value: self.expr(value)? }
            }
            A::Rename { target, name } => {
                Update::Rename { target: self.expr(target)?, name: self.expr(name)?, statics }
            }
            A::CopyModify { copies, modify, result } => {
                let copy = |(name, source): &(ast::Name, ast::Expr)| {
                    Ok(CopyBinding { source: self.expr(source)?, slot: self.bind(name)? })
                };
                let copies = copies.iter().map(copy).collect::<Result<_>>()?;
                let (modify, result) = (self.expr(modify)?, self.expr(result)?);
                Update::Copy { copies, modify, result, statics }
            }
            A::TransformWith { source, modify } => {
                let (source, modify) = (self.expr(source)?, self.boxed(modify)?);
                let slot = self.scope.frame.add(QName::new("", namespaces::XQUERY, "copy"));
                let (copy, span) = (Expr::new(ExprKind::Local(slot), source.span), modify.span);
                let modify = Expr::new(ExprKind::SimpleMap(Box::new(copy.clone()), modify), span);
                let copies = vec![CopyBinding { slot, source }];
                Update::Copy { copies, modify, result: copy, statics }
            }
            A::Invoke { function, arguments } => {
                Update::Invoke { function: self.expr(function)?, args: self.exprs(arguments)? }
            }
        })
    }
}
