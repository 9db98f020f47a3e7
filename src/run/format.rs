//! The choice of an output format.

use std::path::Path;
use std::sync::Arc;

use xcleave_xml::input::Compression;
use xcleave_xquery::output::{self, Method, Parameters};

use crate::Error;

/// How the items of a result are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Each item and a line feed: markup as XML, maps and arrays as JSON, all else as its plain value.
    Lines,
    /// W3C serialization with the method `xml`.
    Xml,
    /// W3C serialization with the method `json`.
    Json,
}

/// The caller's choice comes first, then the method that the query declares, then the name of the output file.
pub(super) fn choose(
    chosen: Option<Format>,
    declared: &Arc<Parameters>,
    file: Option<&Path>,
) -> Result<output::Format, Error> {
    let format = match chosen {
        Some(format) => format,
        None if declared.declares_method() => {
            return Ok(output::Format::Serialized(declared.clone()));
        }
        None => file.map_or(Ok(Format::Lines), named_by)?,
    };
    let method = match format {
        Format::Lines => return Ok(output::Format::Lines),
        Format::Xml => Method::Xml,
        Format::Json => Method::Json,
    };
    Ok(output::Format::Serialized(Arc::new(Parameters {
        method: Some(method),
        ..Parameters::clone(declared)
    })))
}

fn named_by(file: &Path) -> Result<Format, Error> {
    let plain = if Compression::of_path(file) == Compression::None {
        file.into()
    } else {
        file.with_extension("")
    };
    match plain.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase().as_str() {
        "xml" => Ok(Format::Xml),
        "json" => Ok(Format::Json),
        name @ ("jsonl" | "csv" | "tsv" | "parquet") => {
            let error = Error::usage(format!(
                "{} asks for the format {name}, which is not supported",
                file.display()
            ));
            Err(error.advise("build each line in the query, and add --format lines"))
        }
        _ => Ok(Format::Lines),
    }
}
