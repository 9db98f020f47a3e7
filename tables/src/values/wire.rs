//! A query's value as bytes, from the thread that computes it to the one that writes it.

use foldhash::HashSet;
use xcleave_dataguide::{Numbers, ValueType};
use xcleave_xml::wire;
use xcleave_xquery::json::push_string;
use xcleave_xquery::{Atomic, AtomicType, Error, Item, Map, Result, Sequence};

use crate::json;
use crate::stack::with_stack;

const NULL: u8 = 0;
const LIST: u8 = 1;
const OBJECT: u8 = 2;
/// Its body is a type and a text.
const SCALAR: u8 = 3;

/// One encoded value: a tag, the length of its body, and the body.
#[derive(Clone, Copy)]
pub(super) enum EncodedValue<'a> {
    Null,
    Scalar(ValueType, &'a str),
    List(EncodedValues<'a>),
    /// Each member is a string and a value.
    Object(EncodedValues<'a>),
}

/// Encoded values in a row.
#[derive(Clone, Copy)]
pub(super) struct EncodedValues<'a>(pub &'a [u8]);

impl<'a> Iterator for EncodedValues<'a> {
    type Item = EncodedValue<'a>;

    fn next(&mut self) -> Option<EncodedValue<'a>> {
        let tag = wire::take_byte(&mut self.0)?;
        let length = usize::from_le_bytes(wire::take_array(&mut self.0)?);
        let mut body = self.0.split_off(..length)?;
        Some(match tag {
            NULL => EncodedValue::Null,
            LIST => EncodedValue::List(EncodedValues(body)),
            OBJECT => EncodedValue::Object(EncodedValues(body)),
            _ => EncodedValue::Scalar(ValueType::take(&mut body)?, str::from_utf8(body).ok()?),
        })
    }
}

impl<'a> EncodedValues<'a> {
    pub fn members(mut self) -> impl Iterator<Item = (&'a str, EncodedValue<'a>)> {
        std::iter::from_fn(move || match self.next()? {
            EncodedValue::Scalar(_, name) => Some((name, self.next()?)),
            _ => None,
        })
    }
}

impl EncodedValue<'_> {
    pub fn write_json(self, out: &mut Vec<u8>) {
        let close = |out: &mut Vec<u8>, bracket| {
            out.pop_if(|last| *last == b',');
            out.push(bracket);
        };
        match self {
            Self::Null => out.extend_from_slice(b"null"),
            Self::Scalar(value_type, text) => json::push_scalar(out, value_type, text),
            Self::List(items) => {
                out.push(b'[');
                for item in items {
                    with_stack(|| item.write_json(out));
                    out.push(b',');
                }
                close(out, b']');
            }
            Self::Object(members) => {
                out.push(b'{');
                for (name, value) in members.members() {
                    push_string(out, name);
                    out.push(b':');
                    with_stack(|| value.write_json(out));
                    out.push(b',');
                }
                close(out, b'}');
            }
        }
    }
}

/// Appends a tag, and what `body` writes after its length.
pub(crate) fn framed(
    out: &mut Vec<u8>,
    tag: u8,
    body: impl FnOnce(&mut Vec<u8>) -> Result<()>,
) -> Result<()> {
    let tag_at = out.len();
    out.push(tag);
    out.extend(0_usize.to_le_bytes());
    let start = out.len();
    body(out).inspect_err(|_| out.truncate(tag_at))?;
    let length = out.len() - start;
    out[tag_at + 1..start].copy_from_slice(&length.to_le_bytes());
    Ok(())
}

pub(super) fn encode(item: &Item, out: &mut Vec<u8>) -> Result<()> {
    match item {
        Item::Atomic(value) => {
            let text = value.to_text();
            scalar(out, type_of(value, &text), &text)
        }
        Item::Node(node) => scalar(out, ValueType::String, node.string_value()),
        Item::Map(map) => framed(out, OBJECT, |out| encode_members(map, out)),
        Item::Array(array) => framed(out, LIST, |out| {
            array.members().iter().try_for_each(|member| encode_sequence(member, out))
        }),
        Item::Function(_) => Err(Error::new("SERE0021", "a record cannot hold a function")),
    }
}

fn encode_members(map: &Map, out: &mut Vec<u8>) -> Result<()> {
    let may_clash = map.iter().any(|(key, _)| key.as_str().is_none());
    let mut names = HashSet::default();
    for (key, value) in map.iter() {
        let name = key.to_text();
        if may_clash && !names.insert(name.clone()) {
            let message = format!("two keys of a map both become the field \"{name}\"");
            return Err(Error::new("SERE0022", message));
        }
        scalar(out, ValueType::String, &name)?;
        encode_sequence(value, out)?;
    }
    Ok(())
}

fn encode_sequence(items: &Sequence, out: &mut Vec<u8>) -> Result<()> {
    with_stack(|| match items.get(0) {
        None => framed(out, NULL, |_| Ok(())),
        Some(item) if items.len() == 1 => encode(&item, out),
        Some(_) => framed(out, LIST, |out| items.iter().try_for_each(|item| encode(&item, out))),
    })
}

fn scalar(out: &mut Vec<u8>, value_type: ValueType, text: &str) -> Result<()> {
    framed(out, SCALAR, |out| {
        value_type.put(out);
        out.extend_from_slice(text.as_bytes());
        Ok(())
    })
}

/// The query has chosen the type, so a string is never taken for a number.
fn type_of(value: &Atomic, text: &str) -> ValueType {
    match declared_type(value.atomic_type()) {
        ValueType::Number(numbers) => ValueType::Number(numbers.with_value(text)),
        // A date with a zone, a time below a microsecond and a year of five digits are strings.
        ValueType::Date | ValueType::LocalDateTime | ValueType::ZonedDateTime => {
            ValueType::of(text)
        }
        other => other,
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
