//! What each kind of expression reads of its operands, and passes on.

use xcleave_xml::project::{Need, Projection};
use xcleave_xquery::ir::{Clause, Constructor, Expr, ExprKind, For, Let, Name, Slot, Span};
use xcleave_xquery::{ItemType, SequenceType};

use super::PathAnalysis;
use super::path_set::{PathSet, Traits, TreeId};
use super::steps::PathRole;
use crate::plan::HostOp;

impl PathAnalysis<'_> {
    pub fn visit(&mut self, expr: &Expr, focus: &PathSet) -> PathSet {
        use ExprKind as K;
        let span = expr.span;
        match &expr.kind {
            K::Literal(_) | K::Position | K::Last => PathSet::default(),
            K::Local(slot) => self.scope.variables.get(slot).cloned().unwrap_or_default(),
            K::Global(id) => self.global(*id),
            K::ContextItem => focus.clone(),
            K::Root => self.root(focus, span),
            K::Path(..) | K::Step(_) | K::Filter(..) | K::Set(..) => {
                self.path(expr, focus, PathRole::Inner)
            }
            K::Sequence(_) => self.operands(expr, focus).with(Traits::MANY),
            K::SimpleMap(left, right) => {
                let items = self.visit(left, focus);
                self.visit(right, &items.one()).with(Traits::MANY)
            }
            K::Flwor(flwor) => {
                self.clauses(&flwor.clauses, focus);
                self.visit(&flwor.result, focus).with(Traits::MANY)
            }
            K::Quantified(quantified) => {
                let items = self.visit(&quantified.source, focus);
                self.bind(quantified.slot, items.one(), &quantified.declared, span);
                self.visit(&quantified.condition, focus);
                PathSet::default()
            }
            K::If(condition, then, otherwise) => {
                self.visit(condition, focus);
                self.visit(then, focus).or(self.visit(otherwise, focus))
            }
            K::Switch(switch) => {
                let values = switch.cases.iter().flat_map(|case| &case.values);
                for operand in values.chain([&switch.operand]) {
                    self.atomize(operand, focus);
                }
                let results = switch.cases.iter().map(|case| &case.result).chain([&switch.default]);
                results
                    .fold(PathSet::default(), |value, result| value.or(self.visit(result, focus)))
            }
            K::Typeswitch(switch) => {
                let operand = self.visit(&switch.operand, focus);
                switch.cases.iter().fold(PathSet::default(), |value, case| {
                    case.types
                        .iter()
                        .for_each(|declared| self.match_type(&operand, declared, span));
                    self.scope.variables.extend(case.slot.map(|slot| (slot, operand.clone())));
                    value.or(self.visit(&case.result, focus))
                })
            }
            K::Try(attempt) => {
                // `fn:error` can hand nodes to a `catch`.
                let thrown =
                    attempt.catches.iter().map(|catch| (catch.slots[2], PathSet::opaque()));
                self.scope.variables.extend(thrown);
                self.operands(expr, focus)
            }
            K::And(_) | K::Or(_) => (self.operands(expr, focus), PathSet::default()).1,
            K::Range(..)
            | K::GeneralCompare(_)
            | K::ValueCompare(_)
            | K::Arithmetic(..)
            | K::Unary(..)
            | K::Cast(_)
            | K::Castable(_) => {
                expr.for_each_child(&mut |operand| self.atomize(operand, focus));
                PathSet::default()
            }
            K::NodeCompare(..) => {
                let operands = self.operands(expr, focus);
                self.order(&operands);
                PathSet::default()
            }
            K::InstanceOf(operand, declared) | K::Treat(operand, declared) => {
                let value = self.visit(operand, focus);
                self.match_type(&value, declared, span);
                if matches!(expr.kind, K::Treat(..)) { value } else { PathSet::default() }
            }
            K::Builtin(call) => self.builtin(call, focus, span),
            K::BuiltinItem(function, _) => self.builtin_item(*function, focus, span),
            K::Call(id, args) => self.call(*id, args, focus),
            K::Closure(closure) => {
                self.opaque_function(closure.function);
                self.escape_operands(expr, focus)
            }
            K::DynamicCall(..)
            | K::PartialCall(..)
            | K::Map(_)
            | K::SquareArray(_)
            | K::CurlyArray(_)
            | K::Lookup(..) => self.escape_operands(expr, focus),
            K::Construct(constructor) => self.constructor(constructor, focus),
            K::Update(update) => self.update(update, focus, span),
            K::Host { id, args } => self.operator(&self.plan.operators[*id], args, focus),
        }
    }

    /// The items of all direct subexpressions, which have the focus of `expr`.
    fn operands(&mut self, expr: &Expr, focus: &PathSet) -> PathSet {
        let mut value = PathSet::default();
        expr.for_each_child(&mut |operand| {
            value = self.visit(operand, focus).or(std::mem::take(&mut value))
        });
        value
    }

    fn escape_operands(&mut self, expr: &Expr, focus: &PathSet) -> PathSet {
        let operands = self.operands(expr, focus);
        self.escape(&operands, expr.span)
    }

    pub fn atomize(&mut self, expr: &Expr, focus: &PathSet) {
        let value = self.visit(expr, focus);
        self.require(&value, Need::Text, expr.span);
    }

    /// Visits an expression whose nodes are copied.
    pub fn copy(&mut self, expr: &Expr, focus: &PathSet) -> PathSet {
        let value = self.visit(expr, focus);
        self.require(&value, Need::Subtree, expr.span);
        value
    }

    pub fn match_type(&mut self, value: &PathSet, declared: &SequenceType, span: Span) {
        if let ItemType::Node(test) = &declared.item {
            self.match_test(value, test, span);
        }
    }

    fn bind(&mut self, slot: Slot, value: PathSet, declared: &Option<SequenceType>, span: Span) {
        declared.iter().for_each(|declared| self.match_type(&value, declared, span));
        self.scope.variables.insert(slot, value);
    }

    pub fn clauses(&mut self, clauses: &[Clause], focus: &PathSet) {
        for clause in clauses {
            match clause {
                Clause::For(For { slot, declared, source, .. }) => {
                    let items = self.visit(source, focus);
                    self.bind(*slot, items.one(), declared, source.span);
                }
                Clause::Let(Let { slot, declared, value }) => {
                    let items = self.visit(value, focus);
                    self.bind(*slot, items, declared, value.span);
                }
                Clause::Where(condition) => drop(self.visit(condition, focus)),
                Clause::Count(_) => {}
                Clause::Window(window) => {
                    let items = self.visit(&window.source, focus);
                    for condition in [&window.start].into_iter().chain(&window.end) {
                        for slot in [condition.current, condition.previous, condition.next] {
                            self.scope
                                .variables
                                .extend(slot.map(|slot| (slot, items.clone().one())));
                        }
                        self.visit(&condition.when, focus);
                    }
                    let items = items.with(Traits::MANY);
                    self.bind(window.slot, items, &window.declared, window.source.span);
                }
                Clause::GroupBy(group) => {
                    group.keys.iter().for_each(|key| self.atomize(&key.value, focus));
                    for (value, slot) in &group.collected {
                        let value = self.visit(value, focus).with(Traits::MANY);
                        self.scope.variables.insert(*slot, value);
                    }
                }
                Clause::OrderBy(keys) => {
                    keys.iter().for_each(|key| self.atomize(&key.value, focus))
                }
            }
        }
    }

    fn constructor(&mut self, constructor: &Constructor, focus: &PathSet) -> PathSet {
        match constructor {
            Constructor::Document { content, .. } => drop(self.copy(content, focus)),
            Constructor::Element(element) => {
                if let Name::Computed(name, _) = &element.name {
                    self.atomize(name, focus);
                }
                element.content.iter().for_each(|content| drop(self.copy(content, focus)));
            }
            _ => constructor.for_each_child(&mut |operand| self.atomize(operand, focus)),
        }
        let is_in_tag =
            matches!(constructor, Constructor::Attribute { .. } | Constructor::Namespace { .. });
        PathSet::of(if is_in_tag { Traits::NEW | Traits::NEW_ATTRIBUTE } else { Traits::NEW })
    }

    fn operator(&mut self, operator: &HostOp, args: &[Expr], focus: &PathSet) -> PathSet {
        match (operator, args) {
            (&HostOp::Documents(source), _) => {
                let scan = self.scope.scan.filter(|_| self.plan[source].held.is_none());
                if scan.is_none() {
                    let span = self.plan.program.body.expr.span;
                    self.restrictions.held.entry(source).or_insert(span);
                }
                let tree = scan.map_or(TreeId::Held(source), TreeId::Parts);
                self.projection(tree);
                PathSet::of(Traits::OUTERMOST | Traits::MANY)
                    .at([(tree, Projection::DOCUMENT)].into())
            }
            (HostOp::Owned | HostOp::Common(_), [path]) => {
                self.path(path, focus, PathRole::Scanned)
            }
            (
                HostOp::Siblings(_)
                | HostOp::Descend
                | HostOp::ParallelLoop { .. }
                | HostOp::Distinct
                | HostOp::PerAncestor
                | HostOp::FirstToEnd,
                [nodes, ..],
            ) => self.visit(nodes, focus),
            (&HostOp::Results(stage), _) => self.stage(stage).first().cloned().unwrap_or_default(),
            (&HostOp::Column(stage, index), _) => {
                args.iter().for_each(|row| drop(self.visit(row, focus)));
                self.stage(stage).get(index + 1).cloned().unwrap_or_default()
            }
            (&HostOp::Lookup { stage, .. }, probes) => {
                probes.iter().for_each(|probe| self.atomize(probe, focus));
                self.stage(stage).first().cloned().unwrap_or_default()
            }
            _ => {
                args.iter().for_each(|argument| drop(self.visit(argument, focus)));
                PathSet::default()
            }
        }
    }
}
