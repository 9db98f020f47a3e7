//! What the text of a query says of its records, which holds even if none comes.

use smol_str::SmolStr;
use xcleave_dataguide::{Numbers, ValueType};
use xcleave_xquery::{AtomicType, ItemType, SequenceType};

use super::column_writer::declared_type;
use crate::stack::with_stack;

/// The items of an expression, however many it has.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum InferredItems {
    /// It has none.
    Nothing,
    /// They can be anything.
    #[default]
    Unknown,
    /// Atomic values of this type.
    Scalar(ValueType),
    /// Attributes or text nodes.
    Untyped,
    /// New elements, which as records are like these maps.
    Constructed(Box<InferredItems>),
    /// The elements of the input on these paths, or some of them. The empty path is the document, and
    /// without paths they can be anywhere.
    Elements(Vec<String>),
    /// Maps, with the keys that are known.
    Map(Vec<(SmolStr, InferredItems)>),
    /// Arrays with such members.
    Array(Box<InferredItems>),
}

impl InferredItems {
    pub(super) const TEXT: Self = Self::Scalar(ValueType::String);
    pub(super) const BOOLEAN: Self = Self::Scalar(ValueType::Boolean);
    pub(super) const INTEGER: Self = Self::Scalar(ValueType::Number(Numbers::INTEGER));
    pub(super) const DECIMAL: Self = Self::Scalar(ValueType::Number(Numbers::DECIMAL));
    pub(super) const DOUBLE: Self = Self::Scalar(ValueType::Number(Numbers::DOUBLE));

    pub(super) fn of_atomic(atomic: AtomicType) -> Self {
        match atomic {
            AtomicType::AnyAtomic | AtomicType::Numeric => Self::Unknown,
            _ => Self::Scalar(declared_type(atomic)),
        }
    }

    /// The items, once they are known to have the type `declared`.
    pub(super) fn typed(self, declared: Option<&SequenceType>) -> Self {
        match (declared.map(|declared| &declared.item), self) {
            (Some(&ItemType::Atomic(atomic)), found) => match Self::of_atomic(atomic) {
                Self::Unknown => found.atomized(),
                declared => declared,
            },
            (Some(ItemType::Array(members)), Self::Unknown) => {
                Self::Array(Box::new(Self::Unknown.typed(Some(members))))
            }
            (_, found) => found,
        }
    }

    /// The items of both.
    pub(super) fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::Nothing, only) | (only, Self::Nothing) => only,
            (Self::Scalar(own), Self::Scalar(other)) => Self::Scalar(own.and(other)),
            (Self::Elements(own), Self::Elements(other)) => Self::Elements([own, other].concat()),
            (Self::Array(own), Self::Array(other)) => {
                Self::Array(Box::new(with_stack(|| own.or(*other))))
            }
            (Self::Constructed(own), Self::Constructed(other)) => {
                Self::Constructed(Box::new(own.or(*other)))
            }
            (Self::Untyped, Self::Untyped) => Self::Untyped,
            (Self::Untyped, Self::Scalar(_)) | (Self::Scalar(_), Self::Untyped) => Self::TEXT,
            (Self::Map(mut own), Self::Map(other)) => {
                for (name, value) in other {
                    match own.iter_mut().find(|(known, _)| *known == name) {
                        Some((_, known)) => *known = with_stack(|| std::mem::take(known).or(value)),
                        None => own.push((name, value)),
                    }
                }
                Self::Map(own)
            }
            _ => Self::Unknown,
        }
    }

    /// What `fn:data` makes of the items.
    pub(super) fn atomized(self) -> Self {
        match self {
            Self::Elements(_) | Self::Constructed(_) => Self::Untyped,
            Self::Array(members) => members.atomized(),
            other => other,
        }
    }

    /// The items as operands of arithmetic, which takes an untyped value for a double.
    pub(super) fn numeric(self) -> Self {
        match self.atomized() {
            Self::Untyped => Self::DOUBLE,
            number @ Self::Scalar(ValueType::Number(_)) => number,
            _ => Self::Unknown,
        }
    }

    /// The value of a key of maps, of all their keys, or the members of arrays.
    pub(super) fn lookup(self, key: Option<&str>) -> Self {
        match self {
            Self::Array(members) => *members,
            Self::Map(members) => members
                .into_iter()
                .filter(|(name, _)| key.is_none_or(|key| key == name))
                .map(|(_, value)| value)
                .reduce(Self::or)
                .unwrap_or_default(),
            _ => Self::Unknown,
        }
    }

    /// About the work of copying it.
    pub(super) fn size(&self) -> usize {
        1 + with_stack(|| match self {
            Self::Map(members) => members.iter().map(|(_, value)| value.size()).sum(),
            Self::Array(inner) | Self::Constructed(inner) => inner.size(),
            Self::Elements(paths) => paths.iter().map(|path| 1 + path.len()).sum(),
            _ => 0,
        })
    }
}
