//! The parameters of W3C serialization, and their lexical forms.

use std::collections::BTreeMap;

use smol_str::SmolStr;

use super::html::MarkupDialect;
use super::{Result, SerializeError};
use crate::encoding::Charset;
use crate::{QName, chars};

/// An output method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::EnumString)]
#[strum(serialize_all = "lowercase")]
#[allow(missing_docs)]
pub enum Method {
    #[default]
    Xml,
    Xhtml,
    Html,
    Text,
    Json,
    Adaptive,
}

/// A Unicode normalization form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumString)]
#[strum(serialize_all = "UPPERCASE")]
#[allow(missing_docs)]
pub enum Normalization {
    Nfc,
    Nfd,
    Nfkc,
    Nfkd,
}

/// The type of a parameter's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParameterKind {
    /// Yes or no.
    Boolean,
    /// Any text, though a parameter may restrict it.
    String,
    /// A number.
    Decimal,
    /// The name of an output method.
    Method,
    /// A list of element names.
    Names,
    /// Characters and their replacements, which have no lexical form.
    CharacterMap,
}

impl ParameterKind {
    /// The kind of the parameter called `name`, if there is one.
    pub fn of(name: &str) -> Option<Self> {
        Some(match name {
            "allow-duplicate-names" | "byte-order-mark" | "escape-uri-attributes" => Self::Boolean,
            "include-content-type" | "indent" | "omit-xml-declaration" => Self::Boolean,
            "standalone" | "undeclare-prefixes" => Self::Boolean,
            "doctype-public" | "doctype-system" | "encoding" | "item-separator" => Self::String,
            "media-type" | "normalization-form" | "version" => Self::String,
            "html-version" => Self::Decimal,
            "method" | "json-node-output-method" => Self::Method,
            "cdata-section-elements" | "suppress-indentation" => Self::Names,
            "use-character-maps" => Self::CharacterMap,
            _ => return None,
        })
    }
}

/// Serialization parameters, named as in the specification. `None` leaves a value to the method.
#[derive(Clone, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub struct Parameters {
    pub method: Option<Method>,
    pub allow_duplicate_names: bool,
    pub byte_order_mark: Option<bool>,
    pub cdata_section_elements: Vec<QName>,
    pub character_map: BTreeMap<char, String>,
    pub doctype_public: Option<String>,
    pub doctype_system: Option<String>,
    pub encoding: Charset,
    /// The encoding as it was written.
    pub encoding_name: Option<String>,
    pub escape_uri_attributes: Option<bool>,
    pub html_version: Option<f64>,
    pub include_content_type: Option<bool>,
    pub indent: bool,
    pub item_separator: Option<String>,
    pub json_node_output_method: Option<Method>,
    /// Not in the specification: whether the json method writes a node in a map or an array as its string value.
    pub json_string_values: bool,
    pub media_type: Option<String>,
    pub normalization: Option<Normalization>,
    pub omit_xml_declaration: Option<bool>,
    pub standalone: Option<bool>,
    pub suppress_indentation: Vec<QName>,
    pub undeclare_prefixes: bool,
    pub version: Option<String>,
}

impl Parameters {
    /// Whether a method was chosen.
    pub fn declares_method(&self) -> bool {
        self.method.is_some()
    }

    /// The method chosen, or else xml.
    pub fn method(&self) -> Method {
        self.method.unwrap_or_default()
    }

    /// The encoding as the declaration names it.
    pub(super) fn encoding_name(&self) -> &str {
        self.encoding_name.as_deref().unwrap_or(self.encoding.name())
    }

    /// Whether the bytes start with a byte order mark.
    pub fn has_byte_order_mark(&self) -> bool {
        let needed = self.encoding_name().eq_ignore_ascii_case("UTF-16");
        self.byte_order_mark.unwrap_or(needed) && self.encoding.is_unicode()
    }

    /// Whether all that follows the XML declaration is as an `XmlWriter`, or for the text method a
    /// plain copy, would have it.
    pub fn is_plain(&self) -> bool {
        let plain_markup = !self.indent
            && !self.undeclare_prefixes
            && self.cdata_section_elements.is_empty()
            && !self.needs_document();
        self.encoding == Charset::UTF_8
            && self.character_map.is_empty()
            && self.normalization.is_none()
            && (self.method() == Method::Text || (self.method() == Method::Xml && plain_markup))
    }

