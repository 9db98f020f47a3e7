//! Follows the items of an expression from the document down.

use std::collections::HashMap;

use xcleave_xml::project::NameTest;
use xcleave_xquery::Environment;
use xcleave_xquery::ir::{Axis, Clause, Expr, ExprKind, NodeTest, SetOp, Slot, Step};

use super::constraint::{Constraint, NodeVariable};
use super::values::{DerivationStep, ItemInfo, Origin, SequenceInfo, TruthInfo, has};
use super::{Edge, EdgeAxis, Fact, Pattern, Subject};
use crate::{Condition, HostOp, LogicalPlan, SourceId, StageId, StageSink, name_test};

/// The expressions that are looked at for one scan. A variable's is looked at again for each use.
const MOST_VISITS: usize = 4000;
/// How deep they may nest.
const DEEPEST: usize = 48;

/// What the document of a part must match for a scan to give an item, a change or an error there.
/// `environment` has the values of the query's variables.
pub fn pattern_of(plan: &LogicalPlan, id: StageId, environment: &Environment) -> Pattern {
    let stage = &plan[id];
    // What a large element must hold lies in other parts than the one that owns it.
    let Some(scan) = stage.scan.as_ref().filter(|_| !plan.divides) else { return Pattern::ALWAYS };
    let mut analysis = PatternAnalysis {
        plan,
        environment,
        source: scan.source,
        slots: HashMap::new(),
        variables: 0,
        visits_left: MOST_VISITS,
        depth: 0,
    };
    let result = match &stage.sink {
        StageSink::Stream { items, .. } | StageSink::Shared(items) | StageSink::Changes(items) => {
            TupleResult::Items(items)
        }
        StageSink::Index { conditions, .. } => TupleResult::Row(id, conditions),
        // A part without values adds nothing to an aggregate.
        StageSink::Group { keys, columns } if keys.is_empty() && columns.len() == 1 => {
            TupleResult::Items(&columns[0].value)
        }
        _ => TupleResult::Anything,
    };
    let sequence = analysis.clauses(&stage.clauses, result, &ItemInfo::Unknown);
    sequence.exists().or(sequence.fails).about(NodeVariable::DOCUMENT)
}

/// What a tuple gives.
#[derive(Clone, Copy)]
enum TupleResult<'a> {
    Items(&'a Expr),
    /// A row in the index of this join.
    Row(StageId, &'a [Condition]),
    Anything,
}

/// What a local variable stands for.
#[derive(Clone)]
pub(super) enum LocalBinding<'a> {
    Item(ItemInfo),
    /// An expression and its focus. Each use takes nodes of its own from it.
    Value(&'a Expr, ItemInfo),
}

pub(super) struct PatternAnalysis<'a> {
    pub plan: &'a LogicalPlan,
    pub environment: &'a Environment,
    source: SourceId,
    pub slots: HashMap<Slot, LocalBinding<'a>>,
    variables: usize,
    visits_left: usize,
    depth: usize,
}

impl<'a> PatternAnalysis<'a> {
    /// Goes one level down, unless the query is too large for that.
    pub fn nested<T>(&mut self, look: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.visits_left = self.visits_left.checked_sub(1).filter(|_| self.depth < DEEPEST)?;
        self.depth += 1;
        let found = stacker::maybe_grow(64 << 10, 1 << 20, || look(self));
        self.depth -= 1;
        Some(found)
    }

    pub fn sequence(&mut self, expr: &'a Expr, focus: &ItemInfo) -> SequenceInfo {
        self.nested(|this| this.constant_sequence(expr).unwrap_or_else(|| this.follow(expr, focus)))
            .unwrap_or_else(SequenceInfo::unknown)
    }

