//! Makes and calls function items.

use std::sync::Arc;

use xcleave_atomic::AtomicType;

use super::operator::look_up;
use super::{Context, Environment};
use crate::ir::{Closure, Expr, FunctionId};
use crate::value::{Callable, Caller};
use crate::{
    BuiltinRef, Error, Focus, FocusUse, Function, Item, Locate, Result, Sequence, SequenceType,
    Signature, StaticContext,
};

fn check_arity(target: &Item, given: usize) -> Result<()> {
    let message = match target.arity() {
        Some(arity) if arity == given => return Ok(()),
        Some(arity) => {
            format!("{} takes {arity} arguments, but is given {given}", target.describe())
        }
        None => format!("{} is not a function", target.describe()),
    };
    Err(Error::new("XPTY0004", message))
}

fn convert_arguments(function: &Function, mut args: Vec<Sequence>) -> Result<Vec<Sequence>> {
    for (index, (arg, expected)) in args.iter_mut().zip(&function.signature().params).enumerate() {
        let converted = expected.convert(std::mem::take(arg));
        *arg = converted
            .map_err(|error| error.about(format_args!("argument {} of {function}", index + 1)))?;
    }
    Ok(args)
}

impl Environment {
    /// Calls one of its function items for another program.
    pub(crate) fn call(
        &self,
        function: &Function,
        args: Vec<Sequence>,
        caller: Caller<'_>,
    ) -> Result<Sequence> {
        self.enter(caller, |cx| cx.call(&function.clone().into(), args))
    }

    /// Runs `body` in a context of its own, as if it were a function call from another program.
    pub(crate) fn enter<T>(
        &self,
        caller: Caller<'_>,
        body: impl FnOnce(&mut Context<'_>) -> Result<T>,
    ) -> Result<T> {
        let mut cx = Context::new(self);
        cx.depth = caller.depth;
        let result = cx.nested(body);
        caller.updates.append(cx.take_updates());
        result.map_err(|error| error.in_module(|span| self.program().module_source(span)))
    }
}

impl<'a> Context<'a> {
    /// Calls a function item, a map or an array.
    pub fn call(&mut self, target: &Item, mut args: Vec<Sequence>) -> Result<Sequence> {
        check_arity(target, args.len())?;
        let Item::Function(function) = target else {
            let key = args.pop().unwrap_or_default().atomize_optional()?;
            let empty = || {
                let message = format!("the argument of {} cannot be empty", target.describe());
                Error::new("XPTY0004", message)
            };
            return look_up(target, key.ok_or_else(empty)?);
        };
        match function.callable() {
            Callable::User { owner, .. } | Callable::Builtin { owner, .. }
                if owner.run != self.environment.owner.run =>
            {
                (owner.call)(function, args, self.as_caller())
            }
            Callable::User { id, captured, .. } => {
                let function = &self.program[*id];
                let frame = self.frame_from(function, args, captured)?;
                self.run_function(function, frame)
            }
            Callable::Builtin { function, statics, focus, .. } => self
                .with_focus(focus.clone(), |cx| {
                    cx.nested(|cx| cx.call_builtin(*function, statics, args))
                }),
            Callable::Partial { target, args: fixed } => {
                let mut given = args.into_iter();
                let all =
                    fixed.iter().filter_map(|it| it.clone().or_else(|| given.next())).collect();
                self.nested(|cx| cx.call(target, all))
            }
            Callable::Coerced(target) => {
                let args = convert_arguments(function, args)?;
                let converted =
                    function.signature().result.convert(self.nested(|cx| cx.call(target, args))?);
                converted.map_err(|error| error.about(format_args!("the result of {function}")))
            }
            Callable::Native(body) => {
                let args = convert_arguments(function, args)?;
                self.nested(|cx| body(function, args, cx.as_caller()))
            }
        }
    }

    /// The function that a dynamic call with `arity` arguments names.
    pub(crate) fn call_target(&mut self, target: &'a Expr, arity: usize) -> Result<Item> {
        let item = self.eval(target)?.into_single();
        let item = item.map_err(|other| {
            Error::new("XPTY0004", format!("expected one function, found {}", other.describe()))
        })?;
        check_arity(&item, arity).map(|()| item)
    }

    /// The same, for a call that is not an updating expression.
    pub(super) fn simple_target(&mut self, target: &'a Expr, arity: usize) -> Result<Item> {
        let item = self.call_target(target, arity)?;
        item.check_not_updating().map(|()| item)
    }

    pub(super) fn apply_partially(
        &mut self,
        target: &'a Expr,
        args: &'a [Option<Expr>],
    ) -> Result<Sequence> {
        let target = self.call_target(target, args.len())?;
        let full = match &target {
            Item::Function(function) => function.signature().clone(),
            Item::Array(_) => Signature::of_lookup(AtomicType::Integer, SequenceType::ANY),
            _ => Signature::of_lookup(AtomicType::AnyAtomic, SequenceType::ANY),
        };
        let (mut fixed, mut params) = (Vec::new(), Vec::new());
        for (arg, expected) in args.iter().zip(full.params) {
            match arg {
                Some(arg) => fixed.push(Some(expected.convert(self.eval(arg)?).at(arg.span)?)),
                None => {
                    fixed.push(None);
                    params.push(expected);
                }
            }
        }
        let signature = Arc::new(Signature { params, result: full.result });
        Ok(Function::new(None, signature, Callable::Partial { target, args: fixed }).into())
    }

    pub(super) fn closure(&mut self, closure: &'a Closure) -> Result<Sequence> {
        let captured = self.eval_each(&closure.captured)?;
        Ok(self.user_item(closure.function, captured).into())
    }

    pub(crate) fn user_item(&self, id: FunctionId, captured: Vec<Sequence>) -> Function {
        let function = &self.program[id];
        let (owner, is_updating) = (self.environment.owner.clone(), function.updating);
        let callable = Callable::User { owner, id, captured, is_updating };
        Function::new(function.name.clone(), function.signature.clone(), callable)
    }

    pub(crate) fn builtin_item(
        &self,
        function: BuiltinRef,
        statics: &Arc<StaticContext>,
    ) -> Function {
        let focus =
            if function.focus() == FocusUse::NONE { Focus::default() } else { self.focus.clone() };
        let owner = self.environment.owner.clone();
        let callable = Callable::Builtin { owner, function, statics: statics.clone(), focus };
        Function::new(Some(function.qname()), Arc::new(function.signature()), callable)
    }
}
