//! Works out what a query [declares](InferredItems) of its result, from its casts, constructors and function signatures.

use smol_str::{SmolStr, format_smolstr};
use xcleave_atomic::ArithmeticOp;
use xcleave_xquery::ir::{
    Axis, Body, BuiltinCall, CastTarget, Clause, Constructor, Element, Expr, ExprKind as K,
    FunctionId, Name, NameTest, NodeTest, SetOp, Step,
};
use xcleave_xquery::{Atomic, BuiltinId, Item, Program, Returns};

use super::InferredItems;
use crate::stack::with_stack;

/// Variables and functions can double a result at each step. Past this much work, the rest is unknown.
const MOST_WORK: usize = 1 << 20;

impl InferredItems {
    /// The result of a query as it was compiled, before any planning.
    pub fn of(program: &Program) -> Self {
        let mut inference =
            Inference { program, locals: Vec::new(), calls: Vec::new(), work_left: MOST_WORK };
        inference.body(&program.body, Vec::new())
    }

    /// The items of all.
    fn any(all: impl Iterator<Item = Self>) -> Self {
        all.fold(Self::Nothing, Self::or)
    }

    fn document() -> Self {
        Self::Elements(vec![String::new()])
    }

    /// The nodes that `step` reaches from these.
    fn step(&self, step: &Step) -> Self {
        let paths = if let Self::Elements(paths) = self { &paths[..] } else { &[] };
        let suffix = match (step.axis, &step.test) {
            (Axis::Itself, _) if !paths.is_empty() => return self.clone(),
            (Axis::Attribute, _) | (_, NodeTest::Text) => return Self::Untyped,
            (Axis::DescendantOrSelf, NodeTest::Any) => "/".into(),
            (Axis::Child, NodeTest::Element(test)) => {
                format!("/{}", local_name(test).unwrap_or("*"))
            }
            (Axis::Descendant, NodeTest::Element(test)) => {
                format!("//{}", local_name(test).unwrap_or("*"))
            }
            _ => return Self::Elements(Vec::new()),
        };
        Self::Elements(paths.iter().map(|path| format!("{path}{suffix}")).collect())
    }
}

struct Inference<'a> {
    program: &'a Program,
    /// By slot, in the present frame.
    locals: Vec<InferredItems>,
    /// The functions that it is in.
    calls: Vec<FunctionId>,
    work_left: usize,
}

