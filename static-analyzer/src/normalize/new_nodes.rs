//! `/` holds the nodes of its right side to sort them. New nodes are in document order as they are made, so
//! `$n/*/f(.)` becomes `$n/* ! f(.)` if `f` gives only those.
//!
//! A function may also give some kinds of child back as they are. Those come before all new nodes, so
//! `$n/node()/f(.)` becomes `($n/node()[self::text() or …] ! f(.), $n/node()[self::*] ! f(.))`.

use std::collections::{BTreeMap, HashSet};

use xcleave_xml::NodeKind;
use xcleave_xquery::ir::{
    Axis, Clause, Expr, ExprKind, FunctionId, NameTest, NodeTest, Slot, Step, UserFunction,
};
use xcleave_xquery::{ItemType, SequenceType};

use super::edit_bodies;
use crate::build::{is_nodes, rewrite};
use crate::facts::{self, Yields};
use crate::plan::LogicalPlan;

pub(super) fn map_new_nodes(plan: &mut LogicalPlan) {
    edit_bodies(plan, |plan, _, body| {
        rewrite(body, &mut |expr| {
            if let Some(mapped) = as_maps(plan, expr) {
                *expr = mapped;
            }
            false
        });
    });
}

fn as_maps(plan: &LogicalPlan, expr: &Expr) -> Option<Expr> {
    let ExprKind::Path(left, right) = &expr.kind else { return None };
    if is_nodes(right) || !is_nodes(left) || facts::yields(plan, right) != Yields::Anything {
        return None;
    }
    let gives = |wanted, focus| {
        let mut search =
            Search { functions: &plan.program.functions, wanted, seen: HashSet::new() };
        search.gives(right, &Known { variables: BTreeMap::new(), focus })
    };
    let new = |kind| Expr::new(kind, expr.span);
    let map = |nodes: Expr| new(ExprKind::SimpleMap(nodes.into(), right.clone()));
    if gives(Wanted::New, Known::default().kind_of(left)) {
        return Some(map((**left).clone()));
    }
    let (used, has_effects) = (right.focus_use(), facts::of(plan, right).has_effects);
    if !is_all_children(left) || used.position || used.size || has_effects {
        return None;
    }
    let (made, kept): (Vec<_>, Vec<_>) =
        CHILDREN.into_iter().partition(|test| gives(Wanted::New, test.kind()));
    let of_kinds = |kinds: &[NodeTest]| {
        let is = |kind: &NodeTest| new(ExprKind::Step(Step::new(Axis::Itself, kind.clone())));
        let test = match kinds {
            [only] => is(only),
            _ => new(ExprKind::Or(kinds.iter().map(is).collect())),
        };
        map(new(ExprKind::Filter(left.clone(), test.into())))
    };
    let lists = [&kept, &made].into_iter().filter(|kinds| !kinds.is_empty());
    (made.contains(&CHILDREN[0]) && kept.iter().all(|test| gives(Wanted::Itself, test.kind())))
        .then(|| new(ExprKind::Sequence(lists.map(|kinds| of_kinds(kinds)).collect())))
}

/// Whether it is `node()` or `$n/node()`.
fn is_all_children(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Path(left, right) => {
            matches!(left.kind, ExprKind::Local(_)) && is_all_children(right)
        }
        ExprKind::Step(Step { axis: Axis::Child, test: NodeTest::Any, predicates }) => {
            predicates.is_empty()
        }
        _ => false,
    }
}

/// A test for each kind of child.
const CHILDREN: [NodeTest; 4] = [
    NodeTest::Element(NameTest::Any),
    NodeTest::Text,
    NodeTest::Comment,
    NodeTest::Instruction(None),
];

/// The variables that hold one node of a known kind, and the kind of the focus.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Known {
    variables: BTreeMap<Slot, NodeKind>,
    focus: Option<NodeKind>,
}

