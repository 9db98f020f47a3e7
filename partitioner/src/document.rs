//! One open document: its prolog, its bytes, and the places of its faults.

use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use smol_str::SmolStr;
use xcleave_dataguide::DataGuide;
use xcleave_xml::dtd::Dtd;
use xcleave_xml::input::{
    FaultContext, Input, RestartLog, RestartPoints, SkippingReader, TextPosition, as_fault,
    is_xml_1_1,
};
use xcleave_xml::storage::Blob;
use xcleave_xml::{DocumentId, Fault, FaultKind, Prolog};

use crate::SeenNames;
use crate::error::{EXCERPT, Error};
use crate::stamp::Stamp;
use crate::stream_window::StreamWindow;

/// A pipe cannot be read again, so this much of what has been cut stays, to count the lines up to an error.
pub const PIPE_LOOK_BACK: u64 = 4 << 20;
/// How much of its start is looked at to explain a fault. A stream still has that, if the fault lies in it.
const EVIDENCE: usize = crate::stream_window::BLOCK;

/// Where a document's bytes come from.
pub(crate) enum ByteSource {
    /// All of the input's plain file or object.
    File,
    /// A stream that starts at this place in the input.
    Stream(Box<dyn Read + Send>, TextPosition),
}

/// A document whose prolog has been read.
pub struct Document {
    pub(crate) id: DocumentId,
    pub(crate) uri: Option<SmolStr>,
    pub(crate) dtd: Arc<Dtd>,
    pub(crate) doctype: Option<Range<u64>>,
    /// The byte-order mark and the XML declaration.
    pub(crate) head: String,
    /// The bytes up to the end of the DOCTYPE, or else of the XML declaration.
    pub(crate) prolog: Vec<u8>,
    /// The files that its DTD was read from.
    pub(crate) dtd_texts: Vec<(Arc<Path>, Arc<str>)>,
    /// The file under which the store may keep something about it.
    pub(crate) stored_as: Option<PathBuf>,
    /// Where a recording leaves its DataGuide, if that is asked for.
    pub(crate) data_guide: OnceLock<DataGuide>,
    /// Those of its collection.
    pub(crate) seen_names: Arc<SeenNames>,
    /// Takes the restart points that its stream passes.
    pub(crate) restart_log: RestartLog,
    input: Arc<Input>,
    stamp: Option<Stamp>,
    /// Its own handle on a plain file or object.
    plain: Option<Blob>,
    /// Absent for a plain file.
    window: Option<StreamWindow>,
    /// How far back a stream stays in the window.
    look_back: u64,
}

impl Document {
    pub(crate) fn open(
        input: Arc<Input>,
        bytes: ByteSource,
        id: DocumentId,
        uri: Option<SmolStr>,
    ) -> Result<Self, Error> {
        let stamp = input.blob().map(Stamp::of_blob).transpose();
        let stamp = stamp.map_err(|error| Error::reading(input.name(), error))?;
        let window = match bytes {
            ByteSource::File => None,
            ByteSource::Stream(stream, position) => {
                Some(StreamWindow::new(stream, position, input.threads().clone()))
            }
        };
        let mut document = Self {
            id,
            uri,
            dtd: Arc::default(),
            doctype: None,
            head: String::new(),
            prolog: Vec::new(),
            dtd_texts: Vec::new(),
            stored_as: None,
            data_guide: OnceLock::new(),
            seen_names: Arc::default(),
            restart_log: RestartLog::default(),
            plain: input.plain_blob().map(Blob::fork),
            look_back: if input.is_rereadable() { 0 } else { PIPE_LOOK_BACK },
            input,
            stamp,
            window,
        };
        let mut head = vec![0; 1024];
        loop {
            let length = document.read_at(0, &mut head)?;
            match Prolog::read(&head[..length], length < head.len(), document.input.dtd_options()) {
                Ok(Some(prolog)) => {
                    document.head =
                        String::from_utf8_lossy(&head[..prolog.content_start]).into_owned();
                    let doctype_end = prolog.doctype.as_ref().map(|doctype| doctype.end);
                    head.truncate(doctype_end.unwrap_or(prolog.content_start));
                    head.shrink_to_fit();
                    (document.prolog, document.dtd_texts) = (head, prolog.dtd.texts());
                    document.doctype =
                        prolog.doctype.map(|doctype| doctype.start as u64..doctype.end as u64);
                    document.dtd = Arc::new(prolog.dtd);
                    return Ok(document);
                }
                Ok(None) if length == head.len() => head.resize(Prolog::longer_head(length), 0),
                Ok(None) => return Ok(document),
                Err(fault) => {
                    let error = document.first_error(Some(fault), length as u64);
                    return Err(error.unwrap_or_else(|| Error::changed(document.name())));
                }
            }
        }
    }