impl Inference<'_> {
    fn body(&mut self, body: &Body, mut arguments: Vec<InferredItems>) -> InferredItems {
        arguments.resize(body.frame.names.len(), InferredItems::Unknown);
        self.work_left = self.work_left.saturating_sub(arguments.len());
        let outer = std::mem::replace(&mut self.locals, arguments);
        let result = self.items(&body.expr, &InferredItems::document());
        self.locals = outer;
        result
    }

    fn items(&mut self, expr: &Expr, focus: &InferredItems) -> InferredItems {
        if self.work_left == 0 {
            return InferredItems::Unknown;
        }
        self.work_left -= 1;
        let items = with_stack(|| self.infer(expr, focus));
        self.work_left = self.work_left.saturating_sub(items.size());
        items
    }

    fn any_of<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e Expr>,
        focus: &InferredItems,
    ) -> InferredItems {
        InferredItems::any(exprs.into_iter().map(|expr| self.items(expr, focus)))
    }

    fn infer(&mut self, expr: &Expr, focus: &InferredItems) -> InferredItems {
        match &expr.kind {
            K::Literal(value) if value.as_range().is_some() => InferredItems::INTEGER,
            K::Literal(value) => InferredItems::any(value.iter().map(|item| constant(&item))),
            K::Local(slot) => self.locals[slot.0].clone(),
            K::Global(id) => {
                let global = &self.program[*id];
                let is_known = !global.external && !global.may_be_circular;
                let value = global.initializer.as_ref().filter(|_| is_known);
                let items = value.map(|value| self.body(value, Vec::new())).unwrap_or_default();
                items.typed(global.declared.as_ref())
            }
            K::ContextItem => focus.clone(),
            K::Root => InferredItems::document(),
            K::Step(step) => focus.step(step),
            K::Path(left, right) | K::SimpleMap(left, right) => {
                let focus = self.items(left, focus);
                self.items(right, &focus)
            }
            K::Filter(base, _) | K::Set(SetOp::Intersect | SetOp::Except, base, _) => {
                self.items(base, focus)
            }
            K::Sequence(parts) => self.any_of(parts, focus),
            K::If(_, left, right) | K::Set(SetOp::Union, left, right) => {
                self.any_of([&**left, right], focus)
            }
            K::Switch(switch) => {
                let results = switch.cases.iter().map(|case| &case.result);
                self.any_of(results.chain([&switch.default]), focus)
            }
            K::Typeswitch(switch) => {
                self.any_of(switch.cases.iter().map(|case| &case.result), focus)
            }
            K::Try(attempt) => {
                let results = attempt.catches.iter().map(|catch| &catch.result);
                self.any_of([&attempt.body].into_iter().chain(results), focus)
            }
            K::Flwor(flwor) => {
                flwor.clauses.iter().for_each(|clause| self.bind(clause, focus));
                self.items(&flwor.result, focus)
            }
            K::Range(..)
            | K::Position
            | K::Last
            | K::Arithmetic(ArithmeticOp::IntegerDivide, ..) => InferredItems::INTEGER,
            K::Arithmetic(op, left, right) => {
                let [left, right] = [left, right].map(|side| self.items(side, focus).numeric());
                if *op == ArithmeticOp::Divide { quotient(left.or(right)) } else { left.or(right) }
            }
            K::Unary(_, operand) => self.items(operand, focus).numeric(),
            K::Quantified(_)
            | K::And(_)
            | K::Or(_)
            | K::GeneralCompare(_)
            | K::ValueCompare(_)
            | K::NodeCompare(..)
            | K::InstanceOf(..)
            | K::Castable(_) => InferredItems::BOOLEAN,
            K::Treat(operand, declared) => self.items(operand, focus).typed(Some(declared)),
            K::Cast(cast) => match cast.target {
                CastTarget::Atomic(atomic) | CastTarget::List(atomic) => {
                    InferredItems::of_atomic(atomic)
                }
            },
            K::Builtin(call) => self.builtin(call, focus),
            K::Call(id, arguments) => self.call(*id, arguments, focus),
            K::Map(entries) => {
                let known = entries.iter().filter_map(|(key, value)| {
                    Some((constant_key(key)?, self.items(value, focus)))
                });
                InferredItems::Map(known.collect())
            }
            K::SquareArray(members) => InferredItems::Array(Box::new(self.any_of(members, focus))),
            K::CurlyArray(members) => InferredItems::Array(Box::new(self.items(members, focus))),
            K::Lookup(base, key) => {
                self.items(base, focus).lookup(key.as_deref().and_then(constant_key).as_deref())
            }
            K::Construct(constructor) => match &**constructor {
                Constructor::Element(element) => {
                    InferredItems::Constructed(Box::new(record(element)))
                }
                Constructor::Document { .. } => InferredItems::Elements(Vec::new()),
                _ => InferredItems::TEXT,
            },
            K::DynamicCall(..)
            | K::PartialCall(..)
            | K::Closure(_)
            | K::BuiltinItem(..)
            | K::Update(_)
            | K::Host { .. } => InferredItems::Unknown,
        }
    }

    fn bind(&mut self, clause: &Clause, focus: &InferredItems) {
        match clause {
            Clause::For(each) => {
                self.locals[each.slot.0] =
                    self.items(&each.source, focus).typed(each.declared.as_ref());
                each.position.iter().for_each(|slot| self.locals[slot.0] = InferredItems::INTEGER);
            }
            Clause::Let(one) => {
                self.locals[one.slot.0] = self.items(&one.value, focus).typed(one.declared.as_ref())
            }
            Clause::Count(slot) => self.locals[slot.0] = InferredItems::INTEGER,
            Clause::Window(window) => {
                self.locals[window.slot.0] = self.items(&window.source, focus)
            }
            Clause::GroupBy(group) => {
                for key in &group.keys {
                    self.locals[key.slot.0] = self.items(&key.value, focus).atomized();
                }
                for (value, slot) in &group.collected {
                    self.locals[slot.0] = self.items(value, focus);
                }
            }
            Clause::Where(_) | Clause::OrderBy(_) => {}
        }
    }

    fn call(&mut self, id: FunctionId, arguments: &[Expr], focus: &InferredItems) -> InferredItems {
        let function = &self.program[id];
        // A function that calls itself gives no other items than it does without.
        let mut result = InferredItems::Nothing;
        if !self.calls.contains(&id) {
            let typed = arguments.iter().zip(&function.signature.params);
            let arguments = typed
                .map(|(value, declared)| self.items(value, focus).typed(Some(declared)))
                .collect();
            self.calls.push(id);
            result = self.body(&function.body, arguments);
            self.calls.pop();
        }
        result.typed(Some(&function.signature.result))
    }

    /// The signatures of these functions leave open a type that follows from their arguments.
    fn builtin(&mut self, call: &BuiltinCall, focus: &InferredItems) -> InferredItems {
        let mut argument = |index: usize| {
            call.args.get(index).map_or(InferredItems::Nothing, |value| self.items(value, focus))
        };
        match call.function.returns() {
            Returns::AsDeclared => {}
            Returns::Input | Returns::InputInOrder => return argument(0),
            Returns::AtomizedInput => return argument(0).atomized(),
            Returns::NumberLikeInput => return argument(0).numeric(),
            Returns::Never => return InferredItems::Nothing,
        }
        match call.function.id() {
            Some(BuiltinId::InsertBefore) => argument(0).or(argument(2)),
            Some(BuiltinId::Sum) => argument(0).numeric().or(argument(1).atomized()),
            Some(BuiltinId::Avg) => quotient(argument(0).numeric()),
            Some(BuiltinId::Min | BuiltinId::Max) => match argument(0).atomized() {
                InferredItems::Untyped => InferredItems::DOUBLE,
                values => values,
            },
            Some(BuiltinId::Collection) if call.args.is_empty() => InferredItems::document(),
            Some(BuiltinId::MapEntry) => entry(&call.args[0], || argument(1)),
            Some(BuiltinId::MapPut) => argument(0).or(entry(&call.args[1], || argument(2))),
            _ => InferredItems::Unknown.typed(Some(call.function.result())),
        }
    }
}

