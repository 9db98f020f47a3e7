//! Evaluates an expression to a sequence.

use std::borrow::Cow;

use xcleave_atomic::Atomic;

use super::Context;
use super::growth::Growth;
use crate::ir::{Expr, ExprKind};
use crate::{Array, GrowingValue, Locate, Result, Sequence, SequenceBuilder, stack};

impl<'a> Context<'a> {
    /// The value of an expression.
    #[inline]
    pub fn eval(&mut self, expr: &'a Expr) -> Result<Sequence> {
        match &expr.kind {
            ExprKind::Literal(value) => Ok(value.clone()),
            ExprKind::Local(slot) => Ok(self.slot(*slot).clone()),
            _ => self.eval_compound(expr),
        }
    }

    fn eval_compound(&mut self, expr: &'a Expr) -> Result<Sequence> {
        if self.probe.is_some()
            && let Some(growth) = Growth::of(expr)
        {
            return self.eval_growing(growth, expr);
        }
        stack::grow(|| self.dispatch(expr)).map_err(|error| self.locate(error, expr))
    }

    #[inline(never)]
    fn eval_growing(&mut self, growth: Growth, expr: &'a Expr) -> Result<Sequence> {
        self.growing(growth, expr.span, |cx| stack::grow(|| cx.dispatch(expr)))
            .map_err(|error| self.locate(error, expr))
    }

    /// Like [`Context::eval`], but what all threads share is borrowed, so that they do not contend for its count.
    #[inline]
    pub(super) fn eval_borrowed(&mut self, expr: &'a Expr) -> Result<Cow<'a, Sequence>> {
        match &expr.kind {
            ExprKind::Literal(value) => Ok(Cow::Borrowed(value)),
            ExprKind::Global(id) => self.global(*id).map(Cow::Borrowed).at(expr.span),
            _ => self.eval(expr).map(Cow::Owned),
        }
    }

    /// The atomized value of an expression that must give at most one.
    #[inline]
    pub fn eval_atomic(&mut self, expr: &'a Expr) -> Result<Option<Atomic>> {
        let value = self.eval(expr)?.atomize_optional();
        value.map_err(|error| self.attach_operand_node(error, expr).at(expr.span))
    }

    pub(super) fn eval_each(&mut self, exprs: &'a [Expr]) -> Result<Vec<Sequence>> {
        exprs.iter().map(|expr| self.eval(expr)).collect()
    }

    fn dispatch(&mut self, expr: &'a Expr) -> Result<Sequence> {
        use ExprKind as K;
        match &expr.kind {
            K::Literal(_) | K::Local(_) => self.eval(expr),
            K::Global(id) => self.global(*id).cloned(),
            K::ContextItem => self.context_item().cloned().map(Sequence::from),
            K::Root => self.root().map(Sequence::from),
            K::Position => self.position().map(Sequence::from),
            K::Last => self.size().map(Sequence::from),
            K::Sequence(parts) => self.concatenate(parts),
            K::Range(first, last) => self.range(first, last),

            K::Path(left, right) => self.eval_path(expr, left, right),
            K::Step(step) => self.eval_step(step),
            K::Filter(base, predicate) => self.eval_filter(base, predicate),
            K::SimpleMap(left, right) => self.eval_simple_map(left, right),
            K::Set(op, left, right) => self.combine(*op, left, right),

            K::Flwor(flwor) if !flwor.only_binds() => self.eval_flwor(flwor),
            K::Flwor(_) | K::If(..) | K::Switch(_) | K::Typeswitch(_) => {
                self.resolve_branches(expr).and_then(|branch| self.eval(branch))
            }
            K::Try(attempt) => self.eval_try(attempt),

            K::And(_) | K::Or(_) | K::Quantified(_) => self.boolean(expr).map(Sequence::from),
            K::GeneralCompare(comparison) => self.compare_general(comparison).map(Sequence::from),
            K::ValueCompare(comparison) => self.compare_values(comparison).map(Sequence::from),
            K::NodeCompare(op, left, right) => {
                self.compare_nodes(*op, left, right).map(Sequence::from)
            }
            K::Arithmetic(op, left, right) => self.arithmetic(*op, left, right),
            K::Unary(sign, operand) => self.unary(*sign, operand),

            K::InstanceOf(operand, expected) => {
                self.eval(operand).map(|value| expected.matches(&value).into())
            }
            K::Treat(operand, expected) => self.treat(operand, expected),
            K::Cast(cast) => self.cast(cast),
            K::Castable(cast) => self.castable(cast).map(Sequence::from),

            K::Builtin(call) => self.eval_builtin(call),
            K::Call(id, args) => self.eval_call(*id, args),
            K::DynamicCall(function, args) => {
                let target = self.simple_target(function, args.len())?;
                self.eval_each(args).and_then(|args| self.call(&target, args))
            }
            K::PartialCall(function, args) => self.apply_partially(function, args),
            K::Closure(closure) => self.closure(closure),
            K::BuiltinItem(function, statics) => Ok(self.builtin_item(*function, statics).into()),

            K::Map(entries) => self.construct_map(entries),
            K::SquareArray(members) => {
                self.eval_each(members).map(|members| Array::from(members).into())
            }
            K::CurlyArray(items) => self.construct_array(items),
            K::Lookup(base, key) => self.lookup(base, key.as_deref()),

            K::Construct(constructor) => self.construct(constructor),
            K::Update(update) => super::update::evaluate(self, update, expr.span),
            K::Host { .. } => {
                // What an operator takes to open is within the host's own budget.
                let (items, growth) = (self.open(expr)?, Growth::Gathers(GrowingValue::Sequence));
                self.growing(growth, expr.span, |cx| items.into_sequence(cx))
            }
        }
    }

    pub(super) fn concatenate(&mut self, parts: &'a [Expr]) -> Result<Sequence> {
        let mut items = SequenceBuilder::new();
        for part in parts {
            items.append(self.eval(part)?)?;
        }
        Ok(items.finish())
    }
}
