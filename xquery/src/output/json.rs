//! The json output method.

use std::sync::Arc;

use foldhash::HashSet;
use xcleave_atomic::Atomic;
use xcleave_xml::Node;

use super::adaptive::function_name;
use super::{Parameters, serialize_shared};
use crate::json::{self, JsonLayout};
use crate::{Error, Item, Map, Result, Sequence};

/// Serializes a result of at most one item.
pub(super) struct JsonSerializer {
    pub out: String,
    pub parameters: Arc<Parameters>,
    has_item: bool,
}

impl JsonSerializer {
    pub fn new(parameters: Arc<Parameters>) -> Self {
        Self { out: String::new(), parameters, has_item: false }
    }

    pub fn start_item(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.has_item, true) { Err(several_items()) } else { Ok(()) }
    }

    pub fn item(&mut self, item: &Item) -> Result<()> {
        self.start_item()?;
        let layout = JsonLayout::new(self.parameters.indent);
        JsonWriter { out: &mut self.out, parameters: Some(&self.parameters), layout }.item(item)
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
    JsonWriter { out, parameters: None, layout: JsonLayout::new(indents) }.item(item)
}

pub(super) struct JsonWriter<'a> {
    pub out: &'a mut String,
    /// `None` for the `lines` format, which escapes no slash and has each node as its string value.
    pub parameters: Option<&'a Parameters>,
    pub layout: JsonLayout,
}

impl JsonWriter<'_> {
    pub fn value(&mut self, value: &Sequence) -> Result<()> {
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
                return Err(duplicate_name(&name));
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
        let is_member = self.layout.is_nested();
        let Some(outer) = self.parameters.filter(|it| !(it.json_string_values && is_member)) else {
            return self.string(node.string_value());
        };
        self.string(&serialize_shared(&node.clone().into(), Arc::new(parameters_for_nodes(outer)))?)
    }

    pub fn string(&mut self, text: &str) -> Result<()> {
        self.out.push('"');
        match self.parameters {
            None => json::push_escaped(self.out, text, |c| c != '/' && json::is_escaped(c)),
            Some(parameters) => parameters.expand(self.out, text, |out, text| {
                json::push_escaped(out, text, |c| {
                    json::is_escaped(c) || !parameters.encoding.has(c)
                });
                Ok(())
            })?,
        }
        self.out.push('"');
        Ok(())
    }
}

/// The parameters by which a node becomes a string.
pub(super) fn parameters_for_nodes(outer: &Parameters) -> Parameters {
    Parameters {
        method: Some(outer.json_node_output_method.unwrap_or_default()),
        omit_xml_declaration: Some(true),
        ..Parameters::default()
    }
}

pub(super) fn duplicate_name(name: &str) -> Error {
    Error::new("SERE0022", format!("two keys of a map both become the JSON name \"{name}\""))
}

fn several_items() -> Error {
    Error::new("SERE0023", "JSON cannot hold a sequence of several items; put it in array { … }")
}
