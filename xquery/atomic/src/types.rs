//! The built-in atomic types and the subtype relation.

use std::fmt;

macro_rules! atomic_types {
    ($($variant:ident $name:literal $base:ident,)*) => {
        /// A built-in atomic type, or one of the built-in unions `xs:numeric` and `xs:error`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[repr(u8)]
        pub enum AtomicType {
            $(#[doc = concat!("`xs:", $name, "`")] $variant,)*
        }

        impl AtomicType {
            /// Every type, each at the index of its discriminant.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The type's local name in the XML Schema namespace.
            pub fn local_name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// The type that has this local name in the XML Schema namespace.
            pub fn from_local_name(name: &str) -> Option<Self> {
                match name { $($name => Some(Self::$variant),)* _ => None }
            }

            /// The type that this one restricts. `xs:anyAtomicType` is its own base.
            pub fn base(self) -> Self {
                match self { $(Self::$variant => Self::$base,)* }
            }
        }
    };
}

// Variant, local name, base. The types of one family are adjacent: the range tests below rely on it.
atomic_types! {
    AnyAtomic "anyAtomicType" AnyAtomic,
    Untyped "untypedAtomic" AnyAtomic,
    String "string" AnyAtomic,
    NormalizedString "normalizedString" String,
    Token "token" NormalizedString,
    Language "language" Token,
    NmToken "NMTOKEN" Token,
    Name "Name" Token,
    NcName "NCName" Name,
    Id "ID" NcName,
    IdRef "IDREF" NcName,
    Entity "ENTITY" NcName,
    AnyUri "anyURI" AnyAtomic,
    Boolean "boolean" AnyAtomic,
    Numeric "numeric" AnyAtomic,
    Double "double" AnyAtomic,
    Float "float" AnyAtomic,
    Decimal "decimal" AnyAtomic,
    Integer "integer" Decimal,
    NonPositiveInteger "nonPositiveInteger" Integer,
    NegativeInteger "negativeInteger" NonPositiveInteger,
    Long "long" Integer,
    Int "int" Long,
    Short "short" Int,
    Byte "byte" Short,
    NonNegativeInteger "nonNegativeInteger" Integer,
    PositiveInteger "positiveInteger" NonNegativeInteger,
    UnsignedLong "unsignedLong" NonNegativeInteger,
    UnsignedInt "unsignedInt" UnsignedLong,
    UnsignedShort "unsignedShort" UnsignedInt,
    UnsignedByte "unsignedByte" UnsignedShort,
    Duration "duration" AnyAtomic,
    YearMonthDuration "yearMonthDuration" Duration,
    DayTimeDuration "dayTimeDuration" Duration,
    DateTime "dateTime" AnyAtomic,
    DateTimeStamp "dateTimeStamp" DateTime,
    Date "date" AnyAtomic,
    Time "time" AnyAtomic,
    GYearMonth "gYearMonth" AnyAtomic,
    GYear "gYear" AnyAtomic,
    GMonthDay "gMonthDay" AnyAtomic,
    GDay "gDay" AnyAtomic,
    GMonth "gMonth" AnyAtomic,
    HexBinary "hexBinary" AnyAtomic,
    Base64Binary "base64Binary" AnyAtomic,
    QName "QName" AnyAtomic,
    Notation "NOTATION" AnyAtomic,
    Error "error" AnyAtomic,
}

impl AtomicType {
    /// Whether every value of this type is a value of `other`.
    #[inline]
    pub fn is_subtype_of(self, other: Self) -> bool {
        if self == other || other == Self::AnyAtomic || self == Self::Error {
            return true;
        }
        if other == Self::Numeric {
            return self.is_numeric();
        }
        let mut ancestor = self;
        while ancestor != other && ancestor != Self::AnyAtomic {
            ancestor = ancestor.base();
        }
        ancestor == other
    }

    /// The ancestor just below `xs:anyAtomicType`: `xs:decimal` for the integers, for example.
    pub fn primitive(self) -> Self {
        let mut ancestor = self;
        while ancestor.base() != Self::AnyAtomic {
            ancestor = ancestor.base();
        }
        ancestor
    }

    /// Whether this is `xs:numeric` or one of its subtypes.
    #[inline]
    pub fn is_numeric(self) -> bool {
        (Self::Numeric..=Self::UnsignedByte).contains(&self)
    }

    /// Whether this is `xs:integer` or derived from it.
    #[inline]
    pub fn is_integer(self) -> bool {
        (Self::Integer..=Self::UnsignedByte).contains(&self)
    }

    /// Whether this is `xs:string` or derived from it.
    #[inline]
    pub fn is_string(self) -> bool {
        (Self::String..=Self::Entity).contains(&self)
    }

    /// Whether this is `xs:duration` or derived from it.
    pub fn is_duration(self) -> bool {
        (Self::Duration..=Self::DayTimeDuration).contains(&self)
    }

    /// Whether this is a date, a time or one of the partial dates such as `xs:gYear`.
    pub fn is_moment(self) -> bool {
        (Self::DateTime..=Self::GMonth).contains(&self)
    }

    /// Whether the type has no constructor function and cannot be the target of a cast.
    pub fn is_abstract(self) -> bool {
        matches!(self, Self::AnyAtomic | Self::Notation)
    }
}

impl fmt::Display for AtomicType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "xs:{}", self.local_name())
    }
}
