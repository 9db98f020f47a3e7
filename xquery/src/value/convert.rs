//! The function conversion rules, which apply to arguments and results.

use std::sync::Arc;

use xcleave_atomic::{Atomic, AtomicType};

use super::{Callable, Locate, is_untyped};
use crate::types::{ItemType, SequenceType, Signature};
use crate::{Error, Function, Item, Result, Sequence, SequenceBuilder};

impl SequenceType {
    /// Atomizes, casts, promotes and coerces a value as far as this type asks for, and checks the outcome.
    #[inline]
    pub fn convert(&self, value: Sequence) -> Result<Sequence> {
        if !matches!(self.item, ItemType::Function(Some(_))) && self.matches(&value) {
            return Ok(value);
        }
        self.convert_items(value)
    }

    fn convert_items(&self, value: Sequence) -> Result<Sequence> {
        if value.as_range().is_some() && !self.occurrence.allows(value.len()) {
            return Err(self.mismatch("XPTY0004", &value));
        }
        let mut converted = SequenceBuilder::new();
        match value.into_single() {
            Ok(item) => self.convert_item(item, &mut converted)?,
            Err(value) => value
                .into_vec()?
                .into_iter()
                .try_for_each(|item| self.convert_item(item, &mut converted))?,
        }
        let converted = converted.finish();
        let fits = self.occurrence.allows(converted.len());
        if fits { Ok(converted) } else { Err(self.mismatch("XPTY0004", &converted)) }
    }

    /// Converts one item, which for an array may give any number of them.
    pub(crate) fn convert_item(&self, item: Item, converted: &mut SequenceBuilder) -> Result<()> {
        match (&self.item, item) {
            (&ItemType::Atomic(target), Item::Node(node)) if is_untyped(node.get()) => {
                converted.push(from_untyped(node.string_value(), target).on_node(node.get())?);
            }
            (&ItemType::Atomic(target), item) => item.atomize_each(&mut |value| {
                converted.push(self.convert_atomic(value, target)?);
                Ok(())
            })?,
            (ItemType::Function(Some(signature)), item)
                if item.arity() == Some(signature.params.len()) =>
            {
                converted.push(coerce(item, signature));
            }
            (expected, item) if expected.matches(&item) => converted.push(item),
            (_, item) => return Err(self.mismatch("XPTY0004", &item.into())),
        }
        Ok(())
    }

    fn convert_atomic(&self, value: Atomic, target: AtomicType) -> Result<Atomic> {
        match &value {
            _ if value.is_instance_of(target) => Ok(value),
            Atomic::Untyped(text, _) => from_untyped(text, target),
            _ => value.promote(target).ok_or_else(|| self.mismatch("XPTY0004", &value.into())),
        }
    }
}

fn from_untyped(text: &str, target: AtomicType) -> Result<Atomic> {
    match target {
        AtomicType::AnyAtomic => Ok(Atomic::untyped(text)),
        AtomicType::Numeric => Ok(Atomic::parse(text, AtomicType::Double)?),
        AtomicType::QName | AtomicType::Notation => Err(Error::new(
            "XPTY0117",
            format!("an untyped value is not converted to {target}; cast it"),
        )),
        _ => Ok(Atomic::parse(text, target)?),
    }
}

fn coerce(item: Item, signature: &Arc<Signature>) -> Item {
    let name = match &item {
        // A function that is passed down a recursion must not gather a wrapper on each level.
        Item::Function(function) if function.signature() == &**signature => return item,
        Item::Function(function) => function.name().cloned(),
        _ => None,
    };
    Function::new(name, signature.clone(), Callable::Coerced(item)).into()
}
