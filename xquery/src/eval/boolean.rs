//! Evaluates an expression to its effective boolean value.

use std::ops::ControlFlow;

use super::Context;
use crate::ir::{Expr, ExprKind, Quantified, Quantifier};
use crate::{BuiltinId, Locate, Result, stack};

impl<'a> Context<'a> {
    /// The effective boolean value of an expression. It evaluates no more than it needs.
    pub fn boolean(&mut self, expr: &'a Expr) -> Result<bool> {
        stack::grow(|| self.dispatch_boolean(expr)).map_err(|error| self.locate(error, expr))
    }

    fn dispatch_boolean(&mut self, expr: &'a Expr) -> Result<bool> {
        use ExprKind as K;
        match &expr.kind {
            K::GeneralCompare(comparison) => self.compare_general(comparison),
            K::ValueCompare(comparison) => Ok(self.compare_values(comparison)? == Some(true)),
            K::And(operands) => Ok(!self.any_is(false, operands)?),
            K::Or(operands) => self.any_is(true, operands),
            K::Quantified(quantified) => self.quantify(quantified),
            K::Builtin(call) => match (call.function.id(), &call.args[..]) {
                (Some(BuiltinId::Not), [operand]) => Ok(!self.boolean(operand)?),
                (Some(BuiltinId::Boolean), [operand]) => self.boolean(operand),
                (Some(BuiltinId::Exists), [operand]) => self.exists(operand),
                (Some(BuiltinId::Empty), [operand]) => Ok(!self.exists(operand)?),
                _ => self.open_builtin(call)?.effective_boolean(self),
            },
            K::InstanceOf(operand, expected) if let K::Local(slot) = operand.kind => {
                Ok(expected.matches(self.slot(slot)))
            }
            K::Step(_) => self.exists(expr),
            K::Path(_, last) if matches!(last.kind, K::Step(_)) => self.exists(expr),
            _ => self.open(expr)?.effective_boolean(self),
        }
    }

    fn any_is(&mut self, wanted: bool, operands: &'a [Expr]) -> Result<bool> {
        for operand in operands {
            if self.boolean(operand)? == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether an expression gives any item.
    pub fn exists(&mut self, expr: &'a Expr) -> Result<bool> {
        match self.walk_origin(expr) {
            Some(origin) => Ok(self
                .walk(expr, origin.get(), &mut |_, _| Ok(ControlFlow::Break(())))?
                .is_break()),
            // Their order does not matter, so the nodes of a reverse axis need not be collected.
            None if let ExprKind::Step(step) = &expr.kind
                && let Some(origin) =
                    self.focus.item.as_ref().and_then(|it| it.as_node()).cloned()
                && !step.predicates.iter().any(Expr::may_be_positional) =>
            {
                Ok(self
                    .visit_step(step, origin.get(), &mut |_, _| Ok(ControlFlow::Break(())))?
                    .is_break())
            }
            None => Ok(self.open(expr)?.next(self)?.is_some()),
        }
    }

    /// The number of items that an expression gives.
    pub fn count(&mut self, expr: &'a Expr) -> Result<usize> {
        let Some(origin) = self.walk_origin(expr) else { return self.open(expr)?.count(self) };
        let mut count = 0;
        self.walk_all(expr, origin.get(), |_| count += 1)?;
        Ok(count)
    }

    fn quantify(&mut self, quantified: &'a Quantified) -> Result<bool> {
        let decisive = quantified.quantifier == Quantifier::Some;
        let mut source = self.open(&quantified.source)?;
        while let Some(item) = source.next(self)? {
            self.bind(quantified.slot, item.into(), quantified.declared.as_ref())
                .at(quantified.source.span)?;
            if self.boolean(&quantified.condition)? == decisive {
                return Ok(decisive);
            }
        }
        Ok(!decisive)
    }
}
