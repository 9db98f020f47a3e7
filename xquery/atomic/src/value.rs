//! The atomic value itself.

use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::ToPrimitive;
use smol_str::SmolStr;
use xcleave_xml::QName;

use crate::{AtomicType, Decimal, Duration, Moment};

/// An atomic value. Where a variant holds an [`AtomicType`], that is the value's own type.
///
/// `==` compares representations, type included. XQuery's comparisons are on `Comparer`.
#[derive(Clone, Debug, PartialEq)]
pub enum Atomic {
    /// `xs:untypedAtomic`, perhaps [marked as a number](Self::marked_number).
    Untyped(SmolStr, Option<NumberMark>),
    /// `xs:string` or a type derived from it.
    String(SmolStr, AtomicType),
    /// `xs:anyURI`.
    AnyUri(SmolStr),
    /// `xs:boolean`.
    Boolean(bool),
    /// `xs:integer` or a type derived from it.
    Integer(i64, AtomicType),
    /// An integer outside the range of `i64`, and never one inside it.
    BigInteger(Arc<BigInt>, AtomicType),
    /// `xs:decimal`.
    Decimal(Decimal),
    /// `xs:float`.
    Float(f32),
    /// `xs:double`.
    Double(f64),
    /// `xs:duration` or a type derived from it.
    Duration(Duration, AtomicType),
    /// A date, a time or a partial date.
    Moment(Moment, AtomicType),
    /// `xs:hexBinary` or `xs:base64Binary`.
    Binary(Arc<[u8]>, AtomicType),
    /// `xs:QName`.
    QName(QName),
}

const _: () = assert!(size_of::<Atomic>() <= 32);

/// Marks an untyped value as a number. It holds the nearest float, which decides most comparisons without the text.
/// Those are bytes so that they fit in the padding of an [`Atomic`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NumberMark(pub(crate) [u8; 4]);

impl Atomic {
    /// An `xs:string`.
    #[inline]
    pub fn string(text: impl Into<SmolStr>) -> Self {
        Self::String(text.into(), AtomicType::String)
    }

    /// An `xs:untypedAtomic`.
    #[inline]
    pub fn untyped(text: impl Into<SmolStr>) -> Self {
        Self::Untyped(text.into(), None)
    }

    /// An `xs:anyURI`.
    pub fn any_uri(text: impl Into<SmolStr>) -> Self {
        Self::AnyUri(text.into())
    }

    /// An `xs:integer`.
    #[inline]
    pub const fn integer(value: i64) -> Self {
        Self::Integer(value, AtomicType::Integer)
    }

    /// The value's own type.
    #[inline]
    pub fn atomic_type(&self) -> AtomicType {
        match self {
            Self::Untyped(..) => AtomicType::Untyped,
            Self::AnyUri(_) => AtomicType::AnyUri,
            Self::Boolean(_) => AtomicType::Boolean,
            Self::Decimal(_) => AtomicType::Decimal,
            Self::Float(_) => AtomicType::Float,
            Self::Double(_) => AtomicType::Double,
            Self::QName(_) => AtomicType::QName,
            Self::String(_, own)
            | Self::Integer(_, own)
            | Self::BigInteger(_, own)
            | Self::Duration(_, own)
            | Self::Moment(_, own)
            | Self::Binary(_, own) => *own,
        }
    }

    /// `instance of`.
    #[inline]
    pub fn is_instance_of(&self, expected: AtomicType) -> bool {
        self.atomic_type().is_subtype_of(expected)
    }

    /// Whether this is a number of any type.
    #[inline]
    pub fn is_numeric(&self) -> bool {
        use Atomic::{BigInteger, Decimal, Double, Float, Integer};
        matches!(self, Integer(..) | BigInteger(..) | Decimal(_) | Float(_) | Double(_))
    }

    /// Whether this is the float or the double NaN.
    #[inline]
    pub fn is_nan(&self) -> bool {
        match self {
            Self::Float(value) => value.is_nan(),
            Self::Double(value) => value.is_nan(),
            _ => false,
        }
    }

    /// The text of a string, an untyped value or a URI.
    #[inline]
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::Untyped(text, _) | Self::String(text, _) | Self::AnyUri(text) => Some(text),
            _ => None,
        }
    }

    /// The value of an integer that fits in 64 bits.
    #[inline]
    pub fn as_i64(&self) -> Option<i64> {
        match self {
            Self::Integer(value, _) => Some(*value),
            _ => None,
        }
    }

    /// The value of any integer, clamped to 64 bits: enough for positions and lengths.
    pub fn as_saturated_i64(&self) -> Option<i64> {
        match self {
            Self::BigInteger(value, _) if **value < BigInt::ZERO => Some(i64::MIN),
            Self::BigInteger(..) => Some(i64::MAX),
            _ => self.as_i64(),
        }
    }

    /// The value of a QName.
    pub fn as_qname(&self) -> Option<&QName> {
        match self {
            Self::QName(name) => Some(name),
            _ => None,
        }
    }

    /// The effective boolean value, for the types that have one.
    #[inline]
    pub fn effective_boolean(&self) -> Option<bool> {
        Some(match self {
            Self::Boolean(value) => *value,
            Self::Untyped(text, _) | Self::String(text, _) | Self::AnyUri(text) => !text.is_empty(),
            Self::Integer(value, _) => *value != 0,
            Self::BigInteger(..) => true,
            Self::Decimal(value) => !value.is_zero(),
            Self::Float(value) => *value != 0.0 && !value.is_nan(),
            Self::Double(value) => *value != 0.0 && !value.is_nan(),
            _ => return None,
        })
    }
}

macro_rules! conversions {
    ($($source:ty => $build:expr,)*) => {$(
        impl From<$source> for Atomic {
            #[inline]
            fn from(value: $source) -> Self {
                $build(value)
            }
        }
    )*};
}

conversions! {
    bool => Self::Boolean,
    i64 => Self::integer,
    f32 => Self::Float,
    f64 => Self::Double,
    Decimal => Self::Decimal,
    QName => Self::QName,
    &str => Self::string,
    String => Self::string,
    SmolStr => Self::string,
    usize => |value: usize| Self::from(value as i128),
    i128 => |value: i128| i64::try_from(value).map_or_else(|_| BigInt::from(value).into(), Self::integer),
}

impl From<BigInt> for Atomic {
    fn from(value: BigInt) -> Self {
        match value.to_i64() {
            Some(small) => Self::integer(small),
            None => Self::BigInteger(Arc::new(value), AtomicType::Integer),
        }
    }
}
