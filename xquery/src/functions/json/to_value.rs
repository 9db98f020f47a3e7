//! JSON as maps and arrays.

use super::reader::{JsonEvent, JsonReader};
use super::strings::StringDecoder;
use super::{DuplicateNames, duplicate};
use crate::functions::options::Options;
use crate::functions::prelude::*;

enum OpenContainer {
    Array(Vec<Sequence>),
    /// An object, and the name of the member whose value comes next.
    Object(Map, Atomic),
}

pub(super) fn parse(cx: &mut Context, text: &str, options: Options<'_>) -> Result<Sequence> {
    let decoder = StringDecoder::new(options)?;
    let duplicates = DuplicateNames::choose(options, ["use-first", "use-last", "reject"])?;
    let (mut reader, mut open, mut result) = (JsonReader::new(text), Vec::new(), Sequence::empty());
    while let Some(event) = reader.next()? {
        let value = match event {
            JsonEvent::StartArray => {
                open.push(OpenContainer::Array(Vec::new()));
                continue;
            }
            JsonEvent::StartObject => {
                open.push(OpenContainer::Object(Map::new(), Atomic::string("")));
                continue;
            }
            JsonEvent::Name(raw) => {
                if let Some(OpenContainer::Object(_, name)) = open.last_mut() {
                    *name = Atomic::string(decoder.decode(cx, raw)?);
                }
                continue;
            }
            JsonEvent::End => match open.pop() {
                Some(OpenContainer::Array(members)) => Array::from(members).into(),
                Some(OpenContainer::Object(map, _)) => map.into(),
                None => Sequence::empty(),
            },
            JsonEvent::String(raw) => Atomic::string(decoder.decode(cx, raw)?).into(),
            JsonEvent::Number(digits) => Atomic::parse(digits, AtomicType::Double)?.into(),
            JsonEvent::Boolean(value) => value.into(),
            JsonEvent::Null => Sequence::empty(),
        };
        match open.last_mut() {
            Some(OpenContainer::Array(members)) => members.push(value),
            Some(OpenContainer::Object(map, name)) => {
                if duplicates == DuplicateNames::UseLast || !map.contains_key(name) {
                    map.insert(name.clone(), value);
                } else if duplicates == DuplicateNames::Reject {
                    return Err(duplicate(&name.to_text()));
                }
            }
            None => result = value,
        }
    }
    Ok(result)
}
