//! What each kind of expression does with its operands.

use xcleave_xquery::ir::{Clause, Expr, ExprKind, Flwor, Let, Update};
use xcleave_xquery::{BuiltinId, FocusUse};

use super::steps::loop_source;
use super::{Divider, Size, Usage};
use crate::normalize::uses_of_variables;
use crate::{build, facts};

impl Divider<'_> {
    /// Rewrites the expression itself. Its caller has its items read whole, if any may be large and `usage` needs that.
    pub(super) fn rewrite(&mut self, expr: &mut Expr, focus: Size, usage: Usage) -> bool {
        use ExprKind as K;
        if self.as_search(expr, usage).or_else(|| self.farthest_sibling(expr)).is_some() {
            return self.visit(expr, focus, usage);
        }
        if self.fold_text(expr, focus, usage) {
            return false;
        }
        if let Some(may_be_large) =
            self.per_ancestor(expr, focus).or_else(|| self.below(expr, focus, usage))
        {
            return may_be_large;
        }
        if self.copy_of_input(expr)
            || self.inline_children(expr, focus)
            || self.loop_over_each(expr, focus)
            || self.name_top_node(expr)
        {
            return self.visit(expr, focus, usage);
        }
        let of_each = usage.max(Usage::Tags);
        match &mut expr.kind {
            K::Local(slot) => self.variables.get(slot).is_some_and(|&size| size != Size::Small),
            K::ContextItem => focus != Size::Small,
            K::Root => true,
            K::Global(id) => self.global(*id),
            K::Path(..) => self.path(expr, focus, usage),
            K::Step(_) => self.step(expr, focus, usage),
            K::Filter(base, predicate) => {
                let may_be_large = self.visit(base, focus, Usage::Tags);
                self.predicate(predicate, may_be_large);
                may_be_large
            }
            K::SimpleMap(left, right) => {
                let items = self.visit(left, focus, Usage::Tags);
                self.visit(right, Size::of(items), of_each)
            }
            K::Sequence(_) => self.operands(expr, focus, of_each),
            K::Set(..) | K::Treat(..) => self.operands(expr, focus, Usage::Tags),
            K::NodeCompare(..) | K::InstanceOf(..) => {
                self.operands(expr, focus, Usage::Tags);
                false
            }
            K::And(_) | K::Or(_) => self.operands(expr, focus, Usage::Truth),
            K::Flwor(flwor) => self.flwor(flwor, focus, of_each),
            K::Quantified(quantified) => {
                let items = self.visit(&mut quantified.source, focus, Usage::Tags);
                self.bind_one(quantified.slot, items);
                self.visit(&mut quantified.condition, focus, Usage::Truth)
            }
            K::If(condition, then, otherwise) => {
                self.visit(condition, focus, Usage::Truth);
                self.visit(then, focus, usage) | self.visit(otherwise, focus, usage)
            }
            K::Switch(switch) => {
                let mut may_be_large = self.visit(&mut switch.default, focus, usage);
                self.visit(&mut switch.operand, focus, Usage::Content);
                for case in &mut switch.cases {
                    case.values.iter_mut().for_each(|it| _ = self.visit(it, focus, Usage::Content));
                    may_be_large |= self.visit(&mut case.result, focus, usage);
                }
                may_be_large
            }
            K::Typeswitch(switch) => {
                let operand = self.visit(&mut switch.operand, focus, Usage::Tags);
                switch.cases.iter_mut().fold(false, |may_be_large, case| {
                    case.slot.into_iter().for_each(|slot| self.bind(slot, operand));
                    self.visit(&mut case.result, focus, usage) | may_be_large
                })
            }
            K::Try(_) => self.operands(expr, focus, of_each),
            K::Builtin(_) | K::BuiltinItem(..) => self.builtin(expr, focus),
            K::Call(..) => self.call(expr, focus, of_each),
            K::Closure(closure) => {
                self.closure(closure.function);
                self.operands(expr, focus, Usage::Content)
            }
            K::Update(update) => self.update(update, focus, of_each),
            K::Host { .. } => self.host(expr, focus, of_each),
            _ => self.operands(expr, focus, Usage::Content),
        }
    }

    /// Turns a loop over `($n/@*, $n/node())` into one over each, so that the children of a large node come one by one.
    fn loop_over_each(&mut self, expr: &mut Expr, focus: Size) -> bool {
        let lists = match loop_source(expr) {
            Some(Expr { kind: ExprKind::Sequence(lists), .. }) => lists.clone(),
            _ => return false,
        };
        if !lists.iter().any(|list| self.path_from_large(list, focus).is_some()) {
            return false;
        }
        let over = |list| {
            let mut each = expr.clone();
            if let Some(source) = loop_source(&mut each) {
                *source = list;
            }
            each
        };
        expr.kind = ExprKind::Sequence(lists.into_iter().map(over).collect());
        true
    }

    /// Whether a `let` binds a path from a node that may be large, or a loop over one.
    fn binds_children(&mut self, clause: &Clause, focus: Size) -> bool {
        let Clause::Let(Let { declared: None, value, .. }) = clause else { return false };
        let mut copy = value.clone();
        value.focus_use() == FocusUse::NONE
            && self.path_from_large(loop_source(&mut copy).map_or(value, |it| it), focus).is_some()
    }

    /// Moves such a value, of the first clause, to the places that read it. There its items can come one by one.
    fn inline_children(&mut self, expr: &mut Expr, focus: Size) -> bool {
        let ExprKind::Flwor(flwor) = &expr.kind else { return false };
        let Some((first @ Clause::Let(Let { slot, value, .. }), later)) =
            flwor.clauses.split_first()
        else {
            return false;
        };
        if !self.binds_children(first, focus) || build::has_try(expr) {
            return false;
        }
        let (uses, facts) = (uses_of_variables(expr)[slot], facts::of(self.plan, value));
        let may_repeat = build::is_nodes(value) && !facts.constructs && !facts.may_recurse;
        if uses.is_in_loop || facts.has_effects || (uses.reads > 1 && !may_repeat) {
            return false;
        }
        let mut rest = build::flwor(later.to_vec(), flwor.result.clone(), expr.span);
        build::substitute(&mut rest, *slot, value);
        *expr = rest;
        true
    }

    /// A later `let` of that kind starts a FLWOR of its own, which can have a version for large nodes.
    fn flwor(&mut self, flwor: &mut Flwor, focus: Size, usage: Usage) -> bool {
        let stateless =
            flwor.clauses.iter().rposition(|it| !it.is_stateless()).map_or(0, |at| at + 1);
        for index in 0..flwor.clauses.len() {
            if index >= stateless.max(1) && self.binds_children(&flwor.clauses[index], focus) {
                let span = flwor.result.span;
                flwor.result =
                    build::flwor(flwor.clauses.split_off(index), flwor.result.take(), span);
                break;
            }
            self.clauses(&mut flwor.clauses[index..=index], focus);
        }
        self.visit(&mut flwor.result, focus, usage)
    }

    /// Visits all direct subexpressions, which have the focus of `expr`.
    pub(super) fn operands(&mut self, expr: &mut Expr, focus: Size, usage: Usage) -> bool {
        let mut may_be_large = false;
        expr.for_each_child_mut(&mut |operand| may_be_large |= self.visit(operand, focus, usage));
        may_be_large
    }

    /// Visits a predicate of items that may be large. One that gives no number still shows that afterwards.
    pub(super) fn predicate(&mut self, predicate: &mut Expr, may_be_large: bool) {
        let usage = if predicate.may_be_numeric() { Usage::Tags } else { Usage::Truth };
        self.visit(predicate, Size::of(may_be_large), usage);
        if usage == Usage::Truth && predicate.may_be_numeric() {
            *predicate = self.plan.call(BuiltinId::Boolean, predicate.take());
        }
    }

    pub(super) fn clauses(&mut self, clauses: &mut [Clause], focus: Size) {
        for clause in clauses {
            match clause {
                Clause::For(binding) => {
                    let items = self.visit(&mut binding.source, focus, Usage::Tags);
                    self.bind_one(binding.slot, items);
                }
                Clause::Let(binding) => {
                    let items = self.visit(&mut binding.value, focus, Usage::Tags);
                    self.bind(binding.slot, items);
                }
                Clause::Where(condition) => _ = self.visit(condition, focus, Usage::Truth),
                Clause::Window(window) => {
                    let items = self.visit(&mut window.source, focus, Usage::Tags);
                    for condition in [&mut window.start].into_iter().chain(&mut window.end) {
                        condition.slots().for_each(|slot| self.bind_one(slot, items));
                        self.visit(&mut condition.when, focus, Usage::Truth);
                    }
                    self.bind(window.slot, items);
                }
                Clause::GroupBy(group) => {
                    for key in &mut group.keys {
                        self.visit(&mut key.value, focus, Usage::Content);
                    }
                    for (value, slot) in &mut group.collected {
                        let items = self.visit(value, focus, Usage::Tags);
                        self.bind(*slot, items);
                    }
                }
                Clause::OrderBy(_) | Clause::Count(_) => {
                    clause.for_each_child_mut(&mut |key| _ = self.visit(key, focus, Usage::Content))
                }
            }
        }
    }

    /// A target is changed by its tags alone.
    pub(super) fn update(&mut self, update: &mut Update, focus: Size, usage: Usage) -> bool {
        let (target, new) = match update {
            Update::Delete { target } => (target, None),
            Update::Insert { target, source: new, .. }
            | Update::Replace { target, replacement: new, .. }
            | Update::ReplaceValue { target, value: new }
            | Update::Rename { target, name: new, .. } => (target, Some(new)),
            Update::Copy { copies, modify, result, .. } => {
                for copy in copies {
                    self.visit(&mut copy.source, focus, Usage::Content);
                    self.bind_one(copy.slot, false);
                }
                self.visit(modify, focus, Usage::Tags);
                return self.visit(result, focus, usage);
            }
            Update::Invoke { .. } => {
                update.for_each_child_mut(&mut |it| _ = self.visit(it, focus, Usage::Content));
                return false;
            }
        };
        self.visit(target, focus, Usage::Tags);
        new.is_some_and(|new| self.visit(new, focus, Usage::Content))
    }
}
