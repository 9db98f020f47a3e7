//! Finds the node whose value raised an error, after the fact.
//!
//! Where a node itself is cast, compared or added up, the error records it on the spot. A value that has gone through
//! a function or a variable no longer knows its node, and to carry that along would slow every query. So the paths
//! in the failed expression are followed once more.

use std::ops::ControlFlow::{self, Break, Continue};

use xcleave_atomic::excerpt;
use xcleave_xml::{Node, NodeKind, chars};

use super::Context;
use crate::ir::{Expr, ExprKind as K};
use crate::{Effect, Error, Focus, Item, Sequence, stack};

/// Which of the nodes that an expression reads is looked for.
#[derive(Clone, Copy)]
enum NodeSearch<'m> {
    /// One whose value this message quotes.
    Quoted(&'m str),
    /// The first whose value an operator gets.
    Operand,
    /// The node that the paths start from.
    Start,
}

impl<'a> Context<'a> {
    /// Gives an error that comes out of `expr` its place in the query and its node, unless it has them.
    #[cold]
    pub(super) fn locate(&mut self, error: Error, expr: &'a Expr) -> Error {
        let mut subject = None;
        if is_operator(expr) {
            subject = error.span().is_none().then_some(expr);
            // An argument that does not fit its type has given the error its own place.
            expr.for_each_child_in_focus(&mut |child| {
                subject = subject.or((error.span() == Some(child.span)).then_some(child));
            });
        }
        match subject {
            Some(subject) => self.attach_operand_node(error, subject),
            None => self.attach_error_node(error, expr),
        }
        .at(expr.span)
    }

    /// Gives an error that quotes a value the node with that value which `expr` reads, unless it has a node.
    #[cold]
    pub fn attach_error_node(&mut self, error: Error, expr: &'a Expr) -> Error {
        if !error.is_cast_error_without_node() {
            return error;
        }
        self.attach_found_node(error, |cx, message| cx.find(expr, NodeSearch::Quoted(message)))
    }

    /// Gives an error that the value of `subject` or of its operands raised a node that they read.
    #[cold]
    pub(super) fn attach_operand_node(&mut self, error: Error, subject: &'a Expr) -> Error {
        let operand = match &subject.kind {
            K::Arithmetic(_, _, divisor) if error.is("FOAR0001") => divisor,
            _ => subject,
        };
        self.attach_found_node(error, |cx, message| {
            cx.find(subject, NodeSearch::Quoted(message))?;
            cx.find(operand, NodeSearch::Operand)?;
            cx.find(operand, NodeSearch::Start)
        })
    }

    fn attach_found_node(
        &mut self,
        error: Error,
        search: impl FnOnce(&mut Self, &str) -> ControlFlow<Node>,
    ) -> Error {
        if self.skips_node_search || !error.lacks_node() {
            return error;
        }
        self.skips_node_search = true;
        let found = search(self, error.message());
        self.skips_node_search = false;
        match found {
            Break(node) => error.on_node(node.get()),
            Continue(()) => error,
        }
    }

    fn find(&mut self, expr: &'a Expr, wanted: NodeSearch<'_>) -> ControlFlow<Node> {
        self.each_read(expr, wanted, &mut |_, node| {
            let is_wanted = match wanted {
                _ if node.kind() == NodeKind::Document => false,
                NodeSearch::Quoted(message) => is_quoted(node.string_value(), message),
                NodeSearch::Operand | NodeSearch::Start => true,
            };
            if is_wanted { Break(node.clone()) } else { Continue(()) }
        })
    }

