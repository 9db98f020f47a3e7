//! Which names a query looks for in its sources, rather than in what it has made itself.

use std::collections::{HashMap, HashSet};

use xcleave_xquery::ir::{Constructor, Element, Expr, ExprKind, Name, NodeTest, Span, Update};
use xcleave_xquery::{Effect, ItemType};

use super::path_set::{PathSet, Traits};
use crate::plan::LogicalPlan;

/// Each test, with its first place in the query, and whether it is sure to meet nodes of a source.
#[derive(Default)]
pub(super) struct NameTests(HashMap<NodeTest, ((u32, u32), bool)>);

impl NameTests {
    /// Notes a step from these nodes. Those of a source may be among copies, and among nodes that were not followed.
    pub fn note(&mut self, test: &NodeTest, from: &PathSet, span: Span) {
        let is_sure = !from.paths.is_empty();
        if is_sure || from.may_be(Traits::NEW | Traits::OPAQUE) {
            self.0.entry(test.clone()).or_insert(((span.module, span.start), false)).1 |= is_sure;
        }
    }

    /// The tests that only a name from a source can pass, and those that are sure to meet one, in the order of the query.
    pub fn on_input(self, plan: &LogicalPlan, reads_other_documents: bool) -> Vec<NodeTest> {
        let made = made_names(plan).filter(|_| !reads_other_documents);
        let is_foreign = |test: &NodeTest| match test {
            NodeTest::Element(name) | NodeTest::Attribute(name) if let Some(made) = &made => {
                name.name().is_some_and(|name| !made.contains(name.local()))
            }
            _ => false,
        };
        let mut tests =
            Vec::from_iter(self.0.into_iter().filter(|(test, it)| it.1 || is_foreign(test)));
        tests.sort_by_key(|(_, (place, _))| *place);
        tests.into_iter().map(|(test, _)| test).collect()
    }
}

/// The local names of the nodes that the query makes. `None` if it computes some.
fn made_names(plan: &LogicalPlan) -> Option<HashSet<String>> {
    let (mut names, mut computes) = (HashSet::new(), false);
    let mut look = |expr: &Expr| match &expr.kind {
        ExprKind::Construct(constructor) => match &**constructor {
            Constructor::Element(Element { name, .. }) | Constructor::Attribute { name, .. } => {
                match name {
                    Name::Fixed(name) => _ = names.insert(name.local().into()),
                    Name::Computed(..) => computes = true,
                }
            }
            _ => {}
        },
        ExprKind::Update(update) => computes |= matches!(**update, Update::Rename { .. }),
        ExprKind::Builtin(call) => {
            computes |= call.function.effect() == Effect::Constructs
                && !matches!(call.function.result().item, ItemType::Atomic(_));
        }
        ExprKind::BuiltinItem(function, _) => computes |= function.effect() == Effect::Constructs,
        _ => {}
    };
    plan.roots().for_each(|root| root.walk(&mut look));
    (!computes).then_some(names)
}
