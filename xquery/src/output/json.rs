//! The json output method.

use std::fmt::Write;
use std::sync::Arc;

use foldhash::HashSet;
use xcleave_atomic::Atomic;
use xcleave_xml::Node;

use super::adaptive::function_name;
use super::{Parameters, serialize_shared};
use crate::{Error, Item, Map, Result, Sequence};

/// Deeper levels are not indented further, so that the output stays linear in the input.
const MAX_INDENT: usize = 64;

/// The punctuation and the whitespace between JSON values.
pub(crate) struct JsonLayout {
    indents: bool,
    depth: usize,
    /// Whether the innermost array or object has no member yet.
    is_empty: bool,
}

impl JsonLayout {
    pub fn new(indents: bool) -> Self {
        Self { indents, depth: 0, is_empty: true }
    }

    pub fn open(&mut self, out: &mut String, bracket: char) {
        out.push(bracket);
        self.depth += 1;
        self.is_empty = true;
    }

    /// Comes before each member of an array or an object.
    pub fn member(&mut self, out: &mut String) {
        if !std::mem::take(&mut self.is_empty) {
            out.push(',');
        }
        self.new_line(out);
    }

    pub fn colon(&self, out: &mut String) {
        out.push_str(if self.indents { ": " } else { ":" });
    }

    pub fn close(&mut self, out: &mut String, bracket: char) {
        self.depth -= 1;
        if !std::mem::take(&mut self.is_empty) {
            self.new_line(out);
        }
        out.push(bracket);
    }

    fn new_line(&self, out: &mut String) {
        if self.indents {
            out.push('\n');
            out.extend(std::iter::repeat_n("  ", self.depth.min(MAX_INDENT)));
        }
    }
}

/// Whether W3C JSON output escapes `c`.
pub(crate) fn is_json_escaped(c: char) -> bool {
    matches!(c, '"' | '\\' | '/') || c.is_control()
}

/// Appends the shortest escape for `c`.
pub(crate) fn escape_json_char(out: &mut String, c: char) {
    let letter = match c {
        '"' | '\\' | '/' => c,
        '\u{8}' => 'b',
        '\u{C}' => 'f',
        '\n' => 'n',
        '\r' => 'r',
        '\t' => 't',
        _ => {
            // Writing to a string cannot fail.
            c.encode_utf16(&mut [0; 2]).iter().for_each(|unit| _ = write!(out, "\\u{unit:04X}"));
            return;
        }
    };
    out.extend(['\\', letter]);
}

/// Serializes a result of at most one item.
pub(super) struct Json {
    pub out: String,
    parameters: Arc<Parameters>,
    has_item: bool,
}

impl Json {
    pub fn new(parameters: Arc<Parameters>) -> Self {
        Self { out: String::new(), parameters, has_item: false }
    }

    pub fn item(&mut self, item: &Item) -> Result<()> {
        if std::mem::replace(&mut self.has_item, true) {
            return Err(several_items());
        }
        let layout = JsonLayout::new(self.parameters.indent);
        Writer { out: &mut self.out, parameters: Some(&self.parameters), layout }.item(item)
    }

    pub fn finish(&mut self) {
        if !self.has_item {
            self.out.push_str("null");
        }
    }
}

/// Appends a map, an array or a function as the `lines` format has it.
pub(super) fn write_line(out: &mut String, item: &Item, indents: bool) -> Result<()> {
    if let Item::Function(function) = item {
        out.push_str(&function_name(function));
        return Ok(());
    }
    Writer { out, parameters: None, layout: JsonLayout::new(indents) }.item(item)
}

struct Writer<'a> {
    out: &'a mut String,
    /// `None` for the `lines` format, which escapes no slash and has each node as its string value.
    parameters: Option<&'a Parameters>,
    layout: JsonLayout,
}

impl Writer<'_> {
    fn value(&mut self, value: &Sequence) -> Result<()> {
        match value.get(0) {
            None => {
                self.out.push_str("null");
                Ok(())
            }
            Some(item) if value.len() == 1 => crate::stack::grow(|| self.item(&item)),
            Some(_) => Err(several_items()),
        }
    }

    fn item(&mut self, item: &Item) -> Result<()> {
        match item {
            Item::Atomic(value) => self.atomic(value),
            Item::Node(node) => self.node(node),
            Item::Map(map) => self.map(map),
            Item::Array(array) => {
                self.layout.open(self.out, '[');
                for member in array.members() {
                    self.layout.member(self.out);
                    self.value(member)?;
                }
                self.layout.close(self.out, ']');
                Ok(())
            }
            Item::Function(_) => Err(Error::new("SERE0021", "JSON cannot hold a function")),
        }
    }

    fn map(&mut self, map: &Map) -> Result<()> {
        // Keys that are all strings are distinct already.
        let may_clash = !self.parameters.is_some_and(|it| it.allow_duplicate_names)
            && map.iter().any(|(key, _)| key.as_str().is_none());
        let mut names = HashSet::default();
        self.layout.open(self.out, '{');
        for (key, value) in map.iter() {
            let name = key.to_text();
            if may_clash && !names.insert(name.clone()) {
                let message = format!("two keys of a map both become the JSON name \"{name}\"");
                return Err(Error::new("SERE0022", message));
            }
            self.layout.member(self.out);
            self.string(&name)?;
            self.layout.colon(self.out);
            self.value(value)?;
        }
        self.layout.close(self.out, '}');
        Ok(())
    }

    fn atomic(&mut self, value: &Atomic) -> Result<()> {
        if value.as_f64().is_some_and(|number| !number.is_finite())
            && matches!(value, Atomic::Float(_) | Atomic::Double(_))
        {
            return Err(Error::new("SERE0020", format!("JSON has no number {value}")));
        }
        if value.is_numeric() || matches!(value, Atomic::Boolean(_)) {
            value.write_to(self.out);
            return Ok(());
        }
        self.string(&value.to_text())
    }

    fn node(&mut self, node: &Node) -> Result<()> {
        let is_member = self.layout.depth > 0;
        let Some(outer) = self.parameters.filter(|it| !(it.json_string_values && is_member)) else {
            return self.string(node.string_value());
        };
        let parameters = Parameters {
            method: Some(outer.json_node_output_method.unwrap_or_default()),
            omit_xml_declaration: Some(true),
            ..Parameters::default()
        };
        self.string(&serialize_shared(&node.clone().into(), Arc::new(parameters))?)
    }

    fn string(&mut self, text: &str) -> Result<()> {
        self.out.push('"');
        match self.parameters {
            None => escape(self.out, text, |c| c != '/' && is_json_escaped(c)),
            Some(parameters) => parameters.expand(self.out, text, |out, text| {
                escape(out, text, |c| is_json_escaped(c) || !parameters.encoding.has(c));
                Ok(())
            })?,
        }
        self.out.push('"');
        Ok(())
    }
}

fn escape(out: &mut String, text: &str, is_escaped: impl Fn(char) -> bool) {
    let mut start = 0;
    for (at, c) in text.char_indices().filter(|&(_, c)| is_escaped(c)) {
        out.push_str(&text[start..at]);
        escape_json_char(out, c);
        start = at + c.len_utf8();
    }
    out.push_str(&text[start..]);
}

fn several_items() -> Error {
    Error::new("SERE0023", "JSON cannot hold a sequence of several items; put it in array { … }")
}