/// A quotient of integers is a decimal.
fn quotient(operands: InferredItems) -> InferredItems {
    operands.or(InferredItems::DECIMAL)
}

/// A map with one entry, which is known if its key is a constant.
fn entry(key: &Expr, value: impl FnOnce() -> InferredItems) -> InferredItems {
    InferredItems::Map(constant_key(key).map(|key| (key, value())).into_iter().collect())
}

fn constant(item: &Item) -> InferredItems {
    item.as_atomic()
        .map_or(InferredItems::Unknown, |value| InferredItems::of_atomic(value.atomic_type()))
}

fn constant_key(key: &Expr) -> Option<SmolStr> {
    let K::Literal(value) = &key.kind else { return None };
    value.single()?.as_atomic().map(Atomic::to_text)
}

fn local_name(test: &NameTest) -> Option<&str> {
    match test {
        NameTest::Name(name) => Some(name.local()),
        NameTest::Local(local) => Some(local),
        NameTest::Written(written) => written.local.as_deref(),
        NameTest::Any | NameTest::Namespace(_) => None,
    }
}

/// The fields that the content of a constructed element names.
fn record(element: &Element) -> InferredItems {
    let mut fields = Vec::new();
    element.content.iter().for_each(|content| add_fields(content, &mut fields));
    InferredItems::Map(fields)
}

fn add_fields(content: &Expr, fields: &mut Vec<(SmolStr, InferredItems)>) {
    let attribute = |name: &str| (format_smolstr!("@{name}"), InferredItems::TEXT);
    with_stack(|| match &content.kind {
        K::Sequence(parts) => parts.iter().for_each(|part| add_fields(part, fields)),
        K::Path(_, last) | K::SimpleMap(_, last) | K::Filter(last, _) => add_fields(last, fields),
        K::Step(Step { test: NodeTest::Attribute(NameTest::Name(name)), .. }) => {
            fields.push(attribute(name.lexical()))
        }
        K::Step(Step { test: NodeTest::Element(NameTest::Name(name)), .. }) => {
            fields.push((name.lexical().into(), InferredItems::TEXT))
        }
        K::Construct(constructor) => match &**constructor {
            Constructor::Attribute { name: Name::Fixed(name), .. } => {
                fields.push(attribute(name.lexical()))
            }
            Constructor::Element(child @ Element { name: Name::Fixed(name), .. }) => {
                fields.push((name.lexical().into(), record(child)))
            }
            _ => {}
        },
        _ => {}
    })
}
