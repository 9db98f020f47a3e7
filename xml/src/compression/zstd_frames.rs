//! Decodes Zstandard. It can restart at each frame, without a state. `zstd` itself writes one frame; `pzstd` and the
//! seekable format have many.

use std::io::{self, BufRead, Read};

use zstd::stream::raw::{DParameter, Decoder, Operation};

use crate::restart::{RestartLog, RestartPoint};

/// The window of `zstd --long=31`. Memory is taken only as a frame asks for it.
const WINDOW_LOG: u32 = 31;

pub(super) struct ZstdFrames<R> {
    source: R,
    decoder: Decoder<'static>,
    log: RestartLog,
    /// How far it has come in the file and in the text.
    reached: RestartPoint,
    is_between_frames: bool,
}

impl<R> ZstdFrames<R> {
    pub fn new(source: R, log: RestartLog) -> io::Result<Self> {
        let mut decoder = Decoder::new()?;
        decoder.set_parameter(DParameter::WindowLogMax(WINDOW_LOG))?;
        Ok(Self { source, decoder, log, reached: RestartPoint::default(), is_between_frames: true })
    }
}

impl<R: BufRead> Read for ZstdFrames<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        // What the decoder still holds is given out before a pipe is waited for.
        let mut needs_input = self.is_between_frames;
        while !out.is_empty() {
            let input = if needs_input { self.source.fill_buf()? } else { &[] };
            if needs_input && input.is_empty() {
                return if self.is_between_frames {
                    Ok(0)
                } else {
                    Err(io::ErrorKind::UnexpectedEof.into())
                };
            }
            if self.is_between_frames {
                self.log.offer(self.reached, 0, Vec::new);
            }
            // This stops at the end of a frame, and wants nothing more once all its text is written.
            let step = self.decoder.run_on_buffers(input, out)?;
            self.is_between_frames = step.remaining == 0;
            self.source.consume(step.bytes_read);
            self.reached.bit += 8 * step.bytes_read as u64;
            self.reached.offset += step.bytes_written as u64;
            if step.bytes_written > 0 {
                return Ok(step.bytes_written);
            }
            needs_input = true;
        }
        Ok(0)
    }
}
