//! The atomic types of XQuery 3.1 and their operations: casts, arithmetic, comparison, collations
//! and formatting. Nothing here knows about nodes, sequences or queries.
//!
//! Internal to xcleave: no stable interface. Of the workspace it may depend on `xcleave-xml` only.

mod aggregate;
mod arithmetic;
pub mod calendar;
mod cast;
mod collation;
mod compare;
mod decimal;
mod error;
mod format;
mod number;
mod numerals;
mod time;
mod types;
mod value;
pub mod words;

pub use aggregate::{Extreme, Sum};
pub use arithmetic::ArithmeticOp;
pub use cast::{Namespaces, resolve_qname};
pub use collation::Collation;
pub use compare::{CompareOp, Comparer, EqualityKey, MapKey, parse_exact};
pub use decimal::{Decimal, Rounding};
pub use error::{Error, Result, excerpt};
pub use format::{DateStyle, DecimalFormat, format_integer};
pub use num_bigint::BigInt;
pub use number::parse_double;
pub use numerals::TextSortCheck;
pub use time::{Duration, Moment, Timezone};
pub use types::AtomicType;
pub use value::{Atomic, NumberMark};
