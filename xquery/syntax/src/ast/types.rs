//! Sequence types and node tests.

use super::{Annotation, Name, NameTest, Span};

/// An item type and how many such items there may be. `empty-sequence()` is `item()` with [`Occurrence::Zero`].
#[derive(Clone, Debug, PartialEq)]
pub struct SequenceType {
    pub item: ItemType,
    pub occurrence: Occurrence,
}

/// How many items a sequence type allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occurrence {
    /// `empty-sequence()`
    Zero,
    One,
    /// `?`
    Optional,
    /// `*`
    Any,
    /// `+`
    AtLeastOne,
}

impl Occurrence {
    #[inline]
    pub fn allows(self, count: usize) -> bool {
        match self {
            Occurrence::Zero => count == 0,
            Occurrence::One => count == 1,
            Occurrence::Optional => count <= 1,
            Occurrence::Any => true,
            Occurrence::AtLeastOne => count >= 1,
        }
    }
}

/// An `ItemType`, without any parentheses around it.
#[derive(Clone, Debug, PartialEq)]
pub enum ItemType {
    /// `item()`
    Item,
    /// An atomic or union type.
    Atomic(Name),
    /// `element()` and the other kind tests.
    Node(KindTest),
    /// `function(*)` has no signature.
    Function { annotations: Vec<Annotation>, signature: Option<Box<Signature>> },
    /// The key and value types; `map(*)` has none.
    Map(Option<Box<(Name, SequenceType)>>),
    /// The member type; `array(*)` has none.
    Array(Option<Box<SequenceType>>),
}

/// The types in `function(A, B) as C`.
#[derive(Clone, Debug, PartialEq)]
pub struct Signature {
    pub params: Vec<SequenceType>,
    pub result: SequenceType,
}

/// The target of `cast as` and `castable as`.
#[derive(Clone, Debug, PartialEq)]
pub struct SingleType {
    pub name: Name,
    /// Followed by `?`.
    pub optional: bool,
}

/// What a step keeps of the nodes on its axis.
#[derive(Clone, Debug, PartialEq)]
pub enum NodeTest {
    Name(NameTest),
    Kind(KindTest),
}

/// A `KindTest`.
#[derive(Clone, Debug, PartialEq)]
pub enum KindTest {
    /// `node()`
    Any,
    /// `document-node(...)`; the inner test is `Element` or `SchemaElement`.
    Document(Option<Box<KindTest>>),
    /// No name stands for `*`; `nillable` is the `?` after the type.
    Element { name: Option<Name>, type_name: Option<Box<Name>>, nillable: bool },
    /// No name stands for `*`.
    Attribute { name: Option<Name>, type_name: Option<Box<Name>> },
    /// `schema-element(name)`
    SchemaElement(Name),
    /// `schema-attribute(name)`
    SchemaAttribute(Name),
    /// The target is an `NCName`, also if it was written as a string.
    ProcessingInstruction(Option<(String, Span)>),
    /// `comment()`
    Comment,
    /// `text()`
    Text,
    /// `namespace-node()`
    NamespaceNode,
}
