//! Arrays and maps at the top of the output, which are written member by member and are never whole in memory.

use std::mem;
use std::sync::Arc;

use foldhash::HashSet;
use smol_str::SmolStr;
use xcleave_atomic::Atomic;

use super::adaptive::Adaptive;
use super::json::{JsonWriter, duplicate_name};
use super::{Method, Parameters};
use crate::json::JsonLayout;
use crate::{Result, Sequence};

/// What has members.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Container {
    Array,
    Map,
}

/// How maps and arrays are written.
#[derive(Clone)]
pub(super) enum Notation {
    /// JSON, as the `lines` format has it.
    Lines,
    Json(Arc<Parameters>),
    Adaptive(Arc<Parameters>),
}

/// All that the text of a further member of an open array depends on, where few parameters are set.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct ArrayPlace {
    /// `None` for the `lines` format.
    pub method: Option<Method>,
    pub indents: bool,
    pub string_values: bool,
    pub allows_duplicate_names: bool,
    /// The number of open arrays and maps.
    pub depth: usize,
}

impl ArrayPlace {
    fn notation(self) -> Notation {
        let parameters = Parameters {
            indent: self.indents,
            json_string_values: self.string_values,
            allow_duplicate_names: self.allows_duplicate_names,
            ..Parameters::default()
        };
        match self.method {
            None => Notation::Lines,
            Some(Method::Json) => Notation::Json(Arc::new(parameters)),
            Some(_) => Notation::Adaptive(Adaptive::parameters_for_nodes(parameters)),
        }
    }
}

/// Makes the text of open arrays and maps.
pub(super) struct MemberWriter {
    notation: Notation,
    layout: JsonLayout,
    /// For each open map, its keys so far as JSON has them.
    names: Vec<HashSet<SmolStr>>,
    /// Whether a key waits for its value.
    is_after_key: bool,
    /// What has been written and not yet taken.
    pub text: String,
}

impl MemberWriter {
    pub fn new(notation: Notation, indents: bool) -> Self {
        Self::with_layout(notation, JsonLayout::new(indents))
    }

    /// For the members of a segment. Each has a comma before it: see [`Self::continued_by`].
    pub fn at(place: ArrayPlace) -> Self {
        let indents = place.indents && place.method != Some(Method::Adaptive);
        Self::with_layout(place.notation(), JsonLayout::after_member(indents, place.depth))
    }

    fn with_layout(notation: Notation, layout: JsonLayout) -> Self {
        Self { notation, layout, names: Vec::new(), is_after_key: false, text: String::new() }
    }

    /// The present place in an array, unless the members depend on more than that can hold.
    pub fn place(&self) -> Option<ArrayPlace> {
        let (method, parameters) = match &self.notation {
            Notation::Lines => (None, None),
            Notation::Json(parameters) => (Some(Method::Json), Some(parameters)),
            Notation::Adaptive(parameters) => (Some(Method::Adaptive), Some(parameters)),
        };
        let place = ArrayPlace {
            method,
            indents: parameters.map_or(self.layout.indents(), |it| it.indent),
            string_values: parameters.is_some_and(|it| it.json_string_values),
            allows_duplicate_names: parameters.is_some_and(|it| it.allow_duplicate_names),
            depth: self.layout.depth(),
        };
        let is_complete = match (&self.notation, place.notation()) {
            (Notation::Json(own), _) => own.json_node_output_method.is_none(),
            (Notation::Adaptive(own), Notation::Adaptive(known)) => *own == known,
            _ => true,
        };
        is_complete.then_some(place)
    }

    /// Whether a node is written as its string value.
    pub fn takes_string_values(&self) -> bool {
        match &self.notation {
            Notation::Lines => true,
            Notation::Json(parameters) => parameters.json_string_values,
            Notation::Adaptive(_) => false,
        }
    }

    pub fn is_open(&self) -> bool {
        self.layout.is_nested()
    }

    pub fn open(&mut self, container: Container) {
        if self.is_open() {
            self.start_value();
        }
        if container == Container::Array {
            return self.layout.open(&mut self.text, '[');
        }
        if let Notation::Adaptive(_) = self.notation {
            self.text.push_str("map");
        }
        self.names.push(HashSet::default());
        self.layout.open(&mut self.text, '{');
    }

    pub fn close(&mut self, container: Container) {
        if container == Container::Array {
            return self.layout.close(&mut self.text, ']');
        }
        self.names.pop();
        self.layout.close(&mut self.text, '}');
    }

    pub fn key(&mut self, key: &Atomic) -> Result<()> {
        let name = key.to_text();
        let is_new = self.names.last_mut().is_none_or(|names| names.insert(name.clone()));
        self.layout.member(&mut self.text);
        match &self.notation {
            Notation::Adaptive(parameters) => {
                Adaptive::append_value(&mut self.text, parameters, &key.clone().into())?
            }
            Notation::Json(it) if it.allow_duplicate_names => self.json().string(&name)?,
            _ if is_new => self.json().string(&name)?,
            _ => return Err(duplicate_name(&name)),
        }
        self.layout.colon(&mut self.text);
        self.is_after_key = true;
        Ok(())
    }

    /// Writes a member of an array, or the value for the last key.
    pub fn value(&mut self, value: &Sequence) -> Result<()> {
        self.start_value();
        match &self.notation {
            Notation::Adaptive(it) => Adaptive::append_value(&mut self.text, it, value),
            _ => self.json().value(value),
        }
    }

    /// What the body of a segment adds to the open array.
    pub fn continued_by<'b>(&mut self, body: &'b [u8]) -> &'b [u8] {
        match body {
            [b',', rest @ ..] if self.layout.note_member() => rest,
            _ => body,
        }
    }

    fn start_value(&mut self) {
        if !mem::take(&mut self.is_after_key) {
            self.layout.member(&mut self.text);
        }
    }

    fn json(&mut self) -> JsonWriter<'_> {
        let parameters = if let Notation::Json(it) = &self.notation { Some(&**it) } else { None };
        JsonWriter { out: &mut self.text, parameters, layout: self.layout }
    }
}
