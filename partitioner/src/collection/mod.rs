//! The documents of a run's inputs, in order, opened when their turn comes.

mod opener;
mod origin;
mod overlap;

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use xcleave_xml::DocumentId;
use xcleave_xml::input::{Input, InputOptions, MemberFilter, MemberKind};
use xcleave_xml::storage::Blob;

use crate::{Error, LargeNodes, SeenNames, Stamp};
pub use opener::Opener;
pub use origin::InputSpec;
pub use overlap::Overlap;

/// How many documents an input holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DocumentsPerInput {
    /// One.
    #[default]
    OneDocument,
    /// Any number, one after the other (`--multi-doc`).
    ManyDocuments,
}

/// How inputs are read.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// The encoding, the DTD and repairs.
    pub input: InputOptions,
    /// How many documents each input holds.
    pub split: DocumentsPerInput,
}

/// The documents in one file are numbered from its index times this.
const DOCUMENTS_PER_FILE: u64 = 1 << 32;
/// How many objects are asked for before their turn, and how much may lie before one of them.
const OBJECTS_AHEAD: usize = 32;
const BYTES_AHEAD: u64 = 8 << 20;

/// The files and streams that stand for one collection, or one document.
#[derive(Debug)]
pub struct Collection {
    entries: Vec<CollectionFile>,
    /// Those of its folder groups that are a whole folder or prefix.
    folders: Vec<FolderGroup>,
    reading: ReadOptions,
    uri_of: fn(&Path) -> String,
    first_id: DocumentId,
    is_single: bool,
    /// Whether its small files are stored too.
    stores_all: bool,
    seen_names: Arc<SeenNames>,
    large_nodes: Arc<LargeNodes>,
}

#[derive(Clone, Debug, Default)]
struct CollectionFile {
    path: Option<PathBuf>,
    /// The identifier of its first document, where that does not follow from its index. All entries have one, or none.
    id: Option<DocumentId>,
    /// Which members are read if it is an archive. Present only if there are globs.
    members: Option<Box<MemberFilter>>,
    /// Present for a stream, and for the only file: its handle then pins one version for all passes.
    kept: Option<Vec<Arc<Input>>>,
    /// The version of an object that all passes read.
    object: Option<Blob>,
    /// What the file was like when a pass first opened it.
    stamp_at_open: OnceLock<Option<Stamp>>,
    /// What it was like when it was first looked at without being opened.
    stamp_at_listing: OnceLock<Option<Stamp>>,
}

/// Files that follow each other in a collection, and lie in one folder or below it.
#[derive(Clone, Debug)]
pub struct FolderGroup {
    /// The folder or prefix.
    pub folder: PathBuf,
    /// Their indexes in the collection.
    pub files: Range<usize>,
    /// Whether all of the folder was asked for, rather than some of its files.
    pub is_whole: bool,
}

impl Collection {
    /// Gives its documents new identifiers. `first` reserves the given number of them, and returns the first.
    pub fn renumber(&mut self, first: impl FnOnce(u64) -> DocumentId) {
        self.first_id = first(self.entries.len() as u64 * DOCUMENTS_PER_FILE);
    }

    /// The first of its identifiers.
    pub fn first_id(&self) -> DocumentId {
        self.first_id
    }

    /// The identifier of the first document in the file at an index.
    fn id_of(&self, file: usize) -> DocumentId {
        let own = self.entries.get(file).and_then(|entry| entry.id);
        own.unwrap_or(DocumentId(self.first_id.0 + file as u64 * DOCUMENTS_PER_FILE))
    }

    /// Other files, read in the same way.
    fn with_entries(&self, entries: Vec<CollectionFile>, folders: Vec<FolderGroup>) -> Self {
        let (reading, seen_names) = (self.reading.clone(), Arc::clone(&self.seen_names));
        Self { entries, folders, reading, seen_names, large_nodes: Arc::default(), ..*self }
    }

    /// The file at an index by itself or, if it is an archive of single documents, each of its members by itself. The
    /// documents keep their identifiers.
    pub fn members_of(&self, file: usize) -> Result<Vec<Self>, Error> {
        let inputs = self.open_file(file)?;
        let together =
            if self.reading.split == DocumentsPerInput::OneDocument { 1 } else { inputs.len() };
        let alone = |(number, inputs): (u64, &[Arc<Input>])| {
            let (path, kept) = (self.entries[file].path.clone(), Some(inputs.to_vec()));
            let entries = vec![CollectionFile { path, kept, ..CollectionFile::default() }];
            let first_id = DocumentId(self.id_of(file).0 + number);
            Self { first_id, seen_names: Arc::default(), ..self.with_entries(entries, Vec::new()) }
        };
        Ok((0..).zip(inputs.chunks(together.max(1))).map(alone).collect())
    }

