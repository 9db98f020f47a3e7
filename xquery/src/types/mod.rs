//! Sequence types: what they are, and which is a subtype of which. `value` matches values against them.

mod node_test;
mod schema;
mod subtype;

use std::fmt;
use std::sync::Arc;

pub use node_test::{NameTest, NodeTest, WrittenName};
pub use schema::SchemaType;
use xcleave_atomic::AtomicType;
pub use xcleave_syntax::ast::Occurrence;
use xcleave_xml::NodeKind;

#[derive(Clone, Debug, PartialEq)]
pub enum ItemType {
    /// `item()`
    Any,
    Atomic(AtomicType),
    Node(NodeTest),
    /// `function(*)` or `function(…) as …`
    Function(Option<Arc<Signature>>),
    /// `map(K, V)`. `map(*)` is `map(xs:anyAtomicType, item()*)`.
    Map(AtomicType, Box<SequenceType>),
    /// `array(T)`. `array(*)` is `array(item()*)`.
    Array(Box<SequenceType>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct SequenceType {
    pub item: ItemType,
    pub occurrence: Occurrence,
}

/// The types of a function's parameters and of its result.
#[derive(Clone, Debug, PartialEq)]
pub struct Signature {
    pub params: Vec<SequenceType>,
    pub result: SequenceType,
}

impl SequenceType {
    /// `item()*`
    pub const ANY: SequenceType = SequenceType::new(ItemType::Any, Occurrence::Any);
    /// `empty-sequence()`
    pub const EMPTY: SequenceType = SequenceType::new(ItemType::Any, Occurrence::Zero);

    pub const fn new(item: ItemType, occurrence: Occurrence) -> SequenceType {
        SequenceType { item, occurrence }
    }

    pub const fn atomic(item: AtomicType, occurrence: Occurrence) -> SequenceType {
        SequenceType::new(ItemType::Atomic(item), occurrence)
    }

    /// Whether every value matches.
    #[inline]
    pub fn is_any(&self) -> bool {
        matches!(self, SequenceType { item: ItemType::Any, occurrence: Occurrence::Any })
    }

    /// Whether one node of this kind matches, if that is the same for all.
    pub fn matches_kind(&self, kind: NodeKind) -> Option<bool> {
        match &self.item {
            _ if !self.occurrence.allows(1) => Some(false),
            ItemType::Node(test) => test.matches_kind(kind),
            item => Some(*item == ItemType::Any),
        }
    }

    /// Whether a matching value may hold a number.
    pub fn may_hold_number(&self) -> bool {
        match self.item {
            ItemType::Any => self.occurrence != Occurrence::Zero,
            ItemType::Atomic(atomic) => atomic == AtomicType::AnyAtomic || atomic.is_numeric(),
            _ => false,
        }
    }
}

impl fmt::Display for ItemType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            ItemType::Any => f.write_str("item()"),
            ItemType::Atomic(atomic) => atomic.fmt(f),
            ItemType::Node(test) => test.fmt(f),
            ItemType::Function(None) => f.write_str("function(*)"),
            ItemType::Function(Some(signature)) => {
                let params: Vec<_> = signature.params.iter().map(SequenceType::to_string).collect();
                write!(f, "(function({}) as {})", params.join(", "), signature.result)
            }
            ItemType::Map(AtomicType::AnyAtomic, value) if value.is_any() => f.write_str("map(*)"),
            ItemType::Map(key, value) => write!(f, "map({key}, {value})"),
            ItemType::Array(member) if member.is_any() => f.write_str("array(*)"),
            ItemType::Array(member) => write!(f, "array({member})"),
        }
    }
}

impl fmt::Display for SequenceType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let indicator = match self.occurrence {
            Occurrence::Zero => return f.write_str("empty-sequence()"),
            Occurrence::One => "",
            Occurrence::Optional => "?",
            Occurrence::Any => "*",
            Occurrence::AtLeastOne => "+",
        };
        write!(f, "{}{indicator}", self.item)
    }
}
