//! Direct constructors: the XML inside a query.

use xcleave_xml::chars::{collapse, is_space};

use super::Parser;
use super::name::split_name;
use crate::SyntaxError;
use crate::ast::*;
use crate::error::Result;
use crate::literal::{normalize_line_ends, reference};
use crate::token::{Kind, Token, ncname_length};

impl Parser<'_> {
    pub(super) fn direct_constructor(&mut self) -> Result<Expr> {
        self.raw(Self::markup)
    }

    fn markup(&mut self) -> Result<Expr> {
        let start = self.position;
        let kind = if self.eat_raw("<!--") {
            self.direct_comment(self.span_from(start))?
        } else if self.eat_raw("<?") {
            self.direct_instruction(self.span_from(start))?
        } else {
            self.direct_element()?
        };
        Ok(self.finish(start, kind))
    }

    fn direct_comment(&mut self, opener: Span) -> Result<ExprKind> {
        let start = self.position;
        let text = self.take_through("-->", opener)?;
        if text.contains("--") || text.ends_with('-') {
            let message = "an XML comment cannot contain `--` or end with `-`";
            return Err(SyntaxError::grammar(message, self.span_from(start)));
        }
        let content = self.finish(start, ExprKind::String(text));
        Ok(ExprKind::Computed(Computed { kind: ComputedKind::Comment, content }.into()))
    }

    fn direct_instruction(&mut self, opener: Span) -> Result<ExprKind> {
        let start = self.position;
        let target = &self.rest()[..ncname_length(self.rest())];
        if target.is_empty() {
            return Err(self.expected_raw("the target of a processing instruction"));
        }
        self.position += target.len();
        if target.eq_ignore_ascii_case("xml") {
            let message = format!("a processing instruction cannot be named `{target}`");
            return Err(SyntaxError::grammar(message, self.span_from(start)));
        }
        let target = self.finish(start, ExprKind::String(target.into()));
        let text = self.take_after_name("?>", opener)?;
        let content = self.finish(start, ExprKind::String(text));
        let kind = ComputedKind::ProcessingInstruction(target);
        Ok(ExprKind::Computed(Computed { kind, content }.into()))
    }

    fn direct_element(&mut self) -> Result<ExprKind> {
        let start = self.position;
        self.expect_raw("<")?;
        let name = self.tag_name("the name of an element")?;
        let opener = self.span_from(start);
        let (namespaces, attributes, content) = Default::default();
        let mut element = DirectElement { name, namespaces, attributes, content };
        while self.skip_space() && !self.rest().starts_with(['/', '>']) {
            self.direct_attribute(&mut element)?;
        }
        if self.eat_raw(">") {
            element.content = self.element_content(&element.name, opener)?;
            self.end_tag(&element.name)?;
        } else if !self.eat_raw("/>") {
            return Err(self.expected_raw("a space, `>` or `/>`"));
        }
        Ok(ExprKind::DirectElement(element.into()))
    }

    /// A `QName`, with nothing before it.
    fn tag_name(&mut self, what: &str) -> Result<Name> {
        let (start, rest) = (self.position, self.rest());
        let mut length = ncname_length(rest);
        if length == 0 {
            return Err(self.expected_raw(what));
        }
        if let Some(local @ 1..) = rest[length..].strip_prefix(':').map(ncname_length) {
            length += 1 + local;
        }
        self.position += length;
        split_name(Token { kind: Kind::Qualified, text: &rest[..length], start })
    }

    /// What follows the `</`.
    fn end_tag(&mut self, open: &Name) -> Result<()> {
        let name = self.tag_name(&format!("`{open}`"))?;
        self.skip_space();
        self.expect_raw(">")?;
        if (&name.qualifier, &name.local) != (&open.qualifier, &open.local) {
            let message = format!("expected the end tag `</{open}>`, found `</{name}>`");
            return Err(SyntaxError::new("XQST0118", message, name.span));
        }
        Ok(())
    }

    fn direct_attribute(&mut self, element: &mut DirectElement) -> Result<()> {
        let start = self.position;
        let name = self.tag_name("an attribute, `>` or `/>`")?;
        self.skip_space();
        self.expect_raw("=")?;
        self.skip_space();
        let value = self.attribute_value()?;
        let prefix = match &name.qualifier {
            Qualifier::None if name.local == "xmlns" => String::new(),
            Qualifier::Prefix(prefix) if prefix == "xmlns" => name.local.clone(),
            _ => {
                element.attributes.push(DirectAttribute { name, value });
                return Ok(());
            }
        };
        let span = self.span_from(start);
        let uri = match value.as_slice() {
            [] => String::new(),
            [ValuePart::Text(uri)] => collapse(uri),
            _ => {
                let message = format!(
                    "the value of `{name}` must be literal text; \
                     use a `namespace` constructor to compute one"
                );
                return Err(SyntaxError::new("XQST0022", message, span));
            }
        };
        if element.namespaces.iter().any(|earlier| earlier.prefix == prefix) {
            return Err(SyntaxError::new("XQST0071", format!("the tag has `{name}` twice"), span));
        }
        element.namespaces.push(NamespaceBinding { prefix, uri, span });
        Ok(())
    }

    fn attribute_value(&mut self) -> Result<Vec<ValuePart>> {
        let start = self.position;
        let Some(quote) = ["\"", "'"].into_iter().find(|quote| self.eat_raw(quote)) else {
            return Err(self.expected_raw("a value in quotes"));
        };
        let opener = self.span_from(start);
        let mut parts = Vec::new();
        let mut text = String::new();
        loop {
            let run = self.take_until(|c| is_special(c) || quote.starts_with(c));
            text += &normalize_line_ends(run).replace(is_space, " ");
            if let Some(character) = self.escaped_character()? {
                text.push(character);
            } else if self.eat_raw("{") {
                parts.extend(take_text(&mut text).map(ValuePart::Text));
                parts.push(ValuePart::Enclosed(self.embedded_expr()?));
            } else if self.rest().is_empty() {
                return Err(self.unclosed(quote, opener));
            } else if !self.eat_raw(quote) {
                return Err(self.expected_raw(&format!("the closing `{quote}`, or `&lt;`")));
            } else if self.eat_raw(quote) {
                text += quote;
            } else {
                parts.extend(take_text(&mut text).map(ValuePart::Text));
                return Ok(parts);
            }
        }
    }

    /// The content of an element, and the `</` after it.
    fn element_content(&mut self, name: &Name, opener: Span) -> Result<Vec<Content>> {
        let mut content = Vec::new();
        loop {
            content.extend(self.element_text()?);
            if self.eat_raw("</") {
                return Ok(content);
            } else if self.eat_raw("{") {
                content.push(Content::Enclosed(self.embedded_expr()?));
            } else if self.rest().is_empty() {
                return Err(self.unclosed(&format!("</{name}>"), opener));
            } else {
                // A fault about nesting points at the current token.
                self.resume_at(self.position);
                content.push(Content::Constructor(self.nested(Self::markup)?));
            }
        }
    }

    /// The text up to the next tag or enclosed expression.
    fn element_text(&mut self) -> Result<Option<Content>> {
        let start = self.position;
        let mut text = String::new();
        loop {
            text += &normalize_line_ends(self.take_until(is_special));
            let special = self.position;
            if let Some(character) = self.escaped_character()? {
                text.push(character);
            } else if self.eat_raw("<![CDATA[") {
                text += &self.take_through("]]>", self.span_from(special))?;
            } else {
                break;
            }
        }
        // White space that is written as a reference or beside CDATA is never boundary space.
        let is_boundary = self.text[start..self.position].chars().all(is_space);
        let content = if is_boundary { Content::BoundarySpace } else { Content::Text };
        Ok(take_text(&mut text).map(content))
    }

    /// A reference or a doubled brace, if one is next.
    fn escaped_character(&mut self) -> Result<Option<char>> {
        let (character, length) = match self.rest().as_bytes() {
            [b'&', ..] => reference(self.rest(), self.position)?,
            [b'{', b'{', ..] => ('{', 2),
            [b'}', b'}', ..] => ('}', 2),
            [b'}', ..] => {
                let message = "this `}` closes nothing; write `}}` for the character";
                let span = Span::new(self.position, self.position + 1);
                return Err(SyntaxError::grammar(message, span));
            }
            _ => return Ok(None),
        };
        self.position += length;
        Ok(Some(character))
    }
}

fn is_special(c: char) -> bool {
    matches!(c, '<' | '&' | '{' | '}')
}

fn take_text(text: &mut String) -> Option<String> {
    (!text.is_empty()).then(|| std::mem::take(text))
}
