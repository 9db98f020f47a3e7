//! Where the nodes of an expression are in a single document, for the rules about steps that do not go down.

use std::collections::BTreeMap;

use xcleave_xquery::ir::{
    Axis, Clause, Expr, ExprKind, FunctionId, NameTest, NodeTest, Slot, Span, Step,
};
use xcleave_xquery::{BuiltinId, ItemType, Occurrence};

use super::{Normalized, edit_all};
use crate::build::as_call;
use crate::facts;
use crate::plan::{HostOp, LogicalPlan, SourceId};

/// Bounds the steps of a place, and the calls that are followed into their functions.
const MOST_STEPS: usize = 32;
const MOST_CALLS: usize = 64;

const ANY_DEPTH: (Axis, NodeTest) = (Axis::DescendantOrSelf, NodeTest::Any);
const ANY_ELEMENT: NodeTest = NodeTest::Element(NameTest::Any);

/// What is known of an expression whose items are all nodes of one single document.
#[derive(Clone, Debug)]
pub(super) struct Place {
    source: SourceId,
    /// Steps down from the document that select at least these nodes, if any are known.
    pub steps: Option<Vec<(Axis, NodeTest)>>,
    pub count: Count,
    pub route: Route,
}

/// How many items there are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Count {
    /// Exactly one, and finding it raises no error.
    One,
    AtMostOne,
    Any,
}

/// How the query gets to the nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Route {
    /// Down from the document.
    Down,
    /// To at least so many levels below a variable or a focus, which is indivisible anyway.
    InRecord(usize),
    /// Up, and out of any such record.
    Up,
    /// Down again from there.
    UpAndDown,
}

impl Place {
    fn document(source: SourceId) -> Self {
        Self { source, steps: Some(Vec::new()), count: Count::One, route: Route::Down }
    }

    /// Whether it is the document or its root element.
    pub fn is_top(&self) -> bool {
        matches!(self.steps.as_deref(), Some([] | [(Axis::Child, NodeTest::Element(_))]))
    }

    pub fn may_be_attribute(&self) -> bool {
        matches!(self.steps.as_deref(), None | Some([.., (Axis::Attribute, _)]))
    }

    /// The document node.
    pub fn root(&self, plan: &mut LogicalPlan, span: Span) -> Expr {
        plan.host(HostOp::Documents(self.source), Vec::new(), span)
    }

    /// A closed path that selects at least these nodes.
    pub fn closed_path(&self, plan: &mut LogicalPlan, span: Span) -> Option<Expr> {
        let steps = self.steps.as_ref()?.iter();
        Some(steps.fold(self.root(plan, span), |path, (axis, test)| {
            Expr::path(path, Expr::new(ExprKind::Step(Step::new(*axis, test.clone())), span))
        }))
    }

    fn at_least(self, count: Count) -> Self {
        Self { count: self.count.max(count), ..self }
    }

    /// The same nodes as the value of a variable.
    fn bound(self) -> Self {
        let starts_record = matches!(self.route, Route::Down | Route::UpAndDown) && !self.is_top();
        Self { route: if starts_record { Route::InRecord(0) } else { self.route }, ..self }
    }

    /// Each of the nodes in turn, as a variable or a focus.
    fn each(self) -> Self {
        Self { count: Count::One, ..self.bound() }
    }