    /// Visits the nodes of `expr` if it is a path, and else looks for what is wanted in its operands.
    fn each_read(
        &mut self,
        expr: &'a Expr,
        wanted: NodeSearch<'_>,
        visit: &mut dyn FnMut(&mut Self, &Node) -> ControlFlow<Node>,
    ) -> ControlFlow<Node> {
        stack::grow(|| match (&expr.kind, wanted) {
            (K::Step(_), NodeSearch::Start) => {
                self.each_node(self.focus.item.clone().into_iter().collect(), visit)
            }
            (K::Path(left, _) | K::SimpleMap(left, _) | K::Filter(left, _), NodeSearch::Start) => {
                self.each_read(left, wanted, visit)
            }
            (K::Path(left, right) | K::SimpleMap(left, right), _) => {
                self.each_read(left, wanted, &mut |cx, node| {
                    cx.with_focus(Focus::on(node.clone()), |cx| cx.each_read(right, wanted, visit))
                })
            }
            _ if self.is_selection(expr) => {
                let items = self.eval(expr).unwrap_or_default();
                self.each_node(items, visit)
            }
            // Without its predicate it would give nodes that the query never read.
            (K::Filter(..), _) => Continue(()),
            _ => {
                let mut operands = Vec::new();
                expr.for_each_child_in_focus(&mut |operand| operands.push(operand));
                // The variables still have the values that failed, and the later clauses read those.
                if let K::Flwor(_) = expr.kind {
                    operands.reverse();
                }
                operands.into_iter().try_for_each(|operand| match wanted {
                    NodeSearch::Operand | NodeSearch::Start if is_aggregation(operand) => {
                        Continue(())
                    }
                    _ => self.each_read(operand, wanted, visit),
                })
            }
        })
    }

    fn each_node(
        &mut self,
        items: Sequence,
        visit: &mut dyn FnMut(&mut Self, &Node) -> ControlFlow<Node>,
    ) -> ControlFlow<Node> {
        let mut nodes = items.as_slice().unwrap_or_default().iter().filter_map(Item::as_node);
        nodes.try_for_each(|node| visit(self, node))
    }

    /// Whether it only selects items, and nobody can tell if it is evaluated once more.
    fn is_selection(&self, expr: &Expr) -> bool {
        let has_effect = |expr: &Expr| match &expr.kind {
            K::Builtin(call) => call.function.effect() != Effect::Pure,
            K::Global(id) => self.environment.globals[id.0].get().is_none(),
            K::Host { id, .. } => !self.host.is_some_and(|host| host.is_repeatable(*id)),
            K::Call(..)
            | K::DynamicCall(..)
            | K::Closure(_)
            | K::BuiltinItem(..)
            | K::Update(_) => true,
            _ => false,
        };
        let selects = match &expr.kind {
            K::Local(_) | K::Global(_) | K::ContextItem | K::Root => true,
            K::Step(_) | K::Filter(..) | K::Set(..) => true,
            K::Host { args, .. } => args.is_empty(),
            _ => false,
        };
        selects && !expr.contains(&has_effect)
    }
}

/// Whether an error that it raises itself is about the values of its operands.
fn is_operator(expr: &Expr) -> bool {
    let computes = matches!(
        expr.kind,
        K::Cast(_) | K::Treat(..) | K::Arithmetic(..) | K::Unary(..) | K::Range(..)
    );
    let compares = matches!(expr.kind, K::GeneralCompare(_) | K::ValueCompare(_));
    let calls =
        matches!(expr.kind, K::Builtin(_) | K::Call(..) | K::DynamicCall(..) | K::Lookup(..));
    computes || compares || calls || matches!(expr.kind, K::Map(_) | K::Construct(_) | K::Update(_))
}

/// Whether it makes its value of many nodes together, so that no one of them is at fault.
fn is_aggregation(expr: &Expr) -> bool {
    match &expr.kind {
        K::Builtin(call) => {
            call.function.streams_input() && !call.function.result().occurrence.allows(2)
        }
        kind => matches!(kind, K::Flwor(_) | K::Quantified(_) | K::Host { .. }),
    }
}

/// Whether a message quotes the value, or an entry of the list that it is. An element whose text a query does not
/// need has none in its tree, so the empty value says nothing.
fn is_quoted(value: &str, message: &str) -> bool {
    let is_in = |value: &str| !value.is_empty() && message.contains(&excerpt(value));
    let mut entries = value.split(|c| chars::is_space(c) || matches!(c, ',' | ';' | '|'));
    is_in(value)
        || is_in(chars::trim(value))
        || entries.any(|entry| message.contains(entry) && is_in(entry))
}
