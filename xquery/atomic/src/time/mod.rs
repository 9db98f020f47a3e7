//! Dates, times, durations and timezones.

mod duration;
mod ietf;
mod moment;
mod parse;
mod print;
mod scanner;
mod timezone;

pub use duration::Duration;
pub use moment::Moment;
pub(crate) use parse::{parse_duration, parse_moment};
pub(crate) use print::{write_duration, write_moment};
pub use timezone::Timezone;
pub(crate) use timezone::zone_at;

pub(crate) const NANOS_PER_SECOND: i128 = 1_000_000_000;
pub(crate) const NANOS_PER_MINUTE: i128 = 60 * NANOS_PER_SECOND;
pub(crate) const NANOS_PER_HOUR: i128 = 60 * NANOS_PER_MINUTE;
pub(crate) const NANOS_PER_DAY: i128 = 24 * NANOS_PER_HOUR;
