//! The type that some text values have in common.
//!
//! A value has a type other than string only if writing it as that type loses nothing that a reader
//! would miss: `007`, `+1` and a number of forty digits are strings.

use serde::{Deserialize, Serialize};
use xcleave_atomic::calendar::{day_number, days_in_month};
use xcleave_xml::chars::trim;
use xcleave_xml::wire::{take_array, take_byte};

use crate::Numbers;

/// The narrowest type of some values. White space around a value does not count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum ValueType {
    /// There are no values, or only blank ones.
    #[default]
    Empty,
    /// `true` or `false`.
    Boolean,
    /// `12`, `-1.50` or `1.0E-7`
    Number(Numbers),
    /// `2024-02-29`
    Date,
    /// `2024-02-29T12:30:00.5`
    LocalDateTime,
    /// The same with `Z` or an offset.
    ZonedDateTime,
    /// Anything.
    String,
}

impl ValueType {
    /// The type of one value.
    pub fn of(value: &str) -> Self {
        match trim(value) {
            "" => Self::Empty,
            "true" | "false" => Self::Boolean,
            value if value.as_bytes().get(4) != Some(&b'-') => Self::of_number(value),
            value if days_since_epoch(value).is_some() => Self::Date,
            value => match date_time(value) {
                Some((_, None)) => Self::LocalDateTime,
                Some((_, Some(_))) => Self::ZonedDateTime,
                None => Self::of_number(value),
            },
        }
    }

    fn of_number(value: &str) -> Self {
        Numbers::of_text(value).map_or(Self::String, Self::Number)
    }

    /// The type that has its values and this one.
    #[inline]
    pub(crate) fn with(self, value: &str) -> Self {
        if self == Self::String { self } else { self.and(Self::of(value)) }
    }

    /// The type that has the values of both.
    #[inline]
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Self::Empty, wider) | (wider, Self::Empty) => wider,
            (Self::Number(own), Self::Number(other)) => Self::Number(own.and(other)),
            _ => Self::String,
        }
    }

    /// What users know the type as.
    pub fn name(self) -> &'static str {
        match self {
            Self::Empty => "empty",
            Self::Boolean => "boolean",
            Self::Number(numbers) if numbers.number_type().is_none() => "string",
            Self::Number(numbers) if numbers.are_integers() => "integer",
            Self::Number(_) => "decimal",
            Self::Date => "date",
            Self::LocalDateTime | Self::ZonedDateTime => "dateTime",
            Self::String => "string",
        }
    }

    /// Appends it as a byte, and for numbers three more.
    #[inline]
    pub fn put(self, out: &mut Vec<u8>) {
        out.push(match self {
            Self::Empty => 0,
            Self::Boolean => 1,
            Self::Number(_) => 2,
            Self::Date => 3,
            Self::LocalDateTime => 4,
            Self::ZonedDateTime => 5,
            Self::String => 6,
        });
        if let Self::Number(numbers) = self {
            out.extend(numbers.to_bytes());
        }
    }

    /// Reads what [`put`](Self::put) wrote.
    #[inline]
    pub fn take(input: &mut &[u8]) -> Option<Self> {
        Some(match take_byte(input)? {
            0 => Self::Empty,
            1 => Self::Boolean,
            2 => Self::Number(Numbers::from_bytes(take_array(input)?)),
            3 => Self::Date,
            4 => Self::LocalDateTime,
            5 => Self::ZonedDateTime,
            6 => Self::String,
            _ => return None,
        })
    }
}

/// Takes a number of `digits` digits, which must not exceed `most`, after `separator`.
#[inline(always)]
fn field(text: &mut &[u8], separator: &[u8], digits: usize, most: i64) -> Option<i64> {
    let number;
    (number, *text) = text.strip_prefix(separator)?.split_at_checked(digits)?;
    let value = number.iter().fold(0, |sum, digit| 10 * sum + i64::from(digit & 0x0F));
    number
        .iter()
        .fold(value <= most, |is_valid, digit| is_valid & digit.is_ascii_digit())
        .then_some(value)
}

/// The days from 1970 to a [date](ValueType::Date).
#[inline]
pub fn days_since_epoch(date: &str) -> Option<i32> {
    let mut date = date.as_bytes();
    let year = field(&mut date, b"", 4, 9999)?;
    let month = field(&mut date, b"-", 2, 12)? as u8;
    let day = field(&mut date, b"-", 2, 31)? as u8;
    let is_valid = year > 0 && month > 0 && (1..=days_in_month(year as i32, month)).contains(&day);
    (date.is_empty() && is_valid).then(|| day_number(year, month, day) as i32)
}

/// The microseconds from 1970 to a date and time, in UTC if it has a zone.
pub fn microseconds_since_epoch(text: &str) -> Option<i64> {
    date_time(text).map(|(local, offset)| local - offset.unwrap_or(0) * 60_000_000)
}

/// The microseconds on the local clock, and the minutes by which that is ahead of UTC.
fn date_time(text: &str) -> Option<(i64, Option<i64>)> {
    let (date, time) = text.split_at_checked(10)?;
    let mut rest = time.as_bytes();
    let mut seconds = i64::from(days_since_epoch(date)?) * 86_400;
    seconds += field(&mut rest, b"T", 2, 23)? * 3600
        + field(&mut rest, b":", 2, 59)? * 60
        + field(&mut rest, b":", 2, 59)?;
    let mut microseconds = seconds * 1_000_000;
    if let [b'.', after_point @ ..] = rest {
        let digits = after_point.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let unit = [100_000, 10_000, 1000, 100, 10, 1].get(digits.checked_sub(1)?)?;
        microseconds += field(&mut rest, b".", digits, i64::MAX)? * unit;
    }
    let offset = match rest {
        [] => None,
        b"Z" => Some(0),
        [sign @ (b'+' | b'-'), ..] => {
            let minutes = field(&mut rest, &[*sign], 2, 14)? * 60 + field(&mut rest, b":", 2, 59)?;
            Some(rest.is_empty().then_some(if *sign == b'-' { -minutes } else { minutes })?)
        }
        _ => return None,
    };
    Some((microseconds, offset))
}
