//! Decompresses a stream, and tells damaged data from a failing system.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

use super::Compression;
use super::bzip2_blocks::ParallelBzip2;
use super::pipe_buffer::{PipeBuffer, Readiness};
use super::read_ahead::ReadAhead;
use crate::fault::into_io;
use crate::storage::RemoteError;
use crate::stream::Stream;
use crate::{Fault, FaultKind, ThreadPool};

/// The window of `zstd --long=31`. Memory is taken only as a frame asks for it.
const ZSTD_WINDOW_LOG: u32 = 31;

/// Decompresses on the thread that reads.
pub(crate) fn decompress(stream: Stream, compression: Compression) -> io::Result<Stream> {
    let buffered = |stream| BufReader::with_capacity(128 << 10, stream);
    let decoder: Stream = match compression {
        Compression::None | Compression::Zip => return Ok(stream),
        Compression::Gzip => Box::new(GzipMembers(Some(GzDecoder::new(buffered(stream))))),
        Compression::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(buffered(stream))),
        Compression::Xz => {
            Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(buffered(stream)))
        }
        Compression::Zstd => {
            let mut decoder = zstd::Decoder::with_buffer(buffered(stream))?;
            decoder.window_log_max(ZSTD_WINDOW_LOG)?;
            Box::new(decoder)
        }
    };
    Ok(Box::new(ErrorClassifier::new(decoder, compression)))
}

/// Decompresses stored bytes on the pool, ahead of the thread that reads.
pub(crate) fn decompress_ahead(
    stream: Stream,
    compression: Compression,
    threads: &ThreadPool,
) -> io::Result<Stream> {
    decompress_when_ready(stream, Readiness::Always, compression, threads)
}

/// The same for a pipe, as far as its bytes have arrived.
pub(crate) fn decompress_pipe(
    pipe: Stream,
    compression: Compression,
    threads: &ThreadPool,
) -> io::Result<Stream> {
    let (stream, readiness) = if compression == Compression::None || threads.jobs() == 1 {
        (pipe, Readiness::Never)
    } else {
        PipeBuffer::start(pipe)
    };
    decompress_when_ready(stream, readiness, compression, threads)
}

fn decompress_when_ready(
    stream: Stream,
    readiness: Readiness,
    compression: Compression,
    threads: &ThreadPool,
) -> io::Result<Stream> {
    Ok(match compression {
        Compression::None => stream,
        Compression::Bzip2 => Box::new(ErrorClassifier::new(
            ParallelBzip2::new(stream, readiness, threads),
            compression,
        )),
        _ => ReadAhead::wrap(decompress(stream, compression)?, readiness, threads),
    })
}

/// Turns a decoder's errors into faults.
pub(super) struct ErrorClassifier<R> {
    decoder: R,
    compression: Compression,
    offset: u64,
}

impl<R> ErrorClassifier<R> {
    pub fn new(decoder: R, compression: Compression) -> Self {
        Self { decoder, compression, offset: 0 }
    }
}

impl<R: Read> Read for ErrorClassifier<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if out.is_empty() {
            return Ok(0);
        }
        let length = self
            .decoder
            .read(out)
            .map_err(|error| classify(error, self.compression, self.offset))?;
        self.offset += length as u64;
        Ok(length)
    }
}

pub(super) fn classify(error: io::Error, compression: Compression, offset: u64) -> io::Error {
    if error.raw_os_error().is_some() || RemoteError::is_in(&error) {
        error
    } else if error.kind() == io::ErrorKind::UnexpectedEof {
        let message = format!("the {compression} data is truncated");
        into_io(Fault::new(FaultKind::Truncated, offset, message))
    } else {
        into_io(Fault::ill_formed(offset, format!("the {compression} data is damaged: {error}")))
    }
}

/// Reads member after member, and passes over the zeros with which tapes and some servers pad them.
struct GzipMembers(Option<GzDecoder<BufReader<Stream>>>);

impl Read for GzipMembers {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let length = member.read(out)?;
            if length > 0 {
                return Ok(length);
            }
            let rest = member.get_mut();
            while rest.fill_buf()?.first() == Some(&0) {
                rest.consume(1);
            }
            let has_more = match rest.fill_buf()?.first() {
                None => false,
                Some(0x1F) => true,
                Some(_) => return Err(io::Error::other("other data follows its end")),
            };
            self.0 =
                self.0.take().filter(|_| has_more).map(|done| GzDecoder::new(done.into_inner()));
        }
        Ok(0)
    }
}