    fn after(&self, step: &Step) -> Option<Self> {
        let place = match step.axis {
            Axis::Itself => self.clone().at_least(Count::AtMostOne),
            Axis::Parent => self.parent(&step.test)?,
            Axis::Ancestor | Axis::AncestorOrSelf => return Some(self.ancestors(step)),
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                self.parent(&NodeTest::Any)?.down(Axis::Child, &step.test)
            }
            Axis::Following | Axis::Preceding => {
                let document = Self { route: Route::Up, ..Self::document(self.source) };
                document.down(Axis::Descendant, &step.test)
            }
            axis => self.clone().down(axis, &step.test),
        };
        Some(if step.predicates.is_empty() { place } else { place.at_least(Count::AtMostOne) })
    }

    fn down(self, axis: Axis, test: &NodeTest) -> Self {
        let keeps_attribute = axis == Axis::DescendantOrSelf && self.may_be_attribute();
        let mut steps = self.steps.unwrap_or_else(|| vec![ANY_DEPTH]);
        let skips_levels =
            axis != Axis::Attribute && steps.pop_if(|last| *last == ANY_DEPTH).is_some();
        steps.push(match axis {
            Axis::DescendantOrSelf => ANY_DEPTH,
            _ if skips_levels => (Axis::Descendant, test.clone()),
            _ => (axis, test.clone()),
        });
        let route = match self.route {
            Route::InRecord(depth) if axis != Axis::DescendantOrSelf => Route::InRecord(depth + 1),
            Route::Up => Route::UpAndDown,
            route => route,
        };
        let steps = (!keeps_attribute && steps.len() <= MOST_STEPS).then_some(steps);
        Self { source: self.source, steps, count: Count::Any, route }
    }

    fn parent(&self, test: &NodeTest) -> Option<Self> {
        let mut steps = self.steps.clone().unwrap_or_else(|| vec![ANY_DEPTH]);
        let (axis, _) = steps.pop()?;
        match axis {
            Axis::Descendant => steps.push(ANY_DEPTH),
            Axis::DescendantOrSelf => steps = vec![ANY_DEPTH],
            _ => {}
        }
        let is_sure = axis != Axis::DescendantOrSelf && passes(&steps, test) == Some(true);
        let count = self.count.max(if is_sure { Count::One } else { Count::AtMostOne });
        let route = match self.route {
            Route::InRecord(depth @ 1..) => Route::InRecord(depth - 1),
            _ => Route::Up,
        };
        Some(Self { source: self.source, steps: Some(steps), count, route })
    }

    fn ancestors(&self, step: &Step) -> Self {
        let (own, test) = (self.steps.as_deref().unwrap_or(&[ANY_DEPTH]), &step.test);
        let is_outermost =
            matches!(step.predicates.first(), Some(Expr { kind: ExprKind::Last, .. }));
        let found = if is_outermost && *test == ANY_ELEMENT {
            let root = own.first().filter(|it| matches!(it, (Axis::Child, NodeTest::Element(_))));
            let depth = own.iter().filter(|&step| *step != ANY_DEPTH).count();
            let steps = vec![root.cloned().unwrap_or((Axis::Child, ANY_ELEMENT))];
            Some((steps, depth > 1 && step.predicates.len() == 1))
        } else if (is_outermost && *test == NodeTest::Any) || matches!(test, NodeTest::Document(_))
        {
            Some((Vec::new(), false))
        } else {
            only_ancestor(own, step).map(|steps| {
                (steps.to_vec(), passes(steps, test) == Some(true) && step.predicates.is_empty())
            })
        };
        let (steps, count) = match found {
            Some((steps, true)) => (Some(steps), self.count),
            Some((steps, false)) => (Some(steps), self.count.max(Count::AtMostOne)),
            None if step.axis == Axis::AncestorOrSelf && self.may_be_attribute() => {
                (None, Count::Any)
            }
            None => (Some(vec![ANY_DEPTH]), Count::Any),
        };
        Self { source: self.source, steps, count, route: Route::Up }
    }
}

/// The steps to the one level at which an ancestor can pass the test, if each level has a step of its own.
fn only_ancestor<'s>(own: &'s [(Axis, NodeTest)], step: &Step) -> Option<&'s [(Axis, NodeTest)]> {
    if !own.iter().all(|(axis, _)| matches!(axis, Axis::Child | Axis::Attribute)) {
        return None;
    }
    let levels = own.len() + usize::from(step.axis == Axis::AncestorOrSelf);
    let mut possible = (0..levels)
        .map(|level| &own[..level])
        .filter(|steps| passes(steps, &step.test) != Some(false));
    possible.next().filter(|_| possible.next().is_none())
}

/// Whether the nodes at the end of these steps pass a test, if that is sure.
fn passes(steps: &[(Axis, NodeTest)], test: &NodeTest) -> Option<bool> {
    match (steps.last().map(|(_, own)| own), test) {
        (_, NodeTest::Any) => Some(true),
        (None, NodeTest::Element(_)) => Some(false),
        (Some(NodeTest::Element(own)), NodeTest::Element(name)) => {
            if own == name || *name == NameTest::Any {
                return Some(true);
            }
            (local_name(own)? != local_name(name)?).then_some(false)
        }
        _ => None,
    }
}

