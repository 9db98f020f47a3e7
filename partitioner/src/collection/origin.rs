//! From what a command names to the files and streams of a collection.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xcleave_xml::DocumentId;
use xcleave_xml::input::{Input, MemberFilter};
use xcleave_xml::storage::{Blob, Url, UrlTarget};

use super::{Collection, CollectionFile, DocumentsPerInput, FolderGroup, ReadOptions};
use crate::listing::objects_in;
use crate::{Error, ListedFile, files_in};

/// Something to read.
pub enum InputSpec {
    /// A file, a zip archive, or a folder of them; or the URL of an object or a prefix.
    Path(PathBuf),
    /// Standard input.
    Stdin,
    /// A stream that can be read once.
    Reader {
        /// What to call it in messages.
        name: String,
        /// Its bytes.
        reader: Box<dyn Read + Send>,
    },
}

impl CollectionFile {
    fn of_object(path: PathBuf, blob: Blob) -> Self {
        Self { path: Some(path), object: Some(blob), ..Self::default() }
    }

    fn of_member(ListedFile { path, relative, object }: ListedFile, all: &MemberFilter) -> Self {
        let members = all.is_narrowed().then(|| Box::new(all.within(&relative)));
        Self { path: Some(path), members, object, ..Self::default() }
    }
}

impl Collection {
    /// Lists the files of `origins`; those of a folder come sorted by path. `uri_of` gives a file its document URI.
    pub fn new(
        origins: Vec<InputSpec>,
        reading: ReadOptions,
        uri_of: fn(&Path) -> String,
    ) -> Result<Self, Error> {
        let mut collection = Self::list(origins, reading, uri_of)?;
        collection.renumber(DocumentId::fresh_run);
        Ok(collection)
    }

    /// Stands for any one document, in a plan that is only explained. It has none.
    pub fn assumed() -> Self {
        let (entries, folders, reading, first_id, seen_names) = Default::default();
        let uri_of = |_: &Path| String::new();
        Self {
            entries,
            folders,
            reading,
            uri_of,
            first_id,
            is_single: true,
            stores_all: false,
            seen_names,
        }
    }

    /// The same as [`new`](Self::new), but it must be [numbered](Self::renumber) before it is read.
    pub fn list(
        origins: Vec<InputSpec>,
        reading: ReadOptions,
        uri_of: fn(&Path) -> String,
    ) -> Result<Self, Error> {
        let mut is_single = origins.len() == 1 && reading.split == DocumentsPerInput::OneDocument;
        let (only, mut entries, mut folders) = (origins.len() == 1, Vec::new(), Vec::new());
        let (is_whole, mut empty) = (!reading.input.members.is_narrowed(), None);
        let mut add_folder = |entries: &mut Vec<CollectionFile>,
                              folder: PathBuf,
                              members: Vec<ListedFile>| {
            let first = entries.len();
            entries.extend(
                members.into_iter().map(|it| CollectionFile::of_member(it, &reading.input.members)),
            );
            empty.get_or_insert_with(|| folder.display().to_string());
            folders.push(FolderGroup { folder, files: first..entries.len(), is_whole });
        };
        let kept = |name: &str, opened: io::Result<Vec<Input>>| match opened {
            Ok(inputs) => Ok(Some(inputs.into_iter().map(Arc::new).collect())),
            Err(error) => Err(Error::reading(name, error)),
        };
        for origin in origins {
            let (path, kept) = match origin {
                InputSpec::Stdin => (None, kept("standard input", Input::stdin(&reading.input))?),
                InputSpec::Reader { name, reader } => {
                    (None, kept(&name, Input::from_stream(&name, reader, &reading.input))?)
                }
                InputSpec::Path(path) if let Some(url) = Url::of(&path) => {
                    let (name, remote) = (path.display().to_string(), &reading.input.remote);
                    let failed = |error| Error::reading(&name, error);
                    match remote.find(&url).map_err(failed)? {
                        UrlTarget::Object(blob) if only => {
                            let opened = Input::from_blob(&path, blob, &reading.input);
                            (Some(path), kept(&name, opened)?)
                        }
                        UrlTarget::Object(blob) => {
                            entries.push(CollectionFile::of_object(path, blob));
                            continue;
                        }
                        UrlTarget::Prefix(objects) => {
                            is_single = false;
                            let members = objects_in(&url, objects, &reading.input);
                            add_folder(&mut entries, path, members.map_err(failed)?);
                            continue;
                        }
                    }
                }
                InputSpec::Path(path) => {
                    let name = path.display().to_string();
                    let metadata = path.metadata().map_err(|error| Error::reading(&name, error))?;
                    if metadata.is_dir() {
                        is_single = false;
                        let members = files_in(&path, &reading.input)?;
                        add_folder(&mut entries, path, members);
                        continue;
                    }
                    let opened = if only || !metadata.is_file() {
                        kept(&name, Input::open(&path, &reading.input))?
                    } else {
                        None
                    };
                    (Some(path), opened)
                }
            };
            is_single &= kept.as_ref().is_some_and(|inputs: &Vec<_>| inputs.len() == 1);
            entries.push(CollectionFile { path, kept, ..CollectionFile::default() });
        }
        reading.input.remote.reads.extend(folders.iter().map(|folder_group| &folder_group.folder));
        reading.input.remote.reads.extend(entries.iter().filter_map(|entry| entry.path.as_ref()));
        if let Some(name) = empty.filter(|_| entries.is_empty()) {
            return Err(Error::NoDocument(reading.input.members.none_in(&name)));
        }
        let (first_id, stores_all, seen_names) = (DocumentId::default(), is_single, Arc::default());
        Ok(Self { entries, folders, reading, uri_of, first_id, is_single, stores_all, seen_names })
    }
}