    /// Sets the parameter `name` from its lexical form. `resolve` gives the namespace of a prefix,
    /// and for the empty prefix the default namespace of elements.
    pub fn set(
        &mut self,
        name: &str,
        value: &str,
        resolve: &dyn Fn(&str) -> Option<SmolStr>,
    ) -> Result {
        let token = chars::trim(value);
        let invalid = |expected: &str| {
            let message = format!("the parameter {name} must be {expected}, not \"{value}\"");
            SerializeError::new("SEPM0016", message)
        };
        let boolean = || match token {
            "yes" | "true" | "1" => Ok(true),
            "no" | "false" | "0" => Ok(false),
            _ => Err(invalid("yes or no")),
        };
        let names = || -> Result<Vec<QName>> {
            let names = token.split_ascii_whitespace().map(|name| parse_name(name, resolve));
            names.collect::<Option<_>>().ok_or_else(|| invalid("names with declared prefixes"))
        };
        let unless_empty = || Some(value.to_owned()).filter(|value| !value.is_empty());
        match name {
            "allow-duplicate-names" => self.allow_duplicate_names = boolean()?,
            "byte-order-mark" => self.byte_order_mark = Some(boolean()?),
            "cdata-section-elements" => self.cdata_section_elements = names()?,
            "doctype-public" if !value.chars().all(chars::is_public_id_char) => {
                return Err(invalid("a public identifier"));
            }
            "doctype-public" => self.doctype_public = unless_empty(),
            "doctype-system" if value.contains('"') && value.contains('\'') => {
                return Err(invalid("free of at least one kind of quotation mark"));
            }
            "doctype-system" => self.doctype_system = unless_empty(),
            "encoding" if token.is_empty() || !token.bytes().all(|b| b.is_ascii_graphic()) => {
                return Err(invalid("the name of an encoding"));
            }
            "encoding" => {
                self.encoding = parse_encoding(token)?;
                self.encoding_name = Some(token.to_owned());
            }
            "escape-uri-attributes" => self.escape_uri_attributes = Some(boolean()?),
            "html-version" => {
                self.html_version = Some(parse_decimal(token).ok_or_else(|| invalid("a number"))?);
            }
            "include-content-type" => self.include_content_type = Some(boolean()?),
            "indent" => self.indent = boolean()?,
            "item-separator" => self.item_separator = Some(value.to_owned()),
            "json-node-output-method" => {
                let method = parse_method(token)
                    .filter(|method| !matches!(method, Method::Json | Method::Adaptive))
                    .ok_or_else(|| invalid("xml, xhtml, html or text"))?;
                self.json_node_output_method = Some(method);
            }
            "media-type" => self.media_type = Some(token.to_owned()),
            "method" => {
                let expected = "xml, xhtml, html, text, json or adaptive";
                self.method = Some(parse_method(token).ok_or_else(|| invalid(expected))?);
            }
            "normalization-form" if !chars::is_nmtoken(token) => return Err(invalid("one word")),
            "normalization-form" if token == "none" => self.normalization = None,
            "normalization-form" => self.normalization = Some(parse_normalization(token)?),
            "omit-xml-declaration" => self.omit_xml_declaration = Some(boolean()?),
            "standalone" if token == "omit" => self.standalone = None,
            "standalone" => self.standalone = Some(boolean()?),
            "suppress-indentation" => self.suppress_indentation = names()?,
            "undeclare-prefixes" => self.undeclare_prefixes = boolean()?,
            "version" => self.version = Some(token.to_owned()),
            _ => return Err(invalid("left out")),
        }
        Ok(())
    }

    /// Whether the xml method must be given one element and no text.
    pub(super) fn needs_document(&self) -> bool {
        self.doctype_system.is_some() || self.standalone.is_some()
    }

    pub(super) fn dialect(&self) -> Result<MarkupDialect> {
        let version = match (self.method(), self.html_version, &self.version) {
            (Method::Html | Method::Xhtml, Some(version), _) => Some(version),
            (Method::Html, None, Some(version)) => parse_decimal(version),
            (Method::Html | Method::Xhtml, None, _) => Some(5.0),
            _ => return Ok(MarkupDialect::Xml),
        };
        let Some(version) = version.filter(|version| (1.0..6.0).contains(version)) else {
            return Err(SerializeError::new("SESU0013", "unknown version of HTML; use 4 or 5"));
        };
        Ok(match self.method() {
            Method::Html if version < 5.0 => MarkupDialect::Html4,
            Method::Html => MarkupDialect::Html5,
            _ if version < 5.0 => MarkupDialect::Xhtml1,
            _ => MarkupDialect::Xhtml5,
        })
    }
}

fn parse_encoding(token: &str) -> Result<Charset> {
    // With no byte order mark, a reader takes UTF-16 to have the high byte first.
    if token.eq_ignore_ascii_case("UTF-16") {
        return Ok(Charset::UTF_16BE);
    }
    token.parse().map_err(|cause| SerializeError::new("SESU0007", format!("{cause}; try UTF-8")))
}

fn parse_method(token: &str) -> Option<Method> {
    token.strip_prefix("Q{}").unwrap_or(token).parse().ok()
}

fn parse_normalization(token: &str) -> Result<Normalization> {
    let message = || format!("cannot normalize to {token}; use NFC, NFD, NFKC, NFKD or none");
    token.parse().map_err(|_| SerializeError::new("SESU0011", message()))
}

fn parse_decimal(token: &str) -> Option<f64> {
    token.parse().ok().filter(|_| !token.contains(char::is_alphabetic))
}

fn parse_name(name: &str, resolve: &dyn Fn(&str) -> Option<SmolStr>) -> Option<QName> {
    if let Some(expanded) = name.strip_prefix("Q{") {
        let (uri, local) = expanded.split_once('}')?;
        return chars::is_ncname(local).then(|| QName::new("", uri, local));
    }
    let (prefix, local) = chars::split_qname(name)?;
    let uri = resolve(prefix).or_else(|| prefix.is_empty().then(SmolStr::default))?;
    Some(QName::new(prefix, &uri, local))
}
