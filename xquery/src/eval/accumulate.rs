//! Accumulators: `($all, $one)` and `array:append($all, $one)` as the last thing that a frame evaluates.
//!
//! The variable is then moved rather than copied, so a fold or a tail recursion extends its value in place and
//! takes linear time.

use std::mem;

use super::Context;
use crate::ir::{Expr, ExprKind, Slot};
use crate::{Locate, Result, Sequence, SequenceBuilder};

/// The variable that an expression starts from, if it may be an accumulator.
#[inline]
pub(super) fn accumulator(expr: &Expr) -> Option<Slot> {
    let first = match &expr.kind {
        ExprKind::Sequence(parts) => parts.first()?,
        ExprKind::Builtin(call) if call.function.streams_input() => call.args.first()?,
        _ => return None,
    };
    match first.kind {
        ExprKind::Local(slot) => Some(slot),
        _ => None,
    }
}

impl<'a> Context<'a> {
    /// Evaluates an expression after which no local variable is read.
    #[inline]
    pub(super) fn eval_last(&mut self, expr: &'a Expr) -> Result<Sequence> {
        let Some(slot) = accumulator(expr) else { return self.eval(expr) };
        let take = |cx: &mut Self| cx.frame.get_mut(slot.0).map(mem::take).unwrap_or_default();
        match &expr.kind {
            ExprKind::Sequence(parts) => {
                let added = self.concatenate(&parts[1..])?;
                let mut all = SequenceBuilder::new();
                all.append(take(self)).and_then(|()| all.append(added)).map(|()| all.finish())
            }
            ExprKind::Builtin(call) => self.eval_builtin_on(call, take),
            _ => self.eval(expr),
        }
        .at(expr.span)
    }
}
