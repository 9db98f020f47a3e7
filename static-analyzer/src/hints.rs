//! Other spellings for an expression that needs too much of a document at once.

use xcleave_xquery::Reads;
use xcleave_xquery::ir::{Axis, Expr, ExprKind, Span};

use crate::plan::{HostOp, LargeOp, LogicalPlan};

impl LogicalPlan {
    /// What would run part by part in the place of the expression at `span`, if that is known.
    pub fn spelling_that_streams(&self, span: Span) -> Option<&'static str> {
        let mut found = None;
        for root in self.roots() {
            root.walk(&mut |expr| {
                found = found.or_else(|| (expr.span == span).then(|| self.hint(expr))?)
            });
        }
        found
    }

    fn hint(&self, expr: &Expr) -> Option<&'static str> {
        let reads_root =
            |index| expr.builtin().is_some_and(|it| it.reads(index).contains(Reads::ROOT));
        match (&expr.kind, self.operator(expr)) {
            (ExprKind::Path(_, last), _) => self.hint(last),
            (ExprKind::Step(step), _) if matches!(step.axis, Axis::Following | Axis::Preceding) => {
                Some(
                    "a step with a position streams, as in `following::a[1]`, and so does `//a[. >> $start]`",
                )
            }
            (ExprKind::Builtin(call), _) if call.args.len() == 2 && reads_root(1) => {
                Some("a comparison with the attribute streams, as in `//*[@id = $id]`")
            }
            (_, Some(HostOp::Large(LargeOp::Whole))) => Some(
                "to leave out the elements that hold the records, name those you mean, or test `text()` in place of `.`",
            ),
            _ => None,
        }
    }
}
