//! The parts of a document that an update is writing, handed over in memory.
//!
//! A [`ChunkWriter`] takes what the splicer writes. Where that is a whole chunk of the source, which it tells by the
//! address of the bytes, the chunk moves on with its tape, and is neither copied nor scanned again. An
//! [`UpdateOutputSource`] lines the chunks up and cuts them like the ranges of a file.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::io;
use std::sync::{Arc, Mutex};

use xcleave_xml::Prolog;
use xcleave_xml::input::TextPosition;
use xcleave_xml::project::Projection;
use xcleave_xml::scan::{ChunkEnding, ScanOutcome};

use crate::chunk_pool::PooledChunk;
use crate::cutter::{AfterChunk, Cutter};
use crate::document::ByteSource;
use crate::work::TaskResult;
use crate::{ChunkPool, Document, Error, PartSource, SourceChunks, Work, WorkerState, lock};

/// The newest chunks may still belong to the part that is being written.
const HELD_BACK: usize = 2;

/// A chunk of the new document. All but the first start with markup.
#[derive(Debug)]
pub struct WrittenChunk {
    chunk: PooledChunk,
    is_scanned: bool,
    ending: ChunkEnding,
}

enum PendingChunk {
    /// So many bytes from the start of a chunk of the source.
    Unchanged(Arc<PooledChunk>, usize),
    New(Box<PooledChunk>),
}

/// Gathers the output of an update into chunks.
pub struct ChunkWriter {
    pool: ChunkPool,
    longest: usize,
    open: PendingChunk,
    closed: VecDeque<PendingChunk>,
}

impl ChunkWriter {
    /// A writer whose chunks are about as long as the parts.
    pub fn new(part_size: u64, pool: ChunkPool) -> Self {
        let longest = 2 * part_size.min(256 << 20) as usize;
        Self { open: PendingChunk::New(filled(&pool, &[])), pool, longest, closed: VecDeque::new() }
    }

    /// Takes one unbuffered write of a splicer that is at work on `source`.
    pub fn write(&mut self, bytes: &[u8], source: &SourceChunks) {
        let starts = |text: &[u8]| text.as_ptr() == bytes.as_ptr() && bytes.len() <= text.len();
        if let PendingChunk::Unchanged(chunk, length) = &mut self.open
            && starts(&chunk.text().as_bytes()[*length..])
        {
            *length += bytes.len();
            return;
        }
        if bytes.starts_with(b"<") {
            if let Some(chunk) = source.0.iter().find(|chunk| starts(chunk.text().as_bytes())) {
                return self.close(PendingChunk::Unchanged(Arc::clone(chunk), bytes.len()));
            }
            if matches!(&self.open, PendingChunk::New(chunk) if chunk.bytes().len() >= self.longest)
                && !bytes.starts_with(b"<!")
            {
                self.close(PendingChunk::New(filled(&self.pool, &[])));
            }
        }
        if let PendingChunk::Unchanged(chunk, length) = &self.open {
            self.open = PendingChunk::New(filled(&self.pool, &chunk.text().as_bytes()[..*length]));
        }
        if let PendingChunk::New(chunk) = &mut self.open {
            append(chunk, bytes);
        }
    }

    /// The next chunk that is complete.
    pub fn pop(&mut self) -> Option<WrittenChunk> {
        let pending =
            if self.closed.len() > HELD_BACK { self.closed.pop_front()? } else { return None };
        Some(finish_chunk(pending, ChunkEnding::Markup, &self.pool))
    }

    /// The chunks that are left once the whole document is written.
    pub fn finish(self) -> Vec<WrittenChunk> {
        let closed = self.closed.into_iter().map(|pending| (pending, ChunkEnding::Markup));
        let chunks = closed.chain([(self.open, ChunkEnding::Input)]);
        chunks.map(|(pending, ending)| finish_chunk(pending, ending, &self.pool)).collect()
    }

    fn close(&mut self, next: PendingChunk) {
        self.closed.push_back(std::mem::replace(&mut self.open, next));
    }
}

fn finish_chunk(pending: PendingChunk, ending: ChunkEnding, pool: &ChunkPool) -> WrittenChunk {
    let copy =
        |chunk: &PooledChunk, length| (*filled(pool, &chunk.text().as_bytes()[..length]), false);
    let (chunk, is_scanned) = match pending {
        PendingChunk::New(chunk) => (*chunk, false),
        PendingChunk::Unchanged(chunk, length) if length < chunk.text().len() => {
            copy(&chunk, length)
        }
        PendingChunk::Unchanged(chunk, length) => Arc::try_unwrap(chunk)
            .map_or_else(|shared| copy(&shared, length), |chunk| (chunk, true)),
    };
    WrittenChunk { chunk, is_scanned, ending }
}

fn filled(pool: &ChunkPool, bytes: &[u8]) -> Box<PooledChunk> {
    let mut chunk = Box::new(pool.take());
    chunk.reset(0);
    append(&mut chunk, bytes);
    chunk
}

fn append(chunk: &mut PooledChunk, bytes: &[u8]) {
    let Ok(_) = chunk.fill(bytes.len(), |room| {
        room.copy_from_slice(bytes);
        Ok::<_, Infallible>(bytes.len())
    });
}

impl WrittenChunk {
    /// Its UTF-8.
    pub fn bytes(&self) -> &[u8] {
        if self.is_scanned { self.chunk.text().as_bytes() } else { self.chunk.bytes() }
    }

