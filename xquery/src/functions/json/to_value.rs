//! JSON as maps and arrays.

use super::reader::{Event, Reader};
use super::strings::Decoder;
use super::{Duplicates, duplicate};
use crate::functions::options::Options;
use crate::functions::prelude::*;

enum Open {
    Array(Vec<Sequence>),
    /// An object, and the name of the member whose value comes next.
    Object(Map, Atomic),
}

pub(super) fn parse(cx: &mut Context, text: &str, options: Options<'_>) -> Result<Sequence> {
    let decoder = Decoder::new(options)?;
    let policies = [
        ("use-first", Duplicates::UseFirst),
        ("use-last", Duplicates::UseLast),
        ("reject", Duplicates::Reject),
    ];
    let duplicates = Duplicates::choose(options, policies)?;
    let (mut reader, mut open, mut result) = (Reader::new(text), Vec::new(), Sequence::empty());
    while let Some(event) = reader.next()? {
        let value = match event {
            Event::StartArray => {
                open.push(Open::Array(Vec::new()));
                continue;
            }
            Event::StartObject => {
                open.push(Open::Object(Map::new(), Atomic::string("")));
                continue;
            }
            Event::Name(raw) => {
                if let Some(Open::Object(_, name)) = open.last_mut() {
                    *name = Atomic::string(decoder.decode(cx, raw)?);
                }
                continue;
            }
            Event::End => match open.pop() {
                Some(Open::Array(members)) => Array::from(members).into(),
                Some(Open::Object(map, _)) => map.into(),
                None => Sequence::empty(),
            },
            Event::String(raw) => Atomic::string(decoder.decode(cx, raw)?).into(),
            Event::Number(digits) => Atomic::parse(digits, AtomicType::Double)?.into(),
            Event::Boolean(value) => value.into(),
            Event::Null => Sequence::empty(),
        };
        match open.last_mut() {
            Some(Open::Array(members)) => members.push(value),
            Some(Open::Object(map, name)) => {
                if duplicates == Duplicates::UseLast || !map.contains_key(name) {
                    map.insert(name.clone(), value);
                } else if duplicates == Duplicates::Reject {
                    return Err(duplicate(&name.to_text()));
                }
            }
            None => result = value,
        }
    }
    Ok(result)
}
