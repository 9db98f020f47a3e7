//! Reads the TOML of a workload, and refuses all that it does not know.

use std::ops::Range;
use std::path::{Path, PathBuf};

use toml_edit::{Document, Item, TableLike, Value};
use xcleave_xml::storage::Url;

use super::{DocumentOutput, InlineExpression, StepSource, Workload, WorkloadStep};
use crate::{Error, Format, Location, Query};

const TOP_KEYS: [&str; 4] = ["input", "output", "in-place", "step"];
const STEP_KEYS: [&str; 5] = ["query", "update", "file", "output", "format"];

type TomlSpan = Option<Range<usize>>;
type StepTable<'t> = (&'t dyn TableLike, TomlSpan);

pub(super) fn parse(path: &Path, text: &str) -> Result<Workload, Error> {
    let mut parser = WorkloadParser { path, text, claimed: vec![canonical_name(path)] };
    let document = Document::parse(text).map_err(|error| {
        parser.error(format!("this is not TOML: {}", error.message().trim_end()), error.span())
    })?;
    let top = document.as_table();
    parser.refuse_unknown(top, &TOP_KEYS)?;
    let flag = |item: &Item| {
        item.as_bool().ok_or_else(|| parser.error("`in-place` must be true or false", item.span()))
    };
    let in_place = top.get("in-place").map(flag).transpose()?;
    let document_output = match (parser.output(top)?, in_place) {
        (Some(_), Some(true)) => {
            let message = "`in-place` does not go with `output`";
            parser.refuse(message, key_span(top, "in-place"), "remove one of them")?
        }
        (Some(path), _) if is_dash(&path) => {
            let message = "the document cannot go to standard output";
            parser.refuse(message, key_span(top, "output"), "name a file")?
        }
        (Some(path), _) => DocumentOutput::As(path),
        (None, Some(true)) => DocumentOutput::InPlace,
        (None, _) => DocumentOutput::Nothing,
    };
    let input = parser.path(top, "input")?;
    parser.claimed.extend(input.as_deref().map(canonical_name));
    let steps = parser.tables(top.get("step"))?.into_iter();
    let steps =
        steps.map(|(table, span)| parser.step(table, span)).collect::<Result<Vec<_>, _>>()?;
    let Some(input) = input else {
        return parser.refuse(
            "the workload has no input",
            None,
            "start the file with input = \"FILE\"",
        );
    };
    if steps.is_empty() {
        let advice = "add a [[step]] with query = \"…\" or update = \"…\"";
        return parser.refuse("the workload has no steps", None, advice);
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
    fn tables<'t>(&self, steps: Option<&'t Item>) -> Result<Vec<StepTable<'t>>, Error> {
        let wrong = |span| {
            self.error("`step` must be a list of tables", span)
                .advise("start each step with [[step]]")
        };
        let inline = |value: &'t Value| match value.as_inline_table() {
            Some(table) => Ok((table as &dyn TableLike, value.span())),
            None => Err(wrong(value.span())),
        };
        match steps {
            None => Ok(Vec::new()),
            Some(Item::ArrayOfTables(tables)) => {
                Ok(tables.iter().map(|table| (table as _, table.span())).collect())
            }
            Some(Item::Value(Value::Array(values))) => values.iter().map(inline).collect(),
            Some(other) => Err(wrong(other.span())),
        }
    }

    fn step(&mut self, table: &dyn TableLike, span: TomlSpan) -> Result<WorkloadStep, Error> {
        self.refuse_unknown(table, &STEP_KEYS)?;
        let mut kinds = table.iter().filter(|(key, _)| matches!(*key, "query" | "update" | "file"));
        let advice = "give each step one of `query`, `update` and `file`";
        let Some((kind, value)) = kinds.next() else {
            return self.refuse("this step has no expression", span, advice);
        };
        if let Some((second, _)) = kinds.next() {
            let message = format!("this step has `{kind}` already");
            return self.refuse(&message, key_span(table, second), advice);
        }
        let text = match kind {
            "query" => StepSource::Query(self.inline(kind, value)?),
            "update" => StepSource::Update(self.inline(kind, value)?),
            _ => StepSource::File(self.path(table, kind)?.unwrap_or_default()),
        };
        if let StepSource::File(path) = &text {
            self.claimed.push(canonical_name(path));
        }
        let format = table.get("format").map(|item| self.format(item)).transpose()?;
        let output = self.output(table)?.filter(|path| !is_dash(path));
        Ok(WorkloadStep { text, format, location: self.locate(value.span()), output })
    }

    fn format(&self, item: &Item) -> Result<Format, Error> {
        let format = self.string("format", item)?.parse::<Format>();
        format.map_err(|error| error.at(Some(self.locate(item.span()))))
    }

    fn inline(&self, key: &str, item: &Item) -> Result<InlineExpression, Error> {
        let (text, span) = (self.string(key, item)?, item.span().unwrap_or_default());
        let found = self.text[span.clone()].find(text).filter(|_| !text.is_empty());
        let start = found.map(|at| self.locate(Some(span.start + at..span.start + at)));
        Ok(InlineExpression { text: text.into(), start })
    }

    fn output(&mut self, table: &dyn TableLike) -> Result<Option<PathBuf>, Error> {
        let Some(path) = self.path(table, "output")? else { return Ok(None) };
        // Any number of steps can write to a device.
        if !is_dash(&path) && path.metadata().ok().is_none_or(|found| found.is_file()) {
            let canonical_name = canonical_name(&path);
            if self.claimed.contains(&canonical_name) {
                let (name, span) = (path.display(), table.get("output").and_then(Item::span));
                let message = format!(
                    "this would overwrite {name}, which the workload reads or writes already"
                );
                return self.refuse(&message, span, "give each output a file of its own");
            }
            self.claimed.push(canonical_name);
        }
        Ok(Some(path))
    }

    fn path(&self, table: &dyn TableLike, key: &str) -> Result<Option<PathBuf>, Error> {
        let path = |item: &Item| match self.string(key, item)? {
            "" => self.refuse(&format!("`{key}` is empty"), item.span(), "name a file"),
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
        self.refuse(&format!("unknown key `{}`", key.escape_debug()), key_span(table, key), &advice)
    }

    fn refuse<T>(&self, message: &str, span: TomlSpan, advice: &str) -> Result<T, Error> {
        Err(self.error(message, span).advise(advice))
    }

    fn error(&self, message: impl Into<String>, span: TomlSpan) -> Error {
        Error::usage(message).at(Some(self.locate(span)))
    }

    fn locate(&self, span: TomlSpan) -> Location {
        Location::in_text(self.path.display().to_string(), self.text, span.unwrap_or_default())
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
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let beside = || Some(absolute.parent()?.canonicalize().ok()?.join(absolute.file_name()?));
    xcleave_partitioner::canonical(path).or_else(beside).unwrap_or(absolute)
}
