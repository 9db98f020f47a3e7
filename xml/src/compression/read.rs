//! Decompresses a stream, and tells damaged data from a failing system.

use std::io::{self, BufReader, Read};

use super::Compression;
use super::bzip2_blocks::ParallelBzip2;
use super::gzip_members::GzipMembers;
use super::pipe_buffer::{PipeBuffer, Readiness};
use super::read_ahead::ReadAhead;
use super::xz_blocks::{self, XzBlockLogger};
use super::zstd_frames::ZstdFrames;
use crate::fault::into_io;
use crate::restart::{DecoderStart, LoggingReader};
use crate::storage::{Blob, RemoteError};
use crate::stream::{FileCursor, Stream};
use crate::{Fault, FaultKind, ThreadPool};

/// Decompresses on the thread that reads.
pub(crate) fn decompress(stream: Stream, compression: Compression) -> io::Result<Stream> {
    if compression == Compression::Bzip2 {
        // Often only the first bytes are wanted, and this does not finish their block.
        let decoder = bzip2::bufread::MultiBzDecoder::new(buffered(stream));
        return Ok(Box::new(ErrorClassifier::new(decoder, compression)));
    }
    decompress_ahead(stream, compression, &ThreadPool::single())
}

/// Decompresses stored bytes on the pool, ahead of the thread that reads.
pub(crate) fn decompress_ahead(
    stream: Stream,
    compression: Compression,
    threads: &ThreadPool,
) -> io::Result<Stream> {
    decompress_when_ready(
        stream,
        Readiness::Always,
        (compression, &DecoderStart::default()),
        threads,
    )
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
    decompress_when_ready(stream, readiness, (compression, &DecoderStart::default()), threads)
}

/// The same for a file, from `start` on. Its bytes from the offset `end` on are not read.
pub(crate) fn decompress_file(
    file: &Blob,
    compression: Compression,
    (start, end): (DecoderStart, u64),
    threads: &ThreadPool,
) -> io::Result<Stream> {
    let bytes = || Box::new(FileCursor::within(file, start.byte()..end));
    let decoder: Stream = match (compression, &start) {
        (Compression::None, _) => return Ok(Box::new(LoggingReader::new(bytes(), start.log()))),
        (Compression::Xz, DecoderStart::Beginning(log)) => {
            Box::new(XzBlockLogger::new(decompress(bytes(), compression)?, file, log.clone()))
        }
        (Compression::Xz, DecoderStart::Point(_, state)) => {
            let decoder = xz_blocks::restart(file, start.byte()..end, state);
            Box::new(ErrorClassifier::new(decoder.ok_or(io::ErrorKind::InvalidData)?, compression))
        }
        _ => {
            return decompress_when_ready(
                bytes(),
                Readiness::Always,
                (compression, &start),
                threads,
            );
        }
    };
    Ok(ReadAhead::wrap(decoder, Readiness::Always, threads))
}

fn decompress_when_ready(
    stream: Stream,
    readiness: Readiness,
    (compression, start): (Compression, &DecoderStart),
    threads: &ThreadPool,
) -> io::Result<Stream> {
    let decoder: Stream = match compression {
        Compression::None | Compression::Zip => return Ok(stream),
        Compression::Bzip2 => {
            let decoder = ParallelBzip2::new(stream, start, readiness, threads);
            return Ok(Box::new(ErrorClassifier::new(decoder, compression)));
        }
        Compression::Gzip => Box::new(GzipMembers::new(buffered(stream), start)?),
        Compression::Xz => {
            Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(buffered(stream)))
        }
        Compression::Zstd => Box::new(ZstdFrames::new(buffered(stream), start.log())?),
    };
    Ok(ReadAhead::wrap(Box::new(ErrorClassifier::new(decoder, compression)), readiness, threads))
}

pub(super) fn buffered<R: Read>(bytes: R) -> BufReader<R> {
    BufReader::with_capacity(128 << 10, bytes)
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
