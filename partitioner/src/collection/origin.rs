//! From what a command names to the files and streams of a collection.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xcleave_xml::DocumentId;
use xcleave_xml::input::Input;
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
    fn at(path: PathBuf, object: Option<Blob>) -> Self {
        Self { path: Some(path), object, ..Self::default() }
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
        Self { is_single: true, ..Self::empty(ReadOptions::default(), |_| String::new()) }
    }

    fn empty(reading: ReadOptions, uri_of: fn(&Path) -> String) -> Self {
        let (entries, folders, first_id, is_single, stores_all, seen_names) = Default::default();
        let large_nodes = Arc::default();
        Self {
            entries,
            folders,
            reading,
            uri_of,
            first_id,
            is_single,
            stores_all,
            seen_names,
            large_nodes,
        }
    }

    /// The same as [`new`](Self::new), but it must be [numbered](Self::renumber) before it is read.
    pub fn list(
        origins: Vec<InputSpec>,
        reading: ReadOptions,
        uri_of: fn(&Path) -> String,
    ) -> Result<Self, Error> {
        let (mut all, is_only) = (Self::empty(reading, uri_of), origins.len() == 1);
        origins.into_iter().try_for_each(|origin| all.add(origin, is_only))?;
        let Self { entries, folders, reading: ReadOptions { input, split }, .. } = &all;
        input.remote.reads.extend(folders.iter().map(|group| &group.folder));
        input.remote.reads.extend(entries.iter().filter_map(|entry| entry.path.as_ref()));
        if let Some(FolderGroup { folder, .. }) = folders.first().filter(|_| entries.is_empty()) {
            return Err(Error::NoDocument(input.members.none_in(&folder.display().to_string())));
        }
        let is_single =
            is_only && *split == DocumentsPerInput::OneDocument && all.kept_inputs().count() == 1;
        Ok(Self { is_single, stores_all: is_single, ..all })
    }

    /// Adds the files of `origin`. A stream is opened at once, and so is a file that `is_only`.
    fn add(&mut self, origin: InputSpec, is_only: bool) -> Result<(), Error> {
        let options = &self.reading.input;
        let path = match origin {
            InputSpec::Path(path) => path,
            InputSpec::Stdin => return self.keep(None, "standard input", Input::stdin(options)),
            InputSpec::Reader { name, reader } => {
                return self.keep(None, &name, Input::from_stream(&name, reader, options));
            }
        };
        let name = path.display().to_string();
        let failed = |error| Error::reading(&name, error);
        let Some(url) = Url::of(&path) else {
            let metadata = path.metadata().map_err(failed)?;
            if metadata.is_dir() {
                self.add_folder(&path, files_in(&path, options)?);
            } else if is_only || !metadata.is_file() {
                self.keep(Some(&path), &name, Input::open(&path, options))?;
            } else {
                self.entries.push(CollectionFile::at(path, None));
            }
            return Ok(());
        };
        match options.remote.find(&url).map_err(failed)? {
            UrlTarget::Object(blob) if is_only => {
                self.keep(Some(&path), &name, Input::from_blob(&path, blob, options))?
            }
            UrlTarget::Object(blob) => self.entries.push(CollectionFile::at(path, Some(blob))),
            UrlTarget::Prefix(objects) => {
                self.add_folder(&path, objects_in(&url, objects, options).map_err(failed)?)
            }
        }
        Ok(())
    }

    /// Adds a file or a stream that stays open for the whole run.
    fn keep(
        &mut self,
        path: Option<&Path>,
        name: &str,
        opened: io::Result<Vec<Input>>,
    ) -> Result<(), Error> {
        let inputs = opened.map_err(|error| Error::reading(name, error))?;
        let (path, kept) =
            (path.map(PathBuf::from), Some(inputs.into_iter().map(Arc::new).collect()));
        self.entries.push(CollectionFile { path, kept, ..CollectionFile::default() });
        Ok(())
    }

    fn add_folder(&mut self, folder: &Path, listed: Vec<ListedFile>) {
        let (first, filter) = (self.entries.len(), &self.reading.input.members);
        for ListedFile { path, relative, object } in listed {
            let members = filter.is_narrowed().then(|| Box::new(filter.within(&relative)));
            self.entries.push(CollectionFile { members, ..CollectionFile::at(path, object) });
        }
        let (files, is_whole) = (first..self.entries.len(), !filter.is_narrowed());
        self.folders.push(FolderGroup { folder: folder.into(), files, is_whole });
    }
}
