//! The values that are known before a pass: literals, bound variables, and what is cheaply made of them.

use std::rc::Rc;

use xcleave_atomic::{Atomic, AtomicType};
use xcleave_xquery::ir::{Expr, ExprKind};
use xcleave_xquery::{Context, Flags};

use super::exprs::{LocalBinding, PatternAnalysis};
use super::values::{ItemInfo, SequenceInfo};
use crate::{HostOp, StageSink};

/// A longer list would match nearly every part, and takes long to look up.
const LONGEST_LIST: usize = 100_000;

impl<'a> PatternAnalysis<'a> {
    /// The items of an expression that has the same strings and numbers on every part.
    pub fn constant_sequence(&mut self, expr: &'a Expr) -> Option<SequenceInfo> {
        let values = self.constants(expr)?;
        Some(match values.len() {
            0 => SequenceInfo::EMPTY,
            1 => SequenceInfo::one(ItemInfo::Constant(values)),
            _ => SequenceInfo::many(ItemInfo::Constant(values)),
        })
    }

    /// The values of which an expression gives exactly one.
    pub fn one_of(&mut self, expr: &'a Expr) -> Option<Rc<[Atomic]>> {
        let ExprKind::Local(slot) = &expr.kind else {
            return self.constants(expr).filter(|values| values.len() == 1);
        };
        match self.slots.get(slot).cloned()? {
            LocalBinding::Item(ItemInfo::Constant(values)) => Some(values),
            LocalBinding::Item(_) => None,
            LocalBinding::Value(value, _) => self.nested(|this| this.one_of(value))?,
        }
    }

    /// The values of an expression, if they are known.
    pub fn constants(&mut self, expr: &'a Expr) -> Option<Rc<[Atomic]>> {
        if let Some(&HostOp::Results(stage)) = self.plan.operator(expr)
            && let ([], StageSink::Shared(value)) =
                (&self.plan[stage].clauses[..], &self.plan[stage].sink)
        {
            return self.nested(|this| this.constants(value))?;
        }
        self.is_cheap(expr).then_some(())?;
        let items = Context::new(self.environment).eval(expr).ok()?;
        let plain = |value: &Atomic| {
            matches!(value, Atomic::Untyped(..) | Atomic::String(..))
                || (value.is_numeric() && value.atomic_type() != AtomicType::Float)
        };
        (items.len() <= LONGEST_LIST).then_some(())?;
        items.iter().map(|item| item.as_atomic().filter(|value| plain(value)).cloned()).collect()
    }

    fn is_cheap(&mut self, expr: &'a Expr) -> bool {
        use ExprKind as K;
        let mut operands = Vec::new();
        match &expr.kind {
            K::Literal(_) => return true,
            K::Global(id) => {
                operands.extend(self.plan.program[*id].initializer.as_ref().map(|body| &body.expr));
            }
            K::Builtin(call) if call.args.is_empty() || !call.function.is(Flags::CHEAP) => {
                return false;
            }
            K::Builtin(_) | K::Sequence(_) | K::Cast(_) | K::Unary(..) | K::Arithmetic(..) => {
                expr.for_each_child(&mut |operand| operands.push(operand));
            }
            _ => return false,
        }
        self.nested(|this| operands.into_iter().all(|operand| this.is_cheap(operand))) == Some(true)
    }
}
