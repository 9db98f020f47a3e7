//! Follows the items of an expression from the document down.

use std::collections::HashMap;

use xcleave_xml::project::NameTest;
use xcleave_xquery::Environment;
use xcleave_xquery::ir::{Axis, Clause, Expr, ExprKind, NodeTest, SetOp, Slot, Step};

use super::claim::{Claim, Variable};
use super::item::{Flow, Item, Link, Place, Truth, has};
use super::{Direction, Edge, Fact, Pattern, Subject};
use crate::build::as_integer;
use crate::{Condition, Operator, Plan, Sink, SourceId, StageId, name_test};

/// The expressions that are looked at for one scan. A variable's is looked at again for each use.
const FUEL: usize = 4000;
/// How deep they may nest.
const DEEPEST: usize = 48;

/// What the document of a part must match for a scan to give an item, a change or an error there.
/// `environment` has the values of the query's variables.
pub fn pattern_of(plan: &Plan, id: StageId, environment: &Environment) -> Pattern {
    let stage = &plan[id];
    let Some(scan) = &stage.scan else { return Pattern::ALWAYS };
    let mut analysis = Analysis {
        plan,
        environment,
        source: scan.source,
        slots: HashMap::new(),
        variables: 0,
        fuel: FUEL,
        depth: 0,
    };
    let result = match &stage.sink {
        Sink::Stream { items, .. } | Sink::Shared(items) | Sink::Changes(items) => {
            Tail::Items(items)
        }
        Sink::Index { conditions, .. } => Tail::Row(id, conditions),
        // A part without values adds nothing to an aggregate.
        Sink::Group { keys, columns } if keys.is_empty() && columns.len() == 1 => {
            Tail::Items(&columns[0].value)
        }
        _ => Tail::Anything,
    };
    let flow = analysis.clauses(&stage.clauses, result, &Item::Unknown);
    flow.exists().or(flow.fails).about(Variable::DOCUMENT)
}

/// What a tuple gives.
#[derive(Clone, Copy)]
enum Tail<'a> {
    Items(&'a Expr),
    /// A row in the index of this join.
    Row(StageId, &'a [Condition]),
    Anything,
}

/// What a local variable stands for.
#[derive(Clone)]
pub(super) enum Binding<'a> {
    Item(Item),
    /// An expression and its focus. Each use takes nodes of its own from it.
    Value(&'a Expr, Item),
}

pub(super) struct Analysis<'a> {
    pub plan: &'a Plan,
    pub environment: &'a Environment,
    source: SourceId,
    pub slots: HashMap<Slot, Binding<'a>>,
    variables: usize,
    fuel: usize,
    depth: usize,
}

impl<'a> Analysis<'a> {
    /// Goes one level down, unless the query is too large for that.
    pub fn nested<T>(&mut self, look: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.fuel = self.fuel.checked_sub(1).filter(|_| self.depth < DEEPEST)?;
        self.depth += 1;
        let found = stacker::maybe_grow(64 << 10, 1 << 20, || look(self));
        self.depth -= 1;
        Some(found)
    }

    pub fn flow(&mut self, expr: &'a Expr, focus: &Item) -> Flow {
        self.nested(|this| this.constant_flow(expr).unwrap_or_else(|| this.follow(expr, focus)))
            .unwrap_or_else(Flow::unknown)
    }

