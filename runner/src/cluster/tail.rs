//! The bulk of what a task writes for the output, as a file of plain bytes that the driver need not read.

use std::io::Read;

use serde::{Deserialize, Serialize};
use xcleave_xquery::output::{Fork, Output, Sequel};

use super::{Depot, Writer, damaged, decode, encode};
use crate::{RunError, Settings};

/// A stretch ends with the first piece that makes it this long.
const STRETCH: usize = 1 << 20;

/// What stands in a task's results for a run of pieces.
#[derive(Serialize, Deserialize)]
pub(crate) struct Tail {
    /// Absent if the pieces have no bytes.
    file: Option<String>,
    /// The lengths of the stretches of whole pieces in it.
    stretches: Vec<usize>,
    /// The [end](Sequel::end) of their sequel.
    end: Vec<u8>,
}

/// Takes the pieces of a task in order, and puts all that it can in tails.
pub(crate) struct Tails<'a> {
    depot: &'a Depot,
    fork: Option<Fork>,
    sequel: Option<Sequel>,
    writer: Option<Writer>,
    stretches: Vec<usize>,
}

impl<'a> Tails<'a> {
    /// Without a fork, it takes nothing.
    pub fn new(depot: &'a Depot, fork: Option<Fork>) -> Self {
        Self { depot, fork, sequel: None, writer: None, stretches: Vec::new() }
    }

    /// Whether it has taken the next result, which may be a piece. If not, the caller passes on what
    /// [`restart`](Self::restart) gives, and then the result.
    pub fn take(&mut self, piece: Option<&[u8]>) -> Result<bool, RunError> {
        let Some((sequel, piece)) = self.sequel.as_mut().zip(piece) else { return Ok(false) };
        let is_taken = sequel.push(piece)?;
        if sequel.bytes().len() >= STRETCH {
            self.write()?;
        }
        Ok(is_taken)
    }

    /// Ends the present tail, and gives it encoded. The next may start after `piece`.
    pub fn restart(&mut self, piece: Option<&[u8]>) -> Result<Option<Vec<u8>>, RunError> {
        self.write()?;
        let next = self.fork.as_ref().zip(piece).and_then(|(fork, head)| Sequel::after(fork, head));
        let Some(sequel) = std::mem::replace(&mut self.sequel, next) else { return Ok(None) };
        let file = self.writer.take().map(Writer::finish).transpose()?;
        let stretches = std::mem::take(&mut self.stretches);
        encode(&Tail { file, stretches, end: sequel.end().into_bytes() }).map(Some)
    }

    fn write(&mut self) -> Result<(), RunError> {
        let waiting = self.sequel.as_mut().map(Sequel::bytes);
        let Some(bytes) = waiting.filter(|bytes| !bytes.is_empty()) else { return Ok(()) };
        let writer = match &mut self.writer {
            Some(writer) => writer,
            absent => absent.insert(self.depot.create()?),
        };
        self.stretches.push(bytes.len());
        writer.append(bytes).map(|()| bytes.clear())
    }
}

impl Tail {
    /// Adds an encoded tail to the result of the job that has these settings.
    pub fn join(
        encoded: &[u8],
        output: &mut Output<'_>,
        settings: &Settings,
    ) -> Result<(), RunError> {
        let Self { file, stretches, end } = decode(encoded)?;
        match (file, &settings.sharing.assembly) {
            (None, _) => {}
            (Some(file), Some(assembly)) if output.takes_verbatim(&end)? => {
                output.flush()?;
                assembly.append(file)?;
            }
            (Some(file), _) => {
                let depot = settings.cluster.as_ref().ok_or_else(damaged)?.depot();
                let length = stretches.iter().sum::<usize>() as u64;
                let (mut file, mut piece) =
                    (super::depot::stream(depot.blob(&file)?, length), end.clone());
                for length in stretches {
                    piece.resize(end.len() + length, 0);
                    file.read_exact(&mut piece[end.len()..]).map_err(super::failed)?;
                    output.join_bytes(&piece)?;
                }
            }
        }
        Ok(output.join_bytes(&end).and_then(|()| output.flush())?)
    }
}
