//! Atomic values as bytes. These need no dictionary, so the same value always has the same bytes.

use std::sync::Arc;

use xcleave_atomic::{Atomic, AtomicType, BigInt, Decimal, Duration, Moment, Timezone};
use xcleave_xml::QName;
use xcleave_xml::wire::{
    put, put_bytes, put_signed, take_array, take_as, take_byte, take_bytes, take_signed, take_str,
};
use xcleave_xquery::Values;

use super::dictionary::DictionaryEntry;
use super::tag;

/// Added to the type of an integer beyond 64 bits, and of an untyped value that is marked as a number.
const SPECIAL: u8 = 0x40;
const NO_TIMEZONE: i16 = i16::MAX;

const _: () = assert!(AtomicType::ALL.len() <= SPECIAL as usize);

#[inline]
pub(crate) fn write_atomic(value: &Atomic, out: &mut Vec<u8>) {
    let is_special = matches!(value, Atomic::BigInteger(..) | Atomic::Untyped(_, Some(_)));
    out.push(value.atomic_type() as u8 | if is_special { SPECIAL } else { 0 });
    match value {
        Atomic::Untyped(text, _) | Atomic::String(text, _) | Atomic::AnyUri(text) => {
            text.write(out)
        }
        Atomic::Boolean(value) => out.push(u8::from(*value)),
        Atomic::Integer(value, _) => put_signed(out, *value),
        Atomic::BigInteger(value, _) => put_bytes(out, &value.to_signed_bytes_le()),
        Atomic::Decimal(decimal) => match decimal.parts() {
            Some((mantissa, scale)) => {
                put(out, u64::from(scale) + 1);
                put_wide(out, mantissa);
            }
            None => {
                put(out, 0);
                value.to_text().write(out);
            }
        },
        Atomic::Float(value) => out.extend_from_slice(&value.to_le_bytes()),
        Atomic::Double(value) => out.extend_from_slice(&value.to_le_bytes()),
        Atomic::Duration(value, _) => {
            put_wide(out, value.total_months());
            put_wide(out, value.nanos());
        }
        Atomic::Moment(moment, _) => {
            let Moment { year, month, day, hour, minute, second, nanosecond, timezone } = *moment;
            put_signed(out, year.into());
            out.extend_from_slice(&[month, day, hour, minute, second]);
            put(out, nanosecond.into());
            out.extend_from_slice(&timezone.map_or(NO_TIMEZONE, Timezone::minutes).to_le_bytes());
        }
        Atomic::Binary(bytes, _) => put_bytes(out, bytes),
        Atomic::QName(name) => name.write(out),
    }
}

#[inline]
pub(crate) fn read_atomic(input: &mut &[u8]) -> Option<Atomic> {
    let head = take_byte(input)?;
    let kind = *AtomicType::ALL.get(usize::from(head & !SPECIAL))?;
    Some(match kind {
        AtomicType::Untyped if head & SPECIAL == 0 => Atomic::untyped(take_str(input)?),
        AtomicType::Untyped => Atomic::marked_number(take_str(input)?)?,
        AtomicType::Double => Atomic::Double(f64::from_le_bytes(take_array(input)?)),
        _ if head & SPECIAL != 0 => {
            Atomic::BigInteger(Arc::new(BigInt::from_signed_bytes_le(take_bytes(input)?)), kind)
        }
        _ if kind.is_integer() => Atomic::Integer(take_signed(input)?, kind),
        _ if kind.is_string() => Atomic::String(take_str(input)?.into(), kind),
        _ => read_rarer(kind, input)?,
    })
}

fn read_rarer(kind: AtomicType, input: &mut &[u8]) -> Option<Atomic> {
    Some(match kind {
        AtomicType::AnyUri => Atomic::any_uri(take_str(input)?),
        AtomicType::Boolean => Atomic::Boolean(take_byte(input)? != 0),
        AtomicType::Decimal => Atomic::Decimal(match take_as::<u32>(input)?.checked_sub(1) {
            Some(scale) => Decimal::new(take_wide(input)?, scale),
            None => Decimal::parse(take_str(input)?)?,
        }),
        AtomicType::Float => Atomic::Float(f32::from_le_bytes(take_array(input)?)),
        AtomicType::HexBinary | AtomicType::Base64Binary => {
            Atomic::Binary(take_bytes(input)?.into(), kind)
        }
        AtomicType::QName => Atomic::QName(QName::read(input)?),
        _ if kind.is_duration() => {
            Atomic::Duration(Duration::new(take_wide(input)?, take_wide(input)?).ok()?, kind)
        }
        _ if kind.is_moment() => {
            let year = take_signed(input)?.try_into().ok()?;
            let [month, day, hour, minute, second] = take_array(input)?;
            let nanosecond = take_as(input)?;
            let timezone = Timezone::from_minutes(i16::from_le_bytes(take_array(input)?).into());
            let moment = Moment { year, month, day, hour, minute, second, nanosecond, timezone };
            Atomic::Moment(moment, kind)
        }
        _ => return None,
    })
}

/// Writes the bytes of a value of a column. `None` if it is not atomic.
#[inline]
pub(crate) fn write_value(values: &Values<'_>, index: usize, out: &mut Vec<u8>) -> Option<()> {
    let (kind, text) = match values {
        Values::Strings(texts) => (AtomicType::String, texts[index]),
        Values::Untyped(texts) => (AtomicType::Untyped, texts[index]),
        _ => return values.item(index).as_atomic().map(|value| write_atomic(value, out)),
    };
    out.push(kind as u8);
    put_bytes(out, text.as_bytes());
    Some(())
}

#[inline]
pub(crate) fn write_optional(value: Option<&Atomic>, out: &mut Vec<u8>) {
    match value {
        Some(value) => write_atomic(value, out),
        None => out.push(tag::EMPTY),
    }
}

#[inline]
pub(crate) fn read_optional(input: &mut &[u8]) -> Option<Option<Atomic>> {
    match input.strip_prefix(&[tag::EMPTY]) {
        Some(rest) => {
            *input = rest;
            Some(None)
        }
        None => read_atomic(input).map(Some),
    }
}

/// Two signed halves, of which the upper is zero for a number that fits in the lower.
fn put_wide(out: &mut Vec<u8>, number: i128) {
    let low = number as i64;
    put_signed(out, low);
    put_signed(out, (number.wrapping_sub(low.into()) >> 64) as i64);
}

fn take_wide(input: &mut &[u8]) -> Option<i128> {
    let (low, high) = (take_signed(input)?, take_signed(input)?);
    Some((i128::from(high) << 64).wrapping_add(low.into()))
}