    fn follow(&mut self, expr: &'a Expr, focus: &Item) -> Flow {
        use ExprKind as K;
        match &expr.kind {
            K::ContextItem if !matches!(focus, Item::Unknown) => Flow::one(focus.clone()),
            K::Position | K::Last if !matches!(focus, Item::Unknown) => {
                Flow::one(Item::Number(None))
            }
            K::Local(slot) => match self.slots.get(slot).cloned() {
                Some(Binding::Item(item)) => Flow::one(item),
                Some(Binding::Value(value, focus)) => self.flow(value, &focus),
                None => Flow::unknown(),
            },
            K::Sequence(all) => {
                all.iter().fold(Flow::EMPTY, |flow, next| flow.and(self.flow(next, focus)))
            }
            K::Step(step) => {
                let flow = self.step(step, focus);
                step.predicates.iter().fold(flow, |flow, predicate| self.filter(flow, predicate))
            }
            K::Filter(base, predicate) => {
                let flow = self.flow(base, focus);
                self.filter(flow, predicate)
            }
            K::Path(left, right) => {
                let flow = self.flow(left, focus).each(|item| {
                    if item.is_node() { self.flow(right, item) } else { Flow::unknown() }
                });
                let has_nodes = flow.routes.iter().any(|route| route.item.is_node());
                if has_nodes { only_nodes(flow) } else { flow }
            }
            K::SimpleMap(left, right) => self.flow(left, focus).each(|item| self.flow(right, item)),
            K::Set(op, left, right) => {
                let (left, right) = (self.flow(left, focus), self.flow(right, focus));
                match op {
                    SetOp::Union => only_nodes(left.and(right)),
                    _ => only_nodes(left).failing(only_nodes(right).fails),
                }
            }
            K::Flwor(flwor) => self.clauses(&flwor.clauses, Tail::Items(&flwor.result), focus),
            K::If(condition, then, otherwise) => {
                let chosen = Flow::only_if(self.truth(condition, focus), Item::Unknown);
                chosen.each(|_| self.flow(then, focus)).or(self.flow(otherwise, focus))
            }
            K::And(_)
            | K::Or(_)
            | K::Quantified(_)
            | K::GeneralCompare(_)
            | K::ValueCompare(_)
            | K::NodeCompare(..) => Flow::one(Item::Boolean).failing(self.truth(expr, focus).fails),
            K::Cast(cast) => self.cast(cast, focus),
            K::Builtin(call) => self.call(call, focus),
            K::Host { args, .. } => match (self.plan.operator(expr), &args[..]) {
                (Some(&Operator::Documents(source)), _) if source == self.source => {
                    Flow::one(Item::Node(Some(Place(Variable::DOCUMENT, Subject::Itself))))
                }
                (
                    Some(
                        Operator::Owned
                        | Operator::Common(_)
                        | Operator::Descend
                        | Operator::Siblings(_),
                    ),
                    [nodes],
                ) => self.flow(nodes, focus),
                (Some(&(Operator::Lookup { stage, .. } | Operator::Results(stage))), _) => {
                    self.results(stage)
                }
                _ => Flow::unknown(),
            },
            _ => Flow::unknown(),
        }
    }

    fn clauses(&mut self, clauses: &'a [Clause], result: Tail<'a>, focus: &Item) -> Flow {
        let Some((first, later)) = clauses.split_first() else {
            return match result {
                Tail::Items(items) => self.flow(items, focus),
                Tail::Row(stage, conditions) => {
                    Flow::only_if(Truth::sure(self.is_found(stage, conditions)), Item::Unknown)
                }
                Tail::Anything => Flow::unknown(),
            };
        };
        let rest = |this: &mut Self| {
            this.nested(|this| this.clauses(later, result, focus)).unwrap_or_else(Flow::unknown)
        };
        match first {
            Clause::For(clause) if !clause.allowing_empty => {
                self.flow(&clause.source, focus).each(|item| {
                    self.slots.insert(clause.slot, Binding::Item(item.clone()));
                    self.slots.extend(
                        clause.position.map(|slot| (slot, Binding::Item(Item::Number(None)))),
                    );
                    if clause.declared.is_some() { Flow::unknown() } else { rest(self) }
                })
            }
            Clause::Let(clause) if clause.declared.is_none() => {
                let fails = self.flow(&clause.value, focus).fails;
                self.slots.insert(clause.slot, Binding::Value(&clause.value, focus.clone()));
                rest(self).failing(fails)
            }
            Clause::Where(condition) => {
                Flow::only_if(self.truth(condition, focus), Item::Unknown).each(|_| rest(self))
            }
            _ => Flow::unknown(),
        }
    }

