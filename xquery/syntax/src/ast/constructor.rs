//! Node constructors.

use super::{Expr, Name, Span};

/// `<name a="...">...</name>`
#[derive(Clone, Debug, PartialEq)]
pub struct DirectElement {
    pub name: Name,
    /// The `xmlns` attributes. No two have the same prefix.
    pub namespaces: Vec<NamespaceBinding>,
    /// The other attributes.
    pub attributes: Vec<DirectAttribute>,
    pub content: Vec<Content>,
}

/// A prefix and its URI, from an `xmlns` attribute or the prolog.
#[derive(Clone, Debug, PartialEq)]
pub struct NamespaceBinding {
    /// Empty for the default namespace.
    pub prefix: String,
    /// With its whitespace collapsed.
    pub uri: String,
    pub span: Span,
}

/// `name="text{A}"`, with literal whitespace normalized to spaces.
#[derive(Clone, Debug, PartialEq)]
pub struct DirectAttribute {
    pub name: Name,
    pub value: Vec<ValuePart>,
}

/// A piece of an attribute value or of a string constructor.
#[derive(Clone, Debug, PartialEq)]
pub enum ValuePart {
    /// Never empty.
    Text(String),
    Enclosed(Expr),
}

/// A piece of the content of a direct element.
#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    /// A whole run of characters, references and CDATA sections. Never empty.
    Text(String),
    /// Boundary whitespace, which counts only under `declare boundary-space preserve`.
    BoundarySpace(String),
    /// A nested direct constructor.
    Constructor(Expr),
    /// `{ A }`
    Enclosed(Expr),
}

/// `element name { A }` and its kin.
#[derive(Clone, Debug, PartialEq)]
pub struct Computed {
    pub kind: ComputedKind,
    pub content: Expr,
}

/// The kind of node that a computed constructor makes, with its name.
#[derive(Clone, Debug, PartialEq)]
pub enum ComputedKind {
    Document,
    Element(ComputedName),
    Attribute(ComputedName),
    /// The prefix: a `String` if it was written as a name.
    Namespace(Expr),
    Text,
    Comment,
    /// The target: a `String` if it was written as a name.
    ProcessingInstruction(Expr),
}

/// The name of a computed element or attribute.
#[derive(Clone, Debug, PartialEq)]
pub enum ComputedName {
    Fixed(Name),
    Expr(Expr),
}
