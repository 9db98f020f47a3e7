//! `fn:json-to-xml`.

use std::borrow::Cow;

use foldhash::HashSet;
use xcleave_xml::{Receiver, TreeBuilder};

use super::reader::{JsonEvent, JsonReader};
use super::strings::StringDecoder;
use super::{DuplicateNames, duplicate};
use crate::functions::options::Options;
use crate::functions::prelude::*;
use crate::namespaces::FN;

pub(super) fn call(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let Some(text) = args.opt_str(0) else { return Ok(Sequence::empty()) };
    let options = Options::of(args, 1);
    let decoder = StringDecoder::new(options)?;
    let duplicates = DuplicateNames::choose(options, ["retain", "use-first", "reject"])?;
    if options.boolean("validate")? == Some(true) {
        let message = "the option \"validate\" needs schema awareness; leave it out";
        return Err(Error::new("FOJS0004", message));
    }
    let mut tree = TreeBuilder::new();
    tree.set_base_uri(args.statics.base_uri.clone());
    tree.start_document();
    let mut builder = XmlFromJson { tree, decoder, duplicates, key: None, open: Vec::new() };
    builder.read(cx, JsonReader::new(text))?;
    Ok(builder.tree.finish().into())
}

struct XmlFromJson<'a> {
    tree: TreeBuilder,
    decoder: StringDecoder,
    duplicates: DuplicateNames,
    /// The name of the member whose value comes next.
    key: Option<Cow<'a, str>>,
    /// The names so far in each open array and object.
    open: Vec<HashSet<Cow<'a, str>>>,
}

impl<'a> XmlFromJson<'a> {
    fn read(&mut self, cx: &mut Context, mut reader: JsonReader<'a>) -> Result<()> {
        let [map, array, string, number, boolean, null] =
            ["map", "array", "string", "number", "boolean", "null"]
                .map(|it| QName::new("", FN, it));
        let [key, escaped_key, escaped] = ["key", "escaped-key", "escaped"].map(QName::unqualified);
        while let Some(event) = reader.next()? {
            let (name, text) = match event {
                JsonEvent::Name(raw) => {
                    let name = self.decoder.decode(cx, raw)?;
                    self.name(name, &mut reader)?;
                    continue;
                }
                JsonEvent::End => {
                    self.open.pop();
                    self.tree.end();
                    continue;
                }
                JsonEvent::StartArray => (&array, None),
                JsonEvent::StartObject => (&map, None),
                JsonEvent::String(raw) => (&string, Some(self.decoder.decode(cx, raw)?)),
                JsonEvent::Number(digits) => (&number, Some(digits.into())),
                JsonEvent::Boolean(value) => (&boolean, Some(value.to_string().into())),
                JsonEvent::Null => (&null, Some("".into())),
            };
            self.tree.start_element(name);
            if self.open.is_empty() {
                self.tree.namespace("", FN);
            }
            if let Some(name) = self.key.take() {
                self.tree.attribute(&key, &name);
                self.mark_escapes(&escaped_key, &name);
            }
            match text {
                Some(text) => {
                    self.mark_escapes(&escaped, &text);
                    self.tree.text(&text);
                    self.tree.end();
                }
                None => self.open.push(HashSet::default()),
            }
        }
        Ok(())
    }

    fn mark_escapes(&mut self, attribute: &QName, text: &str) {
        if self.decoder.leaves_escapes(text) {
            self.tree.attribute(attribute, "true");
        }
    }

    fn name(&mut self, name: Cow<'a, str>, reader: &mut JsonReader<'a>) -> Result<()> {
        if self.duplicates == DuplicateNames::Retain
            || self.open.last_mut().is_none_or(|names| names.insert(name.clone()))
        {
            self.key = Some(name);
            return Ok(());
        }
        let rejects = self.duplicates == DuplicateNames::Reject;
        if rejects { Err(duplicate(&name)) } else { skip_value(reader) }
    }
}

fn skip_value(reader: &mut JsonReader<'_>) -> Result<()> {
    let mut depth = 0_usize;
    while let Some(event) = reader.next()? {
        match event {
            JsonEvent::StartArray | JsonEvent::StartObject => depth += 1,
            JsonEvent::End => depth -= 1,
            _ => {}
        }
        if depth == 0 {
            break;
        }
    }
    Ok(())
}
