//! Says which expression is to blame while memory grows.
//!
//! That is the outermost one which gathers the results of a loop: `map:merge(…)`, and not the small map that it is
//! given for each record.

use super::Context;
use crate::ir::{BuiltinCall, Expr, ExprKind, Span};
use crate::{BuiltinId, GrowingValue, ItemType};

/// How an expression builds its value.
#[derive(Clone, Copy)]
pub(super) enum Growth {
    /// From any number of results of its operands, which are no longer blamed themselves.
    Gathers(GrowingValue),
    /// From one result of each operand.
    Combines(GrowingValue),
}

impl Growth {
    /// That of an expression whose whole value is asked for, if that may be large.
    #[inline]
    pub fn of(expr: &Expr) -> Option<Growth> {
        use {ExprKind as K, GrowingValue as V};
        Some(match &expr.kind {
            K::Flwor(flwor) if !flwor.only_binds() => Self::Gathers(V::Sequence),
            K::Path(..) | K::Filter(..) | K::SimpleMap(..) | K::Set(..) => {
                Self::Gathers(V::Sequence)
            }
            K::CurlyArray(_) => Self::Gathers(V::Array),
            K::Construct(_) => Self::Gathers(V::Node),
            K::Sequence(_) | K::Lookup(..) => Self::Combines(V::Sequence),
            K::Builtin(call) => return Self::of_call(call),
            _ => return None,
        })
    }

    pub fn of_call(call: &BuiltinCall) -> Option<Growth> {
        let result = call.function.result();
        Some(match (&result.item, call.function.id()) {
            (_, Some(BuiltinId::StringJoin)) => Self::Gathers(GrowingValue::String),
            (_, Some(BuiltinId::Concat)) => Self::Combines(GrowingValue::String),
            (ItemType::Map(..), _) => Self::Gathers(GrowingValue::Map),
            (ItemType::Array(_), _) => Self::Gathers(GrowingValue::Array),
            _ if result.occurrence.allows(2) => Self::Combines(GrowingValue::Sequence),
            (ItemType::Node(_), _) => Self::Combines(GrowingValue::Node),
            _ => return None,
        })
    }
}

impl Context<'_> {
    /// Makes it show what it builds on the [probe](crate::Resources::growth_probe) of the run. Only one thread may.
    pub fn with_growth_probe(mut self) -> Self {
        self.probe = self.resources().growth_probe();
        self
    }

    /// Runs `build`, with which the host makes a value for the expression at `span`.
    pub fn gathering<T>(
        &mut self,
        value: GrowingValue,
        span: Span,
        build: impl FnOnce() -> T,
    ) -> T {
        self.growing(Growth::Gathers(value), span, |_| build())
    }

    /// Runs `build`, which makes the value of the expression at `span`.
    #[inline]
    pub(super) fn growing<T>(
        &mut self,
        growth: Growth,
        span: Span,
        build: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let Some(probe) = self.probe else { return build(self) };
        let (Growth::Gathers(value) | Growth::Combines(value)) = growth;
        self.probe = matches!(growth, Growth::Combines(_)).then_some(probe);
        let result = probe.showing(value, span, || build(self));
        self.probe = Some(probe);
        result
    }
}
