//! Start tags and end tags.

use super::{ElementLevel, Serializer, TextStyle};
use crate::serialize::characters::{self, EscapeContext};
use crate::serialize::html::MarkupDialect;
use crate::serialize::indent::{self, IndentState, MarkupKind};
use crate::serialize::{Method, Result, StartTagBuf, TagName};
use crate::{QName, XML_NAMESPACE, chars};

impl Serializer {
    /// Starts an element from a tag that declares all that its names need.
    pub fn start_tag(&mut self, tag: &StartTagBuf) -> Result {
        if self.parameters.method() == Method::Text {
            return Ok(());
        }
        if self.skipped > 0 || (self.level.has_content_type && self.is_content_type(tag)) {
            self.skipped += 1;
            return Ok(());
        }
        self.open_element(tag)?;
        let includes_content_type = self.parameters.include_content_type.unwrap_or(true);
        if includes_content_type && self.is_html_element(tag.name(), "head") {
            self.write_content_type(tag.name())?;
        }
        Ok(())
    }

    /// Ends the innermost open element.
    pub fn end(&mut self) -> Result {
        if self.drops_markup() {
            self.skipped = self.skipped.saturating_sub(1);
            return Ok(());
        }
        if self.level.layout.ends_on_new_line() {
            self.held_text.clear();
            indent::new_line(&mut self.out, self.outer.len().saturating_sub(1));
        }
        self.release_text()?;
        let Some(outer) = self.outer.pop() else { return Ok(()) };
        let level = std::mem::replace(&mut self.level, outer);
        self.scope.truncate(level.scope);
        if let Some(end) = level.empty_end.filter(|_| self.in_tag) {
            self.in_tag = false;
            self.out.push_str(end);
            return Ok(());
        }
        self.close_tag();
        if !level.is_void {
            self.out.extend(["</", &level.name, ">"]);
        }
        Ok(())
    }

    fn open_element(&mut self, tag: &StartTagBuf) -> Result {
        let mut name = tag.name();
        if self.dialect.drops_prefix(name.uri) {
            name.lexical = name.local();
        }
        let is_inline = self.dialect.is_inline(name.uri, name.local());
        self.start_markup(if is_inline { MarkupKind::Inline } else { MarkupKind::Block })?;
        if self.outer.is_empty() {
            self.start_outermost(name)?;
        }
        let level = self.level_for(tag, name);
        self.out.push('<');
        self.verbatim(name.lexical)?;
        self.write_namespaces(tag, name)?;
        for (attribute, value) in tag.attributes() {
            self.write_attribute(name, attribute, value)?;
        }
        self.outer.push(std::mem::replace(&mut self.level, level));
        self.in_tag = true;
        Ok(())
    }

    fn start_outermost(&mut self, name: TagName<'_>) -> Result {
        if std::mem::replace(&mut self.has_element, true) {
            return self.check_document("a second element");
        }
        if let Some(doctype) = self.parameters.doctype(self.dialect, name) {
            self.verbatim(&doctype)?;
            if self.parameters.indent {
                self.out.push('\n');
            }
        }
        Ok(())
    }

    fn level_for(&self, tag: &StartTagBuf, name: TagName<'_>) -> ElementLevel {
        let (dialect, parameters, local) = (self.dialect, &*self.parameters, name.local());
        let is_html = dialect.recognizes(name.uri);
        let has_html_syntax = is_html && dialect.is_html();
        let is_void = is_html && dialect.is_void(local);
        let is_raw = self.level.text_style == TextStyle::Raw
            || (has_html_syntax && dialect.is_among(local, "script style"));
        let is_cdata = !has_html_syntax
            && parameters.cdata_section_elements.iter().any(|listed| listed.is(name.uri, local));
        let preserves_space = tag.attributes().any(|(attribute, value)| {
            attribute.uri == XML_NAMESPACE
                && attribute.local() == "space"
                && chars::trim(value) == "preserve"
        });
        let is_frozen = !parameters.indent
            || (self.level.layout.is_frozen && !self.outer.is_empty())
            || preserves_space
            || dialect.is_inline(name.uri, local)
            || (is_html && dialect.is_formatted(local))
            || parameters.suppress_indentation.iter().any(|listed| self.is_listed(name, listed));
        ElementLevel {
            name: parameters.normalize(name.lexical).into_owned(),
            empty_end: match dialect {
                MarkupDialect::Xhtml1 | MarkupDialect::Xhtml5 => is_void.then_some(" />"),
                _ => (!is_html).then_some("/>"),
            },
            is_void: is_void && has_html_syntax,
            has_content_type: false,
            text_style: match (is_raw, is_cdata) {
                (true, _) => TextStyle::Raw,
                (false, true) => TextStyle::Cdata,
                (false, false) => TextStyle::Escaped,
            },
            layout: IndentState::frozen_if(is_frozen),
            scope: self.scope.len(),
        }
    }

