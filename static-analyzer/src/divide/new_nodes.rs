//! Whether a function gives only nodes that it makes. Those are in document order as they come, so `/` need not hold
//! and sort them.

use std::collections::BTreeSet;

use xcleave_xquery::ir::{
    Axis, Clause, Expr, ExprKind, FunctionId, NameTest, NodeTest, Slot, UserFunction,
};
use xcleave_xquery::{ItemType, SequenceType};

/// Whether `right` gives only new nodes, in the order in which it makes them, for each item of `left`.
pub(super) fn makes_new_nodes(functions: &[UserFunction], left: &Expr, right: &Expr) -> bool {
    let mut search = Search { functions, seen: BTreeSet::new() };
    search.is_new(right, &Elements::default().with_focus(left))
}

/// The variables that are sure to hold only elements, and whether the focus is one.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Elements(BTreeSet<Slot>, bool);

impl Elements {
    fn has(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Local(slot) => self.0.contains(slot),
            ExprKind::ContextItem => self.1,
            ExprKind::Step(step) => {
                step.axis != Axis::Attribute && matches!(step.test, NodeTest::Element(_))
            }
            ExprKind::Path(_, last) => matches!(last.kind, ExprKind::Step(_)) && self.has(last),
            ExprKind::Filter(base, _) => self.has(base),
            _ => false,
        }
    }

    fn with_focus(&self, items: &Expr) -> Self {
        Self(self.0.clone(), self.has(items))
    }
}

fn takes_any_element(declared: &SequenceType) -> bool {
    declared.item == ItemType::Node(NodeTest::Element(NameTest::Any))
        && declared.occurrence.allows(1)
}

struct Search<'a> {
    functions: &'a [UserFunction],
    /// The calls that have been met. One that is met again gives nothing else.
    seen: BTreeSet<(FunctionId, Elements)>,
}

impl Search<'_> {
    fn is_new(&mut self, expr: &Expr, elements: &Elements) -> bool {
        match &expr.kind {
            ExprKind::Construct(_) => true,
            ExprKind::Literal(value) => value.is_empty(),
            ExprKind::Sequence(all) => all.iter().all(|it| self.is_new(it, elements)),
            ExprKind::If(condition, then, otherwise) => {
                let is_sure = matches!(&condition.kind, ExprKind::InstanceOf(operand, declared)
                    if takes_any_element(declared) && elements.has(operand) && is_one(operand));
                self.is_new(then, elements) && (is_sure || self.is_new(otherwise, elements))
            }
            ExprKind::Typeswitch(switch) => {
                let is_element = elements.has(&switch.operand) && is_one(&switch.operand);
                let last = switch
                    .cases
                    .iter()
                    .position(|case| is_element && case.types.iter().any(takes_any_element));
                let mut cases = switch.cases.iter().take(last.map_or(usize::MAX, |last| last + 1));
                cases.all(|case| self.is_new(&case.result, elements))
            }
            ExprKind::Path(left, right) | ExprKind::SimpleMap(left, right) => {
                self.is_new(right, &elements.with_focus(left))
            }
            ExprKind::Flwor(flwor) if flwor.clauses.iter().all(Clause::is_stateless) => {
                let mut elements = elements.clone();
                for clause in &flwor.clauses {
                    if let Clause::For(binding) = clause
                        && !binding.allowing_empty
                        && elements.has(&binding.source)
                    {
                        elements.0.insert(binding.slot);
                    }
                }
                self.is_new(&flwor.result, &elements)
            }
            ExprKind::Call(id, args) => {
                let function = &self.functions[id.0];
                let is_atomic =
                    |declared: &SequenceType| matches!(declared.item, ItemType::Atomic(_));
                let is_element = |&index: &usize| {
                    is_one(&args[index])
                        && elements.has(&args[index])
                        && !is_atomic(&function.signature.params[index])
                };
                let known = Elements((0..args.len()).filter(is_element).map(Slot).collect(), false);
                !is_atomic(&function.signature.result)
                    && (!self.seen.insert((*id, known.clone()))
                        || self.is_new(&function.body.expr, &known))
            }
            _ => false,
        }
    }
}

/// Each variable that is known to hold elements holds just one.
fn is_one(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Local(_) | ExprKind::ContextItem)
}
