//! What a case finds in its static and dynamic context.

use std::path::{Path, PathBuf};

use xcleave_xml::QName;

use super::{beside, xpath};
use crate::dom::{Element, split_name};
use crate::error::Result;

#[derive(Default)]
pub struct Environment {
    pub sources: Vec<Source>,
    pub texts: Vec<Text>,
    pub collections: Vec<Collection>,
    /// Variables, each with the expression that gives its value.
    pub parameters: Vec<(QName, String)>,
    /// The expression that gives the context item.
    pub context_item: Option<String>,
    /// Prefixes and URIs.
    pub namespaces: Vec<(String, String)>,
    pub decimal_formats: Vec<DecimalFormat>,
    pub default_collation: Option<String>,
    /// Whether it has more than a context document and namespaces, which is all that the public library can set.
    pub exceeds_library: bool,
    base_uri: Option<String>,
}

pub struct Source {
    pub file: PathBuf,
    pub role: Role,
    /// Where `fn:doc` finds it.
    pub uri: Option<String>,
    /// Whether it is to be validated against a schema.
    pub validated: bool,
}

#[derive(PartialEq)]
pub enum Role {
    ContextItem,
    Variable(QName),
    /// Reached only by its URI or through a collection.
    Unbound,
}

pub struct Text {
    pub uri: String,
    pub file: PathBuf,
    pub encoding: Option<String>,
}

pub struct Collection {
    /// Absent for the default collection.
    pub uri: Option<String>,
    pub members: Vec<Member>,
}

pub enum Member {
    Source(Source),
    /// The items that an expression gives.
    Query(String),
}

pub struct DecimalFormat {
    pub name: Option<QName>,
    pub properties: Vec<(String, String)>,
}

impl Environment {
    pub(super) fn read(element: &Element, file: &Path) -> Result<Environment> {
        let base_uri =
            element.named("static-base-uri").next().map(|base| base.required("uri")).transpose()?;
        let mut environment =
            Environment { base_uri: base_uri.map(String::from), ..Environment::default() };
        let base_uri = environment.base_uri(file);
        let base = Base { file, base_uri: base_uri.as_deref() };
        for child in element.children() {
            environment.add(child, base)?;
            environment.exceeds_library |= match child.local_name() {
                "namespace" | "description" | "created" | "modified" => false,
                "source" => {
                    child.attribute("role") != Some(".") || child.attribute("uri").is_some()
                }
                _ => true,
            };
        }
        Ok(environment)
    }

    fn add(&mut self, element: &Element, base: Base<'_>) -> Result<()> {
        let owned = |name: &str| element.required(name).map(String::from);
        match element.local_name() {
            "source" => self.sources.push(Source::read(element, base)?),
            "resource" => self.texts.push(Text {
                uri: base.absolute(element.required("uri")?),
                file: beside(base.file, element.required("file")?),
                encoding: element.attribute("encoding").map(String::from),
            }),
            "collection" => self.collections.push(Collection::read(element, base)?),
            "param" => self.parameters.push((
                name_in(element, element.required("name")?),
                xpath(element.required("select")?),
            )),
            "context-item" => self.context_item = Some(xpath(element.required("select")?)),
            "namespace" => self.namespaces.push((owned("prefix")?, owned("uri")?)),
            "decimal-format" => self.decimal_formats.push(DecimalFormat {
                name: element.attribute("name").map(|name| name_in(element, name)),
                properties: element
                    .attributes
                    .iter()
                    .filter(|(name, _)| name != "name")
                    .cloned()
                    .collect(),
            }),
            "collation" if element.flag("default") == Some(true) => {
                self.default_collation = Some(owned("uri")?)
            }
            _ => {}
        }
        Ok(())
    }

    /// The static base URI of a query in this file.
    pub fn base_uri(&self, file: &Path) -> Option<String> {
        match self.base_uri.as_deref() {
            Some("#UNDEFINED") => None,
            Some(uri) => Some(uri.into()),
            None => Some(xcleave_xquery::uri::from_path(file)),
        }
    }

    /// The external variables that it binds.
    pub fn variables(&self) -> impl Iterator<Item = &QName> {
        let documents = self.all_sources().filter_map(|source| match &source.role {
            Role::Variable(name) => Some(name),
            _ => None,
        });
        documents.chain(self.parameters.iter().map(|(name, _)| name))
    }

    /// Its own sources and those in its collections.
    pub fn all_sources(&self) -> impl Iterator<Item = &Source> {
        let members = self.collections.iter().flat_map(|collection| &collection.members);
        self.sources.iter().chain(members.filter_map(|member| match member {
            Member::Source(source) => Some(source),
            Member::Query(_) => None,
        }))
    }
}

impl Source {
    fn read(element: &Element, base: Base<'_>) -> Result<Source> {
        let role = element.attribute("role").unwrap_or_default();
        Ok(Source {
            file: beside(base.file, element.required("file")?),
            role: match role.strip_prefix('$') {
                Some(name) => Role::Variable(name_in(element, name)),
                None if role == "." => Role::ContextItem,
                None => Role::Unbound,
            },
            uri: element.attribute("uri").map(|uri| base.absolute(uri)),
            validated: matches!(element.attribute("validation"), Some("strict" | "lax")),
        })
    }
}

impl Collection {
    fn read(element: &Element, base: Base<'_>) -> Result<Collection> {
        let mut members = Vec::new();
        for child in element.children() {
            match child.local_name() {
                "source" => members.push(Member::Source(Source::read(child, base)?)),
                "query" => members.push(Member::Query(child.text())),
                _ => {}
            }
        }
        let uri =
            element.attribute("uri").filter(|uri| !uri.is_empty()).map(|uri| base.absolute(uri));
        Ok(Collection { uri, members })
    }
}

/// What relative names start from: files from the catalog file, and URIs from the static base URI.
#[derive(Clone, Copy)]
struct Base<'a> {
    file: &'a Path,
    base_uri: Option<&'a str>,
}

impl Base<'_> {
    fn absolute(self, uri: &str) -> String {
        xcleave_xquery::uri::resolve(self.base_uri, uri).unwrap_or_else(|| uri.into())
    }
}

/// The name of a variable or a decimal format, to which the default namespace does not apply.
fn name_in(element: &Element, lexical: &str) -> QName {
    match split_name(lexical) {
        ("", local) => QName::unqualified(local),
        (prefix, local) => QName::new(prefix, element.namespace(prefix), local),
    }
}
