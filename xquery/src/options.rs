//! What the caller adds to the static context.

use std::fmt;
use std::sync::Arc;

use xcleave_atomic::{Collation, DecimalFormat};
use xcleave_xml::QName;

use crate::{Error, LocalResources, ModuleSource, Resources, Result, uri};

/// The static context that a main module starts with. Its prolog may override any of it.
#[derive(Clone)]
pub struct CompileOptions {
    /// Prefixes and their URIs.
    pub namespaces: Vec<(String, String)>,
    pub default_element_namespace: Option<String>,
    /// Present to match names as documents write them, with the prefixes and URIs of one root element. All other
    /// bindings win over these.
    pub root_namespaces: Option<Vec<(String, String)>>,
    /// External variables that the query may use without declaring them.
    pub variables: Vec<QName>,
    pub base_uri: Option<String>,
    pub modules: Arc<dyn ModuleResolver>,
    /// Reads the document that `output:parameter-document` names.
    pub resources: Arc<dyn Resources>,
    /// Decimal formats by name. The default one has none.
    pub decimal_formats: Vec<(Option<QName>, DecimalFormat)>,
    /// Collations beyond the standard ones, by URI.
    pub collations: Vec<(String, Collation)>,
    /// The URI of the default collation.
    pub default_collation: Option<String>,
}

impl Default for CompileOptions {
    fn default() -> CompileOptions {
        CompileOptions {
            namespaces: Vec::new(),
            default_element_namespace: None,
            root_namespaces: None,
            variables: Vec::new(),
            base_uri: None,
            modules: Arc::new(LocalModules),
            resources: Arc::new(LocalResources),
            decimal_formats: Vec::new(),
            collations: Vec::new(),
            default_collation: None,
        }
    }
}

impl fmt::Debug for CompileOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CompileOptions").field("base_uri", &self.base_uri).finish_non_exhaustive()
    }
}

/// Finds the library modules that a query imports.
pub trait ModuleResolver: Send + Sync {
    /// The modules for a target namespace. The locations of the import have been resolved against its base URI.
    fn resolve(&self, namespace: &str, locations: &[String]) -> Result<Vec<ModuleSource>>;
}

/// Reads modules from the local files that the import names.
#[derive(Clone, Copy, Debug, Default)]
pub struct LocalModules;

impl ModuleResolver for LocalModules {
    fn resolve(&self, _namespace: &str, locations: &[String]) -> Result<Vec<ModuleSource>> {
        let read = |location: &String| {
            let unreadable = |why: &dyn fmt::Display| {
                Error::new("XQST0059", format!("cannot read the module {location}: {why}"))
            };
            let is_uri = uri::is_absolute(location);
            let path = if is_uri { uri::to_path(location) } else { Some(location.into()) };
            let path = path.ok_or_else(|| unreadable(&"only local files can be imported"))?;
            let text = std::fs::read_to_string(&path).map_err(|error| unreadable(&error))?;
            let text = text.trim_start_matches('\u{feff}').into();
            Ok(ModuleSource { text, location: Some(uri::from_path(&path)) })
        };
        locations.iter().map(read).collect()
    }
}
