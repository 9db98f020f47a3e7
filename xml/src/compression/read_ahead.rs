//! A stream that the pool decompresses a bounded way ahead of its reader.

use std::collections::VecDeque;
use std::io::{self, Cursor, Read};
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::block_queue::panicked;
use super::pipe_buffer::Readiness;
use crate::ThreadPool;
use crate::stream::Stream;
use crate::sync::lock;

const CHUNK_LENGTH: usize = 256 << 10;
const CHUNKS_AHEAD: usize = 16;

/// Each background task decodes one chunk and queues the next. If the reader finds no chunk ready and none under
/// way, it decodes one itself. Nothing is decoded ahead until the second chunk is read, since a run that has a stored
/// partition reads only the prolog from here.
pub(super) struct ReadAhead {
    shared: Arc<ChunkDecoder>,
    chunk: Cursor<Vec<u8>>,
    is_done: bool,
}

struct ChunkDecoder {
    threads: ThreadPool,
    source: Readiness,
    state: Mutex<DecodedChunks>,
    decoded: Condvar,
}

#[derive(Default)]
struct DecodedChunks {
    /// `None` while a thread decodes, and after the end.
    decoder: Option<Stream>,
    /// An error or an empty chunk is the last.
    chunks: VecDeque<io::Result<Vec<u8>>>,
    spare: Vec<Vec<u8>>,
    has_queued_task: bool,
}

impl ReadAhead {
    /// Reads ahead in `decoder` while its `source` has bytes ready, if there is a second thread to do so.
    pub fn wrap(decoder: Stream, source: Readiness, threads: &ThreadPool) -> Stream {
        if threads.jobs() == 1 {
            return decoder;
        }
        let state =
            Mutex::new(DecodedChunks { decoder: Some(decoder), ..DecodedChunks::default() });
        let shared =
            ChunkDecoder { threads: threads.clone(), source, state, decoded: Condvar::new() };
        Box::new(Self { shared: Arc::new(shared), chunk: Cursor::default(), is_done: false })
    }

    fn next_chunk(&mut self) -> io::Result<Vec<u8>> {
        let (shared, is_first) = (&self.shared, self.chunk.get_ref().is_empty());
        let mut state = lock(&shared.state);
        state.spare.push(std::mem::take(&mut self.chunk).into_inner());
        loop {
            if let Some(chunk) = state.chunks.pop_front() {
                if !is_first {
                    shared.queue_task(state);
                }
                return chunk;
            }
            state = match state.decoder {
                Some(_) => shared.decode_chunk(state),
                None => shared.decoded.wait(state).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }
}

impl Read for ReadAhead {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if !self.is_done && self.chunk.position() == self.chunk.get_ref().len() as u64 {
            let chunk = self.next_chunk();
            self.is_done = chunk.as_ref().map_or(true, Vec::is_empty);
            self.chunk = Cursor::new(chunk?);
        }
        self.chunk.read(out)
    }
}

impl ChunkDecoder {
    fn can_read_ahead(&self, state: &DecodedChunks) -> bool {
        state.decoder.is_some() && state.chunks.len() < CHUNKS_AHEAD && self.source.is_ready()
    }

    fn queue_task(self: &Arc<Self>, mut state: MutexGuard<'_, DecodedChunks>) {
        if state.has_queued_task || !self.can_read_ahead(&state) {
            return;
        }
        state.has_queued_task = true;
        drop(state);
        let shared = Arc::downgrade(self);
        self.threads.spawn_background(move || {
            let Some(shared) = shared.upgrade() else { return };
            let mut state = lock(&shared.state);
            state.has_queued_task = false;
            if shared.can_read_ahead(&state) {
                shared.queue_task(shared.decode_chunk(state));
            }
        });
    }

    /// Adds a chunk, unless another thread has the decoder. The state is unlocked meanwhile.
    fn decode_chunk<'s>(
        &'s self,
        mut state: MutexGuard<'s, DecodedChunks>,
    ) -> MutexGuard<'s, DecodedChunks> {
        let Some(mut decoder) = state.decoder.take() else { return state };
        let mut chunk = state.spare.pop().unwrap_or_default();
        drop(state);
        // The reader would wait for ever for a thread that has panicked.
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| fill(&mut chunk, &mut decoder)))
            .unwrap_or_else(|_| {
                chunk.clear();
                Err(panicked())
            });
        let mut state = lock(&self.state);
        let is_full = chunk.len() == CHUNK_LENGTH;
        if !chunk.is_empty() {
            state.chunks.push_back(Ok(chunk));
        }
        match outcome {
            Ok(()) if is_full => state.decoder = Some(decoder),
            end => state.chunks.push_back(end.map(|()| Vec::new())),
        }
        self.decoded.notify_one();
        state
    }
}

/// Reads a whole chunk, or what comes before the end or an error. Unlike `read_to_end`, it does not zero a chunk that
/// is used again.
fn fill(chunk: &mut Vec<u8>, decoder: &mut Stream) -> io::Result<()> {
    chunk.resize(CHUNK_LENGTH, 0);
    let (mut length, mut outcome) = (0, Ok(()));
    while length < CHUNK_LENGTH && outcome.is_ok() {
        match decoder.read(&mut chunk[length..]) {
            Ok(0) => break,
            Ok(read) => length += read,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => outcome = Err(error),
        }
    }
    chunk.truncate(length);
    outcome
}
