//! Arrays.

use std::mem;
use std::sync::Arc;

use xcleave_atomic::Atomic;

use super::Sequence;
use crate::{Error, Result};

/// An array, whose members are sequences.
#[derive(Clone, Debug, Default)]
pub struct Array(Arc<Members>);

#[derive(Clone, Debug, Default)]
struct Members(Vec<Sequence>);

impl Drop for Members {
    /// Arrays can nest deeper than any stack.
    fn drop(&mut self) {
        crate::stack::grow(|| self.0.clear());
    }
}

impl Array {
    pub fn members(&self) -> &[Sequence] {
        &self.0.0
    }

    /// The members, which are copied only if the array is shared.
    pub fn into_members(self) -> Vec<Sequence> {
        mem::take(&mut Arc::unwrap_or_clone(self.0).0)
    }

    pub fn len(&self) -> usize {
        self.members().len()
    }

    pub fn is_empty(&self) -> bool {
        self.members().is_empty()
    }

    /// The member at an integer position from 1.
    pub fn get(&self, position: &Atomic) -> Result<&Sequence> {
        let Some(number) = position.as_saturated_i64() else {
            let found = position.atomic_type();
            return Err(Error::new(
                "XPTY0004",
                format!("a position in an array must be an xs:integer, found {found}"),
            ));
        };
        let member = usize::try_from(number)
            .ok()
            .and_then(|number| self.members().get(number.checked_sub(1)?));
        member.ok_or_else(|| {
            Error::new(
                "FOAY0001",
                format!("an array of size {} has no member at position {position}", self.len()),
            )
        })
    }
}

impl From<Vec<Sequence>> for Array {
    fn from(members: Vec<Sequence>) -> Array {
        Array(Arc::new(Members(members)))
    }
}

impl FromIterator<Sequence> for Array {
    fn from_iter<I: IntoIterator<Item = Sequence>>(members: I) -> Array {
        Vec::from_iter(members).into()
    }
}
