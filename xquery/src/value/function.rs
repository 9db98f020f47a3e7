//! Function items other than maps and arrays.

use std::sync::Arc;
use std::{fmt, mem};

use xcleave_xml::QName;

use super::{Item, Sequence};
use crate::eval::Home;
use crate::ir::FunctionId;
use crate::{BuiltinRef, Context, Focus, Result, Signature, StaticContext};

/// A function item. [`Context::call`] calls it.
#[derive(Clone)]
pub struct Function(Arc<Definition>);

struct Definition {
    name: Option<QName>,
    signature: Arc<Signature>,
    callable: Callable,
}

type Native = dyn Fn(&mut Context<'_>, Vec<Sequence>) -> Result<Sequence> + Send + Sync;

/// What a call does.
pub(crate) enum Callable {
    User {
        home: Home,
        id: FunctionId,
        captured: Vec<Sequence>,
    },
    Builtin {
        home: Home,
        function: BuiltinRef,
        statics: Arc<StaticContext>,
        focus: Focus,
    },
    /// Fills the gaps in `args`, and calls the target.
    Partial {
        target: Item,
        args: Vec<Option<Sequence>>,
    },
    /// Converts the arguments and the result to the signature.
    Coerced(Item),
    Native(Box<Native>),
}

impl Drop for Definition {
    /// Functions can capture each other deeper than any stack.
    fn drop(&mut self) {
        let callable = mem::replace(&mut self.callable, Callable::Coerced(false.into()));
        crate::stack::grow(|| drop(callable));
    }
}

impl Function {
    pub(crate) fn new(
        name: Option<QName>,
        signature: Arc<Signature>,
        callable: Callable,
    ) -> Function {
        Function(Arc::new(Definition { name, signature, callable }))
    }

    /// A function written in Rust. Its arguments arrive converted to the signature.
    pub fn native(
        name: Option<QName>,
        signature: Signature,
        body: impl Fn(&mut Context<'_>, Vec<Sequence>) -> Result<Sequence> + Send + Sync + 'static,
    ) -> Function {
        Function::new(name, Arc::new(signature), Callable::Native(Box::new(body)))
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
                Callable::User { home, id, .. } => return home.program()[*id].updating,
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
