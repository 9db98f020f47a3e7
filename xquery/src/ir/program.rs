//! A whole compiled query.

use std::ops::Index;
use std::sync::Arc;

use xcleave_xml::QName;
use xcleave_xml::serialize::Parameters;

use super::{Expr, FunctionId, Span};
use crate::{CompileOptions, ModuleSource, SequenceType, Signature, StaticContext};

/// A local variable. No two variables of a frame share a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot(pub usize);

/// An index into [`Program::globals`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GlobalId(pub usize);

/// The local variables of a query body, a function or an initializer.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// The name of each slot.
    pub names: Vec<QName>,
}

impl Frame {
    /// Adds a variable.
    pub fn add(&mut self, name: QName) -> Slot {
        self.names.push(name);
        Slot(self.names.len() - 1)
    }
}

/// An expression that has a frame of its own.
#[derive(Clone, Debug)]
pub struct Body {
    pub expr: Expr,
    pub frame: Frame,
}

/// A variable declared in a prolog, or by [`CompileOptions::variables`].
#[derive(Clone, Debug)]
pub struct Global {
    pub name: QName,
    pub declared: Option<SequenceType>,
    /// Whether the caller may give the value.
    pub external: bool,
    pub private: bool,
    /// The value, or the default of an external variable. Its focus is the initial context item.
    pub initializer: Option<Body>,
    /// Whether evaluating it may come back to it, which would be an error.
    pub may_be_circular: bool,
    pub span: Span,
}

/// A declared or an inline function.
#[derive(Clone, Debug)]
pub struct UserFunction {
    /// Absent for an inline function.
    pub name: Option<QName>,
    pub signature: Arc<Signature>,
    /// The parameters are the first slots of its frame.
    pub body: Body,
    /// The slots that hold the outer variables which an inline function uses.
    pub captures: Vec<Slot>,
    pub updating: bool,
    pub private: bool,
    /// Whether it may reach itself through the functions and variables that it names.
    pub recursive: bool,
    /// Whether its result may be too long to hold, so that even a recursive call gives it item by item.
    pub streams: bool,
    pub span: Span,
}

/// What the `declare context item` declarations of all modules say.
#[derive(Clone, Debug, Default)]
pub struct ContextItemDeclaration {
    /// The item must match all of these.
    pub types: Vec<SequenceType>,
    /// Whether the initializer stands even if the caller gives an item.
    pub fixed: bool,
    pub initializer: Option<Body>,
    pub span: Span,
}

/// The main module or a library module.
#[derive(Clone, Debug)]
pub struct Module {
    pub text: Arc<str>,
    /// The URI that a library module was read from.
    pub location: Option<String>,
    /// The target namespace of a library module.
    pub namespace: Option<String>,
    pub statics: Arc<StaticContext>,
    /// The declared functions that its expressions can name.
    pub functions: Vec<FunctionId>,
}

/// A compiled query.
#[derive(Clone, Debug)]
pub struct Program {
    pub body: Body,
    pub globals: Vec<Global>,
    pub functions: Vec<UserFunction>,
    pub context_item: ContextItemDeclaration,
    /// The main module comes first.
    pub modules: Vec<Module>,
    /// What the `output:` options declare.
    pub serialization: Arc<Parameters>,
    /// Whether the body is an updating expression.
    pub is_updating: bool,
    /// What it was compiled with, which `fn:load-xquery-module` uses again.
    pub options: CompileOptions,
}

impl Program {
    /// The module that a span lies in.
    pub(crate) fn module_source(&self, span: Span) -> Option<ModuleSource> {
        let module = self.modules.get(span.module as usize)?;
        Some(ModuleSource { text: module.text.to_string(), location: module.location.clone() })
    }

    /// The bodies of its functions, its variables and the query itself.
    pub fn bodies(&self) -> impl Iterator<Item = &Body> {
        let initializers = self.globals.iter().filter_map(|global| global.initializer.as_ref());
        self.functions.iter().map(|function| &function.body).chain(initializers).chain([&self.body])
    }
}

impl Index<GlobalId> for Program {
    type Output = Global;

    fn index(&self, id: GlobalId) -> &Global {
        &self.globals[id.0]
    }
}

impl Index<FunctionId> for Program {
    type Output = UserFunction;

    fn index(&self, id: FunctionId) -> &UserFunction {
        &self.functions[id.0]
    }
}
