//! The inputs of a run, and the other documents that its query names.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use xcleave_partitioner::{Collection, Origin, canonical};
use xcleave_static_analyzer::{Catalog, Request, Source, SourceId};
use xcleave_xml::QName;
use xcleave_xml::project::Detail;
use xcleave_xquery::ir::Expr;
use xcleave_xquery::{Context, Environment, Inputs, Program, uri};

use crate::documents::Documents;
use crate::{RunError, Settings};

/// What the command names as its input.
#[derive(Clone, Debug)]
pub struct Sources {
    input: Option<(String, Arc<Collection>)>,
    /// The file or folder, if the input is all of just one.
    path: Option<PathBuf>,
    /// Whether to plan as if there were one document, although there is none.
    is_assumed: bool,
}

impl Sources {
    /// Lists the inputs; with none, the query has no context item.
    pub fn open(inputs: Vec<Origin>, settings: &Settings) -> Result<Self, RunError> {
        let (name, path) = match inputs.as_slice() {
            [] => return Ok(Self { input: None, path: None, is_assumed: false }),
            [Origin::Path(path)] => (path.display().to_string(), canonical(path)),
            [Origin::Stdin] => ("standard input".into(), None),
            [Origin::Reader { name, .. }] => (name.clone(), None),
            several => (format!("{} inputs", several.len()), None),
        };
        let mut collection = Collection::new(inputs, settings.reading(), uri::from_path)?;
        if let Some(memo) = &settings.sharing.memo {
            collection.renumber(|count| memo.ids(count));
        }
        let path = path.filter(|_| !settings.reading.members.is_narrowed());
        Ok(Self { input: Some((name, Arc::new(collection))), path, is_assumed: false })
    }

    /// Stands for any one document, to explain a plan.
    pub fn assumed() -> Self {
        Self { input: None, path: None, is_assumed: true }
    }

    /// The documents, if there are any inputs.
    pub fn collection(&self) -> Option<&Arc<Collection>> {
        self.input.as_ref().map(|(_, collection)| collection)
    }

    /// The prefixes and URIs that the root element of the first document declares.
    pub fn root_namespaces(&self) -> Result<Vec<(String, String)>, RunError> {
        Ok(self
            .collection()
            .map(|collection| collection.root_namespaces())
            .transpose()?
            .unwrap_or_default())
    }
}

/// Opens the sources that the analyzer asks for.
pub(crate) struct Library<'a> {
    sources: &'a Sources,
    settings: &'a Settings,
    bindings: &'a Inputs,
    program: &'a Program,
    environment: Option<Arc<Environment>>,
    /// For each source: its file or folder, its description and its documents.
    pub opened: Vec<(Option<PathBuf>, Source, Option<Arc<Collection>>)>,
}

impl<'a> Library<'a> {
    pub fn new(
        sources: &'a Sources,
        settings: &'a Settings,
        bindings: &'a Inputs,
        program: &'a Program,
    ) -> Self {
        let describe = |name: &str, is_single| Source { name: name.into(), is_single, held: None };
        let input = match &sources.input {
            Some((name, collection)) => Some((
                sources.path.clone(),
                describe(name, collection.is_single()),
                Some(Arc::clone(collection)),
            )),
            None => sources.is_assumed.then(|| (None, describe("the input", true), None)),
        };
        Self {
            sources,
            settings,
            bindings,
            program,
            environment: None,
            opened: input.into_iter().collect(),
        }
    }

    /// What cannot be opened is left to the function, which raises the error that the standard asks for.
    fn open(&mut self, path: &Path, must_be_single: bool) -> Option<usize> {
        let canonical = canonical(path)?;
        // As paths, an object and the prefix of the same name would be equal.
        let is_same = |known: &PathBuf| known.as_os_str() == canonical.as_os_str();
        let known = self.opened.iter().position(|(path, ..)| path.as_ref().is_some_and(is_same));
        if let Some(index) = known {
            return (self.opened[index].1.is_single || !must_be_single).then_some(index);
        }
        let reading = self.settings.reading_by_uri();
        let collection =
            Collection::new(vec![Origin::Path(path.into())], reading, uri::from_path).ok()?;
        let source = Source {
            name: path.display().to_string(),
            is_single: collection.is_single(),
            held: None,
        };
        (source.is_single || !must_be_single).then(|| {
            self.opened.push((Some(canonical), source, Some(Arc::new(collection))));
            self.opened.len() - 1
        })
    }
}

impl Catalog for Library<'_> {
    fn source(&mut self, request: Request<'_>) -> Option<(SourceId, Source)> {
        let index = match request {
            Request::Input => {
                (self.sources.input.is_some() || self.sources.is_assumed).then_some(0)?
            }
            Request::Document(uri) => self.open(&uri::to_place(uri)?, true)?,
            Request::Collection(uri) => self.open(&uri::to_place(uri)?, false)?,
        };
        Some((SourceId(index), self.opened[index].1.clone()))
    }

    fn constant(&mut self, expr: &Expr) -> Option<String> {
        let environment = self.environment.get_or_insert_with(|| {
            let documents =
                Documents::new(self.sources.collection(), [], self.settings, Detail::Starts);
            let inputs =
                Inputs { host_documents: Some(Arc::new(documents)), ..self.bindings.clone() };
            Environment::new(Arc::new(self.program.clone()), inputs)
        });
        let value = Context::new(environment).eval_atomic(expr).ok()??;
        value.as_str().map(String::from)
    }

    fn length_of(&self, variable: &QName) -> Option<usize> {
        self.bindings
            .variables
            .iter()
            .rev()
            .find(|(name, _)| name == variable)
            .map(|(_, value)| value.len())
    }
}