    fn filter(&mut self, flow: Flow, predicate: &'a Expr) -> Flow {
        if as_integer(predicate).is_some() || matches!(predicate.kind, ExprKind::Last) {
            return Flow { several: Claim::NEVER, ..flow };
        }
        flow.each(|item| Flow::only_if(self.truth(predicate, item), item.clone()))
    }

    fn step(&mut self, step: &Step, focus: &Item) -> Flow {
        let direction = match step.axis {
            _ if !focus.is_node() => return Flow::unknown(),
            Axis::Itself => Direction::Itself,
            Axis::Child | Axis::Attribute => Direction::Child,
            Axis::Descendant => Direction::Descendant,
            Axis::DescendantOrSelf => Direction::DescendantOrSelf,
            Axis::Parent => return Flow::one(Item::Node(None)),
            _ => return Flow::many(Item::Node(None)),
        };
        let takes_itself = matches!(direction, Direction::Itself | Direction::DescendantOrSelf);
        let from = match focus {
            Item::Node(Some(Place(from, Subject::Itself))) => *from,
            Item::Node(None) if step.axis == Axis::Attribute && is_one_name(&step.test) => {
                return Flow::one(Item::Node(None));
            }
            Item::Node(None) => return Flow::many(Item::Node(None)),
            _ if takes_itself => return Flow::one(focus.clone()),
            _ => return Flow::EMPTY,
        };
        let several = Claim::when(!is_one_name(&step.test));
        match (&step.test, step.axis) {
            (NodeTest::Attribute(name), Axis::Attribute) => {
                let place = Some(Place(from, Subject::Attribute(name_test(name))));
                let exists = Link::Guard(has(&place, Fact::Exists));
                Flow { several, ..Flow::by(vec![exists], Item::Node(place)) }
            }
            (_, Axis::Attribute) => Flow::many(Item::Leaf),
            (NodeTest::Element(name), _) => {
                let flow = self.elements(from, direction, name_test(name));
                match direction {
                    Direction::Child if is_one_name(&step.test) => Flow {
                        several: flow.some(|item| has(&item.place(), Fact::Several)),
                        ..flow
                    },
                    _ => flow,
                }
            }
            (NodeTest::Text, Axis::Child) => texts(focus),
            (NodeTest::Text, Axis::Descendant | Axis::DescendantOrSelf) => {
                self.elements(from, Direction::DescendantOrSelf, NameTest::default()).each(texts)
            }
            (NodeTest::Comment | NodeTest::Instruction(_), _) => Flow::many(Item::Leaf),
            _ if direction == Direction::Itself => Flow::one(focus.clone()),
            _ => self.elements(from, direction, NameTest::default()).or(Flow::many(Item::Leaf)),
        }
    }

    fn elements(&mut self, from: Variable, direction: Direction, name: NameTest) -> Flow {
        self.variables += 1;
        let to = Variable(self.variables);
        let item = Item::Node(Some(Place(to, Subject::Itself)));
        let flow = Flow::by(vec![Link::Step(from, Edge { direction, name }, to)], item);
        if direction == Direction::Itself { flow } else { Flow { several: flow.exists(), ..flow } }
    }
}

/// The text nodes of an element.
fn texts(parent: &Item) -> Flow {
    let place = parent.place().map(|Place(variable, _)| Place(variable, Subject::Text));
    Flow { several: has(&place, Fact::Several), ..Flow::one(Item::Node(place)) }
}

fn is_one_name(test: &NodeTest) -> bool {
    use xcleave_xquery::ir::NameTest::Name;
    matches!(test, NodeTest::Element(Name(_)) | NodeTest::Attribute(Name(_)))
}

/// It is an error for an item not to be a node.
fn only_nodes(flow: Flow) -> Flow {
    let wrong = flow.some(|item| Claim::when(!item.is_node()));
    flow.failing(wrong)
}
