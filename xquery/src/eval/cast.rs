//! `cast as`, `castable as` and `treat as`.

use xcleave_atomic::{Atomic, AtomicType};

use super::Context;
use crate::ir::{Cast, CastTarget, Expr};
use crate::value::Locate;
use crate::{Error, Item, Result, Sequence, SequenceType};

impl Cast {
    fn apply(&self, value: Sequence) -> Result<Sequence> {
        if let (Some(Item::Node(node)), CastTarget::Atomic(target)) = (value.single(), self.target)
            && target != AtomicType::QName
            && target != AtomicType::Numeric
        {
            return Ok(Atomic::parse(node.string_value(), target).on_node(node.get())?.into());
        }
        match value.atomize_optional()? {
            Some(value) => self.target.apply(&value, &self.statics),
            None if self.allows_empty => Ok(Sequence::empty()),
            None => Err(Error::new(
                "XPTY0004",
                "an empty sequence cannot be cast; put ? after the type to allow it",
            )),
        }
    }
}

impl<'a> Context<'a> {
    pub(super) fn cast(&mut self, cast: &'a Cast) -> Result<Sequence> {
        cast.apply(self.eval(&cast.operand)?)
    }

    pub(super) fn castable(&mut self, cast: &'a Cast) -> Result<bool> {
        match cast.apply(self.eval(&cast.operand)?) {
            Err(error) if error.is("FOTY0013") => Err(error),
            outcome => Ok(outcome.is_ok()),
        }
    }

    pub(super) fn treat(&mut self, operand: &'a Expr, expected: &SequenceType) -> Result<Sequence> {
        let value = self.eval(operand)?;
        if expected.matches(&value) {
            Ok(value)
        } else {
            Err(expected.mismatch("XPDY0050", &value))
        }
    }
}
