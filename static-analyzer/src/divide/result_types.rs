//! Whether a function that builds nodes is sure to give what it declares.

use std::collections::BTreeMap;

use xcleave_xquery::ir::{
    Axis, Clause, Constructor, Expr, ExprKind, FunctionId, NameTest, NodeTest, Slot, UserFunction,
};
use xcleave_xquery::{ItemType, Occurrence, SequenceType};

/// Whether its result needs neither a check nor a conversion. A call in it has its declared type, or has failed.
pub(super) fn has_declared_type(functions: &[UserFunction], id: FunctionId) -> bool {
    let function = &functions[id.0];
    let variables = function.signature.params.iter().cloned().enumerate();
    let variables = variables.map(|(index, declared)| (Slot(index), declared)).collect();
    let expected = &function.signature.result;
    matches!(expected.item, ItemType::Any | ItemType::Node(_))
        && Checker { functions, variables }.matches(&function.body.expr, expected)
}

struct Checker<'a> {
    functions: &'a [UserFunction],
    variables: BTreeMap<Slot, SequenceType>,
}

fn nodes(test: NodeTest, occurrence: Occurrence) -> SequenceType {
    SequenceType::new(ItemType::Node(test), occurrence)
}

impl Checker<'_> {
    fn matches(&mut self, expr: &Expr, expected: &SequenceType) -> bool {
        let takes_any_number = expected.occurrence == Occurrence::Any;
        match &expr.kind {
            ExprKind::Literal(value) => expected.matches(value),
            ExprKind::If(_, then, otherwise) => {
                self.matches(then, expected) && self.matches(otherwise, expected)
            }
            ExprKind::Switch(switch) => {
                let mut results =
                    switch.cases.iter().map(|case| &case.result).chain([&switch.default]);
                results.all(|result| self.matches(result, expected))
            }
            ExprKind::Typeswitch(switch) => switch.cases.iter().all(|case| {
                let (outer, operand) = (self.variables.clone(), self.type_of(&switch.operand));
                let narrowed = match &case.types[..] {
                    [only] if !operand.is_subtype_of(only) => only.clone(),
                    _ => operand,
                };
                let tested =
                    if let ExprKind::Local(slot) = switch.operand.kind { Some(slot) } else { None };
                self.variables
                    .extend(case.slot.into_iter().chain(tested).map(|it| (it, narrowed.clone())));
                let matches = self.matches(&case.result, expected);
                self.variables = outer;
                matches
            }),
            ExprKind::Sequence(all) => {
                takes_any_number && all.iter().all(|it| self.matches(it, expected))
            }
            ExprKind::SimpleMap(_, each) => takes_any_number && self.matches(each, expected),
            ExprKind::Flwor(flwor) => {
                for clause in &flwor.clauses {
                    if let Clause::For(binding) = clause
                        && !binding.allowing_empty
                    {
                        let item = self.type_of(&binding.source).item;
                        self.variables
                            .insert(binding.slot, SequenceType::new(item, Occurrence::One));
                    }
                }
                (takes_any_number || flwor.only_binds()) && self.matches(&flwor.result, expected)
            }
            _ => self.type_of(expr).is_subtype_of(expected),
        }
    }

    fn type_of(&self, expr: &Expr) -> SequenceType {
        match &expr.kind {
            ExprKind::Local(slot) => self.variables.get(slot).cloned().unwrap_or(SequenceType::ANY),
            ExprKind::Call(id, _) => self.functions[id.0].signature.result.clone(),
            ExprKind::Construct(constructor) => match **constructor {
                Constructor::Element(_) => nodes(NodeTest::Element(NameTest::Any), Occurrence::One),
                Constructor::Text(_) => nodes(NodeTest::Text, Occurrence::Optional),
                _ => nodes(NodeTest::Any, Occurrence::One),
            },
            ExprKind::Step(step)
                if step.axis != Axis::Attribute && matches!(step.test, NodeTest::Element(_)) =>
            {
                nodes(NodeTest::Element(NameTest::Any), Occurrence::Any)
            }
            ExprKind::Step(_) | ExprKind::Set(..) => nodes(NodeTest::Any, Occurrence::Any),
            ExprKind::Path(_, last) | ExprKind::Filter(last, _) => {
                SequenceType::new(self.type_of(last).item, Occurrence::Any)
            }
            _ => SequenceType::ANY,
        }
    }
}
