//! The options that bind variables and namespace prefixes.

use std::path::Path;

use clap::Args;
use xcleave::{Query, Workload};

use crate::failure::Failure;

#[derive(Args)]
pub struct Bindings {
    /// Bind $NAME, declared or not, to untyped text
    #[arg(long, value_name = "NAME=VALUE", value_parser = binding)]
    pub var: Vec<(String, String)>,
    /// Bind $NAME to the lines of a file
    #[arg(long, value_name = "NAME=FILE", value_parser = binding)]
    pub var_lines: Vec<(String, String)>,
    /// Bind a prefix; =URI sets the default element namespace; auto matches names as each document writes them
    #[arg(long, value_name = "PREFIX=URI", value_parser = namespace)]
    pub ns: Vec<NamespaceOption>,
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
                NamespaceOption::FromRoot => query.root_namespaces(),
                NamespaceOption::Binding(prefix, uri) => query.namespace(prefix, uri),
            };
        }
        Ok(query)
    }

    /// Reads a workload file, and binds these in all its steps.
    pub fn workload(&self, path: &Path) -> Result<Workload, Failure> {
        Ok(Workload::from_file(path)?.bindings_of(&self.bind(Query::new(""))?))
    }
}

#[derive(Clone)]
pub enum NamespaceOption {
    FromRoot,
    Binding(String, String),
}

fn binding(text: &str) -> Result<(String, String), &'static str> {
    // The URI in a name written Q{uri}local may itself hold an equals sign.
    let start = if text.starts_with("Q{") { text.find('}').unwrap_or(0) } else { 0 };
    let sign = start + text[start..].find('=').ok_or("an equals sign is missing")?;
    Ok((text[..sign].into(), text[sign + 1..].into()))
}

pub fn namespace(text: &str) -> Result<NamespaceOption, &'static str> {
    match text.split_once('=') {
        Some((prefix, uri)) => Ok(NamespaceOption::Binding(prefix.into(), uri.into())),
        None if text == "auto" => Ok(NamespaceOption::FromRoot),
        None => Err("write PREFIX=URI, =URI or auto"),
    }
}
