//! A suite as plain data: the catalog, its test sets and their cases.

mod assertion;
mod environment;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use assertion::{Assertion, Prefixes, Spaces};
pub use environment::{Environment, Member, Role, Source};

use crate::dom::{Element, read_text};
use crate::error::Result;
use crate::options::Filter;

type Environments = HashMap<String, Arc<Environment>>;

pub struct Catalog {
    pub sets: Vec<SetEntry>,
    environments: Environments,
}

pub struct SetEntry {
    pub name: String,
    file: PathBuf,
}

pub struct Case {
    pub name: String,
    /// Its own and those of its set.
    pub dependencies: Vec<Dependency>,
    pub environment: Arc<Environment>,
    pub modules: Vec<Module>,
    /// Each query sees the updates of those before it. The last one gives the result.
    pub queries: Vec<Query>,
    pub expected: Assertion,
}

pub struct Query {
    pub text: String,
    /// The file that holds the text, which is its base URI.
    pub file: PathBuf,
}

#[derive(Clone)]
pub struct Dependency {
    pub kind: String,
    /// Alternatives, with spaces between.
    pub value: String,
    /// `false` for a case that tests what happens without the feature.
    pub wanted: bool,
}

/// A library module that a query may import.
#[derive(Clone)]
pub struct Module {
    pub namespace: String,
    pub location: Option<String>,
    pub file: PathBuf,
}

impl Catalog {
    pub fn read(path: &Path) -> Result<Catalog> {
        let path = std::path::absolute(path)?;
        with_root(&path, &read_text(&path)?, |root| {
            let entry = |set: &Element| {
                Ok(SetEntry {
                    name: set.required("name")?.into(),
                    file: beside(&path, set.required("file")?),
                })
            };
            let sets = root.named("test-set").map(entry).collect::<Result<_>>()?;
            Ok(Catalog { sets, environments: named_environments(root, &path)? })
        })
    }

    /// Reads the cases of one set that pass the filter.
    pub fn read_set(&self, set: &SetEntry, filter: &Filter) -> Result<Vec<Case>> {
        let text = read_text(&set.file)?;
        if !filter.may_occur_in(&text) {
            return Ok(Vec::new());
        }
        with_root(&set.file, &text, |root| {
            let mut environments = self.environments.clone();
            environments.extend(named_environments(root, &set.file)?);
            let shared = dependencies(root)?;
            let chosen = root
                .named("test-case")
                .filter(|case| filter.accepts(case.attribute("name").unwrap_or_default()));
            chosen.map(|case| Case::read(case, &set.file, &environments, &shared)).collect()
        })
    }
}

impl Case {
    fn read(
        case: &Element,
        file: &Path,
        environments: &Environments,
        shared: &[Dependency],
    ) -> Result<Case> {
        let name = case.required("name")?;
        let environment = match case.named("environment").next() {
            None => Arc::default(),
            Some(element) => match element.attribute("ref") {
                Some(shared) => environments
                    .get(shared)
                    .ok_or_else(|| format!("no environment is named {shared}"))?
                    .clone(),
                None => Arc::new(Environment::read(element, file)?),
            },
        };
        let module = |module: &Element| {
            Ok(Module {
                namespace: module.required("uri")?.into(),
                location: module.attribute("location").map(String::from),
                file: beside(file, module.required("file")?),
            })
        };
        let query = |test: &Element| match test.attribute("file").map(|own| beside(file, own)) {
            Some(file) => Ok(Query { text: read_text(&file)?, file }),
            None => Ok(Query { text: test.text(), file: file.into() }),
        };
        let queries: Vec<_> = case.named("test").map(query).collect::<Result<_>>()?;
        let results: Vec<_> = case.named("result").flat_map(Element::children).collect();
        let ([_, ..], [expected]) = (&queries[..], &results[..]) else {
            return Err(format!("{name} needs a test and exactly one result").into());
        };
        Ok(Case {
            name: name.into(),
            dependencies: [shared, &dependencies(case)?].concat(),
            environment,
            modules: case.named("module").map(module).collect::<Result<_>>()?,
            queries,
            expected: Assertion::read(expected, file)?,
        })
    }

    /// The documents and texts that it is given.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        let sources = self.environment.all_sources().map(|source| &source.file);
        let texts = self.environment.texts.iter().map(|text| &text.file);
        sources.chain(texts)
    }

    /// Whether the public library can give it its whole context.
    pub fn fits_library(&self) -> bool {
        self.modules.is_empty() && !self.environment.exceeds_library
    }
}

/// Parses a file, and names it in any error that comes of reading its root element.
fn with_root<T>(path: &Path, text: &str, read: impl FnOnce(&Element) -> Result<T>) -> Result<T> {
    let result = Element::parse(text)
        .and_then(|document| read(document.children().next().ok_or("no root element")?));
    result.map_err(|error| format!("{}: {error}", path.display()).into())
}

fn named_environments(parent: &Element, file: &Path) -> Result<Environments> {
    let read = |element: &Element| {
        Ok((element.required("name")?.into(), Arc::new(Environment::read(element, file)?)))
    };
    parent.named("environment").map(read).collect()
}

fn dependencies(parent: &Element) -> Result<Vec<Dependency>> {
    let read = |element: &Element| {
        Ok(Dependency {
            kind: element.required("type")?.into(),
            value: element.required("value")?.into(),
            wanted: element.flag("satisfied").unwrap_or(true),
        })
    };
    parent.named("dependency").map(read).collect()
}

/// Resolves a relative path as a URI is resolved, so that a document has one URI however it is reached.
fn beside(file: &Path, relative: &str) -> PathBuf {
    let mut path = PathBuf::new();
    for component in file.with_file_name(relative).components() {
        match component {
            std::path::Component::ParentDir => _ = path.pop(),
            other => path.push(other),
        }
    }
    path
}

/// An XPath expression as XQuery, where an ampersand in a string would start a reference.
fn xpath(expression: &str) -> String {
    expression.replace('&', "&amp;")
}
