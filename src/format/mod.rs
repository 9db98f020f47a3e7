//! The output formats. [`FORMATS`] is the one list of them: `--format`, workload files and extensions all use it.

pub mod choice;
pub mod extension;

use std::str::FromStr;

use xcleave_tables::{Formulas, RecordFormat};
use xcleave_xquery::output::Method;

use self::FormatWriter::{Lines, Records, Serializer};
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

/// A row of [`FORMATS`].
struct FormatSpec {
    format: Format,
    /// What `--format` and workload files call it.
    name: &'static str,
    /// The extensions of an output file that select it.
    extensions: &'static [&'static str],
    writer: FormatWriter,
    /// For a format that is not text, what messages call it.
    binary_name: Option<&'static str>,
}

/// What writes a format.
#[derive(Clone, Copy)]
enum FormatWriter {
    Lines,
    Serializer(Method),
    Records(fn(Formulas) -> Result<RecordFormat, Error>),
}

/// A row for each variant of [`Format`], in the same order.
const FORMATS: &[FormatSpec] = &[
    text(Format::Lines, "lines", &[], Lines),
    text(Format::Xml, "xml", &["xml"], Serializer(Method::Xml)),
    text(Format::Json, "json", &["json"], Serializer(Method::Json)),
    text(
        Format::JsonLines,
        "jsonl",
        &["jsonl", "ndjson"],
        Records(|_| Ok(RecordFormat::JsonLines)),
    ),
    text(Format::Csv, "csv", &["csv"], Records(|formulas| Ok(RecordFormat::Csv(formulas)))),
    text(Format::Tsv, "tsv", &["tsv", "tab"], Records(|formulas| Ok(RecordFormat::Tsv(formulas)))),
    FormatSpec {
        format: Format::Parquet,
        name: "parquet",
        extensions: &["parquet", "parq", "pq"],
        writer: Records(|_| parquet()),
        binary_name: Some("Parquet"),
    },
];

/// The row of a format that is text.
const fn text(
    format: Format,
    name: &'static str,
    extensions: &'static [&'static str],
    writer: FormatWriter,
) -> FormatSpec {
    FormatSpec { format, name, extensions, writer, binary_name: None }
}

impl Format {
    /// All formats.
    pub fn all() -> impl Iterator<Item = Format> {
        FORMATS.iter().map(|spec| spec.format)
    }

    /// The formats that [`Run::export`](crate::Run::export) can write.
    pub fn for_records() -> impl Iterator<Item = Format> {
        Format::all().filter(|format| matches!(format.spec().writer, Records(_)))
    }

    /// The name that `--format` and workload files take, and that [`str::parse`] reads.
    ///
    /// ```
    /// use xcleave::Format;
    ///
    /// assert_eq!(Format::JsonLines.name(), "jsonl");
    /// assert!(Format::all().all(|format| format.name().parse().ok() == Some(format)));
    /// ```
    pub fn name(self) -> &'static str {
        self.spec().name
    }

    fn spec(self) -> &'static FormatSpec {
        &FORMATS[self as usize]
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Format, Error> {
        Format::all().find(|format| format.name() == name).ok_or_else(|| {
            let names = Vec::from_iter(Format::all().map(Format::name)).join(", ");
            Error::usage(format!("there is no format `{}`", name.escape_debug()))
                .advise(&*format!("the formats are {names}"))
        })
    }
}

/// The formats for records as a message lists them: "jsonl, csv, tsv or parquet", if `conjunction` is "or".
pub fn list_record_formats(conjunction: &str) -> String {
    let mut names = Vec::from_iter(Format::for_records().map(Format::name));
    let last = names.pop().unwrap_or_default();
    format!("{} {conjunction} {last}", names.join(", "))
}

pub fn parquet() -> Result<RecordFormat, Error> {
    #[cfg(feature = "parquet")]
    return Ok(RecordFormat::Parquet);
    #[cfg(not(feature = "parquet"))]
    Err(Error::usage("this xcleave was built without Parquet")
        .advise("build it with the cargo feature `parquet`"))
}
