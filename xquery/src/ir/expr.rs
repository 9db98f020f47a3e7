//! Expressions.

use std::sync::Arc;

use xcleave_atomic::{ArithmeticOp, Atomic, Collation, CompareOp};

use super::{
    Axis, CastTarget, Clause, Constructor, Flwor, FunctionId, GlobalId, NameTest, NodeOp, NodeTest,
    Quantifier, SetOp, Sign, Slot, Span, Update,
};
use crate::{BuiltinRef, Sequence, SequenceType, StaticContext};

/// An expression and its place in the query.
#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Expr {
        Expr { kind, span }
    }

    /// An expression whose value is `value`.
    pub fn literal(value: impl Into<Sequence>, span: Span) -> Expr {
        Expr::new(ExprKind::Literal(value.into()), span)
    }

    /// The expression `()`.
    pub fn empty(span: Span) -> Expr {
        Expr::literal(Sequence::empty(), span)
    }

    /// The expression `left/right`.
    pub fn path(left: Expr, right: Expr) -> Expr {
        let span = left.span.to(right.span);
        Expr::new(ExprKind::Path(Box::new(left), Box::new(right)), span)
    }

    /// The expression `clauses return result`.
    pub fn flwor(clauses: Vec<Clause>, result: Expr, span: Span) -> Expr {
        Expr::new(ExprKind::Flwor(Box::new(Flwor { clauses, result })), span)
    }

    /// Its value, if it is a literal of one atomic value.
    #[inline]
    pub fn as_constant(&self) -> Option<&Atomic> {
        let ExprKind::Literal(value) = &self.kind else { return None };
        value.single()?.as_atomic()
    }

    /// Whether it is `()`.
    pub fn is_empty_literal(&self) -> bool {
        matches!(&self.kind, ExprKind::Literal(value) if value.is_empty())
    }

    /// The value of an integer literal.
    #[inline]
    pub fn as_integer(&self) -> Option<i64> {
        self.as_constant()?.as_i64()
    }

    /// The built-in function that it calls or refers to.
    pub fn builtin(&self) -> Option<BuiltinRef> {
        match self.kind {
            ExprKind::Builtin(BuiltinCall { function, .. })
            | ExprKind::BuiltinItem(function, _) => Some(function),
            _ => None,
        }
    }

    /// Moves the expression out, leaving `()` in its place.
    pub fn take(&mut self) -> Expr {
        std::mem::replace(self, Expr::empty(self.span))
    }
}

/// What an expression does.
#[derive(Clone, Debug)]
pub enum ExprKind {
    /// A constant. The compiler puts no nodes in one.
    Literal(Sequence),
    /// A local variable.
    Local(Slot),
    /// A variable of the prolog.
    Global(GlobalId),
    /// `.`
    ContextItem,
    /// A leading `/`.
    Root,
    /// `a, b, c`
    Sequence(Vec<Expr>),
    /// `a to b`
    Range(Box<Expr>, Box<Expr>),

    /// `left/right`
    Path(Box<Expr>, Box<Expr>),
    /// An axis step from the context item.
    Step(Step),
    /// `base[predicate]`, where the base is not an axis step.
    Filter(Box<Expr>, Box<Expr>),
    /// `left ! right`
    SimpleMap(Box<Expr>, Box<Expr>),
    /// `union`, `intersect` and `except`.
    Set(SetOp, Box<Expr>, Box<Expr>),

    Flwor(Box<Flwor>),
    Quantified(Box<Quantified>),
    /// The condition, `then` and `else`.
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    Switch(Box<Switch>),
    Typeswitch(Box<Typeswitch>),
    Try(Box<Try>),

    /// Two or more operands, evaluated from the left.
    And(Vec<Expr>),
    /// Two or more operands, evaluated from the left.
    Or(Vec<Expr>),
    /// `=`, `!=`, `<` and so on.
    GeneralCompare(Box<Comparison>),
    /// `eq`, `ne`, `lt` and so on.
    ValueCompare(Box<Comparison>),
    /// `is`, `<<` and `>>`.
    NodeCompare(NodeOp, Box<Expr>, Box<Expr>),
    Arithmetic(ArithmeticOp, Box<Expr>, Box<Expr>),
    Unary(Sign, Box<Expr>),

    InstanceOf(Box<Expr>, Box<SequenceType>),
    Treat(Box<Expr>, Box<SequenceType>),
    /// `cast as`, and the constructor functions of atomic types.
    Cast(Box<Cast>),
    Castable(Box<Cast>),

