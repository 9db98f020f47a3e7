//! An input, from its name to a stream of UTF-8.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::unpack::{ArchivedDocument, in_member};
use super::{DocumentSplitter, MemberFilter, MemberKind, Rewriter};
use crate::compression::{self, Compression};
use crate::declaration::HEAD_LENGTH;
use crate::dtd::DtdOptions;
use crate::encoding::Charset;
use crate::encoding::decode::{BadBytes, DecodingReader};
use crate::fault::{as_fault, into_io};
use crate::preamble::LONGEST_BANNER;
use crate::repair::{Repair, RepairKind, RepairLog, RepairingReader};
use crate::restart::{DecoderStart, RestartLog, RestartPoint};
use crate::storage::{Blob, Remote, Url};
use crate::stream::{FileCursor, Stream, peek, spool};
use crate::text_position::TextPosition;
use crate::{Declaration, Fault, FaultKind, Prolog, ThreadPool, lock};

/// A decoder that stops at a restart point reads this many bytes past it: bzip2 ends a block at the next one's marker.
const READ_PAST_POINT: u64 = 16;

/// How the user wants inputs to be read.
#[derive(Clone, Debug, Default)]
pub struct InputOptions {
    /// The encoding, whatever the input says (`--encoding`).
    pub encoding: Option<Charset>,
    /// Whether to repair what has one sensible repair (`--recover`).
    pub recover: bool,
    /// A file to read as the external DTD (`--dtd`).
    pub dtd: Option<PathBuf>,
    /// Whether local external entities are read (`--external-entities`).
    pub external_entities: bool,
    /// The way to inputs that are objects.
    pub remote: Remote,
    /// Which members of folders and archives are read (`--glob`).
    pub members: MemberFilter,
    /// The threads that decompress (`--jobs`).
    pub threads: ThreadPool,
}

/// Where the bytes are.
enum InputBytes {
    /// A file or an object, compressed as the input is.
    File(Blob),
    /// An XML file in a zip archive.
    Member(ArchivedDocument),
    /// A pipe, already decompressed, until it is taken.
    Pipe(Option<Stream>),
    /// What came out of a pipe.
    Spooled(Blob),
}

/// One file, object, pipe, or member of an archive.
#[derive(derive_more::Debug)]
#[debug("Input({name:?})")]
pub struct Input {
    name: String,
    blob: Option<Blob>,
    /// The length of that before anything was read of it, if it is to be repaired.
    length: u64,
    store: Mutex<InputBytes>,
    compression: Compression,
    charset: Charset,
    options: InputOptions,
    dtd_options: DtdOptions,
    /// Whether `--recover` had to disregard the declared encoding.
    is_mislabelled: bool,
    /// The report of each reader that was made.
    reports: Mutex<Vec<RepairLog>>,
}

impl Input {
    /// Opens a file or an object. It is one input, unless it is a zip archive with several XML files.
    pub fn open(path: &Path, options: &InputOptions) -> io::Result<Vec<Self>> {
        match Url::of(path) {
            Some(url) => Self::from_blob(path, options.remote.service()?.open(&url)?, options),
            None => InputOpener::at(path, options)?.of_file(File::open(path)?),
        }
    }

    /// The same for one that is open already.
    pub fn from_blob(path: &Path, blob: Blob, options: &InputOptions) -> io::Result<Vec<Self>> {
        InputOpener::at(path, options)?.of_blob(blob)
    }

    /// What the member of a folder or a prefix at `path` is. An archive is one only if it holds a document.
    pub fn content(path: &Path, blob: Blob, options: &InputOptions) -> io::Result<MemberKind> {
        let (name, cursor) = (path.display().to_string(), FileCursor::new(&blob));
        Ok(match MemberKind::of(&name, Box::new(cursor.clone()), options.recover)? {
            MemberKind::Archive if ArchivedDocument::list(&name, cursor, options)?.is_empty() => {
                MemberKind::Companion
            }
            content => content,
        })
    }

