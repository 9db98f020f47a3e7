//! Moves the values of variables and arguments to where they are used, so that a path from a
//! document is seen whole, and what can be streamed is not stored.

use std::collections::BTreeMap;
use std::sync::Arc;

use xcleave_xquery::ir::{
    Clause, Expr, ExprKind, FunctionId, GlobalId, Let, NameTest, NodeTest, Slot,
};
use xcleave_xquery::{BuiltinId, ItemType, Occurrence, SequenceType};

use super::top_nodes::is_top_node;
use super::uses::{self, Uses};
use super::{BodyId, Normalized, edit, edit_all};
use crate::build::{self, has_try, substitute};
use crate::facts;
use crate::plan::{HostOp, LogicalPlan};

/// Bounds the copies of functions, and the size of what is copied to several places.
const MOST_COPIES: usize = 64;
const LARGEST_COPY: usize = 256;
/// Bounds how often a value moves on within another, so that a chain of variables does not become one deep expression.
const MOST_MOVES: usize = 32;

pub(super) fn inline(query: &mut Normalized) {
    let catches = query.plan.program.bodies().any(|body| has_try(&body.expr));
    edit_all(query, Normalized::plan, |query, _, body| inline_body(query, body, catches));
}

fn inline_body(query: &mut Normalized, body: &mut Expr, catches: bool) {
    let (uses, replacements) = (uses::of_variables(body), BTreeMap::new());
    Inliner { query, catches, uses, replacements, moves: 0 }.simplify(body);
}

/// What becomes of the uses of a variable.
enum Replacement {
    /// Its value, in which something has moved so many times.
    Value(Expr, usize),
    /// The variable is now the number of its items, which is all that its uses ask.
    Count,
}

/// Goes through one body once, and replaces each variable as it meets it.
struct Inliner<'a> {
    query: &'a mut Normalized,
    /// Whether there is a `try` anywhere in the program.
    catches: bool,
    uses: BTreeMap<Slot, Uses>,
    replacements: BTreeMap<Slot, Replacement>,
    /// The most moves of a value that has come into the present clause.
    moves: usize,
}

impl Inliner<'_> {
    fn simplify(&mut self, expr: &mut Expr) {
        if let Some(slot) = uses::counted(expr)
            && let Some(Replacement::Count) = self.replacements.get(&slot)
        {
            return *expr = build::local(slot, expr.span);
        }
        match expr.kind {
            ExprKind::Flwor(_) => self.simplify_flwor(expr),
            ExprKind::Local(slot) => {
                if let Some(Replacement::Value(value, moves)) = self.replacements.get(&slot) {
                    substitute(expr, slot, value);
                    self.moves = self.moves.max(*moves);
                }
            }
            ExprKind::Global(id) => {
                if let Some(value) = self.global_path(id) {
                    *expr = value.clone();
                }
            }
            _ => {
                expr.for_each_child_mut(&mut |child| self.simplify(child));
                if let ExprKind::Call(id, args) = &mut expr.kind {
                    *id = specialize(self.query, *id, args, self.catches);
                }
            }
        }
    }

    fn global_path(&self, id: GlobalId) -> Option<&Expr> {
        let (plan, global) = (&self.query.plan, &self.query.plan.program[id]);
        let value = &global.initializer.as_ref()?.expr;
        let is_fixed = !global.external && !global.may_be_circular;
        // No `try` catches an error in the initializer of a variable.
        let may_move = || !self.catches || !value.contains(&may_raise);
        let may_copy = || may_copy(plan, value, global.declared.as_ref());
        (is_fixed && is_path(plan, value) && may_move() && may_copy()).then_some(value)
    }

    fn simplify_flwor(&mut self, expr: &mut Expr) {
        let span = expr.span;
        let ExprKind::Flwor(flwor) = &mut expr.kind else { return };
        let (mut conditions, mut kept, mut moves) = (Vec::new(), Vec::new(), self.moves);
        for mut clause in std::mem::take(&mut flwor.clauses) {
            self.moves = 0;
            clause.for_each_child_mut(&mut |child| self.simplify(child));
            moves = moves.max(self.moves);
            let is_inlined =
                if let Clause::Let(it) = &mut clause { self.inline_let(it) } else { false };
            match clause {
                _ if is_inlined => {}
                Clause::Where(condition) if kept.is_empty() => conditions.push(condition),
                // A loop over the root element is no loop, and must not make that element indivisible.
                Clause::For(binding)
                    if kept.is_empty()
                        && binding.position.is_none()
                        && binding.declared.is_none()
                        && !binding.allowing_empty
                        && is_top_node(&self.query.plan, &binding.source) =>
                {
                    let node = Replacement::Value(binding.source.clone(), 0);
                    self.replacements.insert(binding.slot, node);
                    conditions.push(self.query.plan.call(BuiltinId::Exists, binding.source));
                }
                clause => kept.push(clause),
            }
        }
        self.moves = moves;
        self.simplify(&mut flwor.result);
        let rest = build::flwor(kept, flwor.result.take(), span);
        let guard = |rest, condition| build::only_if(condition, rest, span);
        *expr = conditions.into_iter().rev().fold(rest, guard);
    }

    /// Whether the variable goes away.
    fn inline_let(&mut self, binding: &mut Let) -> bool {
        let (slot, declared, value) = (binding.slot, binding.declared.as_ref(), &mut binding.value);
        let (plan, Some(uses)) = (&self.query.plan, self.uses.get(&slot)) else { return false };
        // An error must not move into a `try` that did not cover it.
        let may_move = !uses.is_in_try || !value.contains(&may_raise);
        let facts = facts::of(plan, value);
        let is_pure = !facts.has_effects && !facts::is_updating(plan, value);
        let is_long = facts.reads_input || build::goes_far_sideways(value);
        let is_moved = declared.is_none() && is_long && is_pure;
        let is_read_once = uses.reads == 1 && !uses.is_in_loop && self.moves < MOST_MOVES;
        if may_move && (may_copy(plan, value, declared) || (is_moved && is_read_once)) {
            self.replacements.insert(slot, Replacement::Value(value.take(), self.moves + 1));
            return true;
        }
        if is_moved && uses.reads == uses.counts && uses.reads > 0 {
            *value = plan.call(BuiltinId::Count, value.take());
            self.replacements.insert(slot, Replacement::Count);
        }
        false
    }
}

