//! How many of an expression's first items can matter to what is around it.

use xcleave_atomic::CompareOp;
use xcleave_xquery::BuiltinId;
use xcleave_xquery::ir::{Expr, ExprKind, Update};

use crate::build::as_call;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Demand {
    All,
    First(usize),
}

impl Demand {
    /// Two items settle an effective boolean value, and whether there is exactly one.
    const TWO: Self = Self::First(2);

    pub fn limit(self) -> Option<usize> {
        match self {
            Self::All => None,
            Self::First(count) => Some(count),
        }
    }

    fn up_to(position: Option<i64>) -> Self {
        position.map_or(Self::All, |position| Self::First(usize::try_from(position).unwrap_or(0)))
    }

    /// Tells, call by call, the demand on each direct subexpression of an expression with this demand.
    pub fn of_children(self, expr: &Expr) -> impl FnMut() -> Self + use<> {
        let (first, others) = match (&expr.kind, as_call(expr)) {
            (ExprKind::If(..), _) => (Self::TWO, self),
            (ExprKind::And(_) | ExprKind::Or(_), _) => (Self::TWO, Self::TWO),
            (ExprKind::Sequence(_), _) => (self, self),
            (ExprKind::Filter(_, predicate), _) => {
                (Self::up_to(last_position(predicate)), Self::All)
            }
            (ExprKind::Update(update), _) => match **update {
                Update::Insert { .. } => (Self::All, Self::TWO),
                Update::Replace { .. } | Update::ReplaceValue { .. } | Update::Rename { .. } => {
                    (Self::TWO, Self::All)
                }
                _ => (Self::All, Self::All),
            },
            (ExprKind::Builtin(call), _) if let Some(limit) = call.function.input_limit() => {
                (Self::First(limit), Self::All)
            }
            (_, Some((BuiltinId::Subsequence, [_, start, length]))) => {
                let bounds = start.as_integer().zip(length.as_integer());
                let end =
                    bounds.map(|(start, length)| start.saturating_add(length).saturating_sub(1));
                (Self::up_to(end), Self::All)
            }
            _ => (Self::All, Self::All),
        };
        let mut next = first;
        move || std::mem::replace(&mut next, others)
    }
}

/// The highest position that a predicate can keep.
fn last_position(predicate: &Expr) -> Option<i64> {
    if predicate.focus_use().size {
        return None;
    }
    predicate
        .as_integer()
        .or_else(|| upper_bound(predicate, &|expr| matches!(expr.kind, ExprKind::Position)))
}

/// The highest integer value of what `is_number` recognizes for which a condition can hold.
pub(super) fn upper_bound(condition: &Expr, is_number: &dyn Fn(&Expr) -> bool) -> Option<i64> {
    match &condition.kind {
        ExprKind::GeneralCompare(comparison) | ExprKind::ValueCompare(comparison) => {
            let (op, bound) = match (is_number(&comparison.left), is_number(&comparison.right)) {
                (true, _) => (comparison.op, &comparison.right),
                (_, true) => (comparison.op.flipped(), &comparison.left),
                _ => return None,
            };
            let bound = match &bound.kind {
                ExprKind::Range(_, last) => last.as_integer()?,
                _ => bound.as_integer()?,
            };
            match op {
                CompareOp::Eq | CompareOp::Le => Some(bound),
                CompareOp::Lt => Some(bound.saturating_sub(1)),
                _ => None,
            }
        }
        ExprKind::And(operands) => {
            operands.iter().filter_map(|operand| upper_bound(operand, is_number)).min()
        }
        _ => None,
    }
}