    /// Gives it its tape.
    fn scan(mut self, document: &Document, worker: &mut WorkerState) -> Result<Self, Error> {
        worker.scanner.set_document(&document.dtd, document.doctype.clone());
        let length = self.bytes().len();
        match worker.scanner.scan(&mut self.chunk, length, self.ending) {
            ScanOutcome::Done => Ok(Self { is_scanned: true, ..self }),
            ScanOutcome::Inside { .. } => Err(Error::Memory(format!(
                "an instruction that an update has written in {}",
                document.name()
            ))),
        }
    }
}

/// Waits for the next chunks of the writer. `None` means that it has failed.
type ReceiveFn = dyn FnMut() -> Option<Vec<WrittenChunk>> + Send;

/// The document that an update is writing, from its reader's side.
pub struct UpdateOutputSource {
    cutter: Cutter,
    receive: Arc<Mutex<Box<ReceiveFn>>>,
    /// The chunks that were read with the prolog, and have no offsets yet.
    first: Vec<WrittenChunk>,
    receiving: Option<TaskResult<Option<Vec<WrittenChunk>>>>,
    /// The chunks that have their offsets, in order. Each is ready once it is scanned.
    queued: VecDeque<TaskResult<Result<WrittenChunk, Error>>>,
    /// Where the next chunk goes.
    length: u64,
    has_last: bool,
    is_over: bool,
}

impl UpdateOutputSource {
    /// Waits for the prolog of this new version of `original`. `receive` waits for the next chunks, and gives `None`
    /// if the update has failed.
    pub fn open(
        original: &Document,
        mut receive: impl FnMut() -> Option<Vec<WrittenChunk>> + Send + 'static,
        projection: Arc<Projection>,
        part_size: u64,
    ) -> Result<Self, Error> {
        let (input, mut head, mut batch) = (original.input(), Vec::new(), Vec::new().into_iter());
        let mut with_prolog = loop {
            let Some(next) = batch.next() else {
                batch = receive().ok_or_else(|| writer_failed(original))?.into_iter();
                continue;
            };
            head.extend_from_slice(WrittenChunk::bytes(&next));
            let is_partial = matches!(Prolog::read(&head, false, input.dtd_options()), Ok(None));
            if next.ending == ChunkEnding::Input || !is_partial {
                break next;
            }
        };
        let bytes =
            ByteSource::Stream(Box::new(io::Cursor::new(head.clone())), TextPosition::START);
        let mut document =
            Document::open(Arc::clone(input), bytes, original.id, original.uri.clone())?;
        document.seen_names = Arc::clone(&original.seen_names);
        let length = document.content_start();
        with_prolog.chunk.reset(0);
        append(&mut with_prolog.chunk, &head[length as usize..]);
        with_prolog.is_scanned = false;
        Ok(Self {
            cutter: Cutter::new(Arc::new(document), projection, part_size),
            receive: Arc::new(Mutex::new(Box::new(receive))),
            first: std::iter::once(with_prolog).chain(batch).collect(),
            receiving: None,
            queued: VecDeque::new(),
            length,
            has_last: false,
            is_over: false,
        })
    }

    /// Gives the next chunk its offset, and has it scanned if it has no tape.
    fn enqueue(&mut self, mut next: WrittenChunk, work: &mut Vec<Work>) {
        next.chunk.move_to(self.length);
        self.length += next.bytes().len() as u64;
        self.has_last = next.ending == ChunkEnding::Input;
        let document = Arc::clone(&self.cutter.document);
        self.queued.push_back(match next.is_scanned {
            true => TaskResult::ready(Ok(next)),
            false => TaskResult::of(move |worker| next.scan(&document, worker), work),
        });
    }

    /// Links the chunks that are there, and gives the outcome of the document if it has ended.
    fn link_chunks(&mut self, work: &mut Vec<Work>) -> Option<Result<(), Error>> {
        if let Some(received) = self.receiving.as_ref().and_then(TaskResult::take) {
            self.receiving = None;
            match received {
                Some(batch) => batch.into_iter().for_each(|next| self.enqueue(next, work)),
                None => {
                    self.has_last = true;
                    let failure = Err(writer_failed(&self.cutter.document));
                    self.queued.push_back(TaskResult::ready(failure));
                }
            }
        }
        loop {
            let WrittenChunk { chunk, ending, .. } = match self.queued.front()?.take()? {
                Ok(next) => next,
                Err(error) => return Some(Err(error)),
            };
            self.queued.pop_front();
            let reached_end = (ending == ChunkEnding::Input).then_some(self.length);
            if let Some(outcome) = self.cutter.link(chunk, reached_end, AfterChunk::Continue, work)
            {
                return Some(outcome);
            }
        }
    }
}

impl PartSource for UpdateOutputSource {
    fn document(&self) -> &Arc<Document> {
        &self.cutter.document
    }

    fn can_start(&self) -> bool {
        !self.is_over && !self.has_last && self.receiving.is_none()
    }

    fn start(&mut self, work: &mut Vec<Work>) {
        if self.first.is_empty() {
            let receive = Arc::clone(&self.receive);
            self.receiving = Some(TaskResult::of(move |_| lock(&receive)(), work));
        }
        std::mem::take(&mut self.first).into_iter().for_each(|next| self.enqueue(next, work));
    }

    fn advance(&mut self, work: &mut Vec<Work>) {
        if !self.is_over
            && let Some(outcome) = self.link_chunks(work)
        {
            self.is_over = true;
            work.push(Work::End(outcome));
        }
    }

    fn scans_under_way(&self) -> usize {
        self.queued.len()
    }

    /// Its bytes come from memory.
    fn bytes_read(&self) -> u64 {
        0
    }

    fn waits_for_writer(&self) -> bool {
        true
    }
}

fn writer_failed(document: &Document) -> Error {
    Error::reading(document.name(), io::Error::other("the update that writes it has failed"))
}
