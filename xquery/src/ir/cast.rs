//! The types that a value can be cast to. The compiler casts constants, and the evaluator all else.

use std::sync::Arc;

use xcleave_atomic::{Atomic, AtomicType};
use xcleave_xml::{QName, chars};

use crate::{
    Error, Function, Occurrence, Result, Sequence, SequenceType, Signature, StaticContext,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CastTarget {
    Atomic(AtomicType),
    /// `xs:NMTOKENS`, `xs:IDREFS` or `xs:ENTITIES`, by the type of its members.
    List(AtomicType),
}

impl CastTarget {
    /// Casts one value.
    pub(crate) fn apply(self, value: &Atomic, statics: &StaticContext) -> Result<Sequence> {
        match (self, value) {
            (CastTarget::Atomic(target), _) => {
                Ok(value.cast_in(target, &|prefix| statics.resolve_prefix(prefix))?.into())
            }
            (CastTarget::List(member), Atomic::String(text, _) | Atomic::Untyped(text, _)) => {
                // An empty text gives one empty token, which is not valid: a list has at least one member.
                let tokens = chars::collapse(text);
                tokens.split(' ').map(|token| Ok(Atomic::parse(token, member)?)).collect()
            }
            (CastTarget::List(_), _) => Err(Error::new(
                "XPTY0004",
                format!("{} cannot be cast to a list type", value.atomic_type()),
            )),
        }
    }

    /// The constructor function of a type, such as `xs:integer#1`.
    pub(crate) fn constructor_function(self, name: QName, statics: Arc<StaticContext>) -> Function {
        let result = match self {
            CastTarget::Atomic(atomic) => SequenceType::atomic(atomic, Occurrence::Optional),
            CastTarget::List(member) => SequenceType::atomic(member, Occurrence::Any),
        };
        let params = vec![SequenceType::atomic(AtomicType::AnyAtomic, Occurrence::Optional)];
        Function::native(Some(name), Signature { params, result }, move |mut args| {
            match args.pop().unwrap_or_default().atomize_optional()? {
                Some(value) => self.apply(&value, &statics),
                None => Ok(Sequence::empty()),
            }
        })
    }
}