    /// Opens standard input. A DTD is looked for in the current folder.
    pub fn stdin(options: &InputOptions) -> io::Result<Vec<Self>> {
        let origin = InputOpener::new("<stdin>".into(), Some(Path::new("")), options)?;
        #[cfg(unix)]
        {
            options.remote.reads.extend(["/dev/stdin"]);
            let mut file = File::from(std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned()?);
            if io::Seek::stream_position(&mut file).unwrap_or(0) == 0 {
                return origin.of_file(file);
            }
        }
        origin.of_stream(Box::new(io::stdin()))
    }

    /// Opens a stream that can be read once. It has no folder in which to look for a DTD.
    pub fn from_stream(
        name: &str,
        stream: Stream,
        options: &InputOptions,
    ) -> io::Result<Vec<Self>> {
        InputOpener::new(name.into(), None, options)?.of_stream(stream)
    }

    /// What to call it in messages: `file`, or `archive/member`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The name of the member, if the input is in a zip archive.
    pub fn member_name(&self) -> Option<String> {
        match &*self.store() {
            InputBytes::Member(member) => Some(member.path.clone()),
            _ => None,
        }
    }

    /// How it is compressed.
    pub fn compression(&self) -> Compression {
        self.compression
    }

    /// How it is encoded.
    pub fn charset(&self) -> Charset {
        self.charset
    }

    /// The threads that decompress it. A thread that waits for its bytes should [help](ThreadPool::help) them.
    pub fn threads(&self) -> &ThreadPool {
        &self.options.threads
    }

    /// What to read its prolog with.
    pub fn dtd_options(&self) -> &DtdOptions {
        &self.dtd_options
    }

    /// The regular file or the object in which it is stored, in whatever form.
    pub fn blob(&self) -> Option<&Blob> {
        self.blob.as_ref()
    }

    /// The same, if its bytes are the document as they stand, so that any range can be read.
    pub fn plain_blob(&self) -> Option<&Blob> {
        let is_plain = self.compression == Compression::None && self.charset == Charset::UTF_8;
        self.blob().filter(|_| is_plain && !self.options.recover)
    }

    /// Whether it is a file that must be decoded, and in which decoding may be able to restart.
    pub fn can_restart(&self) -> bool {
        let is_file = matches!(*self.store(), InputBytes::File(_));
        is_file && self.plain_blob().is_none() && !self.options.recover
    }

    /// Whether [`reader`](Self::reader) can be called more than once.
    pub fn is_rereadable(&self) -> bool {
        !matches!(*self.store(), InputBytes::Pipe(_))
    }

    /// Copies a pipe to a temporary file. Call it before the first reader is made.
    pub fn make_rereadable(&self) -> io::Result<()> {
        if !self.is_rereadable() {
            let file = spool(self.decompressed()?)?;
            *self.store() = InputBytes::Spooled(file.into());
        }
        Ok(())
    }

    /// The input from its start, as UTF-8 that is still to be checked. A byte-order mark is kept.
    /// Use [`as_fault`] on its errors.
    pub fn reader(&self) -> io::Result<Stream> {
        let mut stream = self.decompressed()?;
        if self.charset != Charset::UTF_8 {
            let bad_bytes = if self.options.recover { BadBytes::Mark } else { BadBytes::Refuse };
            stream = Box::new(DecodingReader::new(stream, self.charset, bad_bytes));
        }
        if self.options.recover {
            // A file that another program is writing anew is not one to repair.
            if self.blob().map(Blob::length).transpose()?.is_some_and(|length| length < self.length)
            {
                return Err(io::Error::other("the file changed while it was being read"));
            }
            let report = RepairLog::default();
            if self.is_mislabelled {
                report.note(RepairKind::Label, || TextPosition::START);
            }
            lock(&self.reports).push(report.clone());
            stream = self.repaired(stream, report);
        }
        Ok(stream)
    }

    /// The same, and it offers its restart points to `log` if it [can restart](Self::can_restart).
    pub fn logging_reader(&self, log: &RestartLog) -> io::Result<Stream> {
        self.reader_from(DecoderStart::Beginning(log.clone()), u64::MAX, self.threads())
    }

