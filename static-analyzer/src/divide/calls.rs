//! Calls of built-in and of declared functions.

use std::collections::BTreeMap;
use std::sync::Arc;

use xcleave_xquery::ir::{Axis, Expr, ExprKind, FunctionId, NodeTest, Slot, Step, UserFunction};
use xcleave_xquery::{BuiltinId, FocusUse, ItemType, Occurrence, Reads, SequenceType};

use super::result_types::has_declared_type;
use super::steps::loop_source;
use super::{Divider, Size, Usage};
use crate::build::{self, Times, as_call, is_local, reads_of, take_first_child};
use crate::facts;
use crate::paths::is_container;
use crate::plan::LargeOp;

fn is_atomic(declared: &SequenceType) -> bool {
    matches!(declared.item, ItemType::Atomic(_))
}

/// Whether a function gives for many items in an argument what it gives for each, one after the other.
fn treats_each_alone(function: &UserFunction, index: usize) -> bool {
    let (body, signature) = (&function.body.expr, &function.signature);
    loop_source(&mut body.clone()).is_some_and(|source| is_local(source, Slot(index)))
        && reads_of(body, Slot(index)) == Some(Times::Once)
        && [&signature.params[index], &signature.result]
            .iter()
            .all(|it| it.occurrence == Occurrence::Any)
}

impl Divider<'_> {
    pub(super) fn builtin(&mut self, expr: &mut Expr, focus: Size) -> bool {
        let (span, Some(function)) = (expr.span, expr.builtin()) else { return false };
        let test = match as_call(expr) {
            Some((BuiltinId::Root, _)) => return (self.operands(expr, focus, Usage::Tags), true).1,
            Some((BuiltinId::Path, _)) => {
                self.operands(expr, focus, Usage::Tags);
                *expr = self.operator(LargeOp::Path, vec![expr.take()], span);
                return false;
            }
            Some((BuiltinId::HasChildren, [node]))
                if focus_or_variable(node)
                    && self.is_single(node)
                    && self.visit(&mut node.clone(), focus, Usage::Tags) =>
            {
                let children =
                    Expr::new(ExprKind::Step(Step::new(Axis::Child, NodeTest::Any)), span);
                *expr =
                    self.plan.call(BuiltinId::Exists, Expr::path(take_first_child(expr), children));
                BuiltinId::Boolean
            }
            Some((id @ (BuiltinId::Boolean | BuiltinId::Not), _)) => id,
            Some((BuiltinId::Exists, [nodes])) if build::is_nodes(nodes) => BuiltinId::Boolean,
            Some((BuiltinId::Empty, [nodes])) if build::is_nodes(nodes) => BuiltinId::Not,
            _ => {
                let reads_root = |index| function.reads(index).contains(Reads::ROOT);
                if (0..function.arity()).any(reads_root) || function.focus() != FocusUse::NONE {
                    self.refuse(span);
                }
                let (mut index, mut may_be_large) = (0, false);
                if !self.count_sideways(expr, focus) {
                    expr.for_each_child_mut(&mut |argument| {
                        let reads = function.reads(index);
                        let looks_inside = reads
                            .intersects(Reads::VALUE | Reads::SUBTREE | Reads::ESCAPES)
                            || is_container(function.param(index));
                        let usage = if looks_inside { Usage::Content } else { Usage::Tags };
                        may_be_large |=
                            self.visit(argument, focus, usage) && reads.contains(Reads::PASSES);
                        index += 1;
                    });
                }
                return may_be_large;
            }
        };
        *expr = self.plan.call(test, take_first_child(expr));
        self.operands(expr, focus, Usage::Truth)
    }

    pub(super) fn call(&mut self, expr: &mut Expr, focus: Size, usage: Usage) -> bool {
        if usage == Usage::Content && self.call_for_each(expr, focus) {
            return self.visit(expr, focus, usage);
        }
        let ExprKind::Call(id, args) = &mut expr.kind else { return false };
        let signature = Arc::clone(&self.originals[id.0].signature);
        let argument = |(argument, declared): (&mut Expr, &SequenceType)| {
            self.visit(
                argument,
                focus,
                if is_atomic(declared) { Usage::Content } else { Usage::Tags },
            )
        };
        let sizes = args.iter_mut().zip(&signature.params).map(argument).collect();
        let usage = if is_atomic(&signature.result) { Usage::Content } else { usage };
        *id = self.version(*id, usage, sizes);
        usage == Usage::Tags
    }

    /// Turns `f($n/node())` into `for $c in $n/node() return f($c)`, so that the children of a large node come one by one.
    fn call_for_each(&mut self, expr: &mut Expr, focus: Size) -> bool {
        let span = expr.span;
        let ExprKind::Call(id, args) = &mut expr.kind else { return false };
        let may_repeat = |argument: &Expr| {
            let facts = facts::of(self.plan, argument);
            !(facts.constructs || facts.has_effects || facts.reads_input)
        };
        if !args.iter().all(may_repeat) {
            return false;
        }
        let is_list = |&index: &usize| {
            treats_each_alone(&self.originals[id.0], index)
                && self.path_from_large(&args[index], focus).is_some()
        };
        let Some(index) = (0..args.len()).find(is_list) else { return false };
        let slot = self.slots.fresh();
        let nodes = std::mem::replace(&mut args[index], build::local(slot, span));
        *expr = build::flwor(vec![build::for_clause(slot, nodes)], expr.take(), span);
        true
    }

    fn version(&mut self, id: FunctionId, usage: Usage, sizes: Vec<bool>) -> FunctionId {
        let key = (id, usage, sizes);
        if let Some(&known) = self.versions.get(&key) {
            return known;
        }
        let version = FunctionId(self.plan.program.functions.len());
        let streams = key.2.contains(&true);
        self.plan.program.functions.push(UserFunction { streams, ..self.originals[id.0].clone() });
        self.versions.insert(key.clone(), version);
        // The evaluator holds a result to check its type.
        if has_declared_type(&self.originals, id) {
            let signature = &mut self.plan.program.functions[version.0].signature;
            Arc::make_mut(signature).result = SequenceType::ANY;
        }
        self.function(version, usage, &key.2);
        version
    }

    /// A function item is given whole nodes, and gives such.
    pub(super) fn closure(&mut self, id: FunctionId) {
        if self.closures.insert(id) {
            self.function(id, Usage::Content, &[]);
        }
    }

    fn function(&mut self, id: FunctionId, usage: Usage, may_be_large: &[bool]) {
        let UserFunction { body, signature, .. } = &self.plan.program[id];
        let (mut body, signature) = (body.expr.clone(), Arc::clone(signature));
        self.in_body(BTreeMap::new(), |this| {
            for (index, declared) in signature.params.iter().enumerate() {
                this.bind(Slot(index), may_be_large.get(index) == Some(&true));
                this.single.extend((!declared.occurrence.allows(2)).then_some(Slot(index)));
            }
            this.visit(&mut body, Size::Small, usage);
        });
        self.plan.program.functions[id.0].body.expr = body;
    }
}

pub(super) fn focus_or_variable(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::ContextItem | ExprKind::Local(_))
}
