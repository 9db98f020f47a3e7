//! What an expression knows of its surroundings at run time.

use std::sync::Arc;

use smol_str::SmolStr;
use xcleave_atomic::{Collation, DecimalFormat, Result};
use xcleave_xml::QName;

use crate::uri;

/// The parts of the static context that evaluation needs. A module has one, and so has each direct constructor
/// that declares namespaces.
#[derive(Clone, Debug, Default)]
pub struct StaticContext {
    /// An index into [`Program::modules`](crate::Program::modules).
    pub module: u32,
    /// The statically known namespaces. Later entries win, and an empty URI takes a binding away.
    pub namespaces: PrefixBindings,
    /// The namespaces that the enclosing direct constructors declare, each prefix once.
    pub constructor_namespaces: PrefixBindings,
    /// Present where names go as they are written. These are the prefixes that keep their standard meaning, because the
    /// query or its caller binds them. The empty one stands for the default element namespace.
    pub fixed_prefixes: Option<Vec<SmolStr>>,
    pub base_uri: Option<SmolStr>,
    pub default_collation: Collation,
    pub default_collation_uri: SmolStr,
    /// The collations that the caller added to the standard ones, by URI.
    pub collations: Arc<[(String, Collation)]>,
    /// The decimal formats by name. The default one has none.
    pub decimal_formats: Arc<[(Option<QName>, DecimalFormat)]>,
    pub construction: Construction,
}

impl StaticContext {
    /// The namespace of a prefix. That of the empty prefix is the default element namespace, if there is one.
    pub fn resolve_prefix(&self, prefix: &str) -> Option<SmolStr> {
        let (_, uri) = self.namespaces.iter().rev().find(|(bound, _)| bound == prefix)?;
        (!uri.is_empty()).then(|| uri.clone())
    }

    /// Whether the prefix means what a document binds it to.
    pub fn is_as_written(&self, prefix: &str) -> bool {
        self.fixed_prefixes.as_ref().is_some_and(|fixed| !fixed.iter().any(|fixed| fixed == prefix))
    }

    /// Binds a prefix for good.
    pub(crate) fn bind(&mut self, prefix: &str, uri: &str) {
        self.namespaces.push((prefix.into(), uri.into()));
        self.fixed_prefixes.iter_mut().for_each(|fixed| fixed.push(prefix.into()));
    }

    /// The decimal format with this name, or the default one.
    pub fn decimal_format(&self, name: Option<&QName>) -> Option<&DecimalFormat> {
        self.decimal_formats.iter().rfind(|(own, _)| own.as_ref() == name).map(|(_, format)| format)
    }

    /// Resolves a URI against the base URI. `None` if it is not valid, or is relative and there is no base.
    pub fn resolve_uri(&self, relative: &str) -> Option<String> {
        uri::resolve(self.base_uri.as_deref(), relative)
    }

    /// The collation with this URI, which may be relative. An unknown one raises `FOCH0002`.
    pub fn collation(&self, uri: &str) -> Result<Collation> {
        let resolved = if uri::is_absolute(uri) { None } else { self.resolve_uri(uri) };
        let uri = resolved.as_deref().unwrap_or(uri);
        match self.collations.iter().find(|(known, _)| known == uri) {
            Some((_, collation)) => Ok(collation.clone()),
            None => Collation::from_uri(uri),
        }
    }
}

/// Prefixes and their namespace URIs. The empty prefix stands for the default element namespace.
pub type PrefixBindings = Vec<(SmolStr, SmolStr)>;

/// What a module's prolog says about the nodes that it constructs.
#[derive(Clone, Debug)]
pub struct Construction {
    /// The base URI of new elements and documents.
    pub base_uri: Option<SmolStr>,
    /// Whether copied elements keep the namespaces that their names do not need.
    pub preserve_namespaces: bool,
    /// Whether copied elements get the namespaces of their new parent.
    pub inherit_namespaces: bool,
    /// Whether the construction mode is `preserve`.
    pub preserve_types: bool,
}

impl Default for Construction {
    fn default() -> Self {
        Self {
            base_uri: None,
            preserve_namespaces: true,
            inherit_namespaces: true,
            preserve_types: false,
        }
    }
}