    /// `fn:position()`
    Position,
    /// `fn:last()`
    Last,
    /// A call of a built-in function. `||` and string constructors are calls too.
    Builtin(BuiltinCall),
    /// A call of a declared function.
    Call(FunctionId, Vec<Expr>),
    /// A call of a function item, a map or an array.
    DynamicCall(Box<Expr>, Vec<Expr>),
    /// A call with `?` (here `None`) for some arguments, which yields a function item.
    PartialCall(Box<Expr>, Vec<Option<Expr>>),
    /// An inline function, or a reference to a declared one.
    Closure(Closure),
    /// A reference to a built-in function. It keeps the focus if the function reads it.
    BuiltinItem(BuiltinRef, Arc<StaticContext>),

    /// `map { key: value }`
    Map(Vec<(Expr, Expr)>),
    /// `[a, b]`: one member for each expression.
    SquareArray(Vec<Expr>),
    /// `array { a }`: one member for each item.
    CurlyArray(Box<Expr>),
    /// `base?key`, or `base?*` without a key. The key is evaluated in the same focus as the base.
    Lookup(Box<Expr>, Option<Box<Expr>>),

    /// A node constructor.
    Construct(Box<Constructor>),
    /// An expression of XQuery Update.
    Update(Box<Update>),

    /// An operator that the [`Host`](crate::Host) evaluates. The compiler never makes one.
    Host {
        id: usize,
        args: Vec<Expr>,
    },
}

/// A general or a value comparison.
#[derive(Clone, Debug)]
pub struct Comparison {
    pub op: CompareOp,
    pub left: Expr,
    pub right: Expr,
    /// Gives the collation, and the namespaces for an untyped value that meets an `xs:QName`.
    pub statics: Arc<StaticContext>,
}

impl Comparison {
    pub fn collation(&self) -> &Collation {
        &self.statics.default_collation
    }
}

/// `some` or `every` with one variable. Several variables nest.
#[derive(Clone, Debug)]
pub struct Quantified {
    pub quantifier: Quantifier,
    pub slot: Slot,
    pub declared: Option<SequenceType>,
    pub source: Expr,
    pub condition: Expr,
}

#[derive(Clone, Debug)]
pub struct Switch {
    pub operand: Expr,
    pub cases: Vec<SwitchCase>,
    pub default: Expr,
    pub collation: Collation,
}

#[derive(Clone, Debug)]
pub struct SwitchCase {
    pub values: Vec<Expr>,
    pub result: Expr,
}

#[derive(Clone, Debug)]
pub struct Typeswitch {
    pub operand: Expr,
    /// The last case is the default, with the type `item()*`.
    pub cases: Vec<TypeswitchCase>,
}

#[derive(Clone, Debug)]
pub struct TypeswitchCase {
    pub types: Vec<SequenceType>,
    pub slot: Option<Slot>,
    pub result: Expr,
}

#[derive(Clone, Debug)]
pub struct Try {
    pub body: Expr,
    pub catches: Vec<Catch>,
}

#[derive(Clone, Debug)]
pub struct Catch {
    pub codes: Vec<NameTest>,
    /// The slots of the variables named by [`Catch::VARIABLES`].
    pub slots: [Slot; 7],
    pub result: Expr,
}

impl Catch {
    /// The local names of the variables that describe the error.
    pub const VARIABLES: [&str; 7] =
        ["code", "description", "value", "module", "line-number", "column-number", "additional"];
}

#[derive(Clone, Debug)]
pub struct Cast {
    pub operand: Expr,
    pub target: CastTarget,
    /// Whether the type is followed by `?`.
    pub allows_empty: bool,
    /// Gives the namespaces for a cast to `xs:QName`.
    pub statics: Arc<StaticContext>,
}

#[derive(Clone, Debug)]
pub struct BuiltinCall {
    pub function: BuiltinRef,
    pub args: Vec<Expr>,
    pub statics: Arc<StaticContext>,
}

/// Makes a function item of one of the program's functions.
#[derive(Clone, Debug)]
pub struct Closure {
    pub function: FunctionId,
    /// The values for the function's [`captures`](super::UserFunction::captures).
    pub captured: Vec<Expr>,
}

/// `axis::test[predicate]…`
#[derive(Clone, Debug)]
pub struct Step {
    pub axis: Axis,
    pub test: NodeTest,
    pub predicates: Vec<Expr>,
}

impl Step {
    /// A step with no predicates.
    pub fn new(axis: Axis, test: NodeTest) -> Step {
        Step { axis, test, predicates: Vec::new() }
    }

    /// Whether the axis stays within the subtree of the context node.
    pub fn is_downward(&self) -> bool {
        use Axis::{Attribute, Child, Descendant, DescendantOrSelf, Itself};
        matches!(self.axis, Child | Descendant | DescendantOrSelf | Attribute | Itself)
    }
}
