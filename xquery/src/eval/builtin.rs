//! Calls of built-in functions. All conversion of their arguments is here.

use std::mem;

use xcleave_atomic::AtomicType;

use xcleave_xml::Node;

use super::definition::Implementation;
use super::{Args, Builtin, Context, Cursor};
use crate::builtin::ContextDefault;
use crate::ir::{BuiltinCall, Expr, ExprKind, Span};
use crate::output::Output;
use crate::{
    BuiltinId, BuiltinRef, Error, Item, ItemType, Occurrence, Result, Sequence, SequenceBuilder,
    SequenceType, StaticContext,
};

#[cold]
fn in_argument(error: Error, function: BuiltinRef, index: usize) -> Error {
    error.about(format_args!("argument {} of {}", index + 1, function.name()))
}

impl SequenceType {
    /// Applies the function conversion rules to the items of a cursor as they are read.
    pub(super) fn convert_lazily<'a>(
        &'a self,
        input: Cursor<'a>,
        explain: impl Fn(Error) -> Error + 'a,
        cx: &mut Context<'a>,
    ) -> Result<Cursor<'a>> {
        if self.is_any() {
            return Ok(input);
        }
        let mut input = match input.into_memory() {
            Ok(value) if value.len() < 2 || value.as_range().is_some() && self.matches(&value) => {
                return self.convert(value).map(Cursor::from).map_err(explain);
            }
            Ok(value) => value.into(),
            Err(input) => input,
        };
        if !self.occurrence.allows(2) {
            return self.convert(input.into_sequence(cx)?).map(Cursor::from).map_err(explain);
        }
        let mut count = 0;
        Ok(Cursor::flatten(move |cx| {
            let Some(item) = input.next(cx)? else {
                if self.occurrence.allows(count) {
                    return Ok(None);
                }
                return Err(explain(self.mismatch("XPTY0004", &Sequence::empty())));
            };
            let mut converted = SequenceBuilder::new();
            self.convert_item(item, &mut converted).map_err(&explain)?;
            count += converted.len();
            Ok(Some(converted.finish().into()))
        }))
    }
}

impl BuiltinCall {
    /// Whether it is `fn:string-join` of what a host gives, which may be more than memory holds.
    pub(super) fn joins_host_items(&self) -> bool {
        matches!(self.args.first(), Some(Expr { kind: ExprKind::Host { .. }, .. }))
            && self.function.id() == Some(BuiltinId::StringJoin)
    }
}

