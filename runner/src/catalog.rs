//! Opens the documents and collections that a query names, as the analyzer comes across them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use xcleave_partitioner::{Collection, InputSpec, canonical};
use xcleave_static_analyzer::{Catalog, Request, SourceId, SourceInfo};
use xcleave_xml::QName;
use xcleave_xml::project::PositionDetail;
use xcleave_xquery::ir::Expr;
use xcleave_xquery::{Context, Environment, Inputs, Program, uri};

use crate::documents::Documents;
use crate::{Settings, Sources, planner};

/// Opens the sources that the analyzer asks for.
pub(crate) struct FileCatalog<'a> {
    sources: &'a Sources,
    settings: &'a Settings,
    bindings: &'a Inputs,
    program: &'a Program,
    environment: Option<Arc<Environment>>,
    /// For each source: its file or folder, its description and its documents.
    pub opened: Vec<(Option<PathBuf>, SourceInfo, Arc<Collection>)>,
}

fn describe(name: String, collection: &Collection) -> SourceInfo {
    SourceInfo { name, is_single: collection.is_single(), containers: Vec::new(), held: None }
}

impl<'a> FileCatalog<'a> {
    pub fn new(
        sources: &'a Sources,
        settings: &'a Settings,
        bindings: &'a Inputs,
        program: &'a Program,
    ) -> Self {
        let input = sources.input.clone().map(|(name, collection)| {
            (sources.path.clone(), describe(name, &collection), collection)
        });
        let opened = input.into_iter().collect();
        Self { sources, settings, bindings, program, environment: None, opened }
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
            Collection::new(vec![InputSpec::Path(path.into())], reading, uri::from_path).ok()?;
        let collection = Arc::new(collection);
        let source = describe(path.display().to_string(), &collection);
        (source.is_single || !must_be_single).then(|| {
            self.opened.push((Some(canonical), source, collection));
            self.opened.len() - 1
        })
    }
}

impl Catalog for FileCatalog<'_> {
    fn source(&mut self, request: Request<'_>) -> Option<(SourceId, SourceInfo)> {
        let index = match request {
            Request::Input => self.sources.input.is_some().then_some(0)?,
            Request::Document(uri) => self.open(&uri::to_path_or_object(uri)?, true)?,
            Request::Collection(uri) => self.open(&uri::to_path_or_object(uri)?, false)?,
        };
        Some((SourceId(index), self.opened[index].1.clone()))
    }

    fn containers(&self, source: SourceId) -> Vec<QName> {
        planner::containers(&self.opened[source.0].2, self.settings)
    }

    fn constant(&mut self, expr: &Expr) -> Option<String> {
        let environment = self.environment.get_or_insert_with(|| {
            let input = self.sources.collection();
            let documents = Documents::new(input, [], self.settings, PositionDetail::Starts);
            let inputs =
                Inputs { host_documents: Some(Arc::new(documents)), ..self.bindings.clone() };
            Environment::new(Arc::new(self.program.clone()), inputs)
        });
        let value = Context::new(environment).eval_atomic(expr).ok()??;
        value.as_str().map(String::from)
    }

    fn length_of(&self, variable: &QName) -> Option<usize> {
        let (_, value) = self.bindings.variables.iter().rfind(|(name, _)| name == variable)?;
        Some(value.len())
    }
}
