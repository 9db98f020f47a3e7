//! The bulk of what a task writes for the output, as a file of plain bytes that the driver need not read.

use std::io::Read;

use serde::{Deserialize, Serialize};
use xcleave_runner::RunError;
use xcleave_xquery::output::{InsertionPoint, Output, SegmentConcatenator};

use crate::encoding::failed;
use crate::output_store::{FrameWriter, stream};
use crate::{OutputAssembler, TaskOutputStore, decode, encode};

/// A run of segments ends with the first segment that makes it this long.
const RUN_BYTES: usize = 1 << 20;

/// What stands in a task's results for a run of segments.
#[derive(Serialize, Deserialize)]
pub(crate) struct SegmentFile {
    /// Absent if the segments have no bytes.
    file: Option<String>,
    /// The lengths of the runs of whole segments in it.
    runs: Vec<usize>,
    /// The [state of the output](SegmentConcatenator::end) after them.
    end: Vec<u8>,
}

/// Takes the segments of a task in order, and puts all that it can in files.
pub(crate) struct SegmentFileWriter<'a> {
    outputs: &'a TaskOutputStore,
    point: Option<InsertionPoint>,
    concatenator: Option<SegmentConcatenator>,
    writer: Option<FrameWriter>,
    runs: Vec<usize>,
}

impl<'a> SegmentFileWriter<'a> {
    /// Without an insertion point, it takes nothing.
    pub fn new(outputs: &'a TaskOutputStore, point: Option<InsertionPoint>) -> Self {
        Self { outputs, point, concatenator: None, writer: None, runs: Vec::new() }
    }

    /// Whether it has taken the next result, which may be a segment. If not, the caller passes on what
    /// [`restart`](Self::restart) gives, and then the result.
    pub fn take(&mut self, segment: Option<&[u8]>) -> Result<bool, RunError> {
        let Some((concatenator, segment)) = self.concatenator.as_mut().zip(segment) else {
            return Ok(false);
        };
        let is_taken = concatenator.push(segment)?;
        if concatenator.bytes().len() >= RUN_BYTES {
            self.write()?;
        }
        Ok(is_taken)
    }

    /// Ends the present file, and gives it encoded. The next may start after `segment`.
    pub fn restart(&mut self, segment: Option<&[u8]>) -> Result<Option<Vec<u8>>, RunError> {
        self.write()?;
        let head = self.point.as_ref().zip(segment);
        let next = head.and_then(|(point, head)| SegmentConcatenator::after(point, head));
        let Some(concatenator) = std::mem::replace(&mut self.concatenator, next) else {
            return Ok(None);
        };
        let file = self.writer.take().map(FrameWriter::finish).transpose()?;
        let runs = std::mem::take(&mut self.runs);
        encode(&SegmentFile { file, runs, end: concatenator.end().into_bytes() }).map(Some)
    }

    fn write(&mut self) -> Result<(), RunError> {
        let waiting = self.concatenator.as_mut().map(SegmentConcatenator::bytes);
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
    /// Adds an encoded one to the result. With an assembler, its file passes this process by.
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
                let (mut file, mut segment) = (stream(outputs.blob(&file)?, length), end.clone());
                for length in runs {
                    segment.resize(end.len() + length, 0);
                    file.read_exact(&mut segment[end.len()..]).map_err(failed)?;
                    output.join_bytes(&segment)?;
                }
            }
        }
        Ok(output.join_bytes(&end).and_then(|()| output.flush())?)
    }
}