    fn follow(&mut self, expr: &'a Expr, focus: &ItemInfo) -> SequenceInfo {
        use ExprKind as K;
        match &expr.kind {
            K::ContextItem if focus.is_known() => SequenceInfo::one(focus.clone()),
            K::Position | K::Last if focus.is_known() => SequenceInfo::one(ItemInfo::Number(None)),
            K::Local(slot) => match self.slots.get(slot).cloned() {
                Some(LocalBinding::Item(item)) => SequenceInfo::one(item),
                Some(LocalBinding::Value(value, focus)) => self.sequence(value, &focus),
                None => SequenceInfo::unknown(),
            },
            K::Sequence(all) => all.iter().fold(SequenceInfo::EMPTY, |sequence, next| {
                sequence.and(self.sequence(next, focus))
            }),
            K::Step(step) => {
                let sequence = self.step(step, focus);
                step.predicates
                    .iter()
                    .fold(sequence, |sequence, predicate| self.filter(sequence, predicate))
            }
            K::Filter(base, predicate) => {
                let sequence = self.sequence(base, focus);
                self.filter(sequence, predicate)
            }
            K::Path(left, right) => {
                let sequence = self.sequence(left, focus).each(|item| match item {
                    ItemInfo::Node(_) | ItemInfo::Leaf => self.sequence(right, item),
                    _ => SequenceInfo::unknown(),
                });
                let has_nodes =
                    sequence.derivations.iter().any(|derivation| derivation.item.is_node());
                if has_nodes { only_nodes(sequence) } else { sequence }
            }
            K::SimpleMap(left, right) => {
                self.sequence(left, focus).each(|item| self.sequence(right, item))
            }
            K::Set(op, left, right) => {
                let (left, right) = (self.sequence(left, focus), self.sequence(right, focus));
                match op {
                    SetOp::Union => only_nodes(left.and(right)),
                    _ => only_nodes(left).failing(only_nodes(right).fails),
                }
            }
            K::Flwor(flwor) => {
                self.clauses(&flwor.clauses, TupleResult::Items(&flwor.result), focus)
            }
            K::If(condition, then, otherwise) => {
                let chosen = SequenceInfo::only_if(self.truth(condition, focus), ItemInfo::Unknown);
                chosen.each(|_| self.sequence(then, focus)).or(self.sequence(otherwise, focus))
            }
            K::And(_)
            | K::Or(_)
            | K::Quantified(_)
            | K::GeneralCompare(_)
            | K::ValueCompare(_)
            | K::NodeCompare(..) => {
                SequenceInfo::one(ItemInfo::Boolean).failing(self.truth(expr, focus).fails)
            }
            K::Cast(cast) => self.cast(cast, focus),
            K::Builtin(call) => self.call(call, focus),
            K::Host { args, .. } => match (self.plan.operator(expr), &args[..]) {
                (Some(&HostOp::Documents(source)), _) if source == self.source => {
                    let document = Some(Origin(NodeVariable::DOCUMENT, Subject::Itself));
                    SequenceInfo::one(ItemInfo::Node(document))
                }
                (
                    Some(HostOp::Owned | HostOp::Common(_) | HostOp::Descend | HostOp::Siblings(_)),
                    [nodes],
                ) => self.sequence(nodes, focus),
                (Some(&(HostOp::Lookup { stage, .. } | HostOp::Results(stage))), _) => {
                    self.results(stage)
                }
                _ => SequenceInfo::unknown(),
            },
            _ => SequenceInfo::unknown(),
        }
    }

    fn clauses(
        &mut self,
        clauses: &'a [Clause],
        result: TupleResult<'a>,
        focus: &ItemInfo,
    ) -> SequenceInfo {
        let Some((first, later)) = clauses.split_first() else {
            return match result {
                TupleResult::Items(items) => self.sequence(items, focus),
                TupleResult::Row(stage, conditions) => SequenceInfo::only_if(
                    TruthInfo::infallible(self.is_found(stage, conditions)),
                    ItemInfo::Unknown,
                ),
                TupleResult::Anything => SequenceInfo::unknown(),
            };
        };
        let rest = |this: &mut Self| {
            this.nested(|this| this.clauses(later, result, focus))
                .unwrap_or_else(SequenceInfo::unknown)
        };
        match first {
            Clause::For(clause) if !clause.allowing_empty => {
                self.sequence(&clause.source, focus).each(|item| {
                    self.slots.insert(clause.slot, LocalBinding::Item(item.clone()));
                    let position = LocalBinding::Item(ItemInfo::Number(None));
                    self.slots.extend(clause.position.map(|slot| (slot, position)));
                    if clause.declared.is_some() { SequenceInfo::unknown() } else { rest(self) }
                })
            }
            Clause::Let(clause) if clause.declared.is_none() => {
                let fails = self.sequence(&clause.value, focus).fails;
                self.slots.insert(clause.slot, LocalBinding::Value(&clause.value, focus.clone()));
                rest(self).failing(fails)
            }
            Clause::Where(condition) => {
                SequenceInfo::only_if(self.truth(condition, focus), ItemInfo::Unknown)
                    .each(|_| rest(self))
            }
            _ => SequenceInfo::unknown(),
        }
    }