    fn is_listed(&self, name: TagName<'_>, listed: &QName) -> bool {
        listed.is(name.uri, name.local())
            || (self.dialect.recognizes(listed.uri()) && self.is_html_element(name, listed.local()))
    }

    fn is_html_element(&self, name: TagName<'_>, local: &str) -> bool {
        self.dialect.recognizes(name.uri) && self.dialect.is_among(name.local(), local)
    }

    fn write_namespaces(&mut self, tag: &StartTagBuf, name: TagName<'_>) -> Result {
        for (prefix, uri) in tag.namespaces.iter() {
            let is_dropped = if prefix == name.prefix() {
                uri != name.uri
            } else {
                !prefix.is_empty() && self.dialect.drops_prefix(uri)
            };
            if !is_dropped {
                self.declare(prefix, uri)?;
            }
        }
        // Dropping a prefix can leave a name without its binding.
        self.declare(name.prefix(), name.uri)?;
        let mut qualified = tag.attributes().filter(|(attribute, _)| !attribute.uri.is_empty());
        qualified.try_for_each(|(attribute, _)| self.declare(attribute.prefix(), attribute.uri))
    }

    fn declare(&mut self, prefix: &str, uri: &str) -> Result {
        let may_undeclare =
            prefix.is_empty() || (self.parameters.undeclare_prefixes && !self.dialect.is_html());
        if (may_undeclare || !uri.is_empty()) && self.scope.change(prefix, uri) {
            self.out.push_str(if prefix.is_empty() { " xmlns" } else { " xmlns:" });
            self.verbatim(prefix)?;
            self.write_unmapped_value(uri, EscapeContext::Attribute)?;
        }
        Ok(())
    }

    fn write_attribute(&mut self, element: TagName<'_>, name: TagName<'_>, value: &str) -> Result {
        let dialect = self.dialect;
        let on_html = dialect.recognizes(element.uri);
        self.out.push(' ');
        self.verbatim(name.lexical)?;
        if on_html && dialect.minimizes(name.lexical, value) {
            return Ok(());
        }
        let is_html = on_html && dialect.is_html();
        let context = if is_html { EscapeContext::HtmlAttribute } else { EscapeContext::Attribute };
        if on_html
            && self.parameters.escape_uri_attributes.unwrap_or(true)
            && dialect.holds_uri(element.local(), name.lexical)
        {
            return self.write_unmapped_value(&characters::escape_uri(value), context);
        }
        self.out.push_str("=\"");
        self.expand(value, Some(context).filter(|_| self.level.text_style != TextStyle::Raw))?;
        self.out.push('"');
        Ok(())
    }

    fn write_unmapped_value(&mut self, value: &str, context: EscapeContext) -> Result {
        self.out.push_str("=\"");
        characters::escape(&mut self.out, value, context, self.dialect, self.parameters.encoding)?;
        self.out.push('"');
        Ok(())
    }

    fn is_content_type(&self, tag: &StartTagBuf) -> bool {
        self.is_html_element(tag.name(), "meta")
            && tag.attributes().any(|(name, value)| {
                self.dialect.is_among(name.lexical, "http-equiv")
                    && chars::trim(value).eq_ignore_ascii_case("content-type")
            })
    }

    fn write_content_type(&mut self, head: TagName<'_>) -> Result {
        let media_type = self.parameters.media_type.as_deref().unwrap_or("text/html");
        let content = format!("{media_type}; charset={}", self.parameters.encoding_name());
        let name = match head.prefix() {
            "" => "meta".to_owned(),
            prefix => format!("{prefix}:meta"),
        };
        let mut meta = StartTagBuf::default();
        meta.reset(TagName { lexical: &name, uri: head.uri });
        meta.push_attribute(TagName { lexical: "http-equiv", uri: "" }, "Content-Type");
        meta.push_attribute(TagName { lexical: "content", uri: "" }, &content);
        self.level.has_content_type = true;
        self.open_element(&meta)?;
        self.end()
    }
}