    /// The text from a restart point with its state, or from the start. It may fail from the point `end` on.
    pub(super) fn reader_between(
        &self,
        start: Option<(RestartPoint, Vec<u8>)>,
        end: Option<RestartPoint>,
        threads: &ThreadPool,
    ) -> io::Result<Stream> {
        let start = start.map(|(point, state)| DecoderStart::Point(point.bit, state));
        let end = end.map_or(u64::MAX, |point| point.bit / 8 + READ_PAST_POINT);
        self.reader_from(start.unwrap_or_default(), end, threads)
    }

    fn reader_from(
        &self,
        start: DecoderStart,
        end: u64,
        threads: &ThreadPool,
    ) -> io::Result<Stream> {
        let Some(file) = self.blob().filter(|_| self.can_restart()) else { return self.reader() };
        let log = start.log();
        let stream = compression::decompress_file(file, self.compression, (start, end), threads)?;
        if self.charset == Charset::UTF_8 {
            return Ok(stream);
        }
        Ok(Box::new(DecodingReader::new(stream, self.charset, BadBytes::Refuse).translating(log)))
    }

    /// The start of the document as UTF-8: enough to hold the start tag of the root or to show that the prolog is too
    /// long, and at most about `most` bytes. A pipe is not used up.
    pub fn preview(&self, most: usize) -> io::Result<Vec<u8>> {
        let (mut length, options) = (most.min(1 << 20), &self.dtd_options);
        loop {
            let head = self.decoded_head(length)?;
            if length == most
                || Prolog::read(&head, false, options).is_err_and(|it| it.kind == FaultKind::Limit)
                || crate::root_namespaces(&head, options).is_some()
            {
                return Ok(head);
            }
            length = most.min(Prolog::longer_head(length));
        }
    }

    /// About the first `length` bytes as UTF-8, or as many as can be read.
    fn decoded_head(&self, length: usize) -> io::Result<Vec<u8>> {
        let mut stream: Stream = Box::new(io::Cursor::new(self.head(length)?));
        if self.charset != Charset::UTF_8 {
            stream = Box::new(DecodingReader::new(stream, self.charset, BadBytes::Mark));
        }
        if self.options.recover {
            stream = self.repaired(stream, RepairLog::default());
        }
        Ok(peek(stream, length).0)
    }

    /// The same bytes before they are decoded.
    fn head(&self, length: usize) -> io::Result<Vec<u8>> {
        if let InputBytes::Pipe(pipe) = &mut *self.store()
            && let Some(stream) = pipe.take()
        {
            let (head, stream) = peek(stream, length);
            *pipe = Some(stream);
            return Ok(head);
        }
        Ok(peek(self.decompressed()?, length).0)
    }

    fn repaired(&self, stream: Stream, report: RepairLog) -> Stream {
        let label = self.is_mislabelled.then_some(self.charset);
        Box::new(RepairingReader::new(stream, self.dtd_options.clone(), label, report))
    }

    fn detect_charset(&mut self, head: &[u8]) -> io::Result<()> {
        // The declaration may come after a banner.
        let looks_further =
            self.options.recover && head.len() == HEAD_LENGTH && !Declaration::starts(head);
        let head = if looks_further { &self.head(LONGEST_BANNER)? } else { head };
        let detected = Charset::detect(head, self.options.encoding);
        self.is_mislabelled = detected.is_err();
        let charset = match detected {
            Err(_) if self.options.recover => Charset::ignoring_declaration(head),
            detected => detected,
        };
        self.charset = charset.map_err(into_io)?;
        Ok(())
    }

    /// The input as a series of documents (`--multi-doc`).
    pub fn documents(&self) -> io::Result<DocumentSplitter> {
        let is_trusted = self.options.encoding.is_none() && !self.is_mislabelled;
        Ok(DocumentSplitter::new(self.reader()?, is_trusted.then_some(self.charset)))
    }

    /// Whether it is repaired while it is read.
    pub fn recovers(&self) -> bool {
        self.options.recover
    }