impl Known {
    /// The kind of an expression that gives just one node.
    fn node(&self, expr: &Expr) -> Option<NodeKind> {
        match &expr.kind {
            ExprKind::Local(slot) => self.variables.get(slot).copied(),
            ExprKind::ContextItem => self.focus,
            _ => None,
        }
    }

    /// The kind of all the items of an expression.
    fn kind_of(&self, expr: &Expr) -> Option<NodeKind> {
        match &expr.kind {
            ExprKind::Step(step) => (step.axis != Axis::Attribute
                && matches!(step.test, NodeTest::Element(_)))
            .then_some(NodeKind::Element),
            ExprKind::Path(_, last) if matches!(last.kind, ExprKind::Step(_)) => self.kind_of(last),
            ExprKind::Filter(base, _) => self.kind_of(base),
            _ => self.node(expr),
        }
    }
}

/// What an expression is to give for a node.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Wanted {
    /// Nodes in the order in which it makes them.
    New,
    /// That node or nothing. No loop is entered then, so each known variable holds that node.
    Itself,
}

struct Search<'a> {
    functions: &'a [UserFunction],
    wanted: Wanted,
    /// The calls that have been met. One that is met again gives nothing else.
    seen: HashSet<(FunctionId, Known)>,
}

impl Search<'_> {
    fn gives(&mut self, expr: &Expr, known: &Known) -> bool {
        match &expr.kind {
            ExprKind::Literal(value) => value.is_empty(),
            ExprKind::If(condition, then, otherwise) => {
                let holds = condition.holds_by_kind(|it| known.node(it));
                (holds == Some(false) || self.gives(then, known))
                    && (holds == Some(true) || self.gives(otherwise, known))
            }
            ExprKind::Typeswitch(switch) => {
                let (kind, mut known) = (known.node(&switch.operand), known.clone());
                for case in &switch.cases {
                    let matches = || case.types.iter().map(|it| it.matches_kind(kind?));
                    known.variables.extend(case.slot.zip(kind));
                    if matches().any(|it| it != Some(false)) && !self.gives(&case.result, &known) {
                        return false;
                    }
                    if matches().any(|it| it == Some(true)) {
                        break;
                    }
                }
                true
            }
            ExprKind::Switch(switch) => {
                switch.cases.iter().all(|case| self.gives(&case.result, known))
                    && self.gives(&switch.default, known)
            }
            ExprKind::Call(id, args) => self.call_gives(*id, args, known),
            _ if self.wanted == Wanted::Itself => known.node(expr).is_some(),
            ExprKind::Construct(_) => true,
            ExprKind::Sequence(all) => all.iter().all(|it| self.gives(it, known)),
            ExprKind::Path(left, right) | ExprKind::SimpleMap(left, right) => {
                self.gives(right, &Known { focus: known.kind_of(left), ..known.clone() })
            }
            ExprKind::Flwor(flwor) if flwor.clauses.iter().all(Clause::is_stateless) => {
                let mut known = known.clone();
                for clause in &flwor.clauses {
                    if let Clause::For(binding) = clause
                        && !binding.allowing_empty
                        && let Some(kind) = known.kind_of(&binding.source)
                    {
                        known.variables.insert(binding.slot, kind);
                    }
                }
                self.gives(&flwor.result, &known)
            }
            _ => false,
        }
    }

    fn call_gives(&mut self, id: FunctionId, args: &[Expr], known: &Known) -> bool {
        let UserFunction { signature, body, .. } = &self.functions[id.0];
        let is_atomic = |declared: &SequenceType| matches!(declared.item, ItemType::Atomic(_));
        let nodes = (0..args.len()).filter(|&index| !is_atomic(&signature.params[index]));
        let variables = nodes.filter_map(|index| Some((Slot(index), known.node(&args[index])?)));
        let known = Known { variables: variables.collect(), focus: None };
        !is_atomic(&signature.result)
            && (!self.seen.insert((id, known.clone())) || self.gives(&body.expr, &known))
    }
}
