//! The choice of an output format.

use std::path::Path;
use std::sync::Arc;

use xcleave_tables::{Formulas, RecordFormat};
use xcleave_xquery::output::{self, Method, Parameters};

use super::extension::{self, Content, format_of};
use crate::Error;

/// How the items of a result are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Each item and a line feed: markup as XML, maps and arrays as JSON, all else as its plain value.
    Lines,
    /// W3C serialization with the method `xml`.
    Xml,
    /// W3C serialization with the method `json`. A node in a map or an array is its string value, unless the query
    /// declares that method or `json-node-output-method`.
    Json,
    /// Each map or element as a JSON object on a line.
    JsonLines,
    /// Each map or element as a row under a header, with commas between the cells.
    Csv,
    /// The same with tabs.
    Tsv,
    /// Each map or element as a row of typed and nested columns. It needs the cargo feature `parquet`.
    Parquet,
}

/// What writes a result.
pub(super) enum Chosen {
    Items(output::Format),
    Records(RecordFormat),
}

/// The caller's choice comes first, then the method that the query declares, then the name of the output file.
pub(super) fn choose(
    chosen: Option<Format>,
    formulas: Formulas,
    declared: &Arc<Parameters>,
    file: Option<&Path>,
) -> Result<Chosen, Error> {
    let serialized = |method| {
        Chosen::Items(output::Format::Serialized(Arc::new(Parameters {
            method: Some(method),
            json_string_values: declared.method != Some(Method::Json)
                && declared.json_node_output_method.is_none(),
            ..Parameters::clone(declared)
        })))
    };
    let named = file.and_then(format_of);
    if chosen.is_none() && declared.declares_method() {
        let content = match declared.method() {
            _ if named == Some(Format::Parquet) => Content::Document,
            Method::Text => Content::Text,
            Method::Xml => Content::Xml,
            _ => Content::Items,
        };
        extension::check(file, content)?;
        return Ok(Chosen::Items(output::Format::Serialized(declared.clone())));
    }
    let content = match chosen {
        None | Some(Format::Json) => Content::Items,
        Some(Format::Xml) => Content::Xml,
        Some(Format::Lines) => Content::Text,
        Some(_) => Content::Records,
    };
    extension::check(file, content)?;
    extension::check_chosen(file, chosen)?;
    let Some(format) = chosen.or(named) else {
        return Ok(Chosen::Items(output::Format::lines(declared)));
    };
    Ok(match format {
        Format::Lines => Chosen::Items(output::Format::Lines),
        Format::Xml => serialized(Method::Xml),
        Format::Json => serialized(Method::Json),
        format => Chosen::Records(of_records(format, formulas)?),
    })
}

/// The caller's choice comes first, then the name of the output file.
pub(super) fn for_export(
    chosen: Option<Format>,
    formulas: Formulas,
    file: Option<&Path>,
) -> Result<RecordFormat, Error> {
    extension::check(file, Content::Records)?;
    extension::check_chosen(file, chosen)?;
    of_records(chosen.or_else(|| format_of(file?)).unwrap_or(Format::JsonLines), formulas)
}

fn of_records(format: Format, formulas: Formulas) -> Result<RecordFormat, Error> {
    match format {
        Format::JsonLines => Ok(RecordFormat::JsonLines),
        Format::Csv => Ok(RecordFormat::Csv(formulas)),
        Format::Tsv => Ok(RecordFormat::Tsv(formulas)),
        #[cfg(feature = "parquet")]
        Format::Parquet => Ok(RecordFormat::Parquet),
        #[cfg(not(feature = "parquet"))]
        Format::Parquet => Err(Error::usage("this xcleave was built without Parquet")
            .advise("build it with the cargo feature `parquet`")),
        Format::Lines | Format::Xml | Format::Json => {
            Err(Error::usage("records can be exported only as jsonl, csv, tsv or parquet")
                .advise("name one of them with --format, or as the extension of -o"))
        }
    }
}
