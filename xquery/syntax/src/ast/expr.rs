//! Expressions.

pub use xcleave_atomic::{ArithmeticOp, CompareOp};
pub use xcleave_xml::Axis;

use super::*;

/// An expression and its place.
#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

/// The kinds of expression. Parentheses leave no trace, and empty braces are an empty `Sequence`.
#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    /// Digits as written.
    Integer(String),
    /// As written, such as `1.` or `.5`.
    Decimal(String),
    /// As written, with an exponent.
    Double(String),
    String(String),
    Variable(Name),
    /// `.`
    ContextItem,
    /// `()`, or two or more operands of `,`.
    Sequence(Vec<Expr>),

    /// The clauses and the `return` expression. `for $a in A, $b in B` is two clauses.
    Flwor(Vec<Clause>, Box<Expr>),
    Quantified {
        quantifier: Quantifier,
        bindings: Vec<Binding>,
        test: Box<Expr>,
    },
    If {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    Switch {
        operand: Box<Expr>,
        cases: Vec<SwitchCase>,
        default: Box<Expr>,
    },
    /// The default clause has no types.
    Typeswitch {
        operand: Box<Expr>,
        cases: Vec<TypeCase>,
        default: Box<TypeCase>,
    },
    Try {
        body: Box<Expr>,
        catches: Vec<Catch>,
    },

    /// Two or more operands of `or`.
    Or(Vec<Expr>),
    /// Two or more operands of `and`.
    And(Vec<Expr>),
    /// Two or more operands of `||`.
    Concat(Vec<Expr>),
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    /// Any number of signs, folded into one.
    Unary(Sign, Box<Expr>),
    InstanceOf(Box<Expr>, Box<SequenceType>),
    TreatAs(Box<Expr>, Box<SequenceType>),
    CastableAs(Box<Expr>, Box<SingleType>),
    CastAs(Box<Expr>, Box<SingleType>),

    /// A leading `/`: the document node above the context node.
    Root,
    /// `A/B`, nested to the left. `A//B` is `A/descendant-or-self::node()/B`.
    Path(Box<Expr>, Box<Expr>),
    /// An axis step, with abbreviations expanded.
    Step(Box<Step>),
    /// `A[B]`, where `A` is a primary expression: `(ancestor::x)[1]` but not `ancestor::x[1]`.
    Filter(Box<Expr>, Box<Expr>),
    /// `A ! B`, nested to the left.
    SimpleMap(Box<Expr>, Box<Expr>),

    /// `f(A, ?)`; also `A => f(?)`.
    Call(Name, Vec<Argument>),
    /// `$f(A, ?)`; also `A => $f(?)`.
    DynamicCall(Box<Expr>, Vec<Argument>),
    /// `f#2`. An arity too large for the type is `usize::MAX`.
    FunctionRef(Name, usize),
    InlineFunction(Box<InlineFunction>),
    /// Keys and values.
    Map(Vec<(Expr, Expr)>),
    /// `[A, B]`
    SquareArray(Vec<Expr>),
    /// `array { A }`
    CurlyArray(Box<Expr>),
    /// `A?key`; in the unary form `A` is `ContextItem`. A name is a `String` key, and `*` is no key.
    Lookup(Box<Expr>, Option<Box<Expr>>),
    /// ``` ``[a`{B}`c]`` ```
    StringConstructor(Vec<ValuePart>),

    DirectElement(Box<DirectElement>),
    /// A computed constructor; direct comments and instructions are these with `String` content.
    Computed(Box<Computed>),

    /// `ordered { A }`
    Ordered(Box<Expr>),
    /// `unordered { A }`
    Unordered(Box<Expr>),
    /// `validate { A }` in any mode.
    Validate(Box<Expr>),
    /// The names of the pragmas, and the expression in the braces if there is one.
    Extension(Vec<Name>, Option<Box<Expr>>),

    Update(Box<Update>),
}

/// `some` or `every`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Some,
    Every,
}

/// The effect of a run of unary signs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    Plus,
    Minus,
}

/// An operator with exactly two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    /// `=`, `!=`, `<` and so on.
    General(CompareOp),
    /// `eq`, `ne`, `lt` and so on.
    Value(CompareOp),
    Node(NodeOp),
    /// `to`
    Range,
    Arithmetic(ArithmeticOp),
    Set(SetOp),
}

/// `is`, `<<` or `>>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeOp {
    Is,
    Precedes,
    Follows,
}

/// An operator on sets of nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetOp {
    Union,
    Intersect,
    Except,
}

/// `axis::test[predicate]...`
#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    pub axis: Axis,
    pub test: NodeTest,
    pub predicates: Vec<Expr>,
}

/// An argument of a call.
#[derive(Clone, Debug, PartialEq)]
pub enum Argument {
    Expr(Expr),
    /// `?`
    Placeholder,
}

/// `function($a as A) as B { C }`
#[derive(Clone, Debug, PartialEq)]
pub struct InlineFunction {
    pub header: FunctionHeader,
    pub body: Expr,
}

/// `case A case B return C`
#[derive(Clone, Debug, PartialEq)]
pub struct SwitchCase {
    pub values: Vec<Expr>,
    pub body: Expr,
}

/// `case $v as A | B return C`
#[derive(Clone, Debug, PartialEq)]
pub struct TypeCase {
    pub variable: Option<Name>,
    pub types: Vec<SequenceType>,
    pub body: Expr,
}

/// `catch a | b { C }`
#[derive(Clone, Debug, PartialEq)]
pub struct Catch {
    pub codes: Vec<NameTest>,
    pub body: Expr,
}
