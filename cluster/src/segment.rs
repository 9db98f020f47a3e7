//! The bulk of what a task writes for the output, as a file of plain bytes that the driver need not read.

use std::io::Read;

use serde::{Deserialize, Serialize};
use xcleave_runner::RunError;
use xcleave_xquery::output::{InsertionPoint, Output, SegmentConcatenator};

use crate::encoding::failed;
use crate::output_store::{FrameWriter, stream};
use crate::{OutputAssembler, TaskOutputStore, decode, encode};

/// A run of pieces ends with the first piece that makes it this long.
const RUN_BYTES: usize = 1 << 20;

/// What stands in a task's results for a run of pieces.
#[derive(Serialize, Deserialize)]
pub(crate) struct SegmentFile {
    /// Absent if the pieces have no bytes.
    file: Option<String>,
    /// The lengths of the runs of whole pieces in it.
    runs: Vec<usize>,
    /// The [state of the output](SegmentConcatenator::end) after them.
    end: Vec<u8>,
}

/// Takes the pieces of a task in order, and puts all that it can in segments.
pub(crate) struct SegmentFileWriter<'a> {
    outputs: &'a TaskOutputStore,
    fork: Option<InsertionPoint>,
    sequel: Option<SegmentConcatenator>,
    writer: Option<FrameWriter>,
    runs: Vec<usize>,
}

impl<'a> SegmentFileWriter<'a> {
    /// Without a fork, it takes nothing.
    pub fn new(outputs: &'a TaskOutputStore, fork: Option<InsertionPoint>) -> Self {
        Self { outputs, fork, sequel: None, writer: None, runs: Vec::new() }
    }

    /// Whether it has taken the next result, which may be a piece. If not, the caller passes on what
    /// [`restart`](Self::restart) gives, and then the result.
    pub fn take(&mut self, piece: Option<&[u8]>) -> Result<bool, RunError> {
        let Some((sequel, piece)) = self.sequel.as_mut().zip(piece) else { return Ok(false) };
        let is_taken = sequel.push(piece)?;
        if sequel.bytes().len() >= RUN_BYTES {
            self.write()?;
        }
        Ok(is_taken)
    }

    /// Ends the present segment, and gives it encoded. The next may start after `piece`.
    pub fn restart(&mut self, piece: Option<&[u8]>) -> Result<Option<Vec<u8>>, RunError> {
        self.write()?;
        let next = self
            .fork
            .as_ref()
            .zip(piece)
            .and_then(|(fork, head)| SegmentConcatenator::after(fork, head));
        let Some(sequel) = std::mem::replace(&mut self.sequel, next) else { return Ok(None) };
        let file = self.writer.take().map(FrameWriter::finish).transpose()?;
        let runs = std::mem::take(&mut self.runs);
        encode(&SegmentFile { file, runs, end: sequel.end().into_bytes() }).map(Some)
    }

    fn write(&mut self) -> Result<(), RunError> {
        let waiting = self.sequel.as_mut().map(SegmentConcatenator::bytes);
        let Some(bytes) = waiting.filter(|bytes| !bytes.is_empty()) else { return Ok(()) };
        let writer = match &mut self.writer {
            Some(writer) => writer,
            absent => absent.insert(self.outputs.create()?),
        };
        self.runs.push(bytes.len());
        writer.append(bytes).map(|()| bytes.clear())
    }
}

impl SegmentFile {
    /// Adds an encoded segment to the result. With an assembler, its file passes this process by.
    pub fn join(
        encoded: &[u8],
        output: &mut Output<'_>,
        outputs: &TaskOutputStore,
        assembler: Option<&OutputAssembler>,
    ) -> Result<(), RunError> {
        let Self { file, runs, end } = decode(encoded)?;
        match (file, assembler) {
            (None, _) => {}
            (Some(file), Some(assembler)) if output.takes_verbatim(&end)? => {
                output.flush()?;
                assembler.append(file)?;
            }
            (Some(file), _) => {
                let length = runs.iter().sum::<usize>() as u64;
                let (mut file, mut piece) = (stream(outputs.blob(&file)?, length), end.clone());
                for length in runs {
                    piece.resize(end.len() + length, 0);
                    file.read_exact(&mut piece[end.len()..]).map_err(failed)?;
                    output.join_bytes(&piece)?;
                }
            }
        }
        Ok(output.join_bytes(&end).and_then(|()| output.flush())?)
    }
}