    /// What `--recover` has repaired, in order of first appearance.
    pub fn repairs(&self) -> Vec<Repair> {
        let reports = lock(&self.reports);
        // The reader that came furthest has made every repair that the others have.
        let total = |repairs: &Vec<Repair>| repairs.iter().map(|repair| repair.count).sum::<u64>();
        reports.iter().map(RepairLog::repairs).max_by_key(total).unwrap_or_default()
    }

    /// The same input with the content of `file`, which is in its encoding and not compressed.
    pub fn with_content(&self, content: impl Into<Blob>) -> Self {
        let blob = content.into();
        Self {
            name: self.name.clone(),
            blob: Some(blob.clone()),
            length: 0,
            store: Mutex::new(InputBytes::File(blob)),
            compression: Compression::None,
            charset: self.charset,
            options: self.options.clone(),
            dtd_options: self.dtd_options.clone(),
            is_mislabelled: self.is_mislabelled,
            reports: Mutex::default(),
        }
    }

    /// Writes an edited copy in the input's encoding. Make it before the first reader, because some
    /// encodings need the input a second time.
    pub fn rewriter<W: Write>(&self, out: W) -> io::Result<Rewriter<W>> {
        if self.charset.round_trips() {
            return Ok(Rewriter::new(out, self.charset));
        }
        self.make_rereadable()?;
        // Repaired text has no original bytes to keep.
        if self.options.recover && self.needs_repair()? {
            return Ok(Rewriter::new(out, self.charset));
        }
        Ok(Rewriter::with_source(out, self.charset, self.decompressed()?))
    }

    /// Reads up to the first repair. A fault is left for the reader to report, with its place.
    fn needs_repair(&self) -> io::Result<bool> {
        let report = RepairLog::default();
        let text = DecodingReader::new(self.decompressed()?, self.charset, BadBytes::Mark);
        let mut repaired = self.repaired(Box::new(text), report.clone());
        while !self.is_mislabelled && report.repairs().is_empty() {
            match io::copy(&mut repaired.by_ref().take(1 << 20), &mut io::sink()) {
                Ok(0) => return Ok(!report.repairs().is_empty()),
                Ok(_) => {}
                Err(error) if as_fault(&error).is_some() => break,
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    }

    fn decompressed(&self) -> io::Result<Stream> {
        let cursor = |blob: &Blob| Box::new(FileCursor::new(blob));
        match &mut *self.store() {
            InputBytes::File(file) => {
                compression::decompress_ahead(cursor(file), self.compression, self.threads())
            }
            InputBytes::Member(member) => member.read(self.threads()),
            InputBytes::Spooled(file) => Ok(cursor(file)),
            InputBytes::Pipe(stream) => stream.take().ok_or_else(|| {
                io::Error::other("a pipe can be read only once; save it to a file first")
            }),
        }
    }

    fn store(&self) -> std::sync::MutexGuard<'_, InputBytes> {
        lock(&self.store)
    }
}

#[cfg(feature = "compression")]
impl compression::ArchiveUpdate {
    /// What is written from here on is the new version of `input`, which must be a member of the archive.
    pub fn begin(&mut self, input: &Input) -> io::Result<()> {
        let InputBytes::Member(ArchivedDocument { member, outer, compression, .. }) =
            &*input.store()
        else {
            return Err(io::ErrorKind::InvalidInput.into());
        };
        let path = [outer, std::slice::from_ref(member)].concat();
        self.begin_member(&path, *compression, input.threads())
    }
}

/// What is known about an input before its first bytes are seen.
struct InputOpener<'a> {
    name: String,
    options: &'a InputOptions,
    dtd_options: DtdOptions,
    blob: Option<Blob>,
    length: u64,
}

impl<'a> InputOpener<'a> {
    fn at(path: &Path, options: &'a InputOptions) -> io::Result<Self> {
        Self::new(path.display().to_string(), path.parent(), options)
    }