fn may_raise(expr: &Expr) -> bool {
    !matches!(
        expr.kind,
        ExprKind::Literal(_) | ExprKind::Host { .. } | ExprKind::Path(..) | ExprKind::Step(_)
    )
}

/// Whether a copy of `value` may stand anywhere in place of a variable of the `declared` type.
fn may_copy(plan: &LogicalPlan, value: &Expr, declared: Option<&SequenceType>) -> bool {
    let (mut size, mut binds) = (0, false);
    value.walk(&mut |expr| (size, binds) = (size + 1, binds || !expr.bound_slots().is_empty()));
    let is_constant = matches!(value.kind, ExprKind::Literal(_));
    let is_pure = || {
        let facts = facts::of(plan, value);
        !facts.constructs && !facts.has_effects
    };
    (is_constant || is_path(plan, value))
        && size <= LARGEST_COPY
        && !binds
        && facts::is_closed(value)
        && is_pure()
        && declared.is_none_or(|declared| has_type(plan, value, declared))
}

/// Whether it selects nodes of a source, by steps and predicates.
fn is_path(plan: &LogicalPlan, expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Path(left, right) => is_path(plan, left) && right.stays_in_subtree(),
        ExprKind::Filter(base, _) => is_path(plan, base),
        ExprKind::Set(_, left, right) => is_path(plan, left) && is_path(plan, right),
        _ => matches!(plan.operator(expr), Some(HostOp::Documents(_))),
    }
}

/// Whether the value is sure to match a type as it is.
fn has_type(plan: &LogicalPlan, value: &Expr, declared: &SequenceType) -> bool {
    let is_document = matches!(plan.operator(value), Some(HostOp::Documents(_)));
    let is_one = matches!(&value.kind, ExprKind::Literal(value) if value.len() == 1)
        || (is_document && is_top_node(plan, value));
    let last_test = match &value.kind {
        ExprKind::Path(_, right) if let ExprKind::Step(step) = &right.kind => Some(&step.test),
        _ => None,
    };
    let item_matches = match (&declared.item, &value.kind) {
        (_, ExprKind::Literal(value)) => return declared.matches(value),
        (ItemType::Any | ItemType::Node(NodeTest::Any), _) => true,
        (ItemType::Node(NodeTest::Document(None)), _) => is_document,
        (ItemType::Node(NodeTest::Element(NameTest::Any)), _) => {
            matches!(last_test, Some(NodeTest::Element(_)))
        }
        (ItemType::Node(test), _) => last_test == Some(test),
        _ => false,
    };
    item_matches
        && (declared.occurrence == Occurrence::Any
            || (is_one && declared.occurrence != Occurrence::Zero))
}

/// A copy of a function that works on a document, with the constant arguments of one call moved in.
fn specialize(
    query: &mut Normalized,
    id: FunctionId,
    args: &mut [Expr],
    query_catches: bool,
) -> FunctionId {
    let (plan, function) = (&query.plan, &query.plan.program[id]);
    let reads_input = |expr: &Expr| facts::of(plan, expr).reads_input;
    let works_on_document = args.iter().any(|arg| facts::is_closed(arg) && reads_input(arg))
        || reads_input(&function.body.expr);
    if function.recursive
        || !works_on_document
        || query.copies >= MOST_COPIES
        || query.specialized.contains(&id)
    {
        return id;
    }
    let mut copy = function.clone();
    let catches = has_try(&copy.body.expr);
    for (index, argument) in args.iter_mut().enumerate() {
        if may_copy(plan, argument, Some(&function.signature.params[index]))
            && !(catches && argument.contains(&may_raise))
        {
            substitute(&mut copy.body.expr, Slot(index), &argument.take());
            Arc::make_mut(&mut copy.signature).params[index] = SequenceType::ANY;
        } else if is_top_node(plan, argument)
            && matches!(function.signature.params[index].item, ItemType::Any | ItemType::Node(_))
        {
            // The argument stays, for its type to be checked.
            substitute(&mut copy.body.expr, Slot(index), argument);
        }
    }
    let id = query.add_function(copy);
    query.specialized.insert(id);
    query.copies += 1;
    edit(query, Normalized::plan, BodyId::Function(id), |query, body| {
        inline_body(query, body, query_catches)
    });
    id
}
