//! Opens a cursor on an expression.

use super::growth::Growth;
use super::{Context, Cursor};
use crate::ir::{Expr, ExprKind};
use crate::{Result, stack};

impl<'a> Context<'a> {
    /// A cursor on the value of an expression, which computes the items as late as it can.
    #[inline]
    pub fn open(&mut self, expr: &'a Expr) -> Result<Cursor<'a>> {
        use ExprKind as K;
        match &expr.kind {
            K::Path(..) | K::Step(_) | K::Filter(..) | K::SimpleMap(..) => {}
            K::Sequence(_) | K::Flwor(_) | K::If(..) | K::Switch(_) | K::Typeswitch(_) => {}
            K::Builtin(_) | K::Call(..) | K::Host { .. } => {}
            _ => return self.eval(expr).map(Cursor::from),
        }
        self.open_lazily(expr)
    }

    fn open_lazily(&mut self, expr: &'a Expr) -> Result<Cursor<'a>> {
        use ExprKind as K;
        let expr = self.resolve_branches(expr)?;
        stack::grow(|| match &expr.kind {
            K::Sequence(parts) => {
                let mut parts = parts.iter();
                Ok(Cursor::flatten(move |cx| parts.next().map(|part| cx.open(part)).transpose()))
            }
            K::Path(left, right) => self.open_path(expr, left, right),
            K::Step(step) => self.open_step(step),
            K::Filter(base, predicate) => {
                self.open_to_filter(base, predicate).and_then(|base| self.filter(base, predicate))
            }
            K::SimpleMap(left, right) => self.open_simple_map(left, right),
            K::Flwor(flwor) => Ok(self.open_flwor(flwor)),
            K::Builtin(call) => match self.probe.and_then(|_| Growth::of_call(call)) {
                Some(growth) => self.growing(growth, expr.span, |cx| cx.open_builtin(call)),
                None => self.open_builtin(call),
            },
            K::Call(id, args) => self.open_call(*id, args),
            K::Host { id, args } => self.host()?.open(*id, args, self),
            _ => self.eval(expr).map(Cursor::from),
        })
        .map_err(|error| self.locate(error, expr))
    }
}
