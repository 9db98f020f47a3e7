//! Properties that follow from the shape of an expression. Each errs on the safe side.

use xcleave_xml::NodeKind;

use super::{Axis, CastTarget, Expr, ExprKind};
use crate::FocusUse;

impl Expr {
    /// What the expression reads of the focus in which it is evaluated.
    pub fn focus_use(&self) -> FocusUse {
        let mut used = match &self.kind {
            ExprKind::Literal(_) | ExprKind::Local(_) => return FocusUse::NONE,
            ExprKind::ContextItem | ExprKind::Root | ExprKind::Step(_) => return FocusUse::ITEM,
            ExprKind::Position => return FocusUse::POSITION,
            ExprKind::Last => return FocusUse::SIZE,
            ExprKind::Builtin(call) => call.function.focus(),
            ExprKind::BuiltinItem(function, _) => function.focus(),
            _ => FocusUse::NONE,
        };
        crate::stack::grow(|| {
            self.for_each_child_in_focus(&mut |child| used = used.and(child.focus_use()))
        });
        used
    }

    /// Whether, as a predicate, it may depend on the position or the number of the items that it filters.
    pub fn may_be_positional(&self) -> bool {
        let used = self.focus_use();
        used.position || used.size || self.may_be_numeric()
    }

    /// Whether its value may hold a number.
    pub fn may_be_numeric(&self) -> bool {
        use ExprKind as K;
        let inner = |expr: &Expr| crate::stack::grow(|| expr.may_be_numeric());
        match &self.kind {
            K::Literal(value) => {
                value.iter().any(|item| item.as_atomic().is_some_and(|atomic| atomic.is_numeric()))
            }
            K::Root | K::Step(_) | K::Set(..) | K::Construct(_) => false,
            K::And(_) | K::Or(_) | K::Quantified(_) | K::InstanceOf(..) | K::Castable(_) => false,
            K::GeneralCompare(_) | K::ValueCompare(_) | K::NodeCompare(..) => false,
            K::Path(_, last) | K::SimpleMap(_, last) | K::Filter(last, _) | K::Treat(last, _) => {
                inner(last)
            }
            K::Sequence(all) => all.iter().any(inner),
            K::If(_, then, otherwise) => inner(then) || inner(otherwise),
            K::Flwor(flwor) => inner(&flwor.result),
            K::Cast(cast) => {
                matches!(cast.target, CastTarget::Atomic(target) if target.is_numeric())
            }
            K::Builtin(call) => call.function.result().may_hold_number(),
            _ => true,
        }
    }

    /// Whether the nodes that it yields are distinct and in document order.
    pub fn is_in_document_order(&self) -> bool {
        match &self.kind {
            ExprKind::ContextItem | ExprKind::Root => true,
            ExprKind::Step(_) | ExprKind::Path(..) | ExprKind::Set(..) => true,
            ExprKind::Filter(base, _) => base.is_in_document_order(),
            _ => false,
        }
    }

    /// The value of a condition, if the kind of a node decides it. `kind_of` knows the expressions that give just one.
    pub fn holds_by_kind(&self, kind_of: impl Fn(&Expr) -> Option<NodeKind>) -> Option<bool> {
        let (kind, step) = match &self.kind {
            ExprKind::InstanceOf(operand, declared) => {
                return declared.matches_kind(kind_of(operand)?);
            }
            ExprKind::Path(left, right) if let ExprKind::Step(step) = &right.kind => {
                (kind_of(left)?, step)
            }
            ExprKind::Step(step) => (kind_of(&Expr::new(ExprKind::ContextItem, self.span))?, step),
            _ => return None,
        };
        let passes = step.test.matches_kind(kind).filter(|_| step.axis == Axis::Itself);
        passes.filter(|passes| !passes || step.predicates.is_empty())
    }

    /// Whether it yields only nodes of the context node's subtree, attributes included.
    pub fn stays_in_subtree(&self) -> bool {
        match &self.kind {
            ExprKind::ContextItem => true,
            ExprKind::Step(step) => step.is_downward(),
            ExprKind::Filter(base, _) => base.stays_in_subtree(),
            ExprKind::Path(left, right) | ExprKind::Set(_, left, right) => {
                left.stays_in_subtree() && right.stays_in_subtree()
            }
            _ => false,
        }
    }
}