    fn filter(&mut self, sequence: SequenceInfo, predicate: &'a Expr) -> SequenceInfo {
        if predicate.as_integer().is_some() || matches!(predicate.kind, ExprKind::Last) {
            return SequenceInfo { several: Constraint::NEVER, ..sequence };
        }
        sequence.each(|item| SequenceInfo::only_if(self.truth(predicate, item), item.clone()))
    }

    fn step(&mut self, step: &Step, focus: &ItemInfo) -> SequenceInfo {
        let direction = match step.axis {
            _ if !focus.is_node() => return SequenceInfo::unknown(),
            Axis::Itself => EdgeAxis::Itself,
            Axis::Child | Axis::Attribute => EdgeAxis::Child,
            Axis::Descendant => EdgeAxis::Descendant,
            Axis::DescendantOrSelf => EdgeAxis::DescendantOrSelf,
            Axis::Parent => return SequenceInfo::one(ItemInfo::Node(None)),
            _ => return SequenceInfo::many(ItemInfo::Node(None)),
        };
        let takes_itself = matches!(direction, EdgeAxis::Itself | EdgeAxis::DescendantOrSelf);
        let from = match focus {
            ItemInfo::Node(Some(Origin(from, Subject::Itself))) => *from,
            ItemInfo::Node(None) if step.axis == Axis::Attribute && is_one_name(&step.test) => {
                return SequenceInfo::one(ItemInfo::Node(None));
            }
            ItemInfo::Node(None) => return SequenceInfo::many(ItemInfo::Node(None)),
            _ if takes_itself => return SequenceInfo::one(focus.clone()),
            _ => return SequenceInfo::EMPTY,
        };
        let several = Constraint::when(!is_one_name(&step.test));
        match (&step.test, step.axis) {
            (NodeTest::Attribute(name), Axis::Attribute) => {
                let origin = Some(Origin(from, Subject::Attribute(name_test(name))));
                let exists = DerivationStep::Guard(has(&origin, Fact::Exists));
                SequenceInfo { several, ..SequenceInfo::by(vec![exists], ItemInfo::Node(origin)) }
            }
            (_, Axis::Attribute) => SequenceInfo::many(ItemInfo::Leaf),
            (NodeTest::Element(name), _) => {
                let sequence = self.elements(from, direction, name_test(name));
                match direction {
                    EdgeAxis::Child if is_one_name(&step.test) => SequenceInfo {
                        several: sequence.some(|item| has(&item.origin(), Fact::Several)),
                        ..sequence
                    },
                    _ => sequence,
                }
            }
            (NodeTest::Text, Axis::Child) => texts(focus),
            (NodeTest::Text, Axis::Descendant | Axis::DescendantOrSelf) => {
                self.elements(from, EdgeAxis::DescendantOrSelf, NameTest::default()).each(texts)
            }
            (NodeTest::Comment | NodeTest::Instruction(_), _) => SequenceInfo::many(ItemInfo::Leaf),
            _ if direction == EdgeAxis::Itself => SequenceInfo::one(focus.clone()),
            _ => self
                .elements(from, direction, NameTest::default())
                .or(SequenceInfo::many(ItemInfo::Leaf)),
        }
    }

    fn elements(
        &mut self,
        from: NodeVariable,
        direction: EdgeAxis,
        name: NameTest,
    ) -> SequenceInfo {
        self.variables += 1;
        let to = NodeVariable(self.variables);
        let item = ItemInfo::Node(Some(Origin(to, Subject::Itself)));
        let sequence =
            SequenceInfo::by(vec![DerivationStep::Step(from, Edge { direction, name }, to)], item);
        let is_itself = direction == EdgeAxis::Itself;
        if is_itself { sequence } else { SequenceInfo { several: sequence.exists(), ..sequence } }
    }
}

/// The text nodes of an element.
fn texts(parent: &ItemInfo) -> SequenceInfo {
    let origin = parent.origin().map(|Origin(variable, _)| Origin(variable, Subject::Text));
    let several = has(&origin, Fact::Several);
    SequenceInfo { several, ..SequenceInfo::one(ItemInfo::Node(origin)) }
}

fn is_one_name(test: &NodeTest) -> bool {
    use xcleave_xquery::ir::NameTest::Name;
    matches!(test, NodeTest::Element(Name(_)) | NodeTest::Attribute(Name(_)))
}

/// It is an error for an item not to be a node.
fn only_nodes(sequence: SequenceInfo) -> SequenceInfo {
    let wrong = sequence.some(|item| Constraint::when(!item.is_node()));
    sequence.failing(wrong)
}
