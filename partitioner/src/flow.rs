//! Hands a document from an update to its next reader, in memory.
//!
//! A [`Relay`] takes what the splicer writes. Where that is a whole chunk of the source, which it
//! tells by the address of the bytes, the chunk moves on with its tape, and is neither copied nor
//! scanned again. A [`Flow`] lines the passages up and cuts them like the ranges of a file.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::io;
use std::sync::Arc;

use xcleave_xml::Prolog;
use xcleave_xml::input::TextPosition;
use xcleave_xml::project::Projection;
use xcleave_xml::scan::{Ending, Progress};

use crate::document::Bytes;
use crate::pool::Pooled;
use crate::{ChunkPool, Cut, Cutter, Document, Error, Workbench};

/// The newest passages may still belong to the part that is being written.
const HELD_BACK: usize = 2;

/// The chunks in which the source of a part lies.
#[derive(Debug, Default)]
pub struct Chunks(pub(crate) Vec<Arc<Pooled>>);

/// A stretch of the new document. All but the first start with markup.
#[derive(Debug)]
pub struct Passage {
    chunk: Pooled,
    is_scanned: bool,
    ending: Ending,
}

enum Draft {
    /// So many bytes from the start of a chunk of the source.
    Same(Arc<Pooled>, usize),
    New(Box<Pooled>),
}

/// Gathers the output of an update into passages.
pub struct Relay {
    pool: ChunkPool,
    longest: usize,
    open: Draft,
    closed: VecDeque<Draft>,
}

impl Relay {
    /// A relay whose passages are about as long as the parts.
    pub fn new(part_size: u64, pool: ChunkPool) -> Self {
        let longest = 2 * part_size.min(256 << 20) as usize;
        Self { open: Draft::New(filled(&pool, &[])), pool, longest, closed: VecDeque::new() }
    }

    /// Takes one unbuffered write of a splicer that is at work on `source`.
    pub fn write(&mut self, bytes: &[u8], source: &Chunks) {
        let starts = |text: &[u8]| text.as_ptr() == bytes.as_ptr() && bytes.len() <= text.len();
        if let Draft::Same(chunk, length) = &mut self.open
            && starts(&chunk.text().as_bytes()[*length..])
        {
            *length += bytes.len();
            return;
        }
        if bytes.starts_with(b"<") {
            if let Some(chunk) = source.0.iter().find(|chunk| starts(chunk.text().as_bytes())) {
                return self.close(Draft::Same(Arc::clone(chunk), bytes.len()));
            }
            if matches!(&self.open, Draft::New(chunk) if chunk.bytes().len() >= self.longest)
                && !bytes.starts_with(b"<!")
            {
                self.close(Draft::New(filled(&self.pool, &[])));
            }
        }
        if let Draft::Same(chunk, length) = &self.open {
            self.open = Draft::New(filled(&self.pool, &chunk.text().as_bytes()[..*length]));
        }
        if let Draft::New(chunk) = &mut self.open {
            append(chunk, bytes);
        }
    }

    /// The next passage that is complete.
    pub fn pop(&mut self) -> Option<Passage> {
        let draft =
            if self.closed.len() > HELD_BACK { self.closed.pop_front()? } else { return None };
        Some(passage(draft, Ending::Markup, &self.pool))
    }

    /// The passages that are left once the whole document is written.
    pub fn finish(self) -> Vec<Passage> {
        let drafts = self
            .closed
            .into_iter()
            .map(|draft| (draft, Ending::Markup))
            .chain([(self.open, Ending::Input)]);
        drafts.map(|(draft, ending)| passage(draft, ending, &self.pool)).collect()
    }

    fn close(&mut self, next: Draft) {
        self.closed.push_back(std::mem::replace(&mut self.open, next));
    }
}