    /// The URIs of its files, and in the place of an archive those of its members.
    pub fn uris(&self) -> Result<Vec<String>, Error> {
        let mut uris = Vec::new();
        for (file, entry) in self.entries.iter().enumerate() {
            let Some(path) = &entry.path else { continue };
            if entry.kept.is_none()
                && MemberKind::named(&path.to_string_lossy()) == Some(MemberKind::Document)
            {
                uris.push((self.uri_of)(path));
            } else {
                uris.extend(self.open_file(file)?.iter().map(|input| self.uri(path, input)));
            }
        }
        Ok(uris)
    }

    /// The URI of an input in the file at `path`.
    fn uri(&self, path: &Path, input: &Input) -> String {
        match input.member_name() {
            Some(member) => (self.uri_of)(&path.join(member.trim_start_matches('/'))),
            None => (self.uri_of)(path),
        }
    }

    /// The names that have been seen in its documents.
    pub fn seen_names(&self) -> &SeenNames {
        &self.seen_names
    }

    /// The large nodes that have been met in its documents.
    pub fn large_nodes(&self) -> &Arc<LargeNodes> {
        &self.large_nodes
    }

    /// The same single document with other content, and with an identifier of its own.
    pub fn with_content(&self, content: Blob) -> Self {
        let kept = self.kept_inputs().next().map(|input| vec![input.with_content(content).into()]);
        let entry =
            CollectionFile { path: self.path(0).map(Into::into), kept, ..Default::default() };
        let mut changed = self.with_entries(vec![entry], Vec::new());
        changed.renumber(DocumentId::fresh_run);
        changed
    }

    /// The same documents, with other inputs in the place of those of some files.
    pub fn with_inputs(&self, mut inputs: HashMap<PathBuf, Vec<Arc<Input>>>) -> Self {
        let entry = |entry: &CollectionFile| {
            let kept = entry.path.as_ref().and_then(|path| inputs.remove(path));
            if kept.is_none() {
                return entry.clone();
            }
            CollectionFile { path: entry.path.clone(), id: entry.id, kept, ..Default::default() }
        };
        self.with_entries(self.entries.iter().map(entry).collect(), self.folders.clone())
    }

    /// The files at these indexes, as they are by the time that they are opened.
    pub fn subset(&self, files: impl Iterator<Item = usize>) -> Self {
        let entry = |file: usize| CollectionFile {
            stamp_at_open: OnceLock::new(),
            stamp_at_listing: OnceLock::new(),
            ..self.entries[file].clone()
        };
        self.with_entries(files.map(entry).collect(), Vec::new())
    }

    /// The same files, which may have changed since they were opened.
    pub fn with_fresh_stamps(&self) -> Self {
        Self { folders: self.folders.clone(), ..self.subset(0..self.len()) }
    }

    /// Its folders, and its runs of files that were named one by one and have the same parent.
    pub fn folder_groups(&self) -> Vec<FolderGroup> {
        let (mut folder_groups, mut folders) =
            (Vec::<FolderGroup>::new(), self.folders.iter().peekable());
        let mut file = 0;
        while file < self.len() || folders.peek().is_some() {
            if let Some(folder) = folders.next_if(|folder| folder.files.start == file) {
                file = folder.files.end;
                folder_groups.push(folder.clone());
                continue;
            }
            let parent = self.path(file).and_then(Path::parent);
            if let Some(parent) = parent.filter(|_| self.entries[file].kept.is_none()) {
                let folder = if parent == "" { Path::new(".") } else { parent };
                let is_before = |last: &mut FolderGroup| {
                    !last.is_whole && last.files.end == file && last.folder == folder
                };
                let first = folder_groups.pop_if(is_before).map_or(file, |last| last.files.start);
                let (folder, files) = (folder.into(), first..file + 1);
                folder_groups.push(FolderGroup { folder, files, is_whole: false });
            }
            file += 1;
        }
        folder_groups
    }

    /// The path of the file at an index.
    pub fn path(&self, file: usize) -> Option<&Path> {
        self.entries.get(file)?.path.as_deref()
    }

    /// What the file or object at an index is like, unless it is open for the whole run. This opens nothing.
    pub fn stamp(&self, file: usize) -> Option<Stamp> {
        let entry = self.entries.get(file).filter(|entry| entry.kept.is_none())?;
        *entry.stamp_at_listing.get_or_init(|| match &entry.object {
            Some(blob) => Stamp::of_blob(blob).ok(),
            None => Some(Stamp::of(&entry.path.as_ref()?.metadata().ok()?)),
        })
    }

