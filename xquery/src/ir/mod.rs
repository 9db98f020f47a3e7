//! The compiled form of a query: plain data that the evaluator interprets and others may rewrite.
//!
//! The tree holds no cached analysis, so a subtree stays valid wherever it is moved within its frame.

mod cast;
mod construct;
mod expr;
mod flwor;
mod program;
mod properties;
mod update;
mod walk;

pub use cast::CastTarget;
pub use construct::{Constructor, Element, Name};
pub use expr::{
    BuiltinCall, Cast, Catch, Closure, Comparison, Expr, ExprKind, Quantified, Step, Switch,
    SwitchCase, Try, Typeswitch, TypeswitchCase,
};
pub use flwor::{
    Clause, Direction, Flwor, For, GroupBy, GroupKey, Let, OrderKey, Window, WindowCondition,
};
pub use program::{
    Body, ContextItemDeclaration, Frame, Global, GlobalId, Module, Program, Slot, UserFunction,
};
pub use update::{CopyBinding, Update};
pub use xcleave_syntax::ast::{
    EmptyOrder, InsertPosition, NodeOp, Quantifier, SetOp, Sign, WindowKind,
};
pub use xcleave_xml::Axis;

pub use crate::source::Span;
pub use crate::types::{NameTest, NodeTest, WrittenName};
pub use crate::value::FunctionId;
