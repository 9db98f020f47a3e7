//! The XML declaration and the document type declaration.

use super::html::MarkupDialect;
use super::{Method, Parameters, Result, SerializeError, TagName};

impl Parameters {
    /// The XML declaration, which is empty if there is to be none. Fails if the parameters
    /// contradict each other.
    pub fn xml_declaration(&self) -> Result<String> {
        if !matches!(self.method(), Method::Xml | Method::Xhtml) {
            return Ok(String::new());
        }
        let version = self.version.as_deref().unwrap_or("1.0");
        if !matches!(version, "1.0" | "1.1") {
            let message = format!("cannot write version {version} of XML; use 1.0 or 1.1");
            return Err(SerializeError::new("SESU0013", message));
        }
        if self.undeclare_prefixes && version == "1.0" {
            let message = "undeclare-prefixes needs the parameter version to be 1.1";
            return Err(SerializeError::new("SEPM0010", message));
        }
        if self.omit_xml_declaration == Some(true) {
            if self.standalone.is_some() || (version != "1.0" && self.doctype_system.is_some()) {
                let message = "standalone, or a doctype in XML 1.1, needs an XML declaration; \
                               set omit-xml-declaration to no";
                return Err(SerializeError::new("SEPM0009", message));
            }
            return Ok(String::new());
        }
        let standalone = match self.standalone {
            Some(true) => " standalone=\"yes\"",
            Some(false) => " standalone=\"no\"",
            None => "",
        };
        let encoding = self.encoding_name();
        Ok(format!("<?xml version=\"{version}\" encoding=\"{encoding}\"{standalone}?>"))
    }

    /// The declaration that goes before `first`, the first element, if any does.
    pub(super) fn doctype(&self, dialect: MarkupDialect, first: TagName<'_>) -> Option<String> {
        let quoted = |id: &str| {
            if id.contains('"') { format!("'{id}'") } else { format!("\"{id}\"") }
        };
        let is_html5_page = dialect.is_version_5()
            && dialect.recognizes(first.uri)
            && dialect.is_among(first.local(), "html");
        let identifiers = match (&self.doctype_public, &self.doctype_system) {
            (Some(public), Some(system)) => format!(" PUBLIC \"{public}\" {}", quoted(system)),
            (None, Some(system)) => format!(" SYSTEM {}", quoted(system)),
            (Some(public), None) if dialect.is_html() => format!(" PUBLIC \"{public}\""),
            _ if is_html5_page => String::new(),
            _ => return None,
        };
        let name = if dialect.is_html() { "html" } else { first.lexical };
        Some(format!("<!DOCTYPE {name}{identifiers}>"))
    }
}
