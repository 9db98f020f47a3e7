//! Writes the values of one column of a raw batch, and learns their type.

use smol_str::SmolStr;
use xcleave_atomic::{Atomic, AtomicType};
use xcleave_dataguide::{Numbers, ValueType};
use xcleave_xml::wire::{put, put_bytes, put_signed};

use super::columns::tag;
use crate::raw::{BatchSections, VALUE_WEIGHT};

/// Every integer below this comes back from a double, and so does its quotient by a power of ten.
const EXACT: f64 = 1e15;
/// A smaller double is written with an exponent.
const LEAST_PLAIN: f64 = 1e-6;

/// Each method that takes a value gives its weight.
#[derive(Default)]
pub(super) struct ColumnWriter {
    pub parent: usize,
    pub name: Option<SmolStr>,
    pub items: Option<usize>,
    has_objects: bool,
    scalars: ValueType,
    /// The integer and the double with the most digits before the point, which `scalars` does not count yet.
    longest_integer: Option<i64>,
    longest_double: Option<f64>,
    /// Ten to the power of some number of places that `scalars` has room for.
    unit: f64,
    codes: Vec<u8>,
    text: Vec<u8>,
}

impl ColumnWriter {
    #[inline]
    pub fn null(&mut self) -> usize {
        self.codes.push(tag::NULL);
        VALUE_WEIGHT
    }

    #[inline]
    pub fn string(&mut self, text: &str) -> usize {
        self.scalars = ValueType::String;
        self.text(tag::STRING, text)
    }

    #[inline]
    pub fn boolean(&mut self, value: bool) -> usize {
        self.scalars = self.scalars.and(ValueType::Boolean);
        self.text(tag::BOOLEAN, if value { "true" } else { "false" })
    }

    #[inline]
    pub fn integer(&mut self, value: i64) -> usize {
        if self.longest_integer.is_none_or(|longest| value.unsigned_abs() > longest.unsigned_abs())
        {
            self.longest_integer = Some(value);
        }
        self.codes.push(tag::INTEGER);
        put_signed(&mut self.codes, value);
        VALUE_WEIGHT
    }

    /// Only a double that may have more places than those before it is written out, to count them.
    #[inline]
    pub fn double(&mut self, value: f64) -> usize {
        let (size, unit) = (value.abs(), self.unit.max(1.0));
        let digits = (size * unit + 0.5) as i64 as f64;
        if digits < EXACT && digits / unit == size && (size >= LEAST_PLAIN || size == 0.0) {
            self.longest_double = Some(self.longest_double.map_or(size, |other| other.max(size)));
        } else {
            self.measure(value);
        }
        self.codes.push(tag::DOUBLE);
        self.codes.extend(if value.is_nan() { f64::NAN } else { value }.to_le_bytes());
        VALUE_WEIGHT
    }

    #[inline(never)]
    fn measure(&mut self, value: f64) {
        let text = Atomic::from(value).to_text();
        self.scalars = self.scalars.and(ValueType::Number(Numbers::DOUBLE.with_value(&text)));
        if let Some((_, places)) = text.split_once('.').filter(|_| !text.contains('E')) {
            let unit = 10_u64.checked_pow(places.len() as u32).map(|unit| unit as f64);
            self.unit = self.unit.max(unit.filter(|&unit| unit < EXACT).unwrap_or(1.0));
        }
    }

    /// The query has chosen the type, so a string is never taken for a number.
    #[inline]
    pub fn atomic(&mut self, value: &Atomic) -> usize {
        match *value {
            Atomic::Boolean(value) => return self.boolean(value),
            Atomic::Integer(value, _) => return self.integer(value),
            Atomic::Double(value) => return self.double(value),
            _ if let Some(text) = value.as_str() => return self.string(text),
            _ => {}
        }
        let text = value.to_text();
        let (tag, value_type) = match declared_type(value.atomic_type()) {
            ValueType::Number(numbers) => {
                (tag::NUMERAL, ValueType::Number(numbers.with_value(&text)))
            }
            ValueType::String => (tag::STRING, ValueType::String),
            // A date with a zone, a time below a microsecond and a year of five digits are strings.
            _ => (tag::STRING, ValueType::of(&text)),
        };
        self.scalars = self.scalars.and(value_type);
        self.text(tag, &text)
    }

    #[inline]
    fn text(&mut self, tag: u8, text: &str) -> usize {
        self.codes.push(tag);
        put(&mut self.codes, text.len() as u64);
        self.text.extend_from_slice(text.as_bytes());
        VALUE_WEIGHT + text.len()
    }

    /// The items are to go to their own column.
    #[inline]
    pub fn list(&mut self, items: usize) -> usize {
        self.codes.push(tag::LIST);
        put(&mut self.codes, items as u64);
        VALUE_WEIGHT
    }

    /// So many calls of [`member`](Self::member) are to follow.
    #[inline]
    pub fn object(&mut self, members: usize) -> usize {
        self.has_objects = true;
        self.codes.push(tag::OBJECT);
        put(&mut self.codes, members as u64);
        VALUE_WEIGHT
    }

    #[inline]
    pub fn member(&mut self, column: usize) {
        put(&mut self.codes, column as u64);
    }

    /// Moves the column into a batch whose text goes to `out`. It keeps only its memory.
    pub fn finish(&mut self, sections: &mut BatchSections, out: &mut Vec<u8>) {
        let integer = self.longest_integer.map(|value| (Numbers::INTEGER, Atomic::from(value)));
        let double = self.longest_double.map(|value| (Numbers::DOUBLE, Atomic::from(value)));
        for (numbers, value) in integer.into_iter().chain(double) {
            let longest = ValueType::Number(numbers.with_value(&value.to_text()));
            self.scalars = self.scalars.and(longest);
        }
        put(&mut sections.paths, self.parent as u64);
        sections.paths.push(self.name.is_some().into());
        self.name.iter().for_each(|name| put_bytes(&mut sections.paths, name.as_bytes()));
        sections.types.push(self.has_objects.into());
        self.scalars.put(&mut sections.types);
        put(&mut sections.codes, self.text.len() as u64);
        put_bytes(&mut sections.codes, &self.codes);
        out.append(&mut self.text);
        self.codes.clear();
        let (codes, text) = (std::mem::take(&mut self.codes), std::mem::take(&mut self.text));
        *self = Self { codes, text, ..Self::default() };
    }
}

/// The type of a column of this type before any value has come.
#[inline]
pub(super) fn declared_type(atomic: AtomicType) -> ValueType {
    match atomic {
        AtomicType::Boolean => ValueType::Boolean,
        AtomicType::Double | AtomicType::Float => ValueType::Number(Numbers::DOUBLE),
        AtomicType::Decimal => ValueType::Number(Numbers::DECIMAL),
        _ if atomic.is_integer() => ValueType::Number(Numbers::INTEGER),
        AtomicType::Date => ValueType::Date,
        AtomicType::DateTime => ValueType::LocalDateTime,
        AtomicType::DateTimeStamp => ValueType::ZonedDateTime,
        _ => ValueType::String,
    }
}