fn passage(draft: Draft, ending: Ending, pool: &ChunkPool) -> Passage {
    let copy = |chunk: &Pooled, length| (*filled(pool, &chunk.text().as_bytes()[..length]), false);
    let (chunk, is_scanned) = match draft {
        Draft::New(chunk) => (*chunk, false),
        Draft::Same(chunk, length) if length < chunk.text().len() => copy(&chunk, length),
        Draft::Same(chunk, length) => Arc::try_unwrap(chunk)
            .map_or_else(|shared| copy(&shared, length), |chunk| (chunk, true)),
    };
    Passage { chunk, is_scanned, ending }
}

fn filled(pool: &ChunkPool, bytes: &[u8]) -> Box<Pooled> {
    let mut chunk = Box::new(pool.take());
    chunk.reset(0);
    append(&mut chunk, bytes);
    chunk
}

fn append(chunk: &mut Pooled, bytes: &[u8]) {
    let Ok(_) = chunk.fill(bytes.len(), |room| {
        room.copy_from_slice(bytes);
        Ok::<_, Infallible>(bytes.len())
    });
}

impl Passage {
    /// Its UTF-8.
    pub fn bytes(&self) -> &[u8] {
        if self.is_scanned { self.chunk.text().as_bytes() } else { self.chunk.bytes() }
    }

    /// Whether it has its tape.
    pub fn is_scanned(&self) -> bool {
        self.is_scanned
    }

    /// Gives it its tape, once it is [placed](Flow::place) in `document`.
    pub fn scan(&mut self, document: &Document, bench: &mut Workbench) -> Result<(), Error> {
        bench.scanner.set_document(&document.dtd, document.doctype.clone());
        let length = self.bytes().len();
        self.is_scanned = true;
        match bench.scanner.scan(&mut self.chunk, length, self.ending) {
            Progress::Done => Ok(()),
            Progress::Inside { .. } => Err(Error::Memory(format!(
                "an instruction that an update has written in {}",
                document.name()
            ))),
        }
    }
}

/// The document that an update is writing, from its reader's side.
#[derive(Debug)]
pub struct Flow {
    cutter: Cutter,
    /// Where the next passage goes.
    length: u64,
}

impl Flow {
    /// Takes passages until it has the prolog of this new version of `original`, and gives back what
    /// follows the XML declaration as the first passage. `None` means that the passages ended early.
    pub fn open(
        original: &Document,
        passages: &mut dyn Iterator<Item = Passage>,
        projection: Arc<Projection>,
        part_size: u64,
    ) -> Result<Option<(Self, Passage)>, Error> {
        let (input, mut head) = (original.input(), Vec::new());
        for mut passage in passages {
            head.extend_from_slice(passage.bytes());
            if passage.ending == Ending::Markup
                && matches!(Prolog::read(&head, false, input.dtd_options()), Ok(None))
            {
                continue;
            }
            let bytes = Bytes::Stream(Box::new(io::Cursor::new(head.clone())), TextPosition::START);
            let mut document =
                Document::open(Arc::clone(input), bytes, original.id, original.uri.clone())?;
            document.seen_names = Arc::clone(&original.seen_names);
            let length = document.content_start();
            passage.chunk.reset(0);
            append(&mut passage.chunk, &head[length as usize..]);
            let cutter = Cutter::new(Arc::new(document), projection, part_size);
            return Ok(Some((Self { cutter, length }, Passage { is_scanned: false, ..passage })));
        }
        Ok(None)
    }

    /// What knows the document and its root element.
    pub fn cutter(&self) -> &Cutter {
        &self.cutter
    }

    /// Gives the next passage its offset.
    pub fn place(&mut self, passage: &mut Passage) {
        passage.chunk.move_to(self.length);
        self.length += passage.bytes().len() as u64;
    }

    /// Takes the next scanned passage, and appends to `cuts` what that makes possible.
    pub fn accept(&mut self, passage: Passage, cuts: &mut Vec<Cut>) {
        self.cutter.link(
            passage.chunk,
            (passage.ending == Ending::Input).then_some(self.length),
            cuts,
        );
    }
}
