//! A stream that another thread fills, a bounded way ahead of its reader.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::thread;

use super::pool::stopped;

const CHUNK_LENGTH: usize = 256 << 10;
const CHUNKS_AHEAD: usize = 16;

/// The reading end. Dropping it stops the thread.
pub(super) struct Ahead {
    /// An empty chunk marks the end, so that a thread that died is not taken for one.
    chunks: Receiver<io::Result<Vec<u8>>>,
    used: Sender<Vec<u8>>,
    chunk: Cursor<Vec<u8>>,
    is_done: bool,
}

/// The writing end.
pub(super) struct Feed {
    chunks: SyncSender<io::Result<Vec<u8>>>,
    used: Receiver<Vec<u8>>,
}

impl Ahead {
    pub fn spawn(
        produce: impl FnOnce(&Feed) -> io::Result<()> + Send + 'static,
    ) -> io::Result<Self> {
        let (sender, chunks) = mpsc::sync_channel(CHUNKS_AHEAD);
        let (used, reusable) = mpsc::channel();
        let feed = Feed { chunks: sender, used: reusable };
        thread::Builder::new().name("decompress".into()).spawn(move || {
            let _ = feed.chunks.send(produce(&feed).map(|()| Vec::new()));
        })?;
        Ok(Self { chunks, used, chunk: Cursor::default(), is_done: false })
    }
}

impl Feed {
    /// Passes on all of `reader`, and all that comes before an error.
    pub fn pump(&self, mut reader: impl Read) -> io::Result<()> {
        loop {
            let mut chunk = self.used.try_recv().unwrap_or_default();
            chunk.resize(CHUNK_LENGTH, 0);
            let mut length = 0;
            let outcome = loop {
                match reader.read(&mut chunk[length..]) {
                    Ok(0) => break Some(Ok(())),
                    Ok(read) => length += read,
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    Err(error) => break Some(Err(error)),
                }
                if length == CHUNK_LENGTH {
                    break None;
                }
            };
            chunk.truncate(length);
            if length > 0 && self.chunks.send(Ok(chunk)).is_err() {
                return Ok(());
            }
            if let Some(outcome) = outcome {
                return outcome;
            }
        }
    }
}

impl Read for Ahead {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if !self.is_done && self.chunk.position() == self.chunk.get_ref().len() as u64 {
            let next = self.chunks.recv().map_err(|_| stopped())??;
            self.is_done = next.is_empty();
            let _ =
                self.used.send(std::mem::replace(&mut self.chunk, Cursor::new(next)).into_inner());
        }
        self.chunk.read(out)
    }
}