/// The local name that a test asks for.
pub(super) fn local_name(test: &NameTest) -> Option<&str> {
    match test {
        NameTest::Name(name) => Some(name.local()),
        NameTest::Local(local) => Some(local),
        NameTest::Written(written) => written.local.as_deref(),
        NameTest::Any | NameTest::Namespace(_) => None,
    }
}

/// The places around an expression.
#[derive(Clone, Copy)]
pub(super) struct Site<'p> {
    pub own: Option<&'p Place>,
    /// That of the nodes it starts from: its left side, the argument of `root()`, the side of a comparison that goes
    /// up and down, or else the focus.
    pub origin: Option<&'p Place>,
}

/// May put an expression with the same value in the place of one, and tells whether it has.
pub(super) type Rule = fn(&mut Normalized, &mut Expr, Site<'_>) -> bool;

/// Applies a rule from the bottom up. It sees the step on the right of a `/` only as a part of that path.
pub(super) fn apply(query: &mut Normalized, rule: Rule) {
    let mut calls = 0;
    edit_all(query, Normalized::plan, |query, _, body| {
        let variables = BTreeMap::new();
        Locator { query, rule, variables, calls: &mut calls, has_changed: false }.visit(body, None);
    });
}

struct Locator<'a> {
    query: &'a mut Normalized,
    rule: Rule,
    variables: BTreeMap<Slot, Place>,
    /// How many calls have been followed.
    calls: &'a mut usize,
    has_changed: bool,
}