    /// How it is read.
    pub fn reading(&self) -> &ReadOptions {
        &self.reading
    }

    /// The index of the file that holds a document, and the number of the document in that file.
    pub fn file_of(&self, id: DocumentId) -> Option<(usize, u64)> {
        let file = match self.entries.first()?.id {
            Some(_) => self.entries.partition_point(|entry| entry.id <= Some(id)).checked_sub(1)?,
            None => (id.0.checked_sub(self.first_id.0)? / DOCUMENTS_PER_FILE) as usize,
        };
        let number = id.0 - self.id_of(file).0;
        (file < self.len() && number < DOCUMENTS_PER_FILE).then_some((file, number))
    }

    /// The same documents, of which even the smallest gets a stored partition.
    pub fn storing_all(&self) -> Self {
        Self { stores_all: true, ..self.with_inputs(HashMap::new()) }
    }

    /// Whether it is known to be exactly one document.
    pub fn is_single(&self) -> bool {
        self.is_single
    }

    /// Whether the nodes with this identifier are from here.
    pub fn holds(&self, id: DocumentId) -> bool {
        self.file_of(id).is_some()
    }

    /// The number of its files and streams.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether it is a subset without files.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The bytes that a pass reads, if all are in files that look plain.
    pub fn plain_length(&self) -> Option<u64> {
        let is_xml = |path: &Path| path.extension().is_some_and(|extension| extension == "xml");
        let length = |file: usize| match self.entries[file].kept.as_deref() {
            Some([input]) => input.plain_blob()?.length().ok(),
            None if is_xml(self.path(file)?) => Some(self.stamp(file)?.length()),
            _ => None,
        };
        (0..self.len()).map(length).sum()
    }

    /// The prefixes and URIs that the root element of the first document declares. What keeps it
    /// from being read is left for the pass to report.
    pub fn root_namespaces(&self) -> Result<Vec<(String, String)>, Error> {
        let inputs = if self.is_empty() { Vec::new() } else { self.open_file(0)? };
        let Some(input) = inputs.first() else { return Ok(Vec::new()) };
        for length in [16 << 10, 1 << 20, 128 << 20] {
            let head =
                input.preview(length).map_err(|error| Error::reading(input.name(), error))?;
            if let Some(namespaces) = xcleave_xml::root_namespaces(&head, input.dtd_options()) {
                return Ok(namespaces);
            }
        }
        Ok(Vec::new())
    }

    /// The path of the file that holds a document.
    pub fn path_of(&self, id: DocumentId) -> Option<&Path> {
        self.path(self.file_of(id)?.0)
    }

    /// What tells the file with this index from other files, and from its other versions, on any machine.
    pub fn version_of(&self, index: usize) -> Option<Vec<u8>> {
        let entry = self.entries.get(index)?;
        let (path, kept) =
            (entry.path.as_ref()?, entry.kept.iter().flatten().find_map(|input| input.blob()));
        let metadata = match kept.or(entry.object.as_ref()) {
            Some(Blob::Object(object)) => {
                let tag = object.info().version.trim_matches('"');
                return Some(format!("{path:?} {tag}").into());
            }
            Some(Blob::File(file)) => file.metadata().ok()?,
            None => path.metadata().ok().filter(std::fs::Metadata::is_file)?,
        };
        Some(format!("{path:?} {} {:?}", metadata.len(), metadata.modified().ok()).into())
    }

    /// The inputs that are open for the whole run.
    pub fn kept_inputs(&self) -> impl Iterator<Item = &Arc<Input>> {
        self.entries.iter().filter_map(|entry| entry.kept.as_ref()).flatten()
    }

    /// Copies what can be read only once to temporary files, before the first of several passes.
    pub fn make_rereadable(&self) -> Result<(), Error> {
        self.kept_inputs().try_for_each(|input| {
            input.make_rereadable().map_err(|error| Error::reading(input.name(), error))
        })
    }

    /// Announces the files that are opened next, so that small objects do not each wait for the network.
    pub fn prefetch(&self, indexes: impl Iterator<Item = usize>) {
        let objects = indexes.map_while(|index| self.entries.get(index)?.object.as_ref()?.object());
        let mut bytes = 0;
        for object in objects.take(OBJECTS_AHEAD) {
            object.prefetch_head();
            bytes += object.info().length.min(BYTES_AHEAD);
            if bytes >= BYTES_AHEAD {
                break;
            }
        }
    }
}
