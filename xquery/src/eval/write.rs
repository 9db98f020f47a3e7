//! Writes the value of an expression to an output, so that constructed nodes need no tree, and arrays are never whole.

use std::ops::ControlFlow;

use super::operator::duplicate_key;
use super::{Context, Tuples};
use crate::ir::{Constructor, Expr, ExprKind};
use crate::output::{Container, Output};
use crate::{BuiltinId, Map, Result, Sequence, stack};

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
            K::Construct(constructor) if output.can_stream_markup() && may_be_long(constructor) => {
                output.stream_markup(|markup| self.write_constructor(constructor, markup))
            }
            K::Construct(constructor) => self.write_constructor(constructor, output),
            K::CurlyArray(items) if output.flattens_arrays() => self.write(items, output),
            K::SquareArray(members) if output.flattens_arrays() => {
                members.iter().try_for_each(|member| self.write(member, output))
            }
            K::CurlyArray(_) | K::SquareArray(_) | K::Map(_)
                if output.can_stream_members() && may_hold_long_array(expr) =>
            {
                self.write_member(expr, output)
            }
            K::Sequence(parts) => parts.iter().try_for_each(|part| self.write(part, output)),
            K::Flwor(flwor) if self.write_loop_of_nodes(flwor, output)? => Ok(()),
            K::SimpleMap(left, right) if self.write_map_of_nodes(left, right, output)? => Ok(()),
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
            K::Builtin(call)
                if call.function.id() == Some(BuiltinId::String)
                    && let Some(node) = self.node_at_hand(&call.args[0]) =>
            {
                output.string(node.string_value())
            }
            K::ContextItem if let Some(item) = &self.focus.item => output.item(item),
            K::Path(..) | K::Step(_) if let Some((origin, step)) = self.plain_step(expr) => {
                let mut nodes =
                    origin.get().axis(step.axis).filter(|&node| step.test.matches(node));
                nodes.try_for_each(|node| output.node_ref(node))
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

    /// Writes a value as one member of an array or a map, or a constructor of one as an item.
    fn write_member(&mut self, expr: &'a Expr, output: &mut Output<'_>) -> Result<()> {
        let expr = self.resolve_branches(expr)?;
        let container = match &expr.kind {
            ExprKind::CurlyArray(_) | ExprKind::SquareArray(_) => Container::Array,
            ExprKind::Map(_) => Container::Map,
            _ => return output.member(&self.eval(expr)?),
        };
        output.start_container(container)?;
        stack::grow(|| match &expr.kind {
            ExprKind::CurlyArray(items) => self.write(items, output),
            ExprKind::SquareArray(members) => {
                members.iter().try_for_each(|member| self.write_member(member, output))
            }
            ExprKind::Map(entries) => self.write_entries(entries, output),
            _ => Ok(()),
        })?;
        output.end_container(container)
    }

    fn write_entries(
        &mut self,
        entries: &'a [(Expr, Expr)],
        output: &mut Output<'_>,
    ) -> Result<()> {
        let mut keys = Map::new();
        entries.iter().try_for_each(|(key, value)| {
            let atomic = self.map_key(key)?;
            if keys.insert(atomic.clone(), Sequence::empty()).is_some() {
                return Err(duplicate_key(atomic).at(key.span));
            }
            output.key(&atomic)?;
            self.write_member(value, output)
        })
    }
}

/// Whether `array { … }` may give its value, or that of a member or an entry at any depth.
fn may_hold_long_array(expr: &Expr) -> bool {
    let inner = |expr| stack::grow(|| may_hold_long_array(expr));
    match &expr.kind {
        ExprKind::CurlyArray(_) => true,
        ExprKind::SquareArray(members) => members.iter().any(inner),
        ExprKind::Map(entries) => entries.iter().any(|(_, value)| inner(value)),
        ExprKind::If(_, then, otherwise) => inner(then) || inner(otherwise),
        ExprKind::Switch(switch) => {
            inner(&switch.default) || switch.cases.iter().any(|case| inner(&case.result))
        }
        ExprKind::Typeswitch(switch) => switch.cases.iter().any(|case| inner(&case.result)),
        ExprKind::Flwor(flwor) => flwor.only_binds() && inner(&flwor.result),
        _ => false,
    }
}

/// Whether it makes an element or a document that may hold what a host reads.
fn may_be_long(constructor: &Constructor) -> bool {
    let reads = |expr: &Expr| matches!(expr.kind, ExprKind::Host { .. } | ExprKind::Call(..));
    match constructor {
        Constructor::Element(element) => element.content.iter().any(|part| part.contains(&reads)),
        Constructor::Document { content, .. } => content.contains(&reads),
        _ => false,
    }
}
