//! Arrays.

use std::sync::{Arc, OnceLock};

use xcleave_atomic::Atomic;

use super::Sequence;
use crate::{Error, Result};

/// An array, whose members are sequences. Appending to a clone, or taking its tail, copies no member.
#[derive(Clone, Debug, Default)]
pub struct Array(Arc<ArrayData>);

#[derive(Debug, Default)]
struct ArrayData(ArrayMembers);

#[derive(Debug)]
enum ArrayMembers {
    /// Its own.
    Own(Vec<Sequence>),
    /// Those of another array, from an index on.
    Rest(Array, usize),
    /// Those of an array that something else holds too, and one more. They are put together when they are first read.
    Appended { before: Array, last: Sequence, len: usize, all: OnceLock<Array> },
}

impl Default for ArrayMembers {
    fn default() -> ArrayMembers {
        ArrayMembers::Own(Vec::new())
    }
}

impl Drop for ArrayData {
    /// Arrays can nest deeper than any stack.
    fn drop(&mut self) {
        crate::stack::grow(|| self.0 = ArrayMembers::default());
    }
}

impl Array {
    fn new(members: ArrayMembers) -> Array {
        Array(Arc::new(ArrayData(members)))
    }

    pub fn members(&self) -> &[Sequence] {
        match &self.0.0 {
            ArrayMembers::Own(members) => members,
            ArrayMembers::Rest(whole, start) => &whole.members()[*start..],
            ArrayMembers::Appended { all, .. } => all.get_or_init(|| self.materialize()).members(),
        }
    }

    fn materialize(&self) -> Array {
        let (mut first, mut appended) = (self, Vec::new());
        while let ArrayMembers::Appended { before, last, all, .. } = &first.0.0
            && all.get().is_none()
        {
            appended.push(last);
            first = before;
        }
        first.members().iter().chain(appended.into_iter().rev()).cloned().collect()
    }

    /// The array with one more member. One that nothing else shares is extended in place.
    pub fn append(mut self, last: Sequence) -> Array {
        // Otherwise each link of a chain could keep a copy of all the members alive.
        if let ArrayMembers::Appended { all, .. } = &self.0.0
            && let Some(all) = all.get()
        {
            self = all.clone();
        }
        if let Some(ArrayData(ArrayMembers::Own(members))) = Arc::get_mut(&mut self.0) {
            members.push(last);
            return self;
        }
        let len = self.len() + 1;
        Array::new(ArrayMembers::Appended { before: self, last, len, all: OnceLock::new() })
    }

    /// The array without its first member, if it has one.
    pub fn tail(&self) -> Option<Array> {
        let (whole, start) = match &self.0.0 {
            ArrayMembers::Own(_) => (self, 1),
            ArrayMembers::Rest(whole, start) => (whole, start + 1),
            ArrayMembers::Appended { all, .. } => (all.get_or_init(|| self.materialize()), 1),
        };
        let rest = whole.members().get(start..)?;
        // A copy now and then lets go of the members that were passed.
        Some(if start > rest.len() {
            rest.to_vec().into()
        } else {
            Array::new(ArrayMembers::Rest(whole.clone(), start))
        })
    }

    pub fn len(&self) -> usize {
        match &self.0.0 {
            ArrayMembers::Appended { len, .. } => *len,
            _ => self.members().len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The member at an integer position from 1.
    pub fn get(&self, position: &Atomic) -> Result<&Sequence> {
        let Some(number) = position.as_saturated_i64() else {
            let found = position.atomic_type();
            let message = format!("a position in an array must be an xs:integer, found {found}");
            return Err(Error::new("XPTY0004", message));
        };
        let index = usize::try_from(number).ok().and_then(|number| number.checked_sub(1));
        index.and_then(|index| self.members().get(index)).ok_or_else(|| {
            let message =
                format!("an array of size {} has no member at position {position}", self.len());
            Error::new("FOAY0001", message)
        })
    }
}

impl From<Vec<Sequence>> for Array {
    fn from(members: Vec<Sequence>) -> Array {
        Array::new(ArrayMembers::Own(members))
    }
}

impl FromIterator<Sequence> for Array {
    fn from_iter<I: IntoIterator<Item = Sequence>>(members: I) -> Array {
        Vec::from_iter(members).into()
    }
}
