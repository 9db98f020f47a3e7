//! Modules and their prologs.

use super::{EmptyOrder, Expr, Name, NamespaceBinding, SequenceType, Span, Variable};

/// A main or library module.
#[derive(Clone, Debug, PartialEq)]
pub struct Module {
    /// In the order written. Repeated declarations are left for the compiler to find.
    pub prolog: Vec<Declaration>,
    pub kind: ModuleKind,
}

/// What a module is for.
#[derive(Clone, Debug, PartialEq)]
pub enum ModuleKind {
    /// The query body.
    Main(Expr),
    /// `module namespace prefix = "uri";`
    Library(NamespaceBinding),
}

/// A URI with its whitespace collapsed.
#[derive(Clone, Debug, PartialEq)]
pub struct UriLiteral {
    pub uri: String,
    pub span: Span,
}

/// A declaration and its place.
#[derive(Clone, Debug, PartialEq)]
pub struct Declaration {
    pub kind: DeclarationKind,
    pub span: Span,
}

/// The kinds of declaration.
#[derive(Clone, Debug, PartialEq)]
pub enum DeclarationKind {
    Namespace(NamespaceBinding),
    DefaultElementNamespace(UriLiteral),
    DefaultFunctionNamespace(UriLiteral),
    BoundarySpace(Preservation),
    DefaultCollation(UriLiteral),
    BaseUri(UriLiteral),
    Construction(Preservation),
    /// `ordered` or `unordered`. Both give the same order.
    Ordering,
    EmptyOrder(EmptyOrder),
    CopyNamespaces {
        preserve: bool,
        inherit: bool,
    },
    /// No name stands for the default format. Each property has a known name, and its value.
    DecimalFormat {
        name: Option<Name>,
        properties: Vec<(String, String)>,
    },
    Revalidation(Revalidation),
    /// The prefix is empty for `default element namespace`.
    ImportSchema(Import),
    ImportModule(Import),
    ContextItem {
        declared: Option<super::ItemType>,
        value: Initializer,
    },
    Variable(Box<VariableDeclaration>),
    Function(Box<FunctionDeclaration>),
    Option(Name, String),
}

/// `preserve` or `strip`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preservation {
    Preserve,
    Strip,
}

/// How a document is validated after an update.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Revalidation {
    Strict,
    Lax,
    Skip,
}

/// `namespace prefix = "uri" at "location", ...`
#[derive(Clone, Debug, PartialEq)]
pub struct Import {
    pub prefix: Option<String>,
    pub namespace: UriLiteral,
    pub locations: Vec<UriLiteral>,
}

/// Where a global variable or the context item gets its value.
#[derive(Clone, Debug, PartialEq)]
pub enum Initializer {
    Value(Expr),
    /// `external`, with its default if it has one.
    External(Option<Expr>),
}

/// `declare variable $v as Type := A`
#[derive(Clone, Debug, PartialEq)]
pub struct VariableDeclaration {
    pub annotations: Vec<Annotation>,
    pub variable: Variable,
    pub value: Initializer,
}

/// `declare function f($a as A) as B { C }`
#[derive(Clone, Debug, PartialEq)]
pub struct FunctionDeclaration {
    pub name: Name,
    pub header: FunctionHeader,
    /// An `external` function has none.
    pub body: Option<Expr>,
}

/// All of a declared or an inline function but its name and its body.
#[derive(Clone, Debug, PartialEq)]
pub struct FunctionHeader {
    /// The keyword `updating` is the annotation `%updating`.
    pub annotations: Vec<Annotation>,
    pub params: Vec<Variable>,
    pub result: Option<SequenceType>,
}

/// `%name(literal, ...)`
#[derive(Clone, Debug, PartialEq)]
pub struct Annotation {
    pub name: Name,
    pub values: Vec<Expr>,
}
