//! Calls of declared and inline functions. A call in tail position replaces the frame of its caller.

use std::{mem, ptr};

use super::accumulate::accumulator;
use super::{Context, Cursor};
use crate::ir::{Constructor, Expr, ExprKind, FunctionId, NameTest, NodeTest, UserFunction};
use crate::output::Output;
use crate::value::Callable;
use crate::{
    Error, Focus, Item, ItemType, Locate, Occurrence, Result, Sequence, SequenceType, stack,
};

/// How many function calls may be under way at once. Calls in tail position do not count.
pub const MAX_CALL_DEPTH: usize = 50_000;

/// Deeper calls are evaluated whole, since every item passes through all the cursors above it.
const DEEPEST_LAZY_CALL: usize = 8;

impl UserFunction {
    fn label(&self) -> String {
        self.name.as_ref().map_or_else(|| "an inline function".into(), ToString::to_string)
    }

    #[inline]
    fn convert_argument(&self, index: usize, value: Sequence) -> Result<Sequence> {
        let converted =
            self.signature.params.get(index).unwrap_or(&SequenceType::ANY).convert(value);
        converted.map_err(|error| {
            error.about(format_args!("argument {} of {}", index + 1, self.label()))
        })
    }

    #[cold]
    fn in_result(&self, error: Error) -> Error {
        error.about(format_args!("the result of {}", self.label())).at(self.body.expr.span)
    }

    /// Whether the result matches its declared type whatever the arguments are.
    fn always_matches(&self) -> bool {
        self.signature.result.is_any() || always_matches(&self.body.expr, &self.signature.result)
    }
}

/// Whether an expression is made of element constructors that must match a type.
fn always_matches(expr: &Expr, expected: &SequenceType) -> bool {
    let any_count = expected.occurrence == Occurrence::Any;
    stack::grow(|| match &expr.kind {
        ExprKind::Construct(constructor) if matches!(**constructor, Constructor::Element(_)) => {
            expected.occurrence.allows(1)
                && match &expected.item {
                    ItemType::Node(test) => {
                        matches!(test, NodeTest::Any | NodeTest::Element(NameTest::Any))
                    }
                    item => matches!(item, ItemType::Any),
                }
        }
        ExprKind::Literal(value) => value.is_empty() && expected.occurrence.allows(0),
        ExprKind::If(_, then, otherwise) => {
            always_matches(then, expected) && always_matches(otherwise, expected)
        }
        ExprKind::Flwor(flwor) => {
            (any_count || flwor.only_binds()) && always_matches(&flwor.result, expected)
        }
        ExprKind::Sequence(parts) => {
            any_count && parts.iter().all(|part| always_matches(part, expected))
        }
        _ => false,
    })
}

/// How the body of a function ends.
enum BodyOutcome<'a> {
    Value(Sequence),
    TailCall(&'a UserFunction, Vec<Sequence>),
}

impl<'a> Context<'a> {
    /// Runs `body` one call deeper.
    #[inline]
    pub(super) fn nested<T>(&mut self, body: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth >= MAX_CALL_DEPTH {
            let advice = "check that the recursion ends, or make the recursive call the last thing that the function does";
            let message = format!("more than {MAX_CALL_DEPTH} function calls are nested; {advice}");
            return Err(Error::limit(message));
        }
        self.depth += 1;
        let result = stack::grow(|| body(self));
        self.depth -= 1;
        result
    }

    /// Runs `body` as a function body: in its own frame and with no focus.
    #[inline]
    fn in_frame<T>(
        &mut self,
        frame: &mut Vec<Sequence>,
        body: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        mem::swap(&mut self.frame, frame);
        let result = self.with_focus(Focus::default(), |cx| cx.nested(body));
        mem::swap(&mut self.frame, frame);
        result
    }

    #[inline]
    fn recycle(&mut self, mut frame: Vec<Sequence>) {
        frame.clear();
        self.spare_frames.push(frame);
    }

    /// Goes on in `frame`, for a call in tail position.
    fn continue_in(&mut self, frame: Vec<Sequence>) {
        let finished = self.replace_frame(frame);
        self.recycle(finished);
    }

    /// The frame for a static call.
    fn frame_for(&mut self, function: &UserFunction, args: &'a [Expr]) -> Result<Vec<Sequence>> {
        let mut frame = self.spare_frames.pop().unwrap_or_default();
        for (index, arg) in args.iter().enumerate() {
            frame.push(function.convert_argument(index, self.eval(arg)?).at(arg.span)?);
        }
        Ok(frame)
    }

    /// The frame for a static call in tail position. An accumulator among the arguments is evaluated last.
    fn tail_frame_for(
        &mut self,
        function: &UserFunction,
        args: &'a [Expr],
    ) -> Result<Vec<Sequence>> {
        let Some(last) = args.iter().rposition(|arg| accumulator(arg).is_some()) else {
            return self.frame_for(function, args);
        };
        let mut frame = self.spare_frames.pop().unwrap_or_default();
        frame.resize(args.len(), Sequence::empty());
        for index in (0..args.len()).filter(|index| *index != last).chain([last]) {
            let arg = &args[index];
            let value = if index == last { self.eval_last(arg) } else { self.eval(arg) };
            frame[index] = function.convert_argument(index, value?).at(arg.span)?;
        }
        Ok(frame)
    }