    fn new(name: String, folder: Option<&Path>, options: &'a InputOptions) -> io::Result<Self> {
        // That is a failure of the system, where a prolog could only report a fault in the input.
        if let Some(dtd) = &options.dtd
            && let Err(error) = match Url::of(dtd) {
                Some(url) => {
                    options.remote.service().and_then(|service| service.info(&url)).map(drop)
                }
                None => dtd.metadata().map(drop),
            }
        {
            let message = format!("its DTD {}: {error}", dtd.display());
            return Err(io::Error::new(error.kind(), message));
        }
        let dtd_options = DtdOptions {
            folder: folder.map(Path::to_owned),
            dtd: options.dtd.clone(),
            external_entities: options.external_entities,
            remote: options.remote.clone(),
            archive: None,
        };
        Ok(Self { name, options, dtd_options, blob: None, length: 0 })
    }

    fn of_file(self, file: File) -> io::Result<Vec<Input>> {
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        // Files that a kernel makes up as they are read have no length.
        if !metadata.is_file() || metadata.len() == 0 {
            return self.of_stream(Box::new(file));
        }
        self.of_blob(file.into())
    }

    fn of_blob(mut self, blob: Blob) -> io::Result<Vec<Input>> {
        self.blob = Some(blob.clone());
        self.length = if self.options.recover { blob.length()? } else { 0 };
        let cursor = FileCursor::new(&blob);
        if blob.object().is_some() {
            // An error that `peek` keeps for later would leave the compression and the encoding misjudged.
            blob.read_at(0, &mut [0; HEAD_LENGTH])?;
        }
        let (head, stream) = peek(Box::new(cursor.clone()), HEAD_LENGTH);
        let compression = Compression::detect(&head).map_err(into_io)?;
        if compression == Compression::Zip {
            return self.of_archive(cursor);
        }
        let (head, _) = peek(compression::decompress(stream, compression)?, HEAD_LENGTH);
        Ok(vec![self.input(self.name.clone(), InputBytes::File(blob), compression, &head)?])
    }

    fn of_stream(self, stream: Stream) -> io::Result<Vec<Input>> {
        let (head, stream) = peek(stream, HEAD_LENGTH);
        let compression = Compression::detect(&head).map_err(into_io)?;
        if compression == Compression::Zip {
            // The list of an archive's members is at its end.
            let cursor = FileCursor::new(&spool(stream)?.into());
            return self.of_archive(cursor);
        }
        let stream = compression::decompress_pipe(stream, compression, &self.options.threads)?;
        let (head, stream) = peek(stream, HEAD_LENGTH);
        let store = InputBytes::Pipe(Some(stream));
        Ok(vec![self.input(self.name.clone(), store, compression, &head)?])
    }

    fn of_archive(self, cursor: FileCursor) -> io::Result<Vec<Input>> {
        let input = |member: ArchivedDocument| {
            let (name, path) = (format!("{}/{}", self.name, member.path), member.path.clone());
            let head = member.head();
            let input = |head: Vec<u8>| {
                self.input(name, InputBytes::Member(member), Compression::Zip, &head)
            };
            head.and_then(input).map_err(|error| in_member(&path, error))
        };
        let members = &self.options.members;
        match ArchivedDocument::list(&self.name, cursor, self.options)? {
            none if none.is_empty() => {
                Err(into_io(Fault::ill_formed(0, members.none_in("the zip archive"))))
            }
            found => found.into_iter().map(input).collect(),
        }
    }

    fn input(
        &self,
        name: String,
        store: InputBytes,
        compression: Compression,
        head: &[u8],
    ) -> io::Result<Input> {
        compression::refuse_nested(head).map_err(into_io)?;
        let archive = match &store {
            InputBytes::Member(member) => Some(member.folder.clone()),
            _ => None,
        };
        let mut input = Input {
            name,
            blob: self.blob.clone(),
            length: self.length,
            store: Mutex::new(store),
            compression,
            charset: Charset::UTF_8,
            options: self.options.clone(),
            dtd_options: DtdOptions { archive, ..self.dtd_options.clone() },
            is_mislabelled: false,
            reports: Mutex::default(),
        };
        input.detect_charset(head)?;
        Ok(input)
    }
}