    /// What identifies its nodes.
    pub fn id(&self) -> DocumentId {
        self.id
    }

    /// What to call it in messages.
    pub fn name(&self) -> &str {
        self.input.name()
    }

    /// The input that holds it.
    pub fn input(&self) -> &Arc<Input> {
        &self.input
    }

    /// What its file or object was like when it was opened.
    pub fn stamp(&self) -> Option<Stamp> {
        self.stamp
    }

    /// What that is like at present. An object stays as it was: reading it fails once it is replaced.
    pub(crate) fn present_stamp(&self) -> Option<Stamp> {
        Stamp::of_blob(self.input.blob()?).ok()
    }

    /// Announces the ranges that are read next, in ascending order, so that those of an object are fetched ahead.
    pub fn expect(&self, ranges: impl IntoIterator<Item = Range<u64>>) {
        if let Some(blob) = &self.plain {
            blob.expect(ranges);
        }
    }

    /// Takes the restart points of its file, once it is started.
    pub fn restart_log(&self) -> &RestartLog {
        &self.restart_log
    }

    /// Lets a stream jump over what has been released, by way of `points`. Just `ranges` are expected to be read.
    pub(crate) fn restart_at(
        &self,
        points: RestartPoints,
        ranges: impl Iterator<Item = Range<u64>>,
    ) {
        if let Some(window) = &self.window {
            window.read_from(SkippingReader::new(Arc::clone(&self.input), points, ranges));
        }
    }

    /// Its DataGuide, once a [census](crate::Recording::with_data_guide) of all of it is over. There is none if
    /// entities bring in markup, or if it has too many paths.
    pub fn data_guide(&self) -> Option<&DataGuide> {
        self.data_guide.get()
    }

    /// The file under which the cache may keep something about it.
    pub fn stored_as(&self) -> Option<&Path> {
        self.stored_as.as_deref()
    }

    /// A hash of what gives its bytes their meaning: the prolog, the DTD and the reading options. It covers the very
    /// text from which the DTD was read, so no change to its files can slip by.
    pub fn environment(&self) -> [u8; 32] {
        let (mut hasher, options) = (blake3::Hasher::new(), self.input.dtd_options());
        let mut add =
            |bytes: &[u8]| _ = hasher.update(&(bytes.len() as u64).to_le_bytes()).update(bytes);
        add(self.input.charset().decoder_name().as_bytes());
        add(&[options.external_entities.into(), options.dtd.is_some().into()]);
        add(&self.prolog);
        for (path, text) in &self.dtd_texts {
            add(path.file_name().unwrap_or_default().as_encoded_bytes());
            add(text.as_bytes());
        }
        // A file can be read in one place of a DTD, and refused in another.
        self.dtd.refusal().into_iter().for_each(|refusal| add(refusal.as_bytes()));
        hasher.finalize().into()
    }

    /// Its entities and attribute rules.
    pub fn dtd(&self) -> &Arc<Dtd> {
        &self.dtd
    }

    /// What the user should know of how it was read, once it has been.
    pub fn notes(&self) -> Vec<String> {
        let repairs = self.input.repairs();
        let repairs = repairs.iter().map(|repair| format!("{}: {repair}", self.name()));
        // These name no document, so that a collection gets each of them once.
        let effect = "attribute defaults from there on are missing";
        let refusal = self.dtd.refusal().map(|why| format!("{why}; {effect}"));
        let version = is_xml_1_1(self.head.as_bytes())
            .then(|| "XML 1.1 is read by the rules of XML 1.0".into());
        repairs.chain(refusal).chain(version).collect()
    }

    /// The length of the byte-order mark and the XML declaration, which no range covers.
    pub fn content_start(&self) -> u64 {
        self.head.len() as u64
    }

    /// Whether it is read from a stream, which may block and cannot go back.
    pub fn is_stream(&self) -> bool {
        self.window.is_some()
    }

    /// Its length as UTF-8, once that is known.
    pub fn length(&self) -> Option<u64> {
        self.window.as_ref().map_or(self.stamp.map(|stamp| stamp.length()), StreamWindow::length)
    }

    pub(crate) fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize, Error> {
        match (&self.window, &self.plain) {
            (Some(window), _) => Ok(window.read_at(offset, buffer)),
            (None, Some(blob)) => {
                let left = self.length().unwrap_or(0).saturating_sub(offset);
                let wanted = left.min(buffer.len() as u64) as usize;
                let read = blob.read_at(offset, &mut buffer[..wanted]);
                let count = read.map_err(|error| Error::reading(self.name(), error))?;
                if count == wanted { Ok(count) } else { Err(Error::changed(self.name())) }
            }
            (None, None) => Ok(0),
        }
    }

