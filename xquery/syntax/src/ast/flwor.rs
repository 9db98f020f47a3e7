//! The clauses of a FLWOR expression.

use super::{Expr, Name, SequenceType, UriLiteral};

/// `$name as Type`
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: Name,
    pub declared: Option<SequenceType>,
}

/// A variable and the expression after its `in` or `:=`.
#[derive(Clone, Debug, PartialEq)]
pub struct Binding {
    pub variable: Variable,
    pub value: Expr,
}

/// One clause, with one binding.
#[derive(Clone, Debug, PartialEq)]
pub enum Clause {
    For(Box<For>),
    Let(Box<Binding>),
    Window(Box<Window>),
    Where(Expr),
    GroupBy(Vec<GroupingKey>),
    /// With or without `stable`: every sort is stable.
    OrderBy(Vec<OrderKey>),
    Count(Name),
}

/// `for $v allowing empty at $position in A`
#[derive(Clone, Debug, PartialEq)]
pub struct For {
    pub binding: Binding,
    pub allowing_empty: bool,
    pub position: Option<Name>,
}

/// `for tumbling window $w in A start ... end ...`
#[derive(Clone, Debug, PartialEq)]
pub struct Window {
    pub kind: WindowKind,
    pub binding: Binding,
    pub start: WindowCondition,
    /// Always present in a sliding window.
    pub end: Option<WindowCondition>,
    /// The end condition is written `only end`.
    pub only_end: bool,
}

/// Whether windows may overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WindowKind {
    Tumbling,
    Sliding,
}

/// `$current at $position previous $previous next $next when A`
#[derive(Clone, Debug, PartialEq)]
pub struct WindowCondition {
    pub current: Option<Name>,
    pub position: Option<Name>,
    pub previous: Option<Name>,
    pub next: Option<Name>,
    pub when: Expr,
}

/// `$v as Type := A collation "uri"`; there is no type without a value.
#[derive(Clone, Debug, PartialEq)]
pub struct GroupingKey {
    pub variable: Variable,
    pub value: Option<Expr>,
    pub collation: Option<UriLiteral>,
}

/// `A descending empty least collation "uri"`
#[derive(Clone, Debug, PartialEq)]
pub struct OrderKey {
    pub value: Expr,
    pub descending: bool,
    pub empty: Option<EmptyOrder>,
    pub collation: Option<UriLiteral>,
}

/// Where an empty key sorts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EmptyOrder {
    Greatest,
    Least,
}
