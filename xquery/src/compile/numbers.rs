//! Has `<`, `<=`, `>` and `>=` take an undeclared variable whose values are numbers as numbers.
//!
//! The caller gives untyped text, which the standard compares with a node as a string, so that "10" is less than "9".
//! The operand is rewritten, so all that reads the program later sees an ordinary comparison with a number.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use xcleave_atomic::{Atomic, AtomicType, CompareOp, parse_numeral};
use xcleave_xml::QName;

use crate::ir::{Cast, CastTarget, Clause, Expr, ExprKind as K, GlobalId, Slot, Span};
use crate::{Item, Program, Sequence, StaticContext, stack};

/// The body that a local variable belongs to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Frame {
    Query,
    Function(usize),
    Initializer(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Variable {
    Global(GlobalId),
    Local(Frame, Slot),
}

/// The variables that hold only such numbers.
struct Numbers {
    /// The least and the greatest value of those that the caller gives. No other can decide a comparison.
    given: BTreeMap<GlobalId, Sequence>,
    /// The variables and parameters that these are passed on to.
    copies: BTreeSet<Variable>,
    /// A type that holds all the values.
    common_type: AtomicType,
}

/// The types of numeric literals, each of which includes those before it.
const TYPES: [AtomicType; 3] = [AtomicType::Integer, AtomicType::Decimal, AtomicType::Double];

impl Program {
    /// Has `<`, `<=`, `>` and `>=` compare those of `variables` as numbers that the query does not declare and whose
    /// values are all numbers.
    pub fn compare_as_numbers(&mut self, variables: &[(QName, Sequence)]) {
        let mut numbers = Numbers::given(self, variables);
        if numbers.given.is_empty() {
            return;
        }
        numbers.find_copies(self);
        for (index, function) in self.functions.iter_mut().enumerate() {
            numbers.rewrite(Frame::Function(index), &mut function.body.expr);
        }
        for (index, global) in self.globals.iter_mut().enumerate() {
            if let Some(initializer) = &mut global.initializer {
                numbers.rewrite(Frame::Initializer(index), &mut initializer.expr);
            }
        }
        numbers.rewrite(Frame::Query, &mut self.body.expr);
    }
}

impl Numbers {
    fn given(program: &Program, variables: &[(QName, Sequence)]) -> Self {
        let (mut given, mut widest) = (BTreeMap::new(), 0);
        // Only an undeclared variable has no place in the query.
        let globals = program.globals.iter().enumerate();
        for (index, global) in globals.filter(|(_, global)| global.span == Span::default()) {
            let Some((_, value)) = variables.iter().rfind(|(name, _)| *name == global.name) else {
                continue;
            };
            let Some(numbers) =
                value.iter().map(|item| as_literal(&item)).collect::<Option<Vec<_>>>()
            else {
                continue;
            };
            widest = numbers.iter().map(|(rank, _)| *rank).fold(widest, usize::max);
            let numbers = numbers.iter().map(|(_, number)| number);
            let by_value =
                |left: &&Atomic, right: &&Atomic| left.number().total_cmp(&right.number());
            let ends = [numbers.clone().min_by(by_value), numbers.max_by(by_value)];
            given.insert(
                GlobalId(index),
                ends.into_iter().flatten().take(value.len()).cloned().collect(),
            );
        }
        Self { given, copies: BTreeSet::new(), common_type: TYPES[widest] }
    }

    /// Starts from all variables, and drops those that may get another value, until none is left to drop.
    fn find_copies(&mut self, program: &Program) {
        let bindings = bindings(program);
        self.copies = bindings.iter().map(|(variable, _)| *variable).collect();
        loop {
            let before = self.copies.len();
            for (variable, value) in &bindings {
                if !value.is_some_and(|(frame, value)| self.holds_numbers(frame, value)) {
                    self.copies.remove(variable);
                }
            }
            if self.copies.len() == before {
                return;
            }
        }
    }

    fn holds_numbers(&self, frame: Frame, expr: &Expr) -> bool {
        let holds = |inner: &Expr| stack::grow(|| self.holds_numbers(frame, inner));
        match &expr.kind {
            K::Global(id) => {
                self.given.contains_key(id) || self.copies.contains(&Variable::Global(*id))
            }
            K::Local(slot) => self.copies.contains(&Variable::Local(frame, *slot)),
            K::Sequence(all) => all.iter().all(holds),
            K::Filter(base, _) => holds(base),
            K::If(_, then, otherwise) => holds(then) && holds(otherwise),
            _ => false,
        }
    }

    fn rewrite(&self, frame: Frame, expr: &mut Expr) {
        stack::grow(|| expr.for_each_child_mut(&mut |child| self.rewrite(frame, child)));
        let K::GeneralCompare(comparison) = &mut expr.kind else { return };
        if matches!(comparison.op, CompareOp::Eq | CompareOp::Ne) {
            return;
        }
        for operand in [&mut comparison.left, &mut comparison.right] {
            if self.holds_numbers(frame, operand) {
                *operand = self.as_numbers(operand.take(), &comparison.statics);
                comparison.casts_strings = true;
            }
        }
    }

    fn as_numbers(&self, operand: Expr, statics: &Arc<StaticContext>) -> Expr {
        let span = operand.span;
        if let K::Global(id) = operand.kind
            && let Some(ends) = self.given.get(&id)
        {
            return Expr::literal(ends.clone(), span);
        }
        let cast = Cast {
            operand: Expr::new(K::ContextItem, span),
            target: CastTarget::Atomic(self.common_type),
            allows_empty: false,
            statics: Arc::clone(statics),
        };
        let cast = Expr::new(K::Cast(Box::new(cast)), span);
        Expr::new(K::SimpleMap(Box::new(operand), Box::new(cast)), span)
    }
}

/// What an untyped number would be as a literal, with the index of its type among [`TYPES`].
fn as_literal(item: &Item) -> Option<(usize, Atomic)> {
    let Item::Atomic(Atomic::Untyped(text)) = item else { return None };
    parse_numeral(text)?;
    TYPES
        .into_iter()
        .enumerate()
        .find_map(|(rank, target)| Some((rank, Atomic::parse(text, target).ok()?)))
}

/// A variable, and an expression that gives it a value. `None` stands for a value that is not known or is converted.
type Binding<'p> = (Variable, Option<(Frame, &'p Expr)>);

