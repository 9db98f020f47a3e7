//! From the arguments to a query and its inputs.

use std::path::{Path, PathBuf};

use xcleave::Query;

use crate::arguments::{Bindings, Job, Namespace, Settings};
use crate::failure::Failure;

impl Job {
    pub fn resolve(self) -> Result<(Query, Vec<PathBuf>, Settings), Failure> {
        Ok((self.query()?, self.inputs(), self.settings))
    }

    pub fn inputs(&self) -> Vec<PathBuf> {
        let first = self.expression.as_ref().filter(|_| self.file.is_some());
        first.map(PathBuf::from).into_iter().chain(self.inputs.iter().cloned()).collect()
    }

    pub fn query(&self) -> Result<Query, Failure> {
        let query = match &self.file {
            Some(file) => Query::from_file(file)?,
            None => {
                let text = self.expression.clone().unwrap_or_default().into_string();
                let text =
                    text.map_err(|_| Failure::Usage("the expression is not UTF-8 text".into()))?;
                // A file name is a valid path expression, and would quietly select nothing.
                if Path::new(&text).extension().is_some() && Path::new(&text).is_file() {
                    self.settings.note(&format!("{text} is taken as the expression, which comes before the inputs; to read it from a file, write -f {text}"));
                }
                Query::new(text)
            }
        };
        self.bindings.bind(query)
    }

    /// The workload that stands in the place of the expression, if one does.
    pub fn workload(&self) -> Option<&Path> {
        let path = self.file.as_deref().or(self.expression.as_deref().map(Path::new))?;
        (self.inputs().is_empty() && path.extension()? == "toml").then_some(path)
    }
}

impl Bindings {
    pub fn bind(&self, mut query: Query) -> Result<Query, Failure> {
        for (name, value) in &self.var {
            query = query.variable(name, value);
        }
        for (name, file) in &self.var_lines {
            query = query.variable_lines(name, file)?;
        }
        for namespace in &self.ns {
            query = match namespace {
                Namespace::FromRoot => query.root_namespaces(),
                Namespace::Binding(prefix, uri) => query.namespace(prefix, uri),
            };
        }
        Ok(query)
    }
}
