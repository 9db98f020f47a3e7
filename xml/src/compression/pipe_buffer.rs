//! The bytes that have arrived from a compressed pipe.
//!
//! A thread that waited for a slow pipe in order to decompress ahead would hold back results that are due. So the pool
//! decompresses ahead only what has arrived. To know that takes a thread outside the pool, which does nothing but wait.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread;

use crate::stream::Stream;
use crate::sync::lock;

/// More than one step of decompressing ahead reads: a block of bzip2, and as much again in the search for its end.
const READY_LENGTH: usize = 2 << 20;
const CAPACITY: usize = 2 * READY_LENGTH;

/// Tells whether compressed bytes can be read ahead without waiting for a pipe.
pub(super) enum Readiness {
    Always,
    Never,
    Buffered(Arc<PipeBuffer>),
}

impl Readiness {
    pub fn is_ready(&self) -> bool {
        match self {
            Self::Always => true,
            Self::Never => false,
            Self::Buffered(buffer) => {
                let state = lock(&buffer.state);
                state.is_closed || state.bytes.len() >= READY_LENGTH
            }
        }
    }
}

#[derive(Default)]
pub(super) struct PipeBuffer {
    state: Mutex<PipeState>,
    changed: Condvar,
}

#[derive(Default)]
struct PipeState {
    bytes: VecDeque<u8>,
    /// Whether the pipe has ended or the reader has gone.
    is_closed: bool,
    error: Option<io::Error>,
}

impl PipeBuffer {
    /// The same bytes as `pipe`. If the system refuses the thread, they are not buffered.
    pub fn start(pipe: Stream) -> (Stream, Readiness) {
        let buffer = Arc::new(Self::default());
        let (writer, (sender, receiver)) = (PipeEnd(Arc::clone(&buffer)), mpsc::channel());
        let fill = move || receiver.recv().map(|pipe| writer.0.fill_from(pipe));
        // A thread that is refused drops its closure, so the pipe is sent after it.
        _ = thread::Builder::new().name("pipe".into()).spawn(fill);
        match sender.send(pipe) {
            Ok(()) => (Box::new(PipeEnd(Arc::clone(&buffer))), Readiness::Buffered(buffer)),
            Err(unsent) => (unsent.0, Readiness::Never),
        }
    }

    fn fill_from(&self, mut pipe: Stream) {
        let mut bytes = vec![0; 64 << 10];
        while !self.wait_until(|state| state.bytes.len() < CAPACITY).is_closed {
            match pipe.read(&mut bytes) {
                Ok(0) => return,
                Ok(length) => lock(&self.state).bytes.extend(&bytes[..length]),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return lock(&self.state).error = Some(error),
            }
            self.changed.notify_one();
        }
    }

    fn wait_until(&self, condition: fn(&PipeState) -> bool) -> MutexGuard<'_, PipeState> {
        self.changed
            .wait_while(lock(&self.state), |state| !state.is_closed && !condition(state))
            .unwrap_or_else(PoisonError::into_inner)
    }
}

/// The reading or the writing end of a buffer. Dropping either closes it.
struct PipeEnd(Arc<PipeBuffer>);

impl Read for PipeEnd {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut state = self.0.wait_until(|state| !state.bytes.is_empty());
        if state.bytes.is_empty() {
            return state.error.take().map_or(Ok(0), Err);
        }
        self.0.changed.notify_one();
        state.bytes.read(out)
    }
}

impl Drop for PipeEnd {
    fn drop(&mut self) {
        lock(&self.0.state).is_closed = true;
        self.0.changed.notify_one();
    }
}