    /// The same, but of a stream only what it has given already.
    pub(crate) fn read_held(&self, offset: u64, buffer: &mut [u8]) -> Result<usize, Error> {
        match &self.window {
            Some(window) => Ok(window.read_held(offset, buffer)),
            None => self.read_at(offset, buffer),
        }
    }

    /// Whether external entities were read for its content. A later run that skips parts would not see them change.
    pub(crate) fn has_read_entities(&self) -> bool {
        self.dtd.texts().len() > self.dtd_texts.len()
    }

    pub(crate) fn release(&self, offset: u64) {
        if let Some(window) = &self.window {
            window.release(offset.saturating_sub(self.look_back));
        }
    }

    /// Checks that its file has not changed since it was opened.
    pub(crate) fn check_unchanged(&self) -> Result<(), Error> {
        match self.stamp.zip(self.present_stamp()) {
            Some((before, now)) if !before.has_content_of(&now) => Err(Error::changed(self.name())),
            _ => Ok(()),
        }
    }

    /// What to report once reading has stopped at `reached`, with or without a fault in the XML.
    pub(crate) fn first_error(&self, fault: Option<Fault>, reached: u64) -> Option<Error> {
        if let Err(changed) = self.check_unchanged() {
            return Some(changed);
        }
        // A stream that fails ends early, which the XML then shows as a fault of its own.
        let is_consequence = |fault: &Fault| {
            fault.kind == FaultKind::Truncated || fault.offset + 4 > reached || fault.offset == 0
        };
        let failure = self.window.as_ref().filter(|window| {
            window.length() == Some(reached) && fault.as_ref().is_none_or(is_consequence)
        });
        match failure.and_then(StreamWindow::take_failure) {
            Some(failure) => Some(self.stream_error(failure, reached)),
            None => fault.map(|fault| self.locate(fault).unwrap_or_else(|error| error)),
        }
    }

    fn stream_error(&self, failure: io::Error, offset: u64) -> Error {
        let Some(fault) = as_fault(&failure) else { return Error::reading(self.name(), failure) };
        // What is never closed has its place before the end, counted from the start of the input.
        let window = self.window.as_ref().filter(|_| fault.kind == FaultKind::Unclosed);
        let back =
            window.map_or(0, |window| window.position(offset).offset.saturating_sub(fault.offset));
        let offset = offset.saturating_sub(back);
        self.locate(Fault { offset, ..fault.clone() }).unwrap_or_else(|error| error)
    }

    /// Lines are counted only now, so that a sound file never pays for them.
    pub(crate) fn position(&self, offset: u64) -> Result<TextPosition, Error> {
        let mut position = match &self.window {
            Some(window) if !window.has_jumped() => window.position(offset),
            Some(_) => {
                let failed = |error| Error::reading(self.name(), error);
                let mut reader = self.input.reader().map_err(failed)?;
                count_lines(offset, |_, block| reader.read(block).map_err(failed))?
            }
            None => count_lines(offset, |at, block| self.read_at(at, block))?,
        };
        if self.head.starts_with('\u{FEFF}') && position.line == 1 {
            position.column = (position.column - 1).max(1);
        }
        Ok(position)
    }

    fn locate(&self, fault: Fault) -> Result<Error, Error> {
        let position = self.position(fault.offset)?;
        let mark = if self.head.starts_with('\u{FEFF}') { 3 } else { 0 };
        let start = fault.offset.saturating_sub(EXCERPT as u64).max(mark).min(fault.offset);
        let mut around = [0; 2 * EXCERPT];
        let count = self.read_at(start, &mut around)?;
        let (before, after) = around[..count].split_at(count.min((fault.offset - start) as usize));
        let mut head = vec![0; EVIDENCE];
        let is_at_hand = !self.is_stream() || fault.offset < EVIDENCE as u64;
        let count = if is_at_hand { self.read_at(0, &mut head)? } else { 0 };
        let evidence = FaultContext {
            head: if is_at_hand { &head[..count] } else { self.head.as_bytes() },
            is_whole: is_at_hand && count < EVIDENCE,
            found: after,
        };
        Ok(Error::at(self.name(), self.input.diagnose(fault, evidence), position, before, after))
    }
}

/// The place of `offset` in the text that `read` gives, block after block.
fn count_lines(
    offset: u64,
    mut read: impl FnMut(u64, &mut [u8]) -> Result<usize, Error>,
) -> Result<TextPosition, Error> {
    let (mut position, mut block) = (TextPosition::START, vec![0; offset.min(1 << 20) as usize]);
    while position.offset < offset {
        let wanted = (offset - position.offset).min(block.len() as u64) as usize;
        match read(position.offset, &mut block[..wanted])? {
            0 => break,
            count => position = position.after(&block[..count]),
        }
    }
    Ok(position)
}

impl std::fmt::Debug for Document {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Document").field("name", &self.name()).finish_non_exhaustive()
    }
}
