//! What a query can reach outside itself.

use std::fmt::Display;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use xcleave_xml::dtd::DtdOptions;
use xcleave_xml::input::{Input, InputOptions, TextPosition};
use xcleave_xml::storage::{Remote, Url};
use xcleave_xml::{Fault, Node, ParseOptions};

use crate::{Error, GrowthProbe, Result, Sequence, uri};

/// The bytes of a text resource.
#[derive(Clone, Debug)]
pub struct TextResource {
    pub bytes: Vec<u8>,
    /// The encoding, if the host knows it.
    pub encoding: Option<String>,
}

/// Gives a query its documents, texts and environment variables. All URIs are absolute. The defaults read local
/// files, and never the network.
pub trait Resources: Send + Sync {
    /// The way to the objects that `s3:` URIs name. By default there is none.
    fn remote(&self) -> Remote {
        Remote::default()
    }

    /// Reads a document. The evaluator asks once for each URI.
    fn document(&self, uri: &str) -> Result<Node> {
        let path = readable_path(uri, "FODC0002")?;
        let failed = |cause: &dyn Display| unreadable("FODC0002", uri, cause);
        let bytes = read_xml(&path, self.remote()).map_err(|error| failed(&error))?;
        let dtd = self.dtd_options(Some(uri));
        let options =
            ParseOptions { dtd, base_uri: Some(uri.into()), document_uri: Some(uri.into()) };
        xcleave_xml::parse_document(&bytes, &options)
            .map_err(|fault| failed(&describe_fault(&fault, &bytes)))
    }

    /// The files that the DTD of a document with this base URI may draw on: by default, DTD files in its folder.
    fn dtd_options(&self, base_uri: Option<&str>) -> DtdOptions {
        let folder = uri::resolve(base_uri, ".").and_then(|folder| uri::to_path_or_object(&folder));
        let external_entities = self.reads_external_entities();
        DtdOptions { folder, external_entities, remote: self.remote(), ..DtdOptions::default() }
    }

    /// Whether documents may include any local file as an external entity.
    fn reads_external_entities(&self) -> bool {
        false
    }

    /// Reads a collection, or the default one. The evaluator asks once for each URI.
    fn collection(&self, uri: Option<&str>) -> Result<Sequence> {
        self.uri_collection(uri)?.iter().map(|uri| self.document(&uri.string_value()?)).collect()
    }

    /// The URIs in a collection, or in the default one. By default there is no collection.
    fn uri_collection(&self, uri: Option<&str>) -> Result<Sequence> {
        let uri = uri.ok_or_else(|| {
            Error::new("FODC0002", "there is no default collection; name a folder")
        })?;
        readable_path(uri, "FODC0002")?;
        Err(unreadable("FODC0002", uri, &"there is no such file or folder"))
    }

    /// Reads the bytes of a text.
    fn text(&self, uri: &str) -> Result<TextResource> {
        let path = readable_path(uri, "FOUT1170")?;
        let bytes =
            self.remote().read(&path, u64::MAX).map_err(|why| unreadable("FOUT1170", uri, &why))?;
        Ok(TextResource { bytes, encoding: None })
    }

    fn environment_variable(&self, name: &str) -> Option<String> {
        std::env::var(name).ok()
    }

    fn environment_variable_names(&self) -> Vec<String> {
        std::env::vars_os().filter_map(|(name, _)| name.into_string().ok()).collect()
    }

    /// Takes one line from `fn:trace`.
    fn trace(&self, line: &str) {
        // If standard error is closed or full, there is nobody to tell.
        _ = writeln!(io::stderr(), "{line}");
    }

    /// Where the evaluator shows which value it is building, if anybody looks.
    fn growth_probe(&self) -> Option<&GrowthProbe> {
        None
    }

    /// Stores a node for `fn:put`.
    fn put(&self, uri: &str, _node: &Node) -> Result<()> {
        Err(Error::new("FOUP0002", format!("cannot store a document at {uri}")))
    }
}

/// The documents and collections that a host reads itself, so that they are the same nodes however they are reached.
/// Each answer must hold for a whole run. `None` leaves a URI to the [`Resources`].
pub trait HostDocuments: Send + Sync {
    /// As [`Resources::document`].
    fn document(&self, uri: &str) -> Option<Result<Node>>;

    /// As [`Resources::collection`].
    fn collection(&self, uri: Option<&str>) -> Option<Result<Sequence>>;

    /// As [`Resources::uri_collection`].
    fn uri_collection(&self, uri: Option<&str>) -> Option<Result<Sequence>>;
}

/// The default resources: local files and the environment of the process.
#[derive(Clone, Copy, Debug, Default)]
pub struct LocalResources;

impl Resources for LocalResources {}

/// The line, the column and the cause of a fault in `source`.
pub(crate) fn describe_fault(fault: &Fault, source: &[u8]) -> String {
    let before = usize::try_from(fault.offset).ok().and_then(|offset| source.get(..offset));
    let TextPosition { line, column, .. } = TextPosition::START.after(before.unwrap_or(source));
    format!("line {line}, column {column}: {fault}")
}

fn readable_path(uri: &str, code: &str) -> Result<PathBuf> {
    uri::to_path_or_object(uri)
        .ok_or_else(|| unreadable(code, uri, &"only local files and s3:// objects can be read"))
}

fn unreadable(code: &str, uri: &str, cause: &dyn Display) -> Error {
    Error::new(code, format!("cannot read {}: {cause}", Url::without_secrets(uri.into()).display()))
}

/// The document in a file, decompressed and as UTF-8.
fn read_xml(path: &Path, remote: Remote) -> io::Result<Vec<u8>> {
    remote.reads.extend([path]);
    let [input] = &Input::open(path, &InputOptions { remote, ..InputOptions::default() })?[..]
    else {
        return Err(io::Error::other("the archive must hold exactly one document"));
    };
    let mut bytes = Vec::new();
    input.reader()?.read_to_end(&mut bytes)?;
    Ok(bytes)
}
