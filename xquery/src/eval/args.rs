//! The arguments that a built-in function receives.

use std::ops::Index;

use smol_str::SmolStr;
use xcleave_atomic::{Atomic, Collation};
use xcleave_xml::Node;

use crate::{Array, Error, Item, Map, Result, Sequence, StaticContext};

static ABSENT: Sequence = Sequence::empty();

/// The arguments of a call, converted to the declared types. An index past the last one gives an empty sequence.
///
/// Read a parameter of type `xs:string` or `xs:string?` with [`Args::str`], [`Args::opt_str`] or [`Args::string`]
/// only: a node is left in place there, so that its text is not copied.
pub(crate) struct Args<'c> {
    pub values: &'c [Sequence],
    /// The static context of the call.
    pub statics: &'c StaticContext,
}

impl<'c> Args<'c> {
    pub fn len(&self) -> usize {
        self.values.len()
    }

    #[inline]
    pub fn opt_item(&self, index: usize) -> Option<&'c Item> {
        self.values.get(index)?.single()
    }

    #[inline]
    pub fn opt_atomic(&self, index: usize) -> Option<&'c Atomic> {
        self.opt_item(index)?.as_atomic()
    }

    #[inline]
    pub fn opt_node(&self, index: usize) -> Option<&'c Node> {
        self.opt_item(index)?.as_node()
    }

    #[inline]
    pub fn opt_str(&self, index: usize) -> Option<&'c str> {
        match self.opt_item(index)? {
            Item::Node(node) => Some(node.string_value()),
            item => item.as_atomic()?.as_str(),
        }
    }

    /// The text of a string, or the empty string for an empty sequence.
    #[inline]
    pub fn str(&self, index: usize) -> &'c str {
        self.opt_str(index).unwrap_or("")
    }

    /// Like [`Args::str`], but owned. It shares the text where it can.
    pub fn string(&self, index: usize) -> SmolStr {
        self.opt_atomic(index).map_or_else(|| self.str(index).into(), Atomic::to_text)
    }

    /// Fails only if the signature does not promise what the function asks for.
    #[inline]
    fn required<T>(&self, index: usize, found: Option<T>) -> Result<T> {
        found.ok_or_else(|| {
            let message = format!("argument {} cannot be {}", index + 1, self[index].describe());
            Error::new("XPTY0004", message)
        })
    }

    pub fn item(&self, index: usize) -> Result<&'c Item> {
        self.required(index, self.opt_item(index))
    }

    pub fn atomic(&self, index: usize) -> Result<&'c Atomic> {
        self.required(index, self.opt_atomic(index))
    }

    pub fn node(&self, index: usize) -> Result<&'c Node> {
        self.required(index, self.opt_node(index))
    }

    pub fn map(&self, index: usize) -> Result<&'c Map> {
        let Some(Item::Map(map)) = self.opt_item(index) else { return self.required(index, None) };
        Ok(map)
    }

    pub fn array(&self, index: usize) -> Result<&'c Array> {
        let Some(Item::Array(array)) = self.opt_item(index) else {
            return self.required(index, None);
        };
        Ok(array)
    }

    pub fn double(&self, index: usize) -> Result<f64> {
        self.required(index, self.opt_atomic(index).and_then(Atomic::as_f64))
    }

    /// An integer, clamped to 64 bits.
    pub fn integer(&self, index: usize) -> Result<i64> {
        self.required(index, self.opt_atomic(index).and_then(Atomic::as_saturated_i64))
    }

    /// The collation that an argument names, or the default one if the argument is absent or empty.
    #[inline]
    pub fn collation(&self, index: usize) -> Result<Collation> {
        match self.opt_str(index) {
            Some(uri) => Ok(self.statics.collation(uri)?),
            None => Ok(self.statics.default_collation.clone()),
        }
    }
}

impl Index<usize> for Args<'_> {
    type Output = Sequence;

    #[inline]
    fn index(&self, index: usize) -> &Sequence {
        self.values.get(index).unwrap_or(&ABSENT)
    }
}
