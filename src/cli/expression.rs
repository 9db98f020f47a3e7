//! The arguments that give an expression and its inputs.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use xcleave::Query;

use crate::bindings::Bindings;
use crate::failure::Failure;
use crate::run_options::RunOptions;

#[derive(Args)]
pub struct ExpressionArguments {
    /// The expression; with -f, the first input
    #[arg(value_name = "EXPR", required_unless_present = "file", allow_negative_numbers = true)]
    pub expression: Option<OsString>,
    /// A file, a folder, an s3:// URL, or - for standard input; several are a collection
    #[arg(value_name = "INPUT", value_hint = ValueHint::AnyPath)]
    pub inputs: Vec<PathBuf>,
    /// Read the expression from FILE
    #[arg(short, long, value_name = "FILE")]
    pub file: Option<PathBuf>,
    #[command(flatten)]
    pub bindings: Bindings,
    #[command(flatten)]
    pub settings: RunOptions,
}

impl ExpressionArguments {
    pub fn resolve(self) -> Result<(Query, Vec<PathBuf>, RunOptions), Failure> {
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
