//! The documents that a query reaches by a URI that only the run knows.
//!
//! A file that is also an input, or that the query names outright, keeps its identifier here. Its nodes are then the
//! same nodes whichever way they are reached.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use xcleave_partitioner::{Collection, Document, InputSpec, PerThread, WorkerState, canonical};
use xcleave_xml::project::{PositionDetail, Projection};
use xcleave_xml::storage::Url;
use xcleave_xml::{DocumentId, Node, lock};
use xcleave_xquery::{Atomic, Error, HostDocuments, Item, Result, Sequence, uri};

use crate::scheduler::{PartSpec, Scheduler};
use crate::{RunError, Settings};

/// Reads documents whole, each at most once.
pub struct Documents {
    /// The command's input, and then the other sources of the plan.
    sources: Vec<Arc<Collection>>,
    has_input: bool,
    /// The source and the place in it of each of their files, by canonical path.
    places: OnceLock<HashMap<PathBuf, (usize, usize)>>,
    files: Mutex<HashMap<PathBuf, Arc<OnceLock<Result<OpenedFile>>>>>,
    collections: Mutex<HashMap<String, Result<Arc<Collection>>>>,
    workers: Arc<PerThread<WorkerState>>,
    settings: Settings,
    detail: PositionDetail,
}

/// The one input in a file, or the members of an archive.
struct OpenedFile {
    members: Vec<FileMember>,
    by_name: HashMap<String, usize>,
}

struct FileMember {
    /// It is dropped once it is read, which closes the file.
    unread: Mutex<Option<Collection>>,
    /// There are several with `--multi-doc`.
    documents: OnceLock<Result<Vec<Node>>>,
}

impl Documents {
    /// For a run with these sources. `detail` is what its trees record.
    pub fn new(
        input: Option<&Arc<Collection>>,
        others: impl IntoIterator<Item = Arc<Collection>>,
        settings: &Settings,
        detail: PositionDetail,
    ) -> Self {
        Self {
            sources: input.cloned().into_iter().chain(others).collect(),
            has_input: input.is_some(),
            places: OnceLock::new(),
            files: Mutex::default(),
            collections: Mutex::default(),
            workers: Arc::default(),
            settings: settings.clone(),
            detail,
        }
    }

    /// Opens a document that it has read once more.
    pub(crate) fn reopen(&self, id: DocumentId) -> Option<Document> {
        let has_it = |member: &FileMember| {
            let mut roots = member.documents.get().into_iter().flatten().flatten();
            roots.any(|root| root.get().tree().document() == id)
        };
        let (path, number) = lock(&self.files).iter().find_map(|(path, file)| {
            Some((path.clone(), file.get()?.as_ref().ok()?.members.iter().position(has_it)?))
        })?;
        // Opening a named pipe again would wait for another writer.
        (path.is_file() || Url::of(&path).is_some()).then_some(())?;
        let member = self.list(&path).ok()?.members_of(0).ok()?.into_iter().nth(number)?;
        Some(Arc::new(member).opener(0)?.open().ok()??.0)
    }

    fn list(&self, path: &Path) -> Result<Collection> {
        let (inputs, reading) =
            (vec![InputSpec::Path(path.into())], self.settings.reading_by_uri());
        Collection::list(inputs, reading, uri::from_path).map_err(unreadable)
    }

    /// The source that has a file, and its place there.
    fn place(&self, canonical_path: &Path) -> Option<(&Collection, usize)> {
        let places = self.places.get_or_init(|| {
            let mut places = HashMap::new();
            for (index, source) in self.sources.iter().enumerate() {
                for file in 0..source.len() {
                    if let Some(path) = source.path(file).and_then(canonical) {
                        places.entry(path).or_insert((index, file));
                    }
                }
            }
            places
        });
        places.get(canonical_path).map(|&(source, file)| (&*self.sources[source], file))
    }

    fn with_file<T>(
        &self,
        path: &Path,
        action: impl FnOnce(&OpenedFile) -> Result<T>,
    ) -> Result<T> {
        let key = canonical(path).unwrap_or_else(|| path.into());
        let open = || {
            let members = match self.place(&key) {
                Some((source, file)) => source.members_of(file).map_err(unreadable)?,
                None => {
                    let listed = self.list(path)?;
                    if listed.path(0) != Some(path) {
                        return Err(not_one_document(path));
                    }
                    let mut members = listed.members_of(0).map_err(unreadable)?;
                    members.iter_mut().for_each(|one| one.renumber(|_| DocumentId::fresh()));
                    members
                }
            };
            Ok(OpenedFile::of(members))
        };
        let file = Arc::clone(lock(&self.files).entry(key.clone()).or_default());
        action(file.get_or_init(open).as_ref().map_err(Error::clone)?)
    }

