//! Node constructors. They write to an output, which applies the rules for content.

use std::borrow::Cow;

use xcleave_atomic::Atomic;
use xcleave_xml::{NodeKind, chars};

use super::Context;
use super::names::wrong_type;
use crate::ir::{Constructor, Element, Expr};
use crate::namespaces::is_forbidden_binding;
use crate::output::{Output, Placement};
use crate::{Error, Item, Locate, Result, Sequence, StaticContext};

/// The atomized items joined with spaces. The text of a single item is not copied.
pub(super) fn joined(value: &Sequence) -> Result<Cow<'_, str>> {
    if let Some(item @ (Item::Node(_) | Item::Atomic(_))) = value.single() {
        return item.string_value();
    }
    let mut text = String::new();
    for (index, atomic) in value.atomize()?.iter().enumerate() {
        text.push_str(if index > 0 { " " } else { "" });
        atomic.write_to(&mut text);
    }
    Ok(text.into())
}

pub(super) fn check_comment(text: &str) -> Result<()> {
    if text.contains("--") || text.ends_with('-') {
        return Err(Error::new("XQDY0072", "a comment cannot contain -- or end with -"));
    }
    Ok(())
}

pub(super) fn check_instruction(data: &str) -> Result<()> {
    if data.contains("?>") {
        return Err(Error::new("XQDY0026", "a processing instruction cannot contain ?>"));
    }
    Ok(())
}

impl<'a> Context<'a> {
    pub(super) fn construct(&mut self, constructor: &'a Constructor) -> Result<Sequence> {
        let mut output = Output::sequence();
        self.write_constructor(constructor, &mut output)?;
        Ok(output.into_sequence())
    }

    /// Passes on the text that an expression gives as the content of a node.
    fn with_text(&mut self, expr: &'a Expr, take: impl FnOnce(&str) -> Result<()>) -> Result<()> {
        let value = self.eval_borrowed(expr)?;
        take(&joined(&value).at(expr.span)?)
    }

    pub(super) fn write_constructor(
        &mut self,
        constructor: &'a Constructor,
        output: &mut Output<'_>,
    ) -> Result<()> {
        match constructor {
            Constructor::Element(element) => self.write_element(element, output),
            Constructor::Attribute { name, value } => {
                let name = self.node_name(name, NodeKind::Attribute)?;
                if let [only] = &value[..] {
                    return self.with_text(only, |text| output.attribute(&name, text));
                }
                let mut text = String::new();
                for part in value {
                    text.push_str(&joined(&*self.eval_borrowed(part)?).at(part.span)?);
                }
                output.attribute(&name, &text)
            }
            Constructor::Document { content, statics } => {
                output.start_document(&statics.construction)?;
                self.write(content, output)?;
                output.end_document()
            }
            Constructor::Text(content) => {
                let value = self.eval_borrowed(content)?;
                let text = joined(&value)?;
                let is_absent = text.is_empty() && value.atomize()?.is_empty();
                if is_absent { Ok(()) } else { output.text(&text) }
            }
            Constructor::Comment(content) => self.with_text(content, |text| {
                check_comment(text)?;
                output.comment(text)
            }),
            Constructor::Instruction { target, data } => {
                let target = self.instruction_target(target)?;
                self.with_text(data, |text| {
                    check_instruction(text)?;
                    output.instruction(&target, text.trim_start_matches([' ', '\t', '\r', '\n']))
                })
            }
            Constructor::Namespace { prefix, uri } => self.write_namespace(prefix, uri, output),
        }
    }

    fn write_element(&mut self, element: &'a Element, output: &mut Output<'_>) -> Result<()> {
        let name = self.node_name(&element.name, NodeKind::Element)?;
        let placement = if element.nested { Placement::Nested } else { Placement::Enclosed };
        let StaticContext { constructor_namespaces: declared, construction, .. } =
            &*element.statics;
        output.start_placed(&name, declared, construction, placement)?;
        for part in &element.content {
            self.write(part, output)?;
            output.separate();
        }
        output.end_element()
    }

    fn write_namespace(
        &mut self,
        prefix: &'a Expr,
        uri: &'a Expr,
        output: &mut Output<'_>,
    ) -> Result<()> {
        let prefix = self.namespace_prefix(prefix)?;
        let value = self.eval_atomic(uri)?;
        let Some(uri) = value.as_ref().map_or(Some(""), Atomic::as_str).map(chars::collapse) else {
            return Err(wrong_type("a namespace URI", value));
        };
        if uri.is_empty() || is_forbidden_binding(&prefix, &uri) {
            let message = format!("the prefix \"{prefix}\" cannot be bound to \"{uri}\"");
            return Err(Error::new("XQDY0101", message));
        }
        output.namespace(&prefix, &uri)
    }
}
