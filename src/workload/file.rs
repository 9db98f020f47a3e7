//! Reads the TOML of a workload, and refuses all that it does not know.

use std::ops::Range;
use std::path::{Path, PathBuf};

use toml_edit::{Document, Item, TableLike};
use xcleave_xml::storage::Url;

use super::{DocumentOutput, InlineExpression, StepSource, Workload, WorkloadStep};
use crate::{Error, Format, Location, Query};

const TOP_KEYS: [&str; 4] = ["input", "output", "in-place", "step"];
const STEP_KEYS: [&str; 5] = ["query", "update", "file", "output", "format"];

type TomlSpan = Option<Range<usize>>;

pub(super) fn parse(path: &Path, text: &str) -> Result<Workload, Error> {
    let mut parser = WorkloadParser { path, text, claimed: vec![canonical_name(path)] };
    let document = Document::parse(text).map_err(|error| {
        parser.error(format!("this is not TOML: {}", error.message().trim_end()), error.span())
    })?;
    let top = document.as_table();
    parser.refuse_unknown(top, &TOP_KEYS)?;
    let in_place = top
        .get("in-place")
        .map(|item| {
            item.as_bool()
                .ok_or_else(|| parser.error("`in-place` must be true or false", item.span()))
        })
        .transpose()?;
    let document_output = match (parser.output(top)?, in_place) {
        (Some(_), Some(true)) => {
            return Err(parser
                .error("`in-place` does not go with `output`", key_span(top, "in-place"))
                .advise("remove one of them"));
        }
        (Some(path), _) if is_dash(&path) => {
            return Err(parser
                .error("the document cannot go to standard output", key_span(top, "output"))
                .advise("name a file"));
        }
        (Some(path), _) => DocumentOutput::As(path),
        (None, Some(true)) => DocumentOutput::InPlace,
        (None, _) => DocumentOutput::Nothing,
    };
    let input = parser.path(top, "input")?;
    parser.claimed.extend(input.as_deref().map(canonical_name));
    let steps = parser
        .tables(top.get("step"))?
        .into_iter()
        .map(|(table, span)| parser.step(table, span))
        .collect::<Result<Vec<_>, _>>()?;
    let input = input.ok_or_else(|| {
        parser
            .error("the workload has no input", None)
            .advise("start the file with input = \"FILE\"")
    })?;
    if steps.is_empty() {
        return Err(parser
            .error("the workload has no steps", None)
            .advise("add a [[step]] with query = \"…\" or update = \"…\""));
    }
    Ok(Workload { path: path.into(), input, document_output, steps, bindings: Query::new("") })
}

struct WorkloadParser<'a> {
    path: &'a Path,
    text: &'a str,
    /// The files that no further output may name.
    claimed: Vec<PathBuf>,
}