    /// The frame for a call through a function item.
    pub(super) fn frame_from(
        &mut self,
        function: &UserFunction,
        args: Vec<Sequence>,
        captured: &[Sequence],
    ) -> Result<Vec<Sequence>> {
        let mut frame = self.spare_frames.pop().unwrap_or_default();
        for (index, arg) in args.into_iter().enumerate() {
            frame.push(function.convert_argument(index, arg)?);
        }
        for (slot, value) in function.captures.iter().zip(captured) {
            frame.resize(frame.len().max(slot.0 + 1), Sequence::empty());
            frame[slot.0] = value.clone();
        }
        Ok(frame)
    }

    pub(super) fn eval_call(&mut self, id: FunctionId, args: &'a [Expr]) -> Result<Sequence> {
        let function = &self.program[id];
        let frame = self.frame_for(function, args)?;
        self.run_function(function, frame)
    }

    pub(super) fn run_function(
        &mut self,
        function: &'a UserFunction,
        mut frame: Vec<Sequence>,
    ) -> Result<Sequence> {
        let result = self.in_frame(&mut frame, |cx| cx.run_tail_calls(function));
        self.recycle(frame);
        result
    }

    fn run_tail_calls(&mut self, mut function: &'a UserFunction) -> Result<Sequence> {
        // The callers that have been left, whose result types still apply.
        let mut callers = Vec::<&UserFunction>::new();
        loop {
            match self.run_body(function)? {
                BodyOutcome::Value(value) => {
                    let convert = |value, function: &UserFunction| {
                        let converted = function.signature.result.convert(value);
                        converted.map_err(|error| function.in_result(error))
                    };
                    return callers.into_iter().rev().try_fold(convert(value, function)?, convert);
                }
                BodyOutcome::TailCall(next, frame) => {
                    if !function.signature.result.is_any() && !ptr::eq(function, next) {
                        callers.retain(|caller| !ptr::eq(*caller, function));
                        callers.push(function);
                    }
                    self.continue_in(frame);
                    function = next;
                }
            }
        }
    }

    fn run_body(&mut self, function: &'a UserFunction) -> Result<BodyOutcome<'a>> {
        let last = self.resolve_branches(&function.body.expr)?;
        match &last.kind {
            ExprKind::Call(id, args) => {
                let next = &self.program[*id];
                Ok(BodyOutcome::TailCall(next, self.tail_frame_for(next, args)?))
            }
            ExprKind::DynamicCall(target, args) => {
                self.dynamic_tail_call(target, args).at(last.span)
            }
            _ => self.eval_last(last).map(BodyOutcome::Value),
        }
    }

    fn dynamic_tail_call(&mut self, target: &'a Expr, args: &'a [Expr]) -> Result<BodyOutcome<'a>> {
        let target = self.simple_target(target, args.len())?;
        let args = self.eval_each(args)?;
        if let Item::Function(function) = &target
            && let Callable::User { owner, id, captured, .. } = function.callable()
            && owner.run == self.environment.owner.run
        {
            let next = &self.program[*id];
            return Ok(BodyOutcome::TailCall(next, self.frame_from(next, args, captured)?));
        }
        self.call(&target, args).map(BodyOutcome::Value)
    }

    pub(super) fn open_call(&mut self, id: FunctionId, args: &'a [Expr]) -> Result<Cursor<'a>> {
        let function = &self.program[id];
        let expected = &function.signature.result;
        let is_held = function.recursive && !function.streams;
        if is_held || self.depth >= DEEPEST_LAZY_CALL || !expected.occurrence.allows(2) {
            return self.eval_call(id, args).map(Cursor::from);
        }
        let mut frame = self.frame_for(function, args)?;
        let items = self.in_frame(&mut frame, |cx| {
            let items = cx.open(&function.body.expr)?;
            expected.convert_lazily(items, |error| function.in_result(error), cx)
        })?;
        Ok(match items.into_memory() {
            Ok(value) => {
                self.recycle(frame);
                value.into()
            }
            Err(mut items) => {
                Cursor::from_fn(move |cx| cx.in_frame(&mut frame, |cx| items.next(cx)))
            }
        })
    }

    pub(super) fn write_call(
        &mut self,
        id: FunctionId,
        args: &'a [Expr],
        output: &mut Output<'_>,
    ) -> Result<()> {
        let function = &self.program[id];
        if !function.always_matches() {
            return self.open_call(id, args)?.write(self, output);
        }
        let mut frame = self.frame_for(function, args)?;
        let result =
            self.in_frame(&mut frame, |cx| cx.write_tail_calls(&function.body.expr, output));
        self.recycle(frame);
        result
    }

    fn write_tail_calls(&mut self, mut rest: &'a Expr, output: &mut Output<'_>) -> Result<()> {
        loop {
            let selected = self.resolve_branches(rest)?;
            rest = match &selected.kind {
                ExprKind::Call(id, args) if self.program[*id].always_matches() => {
                    let next = &self.program[*id];
                    let frame = self.tail_frame_for(next, args)?;
                    self.continue_in(frame);
                    &next.body.expr
                }
                _ => return self.write(selected, output),
            };
        }
    }
}
