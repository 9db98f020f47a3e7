//! The compiled form of a query: plain data that the evaluator interprets and others may rewrite.
//!
//! The tree holds no cached analysis, so a subtree stays valid wherever it is moved within its frame.

mod construct;
mod expr;
mod flwor;
mod path;
mod program;
mod properties;
mod update;
mod walk;

pub use construct::{Bindings, Constructor, Element, Name};
pub use expr::{
    BuiltinCall, Cast, CastTarget, Catch, Closure, Comparison, Expr, ExprKind, NodeOp, Quantified,
    Quantifier, SetOp, Sign, Switch, SwitchCase, Try, Typeswitch, TypeswitchCase,
};
pub use flwor::{
    Clause, Direction, EmptyOrder, Flwor, For, GroupBy, GroupKey, Let, OrderKey, Window,
    WindowCondition, WindowKind,
};
pub use path::{Axis, NameTest, NodeTest, Step, WrittenName};
pub use program::{
    Body, ContextItemDeclaration, Frame, FunctionId, Global, GlobalId, Module, Program, Slot, Span,
    UserFunction,
};
pub use update::{CopyBinding, InsertPosition, Update};