    /// This may be called from a worker, and is no pass over an input, so it has just the calling thread.
    fn read<'m>(&self, member: &'m FileMember) -> Result<&'m [Node]> {
        let read = || {
            let Some(collection) = lock(&member.unread).take() else { return Ok(Vec::new()) };
            let mut settings = self.settings.uncounted().with_jobs(std::num::NonZeroUsize::MIN);
            (settings.part_size, settings.chunks) = (Settings::PART_SIZE, None);
            let spec = PartSpec::new(Projection::everything(), self.detail);
            let pass = Scheduler::new(spec, &settings)
                .reusing(&self.workers)
                .cutting(&Arc::new(collection), |part| (part.into_root(), None));
            let roots = pass.results().collect::<Result<_, RunError>>().map_err(unreadable)?;
            settings.monitor.notes().into_iter().for_each(|note| self.settings.monitor.note(note));
            Ok(roots)
        };
        member.documents.get_or_init(read).as_deref().map_err(Error::clone)
    }

    /// `None` if the URI names nothing that is there, or if there is no input to be the default.
    fn listed(&self, uri: Option<&str>) -> Option<Result<Arc<Collection>>> {
        let Some(uri) = uri else {
            return self.sources.first().filter(|_| self.has_input).cloned().map(Ok);
        };
        let path = uri::to_path_or_object(uri).filter(|path| canonical(path).is_some())?;
        let mut collections = lock(&self.collections);
        Some(
            collections.entry(uri.into()).or_insert_with(|| self.list(&path).map(Arc::new)).clone(),
        )
    }
}

impl OpenedFile {
    fn of(members: Vec<Collection>) -> Self {
        let name = |(index, member): (usize, &Collection)| {
            Some((member.kept_inputs().next()?.member_name()?, index))
        };
        let member =
            |member| FileMember { unread: Mutex::new(Some(member)), documents: OnceLock::new() };
        let by_name = members.iter().enumerate().filter_map(name).collect();
        Self { members: members.into_iter().map(member).collect(), by_name }
    }
}

impl HostDocuments for Documents {
    fn document(&self, uri: &str) -> Option<Result<Node>> {
        let path = uri::to_path_or_object(uri)?;
        // The URI of a member is that of its archive with more names after it.
        let file = match Url::of(&path) {
            None => path.ancestors().find(|file| file.exists()).filter(|file| !file.is_dir())?,
            Some(_) => {
                let is_zip = |file: &&Path| file.extension().is_some_and(|name| name == "zip");
                let known = path.ancestors().find(|file| self.place(file).is_some());
                known.or_else(|| path.ancestors().filter(is_zip).last()).unwrap_or(&path)
            }
        };
        let name = path.strip_prefix(file).ok()?.to_string_lossy();
        let name = name.replace(std::path::MAIN_SEPARATOR, "/");
        Some(self.with_file(file, |file| {
            let member = match (&*name, &file.members[..]) {
                ("", [only]) => Some(only),
                (name, members) => file.by_name.get(name).map(|&index| &members[index]),
            };
            match self.read(member.ok_or_else(|| not_one_document(&path))?)? {
                [only] => Ok(only.clone()),
                _ => Err(not_one_document(&path)),
            }
        }))
    }

    fn collection(&self, uri: Option<&str>) -> Option<Result<Sequence>> {
        Some(self.listed(uri)?.and_then(|listed| {
            let mut documents = Vec::new();
            for file in 0..listed.len() {
                let is_stream =
                    || Error::new("FODC0002", "a pipe can be read only as `collection()`");
                self.with_file(listed.path(file).ok_or_else(is_stream)?, |file| {
                    for member in &file.members {
                        documents.extend(self.read(member)?.iter().cloned().map(Item::from));
                    }
                    Ok(())
                })?;
            }
            Ok(documents.into())
        }))
    }

    fn uri_collection(&self, uri: Option<&str>) -> Option<Result<Sequence>> {
        let uris = |listed: Arc<Collection>| listed.uris().map_err(unreadable);
        let uris = self.listed(uri)?.and_then(uris);
        Some(uris.map(|uris| uris.into_iter().map(Atomic::any_uri).collect()))
    }
}

fn unreadable(error: impl Into<RunError>) -> Error {
    let error = error.into();
    error.of_named_document().unwrap_or_else(|| error.into())
}

fn not_one_document(path: &Path) -> Error {
    let path = Url::without_secrets(path.into());
    let advice = "name a member, as in ARCHIVE/NAME, or use collection()";
    Error::new("FODC0002", format!("{} does not name one document; {advice}", path.display()))
}
