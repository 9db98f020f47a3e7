//! `fn:xml-to-json`.

use foldhash::HashSet;
use xcleave_xml::{NodeKind, NodeRef, chars};

use super::strings::{next_code_point, parse_escape};
use crate::functions::options::Options;
use crate::functions::prelude::*;
use crate::json::{self, JsonLayout};
use crate::namespaces::FN;

pub(super) fn call(_: &mut Context, args: &Args) -> Result<Sequence> {
    let Some(input) = args.opt_node(0).map(Node::get) else { return Ok(Sequence::empty()) };
    let layout = JsonLayout::new(Options::of(args, 1).boolean("indent")?.unwrap_or(false));
    let mut writer = JsonFromXml { out: String::new(), layout };
    match input.kind() {
        NodeKind::Element => writer.value(input)?,
        NodeKind::Document => match members(input)?.collect::<Vec<_>>()[..] {
            [root] => writer.value(root)?,
            _ => return Err(invalid("the document must have exactly one element")),
        },
        _ => return Err(invalid("the input must be a document or an element")),
    }
    Ok(writer.out.into())
}

struct JsonFromXml {
    out: String,
    layout: JsonLayout,
}

impl JsonFromXml {
    fn value(&mut self, element: NodeRef<'_>) -> Result<()> {
        check_attributes(element)?;
        match element.name().filter(|name| name.uri() == FN).map(QName::local) {
            Some("map") => crate::stack::grow(|| self.map(element))?,
            Some("array") => crate::stack::grow(|| self.array(element))?,
            Some("string") => self.string(text(element)?, flag(element, "escaped")?)?,
            Some("boolean") => parse(text(element)?, AtomicType::Boolean)?.write_to(&mut self.out),
            Some("number") => match parse(text(element)?, AtomicType::Double)? {
                number if number.number().is_finite() => number.write_to(&mut self.out),
                number => return Err(invalid(format!("JSON has no number {number}"))),
            },
            Some("null") if chars::trim(text(element)?).is_empty() => self.out.push_str("null"),
            Some("null") => return Err(invalid("null must be empty")),
            _ => {
                let name = element.name().map(QName::expanded).unwrap_or_default();
                let known = "map, array, string, number, boolean and null";
                return Err(invalid(format!("{name} is none of {known} in the namespace {FN}")));
            }
        }
        Ok(())
    }

    fn array(&mut self, element: NodeRef<'_>) -> Result<()> {
        self.layout.open(&mut self.out, '[');
        for member in members(element)? {
            if member.attribute("", "key").or(member.attribute("", "escaped-key")).is_some() {
                return Err(invalid("a child of array cannot have a key"));
            }
            self.layout.member(&mut self.out);
            self.value(member)?;
        }
        self.layout.close(&mut self.out, ']');
        Ok(())
    }

    fn map(&mut self, element: NodeRef<'_>) -> Result<()> {
        let mut keys = HashSet::default();
        self.layout.open(&mut self.out, '{');
        for member in members(element)? {
            let key = member.attribute("", "key");
            let key = key.ok_or_else(|| invalid("each child of map needs the attribute key"))?;
            let is_escaped = flag(member, "escaped-key")?;
            self.layout.member(&mut self.out);
            self.string(key, is_escaped)?;
            if !keys.insert(code_points(key, is_escaped)) {
                return Err(invalid(format!("a map has the key \"{key}\" twice")));
            }
            self.layout.colon(&mut self.out);
            self.value(member)?;
        }
        self.layout.close(&mut self.out, '}');
        Ok(())
    }

    fn string(&mut self, text: &str, is_escaped: bool) -> Result<()> {
        self.out.push('"');
        let mut rest = text;
        while let Some(c) = rest.chars().next() {
            let mut after = &rest[c.len_utf8()..];
            if c == '\\' && is_escaped {
                (_, after) = parse_escape(rest).ok_or_else(|| {
                    Error::new("FOJS0007", format!("\"{text}\" has an invalid JSON escape"))
                })?;
                self.out.push_str(&rest[..rest.len() - after.len()]);
            } else if json::is_escaped(c) {
                self.out.push_str(&json::escape(c));
            } else {
                self.out.push(c);
            }
            rest = after;
        }
        self.out.push('"');
        Ok(())
    }
}

/// A key in a form that can hold unpaired surrogates.
fn code_points(key: &str, is_escaped: bool) -> Vec<u32> {
    if !is_escaped {
        return key.chars().map(u32::from).collect();
    }
    let steps = std::iter::successors(next_code_point(key), |&(_, rest)| next_code_point(rest));
    steps.map(|(code, _)| code).collect()
}

fn members(parent: NodeRef<'_>) -> Result<impl Iterator<Item = NodeRef<'_>>> {
    let texts = parent.children().filter(|child| child.kind() == NodeKind::Text);
    match texts.map(|text| chars::trim(text.string_value())).find(|text| !text.is_empty()) {
        Some(text) => Err(invalid(format!("the text \"{text}\" belongs in a string element"))),
        None => Ok(parent.children().filter(|child| child.kind() == NodeKind::Element)),
    }
}

fn text(element: NodeRef<'_>) -> Result<&str> {
    if element.children().any(|child| child.kind() == NodeKind::Element) {
        return Err(invalid("only map and array can hold elements"));
    }
    Ok(element.string_value())
}

fn check_attributes(element: NodeRef<'_>) -> Result<()> {
    for name in element.attributes().filter_map(NodeRef::name) {
        match (name.uri(), name.local()) {
            ("", "key") => {}
            ("", name @ ("escaped" | "escaped-key")) => _ = flag(element, name)?,
            ("" | FN, _) => return Err(invalid(format!("the attribute {name} is not allowed"))),
            _ => {}
        }
    }
    Ok(())
}

fn flag(element: NodeRef<'_>, name: &str) -> Result<bool> {
    let Some(value) = element.attribute("", name) else { return Ok(false) };
    Ok(parse(value, AtomicType::Boolean)? == Atomic::Boolean(true))
}

fn parse(text: &str, required: AtomicType) -> Result<Atomic> {
    Atomic::parse(text, required).map_err(|error| invalid(error.message()))
}

fn invalid(cause: impl std::fmt::Display) -> Error {
    Error::new("FOJS0006", format!("the XML does not represent JSON: {cause}"))
}
