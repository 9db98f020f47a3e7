//! What each kind of expression reads of its operands, and passes on.

use xcleave_xml::project::{Need, Projection};
use xcleave_xquery::ir::{Clause, Constructor, Expr, ExprKind, Name, Slot, Span};
use xcleave_xquery::{ItemType, SequenceType};

use super::steps::Route;
use super::value::{Traits, TreeId, Value};
use super::{Analysis, Frame};
use crate::plan::Operator;

impl Analysis<'_> {
    pub(super) fn visit(&mut self, expr: &Expr, focus: &Value, frame: &mut Frame) -> Value {
        use ExprKind as K;
        let span = expr.span;
        match &expr.kind {
            K::Literal(_) | K::Position | K::Last => Value::default(),
            K::Local(slot) => frame.variables.get(slot).cloned().unwrap_or_default(),
            K::Global(id) => self.global(*id),
            K::ContextItem => focus.clone(),
            K::Root => self.root(focus, span),
            K::Path(..) | K::Step(_) | K::Filter(..) | K::Set(..) => {
                self.path(expr, focus, frame, Route::Inner)
            }
            K::Sequence(_) => self.operands(expr, focus, frame).with(Traits::MANY),
            K::SimpleMap(left, right) => {
                let items = self.visit(left, focus, frame);
                self.visit(right, &items.one(), frame).with(Traits::MANY)
            }
            K::Flwor(flwor) => {
                self.clauses(&flwor.clauses, focus, frame);
                self.visit(&flwor.result, focus, frame).with(Traits::MANY)
            }
            K::Quantified(quantified) => {
                let items = self.visit(&quantified.source, focus, frame);
                self.bind(quantified.slot, items.one(), quantified.declared.as_ref(), frame, span);
                self.visit(&quantified.condition, focus, frame);
                Value::default()
            }
            K::If(condition, then, otherwise) => {
                self.visit(condition, focus, frame);
                self.visit(then, focus, frame).or(self.visit(otherwise, focus, frame))
            }
            K::Switch(switch) => {
                for operand in
                    switch.cases.iter().flat_map(|case| &case.values).chain([&switch.operand])
                {
                    self.atomize(operand, focus, frame);
                }
                let results = switch.cases.iter().map(|case| &case.result).chain([&switch.default]);
                results.fold(Value::default(), |value, result| {
                    value.or(self.visit(result, focus, frame))
                })
            }
            K::Typeswitch(switch) => {
                let operand = self.visit(&switch.operand, focus, frame);
                switch.cases.iter().fold(Value::default(), |value, case| {
                    case.types
                        .iter()
                        .for_each(|declared| self.match_type(&operand, declared, span));
                    frame.variables.extend(case.slot.map(|slot| (slot, operand.clone())));
                    value.or(self.visit(&case.result, focus, frame))
                })
            }
            K::Try(attempt) => {
                // `fn:error` can hand nodes to a `catch`.
                let thrown = self.escape(&Value::default(), span);
                frame
                    .variables
                    .extend(attempt.catches.iter().map(|catch| (catch.slots[2], thrown.clone())));
                self.operands(expr, focus, frame)
            }
            K::And(_) | K::Or(_) => (self.operands(expr, focus, frame), Value::default()).1,
            K::Range(..)
            | K::GeneralCompare(_)
            | K::ValueCompare(_)
            | K::Arithmetic(..)
            | K::Unary(..)
            | K::Cast(_)
            | K::Castable(_) => {
                expr.for_each_child(&mut |operand| self.atomize(operand, focus, frame));
                Value::default()
            }
            K::NodeCompare(..) => {
                let operands = self.operands(expr, focus, frame);
                self.order(&operands);
                Value::default()
            }
            K::InstanceOf(operand, declared) | K::Treat(operand, declared) => {
                let value = self.visit(operand, focus, frame);
                self.match_type(&value, declared, span);
                if matches!(expr.kind, K::Treat(..)) { value } else { Value::default() }
            }
            K::Builtin(call) => self.builtin(call, focus, frame, span),
            K::BuiltinItem(function, _) => self.builtin_item(*function, focus, span),
            K::Call(id, args) => self.call(*id, args, focus, frame),
            K::Closure(closure) => {
                self.opaque_function(closure.function);
                self.escape_operands(expr, focus, frame)
            }
            K::DynamicCall(..)
            | K::PartialCall(..)
            | K::Map(_)
            | K::SquareArray(_)
            | K::CurlyArray(_)
            | K::Lookup(..) => self.escape_operands(expr, focus, frame),
            K::Construct(constructor) => self.constructor(constructor, focus, frame),
            K::Update(update) => self.update(update, focus, frame, span),
            K::Host { id, args } => self.operator(&self.plan.operators[*id], args, focus, frame),
        }
    }

    /// The items of all direct subexpressions, which have the focus of `expr`.
    fn operands(&mut self, expr: &Expr, focus: &Value, frame: &mut Frame) -> Value {
        let mut value = Value::default();
        expr.for_each_child(&mut |operand| {
            value = self.visit(operand, focus, frame).or(std::mem::take(&mut value))
        });
        value
    }

    fn escape_operands(&mut self, expr: &Expr, focus: &Value, frame: &mut Frame) -> Value {
        let operands = self.operands(expr, focus, frame);
        self.escape(&operands, expr.span)
    }

    pub(super) fn atomize(&mut self, expr: &Expr, focus: &Value, frame: &mut Frame) {
        let value = self.visit(expr, focus, frame);
        self.require(&value, Need::Text, expr.span);
    }

    /// Visits an expression whose nodes are copied.
    pub(super) fn copy(&mut self, expr: &Expr, focus: &Value, frame: &mut Frame) -> Value {
        let value = self.visit(expr, focus, frame);
        self.require(&value, Need::Subtree, expr.span);
        value
    }

    pub(super) fn match_type(&mut self, value: &Value, declared: &SequenceType, span: Span) {
        if let ItemType::Node(test) = &declared.item {
            self.match_test(value, test, span);
        }
    }

    fn bind(
        &mut self,
        slot: Slot,
        value: Value,
        declared: Option<&SequenceType>,
        frame: &mut Frame,
        span: Span,
    ) {
        declared.into_iter().for_each(|declared| self.match_type(&value, declared, span));
        frame.variables.insert(slot, value);
    }

    pub(super) fn clauses(&mut self, clauses: &[Clause], focus: &Value, frame: &mut Frame) {
        for clause in clauses {
            match clause {
                Clause::For(binding) => {
                    let items = self.visit(&binding.source, focus, frame);
                    self.bind(
                        binding.slot,
                        items.one(),
                        binding.declared.as_ref(),
                        frame,
                        binding.source.span,
                    );
                }
                Clause::Let(binding) => {
                    let value = self.visit(&binding.value, focus, frame);
                    self.bind(
                        binding.slot,
                        value,
                        binding.declared.as_ref(),
                        frame,
                        binding.value.span,
                    );
                }
                Clause::Where(condition) => drop(self.visit(condition, focus, frame)),
                Clause::Count(_) => {}
                Clause::Window(window) => {
                    let items = self.visit(&window.source, focus, frame);
                    for condition in [&window.start].into_iter().chain(&window.end) {
                        let slots = [condition.current, condition.previous, condition.next]
                            .into_iter()
                            .flatten();
                        frame.variables.extend(slots.map(|slot| (slot, items.clone().one())));
                        self.visit(&condition.when, focus, frame);
                    }
                    self.bind(
                        window.slot,
                        items.with(Traits::MANY),
                        window.declared.as_ref(),
                        frame,
                        window.source.span,
                    );
                }
                Clause::GroupBy(group) => {
                    group.keys.iter().for_each(|key| self.atomize(&key.value, focus, frame));
                    for (value, slot) in &group.collected {
                        let value = self.visit(value, focus, frame).with(Traits::MANY);
                        frame.variables.insert(*slot, value);
                    }
                }
                Clause::OrderBy(keys) => {
                    keys.iter().for_each(|key| self.atomize(&key.value, focus, frame))
                }
            }
        }
    }

    fn constructor(
        &mut self,
        constructor: &Constructor,
        focus: &Value,
        frame: &mut Frame,
    ) -> Value {
        match constructor {
            Constructor::Document { content, .. } => drop(self.copy(content, focus, frame)),
            Constructor::Element(element) => {
                if let Name::Computed(name, _) = &element.name {
                    self.atomize(name, focus, frame);
                }
                element.content.iter().for_each(|content| drop(self.copy(content, focus, frame)));
            }
            _ => constructor.for_each_child(&mut |operand| self.atomize(operand, focus, frame)),
        }
        let is_in_tag =
            matches!(constructor, Constructor::Attribute { .. } | Constructor::Namespace { .. });
        Value::of(if is_in_tag { Traits::NEW.and(Traits::NEW_ATTRIBUTE) } else { Traits::NEW })
    }

    fn operator(
        &mut self,
        operator: &Operator,
        args: &[Expr],
        focus: &Value,
        frame: &mut Frame,
    ) -> Value {
        match (operator, args) {
            (&Operator::Documents(source), _) => {
                let tree = frame
                    .scan
                    .filter(|_| self.plan[source].held.is_none())
                    .map_or(TreeId::Held(source), TreeId::Parts);
                if tree == TreeId::Held(source) {
                    self.restrictions
                        .held
                        .entry(source)
                        .or_insert(self.plan.program.body.expr.span);
                }
                self.projection(tree);
                Value::of(Traits::OUTERMOST.and(Traits::MANY))
                    .at([(tree, Projection::DOCUMENT)].into())
            }
            (Operator::Owned | Operator::Common(_), [path]) => {
                self.path(path, focus, frame, Route::Scanned)
            }
            (Operator::Siblings(_) | Operator::Descend | Operator::Spread { .. }, [nodes]) => {
                self.visit(nodes, focus, frame)
            }
            (&Operator::Results(stage), _) => {
                self.stage(stage).first().cloned().unwrap_or_default()
            }
            (&Operator::Column(stage, index), _) => {
                args.iter().for_each(|row| drop(self.visit(row, focus, frame)));
                self.stage(stage).get(index + 1).cloned().unwrap_or_default()
            }
            (&Operator::Lookup { stage, .. }, probes) => {
                probes.iter().for_each(|probe| self.atomize(probe, focus, frame));
                self.stage(stage).first().cloned().unwrap_or_default()
            }
            _ => {
                args.iter().for_each(|argument| drop(self.visit(argument, focus, frame)));
                Value::default()
            }
        }
    }
}
