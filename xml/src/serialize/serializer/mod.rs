//! The xml, xhtml, html and text output methods.

mod element;

use std::sync::Arc;

use super::characters::{self, EscapeContext};
use super::html::MarkupDialect;
use super::indent::{self, IndentState, MarkupKind};
use super::{Bindings, Method, Parameters, Result, SerializeError};
use crate::chars;

/// Text is held back so that it is normalized and wrapped whole, but not beyond this size.
const HELD_TEXT: usize = 64 << 10;

/// How the text in an element is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum TextStyle {
    #[default]
    Escaped,
    Cdata,
    /// As in a script or a style sheet, or by the text method.
    Raw,
}

/// An open element, or the top level.
#[derive(Debug, Default)]
struct ElementLevel {
    name: String,
    /// What stands in place of `></name>` if the element turns out empty.
    empty_end: Option<&'static str>,
    /// Whether this is an HTML element that never has an end tag.
    is_void: bool,
    /// Whether this is a `head` that was given a `meta` element with the content type.
    has_content_type: bool,
    text_style: TextStyle,
    layout: IndentState,
    /// The number of bindings in scope outside the element.
    scope: usize,
}

/// Writes markup by the rules of an output method. It makes characters, all of which the
/// parameters' encoding has, and leaves encoding them to its caller.
#[derive(Debug)]
pub struct Serializer {
    parameters: Arc<Parameters>,
    dialect: MarkupDialect,
    out: String,
    held_text: String,
    scope: Bindings,
    level: ElementLevel,
    outer: Vec<ElementLevel>,
    /// Whether the last start tag still lacks its `>`.
    in_tag: bool,
    /// Whether anything has been written, after which a line may start.
    has_started: bool,
    has_element: bool,
    /// The number of open elements that are left out with their content.
    skipped: usize,
}

impl Serializer {
    /// A serializer that has written the XML declaration, if there is to be one.
    pub fn new(parameters: Arc<Parameters>) -> Result<Self> {
        let out = parameters.xml_declaration()?;
        let is_text = parameters.method() == Method::Text;
        let level = ElementLevel {
            text_style: if is_text { TextStyle::Raw } else { TextStyle::Escaped },
            layout: IndentState::frozen_if(is_text || !parameters.indent),
            ..ElementLevel::default()
        };
        Ok(Self {
            dialect: parameters.dialect()?,
            parameters,
            has_started: !out.is_empty(),
            out,
            held_text: String::new(),
            scope: Bindings::default(),
            level,
            outer: Vec::new(),
            in_tag: false,
            has_element: false,
            skipped: 0,
        })
    }

    /// The characters so far, which may be taken away at any time.
    pub fn buffer(&mut self) -> &mut String {
        &mut self.out
    }

    /// Writes text, which joins any text just before it.
    pub fn text(&mut self, text: &str) -> Result {
        if self.skipped > 0 || text.is_empty() {
            return Ok(());
        }
        if self.outer.is_empty() {
            self.check_document("text outside the element")?;
        }
        // No character combines with an ASCII one that follows it.
        if self.held_text.len() > HELD_TEXT && text.starts_with(|c: char| c.is_ascii()) {
            self.release_text()?;
        }
        self.level.layout.is_frozen = self.level.layout.is_frozen || !chars::trim(text).is_empty();
        self.held_text.push_str(text);
        Ok(())
    }

    /// Writes a comment.
    pub fn comment(&mut self, text: &str) -> Result {
        self.comment_or_instruction(&["<!--", text, "-->"])
    }

    /// Writes a processing instruction.
    pub fn instruction(&mut self, target: &str, text: &str) -> Result {
        if self.dialect.is_html() && text.contains('>') {
            let message = format!("in HTML, the processing instruction {target} cannot hold \">\"");
            return Err(SerializeError::new("SERE0015", message));
        }
        let space = if text.is_empty() { "" } else { " " };
        let end = if self.dialect.is_html() { ">" } else { "?>" };
        self.comment_or_instruction(&["<?", target, space, text, end])
    }

    /// Writes all that was held back.
    pub fn finish(&mut self) -> Result {
        self.release_text()
    }

    fn drops_markup(&self) -> bool {
        self.skipped > 0 || self.parameters.method() == Method::Text
    }

    fn comment_or_instruction(&mut self, parts: &[&str]) -> Result {
        if self.drops_markup() {
            return Ok(());
        }
        self.start_markup(MarkupKind::CommentOrInstruction)?;
        parts.iter().try_for_each(|part| self.verbatim(part))
    }

    fn check_document(&self, found: &str) -> Result {
        let is_xml = matches!(self.parameters.method(), Method::Xml | Method::Xhtml);
        if is_xml && self.parameters.needs_document() {
            let message = format!(
                "doctype-system and standalone need a result of one element, but there is {found}"
            );
            return Err(SerializeError::new("SEPM0004", message));
        }
        Ok(())
    }

    /// Writes what comes before a child that is markup: the text before it, or indentation.
    fn start_markup(&mut self, markup: MarkupKind) -> Result {
        // At the top, whitespace is a separator that was asked for.
        let is_separated = self.outer.is_empty() && !self.held_text.is_empty();
        if self.level.layout.starts_line(markup, &self.held_text) && !is_separated {
            self.held_text.clear();
            self.close_tag();
            if self.has_started {
                indent::new_line(&mut self.out, self.outer.len());
            }
        }
        self.release_text()?;
        self.close_tag();
        self.has_started = true;
        Ok(())
    }

    fn close_tag(&mut self) {
        if std::mem::take(&mut self.in_tag) {
            self.out.push('>');
        }
    }

    fn release_text(&mut self) -> Result {
        if self.held_text.is_empty() {
            return Ok(());
        }
        self.close_tag();
        let mut text = std::mem::take(&mut self.held_text);
        match self.level.text_style {
            TextStyle::Escaped => self.expand(&text, Some(EscapeContext::Text))?,
            TextStyle::Raw => self.expand(&text, None)?,
            TextStyle::Cdata => {
                let normalized = self.parameters.normalize(&text);
                characters::cdata(&mut self.out, &normalized, self.parameters.encoding);
            }
        }
        text.clear();
        self.held_text = text;
        Ok(())
    }

    /// Writes mapped and normalized text, escaped for `context` if there is one.
    fn expand(&mut self, text: &str, context: Option<EscapeContext>) -> Result {
        let (parameters, dialect) = (&*self.parameters, self.dialect);
        parameters.expand(&mut self.out, text, |out, text| match context {
            Some(context) => characters::escape(out, text, context, dialect, parameters.encoding),
            None => parameters.verbatim(out, text),
        })
    }

    fn verbatim(&mut self, text: &str) -> Result {
        self.parameters.verbatim(&mut self.out, &self.parameters.normalize(text))
    }
}
