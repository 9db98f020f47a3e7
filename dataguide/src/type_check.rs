//! A fast check that a value has the type that its path has so far, as nearly all do.

use std::ops::Range;

use crate::ValueType;

const ONES: u128 = u128::MAX / 255;

impl ValueType {
    /// The type that has its values and `text[value]`. It is fastest if some bytes follow the value.
    #[inline]
    pub fn with_span(self, text: &str, value: Range<usize>) -> Self {
        if self == Self::String || self.surely_has(text.as_bytes(), value.clone()) {
            return self;
        }
        self.with(&text[value])
    }

    /// True only if `text[value]` would not widen the type. It may look at the bytes after the value.
    #[inline]
    pub(crate) fn surely_has(self, text: &[u8], value: Range<usize>) -> bool {
        let length = value.len();
        let Some(window) = text.get(value.start..).and_then(<[u8]>::first_chunk::<20>) else {
            return false;
        };
        match self {
            Self::Number(numbers) => {
                let sign = usize::from(window[0] == b'-');
                let (digits, length) = (&window[sign..], length.wrapping_sub(sign));
                if !(1..16).contains(&length) {
                    return false;
                }
                let others = non_digits(digits) & ((1 << (8 * length)) - 1);
                let zero = usize::from(digits[0] == b'0');
                if others == 0 {
                    return (zero == 0 || length + sign == 1) && numbers.covers(length - zero, 0);
                }
                let point = others.trailing_zeros() as usize / 8;
                others.is_power_of_two()
                    && digits[point] == b'.'
                    && (1..length - 1).contains(&point)
                    && (zero == 0 || point == 1)
                    && numbers.covers(point - zero, length - point - 1)
            }
            Self::Date => length == 10 && is_date(window),
            Self::LocalDateTime => is_date_time(window, &text[value]),
            Self::ZonedDateTime => {
                matches!(&text[value], [local @ .., b'Z'] if is_date_time(window, local))
            }
            Self::Boolean => matches!(&text[value], b"true" | b"false"),
            Self::Empty | Self::String => false,
        }
    }
}

/// The top bit of each of the first 16 bytes that is no digit, and perhaps of some after such a byte.
#[inline(always)]
fn non_digits(bytes: &[u8]) -> u128 {
    let values = bytes.first_chunk().map_or(0, |&bytes| u128::from_le_bytes(bytes))
        ^ (ONES * u128::from(b'0'));
    (values.wrapping_add(ONES * (0x80 - 10)) | values) & (ONES << 7)
}

#[inline(always)]
fn pair(bytes: &[u8; 20], at: usize) -> u16 {
    u16::from_be_bytes([bytes[at], bytes[at + 1]]) & 0x0F0F
}

/// Whether it starts with a day that every month has.
#[inline(always)]
fn is_date(bytes: &[u8; 20]) -> bool {
    (non_digits(bytes) & ((1 << 80) - 1) == 0x80 << 32 | 0x80 << 56)
        & (bytes[4] == b'-')
        & (bytes[7] == b'-')
        & (pair(bytes, 0) != 0)
        & (0x0001..=0x0102).contains(&pair(bytes, 5))
        & (0x0001..=0x0208).contains(&pair(bytes, 8))
}

/// Whether `value`, with which `window` starts, is such a day and a time, to a microsecond at most.
#[inline(always)]
fn is_date_time(window: &[u8; 20], value: &[u8]) -> bool {
    let has_end = match value.get(19..) {
        Some([]) => true,
        Some([b'.', digits @ ..]) => {
            (1..=6).contains(&digits.len()) && digits.iter().all(u8::is_ascii_digit)
        }
        _ => false,
    };
    has_end && is_date(window) && has_time(window)
}

#[inline(always)]
fn has_time(bytes: &[u8; 20]) -> bool {
    ((non_digits(&bytes[3..]) >> 64) == 0x80 << 16 | 0x80 << 40)
        & (bytes[10] == b'T')
        & (bytes[13] == b':')
        & (bytes[16] == b':')
        & (pair(bytes, 11) <= 0x0203)
        & (bytes[14] < b'6')
        & (bytes[17] < b'6')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_check_agrees_with_the_rules_after_any_change_of_one_character() {
        let values = [
            "0",
            "7",
            "-1",
            "120",
            "0.5",
            "-0.5",
            "12.50",
            "123456789012345",
            "1234567.1234567",
            "true",
        ];
        let times = [
            "2024-02-28",
            "1000-10-10T23:59:59",
            "2024-12-01T00:00:00Z",
            "2014-01-21T20:26:05.3",
            "2014-01-21T20:26:05.123456",
            "2014-01-21T20:26:05.383Z",
        ];
        let types: Vec<_> = values.into_iter().chain(times).map(ValueType::of).collect();
        for value in values.into_iter().chain(times) {
            let text = format!("{value:21}");
            assert!(ValueType::of(value).surely_has(text.as_bytes(), 0..value.len()), "{value}");
            for (at, new) in
                (0..=value.len()).flat_map(|at| (' '..='\u{17F}').map(move |new| (at, new)))
            {
                let changed = format!("{}{new}{}", &value[..at], value.get(at + 1..).unwrap_or(""));
                let text = format!("{changed:0<21}");
                for &known in
                    types.iter().filter(|known| known.surely_has(text.as_bytes(), 0..changed.len()))
                {
                    assert_eq!(known.with(&changed), known, "{changed}");
                }
            }
        }
    }
}
