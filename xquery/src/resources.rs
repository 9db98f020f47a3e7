//! What a query can reach outside itself.

use xcleave_xml::Node;

use crate::{Error, Result, Sequence, uri};

/// The bytes of a text resource.
#[derive(Clone, Debug)]
pub struct TextResource {
    pub bytes: Vec<u8>,
    /// The encoding, if the host knows it.
    pub encoding: Option<String>,
}

/// Gives a query its documents, texts and environment variables. All URIs are absolute. The defaults read local
/// files, and never the network.
pub trait Resources: Send + Sync {
    /// Reads a document. The evaluator asks once for each URI.
    fn document(&self, uri: &str) -> Result<Node> {
        Err(Error::new("FODC0002", format!("no document is available at {uri}")))
    }

    /// Reads a collection, or the default one. The evaluator asks once for each URI.
    fn collection(&self, uri: Option<&str>) -> Result<Sequence> {
        Err(Error::new(
            "FODC0002",
            format!("there is no collection {}", uri.unwrap_or("by default")),
        ))
    }

    /// The URIs in a collection, or in the default one.
    fn uri_collection(&self, uri: Option<&str>) -> Result<Sequence> {
        Err(Error::new(
            "FODC0002",
            format!("there is no collection {}", uri.unwrap_or("by default")),
        ))
    }

    fn text(&self, uri: &str) -> Result<TextResource> {
        let unreadable = |why: &dyn std::fmt::Display| {
            Error::new("FOUT1170", format!("cannot read {uri}: {why}"))
        };
        let path = uri::to_path(uri).ok_or_else(|| unreadable(&"only local files can be read"))?;
        Ok(TextResource {
            bytes: std::fs::read(path).map_err(|error| unreadable(&error))?,
            encoding: None,
        })
    }

    fn environment_variable(&self, name: &str) -> Option<String> {
        std::env::var(name).ok()
    }

    fn environment_variable_names(&self) -> Vec<String> {
        std::env::vars_os().filter_map(|(name, _)| name.into_string().ok()).collect()
    }

    /// Takes one line from `fn:trace`.
    fn trace(&self, line: &str) {
        eprintln!("{line}");
    }

    /// Stores a node for `fn:put`.
    fn put(&self, uri: &str, _node: &Node) -> Result<()> {
        Err(Error::new("FOUP0002", format!("cannot store a document at {uri}")))
    }
}

/// The default resources: local files and the environment of the process.
#[derive(Clone, Copy, Debug, Default)]
pub struct LocalResources;

impl Resources for LocalResources {}
