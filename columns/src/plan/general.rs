//! An expression that has no kernel. Its operands that have one are taken out and become variables, so that the general
//! evaluator needs a tree only if it needs nodes.

use xcleave_static_analyzer::HostOp;
use xcleave_xml::NodeKind;
use xcleave_xquery::ir::{CastTarget, Clause, Constructor, Expr, ExprKind, Name, Slot, Update};
use xcleave_xquery::{FocusUse, ItemType, SequenceType};

use super::KernelPlanner;
use super::calls::joined;
use super::clauses::each;
use super::exprs::atomize;
use crate::kernel::{Bindings, Demand, Kernel, Op, RowClause, Yields};

/// What an expression does with the items of an operand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Usage {
    Items,
    Atomized,
    /// Only their number matters.
    Counted,
    /// They are copied into an element, where text nodes are just their text.
    Content,
    /// It may never evaluate it, or does so for other rows.
    Later,
}

fn usage_of(declared: &SequenceType) -> Usage {
    if matches!(declared.item, ItemType::Atomic(_)) { Usage::Atomized } else { Usage::Items }
}

impl KernelPlanner<'_> {
    pub(super) fn general(&mut self, expr: &Expr, demand: Demand) -> Option<Kernel> {
        // The changes of a part are either all patches or all pending updates.
        (!self.logical.is_updating(expr)).then_some(())?;
        let (mut rest, mut bindings) = (expr.clone(), Bindings::default());
        self.hoist_operands(&mut rest, &mut bindings);
        let mut bindings = self.complete(bindings, &[&rest], rest.free_slots())?;
        bindings.focus.position |= demand == Demand::Keeps;
        let yields = if demand == Demand::Items { self.yields_of(expr) } else { Yields::Atomics };
        Some(Kernel::new(Op::General(rest, demand, bindings), yields))
    }

    /// Whether an expression is sure to give at most one atomic value.
    pub(super) fn is_scalar(&self, expr: &Expr) -> bool {
        use ExprKind as K;
        let result = match &expr.kind {
            K::Builtin(call) => call.function.result(),
            K::Call(id, _) => &self.logical.program[*id].signature.result,
            K::Arithmetic(..) | K::Unary(..) | K::Castable(_) | K::InstanceOf(..) => return true,
            K::GeneralCompare(_) | K::ValueCompare(_) | K::NodeCompare(..) => return true,
            K::Cast(cast) => return matches!(cast.target, CastTarget::Atomic(_)),
            _ => return false,
        };
        matches!(result.item, ItemType::Atomic(_)) && !result.occurrence.allows(2)
    }

    /// What the items are that the general evaluator gives.
    pub(super) fn yields_of(&self, expr: &Expr) -> Yields {
        match &expr.kind {
            ExprKind::Literal(value) if value.is_empty() => Yields::Nothing,
            _ if self.logical.yields_atomics(expr) => Yields::Atomics,
            _ => Yields::Items,
        }
    }

    /// Adds what `exprs` still read of a row: its focus, and the variables in `read`. `None` if they read the part,
    /// which is then better projected at once.
    pub(super) fn complete(
        &self,
        mut bindings: Bindings,
        exprs: &[&Expr],
        read: impl IntoIterator<Item = Slot>,
    ) -> Option<Bindings> {
        exprs.iter().all(|expr| !expr.contains(&|inner| self.is_part(inner))).then_some(())?;
        for slot in read {
            if bindings.variables.iter().all(|(own, _)| *own != slot) {
                let variable = Kernel::new(Op::Variable(slot), *self.variables.get(&slot.0)?);
                bindings.variables.push((slot, variable));
            }
        }
        bindings.focus =
            exprs.iter().map(|expr| expr.focus_use()).fold(FocusUse::NONE, FocusUse::and);
        if bindings.focus != FocusUse::NONE {
            bindings.has_node_focus = self.focus?.is_nodes() && bindings.focus.item;
        }
        Some(bindings)
    }

    /// Replaces an expression by a variable if it has a kernel, and else those of its operands.
    pub(super) fn hoist(&mut self, expr: &mut Expr, usage: Usage, bindings: &mut Bindings) {
        if usage == Usage::Later || self.is_closed(expr) {
            return;
        }
        let Some(kernel) = self.kernel(expr).filter(Kernel::is_pure) else {
            return self.hoist_operands(expr, bindings);
        };
        let kernel = match usage {
            Usage::Atomized => atomize(kernel),
            Usage::Counted => {
                let stand_in = Op::Constant(Expr::literal(true, expr.span));
                each(vec![RowClause::Focus(kernel)], Kernel::new(stand_in, Yields::Atomics))
            }
            Usage::Content if kernel.yields == Yields::Nodes(Some(NodeKind::Text)) => {
                joined(atomize(kernel), "", expr.span)
            }
            _ => kernel,
        };
        bindings.variables.push((Slot(self.free_slot), kernel));
        expr.kind = ExprKind::Local(Slot(self.free_slot));
        self.free_slot += 1;
    }

    /// The same for the first clause of a FLWOR, which is evaluated just once.
    pub(super) fn hoist_from_clause(&mut self, clause: &mut Clause, bindings: &mut Bindings) {
        if clause.is_stateless() {
            clause.for_each_child_mut(&mut |expr| self.hoist(expr, Usage::Items, bindings));
        }
    }

    fn hoist_operands(&mut self, expr: &mut Expr, bindings: &mut Bindings) {
        let mut count = 0;
        expr.for_each_child(&mut |_| count += 1);
        let usages: Vec<_> = (0..count).map(|index| self.usage(expr, index)).collect();
        let mut usages = usages.into_iter();
        expr.for_each_child_mut(&mut |operand| {
            self.hoist(operand, usages.next().unwrap_or(Usage::Later), bindings);
        });
    }

    /// What an expression does with the operand that has this index.
    fn usage(&self, expr: &Expr, index: usize) -> Usage {
        use ExprKind as K;
        let if_first = |usage| if index == 0 { usage } else { Usage::Later };
        match &expr.kind {
            K::Builtin(call) => usage_of(call.function.param(index)),
            K::Call(id, _) => usage_of(&self.logical.program[*id].signature.params[index]),
            K::Range(..) | K::Arithmetic(..) | K::Unary(..) | K::Cast(_) | K::Castable(_) => {
                Usage::Atomized
            }
            K::GeneralCompare(_) | K::ValueCompare(_) => Usage::Atomized,
            K::Map(_) if index.is_multiple_of(2) => Usage::Atomized,
            K::Map(_) | K::Sequence(_) | K::SquareArray(_) | K::CurlyArray(_) | K::Set(..) => {
                Usage::Items
            }
            K::NodeCompare(..) | K::InstanceOf(..) | K::Treat(..) | K::DynamicCall(..) => {
                Usage::Items
            }
            K::Path(..) | K::Filter(..) | K::SimpleMap(..) | K::Quantified(_) | K::If(..) => {
                if_first(Usage::Items)
            }
            K::Switch(_) => if_first(Usage::Atomized),
            K::Typeswitch(_) | K::Lookup(..) => if_first(Usage::Items),
            K::Flwor(flwor) if flwor.clauses.first().is_some_and(Clause::is_stateless) => {
                if_first(Usage::Items)
            }
            K::Construct(constructor) => match &**constructor {
                Constructor::Element(element) => {
                    let is_name = index == 0 && matches!(element.name, Name::Computed(..));
                    if is_name { Usage::Atomized } else { Usage::Content }
                }
                Constructor::Document { .. } => Usage::Items,
                _ => Usage::Atomized,
            },
            K::Update(update) => match &**update {
                Update::Copy { .. } => Usage::Later,
                Update::ReplaceValue { .. } | Update::Rename { .. } if index == 1 => {
                    Usage::Atomized
                }
                _ => Usage::Items,
            },
            K::Host { .. }
                if matches!(self.logical.operator(expr), Some(HostOp::Lookup { .. })) =>
            {
                Usage::Atomized
            }
            _ => Usage::Later,
        }
    }
}
