//! Writes the value of an expression to an output, so that constructed nodes need no tree.

use std::ops::ControlFlow;

use super::{Context, Tuples};
use crate::ir::{Expr, ExprKind};
use crate::output::Output;
use crate::{Result, stack};

impl<'a> Context<'a> {
    /// Writes the value of an expression, item by item.
    pub fn write(&mut self, expr: &'a Expr, output: &mut Output<'_>) -> Result<()> {
        let expr = self.resolve_branches(expr)?;
        stack::grow(|| self.write_selected(expr, output))
            .map_err(|error| self.attach_error_node(error, expr).at(expr.span))
    }

    fn write_selected(&mut self, expr: &'a Expr, output: &mut Output<'_>) -> Result<()> {
        use ExprKind as K;
        match &expr.kind {
            K::Literal(value) => output.items(value),
            K::Local(slot) => output.items(self.slot(*slot)),
            K::Construct(constructor) => self.write_constructor(constructor, output),
            K::Sequence(parts) => parts.iter().try_for_each(|part| self.write(part, output)),
            K::Flwor(flwor) => {
                let mut tuples = Tuples::new(&flwor.clauses);
                while tuples.advance(self)? {
                    self.write(&flwor.result, output)?;
                }
                Ok(())
            }
            K::SimpleMap(left, right) => {
                self.for_each_focus(left, right, |cx| cx.write(right, output))
            }
            K::Path(left, right) if matches!(right.kind, K::Construct(_)) => {
                self.write_constructing_path(left, right, output)
            }
            K::Call(id, args) => self.write_call(*id, args, output),
            K::Builtin(call) if call.joins_host_items() && output.can_stream_string() => {
                self.write_joined(call, output)
            }
            K::Host { id, args } => self.host()?.write(*id, args, self, output),
            _ => match self.walk_origin(expr) {
                Some(origin) => self
                    .walk(expr, origin.get(), &mut |_, node| {
                        output.node_ref(node).map(ControlFlow::Continue)
                    })
                    .map(drop),
                None => self.open(expr)?.write(self, output),
            },
        }
    }
}
