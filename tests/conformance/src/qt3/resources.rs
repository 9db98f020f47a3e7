//! Serves a case the documents, texts, collections and modules that its catalog entry lists.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use xcleave_xml::{Node, ParseOptions, lock};
use xcleave_xquery::{
    Error, Item, LocalResources, ModuleResolver, ModuleSource, Resources, Result, Sequence,
    TextResource, uri,
};

use super::catalog::{Environment, Module, Source};

/// Reads a document that has a URI of the catalog's, under which the planner cannot find it.
pub fn read_document(source: &Source) -> Result<Node> {
    let uri = source.uri.clone().unwrap_or_else(|| uri::from_path(&source.file));
    parse(&source.file, uri).map_err(|error| {
        Error::new("FODC0002", format!("cannot read {}: {error}", source.file.display()))
    })
}

fn parse(file: &Path, uri: String) -> crate::error::Result<Node> {
    let mut options = ParseOptions {
        base_uri: Some((&uri).into()),
        document_uri: Some(uri.into()),
        ..ParseOptions::default()
    };
    options.dtd.folder = file.parent().map(PathBuf::from);
    options.dtd.external_entities = true;
    let text = xcleave_xml::input::decode_all(&std::fs::read(file)?)?;
    Ok(xcleave_xml::parse_document(text.as_bytes(), &options)?)
}

pub struct CaseResources {
    environment: Arc<Environment>,
    collections: Mutex<HashMap<Option<String>, Sequence>>,
    /// What `fn:put` stored. It stays in memory, so that the suite's folder is only read.
    stored: Mutex<HashMap<String, Node>>,
}

impl CaseResources {
    pub fn new(environment: Arc<Environment>) -> CaseResources {
        CaseResources { environment, collections: Mutex::default(), stored: Mutex::default() }
    }

    pub fn add_collection(&self, uri: Option<String>, items: Sequence) {
        lock(&self.collections).insert(uri, items);
    }

    fn listed_collection(&self, uri: Option<&str>) -> Option<Sequence> {
        lock(&self.collections).get(&uri.map(String::from)).cloned()
    }
}

impl Resources for CaseResources {
    fn document(&self, uri: &str) -> Result<Node> {
        if let Some(stored) = lock(&self.stored).get(uri) {
            return Ok(stored.clone());
        }
        let is_meant = |source: &&Source| match &source.uri {
            Some(own) => own == uri,
            None => uri::from_path(&source.file) == uri,
        };
        self.environment
            .all_sources()
            .find(is_meant)
            .map_or_else(|| LocalResources.document(uri), read_document)
    }

    fn reads_external_entities(&self) -> bool {
        true
    }

    fn collection(&self, uri: Option<&str>) -> Result<Sequence> {
        self.listed_collection(uri).map_or_else(|| LocalResources.collection(uri), Ok)
    }

    fn uri_collection(&self, uri: Option<&str>) -> Result<Sequence> {
        let Some(items) = self.listed_collection(uri) else {
            return LocalResources.uri_collection(uri);
        };
        let uri_of = |item: Item| {
            Some(xcleave_atomic::Atomic::any_uri(
                item.as_node()?.get().tree().document_uri()?.as_str(),
            ))
        };
        Ok(items.iter().filter_map(uri_of).map(Item::from).collect())
    }

    fn text(&self, uri: &str) -> Result<TextResource> {
        let Some(text) = self.environment.texts.iter().find(|text| text.uri == uri) else {
            return LocalResources.text(uri);
        };
        let bytes = LocalResources.text(&uri::from_path(&text.file))?.bytes;
        Ok(TextResource { bytes, encoding: text.encoding.clone() })
    }

    fn put(&self, uri: &str, node: &Node) -> Result<()> {
        let text = xcleave_xquery::output::serialize(&node.clone().into(), &Default::default())?;
        let document = xcleave_xml::parse_document(text.as_bytes(), &ParseOptions::default())
            .map_err(Error::host)?;
        lock(&self.stored).insert(uri.into(), document);
        Ok(())
    }
}

pub struct CaseModules(pub Vec<Module>);

impl ModuleResolver for CaseModules {
    fn resolve(&self, namespace: &str, locations: &[String]) -> Result<Vec<ModuleSource>> {
        let is_meant = |module: &&Module| match &module.location {
            Some(location) if !locations.is_empty() => locations.contains(location),
            _ => module.namespace == namespace,
        };
        let load = |module: &Module| {
            let text = crate::dom::read_text(&module.file).map_err(Error::host)?;
            let location = module.location.clone().unwrap_or_else(|| uri::from_path(&module.file));
            Ok(ModuleSource { text, location: Some(location) })
        };
        let found = self.0.iter().filter(is_meant).map(load).collect::<Result<Vec<_>>>()?;
        if found.is_empty() {
            xcleave_xquery::LocalModules.resolve(namespace, locations)
        } else {
            Ok(found)
        }
    }
}
