//! Opens the documents of one file or stream, one after the other.

use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use xcleave_xml::DocumentId;
use xcleave_xml::input::{DocumentSplitter, Input, RestartLog, TextPosition};

use super::{Collection, DocumentsPerInput, ReadOptions};
use crate::document::ByteSource;
use crate::{Document, Error, Stamp, lock};

/// A document of this size or less is taken out of its stream at once, so that the next can start.
const SMALL_DOCUMENT: u64 = 1 << 20;
/// In a collection, a file of this size or less is not stored.
const SMALL_FILE: u64 = 64 << 10;

impl Collection {
    /// What opens the first document of the file or stream with this index.
    pub fn opener(self: &Arc<Self>, index: usize) -> Option<Opener> {
        (index < self.entries.len()).then(|| Opener {
            collection: Arc::clone(self),
            index,
            id: self.id_of(index),
            inputs: None,
            documents: None,
            waits: false,
        })
    }
}

/// Opens the next document of one file or stream.
pub struct Opener {
    collection: Arc<Collection>,
    index: usize,
    id: DocumentId,
    /// The inputs that are left, last first, once the file is open.
    inputs: Option<Vec<Arc<Input>>>,
    /// The input that is being split into documents.
    documents: Option<(Arc<Input>, SharedStream)>,
    waits: bool,
}

impl Opener {
    /// The identifier that the document will have, which also orders it.
    pub fn id(&self) -> DocumentId {
        self.id
    }

    /// Whether it shares a stream with the document before, which must first be read to its end.
    pub fn waits(&self) -> bool {
        self.waits
    }

    /// The document, if there is one, and what opens the one after it in the same file.
    pub fn open(self) -> Result<Option<(Document, Option<Self>)>, Error> {
        let (document, next) = self.open_past_faults();
        Ok(document?.map(|document| (document, next)))
    }

    /// The same, but a member of an archive that cannot be opened does not hide those after it.
    pub fn open_past_faults(mut self) -> (Result<Option<Document>, Error>, Option<Self>) {
        let document = self.next_document();
        if document.is_err() {
            (self.documents, self.waits) = (None, false);
        }
        self.id.0 += 1;
        let more = self.documents.is_some()
            || self.inputs.as_ref().is_some_and(|inputs| !inputs.is_empty());
        (document, more.then_some(self))
    }

    fn next_document(&mut self) -> Result<Option<Document>, Error> {
        let restart_log = RestartLog::default();
        let Some((input, bytes)) = self.next_bytes(&restart_log)? else { return Ok(None) };
        let path = self.collection.entries[self.index].path.as_deref();
        let uri = path.map(|path| self.collection.uri(path, &input).into());
        let mut document = Document::open(input, bytes, self.id, uri)?;
        document.restart_log = restart_log;
        document.seen_names = Arc::clone(&self.collection.seen_names);
        let ReadOptions { input: options, split } = &self.collection.reading;
        // Repairs are reported only by reading everything, and finding a file among many small ones
        // in the store takes longer than scanning it.
        let is_worth_storing = self.collection.stores_all
            || document.length().is_none_or(|length| length > SMALL_FILE);
        if is_worth_storing && *split == DocumentsPerInput::OneDocument && !options.recover {
            document.stored_as = path.map(PathBuf::from);
        }
        Ok(Some(document))
    }

    fn next_bytes(
        &mut self,
        restart_log: &RestartLog,
    ) -> Result<Option<(Arc<Input>, ByteSource)>, Error> {
        loop {
            if let Some((input, mut shared)) = self.documents.clone() {
                let failed = |error| Error::reading(input.name(), error);
                let position = lock(&shared.0).next_document().map_err(failed)?;
                if let Some(position) = position {
                    let mut start = Vec::new();
                    let outcome = shared.by_ref().take(SMALL_DOCUMENT).read_to_end(&mut start);
                    self.waits = outcome.is_err() || start.len() as u64 == SMALL_DOCUMENT;
                    let rest: Box<dyn Read + Send> = match outcome {
                        Err(error) => Box::new(DeferredError(Some(error))),
                        Ok(_) if self.waits => Box::new(shared),
                        Ok(_) => Box::new(io::empty()),
                    };
                    let stream = Box::new(io::Cursor::new(start).chain(rest));
                    return Ok(Some((input, ByteSource::Stream(stream, position))));
                }
                self.documents = None;
            }
            if self.inputs.is_none() {
                self.inputs =
                    Some(self.collection.open_file(self.index)?.into_iter().rev().collect());
            }
            let Some(input) = self.inputs.as_mut().and_then(Vec::pop) else { return Ok(None) };
            let failed = |error| Error::reading(input.name(), error);
            if self.collection.reading.split == DocumentsPerInput::ManyDocuments {
                let splitter = Mutex::new(input.documents().map_err(failed)?);
                self.documents = Some((input, SharedStream(Arc::new(splitter))));
            } else if input.plain_blob().is_some() {
                return Ok(Some((input, ByteSource::File)));
            } else {
                let stream = input.logging_reader(restart_log).map_err(failed)?;
                return Ok(Some((input, ByteSource::Stream(stream, TextPosition::START))));
            }
        }
    }
}

impl Collection {
    /// The inputs in the file or stream at an index.
    pub(super) fn open_file(&self, file: usize) -> Result<Vec<Arc<Input>>, Error> {
        let (entry, options) = (&self.entries[file], &self.reading.input);
        let inputs = match (&entry.kept, &entry.path) {
            (None, Some(path)) => {
                let mut options = options.clone();
                if let Some(members) = &entry.members {
                    options.members.clone_from(members);
                }
                let opened = match &entry.object {
                    Some(blob) => Input::from_blob(path, blob.clone(), &options),
                    None => Input::open(path, &options),
                };
                let failed = |error| Error::reading(&path.display().to_string(), error);
                opened.map_err(failed)?.into_iter().map(Arc::new).collect()
            }
            (kept, _) => kept.clone().unwrap_or_default(),
        };
        if let Some(input) = inputs.first() {
            let now = input.blob().and_then(|blob| Stamp::of_blob(blob).ok());
            let before = *entry.stamp_at_open.get_or_init(|| now);
            if before.zip(now).is_some_and(|(before, now)| !before.has_content_of(&now)) {
                return Err(Error::changed(input.name()));
            }
        }
        Ok(inputs)
    }
}

#[derive(Clone)]
struct SharedStream(Arc<Mutex<DocumentSplitter>>);

impl Read for SharedStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        lock(&self.0).read(buffer)
    }
}

/// Gives an error that was met while reading ahead, once the bytes before it are used.
struct DeferredError(Option<io::Error>);

impl Read for DeferredError {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}
