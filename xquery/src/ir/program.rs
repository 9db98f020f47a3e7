//! A whole compiled query.

use std::ops::Index;
use std::sync::Arc;

use xcleave_xml::QName;

use super::Expr;
use crate::output::Parameters;
use crate::{CompileOptions, SequenceType, Signature, StaticContext};

/// A range of bytes in the text of one module.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    /// An index into [`Program::modules`].
    pub module: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The span that covers both, or this one if they lie in different modules.
    pub fn to(self, other: Span) -> Span {
        if self.module != other.module {
            return self;
        }
        Span {
            module: self.module,
            start: self.start.min(other.start),
            end: self.end.max(other.end),
        }
    }

    /// The line and the column, from 1, at which the span starts in the text of its module.
    pub fn line_and_column(self, text: &str) -> (usize, usize) {
        let before = text.get(..self.start as usize).unwrap_or(text);
        let line = before.rsplit('\n').next().unwrap_or(before);
        (before.matches('\n').count() + 1, line.chars().count() + 1)
    }
}

/// A local variable. No two variables of a frame share a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot(pub usize);

/// An index into [`Program::globals`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GlobalId(pub usize);

/// An index into [`Program::functions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FunctionId(pub usize);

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
