//! Function items other than maps and arrays.

use std::sync::Arc;
use std::{fmt, mem};

use xcleave_xml::QName;

use super::{Focus, Item, Result, Sequence};
use crate::pending_updates::PendingUpdates;
use crate::{BuiltinRef, Signature, StaticContext};

/// An index into [`Program::functions`](crate::Program::functions).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FunctionId(pub usize);

/// A function item. [`Context::call`](crate::Context::call) calls it.
#[derive(Clone)]
pub struct Function(Arc<FunctionData>);

struct FunctionData {
    name: Option<QName>,
    signature: Arc<Signature>,
    callable: Callable,
}

/// Code outside the program that calls it: Rust, or another program. It is given the item that is called.
type Native = dyn Fn(&Function, Vec<Sequence>, Caller<'_>) -> Result<Sequence> + Send + Sync;

/// What a call that leaves a program shares with that program.
pub(crate) struct Caller<'c> {
    /// The number of function calls under way.
    pub depth: usize,
    pub updates: &'c mut PendingUpdates,
}

/// The run of a program that has made a function item. That run evaluates a call itself, and any other uses `call`.
#[derive(Clone)]
pub(crate) struct OwningRun {
    /// No two runs that have items alive share this number.
    pub run: usize,
    pub call: Arc<Native>,
}

/// What a call does.
pub(crate) enum Callable {
    /// Runs a declared or an inline function.
    User { owner: OwningRun, id: FunctionId, captured: Vec<Sequence>, is_updating: bool },
    /// Runs a built-in function, in the focus that it was named in.
    Builtin { owner: OwningRun, function: BuiltinRef, statics: Arc<StaticContext>, focus: Focus },
    /// Fills the gaps in `args`, and calls the target.
    Partial { target: Item, args: Vec<Option<Sequence>> },
    /// Converts the arguments and the result to the signature.
    Coerced(Item),
    /// Runs code outside the program.
    Native(Box<Native>),
}

impl Drop for FunctionData {
    /// Functions can capture each other deeper than any stack.
    fn drop(&mut self) {
        let callable = mem::replace(&mut self.callable, Callable::Coerced(false.into()));
        crate::stack::grow(|| drop(callable));
    }
}

impl Function {
    pub(crate) fn new(name: Option<QName>, signature: Arc<Signature>, callable: Callable) -> Self {
        Function(Arc::new(FunctionData { name, signature, callable }))
    }

    /// A function written in Rust. Its arguments arrive converted to the signature.
    pub(crate) fn native(
        name: Option<QName>,
        signature: Signature,
        body: impl Fn(Vec<Sequence>) -> Result<Sequence> + Send + Sync + 'static,
    ) -> Function {
        let callable = Callable::Native(Box::new(move |_, args, _| body(args)));
        Function::new(name, Arc::new(signature), callable)
    }

    pub fn name(&self) -> Option<&QName> {
        self.0.name.as_ref()
    }

    pub fn arity(&self) -> usize {
        self.0.signature.params.len()
    }

    pub fn signature(&self) -> &Signature {
        &self.0.signature
    }

    /// Whether a call adds to the pending updates.
    pub fn is_updating(&self) -> bool {
        let mut function = self;
        loop {
            match function.callable() {
                Callable::User { is_updating, .. } => return *is_updating,
                Callable::Builtin { function, .. } => return function.is_updating(),
                Callable::Partial { target: Item::Function(inner), .. }
                | Callable::Coerced(Item::Function(inner)) => {
                    function = inner;
                }
                _ => return false,
            }
        }
    }

    pub(crate) fn callable(&self) -> &Callable {
        &self.0.callable
    }
}

impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            Some(name) => write!(f, "the function {name}#{}", self.arity()),
            None => write!(f, "an anonymous function of arity {}", self.arity()),
        }
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
