//! The adaptive output method, which can show any value.

use std::sync::Arc;

use xcleave_atomic::Atomic;
use xcleave_xml::serialize::escape_attribute;
use xcleave_xml::{Node, NodeKind, QName};

use super::{Method, Parameters, serialize_shared};
use crate::namespaces::{ARRAY, FN, MAP, MATH, XS};
use crate::{Function, Item, Result, Sequence};

/// The namespaces whose functions are shown with a prefix.
const PREFIXES: [(&str, &str); 5] =
    [("fn", FN), ("math", MATH), ("map", MAP), ("array", ARRAY), ("xs", XS)];

pub(super) struct Adaptive {
    pub out: String,
    /// The parameters as the xml method, which writes nodes, takes them.
    pub parameters: Arc<Parameters>,
    has_item: bool,
}

impl Adaptive {
    pub fn new(parameters: Arc<Parameters>) -> Self {
        let parameters = Self::parameters_for_nodes(Arc::unwrap_or_clone(parameters));
        Self { out: String::new(), parameters, has_item: false }
    }

    pub fn parameters_for_nodes(mut parameters: Parameters) -> Arc<Parameters> {
        parameters.method = Some(Method::Xml);
        parameters.omit_xml_declaration.get_or_insert(parameters.standalone.is_none());
        Arc::new(parameters)
    }

    /// Appends a member of an array, or a key or a value of a map.
    pub fn append_value(
        out: &mut String,
        for_nodes: &Arc<Parameters>,
        value: &Sequence,
    ) -> Result<()> {
        let parameters = Arc::clone(for_nodes);
        let mut writer = Self { out: std::mem::take(out), parameters, has_item: false };
        writer.value(value).map(|()| *out = writer.out)
    }

    /// Comes before each top-level item.
    pub fn start_item(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.has_item, true) {
            let separator = self.parameters.item_separator.as_deref().unwrap_or("\n");
            self.parameters.verbatim(&mut self.out, separator)?;
        }
        Ok(())
    }

    /// Writes a top-level item.
    pub fn item(&mut self, item: &Item) -> Result<()> {
        self.start_item()?;
        self.write(item)
    }

    fn write(&mut self, item: &Item) -> Result<()> {
        match item {
            Item::Atomic(value) => self.atomic(value),
            Item::Node(node) => self.node(node),
            Item::Function(function) => self.verbatim(&function_name(function)),
            Item::Array(array) => self.list(["[", "]"], array.members(), Self::value),
            Item::Map(map) => self.list(["map{", "}"], map.iter(), |this, (key, value)| {
                this.atomic(key)?;
                this.out.push(':');
                this.value(value)
            }),
        }
    }

    fn value(&mut self, value: &Sequence) -> Result<()> {
        let brackets = if value.len() == 1 { ["", ""] } else { ["(", ")"] };
        crate::stack::grow(|| self.list(brackets, value.iter(), |this, item| this.write(&item)))
    }

    fn list<T>(
        &mut self,
        [open, close]: [&str; 2],
        members: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T) -> Result<()>,
    ) -> Result<()> {
        self.out.push_str(open);
        for (index, member) in members.into_iter().enumerate() {
            if index > 0 {
                self.out.push(',');
            }
            write(self, member)?;
        }
        self.out.push_str(close);
        Ok(())
    }

    fn atomic(&mut self, value: &Atomic) -> Result<()> {
        let text = match value {
            Atomic::String(text, _) | Atomic::Untyped(text, _) | Atomic::AnyUri(text) => {
                return self.quoted(text, |text| text.replace('"', "\"\""));
            }
            Atomic::Boolean(value) => format!("{value}()"),
            Atomic::Double(number) if number.is_finite() => {
                let text = format!("{number:e}");
                if text.contains('.') { text } else { text.replace('e', ".0e") }
            }
            Atomic::Integer(..)
            | Atomic::BigInteger(..)
            | Atomic::Decimal(_)
            | Atomic::Double(_) => value.to_string(),
            Atomic::QName(name) => name.expanded(),
            _ => format!("xs:{}(\"{value}\")", value.atomic_type().primitive().local_name()),
        };
        self.verbatim(&text)
    }

    fn node(&mut self, node: &Node) -> Result<()> {
        let name = node.name().map_or("", QName::lexical);
        match node.kind() {
            NodeKind::Attribute => self.verbatim(&format!("{name}="))?,
            NodeKind::Namespace if name.is_empty() => self.verbatim("xmlns=")?,
            NodeKind::Namespace => self.verbatim(&format!("xmlns:{name}="))?,
            _ => {
                let markup = serialize_shared(&node.clone().into(), Arc::clone(&self.parameters))?;
                self.out.push_str(&markup);
                return Ok(());
            }
        }
        self.quoted(node.string_value(), |text| {
            let mut bytes = Vec::new();
            escape_attribute(&mut bytes, text);
            String::from_utf8_lossy(&bytes).into_owned()
        })
    }

    fn quoted(&mut self, text: &str, escape: impl Fn(&str) -> String) -> Result<()> {
        let parameters = &*self.parameters;
        self.out.push('"');
        parameters
            .expand(&mut self.out, text, |out, text| parameters.verbatim(out, &escape(text)))?;
        self.out.push('"');
        Ok(())
    }

    fn verbatim(&mut self, text: &str) -> Result<()> {
        Ok(self.parameters.verbatim(&mut self.out, text)?)
    }
}

/// The function as a named function reference would have it.
pub(super) fn function_name(function: &Function) -> String {
    let name = match function.name() {
        None => "(anonymous-function)".to_owned(),
        Some(name) => match PREFIXES.iter().find(|known| known.1 == name.uri()) {
            Some((prefix, _)) => format!("{prefix}:{}", name.local()),
            None => name.expanded(),
        },
    };
    format!("{name}#{}", function.arity())
}