impl WorkloadParser<'_> {
    fn tables<'t>(
        &self,
        steps: Option<&'t Item>,
    ) -> Result<Vec<(&'t dyn TableLike, TomlSpan)>, Error> {
        let wrong = |span| {
            self.error("`step` must be a list of tables", span)
                .advise("start each step with [[step]]")
        };
        let Some(steps) = steps else { return Ok(Vec::new()) };
        match (steps.as_array_of_tables(), steps.as_array()) {
            (Some(tables), _) => {
                Ok(tables.iter().map(|table| (table as _, table.span())).collect())
            }
            (_, Some(values)) => values
                .iter()
                .map(|value| {
                    Ok((
                        value.as_inline_table().ok_or_else(|| wrong(value.span()))? as _,
                        value.span(),
                    ))
                })
                .collect(),
            _ => Err(wrong(steps.span())),
        }
    }

    fn step(&mut self, table: &dyn TableLike, span: TomlSpan) -> Result<WorkloadStep, Error> {
        self.refuse_unknown(table, &STEP_KEYS)?;
        let mut kinds = table.iter().filter(|(key, _)| matches!(*key, "query" | "update" | "file"));
        let advice = "give each step one of `query`, `update` and `file`";
        let (kind, value) = kinds
            .next()
            .ok_or_else(|| self.error("this step has no expression", span).advise(advice))?;
        if let Some((second, _)) = kinds.next() {
            return Err(self
                .error(format!("this step has `{kind}` already"), key_span(table, second))
                .advise(advice));
        }
        let text = match kind {
            "query" => StepSource::Query(self.inline(kind, value)?),
            "update" => StepSource::Update(self.inline(kind, value)?),
            _ => StepSource::File(self.path(table, kind)?.unwrap_or_default()),
        };
        if let StepSource::File(path) = &text {
            self.claimed.push(canonical_name(path));
        }
        let (format, location) = (
            table.get("format").map(|item| self.format(item)).transpose()?,
            self.locate(value.span().unwrap_or_default()),
        );
        Ok(WorkloadStep {
            text,
            format,
            location,
            output: self.output(table)?.filter(|path| !is_dash(path)),
        })
    }

    fn format(&self, item: &Item) -> Result<Format, Error> {
        let format = self.string("format", item)?.parse::<Format>();
        format.map_err(|error| error.at(Some(self.locate(item.span().unwrap_or_default()))))
    }

    fn inline(&self, key: &str, item: &Item) -> Result<InlineExpression, Error> {
        let (text, span) = (self.string(key, item)?, item.span().unwrap_or_default());
        let start = self.text[span.clone()]
            .find(text)
            .filter(|_| !text.is_empty())
            .map(|at| span.start + at);
        Ok(InlineExpression {
            text: text.into(),
            start: start.map(|start| self.locate(start..start)),
        })
    }

    fn output(&mut self, table: &dyn TableLike) -> Result<Option<PathBuf>, Error> {
        let Some(path) = self.path(table, "output")? else { return Ok(None) };
        // Any number of steps can write to a device.
        if !is_dash(&path) && path.metadata().ok().is_none_or(|found| found.is_file()) {
            let canonical_name = canonical_name(&path);
            if self.claimed.contains(&canonical_name) {
                let message = format!(
                    "this would overwrite {}, which the workload reads or writes already",
                    path.display()
                );
                return Err(self
                    .error(message, table.get("output").and_then(Item::span))
                    .advise("give each output a file of its own"));
            }
            self.claimed.push(canonical_name);
        }
        Ok(Some(path))
    }

    fn path(&self, table: &dyn TableLike, key: &str) -> Result<Option<PathBuf>, Error> {
        let path = |item: &Item| match self.string(key, item)? {
            "" => Err(self.error(format!("`{key}` is empty"), item.span()).advise("name a file")),
            "-" if key == "output" => Ok("-".into()),
            name if Url::of(name.as_ref()).is_some() => Ok(Url::without_secrets(name.into())),
            name => Ok(self.path.parent().unwrap_or(Path::new("")).join(name)),
        };
        table.get(key).map(path).transpose()
    }

    fn string<'t>(&self, key: &str, item: &'t Item) -> Result<&'t str, Error> {
        item.as_str().ok_or_else(|| {
            self.error(format!("`{key}` must be a string"), item.span()).advise("put it in quotes")
        })
    }

    fn refuse_unknown(&self, table: &dyn TableLike, known: &[&str]) -> Result<(), Error> {
        let Some((key, _)) = table.iter().find(|(key, _)| !known.contains(key)) else {
            return Ok(());
        };
        let advice = match TOP_KEYS.contains(&key) {
            true => format!("move `{key}` before the first [[step]]"),
            false => format!("the keys here are {}", known.join(", ")),
        };
        Err(self
            .error(format!("unknown key `{}`", key.escape_debug()), key_span(table, key))
            .advise(&*advice))
    }

    fn error(&self, message: impl Into<String>, span: TomlSpan) -> Error {
        Error::usage(message).at(Some(self.locate(span.unwrap_or_default())))
    }

    fn locate(&self, span: Range<usize>) -> Location {
        Location::in_text(self.path.display().to_string(), self.text, span)
    }
}

fn key_span(table: &dyn TableLike, key: &str) -> TomlSpan {
    table.key(key)?.span()
}

fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What two names of one file have in common, even if it does not exist yet.
fn canonical_name(path: &Path) -> PathBuf {
    if let Some(url) = Url::of(path) {
        return url.path();
    }
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let beside = || Some(absolute.parent()?.canonicalize().ok()?.join(absolute.file_name()?));
    absolute.canonicalize().ok().or_else(beside).unwrap_or(absolute)
}
