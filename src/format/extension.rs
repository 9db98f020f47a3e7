//! What the name of an output file promises about its content.

use std::path::Path;

use xcleave_runner::Input;
use xcleave_xml::input::Compression;

use super::Format;
use crate::Error;

/// Archives, and other kinds of compression than ours.
const ARCHIVES: &[&str] = &[
    "7z", "br", "cab", "cpio", "jar", "lz", "lz4", "lzma", "lzo", "rar", "snappy", "sz", "tar",
    "tbz", "tbz2", "tgz", "txz", "tzst", "z",
];

/// Formats that are a zip archive of XML and other files.
const PACKAGES: &[&str] = &[
    "docm", "docx", "dotx", "epub", "kmz", "numbers", "odb", "odg", "odp", "ods", "odt", "ots",
    "ott", "potx", "pptm", "pptx", "qgz", "twbx", "vsdx", "xlam", "xlsb", "xlsm", "xlsx", "xltm",
    "xltx",
];

/// Binary formats of data.
const BINARY: &[&str] = &[
    "accdb",
    "arrow",
    "arrows",
    "avro",
    "bson",
    "capnp",
    "cbor",
    "db",
    "db3",
    "dbf",
    "ddb",
    "dta",
    "duckdb",
    "feather",
    "fgb",
    "fits",
    "flatbuffers",
    "fst",
    "gdb",
    "geoparquet",
    "gpkg",
    "grib",
    "grib2",
    "h5",
    "hdf",
    "hdf5",
    "he5",
    "hyper",
    "iceberg",
    "ion",
    "ipc",
    "jay",
    "joblib",
    "lance",
    "laz",
    "lmdb",
    "mat",
    "mbtiles",
    "mdb",
    "mpk",
    "msgpack",
    "msgpk",
    "nc",
    "nc4",
    "npy",
    "npz",
    "orc",
    "pb",
    "pbf",
    "pdf",
    "pickle",
    "pkl",
    "pmtiles",
    "ppt",
    "protobuf",
    "qs",
    "qvd",
    "rcfile",
    "rda",
    "rdata",
    "rds",
    "s3db",
    "safetensors",
    "sas7bdat",
    "sav",
    "shp",
    "shx",
    "smile",
    "sqlite",
    "sqlite3",
    "sqlitedb",
    "tde",
    "tfrecord",
    "tfrecords",
    "thrift",
    "ubj",
    "vortex",
    "wk1",
    "xlt",
    "xlw",
    "xpt",
    "zarr",
    "zsav",
];

/// Binary formats whose programs also open XML under that name: SpreadsheetML and WordML.
const OFFICE: &[&str] = &["doc", "xls"];

/// Formats of data that are text, which a query can spell out if it is told to write text.
const TEXT: &[&str] = &["toml", "yaml", "yml"];

/// Formats that a query can build from elements, maps or strings, and that records are not.
const DOCUMENTS: &[&str] = &[
    "arff", "atom", "geojson", "gml", "gpx", "htm", "html", "jsonld", "kml", "md", "n3", "nq",
    "nt", "osm", "owl", "psv", "rdf", "rss", "rtf", "sql", "svg", "topojson", "trig", "ttl",
    "xhtml",
];

/// What goes into a file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OutputContent {
    /// An XML document or a page.
    Document,
    /// A table.
    Records,
    /// The items of a result.
    Items,
    /// The same, where the user has asked for plain text.
    Text,
    /// The same, where the user has asked for XML.
    Xml,
    /// A result whose format is not known yet.
    Undecided,
}

/// The format that the extension of `file` names.
pub fn format_of(file: &Path) -> Option<Format> {
    let extension = extension(file)?;
    Format::all().find(|format| format.spec().extensions.contains(&&*extension))
}

/// Refuses a file whose extension names a format that `content` will not have.
pub fn check(file: Option<&Path>, content: OutputContent) -> Result<(), Error> {
    let Some((file, extension)) = file.zip(file.and_then(extension)) else { return Ok(()) };
    let (name, format) = (file.display(), format_of(file));
    // The lists above do not apply to an extension that one of our formats has.
    let is_among = |known: &[&str]| format.is_none() && known.contains(&&*extension);
    let unwritten =
        || Error::usage(format!("cannot write {name}: xcleave does not write .{extension} files"));
    let tables = "name a .parquet, .csv, .tsv or .jsonl file, which other tools can load";
    Err(match content {
        _ if is_among(ARCHIVES) => {
            unwritten().advise("to compress an output, end its name with .gz, .bz2, .xz, .zst or .zip")
        }
        OutputContent::Document => {
            let is_other = [PACKAGES, BINARY, OFFICE, TEXT].into_iter().any(is_among)
|| format.is_some_and(|format| format != Format::Xml);
            if !is_other {
                return Ok(());
            }
            Error::usage(format!("cannot write {name}: this command writes markup, which a .{extension} file is not"))
                .advise("give the file another extension; `xcleave export` makes tables of a document")
        }
        _ if is_among(PACKAGES) || is_among(BINARY) => unwritten().advise(tables),
        OutputContent::Xml | OutputContent::Undecided if is_among(OFFICE) => return Ok(()),
        OutputContent::Items if is_among(OFFICE) => unwritten()
            .advise("name a .parquet, .csv, .tsv or .jsonl file, or add --format xml if the query builds SpreadsheetML or WordML"),
        _ if is_among(OFFICE) => unwritten().advise(tables),
        OutputContent::Records if is_among(TEXT) || is_among(DOCUMENTS) => unwritten().advise(tables),
        OutputContent::Items | OutputContent::Xml if is_among(TEXT) => unwritten()
            .advise("name a .json or .jsonl file, or add --format lines if the query spells out the text itself"),
        _ => return Ok(()),
    })
}

/// Refuses a binary format under the name of another format, and the reverse. Text formats may share their names.
pub fn check_chosen(file: Option<&Path>, chosen: Option<Format>) -> Result<(), Error> {
    let Some((file, chosen)) = file.zip(chosen) else { return Ok(()) };
    let Some(named) = format_of(file) else { return Ok(()) };
    let [named, chosen] = [named, chosen].map(|format| format.spec().binary_name.unwrap_or("text"));
    if named == chosen {
        return Ok(());
    }
    let why = format!("its name promises {named}, and the format is {chosen}");
    Err(Error::usage(format!("cannot write {}: {why}", file.display()))
        .advise("give the file the extension of its format, or leave out --format"))
}

/// [`check`] for the new version of a document, which may keep an extension that is odd for XML.
pub fn check_update(file: Option<&Path>, inputs: &[Input]) -> Result<(), Error> {
    let input = if let [Input::Path(path)] = inputs { Some(path.as_path()) } else { None };
    let kept =
        input.and_then(extension).filter(|own| own == "jar" || !ARCHIVES.contains(&own.as_str()));
    check(file.filter(|file| extension(file) != kept), OutputContent::Document)
}

/// In lower case, and from under that of a compression.
fn extension(file: &Path) -> Option<String> {
    let is_plain = Compression::of_path(file) == Compression::None;
    let plain = if is_plain { file } else { Path::new(file.file_stem()?) };
    Some(plain.extension()?.to_string_lossy().to_ascii_lowercase())
}
