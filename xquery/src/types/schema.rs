//! The built-in schema types, which are the only ones without schema awareness.

use std::fmt;

use xcleave_atomic::AtomicType;
use xcleave_xml::{NodeKind, NodeRef};

/// A type that a kind test or a cast can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SchemaType {
    AnyType,
    Untyped,
    AnySimple,
    Atomic(AtomicType),
    /// A list type, by the type of its members.
    List(AtomicType),
}

const NON_ATOMIC: [(&str, SchemaType); 6] = [
    ("anyType", SchemaType::AnyType),
    ("untyped", SchemaType::Untyped),
    ("anySimpleType", SchemaType::AnySimple),
    ("NMTOKENS", SchemaType::List(AtomicType::NmToken)),
    ("IDREFS", SchemaType::List(AtomicType::IdRef)),
    ("ENTITIES", SchemaType::List(AtomicType::Entity)),
];

impl SchemaType {
    /// The type that has this local name in the XML Schema namespace.
    pub fn from_local_name(name: &str) -> Option<SchemaType> {
        let non_atomic =
            || NON_ATOMIC.iter().find(|(own, _)| *own == name).map(|(_, found)| *found);
        AtomicType::from_local_name(name).map(SchemaType::Atomic).or_else(non_atomic)
    }

    /// The type annotation of an element or an attribute.
    pub fn of(node: NodeRef<'_>) -> SchemaType {
        match node.kind() {
            NodeKind::Element if node.has_any_type() => SchemaType::AnyType,
            NodeKind::Element => SchemaType::Untyped,
            _ => SchemaType::Atomic(AtomicType::Untyped),
        }
    }

    pub fn derives_from(self, other: SchemaType) -> bool {
        match (self, other) {
            (_, SchemaType::AnyType)
            | (SchemaType::Atomic(_) | SchemaType::List(_), SchemaType::AnySimple) => true,
            (SchemaType::Atomic(own), SchemaType::Atomic(other)) => own.is_subtype_of(other),
            _ => self == other,
        }
    }
}

impl fmt::Display for SchemaType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            SchemaType::Atomic(atomic) => atomic.fmt(f),
            _ => NON_ATOMIC
                .iter()
                .filter(|(_, own)| own == self)
                .try_for_each(|(name, _)| write!(f, "xs:{name}")),
        }
    }
}
