//! Which files of a folder, and which objects below a prefix, are inputs.

use std::path::{Path, PathBuf};

use xcleave_xml::storage::{ObjectInfo, Url};

use crate::Error;

/// What a file's name may end with, after `.xml` or on its own, to be read as part of a folder.
const EXTENSIONS: [&str; 13] =
    ["xml", "osm", "nxml", "rdf", "svg", "xhtml", "gpx", "kml", "rss", "atom", "xsd", "tei", "zip"];
const COMPRESSED: [&str; 4] = ["gz", "bz2", "zst", "xz"];

/// What all names of a file, a folder or an object have in common. `None` if a local one is missing.
pub fn canonical(path: &Path) -> Option<PathBuf> {
    Url::of(path).map(|url| url.path()).or_else(|| path.canonicalize().ok())
}

/// The files that are read of a folder, sorted by path.
pub fn files_in(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let is_hidden = |entry: &walkdir::DirEntry| {
        entry.depth() > 0 && entry.file_name().as_encoded_bytes().starts_with(b".")
    };
    let mut files = Vec::new();
    for entry in walkdir::WalkDir::new(folder)
        .follow_links(true)
        // Siblings differ only in their names, and finding those for each comparison takes long.
        .sort_by(|a, b| a.path().as_os_str().cmp(b.path().as_os_str()))
        .into_iter()
        .filter_entry(|entry| !is_hidden(entry))
    {
        let entry = entry.map_err(|error| {
            Error::reading(&error.path().unwrap_or(folder).display().to_string(), error.into())
        })?;
        if entry.file_type().is_file() && is_named_as_xml(&entry.file_name().to_string_lossy()) {
            files.push(entry.into_path());
        }
    }
    Ok(files)
}

/// Those of the objects below `prefix` that would be read of a folder.
pub fn objects_in(prefix: &Url, mut objects: Vec<ObjectInfo>) -> Vec<ObjectInfo> {
    objects.retain(|object| {
        let mut names = prefix.relative(&object.url).unwrap_or_default().split('/');
        !names.clone().any(|name| name.starts_with('.'))
            && names.next_back().is_some_and(is_named_as_xml)
    });
    objects
}

fn is_named_as_xml(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let mut extensions = name.rsplit('.').take(name.matches('.').count());
    extensions
        .find(|extension| !COMPRESSED.contains(extension))
        .is_some_and(|extension| EXTENSIONS.contains(&extension))
}
