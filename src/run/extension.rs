//! What the name of an output file promises about its content.

use std::path::Path;

use xcleave_runner::Input;
use xcleave_xml::input::Compression;

use crate::{Error, Format};

/// Archives, and other kinds of compression than ours.
const ARCHIVES: &[&str] = &[
    "7z", "br", "cab", "cpio", "jar", "lz", "lz4", "lzma", "lzo", "rar", "snappy", "sz", "tar",
    "tbz", "tbz2", "tgz", "txz", "tzst", "z",
];

/// Formats that are a zip archive of XML and other files.
const PACKAGES: &[&str] =
    &["docx", "epub", "kmz", "numbers", "odp", "ods", "odt", "pptx", "xlsb", "xlsm", "xlsx"];

/// Binary formats of data.
const BINARY: &[&str] = &[
    "accdb", "arrow", "arrows", "avro", "bson", "cbor", "db", "db3", "dbf", "ddb", "doc", "dta",
    "duckdb", "feather", "fgb", "gpkg", "h5", "hdf", "hdf5", "ipc", "lance", "mat", "mdb",
    "msgpack", "nc", "npy", "npz", "orc", "pbf", "pdf", "pickle", "pkl", "rda", "rdata", "rds",
    "sas7bdat", "sav", "shp", "sqlite", "sqlite3", "tfrecord", "xls", "xpt",
];

/// Formats of data that are text, which a query can spell out if it is told to write text.
const TEXT: &[&str] = &["toml", "yaml", "yml"];

/// Formats that a query can build from elements, maps or strings, and that records are not.
const DOCUMENTS: &[&str] = &[
    "atom", "geojson", "gml", "gpx", "htm", "html", "kml", "md", "osm", "rdf", "rss", "sql", "svg",
    "ttl", "xhtml",
];

/// What goes into a file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Content {
    /// An XML document or a page.
    Document,
    /// A table.
    Records,
    /// The items of a result.
    Items,
    /// The same, where the user has asked for plain text.
    Text,
}

/// The format that the extension of `file` names.
pub(super) fn format_of(file: &Path) -> Option<Format> {
    Some(match extension(file)?.as_str() {
        "xml" => Format::Xml,
        "json" => Format::Json,
        "jsonl" | "ndjson" => Format::JsonLines,
        "csv" => Format::Csv,
        "tsv" => Format::Tsv,
        "parquet" | "pq" => Format::Parquet,
        _ => return None,
    })
}

/// Refuses a file whose extension names a format that `content` will not have.
pub(crate) fn check(file: Option<&Path>, content: Content) -> Result<(), Error> {
    let Some((file, extension)) = file.zip(file.and_then(extension)) else { return Ok(()) };
    let (name, is_among) = (file.display(), |known: &[&str]| known.contains(&&*extension));
    let unwritten =
        || Error::usage(format!("cannot write {name}: xcleave does not write .{extension} files"));
    let tables = "name a .parquet, .csv, .tsv or .jsonl file, which other tools can load";
    Err(match content {
        _ if is_among(ARCHIVES) => {
            unwritten().advise("to compress an output, end its name with .gz, .bz2, .xz, .zst or .zip")
        }
        Content::Document => {
            let is_other = is_among(PACKAGES)
                || is_among(BINARY)
                || is_among(TEXT)
                || format_of(file).is_some_and(|format| format != Format::Xml);
            if !is_other {
                return Ok(());
            }
            Error::usage(format!("cannot write {name}: this command writes markup, which a .{extension} file is not"))
                .advise("give the file another extension; `xcleave export` makes tables of a document")
        }
        _ if is_among(PACKAGES) || is_among(BINARY) => unwritten().advise(tables),
        Content::Records if is_among(TEXT) || is_among(DOCUMENTS) => unwritten().advise(tables),
        Content::Items if is_among(TEXT) => unwritten()
            .advise("name a .json or .jsonl file, or add --format lines if the query spells out the text itself"),
        _ => return Ok(()),
    })
}

/// [`check`] for the new version of a document, which may keep an extension that is odd for XML.
pub(super) fn check_update(file: Option<&Path>, inputs: &[Input]) -> Result<(), Error> {
    let input = if let [Input::Path(path)] = inputs { Some(path.as_path()) } else { None };
    let kept =
        input.and_then(extension).filter(|own| own == "jar" || !ARCHIVES.contains(&own.as_str()));
    check(file.filter(|file| extension(file) != kept), Content::Document)
}

/// In lower case, and from under that of a compression.
fn extension(file: &Path) -> Option<String> {
    let is_plain = Compression::of_path(file) == Compression::None;
    let plain = if is_plain { file } else { Path::new(file.file_stem()?) };
    Some(plain.extension()?.to_string_lossy().to_ascii_lowercase())
}