impl Locator<'_> {
    fn visit(&mut self, expr: &mut Expr, focus: Option<&Place>) -> Option<Place> {
        let is_root = matches!(as_call(expr), Some((BuiltinId::Root, [_])));
        let mut origin = focus.cloned();
        let own = match &mut expr.kind {
            ExprKind::Root => focus.map(|focus| Place::document(focus.source)),
            ExprKind::Builtin(call) if is_root => {
                origin = self.visit(&mut call.args[0], focus);
                origin.as_ref().map(|node| Place {
                    count: node.count.min(Count::AtMostOne),
                    route: Route::Up,
                    ..Place::document(node.source)
                })
            }
            ExprKind::Step(step) => self.step(step, focus),
            ExprKind::Path(left, right) if matches!(right.kind, ExprKind::Step(_)) => {
                origin = self.visit(left, focus);
                let ExprKind::Step(step) = &mut right.kind else { return None };
                self.step(step, origin.as_ref())
            }
            ExprKind::Path(left, right) | ExprKind::SimpleMap(left, right) => {
                origin = self.visit(left, focus);
                let count = origin.as_ref().map_or(Count::Any, |left| left.count);
                let each = origin.clone().map(Place::each);
                // A route up from items that are not known to be nodes is no route.
                let route = |right: &Place| if each.is_some() { right.route } else { Route::Down };
                let right = self.visit(right, each.as_ref());
                right.map(|right| Place { route: route(&right), ..right.at_least(count) })
            }
            ExprKind::Filter(base, predicate) => {
                origin = self.visit(base, focus);
                self.visit(predicate, origin.clone().map(Place::each).as_ref());
                origin.clone().map(|base| base.at_least(Count::AtMostOne))
            }
            ExprKind::GeneralCompare(comparison) => {
                let sides = [&mut comparison.left, &mut comparison.right];
                let mut sides = sides.map(|side| self.visit(side, focus)).into_iter().flatten();
                origin = sides.find(|side| side.route == Route::UpAndDown);
                None
            }
            _ => return self.pass_through(expr, focus),
        };
        let site = Site { own: own.as_ref(), origin: origin.as_ref() };
        self.has_changed |= (self.rule)(self.query, expr, site);
        own
    }

    fn step(&mut self, step: &mut Step, from: Option<&Place>) -> Option<Place> {
        let own = from.and_then(|from| from.after(step));
        let focus = own.clone().map(Place::each);
        step.predicates.iter_mut().for_each(|predicate| _ = self.visit(predicate, focus.as_ref()));
        own
    }

    /// Visits an expression that does not itself move from node to node.
    fn pass_through(&mut self, expr: &mut Expr, focus: Option<&Place>) -> Option<Place> {
        if let Some(&HostOp::Documents(source)) = self.query.plan.operator(expr) {
            return self.query.plan[source].is_single.then(|| Place::document(source));
        }
        match &mut expr.kind {
            ExprKind::ContextItem => focus.cloned(),
            ExprKind::Local(slot) => self.variables.get(slot).cloned(),
            ExprKind::Set(_, left, right) => {
                let (left, right) = (self.visit(left, focus), self.visit(right, focus));
                let (left, right) = left.zip(right).filter(|(a, b)| a.source == b.source)?;
                let steps = match left.may_be_attribute() || right.may_be_attribute() {
                    _ if left.steps == right.steps => left.steps,
                    true => None,
                    false => Some(vec![ANY_DEPTH]),
                };
                Some(Place { steps, count: Count::Any, ..right })
            }
            ExprKind::If(condition, then, otherwise) if otherwise.is_empty_literal() => {
                self.visit(condition, focus);
                self.visit(then, focus).map(|then| then.at_least(Count::AtMostOne))
            }
            ExprKind::Flwor(flwor) => {
                flwor.clauses.iter_mut().for_each(|clause| self.clause(clause, focus));
                self.visit(&mut flwor.result, focus).map(|result| result.at_least(Count::Any))
            }
            ExprKind::Quantified(quantified) => {
                let each = self.visit(&mut quantified.source, focus).map(Place::each);
                self.variables.extend(each.map(|place| (quantified.slot, place)));
                self.visit(&mut quantified.condition, focus);
                None
            }
            ExprKind::Call(id, args) => {
                let places = args.iter_mut().map(|argument| self.visit(argument, focus)).collect();
                *id = self.call(*id, places).unwrap_or(*id);
                None
            }
            _ => {
                expr.for_each_child_mut(&mut |child| _ = self.visit(child, focus));
                None
            }
        }
    }

    fn clause(&mut self, clause: &mut Clause, focus: Option<&Place>) {
        let (slot, place) = match clause {
            Clause::For(binding) if !binding.allowing_empty => {
                (binding.slot, self.visit(&mut binding.source, focus).map(Place::each))
            }
            Clause::Let(binding) => {
                (binding.slot, self.visit(&mut binding.value, focus).map(Place::bound))
            }
            _ => return clause.for_each_child_mut(&mut |child| _ = self.visit(child, focus)),
        };
        self.variables.extend(place.map(|place| (slot, place)));
    }

    /// A copy of a function for arguments in these places, if the rule changes that.
    fn call(&mut self, id: FunctionId, args: Vec<Option<Place>>) -> Option<FunctionId> {
        let (plan, function) = (&self.query.plan, &self.query.plan.program[id]);
        let params = args.into_iter().zip(&function.signature.params).enumerate();
        let variables = params.filter_map(|(index, (place, declared))| {
            let place =
                place.filter(|_| matches!(declared.item, ItemType::Any | ItemType::Node(_)))?;
            let is_one = declared.occurrence == Occurrence::One;
            Some((Slot(index), if is_one { place.each() } else { place.bound() }))
        });
        let variables: BTreeMap<_, _> = variables.collect();
        if variables.is_empty()
            || function.recursive
            || *self.calls >= MOST_CALLS
            || !facts::reachable(plan, vec![&function.body.expr]).any(leaves_subtree)
        {
            return None;
        }
        *self.calls += 1;
        let mut copy = function.clone();
        let (query, rule, calls) = (&mut *self.query, self.rule, &mut *self.calls);
        let mut inner = Locator { query, rule, variables, calls, has_changed: false };
        inner.visit(&mut copy.body.expr, None);
        if !inner.has_changed {
            return None;
        }
        self.has_changed = true;
        Some(self.query.add_function(copy))
    }
}

pub(super) fn leaves_subtree(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Step(step) => !step.is_downward(),
        ExprKind::Root => true,
        _ => matches!(as_call(expr), Some((BuiltinId::Root, _))),
    }
}