impl<'a> Context<'a> {
    #[inline]
    fn definition(&self, function: BuiltinRef) -> &'static Builtin {
        &self.library[function.index()]
    }

    /// Converts an argument. A node that stands for one string is left as it is: see [`Args`].
    #[inline]
    fn convert_argument(
        &self,
        function: BuiltinRef,
        index: usize,
        value: Sequence,
    ) -> Result<Sequence> {
        let expected = function.param(index);
        if matches!(expected.item, ItemType::Atomic(AtomicType::String))
            && matches!(expected.occurrence, Occurrence::One | Occurrence::Optional)
            && matches!(value.single(), Some(Item::Node(_)))
        {
            return Ok(value);
        }
        let value = expected.convert(value).map_err(|error| in_argument(error, function, index))?;
        match index {
            0 if let Some(check) = self.definition(function).first_check => {
                check(&value).map(|()| value)
            }
            _ => Ok(value),
        }
    }

    /// Writes the value of a call of `fn:string-join` as its items come.
    pub(super) fn write_joined(
        &mut self,
        call: &'a BuiltinCall,
        output: &mut Output<'_>,
    ) -> Result<()> {
        let mut input = self.open_input(call)?;
        self.with_args(call, 1, |cx, args| {
            let mut separator = "";
            output.stream_string(|text| {
                let Some(Item::Atomic(value)) = input.next(cx)? else { return Ok(false) };
                text.push_str(mem::replace(&mut separator, args.str(1)));
                value.write_to(text);
                Ok(true)
            })
        })
    }

    pub(super) fn eval_builtin(&mut self, call: &'a BuiltinCall) -> Result<Sequence> {
        match (call.function.id(), &call.args[..]) {
            (Some(BuiltinId::Count), [operand]) => return self.count(operand).map(Sequence::from),
            (Some(BuiltinId::Exists), [operand]) => return Ok(self.exists(operand)?.into()),
            (Some(BuiltinId::Empty), [operand]) => return Ok((!self.exists(operand)?).into()),
            (Some(BuiltinId::Not), [operand]) => return Ok((!self.boolean(operand)?).into()),
            (Some(BuiltinId::Boolean), [operand]) => return Ok(self.boolean(operand)?.into()),
            (Some(id @ (BuiltinId::Name | BuiltinId::LocalName)), [node])
                if let Some(name) = self.node_at_hand(node).and_then(Node::name) =>
            {
                return Ok(if id == BuiltinId::Name { name.lexical() } else { name.local() }.into());
            }
            _ => {}
        }
        match self.definition(call.function).implementation {
            Implementation::Eager(body) => self.with_args(call, 0, body),
            Implementation::Fold(body) => {
                let input = self.open_input(call)?;
                self.with_args(call, 1, |cx, args| body(cx, input, args))
            }
            Implementation::Stream(_) => self.open_builtin(call)?.into_sequence(self),
        }
    }

    pub(super) fn open_builtin(&mut self, call: &'a BuiltinCall) -> Result<Cursor<'a>> {
        match self.definition(call.function).implementation {
            Implementation::Stream(body) => {
                let input = self.open_input(call)?;
                self.with_args(call, 1, |cx, args| body(cx, input, args))
            }
            _ => self.eval_builtin(call).map(Cursor::from),
        }
    }

    /// Calls a function that streams its first argument, whose value `input` gives after the others are evaluated.
    pub(super) fn eval_builtin_on(
        &mut self,
        call: &'a BuiltinCall,
        input: impl FnOnce(&mut Self) -> Sequence,
    ) -> Result<Sequence> {
        self.with_args(call, 1, |cx, args| {
            let input = input(cx).into();
            let input =
                cx.convert_input(call.function, input, call.args.first().map(|first| first.span))?;
            cx.run_builtin(call.function, input, args)
        })
    }

    fn run_builtin(
        &mut self,
        function: BuiltinRef,
        input: Cursor<'a>,
        args: &Args<'_>,
    ) -> Result<Sequence> {
        match self.definition(function).implementation {
            Implementation::Eager(body) => body(self, args),
            Implementation::Fold(body) => body(self, input, args),
            Implementation::Stream(body) => body(self, input, args)?.into_sequence(self),
        }
    }

    fn open_input(&mut self, call: &'a BuiltinCall) -> Result<Cursor<'a>> {
        let Some(first) = call.args.first() else { return Ok(Cursor::empty()) };
        let input = self.open(first)?;
        self.convert_input(call.function, input, Some(first.span))
    }

    fn convert_input(
        &mut self,
        function: BuiltinRef,
        input: Cursor<'a>,
        span: Option<Span>,
    ) -> Result<Cursor<'a>> {
        if self.definition(function).atomizes_input {
            return Ok(input);
        }
        let explain =
            move |error| span.into_iter().fold(in_argument(error, function, 0), Error::at);
        function.param(0).convert_lazily(input, explain, self)
    }

    /// Evaluates and converts all arguments but the first `skipped`, and runs `body` on them.
    #[inline]
    fn with_args<T>(
        &mut self,
        call: &'a BuiltinCall,
        skipped: usize,
        body: impl FnOnce(&mut Self, &Args<'_>) -> Result<T>,
    ) -> Result<T> {
        let (mut few, mut many) = ([const { Sequence::empty() }; 3], Vec::new());
        let values = few.get_mut(..call.args.len()).unwrap_or_else(|| {
            many.resize(call.args.len(), Sequence::empty());
            &mut many
        });
        for (index, (value, arg)) in values.iter_mut().zip(&call.args).enumerate().skip(skipped) {
            *value = self.argument(call.function, index, arg)?;
        }
        body(self, &Args { values, statics: &call.statics })
    }

    fn argument(&mut self, function: BuiltinRef, index: usize, arg: &'a Expr) -> Result<Sequence> {
        let value = self.eval(arg)?;
        self.convert_argument(function, index, value).map_err(|error| error.at(arg.span))
    }

    /// Calls a built-in function through a function item, in the focus that the item has kept.
    pub(super) fn call_builtin(
        &mut self,
        mut function: BuiltinRef,
        statics: &StaticContext,
        mut args: Vec<Sequence>,
    ) -> Result<Sequence> {
        if let Some((default, explicit)) = function.context_default() {
            let item = self.context_item()?;
            args.push(match default {
                ContextDefault::Item => item.clone().into(),
                ContextDefault::String => item.string_value()?.as_ref().into(),
            });
            function = explicit;
        }
        let mut input = Cursor::empty();
        for (index, arg) in args.iter_mut().enumerate() {
            if index == 0 && function.streams_input() {
                input = self.convert_input(function, mem::take(arg).into(), None)?;
            } else {
                *arg = self.convert_argument(function, index, mem::take(arg))?;
            }
        }
        self.run_builtin(function, input, &Args { values: &args, statics })
    }
}
