//! Finds the variables that `<`, `<=`, `>` and `>=` take as numbers.

use std::collections::BTreeMap;

use xcleave_atomic::{Atomic, AtomicType};
use xcleave_xml::QName;

use crate::ir::{Clause, Expr, ExprKind as K, GlobalId, Slot, Span};
use crate::{Item, Program, Sequence, stack};

impl Program {
    /// [Marks](Atomic::marked_number) the values of those of `variables` that the query does not declare and whose
    /// values are all untyped numbers.
    pub fn mark_numbers(&mut self, variables: &mut [(QName, Sequence)]) {
        let mut integers = IntegerVariables::default();
        // Only an undeclared variable has no place in the query.
        let globals = self.globals.iter().enumerate();
        for (index, global) in globals.filter(|(_, global)| global.span == Span::default()) {
            if let Some((_, value)) = variables.iter_mut().rfind(|(name, _)| *name == global.name)
                && let Some(marked) = value.iter().map(|item| marked(&item)).collect()
            {
                *value = marked;
                integers.0.extend(as_integer(value).map(|integer| (GlobalId(index), integer)));
            }
        }
        if !integers.0.is_empty() {
            let functions = self.functions.iter_mut().map(|function| &mut function.body);
            let globals = self.globals.iter_mut().filter_map(|global| global.initializer.as_mut());
            for body in functions.chain(globals).chain([&mut self.body]) {
                integers.inline(&mut body.expr);
            }
        }
    }
}

fn marked(item: &Item) -> Option<Atomic> {
    let Item::Atomic(Atomic::Untyped(text, _)) = item else { return None };
    Atomic::marked_number(text)
}

fn as_integer(value: &Sequence) -> Option<Atomic> {
    value.single()?.as_atomic()?.cast(AtomicType::Integer).ok()
}

/// The variables that hold one integer. Where one bounds a position, as in `position() <= $n`, it becomes a literal.
/// That changes no result, and lets the run stop at the bound.
#[derive(Default)]
struct IntegerVariables(BTreeMap<GlobalId, Atomic>);

impl IntegerVariables {
    fn inline(&self, expr: &mut Expr) {
        stack::grow(|| expr.for_each_child_mut(&mut |child| self.inline(child)));
        match &mut expr.kind {
            K::GeneralCompare(_) => self.inline_bounds(expr, &[]),
            K::Flwor(flwor) => {
                let mut positions = Vec::new();
                for clause in &mut flwor.clauses {
                    match clause {
                        Clause::For(own) => positions.extend(own.position),
                        Clause::Count(slot) => positions.push(*slot),
                        Clause::Where(condition) => self.inline_bounds(condition, &positions),
                        _ => {}
                    }
                }
            }
            _ => {}
        }
    }

    /// `positions` are the local variables that count tuples.
    fn inline_bounds(&self, condition: &mut Expr, positions: &[Slot]) {
        match &mut condition.kind {
            K::And(operands) => {
                for operand in operands {
                    stack::grow(|| self.inline_bounds(operand, positions));
                }
            }
            K::GeneralCompare(comparison) => {
                let is_position = |side: &Expr| match &side.kind {
                    K::Local(slot) => positions.contains(slot),
                    kind => matches!(kind, K::Position),
                };
                let bound = match [&mut comparison.left, &mut comparison.right] {
                    [position, bound] | [bound, position] if is_position(position) => bound,
                    _ => return,
                };
                if let K::Global(id) = bound.kind
                    && let Some(integer) = self.0.get(&id)
                {
                    *bound = Expr::literal(integer.clone(), bound.span);
                }
            }
            _ => {}
        }
    }
}