fn bindings(program: &Program) -> Vec<Binding<'_>> {
    let (mut bindings, mut bodies) = (Vec::new(), vec![(Frame::Query, &program.body.expr)]);
    for (index, global) in program.globals.iter().enumerate() {
        let body = global.initializer.as_ref().map(|body| (Frame::Initializer(index), &body.expr));
        let is_plain = !global.external && global.declared.is_none();
        bindings.push((Variable::Global(GlobalId(index)), body.filter(|_| is_plain)));
        bodies.extend(body);
    }
    let functions = program.functions.iter().enumerate();
    bodies.extend(functions.map(|(index, function)| (Frame::Function(index), &function.body.expr)));
    for (frame, body) in bodies {
        body.walk(&mut |expr| add_bindings(program, frame, expr, &mut bindings));
    }
    bindings
}

fn add_bindings<'p>(program: &Program, frame: Frame, expr: &'p Expr, out: &mut Vec<Binding<'p>>) {
    let mut bind = |owner, slot, value: Option<&'p Expr>| {
        out.push((Variable::Local(owner, slot), value.map(|value| (frame, value))));
    };
    match &expr.kind {
        K::Flwor(flwor) => flwor.clauses.iter().for_each(|clause| match clause {
            Clause::For(own) if own.declared.is_none() => bind(frame, own.slot, Some(&own.source)),
            Clause::Let(own) if own.declared.is_none() => bind(frame, own.slot, Some(&own.value)),
            _ => {}
        }),
        K::Quantified(own) if own.declared.is_none() => bind(frame, own.slot, Some(&own.source)),
        K::Call(id, args) => {
            for (index, (arg, param)) in
                args.iter().zip(&*program[*id].signature.params).enumerate()
            {
                bind(Frame::Function(id.0), Slot(index), param.is_any().then_some(arg));
            }
        }
        K::Closure(closure) => {
            let (owner, function) =
                (Frame::Function(closure.function.0), &program[closure.function]);
            (0..function.signature.params.len()).for_each(|index| bind(owner, Slot(index), None));
            for (slot, value) in function.captures.iter().zip(&closure.captured) {
                bind(owner, *slot, Some(value));
            }
        }
        _ => {}
    }
}
