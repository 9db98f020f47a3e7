//! The choice of an output format.

use std::path::Path;
use std::sync::Arc;

use xcleave_tables::{Formulas, RecordFormat};
use xcleave_xquery::output::{self, Method, Parameters};

use super::extension::{self, OutputContent, format_of};
use super::{Format, FormatWriter, list_record_formats};
use crate::Error;

/// What writes a result.
pub enum ResultFormat {
    Items(output::Format),
    Records(RecordFormat),
}

/// The caller's choice comes first, then the method that the query declares, then the name of the output file.
pub fn choose(
    chosen: Option<Format>,
    formulas: Formulas,
    declared: &Arc<Parameters>,
    file: Option<&Path>,
) -> Result<ResultFormat, Error> {
    let serialized = |method| {
        ResultFormat::Items(output::Format::Serialized(Arc::new(Parameters {
            method: Some(method),
            json_string_values: declared.method != Some(Method::Json)
                && declared.json_node_output_method.is_none(),
            ..Parameters::clone(declared)
        })))
    };
    let named = file.and_then(format_of);
    if chosen.is_none() && declared.declares_method() {
        let content = match declared.method() {
            _ if named.is_some_and(|named| named.spec().binary_name.is_some()) => {
                OutputContent::Document
            }
            Method::Text => OutputContent::Text,
            Method::Xml => OutputContent::Xml,
            _ => OutputContent::Items,
        };
        extension::check(file, content)?;
        return Ok(ResultFormat::Items(output::Format::Serialized(declared.clone())));
    }
    let content = match chosen.map(|format| format.spec().writer) {
        Some(FormatWriter::Lines) => OutputContent::Text,
        Some(FormatWriter::Serializer(Method::Xml)) => OutputContent::Xml,
        Some(FormatWriter::Serializer(_)) | None => OutputContent::Items,
        Some(FormatWriter::Records(_)) => OutputContent::Records,
    };
    extension::check(file, content)?;
    extension::check_chosen(file, chosen)?;
    Ok(match chosen.or(named).map(|format| format.spec().writer) {
        None => ResultFormat::Items(output::Format::lines(declared)),
        Some(FormatWriter::Lines) => ResultFormat::Items(output::Format::Lines),
        Some(FormatWriter::Serializer(method)) => serialized(method),
        Some(FormatWriter::Records(format)) => ResultFormat::Records(format(formulas)?),
    })
}

/// The caller's choice comes first, then the name of the output file.
pub fn for_export(
    chosen: Option<Format>,
    formulas: Formulas,
    file: Option<&Path>,
) -> Result<RecordFormat, Error> {
    extension::check(file, OutputContent::Records)?;
    extension::check_chosen(file, chosen)?;
    match chosen.or_else(|| format_of(file?)).unwrap_or(Format::JsonLines).spec().writer {
        FormatWriter::Records(format) => format(formulas),
        FormatWriter::Lines | FormatWriter::Serializer(_) => {
            let formats = list_record_formats("or");
            Err(Error::usage(format!("records can be exported only as {formats}"))
                .advise("name one of them with --format, or as the extension of -o"))
        }
    }
}
