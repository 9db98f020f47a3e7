//! Which values match a type.

use xcleave_atomic::{Atomic, AtomicType};

use crate::types::{ItemType, Occurrence, SequenceType, Signature};
use crate::{Error, Item, Result, Sequence};

impl SequenceType {
    /// `instance of`
    #[inline]
    pub fn matches(&self, value: &Sequence) -> bool {
        self.occurrence.allows(value.len())
            && (matches!(self.item, ItemType::Any)
                || match value.as_slice() {
                    Some(items) => items.iter().all(|item| self.item.matches(item)),
                    None => ItemType::Atomic(AtomicType::Integer).is_subtype_of(&self.item),
                })
    }

    /// Raises `XPTY0004` unless the value matches.
    #[inline]
    pub fn check(&self, value: &Sequence) -> Result<()> {
        if self.matches(value) { Ok(()) } else { Err(self.mismatch("XPTY0004", value)) }
    }

    /// The error for a value that does not match.
    #[cold]
    pub(crate) fn mismatch(&self, code: &str, value: &Sequence) -> Error {
        let count_fits = self.occurrence.allows(value.len());
        let culprit = count_fits.then(|| value.iter().find(|item| !self.item.matches(item)));
        let culprit = culprit.flatten();
        let found = culprit.as_ref().map_or_else(|| value.describe(), Item::describe);
        let error = Error::new(code, format!("expected {self}, found {found}"));
        match culprit {
            Some(Item::Node(node)) => error.on_node(node.get()),
            _ => error,
        }
    }
}

impl ItemType {
    #[inline]
    pub fn matches(&self, item: &Item) -> bool {
        match (self, item) {
            (ItemType::Any, _) => true,
            (ItemType::Atomic(expected), Item::Atomic(value)) => value.is_instance_of(*expected),
            (ItemType::Node(test), Item::Node(node)) => test.matches(node.get()),
            (_, Item::Atomic(_) | Item::Node(_)) => false,
            _ => self.matches_function(item),
        }
    }

    fn matches_function(&self, item: &Item) -> bool {
        let takes = |signature: &Signature, key| matches!(&signature.params[..], [only] if only.is_subtype_of(&SequenceType::atomic(key, Occurrence::One)));
        crate::stack::grow(|| match (self, item) {
            (ItemType::Function(None), _) => true,
            (ItemType::Function(Some(expected)), Item::Function(function)) => {
                function.signature().is_subtype_of(expected)
            }
            (ItemType::Function(Some(expected)), Item::Map(map)) => {
                takes(expected, AtomicType::AnyAtomic)
                    && expected.result.occurrence.allows(0)
                    && map.iter().all(|(_, value)| expected.result.matches(value))
            }
            (ItemType::Function(Some(expected)), Item::Array(array)) => {
                takes(expected, AtomicType::Integer)
                    && array.members().iter().all(|member| expected.result.matches(member))
            }
            (ItemType::Map(keys, values), Item::Map(map)) => {
                let fits =
                    |(key, value): (&Atomic, _)| key.is_instance_of(*keys) && values.matches(value);
                (*keys == AtomicType::AnyAtomic && values.is_any()) || map.iter().all(fits)
            }
            (ItemType::Array(members), Item::Array(array)) => {
                members.is_any() || array.members().iter().all(|member| members.matches(member))
            }
            _ => false,
        })
    }
}
