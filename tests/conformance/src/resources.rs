//! Serves a case the documents, texts, collections and modules that its catalog entry lists.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use xcleave_xml::project::Detail;
use xcleave_xml::{Node, ParseOptions, lock};
use xcleave_xquery::{
    Error, HostDocuments, Item, LocalResources, ModuleResolver, ModuleSource, Resources, Result,
    Sequence, TextResource, uri,
};

use crate::catalog::{Environment, Module, Source};

/// The environment variables that the suite asks a driver to set.
const VARIABLES: [(&str, &str); 3] = [("QTTEST", "42"), ("QTTEST2", "other"), ("QTTESTEMPTY", "")];

/// The source documents, each parsed once.
#[derive(Default)]
pub struct Documents(Mutex<HashMap<(PathBuf, Option<String>), Node>>);

impl Documents {
    pub fn get(&self, source: &Source) -> Result<Node> {
        let key = (source.file.clone(), source.uri.clone());
        if let Some(document) = lock(&self.0).get(&key) {
            return Ok(document.clone());
        }
        let document =
            parse(&source.file, source.uri.clone().unwrap_or_else(|| uri::from_path(&source.file)))
                .map_err(|error| {
                    Error::new(
                        "FODC0002",
                        format!("cannot read {}: {error}", source.file.display()),
                    )
                })?;
        lock(&self.0).insert(key, document.clone());
        Ok(document)
    }
}

fn parse(file: &Path, uri: String) -> crate::Result<Node> {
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
    documents: Arc<Documents>,
    collections: Mutex<HashMap<Option<String>, Sequence>>,
    /// What `fn:put` stored. It stays in memory, so that the suite's folder is only read.
    stored: Mutex<HashMap<String, Node>>,
}

impl CaseResources {
    pub fn new(environment: Arc<Environment>, documents: Arc<Documents>) -> CaseResources {
        CaseResources {
            environment,
            documents,
            collections: Mutex::default(),
            stored: Mutex::default(),
        }
    }

    pub fn add_collection(&self, uri: Option<String>, items: Sequence) {
        lock(&self.collections).insert(uri, items);
    }

    fn listed_collection(&self, uri: Option<&str>) -> Option<Sequence> {
        lock(&self.collections).get(&uri.map(String::from)).cloned()
    }
}

/// What reads a folder that the catalog does not list, as it does for the command line.
fn folders() -> impl HostDocuments {
    xcleave_runner::Documents::new(None, [], &Default::default(), Detail::Starts)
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
            .map_or_else(|| LocalResources.document(uri), |source| self.documents.get(source))
    }

    fn reads_external_entities(&self) -> bool {
        true
    }

    fn collection(&self, uri: Option<&str>) -> Result<Sequence> {
        let found = self.listed_collection(uri).map(Ok).or_else(|| folders().collection(uri));
        found.unwrap_or_else(|| LocalResources.collection(uri))
    }

    fn uri_collection(&self, uri: Option<&str>) -> Result<Sequence> {
        let Some(items) = self.listed_collection(uri) else {
            return folders()
                .uri_collection(uri)
                .unwrap_or_else(|| LocalResources.uri_collection(uri));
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

    fn environment_variable(&self, name: &str) -> Option<String> {
        VARIABLES.iter().find(|(own, _)| *own == name).map(|(_, value)| value.to_string())
    }

    fn environment_variable_names(&self) -> Vec<String> {
        VARIABLES.iter().map(|(name, _)| name.to_string()).collect()
    }

    fn trace(&self, _line: &str) {}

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
            let text = crate::dom::read_text(&module.file)
                .map_err(|error| Error::new("XQST0059", error.to_string()))?;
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
