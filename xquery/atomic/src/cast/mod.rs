//! Casts: from text, to text, and between the other types.

mod from_text;
mod to_text;

pub(crate) use from_text::invalid;
pub use from_text::resolve_qname;
use smol_str::SmolStr;
use xcleave_xml::chars::trim;

use crate::AtomicType::{self, Date, DateTime, DateTimeStamp, Time};
use crate::{Atomic, Error, Result};

/// Gives the namespace of a prefix in a lexical QName. The empty prefix asks for the default namespace.
pub type Namespaces<'a> = &'a dyn Fn(&str) -> Option<SmolStr>;

impl Atomic {
    /// `cast as`, with no namespace in scope. `castable as` is whether this succeeds.
    #[inline]
    pub fn cast(&self, target: AtomicType) -> Result<Self> {
        self.cast_in(target, &|_| None)
    }

    /// `cast as`, resolving the prefix of a lexical QName through `namespaces`.
    pub fn cast_in(&self, target: AtomicType, namespaces: Namespaces) -> Result<Self> {
        let source = self.atomic_type();
        match (self, target) {
            _ if source == target => Ok(self.clone()),
            (_, AtomicType::String) => Ok(Self::string(self.to_text())),
            (_, AtomicType::Untyped) => Ok(Self::untyped(self.to_text())),
            (Self::Untyped(text, _) | Self::String(text, _), AtomicType::QName) => {
                let name = resolve_qname(trim(text), namespaces);
                name.ok_or_else(|| invalid(text, target))?.map(Self::QName)
            }
            (Self::Untyped(text, _) | Self::String(text, _), _) => Self::parse(text, target),
            _ if target.is_string() || target == AtomicType::Error || target.is_abstract() => {
                Self::parse(&self.to_text(), target)
            }
            (Self::Boolean(value), AtomicType::Numeric) => Ok(Self::Double((*value).into())),
            (Self::Boolean(value), _) if target.is_numeric() => {
                Self::integer((*value).into()).cast(target)
            }
            (_, AtomicType::Boolean) if source.is_numeric() => {
                Ok((self.effective_boolean() == Some(true)).into())
            }
            _ if source.is_numeric() && target.is_numeric() => self.cast_number(target),
            (Self::Duration(value, _), _) if target.is_duration() => {
                Ok(Self::Duration(value.restricted_to(target), target))
            }
            (Self::Moment(value, _), _) if has_components_of(source, target) => {
                match value.timezone {
                    None if target == DateTimeStamp => Err(invalid(&self.to_text(), target)),
                    _ => Ok(Self::Moment(value.restricted_to(target), target)),
                }
            }
            (Self::Binary(bytes, _), AtomicType::HexBinary | AtomicType::Base64Binary) => {
                Ok(Self::Binary(bytes.clone(), target))
            }
            _ => Err(Error::new("XPTY0004", format!("{source} cannot be cast to {target}"))),
        }
    }

    fn cast_number(&self, target: AtomicType) -> Result<Self> {
        let not_finite = || Error::new("FOCA0002", format!("{self} cannot be cast to {target}"));
        match target {
            AtomicType::Numeric => Ok(self.clone()),
            AtomicType::Double => Ok(Self::Double(self.number())),
            AtomicType::Float => Ok(Self::Float(self.as_f32().unwrap_or(f32::NAN))),
            AtomicType::Decimal => self.as_decimal().map(Self::Decimal).ok_or_else(not_finite),
            _ => {
                let whole = self.truncated().ok_or_else(not_finite)?;
                whole.restricted_integer(target).ok_or_else(|| invalid(&self.to_text(), target))
            }
        }
    }

    /// Labels an integer with the integer type `target`, if it is in that type's range.
    #[inline]
    fn restricted_integer(self, target: AtomicType) -> Option<Self> {
        let (least, most): (i128, i128) = match target {
            AtomicType::NonPositiveInteger => (i128::MIN, 0),
            AtomicType::NegativeInteger => (i128::MIN, -1),
            AtomicType::Long => (i64::MIN.into(), i64::MAX.into()),
            AtomicType::Int => (i32::MIN.into(), i32::MAX.into()),
            AtomicType::Short => (i16::MIN.into(), i16::MAX.into()),
            AtomicType::Byte => (i8::MIN.into(), i8::MAX.into()),
            AtomicType::NonNegativeInteger => (0, i128::MAX),
            AtomicType::PositiveInteger => (1, i128::MAX),
            AtomicType::UnsignedLong => (0, u64::MAX.into()),
            AtomicType::UnsignedInt => (0, u32::MAX.into()),
            AtomicType::UnsignedShort => (0, u16::MAX.into()),
            AtomicType::UnsignedByte => (0, u8::MAX.into()),
            _ => return Some(self),
        };
        match self {
            Self::Integer(value, _) => {
                (least..=most).contains(&value.into()).then_some(Self::Integer(value, target))
            }
            Self::BigInteger(value, _) => {
                let beyond = if *value < 0.into() { i128::MIN } else { i128::MAX };
                let clamped = i128::try_from(&*value).unwrap_or(beyond);
                (least..=most).contains(&clamped).then_some(Self::BigInteger(value, target))
            }
            _ => None,
        }
    }
}

fn has_components_of(source: AtomicType, target: AtomicType) -> bool {
    target.is_moment() && (source.primitive() == DateTime || source == Date && target != Time)
}
