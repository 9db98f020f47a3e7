//! What a command names as its input.

use std::path::PathBuf;
use std::sync::Arc;

use xcleave_partitioner::{Collection, InputSpec, canonical};
use xcleave_xml::DocumentId;
use xcleave_xquery::uri;

use crate::{RunError, Settings};

/// What the command names as its input.
#[derive(Clone, Debug)]
pub struct Sources {
    pub(crate) input: Option<(String, Arc<Collection>)>,
    /// The file or folder, if the input is all of just one.
    pub(crate) path: Option<PathBuf>,
}

impl Sources {
    /// Lists the inputs; with none, the query has no context item.
    pub fn open(inputs: Vec<InputSpec>, settings: &Settings) -> Result<Self, RunError> {
        Self::open_numbered(inputs, settings, DocumentId::fresh_run)
    }

    /// The same, where `first_id` gives the first of so many identifiers for the documents.
    pub fn open_numbered(
        inputs: Vec<InputSpec>,
        settings: &Settings,
        first_id: impl FnOnce(u64) -> DocumentId,
    ) -> Result<Self, RunError> {
        let (name, path) = match inputs.as_slice() {
            [] => return Ok(Self { input: None, path: None }),
            [InputSpec::Path(path)] => (path.display().to_string(), canonical(path)),
            [InputSpec::Stdin] => ("standard input".into(), None),
            [InputSpec::Reader { name, .. }] => (name.clone(), None),
            several => (format!("{} inputs", several.len()), None),
        };
        let mut collection = Collection::list(inputs, settings.reading(), uri::from_path)?;
        collection.renumber(first_id);
        let path = path.filter(|_| !settings.reading.members.is_narrowed());
        Ok(Self { input: Some((name, Arc::new(collection))), path })
    }

    /// Stands for any one document, to explain a plan.
    pub fn assumed() -> Self {
        Self { input: Some(("the input".into(), Arc::new(Collection::assumed()))), path: None }
    }

    /// The documents, if there are any inputs.
    pub fn collection(&self) -> Option<&Arc<Collection>> {
        self.input.as_ref().map(|(_, collection)| collection)
    }

    /// The prefixes and URIs that the root element of the first document declares.
    pub fn root_namespaces(&self) -> Result<Vec<(String, String)>, RunError> {
        self.collection().map_or(Ok(Vec::new()), |collection| Ok(collection.root_namespaces()?))
    }
}
